"""Legends, in sections that each have a title."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea

from gcano._plots.layers import Layer
from gcano._plots.style import FAINT, VERBATIM, Style, makes_room, shortened
from gcano._types import Array

Entry = tuple[Artist, str]
Sections = dict[str, list[Entry]]

_TITLE_LOOKS: dict[str, Any] = {"fontsize": "small", "fontweight": "bold", **VERBATIM}


def key(style: Style, *, line: bool = False) -> Line2D:
    """What stands for a style in a legend."""
    looks: dict[str, Any] = {"linestyle": style.dash} if line else {"linestyle": "none", "marker": style.marker}
    return Line2D([], [], color=style.colour, markersize=5, **looks)


def of_layers(layers: Sequence[Layer], n_labelled: Sequence[int]) -> Sections:
    """An entry for each group that is drawn, unless the labels tell it or there is nothing to tell apart."""
    sections: dict[str, dict[Any, Entry]] = {}
    for layer, count in zip(layers, n_labelled, strict=True):
        if not (layer.names_tell_groups and count >= len(layer.members)):
            for code in np.flatnonzero(np.bincount(layer.codes[layer.members])).tolist():
                group = layer.groups[code]
                entry = key(group.style, line=layer.as_arrows), group.name
                sections.setdefault(layer.title, {}).setdefault(group, entry)
    if len(layers) == len(layers[0].groups) == 1 and layers[0].groups[0].name == layers[0].noun:
        return {}
    return {title: list(entries.values()) for title, entries in sections.items()}


def draw(ax: Axes, sections: Mapping[str, Sequence[Entry]], avoid: Array | None = None, loc: str | None = None) -> None:
    """Beside the Axes if the figure's layout will make room, and else inside, away from the points ``avoid``."""
    # Axes have one legend, with one title, so the later titles are entries without a key.
    lines = [line for title, entries in sections.items() if entries for line in [(None, title), *entries]]
    if not lines:
        return
    (_, first_title), *lines = lines
    place: dict[str, Any]
    if loc is None and makes_room(ax):
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "borderaxespad": 0}
    else:
        place = {"loc": loc or ("best" if avoid is None else _emptiest_corner(avoid)), "edgecolor": FAINT}
    handles = [Line2D([], [], linestyle="none") if handle is None else handle for handle, _ in lines]
    # Matplotlib drops a label that starts with an underscore, so the names go in afterwards.
    box = ax.legend(handles, ["-"] * len(lines), fontsize="small", alignment="left", **place)
    box.set_title(shortened(first_title))
    box.get_title().update(_TITLE_LOOKS)
    for text, area, (handle, name) in zip(box.get_texts(), box.findobj(DrawingArea), lines, strict=True):
        text.update({"text": shortened(name), **(_TITLE_LOOKS if handle is None else VERBATIM)})
        area.set_visible(handle is not None)


def _emptiest_corner(points: Array) -> str:
    counts = np.histogram2d(points[:, 0], points[:, 1], bins=3)[0]
    corners = {"upper right": (2, 2), "upper left": (0, 2), "lower right": (2, 0), "lower left": (0, 0)}
    return min(corners, key=lambda name: counts[corners[name]])
