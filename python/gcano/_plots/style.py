"""Colours, new figures, and text that is shown as it is written."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.text import Annotation

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# For the sets, where the rows' groups have taken the colours above.
DARK_COLOURS = ("#762A83", "#6B6B00", "#1A1A1A", "#9E0142", "#00585E", "#7F3B08", "#14246E")
# Their number shares no factor with that of the colours, so pairs do not repeat.
MARKERS = ("o", "s", "^", "D", "v", "<")
DASHES = ("-", "--", ":")
MOST_STYLES = len(COLOURS) * len(DASHES)
INK, GREY, FAINT = "#222222", "#777777", "#D0D0D0"
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 40
_LONGEST_FULL_SIZE_TITLE = 45
_CAPTION_WIDTH = 84


class Style(NamedTuple):
    colour: str
    marker: str = "o"
    dash: str = "-"


def nth_style(position: int, colours: Sequence[str] = COLOURS) -> Style:
    dash = DASHES[position // len(colours) % len(DASHES)]
    return Style(colours[position % len(colours)], MARKERS[position % len(MARKERS)], dash)


def text_colour(colour: str) -> str:
    """Darker than the marker, because thin letters look paler."""
    if colour in DARK_COLOURS:
        return colour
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
    size: dict[str, Any] = {"fontsize": "small"} if max(len(x), len(y)) > _LONGEST_FULL_SIZE_TITLE else {}
    ax.set_xlabel(x, **size, **VERBATIM)
    ax.set_ylabel(y, **size, **VERBATIM)


def name_ticks(ax: Axes, which: str, names: Sequence[str], **looks: Any) -> None:
    # Shared axes show the same names, but through Text objects of their own.
    for sibling in getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax):
        axis = getattr(sibling, f"{which}axis")
        axis.set_ticks(range(len(names)), [shortened(name) for name in names], **looks)
        for tick in axis.get_major_ticks():
            tick.label1.update(VERBATIM)
            tick.label2.update(VERBATIM)


def makes_room(ax: Axes) -> bool:
    """Whether the figure's layout shrinks the Axes for what lies outside them."""
    return ax.figure.figure.get_layout_engine() is not None


def caption(ax: Axes, sentences: Sequence[str]) -> Annotation | None:
    """Small print under the x axis or, if that might be cut off, just above it."""
    if not sentences:
        return None
    place: dict[str, Any]
    if makes_room(ax):
        place = {"xytext": (0, -5), "xycoords": ax.xaxis.label, "va": "top", "fontsize": "small"}
    else:
        place = {"xytext": (0, 3), "xycoords": "axes fraction", "va": "bottom", "fontsize": "x-small"}
    # Sentences share a line where they fit, and are broken only if one alone is too long.
    lines: list[str] = []
    for sentence in dict.fromkeys(sentences):
        if lines and len(lines[-1]) + len(sentence) < _CAPTION_WIDTH:
            lines[-1] += f" {sentence}"
        else:
            lines += textwrap.wrap(sentence, _CAPTION_WIDTH)
    place |= {"textcoords": "offset points", "ha": "center", "color": text_colour(GREY), "gid": "caption"}
    return ax.annotate("\n".join(lines), (0.5, 0), **place, **VERBATIM)
