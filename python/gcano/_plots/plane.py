"""Draws layers on two axes, which for components have equal scales."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import FancyArrowPatch

from gcano._plots import groups, legends, regions, style
from gcano._plots.labels import Labels
from gcano._plots.layers import FEW, Layer
from gcano._plots.regions import Region
from gcano._types import AnyArray

# The shorter side of a map is at least this share of the longer, to leave room for labels.
_LEAST_PROPORTION = 0.6
_MOST_JOINED_NAMES = 3
# Beyond this many labels in all, cases go without.
_MOST_LABELS = 50
_TIP = style.Style("#B4B4B4", "x")


def draw_plane(
    ax: Axes | None,
    layers: list[Layer],
    components: list[int],
    titles: list[str],
    labels: Any,
    region: Region,
    notes: list[str],
    *,
    is_free: bool = False,
) -> Axes:
    """Axes whose units differ are ``is_free`` to have a scale each."""
    labelled = _labelled(layers, labels)
    sections = legends.of_layers(layers, [len(points) for points in labelled])
    ax = style.axes(ax, (8.2 if sections else 6.6, 6.4))
    placer, notes, everything = Labels.of(ax), list(notes), []
    for layer, named in zip(layers, labelled, strict=True):
        drawn = np.union1d(layer.drawn(), named)
        if len(drawn) < len(layer.members):
            notes.append(f"A sample of {len(drawn):,} of the {len(layer.members):,} {layer.noun}.")
        everything.append(layer.points[drawn])
        if layer.as_arrows:
            arrows = layer.featured(named)[:FEW]
            _draw_arrows(ax, layer, arrows, placer)
            if len(tips := np.setdiff1d(drawn, arrows)):
                x, y = layer.points[tips].T
                ax.scatter(x, y, 9, _TIP.colour, marker=_TIP.marker, linewidths=0.6, zorder=1.5, gid="tips")
                sections.setdefault(layer.title, []).append((legends.key(_TIP), "tips of the others"))
        else:
            placer.avoid(layer.points[drawn])
            _draw_points(ax, layer, drawn, named)
            _draw_paths(ax, layer)
        notes += groups.draw_ellipses(ax, layer)
    notes += regions.draw(ax, layers, labelled, components, region)
    if labels is None or labels:
        notes += [
            _unlabelled(layer, len(named)) for layer, named in zip(layers, labelled, strict=True) if layer.takes_labels
        ]
    # Later layers are the smaller ones, whose names matter more. But what shaped the map goes before its guests.
    for layer, named in sorted(zip(layers[::-1], labelled[::-1], strict=True), key=_waits):
        _add_labels(layer, named, placer)
    _frame(ax, is_free)
    style.name_axes(ax, *titles)
    legends.draw(ax, sections, avoid=np.vstack(everything))
    placer.keep_clear(style.caption(ax, [note for note in notes if note]))
    return ax


def _waits(pair: tuple[Layer, AnyArray]) -> tuple[bool, bool]:
    return pair[0].are_cases, pair[0].is_supplementary


def _labelled(layers: list[Layer], labels: Any) -> list[AnyArray]:
    labelled = [layer.labelled(labels if layer.takes_labels else False) for layer in layers]
    if labels is None and len(layers) > 1 and layers[0].are_cases:
        is_crowded = len(layers[0].members) > FEW or sum(map(len, labelled)) > _MOST_LABELS
        labelled[0] = labelled[0][: 0 if is_crowded else None]
    return labelled


def _unlabelled(layer: Layer, n_labelled: int) -> str:
    """What the caption says of the points without a label, if there are any."""
    total = len(layer.members)
    if n_labelled == total:
        return ""
    if layer.tops is not None and n_labelled == np.isin(layer.tops, layer.members).sum() > 0:
        return "The top level of each has a label."
    if n_labelled == 0:
        return f"The {total:,} {layer.noun} have no labels."
    return f"Labels for the {n_labelled:,} leading {layer.noun} of {total:,}; {total - n_labelled:,} left out."


def _draw_points(ax: Axes, layer: Layer, points: AnyArray, named: AnyArray) -> None:
    """Labelled points stand out, so that each label's point can be found."""
    is_named = np.isin(points, named)
    crowd = max(len(points), 1)
    fading = 1.0 if layer.noun == "rows" or not len(named) else 0.6
    sizes = np.where(is_named, _marker_size(len(named)), _marker_size(crowd) * fading**0.5)
    alphas = np.where(is_named, _opacity(len(named)), _opacity(crowd) * fading)
    codes = layer.codes[points]
    counts = np.bincount(codes)
    # Small groups go on top.
    for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
        looks, own = layer.groups[code].style, codes == code
        x, y = layer.points[points[own]].T
        colours = to_rgba_array([looks.colour] * own.sum(), alphas[own])
        outlines: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.5 if crowd <= 300 else 0}
        if layer.are_hollow is not None:
            is_hollow = layer.are_hollow[points[own], None]
            outlines = {
                "edgecolors": np.where(is_hollow, colours, 1.0),
                "linewidths": np.where(is_hollow[:, 0], 0.9, outlines["linewidths"]),
            }
            colours = np.where(is_hollow, 1.0, colours)
        ax.scatter(
            x,
            y,
            s=sizes[own],
            color=colours,
            marker=looks.marker,
            **outlines,
            zorder=3 if crowd <= FEW else 2,
            rasterized=crowd > 2000,
            gid="points",
        )


def _draw_paths(ax: Axes, layer: Layer) -> None:
    paths = [own for path in layer.paths if len(own := path[np.isin(path, layer.members)]) > 1]
    if paths:
        colours = [layer.style(path[0]).colour for path in paths]
        lines = [layer.points[path] for path in paths]
        ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.9, alpha=0.6, zorder=1.2, gid="order"))


def _marker_size(crowd: int) -> float:
    return float(np.clip(260 / np.sqrt(max(crowd, 1)), 3, 44))


def _opacity(crowd: int) -> float:
    return float(np.clip(12 / max(crowd, 1) ** 0.38, 0.25, 1))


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


def _frame(ax: Axes, is_free: bool) -> None:
    """Leaves the limits to autoscaling, so that shared axes hold the points of all."""
    ax.update_datalim([(0, 0)])
    corners = ax.dataLim.get_points()
    sides = corners[1] - corners[0]
    half = np.maximum(sides, 0 if is_free else _LEAST_PROPORTION * sides.max()) / 2
    ax.update_datalim([corners.mean(axis=0) - half, corners.mean(axis=0) + half])
    for draw_axis in (ax.axhline, ax.axvline):
        draw_axis(0, color=style.FAINT, linewidth=0.8, zorder=0.5)
    ax.margins(0.08)
    ax.set_aspect("auto" if is_free else "equal", adjustable="box")
    ax.autoscale_view()
