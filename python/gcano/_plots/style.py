"""Colours, new figures, and text that is shown as it is written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from gcano._options import Array

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Their number shares no factor with that of the colours, so pairs do not repeat.
MARKERS = ("o", "s", "^", "D", "v", "<")
DASHES = ("-", "--", ":")
MOST_STYLES = len(COLOURS) * len(DASHES)
INK, GREY, FAINT = "#222222", "#777777", "#D0D0D0"
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 40


class Style(NamedTuple):
    colour: str
    marker: str = "o"
    dash: str = "-"


def nth_style(position: int) -> Style:
    dash = DASHES[position // len(COLOURS) % len(DASHES)]
    return Style(COLOURS[position % len(COLOURS)], MARKERS[position % len(MARKERS)], dash)


def text_colour(colour: str) -> str:
    """Darker than the marker, because thin letters look paler."""
    return "#" + "".join(f"{int(int(colour[start : start + 2], 16) * 0.68):02X}" for start in (1, 3, 5))


def shortened(name: str) -> str:
    """Keeps both ends, because long names often differ only at one."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """The caller's Axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="compressed").add_subplot()
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)
    return ax


def name_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, **VERBATIM)
    ax.set_ylabel(y, **VERBATIM)


def name_ticks(ax: Axes, which: str, names: Sequence[str], **looks: Any) -> None:
    # Shared axes show the same names, but through Text objects of their own.
    for sibling in getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax):
        axis = getattr(sibling, f"{which}axis")
        axis.set_ticks(range(len(names)), [shortened(name) for name in names], **looks)
        for tick in axis.get_major_ticks():
            tick.label1.update(VERBATIM)
            tick.label2.update(VERBATIM)


def _makes_room(ax: Axes) -> bool:
    """Whether the figure's layout shrinks the Axes for what lies outside them."""
    return ax.figure.figure.get_layout_engine() is not None


def caption(ax: Axes, sentences: Sequence[str]) -> Annotation | None:
    """Small print under the x axis or, if that might be cut off, just above it."""
    if not sentences:
        return None
    place: dict[str, Any]
    if _makes_room(ax):
        place = {"xytext": (0, -5), "xycoords": ax.xaxis.label, "va": "top", "fontsize": "small"}
    else:
        place = {"xytext": (0, 3), "xycoords": "axes fraction", "va": "bottom", "fontsize": "x-small"}
    text = "\n".join(sentences)
    return ax.annotate(text, (0.5, 0), textcoords="offset points", ha="center", color=GREY, **place, **VERBATIM)


def key(style: Style, *, line: bool = False) -> Line2D:
    """What stands for a style in a legend."""
    looks: dict[str, Any] = {"linestyle": style.dash} if line else {"linestyle": "none", "marker": style.marker}
    return Line2D([], [], color=style.colour, markersize=5, **looks)


def legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]], title: str | None = None, avoid: Array | None = None
) -> None:
    """Beside the Axes if the figure's layout will make room, and else inside, away from the points ``avoid``."""
    if not entries:
        return
    place: dict[str, Any]
    if _makes_room(ax):
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "borderaxespad": 0}
    else:
        place = {"loc": "best" if avoid is None else _emptiest_corner(avoid), "edgecolor": FAINT}
    # Matplotlib drops a label that starts with an underscore, so the names go in afterwards.
    box = ax.legend(
        [handle for handle, _ in entries], ["-"] * len(entries), fontsize="small", alignment="left", **place
    )
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.update({"text": shortened(name), **VERBATIM})
    if title:
        box.set_title(title)
        box.get_title().update({"fontsize": "small", **VERBATIM})


def _emptiest_corner(points: Array) -> str:
    counts = np.histogram2d(points[:, 0], points[:, 1], bins=3)[0]
    corners = {"upper right": (2, 2), "upper left": (0, 2), "lower right": (2, 0), "lower left": (0, 0)}
    return min(corners, key=lambda name: counts[corners[name]])
