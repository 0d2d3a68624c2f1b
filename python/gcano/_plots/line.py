"""Draws layers on one component: a named line for each point, or a histogram of many rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gcano._plots import choices, legends, style
from gcano._plots.layers import FEW, Layer
from gcano._plots.regions import Region
from gcano._types import AnyArray

_LINES_AMONG_MANY = 30


def draw_line(
    ax: Axes | None, layers: list[Layer], component: int, title: str, labels: Any, region: Region, notes: list[str]
) -> Axes:
    counts = []
    for layer in layers:
        total = len(layer.members)
        default = total if total <= FEW else _LINES_AMONG_MANY // len(layers)
        counts.append(min(choices.label_count(labels, default, total) or default, total))
    if len(layers) == 1 and layers[0].noun == "rows" and len(layers[0].members) > FEW and not labels:
        return _histogram(ax, layers[0], title, notes)
    ax = style.axes(ax, (6.4, float(np.clip(1.3 + 0.2 * sum(counts), 2.5, 20))))
    names: list[str] = []
    notes = list(notes)
    for layer, count in zip(layers, counts, strict=True):
        points = layer.leading(count)
        if count < len(layer.members):
            notes.append(layer.left_out(count))
        points = points[np.lexsort((-layer.points[points, 0], layer.codes[points]))]
        heights = len(names) + np.arange(count)
        names += [layer.name(point) for point in points]
        _draw_spread(ax, layer, points, heights, component, region)
        for code in np.unique(layer.codes[points]):
            own, looks = layer.codes[points] == code, layer.groups[code].style
            values = layer.points[points[own], 0]
            ax.scatter(values, heights[own], s=26, color=looks.colour, marker=looks.marker, zorder=3, gid="points")
    if region.shape and any(layer.estimate for layer in layers):
        notes.append(
            "Each dot is a replicate." if region.shape == "cloud" else f"{region.percent} percentile intervals."
        )
        notes += region.notes
    style.name_ticks(ax, "y", [""] * len(names) if labels is not None and not labels else names, fontsize="small")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.axvline(0, color=style.FAINT, linewidth=0.8, zorder=0.5)
    style.name_axes(ax, title, "")
    legends.draw(ax, legends.of_layers([replace(layer, as_arrows=False) for layer in layers], counts))
    style.caption(ax, notes)
    return ax


def _draw_spread(ax: Axes, layer: Layer, points: AnyArray, heights: AnyArray, component: int, region: Region) -> None:
    """Replicates or intervals or, without either, a stem from 0."""
    colours = [layer.style(point).colour for point in points]
    if layer.estimate is None or region.shape is None:
        ax.hlines(heights, 0, layer.points[points, 0], colors=colours, linewidth=0.8, alpha=0.4)
    elif region.shape == "cloud":
        replicates = layer.from_estimate(layer.estimate._replicates_of(points.tolist())[:, :, [component]], points)[
            :, :, 0
        ]
        jitter = np.linspace(-0.3, 0.3, len(replicates))
        for values, height, colour in zip(replicates.T, heights, colours, strict=True):
            ax.scatter(values, height + jitter, s=5, color=colour, alpha=0.3, linewidths=0, gid="cloud")
    else:
        ends = np.array(layer.estimate.interval(region.level))[:, points][:, :, [component]]
        low, high = layer.from_estimate(ends, points)[:, :, 0]
        ax.hlines(heights, low, high, colors=colours, linewidth=1.4, gid="intervals")


def _histogram(ax: Axes | None, layer: Layer, title: str, notes: list[str]) -> Axes:
    ax = style.axes(ax)
    values, codes = layer.points[layer.members, 0], layer.codes[layer.members]
    edges = np.histogram_bin_edges(values, int(np.clip(2 * np.sqrt(len(values)), 10, 80)))
    for code, (_, looks) in enumerate(layer.groups):
        counts = np.histogram(values[codes == code], edges)[0]
        ax.stairs(counts, edges, fill=True, color=looks.colour, alpha=0.2)
        ax.stairs(counts, edges, color=looks.colour, linestyle=looks.dash)
    style.name_axes(ax, title, "Rows")
    legends.draw(ax, legends.of_layers([replace(layer, as_arrows=True)], [0]))
    style.caption(ax, notes)
    return ax
