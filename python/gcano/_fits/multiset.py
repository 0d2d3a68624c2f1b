"""The fits of gcca, cca and mca."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, overload

import numpy as np

from gcano import _core
from gcano._fits.absent import AbsentSets
from gcano._fits.arguments import is_label
from gcano._fits.classical import WilksTest
from gcano._fits.fit import Fit
from gcano._fits.replication import Validating
from gcano._fits.summaries import closing_notes, component_table, leaders, namer, shown_components
from gcano._fits.validation import NOISY
from gcano._input.remedies import NEW_ROWS, explained
from gcano._input.sets import match_columns, match_sets, new_table, read_new
from gcano._options import flag, word
from gcano._output.axes import Axis, component_axis, point_name
from gcano._output.report import Report, amount, percent
from gcano._output.result import frozen
from gcano._types import Adjustment, AnyArray, Array, Frame, SetsLike, TableLike, Unknown

# Up to this many sets, each has its own line of loadings.
_MOST_SETS = 4
# Past this many items, a table of them says less than their totals.
_MOST_ITEMS = 8
# With more sets the core does not store their correlations, and a summary must not need the rows.
_MOST_CORRELATED_SETS = 256


class _BySet(dict[Hashable, slice]):
    """Also answers to a set's position."""

    def __missing__(self, key: Hashable) -> slice:
        if isinstance(key, int) and 0 <= key < len(self):
            return list(self.values())[key]
        raise KeyError(key)


class SetsFit(Fit):
    """What a fit of sets and a fit of a table share."""

    @cached_property
    def ridge(self) -> Array:
        """Each set's ridge."""
        ridges: Array = np.array(self._facts.ridge) * self._facts.takes_ridge
        return frozen(ridges)

    @cached_property
    def slices(self) -> Mapping[Hashable, slice]:
        """Each set's rows of ``weights``, by its name."""
        ends = self._facts.slices
        return MappingProxyType(_BySet({one.key: slice(*ends[k]) for k, one in enumerate(self._schema.sets)}))

    @cached_property
    def canonical_correlations(self) -> Array:
        """For two sets, each component's correlation. A ridge penalizes it, so it is less than ``set_correlations``."""
        if not self._is_canonical_pair:
            raise AttributeError(
                "canonical_correlations need two whitened sets; see set_correlations or pairwise_correlations"
            )
        return self._arrays().canonical_correlations

    @property
    def _is_canonical_pair(self) -> bool:
        return len(self.ridge) == 2 and self._facts.takes_ridge

    @cached_property
    def vtest(self) -> Array:
        """How many standard errors the mean score of each level lies from 0, (coded columns, components)."""
        return self._arrays().vtest

    @property
    def _has_more_components(self) -> bool:
        if self._facts.is_paired or not self._has_shares:
            return bool(self.n_components < self.ranks.min())
        return bool(self.shares.sum() < 1 - 1e-9)

    def _vtests(self, side: str) -> dict[str, Array]:
        if self._rows_are_categories:
            rows = slice(*self._facts.slices[side == "column"])
            return {"vtest": self.vtest[rows]} if self._totals.counts_cases else {}
        if side == "row" or not self._totals.counts_cases:
            return {}
        is_level = ~np.isnan(self._arrays().column_masses)
        return {"vtest": np.where(is_level[:, None], self.vtest, np.nan)}

    def _set_axis(self) -> Axis:
        return {"set": list(self.slices)}

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = {**super()._axes(), "vtest": [self._weight_axis, self._components]}
        axes.update(dict.fromkeys(["ridge", "ranks"], (self._set_axis,)))
        return {**axes, "canonical_correlations": [self._components]} if self._is_canonical_pair else axes


