"""The methods by which a prediction tells which of its predictors matter."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

from gcano import _core
from gcano._fits.arguments import position_of, term_groups
from gcano._fits.fit import Fit
from gcano._fits.rows import test_of
from gcano._fits.schemes import explain, explain_study
from gcano._fits.terms import PairsResult, TermsResult, fields_of
from gcano._input.remedies import warn_of
from gcano._input.schema import Data, FormulaTerm, Label, Schema
from gcano._input.study import Study
from gcano._options import flag, seed_of, warn, word
from gcano._output.result import frozen
from gcano._running.watch import watching
from gcano._types import Array, Executor, MatrixLike, Progress, Scheme, Seed, TableLike, Unit


class TermTests(Fit):
    """The tests of a prediction's terms, and how much those repeat each other."""

    def test_terms(
        self,
        n_resamples: int = 9999,
        *,
        by: Literal["margin", "sequence"] = "margin",
        terms: Mapping[Any, Hashable | Sequence[Hashable]] | Sequence[Hashable] | None = None,
        split_plot: bool = False,
        seed: Seed = None,
        scheme: Scheme = "auto",
        unit: Unit | None = None,
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        study: Study | None = None,
        permutations: MatrixLike | None = None,
        stop_after: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> TermsResult:
        """Test which predictors matter, each by its F ratio. The fit must have no ridge.

        Parameters
        ----------
        by
            "margin" tests each term beyond all the others, and "sequence" beyond those before it. By margin, a term
            of a formula is left out if an interaction contains it.
        terms
            A dict from a term's name to its predictors, or a list that puts predictors in order. Each predictor that it
            leaves out follows as a term of its own, with all its levels. With a formula, these are its terms.
        split_plot
            Whether the clusters are whole plots. A term that is constant in each is then tested on their means, and the
            others within them.
        unit
            What moves. By default the "rows" of a table with constraints, and otherwise the "cases".
        n_resamples, seed, scheme, strata, clusters, study, permutations, stop_after, n_jobs, executor, progress
            As in ``permutation_test``.

        Returns
        -------
        TermsResult
            The degrees of freedom, R-squared, F and p-value of each term.

        Examples
        --------
        >>> import gcano
        >>> site = {"dose": [0, 0, 1, 1, 2, 2, 4, 4], "plot": list("abababab")}
        >>> fit = gcano.rda(site, [0.9, 1.2, 2.1, 1.8, 3.2, 2.9, 4.9, 5.1])
        >>> fit.test_terms(999, seed=0).pvalues < 0.05
        array([ True, False])
        """
        if word("by", by) not in ("margin", "sequence"):
            raise ValueError(f'by must be "margin" or "sequence", but is {by!r}')
        data = self._rows("a test of terms")
        names, listed = _listed_terms(self._schema, terms, by == "sequence", split_plot)
        rows, declared = self._row_options(data, study, strata=strata, clusters=clusters, unit=unit)
        seed = seed_of(seed)
        test = test_of(n_resamples, seed, scheme, rows, permutations, stop_after)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.test_terms(test, self._fit, data, watch, listed)
        warn_of(found.warnings, data)
        notes = self._notes_of(found, data, declared, split_plot)
        if contained := [name for name in names if name not in found.names]:
            notes.insert(0, f'Within an interaction, and so not tested: {", ".join(contained)}. Use by="sequence".')
        return TermsResult(
            **fields_of(found, n_resamples, permutations, seed, notes),
            names=tuple(names[name] for name in found.names),
            by=by,
            _library=self._library,
        )

    def test_pairs(
        self,
        term: Hashable,
        n_resamples: int = 9999,
        *,
        split_plot: bool = False,
        seed: Seed = None,
        scheme: Scheme = "auto",
        unit: Unit | None = None,
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        study: Study | None = None,
        stop_after: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> PairsResult:
        """Test which levels of a factor differ: on the rows of each two, and beyond the other terms.

        Parameters
        ----------
        term
            The name of a categorical predictor. Interactions that contain it are left out of the model.
        n_resamples, split_plot, seed, scheme, unit, strata, clusters, study, stop_after, n_jobs, executor, progress
            As in ``test_terms``.

        Returns
        -------
        PairsResult
            A test for each pair, with Holm's adjustment.

        Examples
        --------
        >>> import gcano
        >>> soil = {"soil": ["clay", "loam", "sand"] * 6}
        >>> fit = gcano.rda(soil, [5, 4, 9, 4, 6, 8, 6, 5, 9, 5, 5, 10, 3, 4, 8, 5, 6, 11])
        >>> fit.test_pairs("soil", 399, seed=0).pvalues_fwer < 0.05
        array([False,  True,  True])
        """
        data = self._rows("a test of pairs")
        names, listed = _listed_terms(self._schema, None, False, split_plot)
        term = f"C({term})" if term not in names.values() and f"C({term})" in names else term
        name = list(names)[position_of("term", term, list(names.values()), "predictor")]
        rows, declared = self._row_options(data, study, strata=strata, clusters=clusters, unit=unit)
        seed = seed_of(seed)
        test = test_of(n_resamples, seed, scheme, rows, None, stop_after)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found, levels, adjusted = _core.test_pairs(test, self._fit, data, watch, listed, name)
        warn_of(found.warnings, data)
        fields = fields_of(found, n_resamples, None, seed, self._notes_of(found, data, declared, split_plot))
        return PairsResult(
            **fields | {"residual_df": found.error_df, "residual_r2": found.error_r2},
            term=names[name],
            names=tuple(zip(levels[::2], levels[1::2], strict=True)),
            pvalues_fwer=adjusted,
            by="margin",
            _library=self._library,
        )

    def _notes_of(self, found: _core.TestedTerms, data: Data, declared: list[str], is_split: bool) -> list[str]:
        notes = [*declared, *explain(found.schemes, found.reasons, data, "term")]
        notes += explain_study(found, self._facts, is_split or "clusters" in found.reasons)
        if is_split:
            notes.append("Split plot: a term between the clusters is tested on their means, and the others within.")
        return notes + ["The covariates were removed first."] * bool(self._schema.covariates)

    @cached_property
    def _inflation(self) -> tuple[tuple[Label, ...], Array]:
        labels, factors = self._fit.vif(self._kept_source("vif"), self._n_jobs)
        return self._schema.labels(labels), frozen(factors)

    @property
    def vif(self) -> Array:
        """The variance inflation factor of each numeric predictor, and of each level but a factor's first.

        It is 1/(1 − R²) on all other predictors and the covariates, and NaN where earlier ones explain all.
        ``frame("vif")`` labels them.
        """
        return self._inflation[1]


def _listed_terms(
    schema: Schema, terms: Any, in_sequence: bool, split_plot: Any
) -> tuple[dict[str, Hashable], _core.Terms]:
    """The name of each term, by what the core calls it, and the terms."""
    names: list[Hashable]
    if schema.formula:
        names, parts = [term.name for term in schema.formula.terms], schema.formula.terms
    else:
        names = list(schema.sets[0].columns)
        parts = tuple(FormulaTerm("", frozenset([str(j)]), range(j, j + 1)) for j in range(len(names)))
    groups = term_groups(terms, names)
    if isinstance(terms, Mapping):
        _warn_of_groups({name: groups[name] for name in terms}, names, in_sequence)
    # The names 1 and "1" must stay apart.
    show = str if len(set(map(str, groups))) == len(groups) else repr
    members = {show(name): [parts[j] for j in own] for name, own in groups.items()}
    containing = [
        (higher, lower)
        for higher, above in (members.items() if schema.formula else ())
        for lower, below in members.items()
        if higher != lower and any(one.factors > other.factors for one in above for other in below)
    ]
    return dict(zip(members, groups, strict=True)), _core.Terms(
        in_sequence=in_sequence,
        groups=[(name, [j for part in own for j in part.positions]) for name, own in members.items()],
        containing=containing,
        split_plot=flag("split_plot", split_plot),
    )


def _warn_of_groups(groups: Mapping[Hashable, list[int]], names: Sequence[Hashable], in_sequence: bool) -> None:
    taken = {position for members in groups.values() for position in members}
    unnamed = next((position for position in range(len(names)) if position not in taken), len(names))
    for name, members in groups.items():
        parts = {part.strip() for part in re.split("[:*×]", str(name))}
        if len(members) > 1 and parts == {str(names[position]) for position in members}:
            warn(
                f"the term {name!r} is a joint test of its predictors, and not their interaction; for that, fit with "
                f'formula="{" * ".join(str(names[position]) for position in members)}"'
            )
        elif in_sequence and members and unnamed < min(members):
            warn(
                f"in sequence, the term {name!r} comes before {names[unnamed]!r}, since named terms come first; list "
                "every term in terms, in the order that you mean"
            )
            return
