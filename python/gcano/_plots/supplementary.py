"""Supplementary variables, in the units of the map that they join."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gcano._fits.fit import Fit
from gcano._fits.supplementary import Supplementary
from gcano._input.schema import Data
from gcano._plots.layers import Group, Layer, label_name
from gcano._plots.style import INK, Style
from gcano._types import AnyArray, Array

_STYLE = Style(INK, "X", "--")
# They join a map that has its own labels, so fewer fit than elsewhere, and fewer still with their R.
_MOST_LABELS = 12
_MOST_WITH_R = 8


def _checked(placed: Any, fit: Fit) -> Supplementary:
    if not isinstance(placed, Supplementary):
        raise TypeError(f"supplementary must come from fit.supplementary(columns), but is a {type(placed).__name__}")
    if placed.coordinates.shape[1] != fit.n_components:
        raise ValueError(
            f"supplementary has {placed.coordinates.shape[1]} components, and the fit {fit.n_components}; "
            "place the variables with this fit"
        )
    return placed


class _Plane(NamedTuple):
    """Supplementary points on the components that a map shows, in its units."""

    # The mean of a level, or the direction of a numeric variable.
    coordinates: Array
    correlations: Array
    multiple_correlations: Array


def _as_stored(placed: Supplementary, shown: list[int], units: Array) -> _Plane:
    """Without the rows. The directions and R then take the components as uncorrelated."""
    is_numeric, correlations = _are_numeric(placed)[:, None], placed.correlations[:, shown]
    # A direction is a gradient, which shrinks along an axis that is stretched.
    factors = np.where(is_numeric, 1 / np.where(units > 0, units, np.inf), units)
    multiple = np.minimum(np.linalg.norm(correlations, axis=1), placed.multiple_correlations)
    return _Plane((placed.coordinates * factors)[:, shown], correlations, multiple)


def _has_rows(placed: Supplementary, fit: Fit) -> bool:
    return placed._columns is not None and (fit._rows_are_categories or isinstance(fit._source, Data))


def _placed_again(placed: Supplementary, fit: Fit, points: Array) -> _Plane:
    assert placed._columns is not None
    data = None if fit._rows_are_categories else fit._rows("supplementary")
    found = fit._fit.supplementary_among(points, placed._columns, data, fit._n_jobs)
    return _Plane(found.coordinates, found.correlations, found.multiple_correlations)


def _are_numeric(placed: Supplementary) -> AnyArray:
    return np.array([label.level is None for label in placed.labels])


def _layers(
    placed: Supplementary, plane: _Plane, members: AnyArray, names: list[str], what: str, *, arrows: bool
) -> list[Layer]:
    """One layer, or none without ``members``. ``what`` says in the legend what a mark is."""
    layer = Layer(
        "supplementary arrows" if arrows else "supplementary levels",
        plane.coordinates,
        np.flatnonzero(members),
        (plane.correlations**2).sum(axis=1),
        names.__getitem__,
        [Group(what, _STYLE)],
        np.zeros(len(names), dtype=int),
        variables=[str(label.variable) for label in placed.labels],
        as_arrows=arrows,
        few=_MOST_LABELS,
        is_supplementary=True,
        alias="supplementary",
        title="Supplementary",
    )
    return [layer] if members.any() else []


def _levels(placed: Supplementary, plane: _Plane) -> list[Layer]:
    names = [str(label.level) if placed._of_counts else label_name(label) for label in placed.labels]
    what = "column of counts" if placed._of_counts else "mean of a level"
    return _layers(placed, plane, ~_are_numeric(placed), names, what, arrows=False)


def _arrows(placed: Supplementary, plane: _Plane, reach: float) -> list[Layer]:
    """Each is ``reach`` times as long as its R with the components shown."""
    is_numeric, multiple = _are_numeric(placed), plane.multiple_correlations
    has_room = int(is_numeric.sum()) <= _MOST_WITH_R
    names = [label_name(label) + f" (R = {r:.2f})" * has_room for label, r in zip(placed.labels, multiple, strict=True)]
    lengths = np.linalg.norm(plane.coordinates, axis=1)
    tips = plane.coordinates * (reach * multiple / np.where(lengths > 0, lengths, 1))[:, None]
    return _layers(placed, plane._replace(coordinates=tips), is_numeric, names, "direction, length ∝ R", arrows=True)


def as_correlations(placed: Any, fit: Fit, shown: list[int]) -> list[Layer]:
    if placed is None:
        return []
    plane = _as_stored(_checked(placed, fit), shown, np.ones(fit.n_components))
    names, everything = [label_name(label) for label in placed.labels], np.ones(len(placed.labels), dtype=bool)
    plane = plane._replace(coordinates=plane.correlations)
    return _layers(placed, plane, everything, names, "correlations", arrows=True)


def as_categories(placed: Any, fit: Fit, shown: list[int], stretch: Array | float = 1.0) -> list[Layer]:
    """The levels and the columns of counts, where they compare with ``column_coordinates`` times ``stretch``."""
    if placed is None:
        return []
    return _levels(placed, _as_stored(_checked(placed, fit), shown, np.ones(fit.n_components) * stretch))


def among_columns(placed: Any, fit: Fit, shown: list[int], reach: float) -> list[Layer]:
    """Levels like categories, and numeric variables as arrows among the scores."""
    if placed is None:
        return []
    if _has_rows(_checked(placed, fit), fit) and _are_numeric(placed).any():
        plane = _placed_again(placed, fit, fit.scores[:, shown])
    else:
        plane = _as_stored(placed, shown, np.ones(fit.n_components))
    return as_categories(placed, fit, shown) + _arrows(placed, plane, reach)


def among_rows(placed: Any, fit: Fit, shown: list[int], rows: Layer, units: Array) -> list[Layer]:
    """Levels at the means of the ``rows`` as they are drawn, and numeric variables as arrows among those.

    Where the variables are not at hand, ``units`` converts each component of their coordinates to that of the map.
    """
    if placed is None:
        return []
    if _has_rows(_checked(placed, fit), fit):
        plane = _placed_again(placed, fit, rows.points)
    else:
        plane = _as_stored(placed._drawn or placed, shown, units)
    return _levels(placed, plane) + _arrows(placed, plane, rows.reach())
