"""Confidence ellipses, hulls and clouds of replicates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Ellipse, Patch, Polygon

from gcano import _core
from gcano._plots import choices
from gcano._plots.layers import Layer
from gcano._types import AnyArray, Array

_SHAPES = ("auto", "ellipse", "hull", "cloud", None)
_MOST_FILLED = 16


class Region(NamedTuple):
    """How uncertainty is drawn."""

    shape: str | None
    level: float
    # What the caption says of the replicates.
    notes: Sequence[str] = ()

    @classmethod
    def checked(cls, shape: Any, level: Any, notes: Sequence[str]) -> Region:
        if not (shape is None or isinstance(shape, str)) or shape not in _SHAPES:
            raise ValueError(f"region must be one of {list(_SHAPES)}, but is {shape!r}")
        return cls(shape, choices.level(level), notes)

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
            pairs = zip(layer.points[points].tolist(), np.nan_to_num(covariances).tolist(), strict=True)
            ellipses = [_core.Ellipse(centre, covariance, region.level) for centre, covariance in pairs]
            patches = [ellipse_patch(one, layer.stretch if layer.are_correlations else None) for one in ellipses]
            is_cut |= any(isinstance(patch, Polygon) for patch in patches)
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
            patches = [Polygon(_core.inner_hull(cloud, region.level)) for cloud in clouds]
        for point, patch in zip(points, patches, strict=True):
            patch.set(**_looks(layer.style(point).colour, crowd))
            ax.add_patch(patch)
    what = {
        "ellipse": f"{region.percent} confidence ellipses",
        "hull": f"Hulls of the inner {region.percent} of the replicates",
        "cloud": "Each dot is a replicate",
    }[region.shape]
    total = sum(len(layer.members) for layer, *_ in chosen)
    what += f", for {crowd:,} leading points of {total:,}" * (crowd < total)
    return [what + ", cut at correlation 1" * is_cut + ".", *region.notes]


def _looks(colour: str, crowd: int) -> dict[str, Any]:
    """Many regions are not filled, because their overlaps would hide the points."""
    fill, edge = (0.06, 0.45) if crowd <= _MOST_FILLED else (0.0, 0.35)
    looks = {"facecolor": to_rgba(colour, fill), "edgecolor": to_rgba(colour, edge)}
    return {**looks, "linewidth": 0.8, "zorder": 1, "gid": "region"}


def ellipse_patch(ellipse: _core.Ellipse, radius: float | None = None) -> Patch:
    """All of it, or the part within ``radius`` of the origin."""
    if radius is not None and (outline := ellipse.cut_at_circle(radius)):
        return Polygon(outline)
    centre, length, width, angle = ellipse.shape()
    return Ellipse(centre, length, width, angle=angle)


def _draw_cloud(ax: Axes, replicates: Array, colour: str) -> None:
    alpha = float(np.clip(6 / np.sqrt(max(len(replicates), 1)), 0.1, 0.6))
    x, y = replicates.T
    ax.scatter(x, y, s=8, color=colour, alpha=alpha, linewidths=0, zorder=1, rasterized=True, gid="cloud")
