"""Confidence ellipses, hulls and clouds of replicates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Ellipse, Patch, Polygon

from gcano._plots import choices
from gcano._plots.layers import Layer
from gcano._types import AnyArray, Array

_SHAPES = ("auto", "ellipse", "hull", "cloud", None)
_MOST_FILLED = 16
_OUTLINE_ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)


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


def draw(ax: Axes, layers: list[Layer], labelled: list[AnyArray], components: list[int], region: Region) -> list[str]:
    """Returns what the caption says of the regions."""
    chosen = [
        (layer, layer.estimate, layer.featured(named))
        for layer, named in zip(layers, labelled, strict=True)
        if layer.estimate is not None
    ]
    if region.shape is None or not chosen:
        return []
    crowd, is_cut = sum(len(points) for *_, points in chosen), False
    for layer, estimate, points in chosen:
        patches: list[Patch]
        if region.shape == "ellipse":
            covariances = estimate.covariance[points][:, components][:, :, components]
            covariances = covariances * np.outer(layer.factors, layer.factors)
            pairs = zip(layer.points[points], np.nan_to_num(covariances), strict=True)
            patches = [ellipse(centre, covariance, region.level) for centre, covariance in pairs]
        else:
            replicates = estimate._replicates_of(points.tolist())[:, :, components]
            # A replicate that lacks a rare level has no place for it.
            clouds = [
                own[np.isfinite(own).all(axis=1)] for own in layer.from_estimate(replicates, points).swapaxes(0, 1)
            ]
            if region.shape == "cloud":
                for point, cloud in zip(points, clouds, strict=True):
                    _draw_cloud(ax, cloud, layer.style(point).colour)
                continue
            patches = [_hull(cloud, region.level) for cloud in clouds]
        for point, whole in zip(points, patches, strict=True):
            patch = whole
            if layer.are_correlations and isinstance(whole, Ellipse):
                patch = _within_circle(whole, layer.stretch)
                is_cut |= patch is not whole
            patch.set(**_looks(layer.style(point).colour, crowd))
            ax.add_patch(patch)
    what = {
        "ellipse": f"{region.percent} confidence ellipses",
        "hull": f"Hulls of the inner {region.percent} of the replicates",
        "cloud": "Each dot is a replicate",
    }[region.shape]
    total = sum(len(layer.members) for layer, *_ in chosen)
    what += f", for {crowd:,} leading points of {total:,}" * (crowd < total)
    return [what + ", cut at correlation 1" * is_cut + "."]


def _looks(colour: str, crowd: int) -> dict[str, Any]:
    """Many regions are not filled, because their overlaps would hide the points."""
    fill, edge = (0.06, 0.45) if crowd <= _MOST_FILLED else (0.0, 0.35)
    looks = {"facecolor": to_rgba(colour, fill), "edgecolor": to_rgba(colour, edge)}
    return {**looks, "linewidth": 0.8, "zorder": 1, "gid": "region"}


def ellipse(centre: Array, covariance: Array, level: float) -> Ellipse:
    """Holds the share ``level`` of a normal distribution."""
    variances, directions = np.linalg.eigh(covariance)
    # The quantile of chi-squared with two degrees of freedom.
    quantile = -2 * np.log1p(-level)
    minor, major = 2 * np.sqrt(quantile * np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
    return Ellipse((centre[0], centre[1]), major, minor, angle=angle)


def _within_circle(whole: Ellipse, radius: float) -> Patch:
    """The part of an ellipse inside a circle about 0. No true value lies outside, so it covers as often."""
    centre = np.array(whole.center)
    # Under a ridge the components may correlate a little, and a loading lie just outside.
    room = max(radius**2 - float(centre @ centre), 0.0)
    circle = np.column_stack([np.cos(_OUTLINE_ANGLES), np.sin(_OUTLINE_ANGLES)])
    rays = whole.get_patch_transform().transform(circle) - centre
    # Each ray from the centre leaves the circle at the positive root of a quadratic.
    squares, outward = np.maximum((rays**2).sum(axis=1), np.finfo(float).eps), rays @ centre
    exits = (np.sqrt(outward**2 + squares * room) - outward) / squares
    return whole if (exits >= 1).all() else Polygon(centre + rays * np.minimum(exits, 1)[:, None])


def _hull(replicates: Array, level: float) -> Polygon:
    """Encloses the share ``level`` of the replicates that lie nearest their mean, by Mahalanobis distance."""
    if not len(replicates):
        return Polygon(replicates)
    centred = replicates - replicates.mean(axis=0)
    distances = (centred @ np.linalg.pinv(centred.T @ centred) * centred).sum(axis=1)
    inner = np.argsort(distances)[: int(np.ceil(level * len(replicates)))]
    return Polygon(convex_hull(replicates[inner]))


def _draw_cloud(ax: Axes, replicates: Array, colour: str) -> None:
    alpha = float(np.clip(6 / np.sqrt(max(len(replicates), 1)), 0.1, 0.6))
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
