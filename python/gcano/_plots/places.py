"""One component's scores where the study places the rows: as a time course, or as a map."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gcano._input.study import Study
from gcano._plots import legends, style
from gcano._plots.layers import Layer
from gcano._types import AnyArray, Array

# A step this many times the usual one breaks the line, as dropped scans do.
_BREAK = 3


def has_places(study: Study | None) -> bool:
    if study is None:
        return False
    return study.time is not None or (isinstance(study.positions, np.ndarray) and study.positions.shape[1] <= 3)


def draw_places(ax: Axes | None, layer: Layer, study: Study, title: str, notes: list[str]) -> Axes:
    rows, scores = layer.members, layer.points[layer.members, 0]
    if study.time is None and study.positions.shape[1] > 1:
        return _map(ax, study.positions[rows], scores, title, notes)
    along = study.positions[rows, 0] if study.time is None else study.time[rows]
    runs = np.zeros(len(rows), dtype=int) if study.clusters is None else study.clusters[rows].astype(int)
    ax = style.axes(ax, (8.2, 3.8))
    # Runs take the colour of their group, if there are groups, and else one each.
    is_by_run = len(layer.groups) == 1 and 1 < len(np.unique(runs)) <= len(style.COLOURS)
    for number, run in enumerate(np.unique(runs)):
        own = np.flatnonzero(runs == run)
        own = own[np.argsort(along[own], kind="stable")]
        codes = layer.codes[rows[own]]
        colour = style.nth_style(number).colour if is_by_run else layer.groups[codes[0]].style.colour
        is_mixed = (codes != codes[0]).any()
        x, y = _with_breaks(along[own], scores[own])
        ax.plot(x, y, color=style.FAINT if is_mixed else colour, linewidth=0.9, gid="course")
        if is_mixed or len(own) <= 60:
            colours = [layer.groups[code].style.colour for code in codes] if is_mixed else [colour]
            ax.scatter(along[own], scores[own], s=9, color=colours, linewidths=0, zorder=3, gid="points")
    ax.axhline(0, color=style.FAINT, linewidth=0.8, zorder=0.5)
    style.name_axes(ax, "Position" if study.time is None else "Time", title)
    legends.draw(ax, legends.of_layers([layer], [0]))
    style.caption(ax, [*notes, *["Each line is one run."] * (len(np.unique(runs)) > 1)])
    return ax


def _with_breaks(along: AnyArray, scores: Array) -> tuple[AnyArray, Array]:
    steps = np.diff(along)
    gaps = np.flatnonzero(steps > _BREAK * np.median(steps)) + 1 if len(along) > 60 else np.zeros(0, dtype=int)
    return np.insert(along, gaps, along[gaps - 1]), np.insert(scores, gaps, np.nan)


def _map(ax: Axes | None, positions: Array, scores: Array, title: str, notes: list[str]) -> Axes:
    ax, reach = style.axes(ax, (7.0, 5.6)), float(np.abs(scores).max())
    # Seen from above, the highest points lie on top.
    order = np.argsort(positions[:, 2], kind="stable") if positions.shape[1] == 3 else np.arange(len(scores))
    looks: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "edgecolors": style.GREY, "gid": "points"}
    size = float(np.clip(14_000 / len(scores), 4, 160))
    points = ax.scatter(
        positions[order, 0], positions[order, 1], s=size, c=scores[order], linewidths=0.3 * (size > 20), **looks
    )
    ax.figure.colorbar(points, ax=ax).set_label(title, **style.VERBATIM)
    ax.set_aspect("equal", adjustable="box")
    ax.margins(0.07)
    style.name_axes(ax, "First coordinate", "Second coordinate")
    style.caption(ax, [*notes, *["Seen along the third coordinate."] * (positions.shape[1] == 3)])
    return ax
