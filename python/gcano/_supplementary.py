"""Variables that took no part in a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gcano._input.schema import Label
from gcano._options import Array
from gcano._output.report import Report
from gcano._output.result import Axis, Result, component_axis, label_axis


class Supplementary(Result):
    """Variables placed in a fit: a row for each numeric one, and for each level of a categorical one.

    Attributes
    ----------
    coordinates : (m, t) For a numeric variable, the unit direction that fits it best. For a level,
        the mean of its ``scores``, which compares with ``column_coordinates``; in ``rda`` and
        ``nsca``, the mean of its ``row_coordinates``.
    correlations : (m, t) With each component.
    multiple_correlations : (m,) With all components.
    """

    coordinates: Array
    correlations: Array
    multiple_correlations: Array
    labels: tuple[Label, ...]

    def _axes(self) -> dict[str, Sequence[Any]]:
        def points() -> Axis:
            return {title: column for title, column in label_axis(self.labels).items() if title != "set"}

        both = [points, lambda: component_axis(self.coordinates.shape[1])]
        return {"coordinates": both, "correlations": both, "multiple_correlations": [points]}

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "variable": [
                str(label.variable) if label.level is None else f"{label.variable}: {label.level}"
                for label in self.labels
            ],
            **{f"component {a + 1}": column.tolist() for a, column in enumerate(self.coordinates.T[:6])},
            "multiple r": self.multiple_correlations.tolist(),
        }
        return Report("Supplementary variables: directions of numeric ones, mean positions of levels", [table])
