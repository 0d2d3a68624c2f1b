"""Draws layers on two components, at equal scales."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from gcano._options import AnyArray
from gcano._plots import regions, style
from gcano._plots.labels import Labels
from gcano._plots.layers import FEW, Layer
from gcano._plots.regions import Region

# The shorter side of a map is at least this share of the longer, to leave room for labels.
_LEAST_PROPORTION = 0.6
_REGIONS_AMONG_MANY = 20
_MOST_JOINED_NAMES = 3
# Among more points than this, those without a label fade, so that the labelled ones can be found.
_MOST_UNFADED = 200


def draw_plane(
    ax: Axes | None,
    layers: list[Layer],
    components: list[int],
    titles: list[str],
    labels: Any,
    region: Region,
    notes: list[str],
) -> Axes:
    labelled = [layer.labelled(labels) for layer in layers]
    entries = legend_entries(layers, [len(points) for points in labelled])
    ax = style.axes(ax, (7.6 if entries else 6.4, 6.0))
    placer, notes, everything = Labels.of(ax), list(notes), []
    for layer, named in zip(layers, labelled, strict=True):
        drawn = np.union1d(layer.drawn(), named)
        if len(drawn) < len(layer.members):
            notes.append(f"A sample of {len(drawn):,} of the {len(layer.members):,} {layer.noun}.")
        everything.append(layer.points[drawn])
        placer.avoid(layer.points[drawn])
        if layer.as_arrows:
            arrows = drawn if len(drawn) <= FEW else named[:FEW]
            _draw_arrows(ax, layer, arrows, placer)
            _draw_points(ax, layer, np.setdiff1d(drawn, arrows), prominence=0.3)
        elif len(drawn) > _MOST_UNFADED and len(named):
            _draw_points(ax, layer, np.setdiff1d(drawn, named), prominence=0.8 if layer.noun == "rows" else 0.4)
            _draw_points(ax, layer, named)
        else:
            _draw_points(ax, layer, drawn)
    notes += _draw_regions(ax, layers, labelled, components, region)
    # Later layers are the smaller ones, whose names matter more.
    for layer, named in zip(layers[::-1], labelled[::-1], strict=True):
        _add_labels(layer, named, placer)
    _frame(ax)
    style.name_axes(ax, *titles)
    style.legend(ax, entries, avoid=np.vstack(everything))
    placer.keep_clear(style.caption(ax, notes))
    return ax


def legend_entries(layers: list[Layer], n_labelled: list[int]) -> list[tuple[Artist, str]]:
    entries: dict[tuple[str, str], Artist] = {}
    for layer, count in zip(layers, n_labelled, strict=True):
        if not (layer.names_tell_groups and count >= len(layer.members)):
            for code in np.flatnonzero(np.bincount(layer.codes[layer.members])).tolist():
                name, looks = layer.groups[code]
                entries.setdefault((name, looks.colour), style.key(looks, line=layer.as_arrows))
    return [(handle, name) for (name, _), handle in entries.items()] if len(entries) > 1 else []


def _draw_points(ax: Axes, layer: Layer, points: AnyArray, prominence: float = 1.0) -> None:
    crowd = max(len(points), 1)
    size = float(np.clip(260 / np.sqrt(crowd), 3, 44)) * prominence**0.5
    alpha = float(np.clip(12 / crowd**0.38, 0.25, 1)) * prominence
    codes = layer.codes[points]
    sizes = np.bincount(codes)
    # Small groups go on top.
    for code in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        looks = layer.groups[code].style
        x, y = layer.points[points[codes == code]].T
        ax.scatter(
            x,
            y,
            s=size,
            color=looks.colour,
            marker=looks.marker,
            alpha=alpha,
            edgecolors="white",
            linewidths=0.5 if crowd <= 300 else 0,
            zorder=3 if crowd <= FEW else 2,
            rasterized=crowd > 2000,
            gid="points",
        )


def _draw_arrows(ax: Axes, layer: Layer, points: AnyArray, placer: Labels) -> None:
    for point in points:
        tip, looks = layer.points[point], layer.style(point)
        arrow = FancyArrowPatch(
            (0, 0),
            (tip[0], tip[1]),
            arrowstyle="-|>",
            mutation_scale=9,
            shrinkA=0,
            shrinkB=0,
            color=looks.colour,
            linestyle=looks.dash,
            linewidth=0.9,
            zorder=2.8,
        )
        # As a patch it would count its head, whose size is not in the data's units, toward the limits.
        ax.add_artist(arrow)
        arrow.set_in_layout(False)
        placer.avoid(np.linspace(0.2 * tip, tip, 12))
    ax.update_datalim(layer.points[points])


def _draw_regions(
    ax: Axes, layers: list[Layer], labelled: list[AnyArray], components: list[int], region: Region
) -> list[str]:
    """Returns what the caption says of them."""
    chosen = [
        (layer, layer.estimate, layer.members if len(layer.members) <= FEW else named if len(named) else None)
        for layer, named in zip(layers, labelled, strict=True)
        if layer.estimate is not None
    ]
    if region.shape is None or not chosen:
        return []
    crowd = sum(_REGIONS_AMONG_MANY if points is None else len(points) for *_, points in chosen)
    for layer, estimate, given in chosen:
        points = layer.leading(_REGIONS_AMONG_MANY) if given is None else given
        if region.shape == "ellipse":
            for point in points:
                covariance = estimate.covariance[point][np.ix_(components, components)] * np.outer(
                    layer.factors, layer.factors
                )
                colour = layer.style(point).colour
                regions.draw_ellipse(ax, layer.points[point], covariance, region.level, colour, crowd)
            continue
        replicates = estimate._replicates_of(points.tolist())[:, :, components] * layer.factors
        for point, own in zip(points, replicates.swapaxes(0, 1), strict=True):
            if region.shape == "hull":
                regions.draw_hull(ax, own, region.level, layer.style(point).colour, crowd)
            else:
                regions.draw_cloud(ax, own, layer.style(point).colour)
    what = {
        "ellipse": f"{region.percent} confidence ellipses",
        "hull": f"Hulls of the inner {region.percent} of the replicates",
        "cloud": "Each dot is a replicate",
    }[region.shape]
    total = sum(len(layer.members) for layer, *_ in chosen)
    return [f"{what}." if crowd == total else f"{what}, for {crowd:,} leading points of {total:,}."]


def _add_labels(layer: Layer, points: AnyArray, placer: Labels) -> None:
    """Points of one group that coincide, such as cases with the same answers, share a label."""
    grain = layer.reach() * 1e-9 or 1.0
    together: dict[tuple[float, ...], list[int]] = {}
    for point in points.tolist():
        together.setdefault((layer.codes[point], *np.round(layer.points[point] / grain)), []).append(point)
    for same in together.values():
        names = ", ".join(layer.name(point) for point in sorted(same)[:_MOST_JOINED_NAMES])
        more = len(same) - _MOST_JOINED_NAMES
        placer.add(layer.points[same[0]], f"{names} +{more}" if more > 0 else names, layer.style(same[0]).colour)


def _frame(ax: Axes) -> None:
    """Leaves the limits to autoscaling, so that shared axes hold the points of all."""
    ax.update_datalim([(0, 0)])
    corners = ax.dataLim.get_points()
    sides = corners[1] - corners[0]
    half = np.maximum(sides, _LEAST_PROPORTION * sides.max()) / 2
    ax.update_datalim([corners.mean(axis=0) - half, corners.mean(axis=0) + half])
    for draw_axis in (ax.axhline, ax.axvline):
        draw_axis(0, color=style.FAINT, linewidth=0.8, zorder=0.5)
    ax.margins(0.08)
    ax.set_aspect("equal", adjustable="box")
    ax.autoscale_view()
