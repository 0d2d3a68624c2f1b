"""Supplementary variables, in the units of the map that they join."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcano._fits.fit import Fit
from gcano._fits.supplementary import Supplementary
from gcano._plots.layers import FEW, Group, Layer, label_name
from gcano._plots.style import INK, Style
from gcano._types import Array

_STYLE = Style(INK, "X", "--")
# The arrows join a map that has its own labels, so fewer fit than elsewhere, and fewer still with their R.
_MOST_ARROWS = 12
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


def _layer(
    points: Array, members: Any, names: list[str], placed: Supplementary, shown: list[int], what: str, *, arrows: bool
) -> Layer:
    """``what`` says in the legend what a mark is."""
    return Layer(
        "supplementary arrows" if arrows else "supplementary levels",
        points[:, shown],
        np.flatnonzero(members),
        (placed.correlations[:, shown] ** 2).sum(axis=1),
        names.__getitem__,
        [Group(what, _STYLE)],
        np.zeros(len(points), dtype=int),
        variables=[str(label.variable) for label in placed.labels],
        as_arrows=arrows,
        few=_MOST_ARROWS if arrows else FEW,
        title="Supplementary",
    )


def as_correlations(placed: Any, fit: Fit, components: list[int]) -> list[Layer]:
    if placed is None:
        return []
    placed = _checked(placed, fit)
    names = [label_name(label) for label in placed.labels]
    return [_layer(placed.correlations, np.ones(len(names)), names, placed, components, "correlations", arrows=True)]


def as_positions(placed: Any, fit: Fit, components: list[int], units: Array, reach: float) -> list[Layer]:
    """Levels as points, and numeric variables as arrows whose length in all components is R times ``reach``.

    ``units`` converts each component from the supplementary coordinates to those of the map.
    """
    if placed is None:
        return []
    placed = _checked(placed, fit)._drawn or placed
    is_numeric = np.array([label.level is None for label in placed.labels])
    names = [
        (str(label.level) if placed._of_counts else label_name(label))
        + f" (R = {correlation:.2f})" * (label.level is None and int(is_numeric.sum()) <= _MOST_WITH_R)
        for label, correlation in zip(placed.labels, placed.multiple_correlations, strict=True)
    ]
    # A direction is a gradient, which shrinks along an axis that is stretched.
    slopes = placed.coordinates / np.where(units > 0, units, np.inf)
    lengths = np.linalg.norm(slopes, axis=1)
    arrows = slopes * (reach * placed.multiple_correlations / np.where(lengths > 0, lengths, 1))[:, None]
    layers = [
        _layer(
            placed.coordinates * units,
            ~is_numeric,
            names,
            placed,
            components,
            "column of counts" if placed._of_counts else "mean of a level",
            arrows=False,
        ),
        _layer(arrows, is_numeric, names, placed, components, "direction, length ∝ R", arrows=True),
    ]
    return [layer for layer in layers if len(layer.members)]
