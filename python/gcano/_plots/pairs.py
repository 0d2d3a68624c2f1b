"""One set's scores against another's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gcano._fits.multiset import MultisetFit
from gcano._plots import choices, style
from gcano._plots.groups import grouped
from gcano._plots.layers import Layer, row_layer
from gcano._plots.placement import among
from gcano._plots.plane import draw_plane
from gcano._plots.regions import NO_REGION
from gcano._types import Array


def set_scores(
    fit: MultisetFit,
    ax: Axes | None,
    *,
    component: Any = 1,
    sets: Any = None,
    labels: Any = None,
    groups: Any = None,
    group_ellipse: Any = 0.95,
) -> Axes:
    a, keys = choices.component(component, fit.n_components), list(fit.slices)
    j, k = choices.two_sets(sets, keys)
    layer = among(grouped(row_layer(fit, [a]), fit, groups, group_ellipse), ~(fit._lacks[:, j] | fit._lacks[:, k]))
    titles = [f"Scores of set {style.shortened(str(keys[side]))} on component {a + 1}" for side in (j, k)]
    fitted = f"On the fitted rows the scores correlate {fit.set_correlations[a, j, k]:.3f}"
    if fit.cv is None or fit.cv.held_out_correlations is None:
        notes = [f"{fitted}.", "Expect less on new rows; validate tells how much."]
    else:
        notes = [f"{fitted}; on held-out rows, {fit.cv.held_out_correlations[a, j, k]:.3f}."]
    return draw_pair(ax, layer, fit.set_scores[[j, k], :, a].T, titles, labels, notes)


def draw_pair(ax: Axes | None, layer: Layer, points: Array, titles: list[str], labels: Any, notes: list[str]) -> Axes:
    """The rows of a ``layer`` at these ``points``, with their regression line."""
    masses = None if layer.masses is None else layer.masses[layer.members]
    centre = np.average(points[layer.members], axis=0, weights=masses)
    x, y = (points - centre).T
    squares, products = (np.average((x * other)[layer.members], weights=masses) for other in (x, y))
    slope = products / squares if squares > 0 else 0.0
    # The rows worth a name are those on which the two sets disagree.
    layer = replace(layer, points=points, importance=np.abs(y - slope * x), is_named=False)
    notes = [*notes, "The line is the regression of one on the other.", *layer.notes]
    ax = draw_plane(ax, [layer], [0, 1], titles, labels, NO_REGION, notes, is_free=True)
    ax.axline((centre[0], centre[1]), slope=slope, color=style.GREY, linewidth=1, zorder=0.6, gid="regression")
    return ax
