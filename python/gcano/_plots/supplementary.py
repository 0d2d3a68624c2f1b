"""Supplementary variables, in the units of the map that they join."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcano._fit import Fit
from gcano._options import Array
from gcano._plots.layers import Group, Layer, label_name
from gcano._plots.style import INK, Style
from gcano._supplementary import Supplementary

_GROUP = Group("supplementary", Style(INK, "X"))


def _checked(placed: Any, fit: Fit) -> Supplementary:
    if not isinstance(placed, Supplementary):
        raise TypeError(f"supplementary must come from fit.supplementary(columns), but is a {type(placed).__name__}")
    if placed.coordinates.shape[1] != fit.n_components:
        raise ValueError(
            f"supplementary has {placed.coordinates.shape[1]} components, and the fit {fit.n_components}; "
            "place the variables with this fit"
        )
    return placed


def _layer(points: Array, members: Any, names: list[str], placed: Supplementary, *, as_arrows: bool) -> Layer:
    return Layer(
        "supplementary points",
        points,
        np.flatnonzero(members),
        placed.multiple_correlations,
        names.__getitem__,
        [_GROUP],
        np.zeros(len(points), dtype=int),
        variables=[str(label.variable) for label in placed.labels],
        as_arrows=as_arrows,
    )


def as_correlations(placed: Any, fit: Fit, components: list[int]) -> list[Layer]:
    if placed is None:
        return []
    placed = _checked(placed, fit)
    names = [label_name(label) for label in placed.labels]
    return [_layer(placed.correlations[:, components], np.ones(len(names)), names, placed, as_arrows=True)]


def as_positions(placed: Any, fit: Fit, components: list[int], units: Array, reach: float) -> list[Layer]:
    """Levels as points, and numeric variables as arrows whose length in all components is R times ``reach``.

    ``units`` converts each component from the supplementary coordinates to those of the map.
    """
    if placed is None:
        return []
    placed = _checked(placed, fit)
    is_numeric = np.array([label.level is None for label in placed.labels])
    names = [
        label_name(label) + f" (R = {correlation:.2f})" * (label.level is None)
        for label, correlation in zip(placed.labels, placed.multiple_correlations, strict=True)
    ]
    # A direction is a gradient, which shrinks along an axis that is stretched.
    slopes = placed.coordinates / np.where(units > 0, units, np.inf)
    lengths = np.linalg.norm(slopes, axis=1)
    arrows = slopes * (reach * placed.multiple_correlations / np.where(lengths > 0, lengths, 1))[:, None]
    layers = [
        _layer((placed.coordinates * units)[:, components], ~is_numeric, names, placed, as_arrows=False),
        _layer(arrows[:, components], is_numeric, names, placed, as_arrows=True),
    ]
    return [layer for layer in layers if len(layer.members)]
