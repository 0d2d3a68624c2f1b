"""The fits of gcca, cca and mca."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, overload

import numpy as np

from gcano._fits.classical import WilksTest
from gcano._fits.fit import Fit
from gcano._fits.summaries import closing_notes, component_table, leaders, namer, shown_components
from gcano._fits.validation import mean_between_sets
from gcano._input.remedies import NEW_ROWS, explained
from gcano._input.sets import match_columns, match_sets, read_new
from gcano._input.tables import as_table
from gcano._options import flag, word
from gcano._output.axes import Axis, component_axis
from gcano._output.report import Report, amount, percent
from gcano._output.result import frozen
from gcano._types import Array

_TITLES = {
    "gcca": "Multiple-set canonical correlation",
    "cca": "Canonical correlation",
    "mca": "Multiple correspondence analysis",
}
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
        """(K,) Each set's λ."""
        return frozen(np.array(self._facts["ridge"]))

    @cached_property
    def slices(self) -> Mapping[Hashable, slice]:
        """Each set's rows of ``weights``, by its name."""
        ends = self._facts["slices"]
        return MappingProxyType(_BySet({one.key: slice(*ends[k]) for k, one in enumerate(self._schema.sets)}))

    @cached_property
    def canonical_correlations(self) -> Array:
        """(t,) Δ² − 1, for two sets only. With ridge they are penalized, and less than ``set_correlations``."""
        if len(self.ridge) != 2:
            raise AttributeError("canonical_correlations need two sets; see set_correlations or pairwise_correlations")
        return self._array("canonical_correlations")

    @cached_property
    def vtest(self) -> Array:
        """(p, t) How many standard errors the mean score of each level lies from 0."""
        return self._array("vtest")

    def _set_axis(self) -> Axis:
        return {"set": list(self.slices)}

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = {**super()._axes(), "vtest": [self._weight_axis, self._components]}
        axes.update(dict.fromkeys(["ridge", "ranks"], (self._set_axis,)))
        return {**axes, "canonical_correlations": [self._components]} if len(self.ridge) == 2 else axes


class MultisetFit(SetsFit):
    """The result of ``gcca``, ``cca`` and ``mca``. Arrays with n rows are computed on first use."""

    @cached_property
    def set_scores(self) -> Array:
        """(K, n, t) Each prepared set times its weights."""
        return self._array("set_scores", self._rows("set_scores"))

    @cached_property
    def set_correlations(self) -> Array:
        """(t, K, K) The correlations between the sets' scores."""
        return self._array("set_correlations", self._source)

    @cached_property
    def eta2(self) -> Array:
        """(variables, t) The share of each component's scores that each variable explains."""
        return self._array("eta2", self._kept_source("eta2"))

    @property
    def homogeneity_loss(self) -> float:
        """1 minus the mean of the eigenvalues."""
        return float(self._facts["quality"])

    def _columns(self, principal: bool) -> Array:
        return self.column_coordinates if principal else self.weights

    @cached_property
    def set_variance(self) -> Array:
        """(K, t) The share of each prepared set's sum of squares that its own set score explains."""
        return frozen(self._completed.array("set_variance", None, self._n_jobs))

    @property
    def _has_set_variance(self) -> bool:
        return self._completed.is_complete

    @property
    def _reads_by_shares(self) -> bool:
        """In MCA, PCA and FAMD a share of the inertia means something. Of wider sets it mostly tells their widths."""
        return self._method == "mca" or all(len(one.columns) == 1 for one in self._schema.sets)

    def _component_columns(self) -> dict[str, Array]:
        columns = super()._component_columns() if self._reads_by_shares else {"eigenvalue": self.eigenvalues}
        held_out = None if self.cv is None else self.cv.held_out_correlations
        if len(self.ridge) == 2 and not self.ridge.any():
            columns["correlation"] = self.canonical_correlations
        elif len(self.ridge) == 2:
            columns["penalized_correlation"] = self.canonical_correlations
            columns["correlation"] = self.set_correlations[:, 0, 1]
        elif (held_out is not None or not self._reads_by_shares) and len(self.ridge) <= _MOST_CORRELATED_SETS:
            columns["mean_correlation"] = mean_between_sets(self.set_correlations)
        if held_out is not None:
            columns["held_out_correlation"] = mean_between_sets(held_out)
        return columns

    def _report(self) -> Report:
        return _summary(self)

    def wilks_test(self) -> WilksTest:
        """Wilks' test, by Rao's F, of each component and those after it. It assumes normal data.

        It needs two sets with no ridge, no gaps and no survey weights. ``permutation_test`` needs none of that.
        """
        return WilksTest(**self._completed.wilks_test(), _library=self._library)

    @overload
    def adjusted_inertia(self, method: str = ..., *, as_frame: Literal[False] = ...) -> tuple[Array, Array]: ...
    @overload
    def adjusted_inertia(self, method: str = ..., *, as_frame: bool) -> Any: ...
    def adjusted_inertia(self, method: str = "greenacre", *, as_frame: bool = False) -> Any:
        """The (inertias, shares) of MCA after "greenacre" or "benzecri"; with ``as_frame=True``, one frame.

        There is one for each eigenvalue above 1/K, however many components the fit has.
        """
        source = self._kept_source("adjusted_inertia")
        inertias, shares = self._fit.adjusted_inertia(word("method", method), source, self._n_jobs)
        if not flag("as_frame", as_frame):
            return inertias, shares
        columns = {"inertia": inertias, "share": shares, "cumulative": shares.cumsum()}
        return self._frame_of(component_axis(len(shares)), columns)

    @overload
    def transform(
        self, data: Any, *, covariates: Any = ..., unknown: str = ..., as_frame: Literal[False] = ...
    ) -> Array: ...
    @overload
    def transform(self, data: Any, *, covariates: Any = ..., unknown: str = ..., as_frame: bool) -> Any: ...
    def transform(self, data: Any, *, covariates: Any = None, unknown: str = "raise", as_frame: bool = False) -> Any:
        """(rows, t) The ``scores`` of new rows, labelled if ``as_frame``. Frames match by name.

        A level that the fit never saw is an error, or contributes 0 with ``unknown="passive"``.
        """
        tables = match_sets(self._schema, data)
        new = read_new(self._schema.sets, tables, self._schema, covariates, self._n_jobs)
        with explained(new, NEW_ROWS):
            scores = self._fit.transform(None, new, word("unknown", unknown), self._n_jobs)
        return self._new_rows(scores, tables) if flag("as_frame", as_frame) else scores

    @overload
    def transform_set(
        self, set: Hashable, x: Any, *, covariates: Any = ..., unknown: str = ..., as_frame: Literal[False] = ...
    ) -> Array: ...
    @overload
    def transform_set(
        self, set: Hashable, x: Any, *, covariates: Any = ..., unknown: str = ..., as_frame: bool
    ) -> Any: ...
    def transform_set(
        self, set: Hashable, x: Any, *, covariates: Any = None, unknown: str = "raise", as_frame: bool = False
    ) -> Any:
        """(rows, t) One set's scores on new rows, labelled if ``as_frame``. ``set`` is its name or its position."""
        keys = list(self.slices)
        if set not in keys and set not in range(len(keys)):
            raise ValueError(f"set must be one of {keys}, but is {set!r}")
        position = keys.index(set) if set in keys else range(len(keys)).index(set)  # type: ignore[arg-type]
        schema = self._schema.sets[position]
        table = match_columns(schema, as_table(x, f"set '{schema.key}'", schema.key))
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
            "set_variance": [self._set_axis, self._components],
            "eta2": [self._variable_axis, self._components],
        }


