"""The fits of gcca, cca, mca and ca."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from gcano._fit import Fit
from gcano._input.contingency import plain_labels, read_counts
from gcano._input.schema import SetSchema
from gcano._input.sets import match_columns, match_sets, read_new
from gcano._input.tables import Table, as_table
from gcano._options import Array, word
from gcano._output.report import Report, amount
from gcano._output.result import Axis, frozen
from gcano._remedies import NEW_ROWS, explained

_TITLES = {
    "gcca": "Multiple-set canonical correlation",
    "cca": "Canonical correlation",
    "mca": "Multiple correspondence analysis",
    "ca": "Correspondence analysis",
}


class _BySet(dict[Hashable, slice]):
    """Also answers to a set's position."""

    def __missing__(self, key: Hashable) -> slice:
        if isinstance(key, int) and 0 <= key < len(self):
            return list(self.values())[key]
        raise KeyError(key)


class _SetsFit(Fit):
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
        """(t,) Δ² − 1, for two sets only. With ridge it is Vinod's criterion."""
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

    def _report(self) -> Report:
        sets = {
            "set": [str(key) for key in self.slices],
            "columns": [part.stop - part.start for part in self.slices.values()],
            "rank": self.ranks.tolist(),
            "ridge": [amount(ridge) for ridge in self.ridge],
        }
        components: dict[str, Any] = {
            "component": range(1, self.n_components + 1),
            "eigenvalue": self.eigenvalues.tolist(),
        }
        if len(self.ridge) == 2:
            components["correlation"] = self.canonical_correlations.tolist()
        notes = (
            []
            if self._method == "ca"
            else [f"Unrelated sets give eigenvalues near {1 / len(self.ridge):.3g}; identical ones give 1."]
        )
        if self._schema.covariates:
            notes.append(f"Covariates removed: {len(self._schema.covariates.columns)}.")
        if self._facts["tuned"]:
            notes.append("The ridge was chosen by cross-validation.")
        return Report(
            f"{_TITLES[self._method]}: {amount(self.n_cases)} cases, {len(self.ridge)} sets", [sets, components], notes
        )


class MultisetFit(_SetsFit):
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

    def adjusted_inertia(self, method: str = "greenacre") -> tuple[Array, Array]:
        """The (inertias, shares) of MCA after "greenacre" or "benzecri".

        There is one for each eigenvalue above 1/K, however many components the fit has.
        """
        return self._fit.adjusted_inertia(word("method", method), self._kept_source("adjusted_inertia"), self._n_jobs)

    def transform(self, data: Any, *, covariates: Any = None, unknown: str = "raise") -> Array:
        """(rows, t) The ``scores`` of new rows. Frames match by name.

        A level that the fit never saw is an error, or contributes 0 with ``unknown="passive"``.
        """
        new = read_new(self._schema.sets, match_sets(self._schema, data), self._schema, covariates, self._n_jobs)
        with explained(new, NEW_ROWS):
            return self._fit.transform(None, new, word("unknown", unknown), self._n_jobs)

    def transform_set(self, set: Hashable, x: Any, *, covariates: Any = None, unknown: str = "raise") -> Array:
        """(rows, t) One set's scores on new rows. ``set`` is its name or its position."""
        keys = list(self.slices)
        if set not in keys and set not in range(len(keys)):
            raise ValueError(f"set must be one of {keys}, but is {set!r}")
        position = keys.index(set) if set in keys else range(len(keys)).index(set)  # type: ignore[arg-type]
        schema = self._schema.sets[position]
        table = match_columns(schema, as_table(x, f"set '{schema.key}'", schema.key))
        new = read_new([schema], [table], self._schema, covariates, self._n_jobs)
        with explained(new, NEW_ROWS):
            return self._fit.transform(position, new, word("unknown", unknown), self._n_jobs)

    def _variable_axis(self) -> Axis:
        pairs = [(one.key, name) for one in self._schema.sets for name in one.columns]
        return {"set": [key for key, _ in pairs], "variable": [name for _, name in pairs]}

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {
            **super()._axes(),
            "set_scores": [self._set_axis, self._row_axis, self._components],
            "set_correlations": [self._components, self._set_axis, self._set_axis],
            "eta2": [self._variable_axis, self._components],
        }


class CAFit(_SetsFit):
    """The result of ``ca``, of R rows and C columns. ``weights`` holds the standard coordinates of both."""

    @cached_property
    def scores(self) -> Array:
        """(R, t) The standard coordinates of the rows."""
        return self.weights[self.slices["rows"]]

    def _by_row(self, name: str) -> Array:
        return self._array(name.replace("row", "column"))[self.slices["rows"]]

    def _by_column(self, name: str) -> Array:
        return self._array(name)[self.slices["columns"]]

    def _columns(self, principal: bool) -> Array:
        return self.column_coordinates if principal else self.weights[self.slices["columns"]]

    def _row_axis(self) -> Axis:
        return {"row": (self._schema.categories or ((), ()))[0]}

    def _column_axis(self) -> Axis:
        return {"column": (self._schema.categories or ((), ()))[1]}

    def transform(self, table: Any) -> Array:
        """(rows, t) The ``scores`` of more rows of counts: their profiles, which ridge does not shrink."""
        given = as_table(table, "the table")
        names = self._column_axis()["column"]
        schema = SetSchema("columns", names, self._schema.sets[1].named, {})
        if given.is_vector:
            given = match_columns(schema, given)
        cells, _, columns = read_counts(given)
        ordered = match_columns(schema, Table(cells, plain_labels(columns.names), len(cells), named=columns.named))
        return self._fit.transform_profiles(ordered.native)
