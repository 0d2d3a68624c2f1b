"""Variables that took no part in a fit."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from gcano._input.schema import Label, Set
from gcano._options import warn
from gcano._output.axes import Axis, component_axis, label_axis, point_name
from gcano._output.report import Report, pvalue
from gcano._output.result import Result
from gcano._types import AnyArray, Array

_MOST_COMPONENTS = 3
# From this many distinct numbers on, mca takes an item for a measurement.
_MANY_VALUES = 24


class Supplementary(Result):
    """Variables placed in a fit: a point for each numeric variable, and for each level of a categorical one.

    ``vtest`` and ``pvalues`` need independent cases. They are NaN for survey weights, fractional weights and the
    rows of a table, and in ``rda``, whose rows are fitted values. They, ``eta2`` and ``n_rows`` may be None in a result
    that an earlier version stored. It keeps the variables, so that a map can place them among the rows that it draws.

    Attributes
    ----------
    coordinates
        (points, components). For a numeric variable, the unit direction that fits it best. For a level, the mean of its
        ``scores``, which compares with ``column_coordinates``; in ``mfa``, ``rda`` and ``nsca``, the mean of its
        ``row_coordinates``. A column of counts lies among ``column_coordinates``.
    correlations
        Each point's correlation with each component.
    multiple_correlations
        Each point's correlation with all components together.
    labels
        The variable and the level of each point.
    vtest
        How many standard errors a level's mean lies from that of all, (points, components). NaN for other points.
    eta2
        The share of each component that each variable explains, (variables, components). For a column of counts, the
        share of it that the component shows.
    pvalues
        The F test of each of ``eta2``.
    variables
        The name of each row of ``eta2``.
    n_rows
        How many rows each variable rests on: those of positive weight in which it is not missing.
    """

    coordinates: Array
    correlations: Array
    multiple_correlations: Array
    labels: tuple[Label, ...]
    vtest: Array | None = None
    eta2: Array | None = None
    pvalues: Array | None = None
    variables: tuple[Any, ...] = ()
    n_rows: AnyArray | None = None
    # Whether the points are columns of counts, each labelled as a level.
    _of_counts: bool = False
    _columns: Set | None = None
    # Earlier versions stored no columns, but for a partial rda the same among its rows without the covariates.
    _drawn: Supplementary | None = None
    _notes: tuple[str, ...] = ()

    def _points(self) -> Axis:
        if self._of_counts:
            return {"column": self.variables}
        return {title: column for title, column in label_axis(self.labels).items() if title != "set"}

    def _components(self) -> Axis:
        return component_axis(self.coordinates.shape[1])

    def _axes(self) -> dict[str, Sequence[Any]]:
        by_point, by_variable = (
            [self._points, self._components],
            [lambda: {"variable": self.variables}, self._components],
        )
        axes: dict[str, Sequence[Any]] = {"coordinates": by_point, "correlations": by_point}
        tests: dict[str, Sequence[Any]] = (
            {} if self.eta2 is None else {"vtest": by_point, "eta2": by_variable, "pvalues": by_variable}
        )
        sizes: dict[str, Sequence[Any]] = {} if self.n_rows is None else {"n_rows": by_variable[:1]}
        return {**axes, "multiple_correlations": [self._points], **tests, **sizes}

    def _main_frame(self) -> Any:
        arrays = {"coordinate": self.coordinates, "correlation": self.correlations, "vtest": self.vtest}
        columns = {
            f"{name}_{a + 1}": column
            for name, values in arrays.items()
            if values is not None
            for a, column in enumerate(values.T)
        }
        return self._frame_of(self._points(), {**columns, "multiple_correlation": self.multiple_correlations})

    def _are_numeric(self) -> AnyArray:
        numeric = {label.variable for label in self.labels if label.level is None}
        return np.array([variable in numeric for variable in self.variables], dtype=bool)

    def _report(self) -> Report:
        if self._of_counts:
            table = {
                "column": [*map(str, self.variables)],
                **_by_component(coordinate=self.coordinates, cos2=self.eta2),
            }
            return Report("Supplementary columns of counts", [table])
        is_numeric = np.array([label.level is None for label in self.labels])
        names = np.array([point_name(label) for label in self.labels], dtype=object)
        rows = self._are_numeric()
        eta2, p = (None if values is None else values[~rows] for values in (self.eta2, self.pvalues))
        # Two variables of one name may not be told apart, and then the p-values stay in their array.
        are_told_apart = rows.sum() == is_numeric.sum()
        numeric_p = self.pvalues[rows] if self.pvalues is not None and are_told_apart else None
        sizes = self.n_rows if are_told_apart else None
        vtest = None if self.vtest is None else self.vtest[~is_numeric]
        tables: list[dict[str, Sequence[Any]]] = [
            {
                "numeric": names[is_numeric].tolist(),
                **({} if sizes is None else {"rows": sizes[rows].tolist()}),
                **_by_component(correlation=self.correlations[is_numeric], p=numeric_p),
                "multiple r": self.multiple_correlations[is_numeric].tolist(),
            },
            {
                "categorical": [str(variable) for variable, own in zip(self.variables, rows, strict=True) if not own],
                **({} if sizes is None else {"rows": sizes[~rows].tolist()}),
                **_by_component(eta2=eta2, p=p),
            },
            {"level": names[~is_numeric].tolist(), **_by_component(mean=self.coordinates[~is_numeric], vtest=vtest)},
        ]
        tables = [table for table in tables if len(next(iter(table.values())))]
        return Report("Supplementary variables, on each component", tables, self._notes)


def _by_component(**arrays: Array | None) -> dict[str, Sequence[Any]]:
    """Columns of a summary, without the arrays that are unknown throughout."""
    known = {name: values for name, values in arrays.items() if values is not None and not np.isnan(values).all()}
    return {
        f"{name} {a + 1}": ["" if math.isnan(x) else pvalue(x) if name == "p" else x for x in values[:, a].tolist()]
        for a in range(_MOST_COMPONENTS)
        for name, values in known.items()
        if a < values.shape[1]
    }


def check_codes(columns: Set, names: Sequence[Any], coded: Collection[int]) -> None:
    """Warns of numeric columns that mca would have read as items. The user has settled the ``coded`` positions."""
    suspects, position = [], 0
    for block in columns.blocks:
        if block.sparse:
            position += block.sparse[0]
            continue
        width = 1 if block.numbers is None else block.numbers.shape[1]
        if block.numbers is not None and not block.is_categorical:
            free = (j for j in range(width) if position + j not in coded)
            suspects += [names[position + j] for j in free if _holds_codes(block.numbers[:, j])]
        position += width
    if suspects:
        more = f" and {len(suspects) - 1} more" * (len(suspects) > 1)
        warn(
            f"supplementary reads the few whole numbers of column {suspects[0]!r}{more} as a measurement, though mca "
            'reads such codes as categories; pass coding={column: "categorical"}, or "numeric" if that is meant'
        )


def _holds_codes(column: AnyArray) -> bool:
    # The first rows settle it for nearly every measurement.
    for part in (column[:256], column):
        values = np.unique(part[np.isfinite(part)])
        if len(values) >= _MANY_VALUES or (values % 1 != 0).any():
            return False
    return 2 <= len(values) <= len(column) / 2
