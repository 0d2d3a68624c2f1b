"""Places labels so that none covers another."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation, Text
from matplotlib.transforms import IdentityTransform

from gcano._plots.style import GREY, VERBATIM, shortened, text_colour
from gcano._types import Array

# Where a label may go: gaps from its point, in typographic points, times directions.
_GAPS = np.repeat([5.0, 9.0, 16.0, 25.0, 36.0, 50.0], 16)
_ANGLES = np.tile(np.arange(16) * np.pi / 8, 6)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_LEADER_FROM = 9.0
# Wider than high, so that neighbours do not read as one name.
_PADDING = np.array([2.0, 1.0])
_MOST_OBSTACLES = 1500


class Labels(Artist):
    """Arranges the labels of one Axes just before they are drawn.

    Only then are its size and limits known: a layout engine, a shared axis or a zoom changes them.
    A label that finds no room is hidden and counted in a corner, and earlier labels choose first.
    """

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax = ax
        self._texts: list[Annotation] = []
        self._obstacles = np.empty((0, 2))
        self._captions: list[Annotation] = []
        self._leaders = LineCollection([], colors=GREY, linewidths=0.5, transform=IdentityTransform())
        self._shortfall = Text(
            0.995, 0.005, ha="right", va="bottom", fontsize="x-small", color=text_colour(GREY), transform=ax.transAxes
        )
        self._arranged_for: tuple[Any, ...] = ()
        self.set_zorder(2.5)
        self.set_in_layout(False)

    @classmethod
    def of(cls, ax: Axes) -> Labels:
        """Plots on the same Axes share one, so that their labels avoid each other."""
        for artist in ax.artists:
            if isinstance(artist, cls):
                return artist
        labels = cls(ax)
        ax.add_artist(labels)
        return labels

    def get_children(self) -> list[Artist]:
        return [self._shortfall]

    def avoid(self, points: Array) -> None:
        self._obstacles = np.vstack([self._obstacles, points[:: len(points) // _MOST_OBSTACLES + 1]])

    def keep_clear(self, caption: Annotation | None) -> None:
        self._captions += [caption] if caption else []

    def add(self, point: Array, name: str, colour: str) -> None:
        text = self._ax.annotate(
            shortened(name),
            (float(point[0]), float(point[1])),
            (0, 8),
            textcoords="offset points",
            annotation_clip=False,
            ha="center",
            va="center",
            fontsize="small",
            color=text_colour(colour),
            # Lines that cross a name would make it hard to read.
            bbox={"facecolor": self._ax.get_facecolor(), "alpha": 0.65, "linewidth": 0, "pad": 0},
            zorder=5,
            in_layout=False,
            gid="label",
            **VERBATIM,
        )
        self._texts.append(text)

    def draw(self, renderer: RendererBase) -> None:
        ax = self._ax
        texts = [text for text in self._texts if text.axes is not None]
        looks = [(text.get_text(), text.get_fontsize()) for text in texts]
        state = (ax.bbox.bounds, ax.viewLim.bounds, renderer.points_to_pixels(1.0), looks)
        self._shortfall.set_figure(ax.figure)
        if state != self._arranged_for:
            self._shortfall.set_text("")
            if self._arrange(texts, renderer):
                # The count needs room too, so arrange again around the longest that it can be.
                self._shortfall.set_text(f"Labels without room: {len(texts):,}")
                hidden = self._arrange(texts, renderer)
                self._shortfall.set_text(f"Labels without room: {hidden:,}" if hidden else "")
            self._arranged_for = state
        self._leaders.set_figure(ax.figure)
        self._leaders.draw(renderer)
        self._shortfall.draw(renderer)

    def _arrange(self, texts: list[Annotation], renderer: RendererBase) -> int:
        """Returns how many labels of points in view found no room."""
        ax, unit = self._ax, float(np.asarray(renderer.points_to_pixels(1.0)))
        obstacles, origin = ax.transData.transform(self._obstacles), ax.transData.transform((0, 0))
        frame = ax.bbox.get_points()
        fixed: list[Artist] = [one for one in (ax.get_legend(), *self._captions) if one and one.axes]
        fixed += [self._shortfall] * bool(self._shortfall.get_text())
        # Boxes are (lower left, upper right), in pixels.
        taken = np.array([one.get_window_extent(renderer).get_points() for one in fixed]).reshape(-1, 2, 2)
        leaders, hidden = [], 0
        for text in texts:
            anchor = ax.transData.transform(text.xy)
            text.set_visible(bool(ax.bbox.contains(*anchor)))
            if not text.get_visible():
                continue
            half = np.array(text.get_window_extent(renderer).size) / 2 + _PADDING * unit
            ends = anchor + _DIRECTIONS * _GAPS[:, None] * unit
            centres = ends + np.clip(2 * _DIRECTIONS, -1, 1) * half
            low, high = centres - half, centres + half
            is_free = ((low >= frame[0]) & (high <= frame[1])).all(axis=1) & (
                _count_touched(low, high, taken[:, 0], taken[:, 1]) == 0
            )
            if not is_free.any():
                text.set_visible(False)
                hidden += 1
                continue
            covered = _count_touched(low, high, obstacles - 2 * unit, obstacles + 2 * unit)
            outward = _DIRECTIONS @ (anchor - origin) / max(float(np.hypot(*(anchor - origin))), 1.0)
            cost = _GAPS + 14 * np.log2(1 + covered) - 2 * outward
            best = int(np.argmin(np.where(is_free, cost, np.inf)))
            text.xyann = tuple((centres[best] - anchor) / unit)
            taken = np.concatenate([taken, [[low[best], high[best]]]])
            if _GAPS[best] >= _LEADER_FROM:
                leaders.append([anchor, ends[best]])
                obstacles = np.vstack([obstacles, np.linspace(anchor, ends[best], 5)])
        self._leaders.set_segments(leaders)
        return hidden


def _count_touched(low: Array, high: Array, other_low: Array, other_high: Array) -> Array:
    """For each box, how many of the others it meets."""
    meets = [(low[:, [j]] < other_high[:, j]) & (high[:, [j]] > other_low[:, j]) for j in (0, 1)]
    return np.asarray((meets[0] & meets[1]).sum(axis=1))
