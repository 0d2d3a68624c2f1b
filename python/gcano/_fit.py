"""What the fits of both estimators share, above all their inference."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano import _core
from gcano._input.coding import SetReader, resolve
from gcano._input.contingency import read_by_category
from gcano._input.schema import Data, Label, Schema
from gcano._input.sets import check_training_index
from gcano._input.tables import as_table
from gcano._options import AnyArray, Array
from gcano._output.result import Axis, component_axis, draw, frozen, label_axis
from gcano._resampling import Resampling
from gcano._supplementary import Supplementary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Resampling):
    """A fitted analysis. Shapes are in n rows, K sets, p coded columns and t components."""

    def _kept_source(self, what: str) -> Data | _core.Products:
        return self._rows(what) if self._source is None else self._source

    def _array(self, name: str, source: Data | _core.Products | None = None) -> Array:
        return frozen(self._fit.array(name, source, self._n_jobs))

    def _components(self) -> Axis:
        return component_axis(self.n_components)

    def _row_axis(self) -> Axis | None:
        """The labels of ``row_coordinates``, or None if they just count."""
        index, names = self._schema.row_index, self._schema.row_index_names
        if index is None:
            return None
        if len(names) > 1:
            return {name or f"level_{j}": [label[j] for label in index] for j, name in enumerate(names)}
        return {(names[0] if names and names[0] is not None else ""): index}  # type: ignore[dict-item]

    def _weight_axis(self) -> Axis:
        return label_axis(self.labels)

    def _column_axis(self) -> Axis:
        return self._weight_axis()

    def _axes(self) -> dict[str, Sequence[Any]]:
        by_row, by_column = [self._row_axis, self._components], [self._column_axis, self._components]
        return {
            **dict.fromkeys(["singular_values", "eigenvalues"], (self._components,)),
            **dict.fromkeys(["weights", "loadings"], (self._weight_axis, self._components)),
            **dict.fromkeys(["scores", "row_coordinates", "row_contributions", "row_cos2"], by_row),
            **dict.fromkeys(["column_coordinates", "column_contributions", "column_cos2"], by_column),
        }

    @property
    def n_components(self) -> int:
        """t."""
        return int(self._facts["n_components"])

    @property
    def n_cases(self) -> float:
        """n: the number of rows, or the sum of their weights."""
        return float(self._facts["n_cases"])

    @cached_property
    def ranks(self) -> AnyArray:
        """(K,) Each set's rank."""
        return frozen(np.array(self._facts["ranks"]))

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        """The (set, variable, level) of each row of ``weights``."""
        return self._all_labels[: len(self.weights)]

    @cached_property
    def _all_labels(self) -> tuple[Label, ...]:
        return self._schema.labels(self._fit.labels())

    @cached_property
    def singular_values(self) -> Array:
        """(t,) Δ."""
        return self._array("singular_values")

    @cached_property
    def eigenvalues(self) -> Array:
        """(t,) Δ²/K for multiple sets, ρ² in ``ca``, and Δ²/n in ``rda`` and ``nsca``."""
        return self._array("eigenvalues")

    @cached_property
    def weights(self) -> Array:
        """(p, t) What the prepared columns are multiplied by: √(nK) W, or UΔ in prediction."""
        return self._array("weights")

    @cached_property
    def loadings(self) -> Array:
        """(p, t) The correlations of the coded columns with the scores."""
        return self._array("loadings")

    @cached_property
    def scores(self) -> Array:
        """(n, t) The standard coordinates of the rows; of a table's rows in ``ca`` and ``nsca``."""
        return self._array("scores", self._rows("scores"))

    @cached_property
    def row_coordinates(self) -> Array:
        """(n, t) The principal coordinates of the rows: ``scores`` times √``eigenvalues``."""
        return self._by_row("row_coordinates")

    @cached_property
    def column_coordinates(self) -> Array:
        """Principal coordinates of the columns; in prediction, standard ones (V) of the criteria."""
        return self._by_column("column_coordinates")

    @cached_property
    def row_contributions(self) -> Array:
        """(n, t) Each row's share of each component."""
        return self._by_row("row_contributions")

    @cached_property
    def column_contributions(self) -> Array:
        """Each column's share of each component, shaped like ``column_coordinates``."""
        return self._by_column("column_contributions")

    @cached_property
    def row_cos2(self) -> Array:
        """(n, t) How much of each row each component shows."""
        return self._by_row("row_cos2")

    @cached_property
    def column_cos2(self) -> Array:
        """How much of each column each component shows, shaped like ``column_coordinates``."""
        return self._by_column("column_cos2")

    def _by_row(self, name: str) -> Array:
        return self._array(name, None if self._rows_are_categories else self._rows(name))

    def _by_column(self, name: str) -> Array:
        return self._array(name)

    @property
    def _rows_are_categories(self) -> bool:
        return self._method in ("ca", "nsca")

    def _columns(self, principal: bool) -> Array:
        raise NotImplementedError

    def coordinates(self, which: str, scaling: str = "principal") -> Array:
        """The coordinates of ``"rows"`` or ``"columns"``, in ``"principal"`` or ``"standard"`` scaling."""
        if which not in ("rows", "columns") or scaling not in ("principal", "standard"):
            raise ValueError(
                f'coordinates takes "rows" or "columns", and "principal" or "standard", not {which!r} and {scaling!r}'
            )
        if which == "columns":
            return self._columns(scaling == "principal")
        return self.row_coordinates if scaling == "principal" else self.scores

    def supplementary(self, columns: Any, *, coding: Any = None) -> Supplementary:
        """Place variables that took no part in the fit. ``columns`` has a row for each of ``row_coordinates``."""
        key = "supplementary"
        table = as_table(columns, f"set '{key}'", key)
        if self._rows_are_categories:
            read, schema = read_by_category(
                table, [*(self._row_axis() or {}).values()][-1], key, coding, self._schema.unordered_step
            )
        else:
            check_training_index(self._schema, table, "the supplementary columns")
            read, schema = SetReader(key, table, resolve(coding, {key: table})[key], None, self._n_jobs).read()
        found = self._fit.supplementary(read, None if self._rows_are_categories else self._rows(key), self._n_jobs)
        found["labels"] = Schema([schema]).labels(found["labels"])
        return Supplementary(**found, _library=table.library or self._library)

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit, and return the Axes. Needs the extra ``plot``; docs/plots.md lists the kinds."""
        return draw(self, kind, ax, options)