def _summary(fit: MultisetFit) -> Report:
    keys, shown = [str(key) for key in fit.slices], shown_components(fit)
    sets: dict[str, Sequence[Any]] = {
        "set": keys,
        "columns": [part.stop - part.start for part in fit.slices.values()],
        "rank": fit.ranks.tolist(),
        "ridge": [amount(ridge) for ridge in fit.ridge],
    }
    notes = []
    if fit._reads_by_shares:
        notes.append(f"Shares are of the total inertia, {fit.total_inertia:.4g}.")
        if fit._method == "mca":
            notes[0] += " Many levels make them small; see adjusted_inertia()."
    elif fit._has_set_variance:
        sets.update({f"variance {a + 1}": [percent(share) for share in fit.set_variance[:, a]] for a in shown})
        notes.append("Variance is the share of a set that its own scores on that component explain.")
    if "penalized_correlation" in fit._component_columns():
        notes.append(
            "The fit maximizes the penalized correlation; the correlation is that of its scores on these rows."
        )
    if "held_out_correlation" in fit._component_columns():
        notes.append("The held-out correlation is that on rows left out of the fit: the size of the effect.")
    notes.append(
        f"The mean eigenvalue is 1/{np.count_nonzero(fit.ranks)}. Chance alone lifts the first above that, and far "
        "in wide sets; see permutation_test()."
    )
    if fit._schema.covariates:
        notes.append(f"Covariates removed: {len(fit._schema.covariates.columns)}.")
    title = f"{_TITLES[fit._method]}: {amount(fit.n_cases)} cases, {len(keys)} sets"
    tables = [sets, component_table(fit), _leaders_of_sets(fit)]
    if fit._reads_by_shares and len(keys) > _MOST_ITEMS and len(set(sets["ridge"])) == 1:
        title, tables = f"{title}, {sum(sets['columns']):,} columns, ridge {sets['ridge'][0]}", tables[1:]
    return Report(title, tables, notes + closing_notes(fit))


def _leaders_of_sets(fit: MultisetFit) -> dict[str, Sequence[Any]]:
    if fit._method == "mca":
        return leaders(fit, "largest contributions", {"": (fit.column_contributions, namer(fit, 0))}, percent)
    parts = dict(fit.slices) if len(fit.slices) <= _MOST_SETS and not fit._reads_by_shares else {"": slice(0, None)}
    sides = {str(key): (fit.loadings[part], namer(fit, part.start)) for key, part in parts.items()}
    return leaders(fit, "largest loadings", sides, "{:.2f}".format)
