"""Confidence ellipses, hulls and clouds of replicates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Ellipse, Polygon

from gcano._options import Array
from gcano._plots import choices

_SHAPES = ("auto", "ellipse", "hull", "cloud", None)


class Region(NamedTuple):
    """How uncertainty is drawn."""

    shape: str | None
    level: float

    @classmethod
    def checked(cls, shape: Any, level: Any) -> Region:
        if not (shape is None or isinstance(shape, str)) or shape not in _SHAPES:
            raise ValueError(f"region must be one of {list(_SHAPES)}, but is {shape!r}")
        return cls(shape, choices.level(level))

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}%"


NO_REGION = Region(None, 0.95)


def _looks(colour: str, crowd: int) -> dict[str, Any]:
    """Fainter when there are many, so that overlaps stay light."""
    fill, edge = (0.06, 0.45) if crowd <= 16 else (0.035, 0.35)
    return {"facecolor": to_rgba(colour, fill), "edgecolor": to_rgba(colour, edge), "linewidth": 0.8, "zorder": 1}


def draw_ellipse(ax: Axes, centre: Array, covariance: Array, level: float, colour: str, crowd: int) -> None:
    variances, directions = np.linalg.eigh(covariance)
    # The quantile of chi-squared with two degrees of freedom.
    quantile = -2 * np.log1p(-level)
    minor, major = 2 * np.sqrt(quantile * np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
    ax.add_patch(Ellipse((centre[0], centre[1]), major, minor, angle=angle, **_looks(colour, crowd)))


def draw_hull(ax: Axes, replicates: Array, level: float, colour: str, crowd: int) -> None:
    """Encloses the share ``level`` of the replicates that lie nearest their mean, by Mahalanobis distance."""
    centred = replicates - replicates.mean(axis=0)
    distances = (centred @ np.linalg.pinv(centred.T @ centred) * centred).sum(axis=1)
    inner = np.argsort(distances)[: int(np.ceil(level * len(replicates)))]
    ax.add_patch(Polygon(convex_hull(replicates[inner]), **_looks(colour, crowd)))


def draw_cloud(ax: Axes, replicates: Array, colour: str) -> None:
    alpha = float(np.clip(6 / np.sqrt(len(replicates)), 0.1, 0.6))
    x, y = replicates.T
    ax.scatter(x, y, s=8, color=colour, alpha=alpha, linewidths=0, zorder=1, rasterized=True, gid="cloud")


def convex_hull(points: Array) -> Array:
    """The corners, anticlockwise, by Andrew's monotone chain."""
    ordered = np.unique(points, axis=0).tolist()

    def side(run: list[list[float]]) -> list[list[float]]:
        chain: list[list[float]] = []
        for x, y in run:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append([x, y])
        return chain[:-1]

    return np.array(side(ordered) + side(ordered[::-1]) or ordered)