class MultisetFit(Validating, AbsentSets, SetsFit):
    """The result of ``gcca``, ``cca``, ``mca`` and ``pls``. Arrays with a row for each case are made on first use."""

    @cached_property
    def set_scores(self) -> Array:
        """Each prepared set times its weights, (sets, rows, components)."""
        return self._arrays(self._rows("set_scores")).set_scores

    @cached_property
    def set_correlations(self) -> Array:
        """The correlations between the sets' scores over the rows that have both, (components, sets, sets)."""
        return self._arrays(self._source).set_correlations

    @cached_property
    def eta2(self) -> Array:
        """The share of each component's scores that each variable explains, (variables, components)."""
        return self._arrays(self._kept_source("eta2")).eta2

    @property
    def homogeneity_loss(self) -> float:
        """1 minus the mean of the eigenvalues.

        It is a loss in ``gcca``, ``cca`` and ``mca``, whose eigenvalues lie between 0 and 1. In ``pls``, ``mfa`` and
        ``sparse_gcca`` it has no meaning, and may be negative.
        """
        return self._facts.quality

    @property
    def _weights_are_coordinates(self) -> bool:
        return not self._facts.excluded

    def _columns(self, principal: bool) -> Array:
        if principal or self._weights_are_coordinates:
            return self.column_coordinates if principal else self.weights
        standard: Array = self.column_coordinates / np.sqrt(self.eigenvalues)
        return standard

    def _signature(self, components: Sequence[int]) -> AnyArray:
        """The coded columns that have a weight in some ``components``, less any labels that the rest explain."""
        has_weight = (self.weights[:, components] != 0).any(axis=1)
        is_measured = has_weight.copy()
        for one, part in zip(self._schema.sets, self.slices.values(), strict=True):
            is_measured[part] &= not is_label(one)
        return np.flatnonzero(is_measured if is_measured.any() else has_weight)

    @cached_property
    def design(self) -> Array:
        """How much each pair of sets counts, from 0 to 1, (sets, sets)."""
        return frozen(1 - np.eye(len(self.ridge)) if self._facts.design is None else self._facts.design)

    @cached_property
    def set_variance(self) -> Array:
        """The share of each prepared set's sum of squares that its own set score explains, (sets, components).

        A set's scores may correlate, as they do in ``mfa``, so these do not add up. See ``explained_variance``.
        """
        return self._completed.arrays(None, self._n_jobs).set_variance

    @cached_property
    def explained_variance(self) -> Array:
        """The share of each prepared set's sum of squares that the common ``scores`` explain, (sets, components).

        They add up over components whose scores are uncorrelated, as in ``mfa``, where levels count as in the fit.
        """
        return self._arrays().explained_variance

    @cached_property
    def set_loadings(self) -> Array:
        """The canonical loadings: correlations with the column's own ``set_scores``, (coded columns, components)."""
        return self._arrays(self._kept_source("set_loadings")).set_loadings

    @cached_property
    def cross_loadings(self) -> Array:
        """The correlations with the mean of the other sets' ``set_scores``, (coded columns, components)."""
        return self._arrays(self._kept_source("cross_loadings")).cross_loadings

    @property
    def _has_set_variance(self) -> bool:
        return self._completed.is_complete

    @property
    def _reads_by_shares(self) -> bool:
        """In MCA, PCA and FAMD a share of the inertia means something. Of wider sets it mostly tells their widths."""
        are_single = all(len(one.columns) == 1 for one in self._schema.sets)
        return self._facts.splits_inertia and (self._preset.reads_items or are_single)

    @property
    def _shows_each_set(self) -> bool:
        return not self._reads_by_shares

    def _mean_correlations(self, correlations: Array) -> Array:
        """Over the pairs of sets that are linked."""
        return _core.mean_correlations(correlations * (self.design > 0))

    def _component_columns(self) -> dict[str, Array]:
        columns = super()._component_columns() if self._reads_by_shares or self._facts.splits_squares else None
        columns = columns or {"eigenvalue": self.eigenvalues}
        held_out = None if self.cv is None else self.cv.held_out_correlations
        if self._is_canonical_pair and not self.ridge.any():
            columns["correlation"] = self.canonical_correlations
        elif len(self.ridge) == 2:
            columns |= {"penalized_correlation": self.canonical_correlations} if self._is_canonical_pair else {}
            columns["correlation"] = self.set_correlations[:, 0, 1]
        elif (held_out is not None or not self._reads_by_shares) and len(self.ridge) <= _MOST_CORRELATED_SETS:
            columns["mean_correlation"] = self._mean_correlations(self.set_correlations)
        if held_out is not None:
            columns["held_out_correlation"] = self._mean_correlations(held_out)
        return columns

    def _report(self) -> Report:
        return _summary(self)

    def _set_columns(self) -> dict[str, Sequence[Any]]:
        """What the summary says of each set besides its size."""
        return {"ridge": [amount(ridge) for ridge in self.ridge]} if self._facts.takes_ridge else {}

    def _notes(self) -> list[str]:
        """What the summary says of the eigenvalues."""
        return _notes_of_method(self)

    def _leaders(self) -> dict[str, Sequence[Any]]:
        return _leaders_of_sets(self)

    def wilks_test(self) -> WilksTest:
        """Test each component and those after it, by Wilks' lambda and Rao's F. It assumes normal data.

        It needs two sets with no ridge, no gaps and no survey weights. ``permutation_test`` needs none of that.

        Returns
        -------
        WilksTest
            A p-value for each component.
        """
        found = self._completed.wilks_test()
        return WilksTest(
            wilks=found.wilks, statistics=found.statistics, df=found.df, pvalues=found.pvalues, _library=self._library
        )

    @overload
    def adjusted_inertia(self, method: Adjustment = ..., *, as_frame: Literal[False] = ...) -> tuple[Array, Array]: ...
    @overload
    def adjusted_inertia(self, method: Adjustment = ..., *, as_frame: bool) -> Frame: ...
    def adjusted_inertia(self, method: Adjustment = "greenacre", *, as_frame: bool = False) -> Frame:
        """Correct the eigenvalues of MCA, whose plain shares understate how much a map shows.

        There is one value for each eigenvalue above one over the number of items, fitted or not.

        Parameters
        ----------
        method
            "greenacre" gives shares of the mean inertia between different items, and "benzecri" shares of the sum of
            the adjusted inertias.
        as_frame
            Whether to give one labelled frame in the place of two arrays.

        Returns
        -------
        inertias : numpy.ndarray
            The adjusted eigenvalues.
        shares : numpy.ndarray
            Their shares.
        """
        source = self._kept_source("adjusted_inertia")
        inertias, shares = self._fit.adjusted_inertia(word("method", method), source, self._n_jobs)
        if not flag("as_frame", as_frame):
            return inertias, shares
        columns = {"inertia": inertias, "share": shares, "cumulative": shares.cumsum()}
        return self._frame_of(component_axis(len(shares)), columns)

    @overload
    def transform(
        self,
        data: SetsLike,
        *,
        covariates: TableLike | None = ...,
        unknown: Unknown = ...,
        as_frame: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def transform(
        self, data: SetsLike, *, covariates: TableLike | None = ..., unknown: Unknown = ..., as_frame: bool
    ) -> Frame: ...
    def transform(
        self, data: SetsLike, *, covariates: TableLike | None = None, unknown: Unknown = "raise", as_frame: bool = False
    ) -> Frame:
        """Score new rows.

        Parameters
        ----------
        data
            All sets, given as to the fit. The columns of frames are matched by name.
        covariates
            Those of the new rows, if the fit has any.
        unknown
            What a level that the fit never saw does: "raise" an error, or stay "passive" and contribute 0.
        as_frame
            Whether to label the result.

        Returns
        -------
        numpy.ndarray or Frame
            The ``scores`` of the new rows, (rows, components).
        """
        tables = match_sets(self._schema, data)
        new = read_new(self._schema.sets, tables, self._schema, covariates, self._n_jobs)
        with explained(new, NEW_ROWS):
            scores = self._fit.transform(None, new, word("unknown", unknown), self._n_jobs)
        return self._new_rows(scores, tables, index=new.row_labels) if flag("as_frame", as_frame) else scores

    @overload
    def transform_set(
        self,
        set: Hashable,
        x: TableLike,
        *,
        covariates: TableLike | None = ...,
        unknown: Unknown = ...,
        as_frame: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def transform_set(
        self, set: Hashable, x: TableLike, *, covariates: TableLike | None = ..., unknown: Unknown = ..., as_frame: bool
    ) -> Frame: ...
    def transform_set(
        self,
        set: Hashable,
        x: TableLike,
        *,
        covariates: TableLike | None = None,
        unknown: Unknown = "raise",
        as_frame: bool = False,
    ) -> Frame:
        """Score new rows from one set alone.

        Parameters
        ----------
        set
            The set's name or position.
        x
            Its columns in the new rows.
        covariates, unknown, as_frame
            As in ``transform``.

        Returns
        -------
        numpy.ndarray or Frame
            The set's scores, (rows, components).
        """
        keys = list(self.slices)
        if set not in keys and set not in range(len(keys)):
            raise ValueError(f"set must be one of {keys}, but is {set!r}")
        position = keys.index(set) if set in keys else range(len(keys)).index(set)  # type: ignore[arg-type]
        schema = self._schema.sets[position]
        table = match_columns(schema, new_table(self._schema, x, f"set '{schema.key}'", schema.key))
        new = read_new([schema], [table], self._schema, covariates, self._n_jobs)
        with explained(new, NEW_ROWS):
            scores = self._fit.transform(position, new, word("unknown", unknown), self._n_jobs)
        return self._new_rows(scores, [table]) if flag("as_frame", as_frame) else scores

    def _variable_axis(self) -> Axis:
        pairs = [(one.key, name) for one in self._schema.sets for name in one.columns]
        return {"set": [key for key, _ in pairs], "variable": [name for _, name in pairs]}

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {
            **super()._axes(),
            "set_scores": [self._set_axis, self._row_axis, self._components],
            "set_correlations": [self._components, self._set_axis, self._set_axis],
            **dict.fromkeys(["set_variance", "explained_variance"], (self._set_axis, self._components)),
            **dict.fromkeys(["set_loadings", "cross_loadings"], (self._weight_axis, self._components)),
            "present": [self._row_axis, self._set_axis],
            "completed_scores": [self._row_axis, self._components],
            "design": [self._set_axis, self._set_axis],
            "eta2": [self._variable_axis, self._components],
        }


def _summary(fit: MultisetFit) -> Report:
    keys, shown = [str(key) for key in fit.slices], shown_components(fit)
    sets: dict[str, Sequence[Any]] = {
        "set": keys,
        "columns": [part.stop - part.start for part in fit.slices.values()],
        "rank": fit.ranks.tolist(),
        **fit._set_columns(),
    }
    notes = []
    if fit._reads_by_shares:
        notes.append(f"Shares are of the total inertia, {fit.total_inertia:.4g}.")
        if fit._preset.reads_items:
            notes[0] += " Many levels make them small; see adjusted_inertia()."
    elif fit._has_set_variance:
        sets.update({f"variance {a + 1}": [percent(share) for share in fit.set_variance[:, a]] for a in shown})
        notes.append("Variance is the share of a set that its own scores on that component explain.")
    if "penalized_correlation" in fit._component_columns():
        notes.append(
            "The fit maximizes the penalized correlation; the correlation is that of its scores on these rows."
        )
    if "held_out_correlation" in fit._component_columns():
        notes.append(f"The held-out correlation is that on rows left out of the fit. {NOISY}")
    notes += fit._notes() + fit._gap_notes()
    if fit._schema.covariates:
        notes.append(f"Covariates removed: {len(fit._schema.covariates.columns)}.")
    name = "Specific multiple correspondence analysis" if fit._facts.excluded else fit._preset.title
    title = f"{name}: {amount(fit.n_cases)} cases, {len(keys)} sets"
    tables = [sets, component_table(fit), fit._leaders()]
    if not fit._shows_each_set and len(keys) > _MOST_ITEMS and len(set(fit.ridge)) == 1:
        ridge = f", ridge {sets['ridge'][0]}" if "ridge" in sets else ""
        title, tables = f"{title}, {sum(sets['columns']):,} columns{ridge}", tables[1:]
    return Report(title, tables, notes + closing_notes(fit))


def _notes_of_method(fit: MultisetFit) -> list[str]:
    keys, notes = list(fit.slices), []
    if fit._facts.design is not None:
        links = [f"{keys[j]} with {keys[k]}" for j, k in np.argwhere(np.triu(fit.design)).tolist()]
        notes.append(f"The design links {', '.join(links) if len(links) <= 8 else f'{len(links)} pairs of sets'}.")
    if fit._facts.excluded:
        names = [point_name(fit.labels[column]) for column in fit._facts.excluded]
        return [f"Excluded, and placed as supplementary: {', '.join(names[:8])}{' and more' * (len(names) > 8)}."]
    if not fit._facts.takes_ridge:
        notes.append(
            "An eigenvalue is the covariance between the sets' scores" + ", summed over links" * (len(keys) > 2)
        )
        notes[-1] += "." + " Shares are of the sum of their squares." * fit._has_shares
        return [*notes, "Chance alone gives wide sets large covariances and correlations; see permutation_test()."]
    chance = f"1/{np.count_nonzero(fit.ranks)}" if fit._facts.design is None else f"{fit._facts.at_chance:.3f}"
    return [
        *notes,
        f"Uncorrelated sets have eigenvalues of {chance}. Chance alone lifts the first above that, and far in wide "
        "sets; see permutation_test().",
    ]


def _leaders_of_sets(fit: MultisetFit) -> dict[str, Sequence[Any]]:
    if fit._preset.reads_items:
        return leaders(fit, "largest contributions", {"": (fit.column_contributions, namer(fit, 0))}, percent)
    is_by_set = len(fit.slices) <= _MOST_SETS and fit._shows_each_set
    parts = dict(fit.slices) if is_by_set else {"": slice(0, None)}
    sides = {str(key): (fit.loadings[part], namer(fit, part.start)) for key, part in parts.items()}
    return leaders(fit, "largest loadings", sides, "{:.2f}".format)
