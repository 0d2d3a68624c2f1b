"""The plots that show the sets apart."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gcano._fits.arguments import is_label, position_of
from gcano._fits.mfa import MFAFit
from gcano._fits.multiset import MultisetFit
from gcano._plots import choices, style
from gcano._plots.groups import grouped
from gcano._plots.layers import Group, Layer, row_layer, selected
from gcano._plots.placement import among, completed
from gcano._plots.plane import draw_plane
from gcano._plots.regions import NO_REGION
from gcano._plots.shares import axis_titles
from gcano._plots.style import GREY, INK, Style, nth_style

_MOST_STARS = 10
_MOST_MAPS, _MAPS_ACROSS = 12, 4


def _plane(fit: MultisetFit, components: Any) -> list[int]:
    shown = choices.components(components, fit.n_components)
    if len(shown) < 2:
        raise ValueError("this plot needs two components; fit with n_components=2 or more, and name two")
    return shown


def partial_points(
    fit: MFAFit, ax: Axes | None, *, components: Any = None, labels: Any = None, select: Any = None
) -> Axes:
    shown = _plane(fit, components)
    rows = completed(row_layer(fit, shown), fit, np.ones(len(fit.slices), dtype=bool))
    has = ~fit._lacks.T
    partial = np.where(has[:, :, None], fit.partial_coordinates[:, :, shown], rows.points)
    rows = replace(rows, importance=((partial - rows.points) ** 2).sum(axis=(0, 2)))
    stars = selected([rows], select)[0].members
    notes = ["A line joins a row to the place that one set alone gives it.", *rows.notes]
    if select is None and len(stars) > _MOST_STARS:
        stars = np.argsort(-rows.importance, kind="stable")[:_MOST_STARS]
        notes.append(f"Lines are drawn for the {_MOST_STARS} rows on which the sets differ most; select= picks others.")
    sets = [Group(str(key), nth_style(k)) for k, key in enumerate(fit.slices)]
    ends, codes = partial[:, stars].reshape(-1, 2), np.repeat(np.arange(len(sets)), len(stars))
    drawn = np.flatnonzero(has[:, stars].reshape(-1))
    layers = [
        replace(rows, members=np.setdiff1d(rows.members, stars), is_named=False).in_one_group(
            "other rows", Style(GREY)
        ),
        replace(rows, members=stars, is_named=True).in_one_group("rows", Style(INK)),
        Layer("partial points", ends, drawn, np.zeros(len(ends)), str, sets, codes, title="Set"),
    ]
    layers = [replace(layer, takes_labels=k == 1) for k, layer in enumerate(layers) if len(layer.members)]
    ax = draw_plane(ax, layers, shown, axis_titles(fit, shown), labels, NO_REGION, notes)
    lines = np.stack([np.tile(rows.points[stars], (len(sets), 1)), ends], axis=1)[drawn]
    colours = [sets[code].style.colour for code in codes[drawn]]
    ax.add_collection(LineCollection(list(lines), colors=colours, linewidths=0.8, zorder=1, gid="partial"))
    return ax


def sets(fit: MFAFit, ax: Axes | None, *, components: Any = None, labels: Any = None) -> Axes:
    shown, names = _plane(fit, components), [str(key) for key in fit._all_sets()["set"]]
    points, everything = fit.set_coordinates[:, shown], np.arange(len(names))
    layer = Layer("sets", points, everything, points.sum(axis=1), names.__getitem__, [], everything)
    note = "A set lies at 1 on a component that is its own main axis, and at 0 on one in which it has no part."
    layers = [layer.in_one_group("sets", nth_style(0))]
    if fit.supplementary_sets:
        codes = np.isin(everything, [position for position, _, _ in fit._supplementary_sets]).astype(int)
        groups = [Group("active", nth_style(0)), Group("supplementary", Style(INK, "X"))]
        layers = [replace(layer, groups=groups, codes=codes, title="Sets")]
    ax = draw_plane(ax, layers, shown, axis_titles(fit, shown), labels, NO_REGION, [note])
    ax.update_datalim([(1, 1)])
    ax.autoscale_view()
    return ax


def row_maps(
    fit: MultisetFit,
    ax: Axes | None,
    *,
    components: Any = None,
    sets: Any = None,
    labels: Any = None,
    groups: Any = None,
    group_ellipse: Any = 0.95,
) -> Axes:
    shown, keys = _plane(fit, components), list(fit.slices)
    tables = [k for k, one in enumerate(fit._schema.sets) if not is_label(one)] or list(range(len(keys)))
    drawn = tables if sets is None else [position_of("sets", one, keys) for one in choices.listed(sets)]
    if not 0 < len(drawn) <= _MOST_MAPS:
        raise ValueError(f"this plot has room for 1 to {_MOST_MAPS} sets, and not {len(drawn):,}; name some in sets=")
    rows = replace(grouped(row_layer(fit, shown), fit, groups, group_ellipse), is_named=False)
    panels = _panels(ax, len(drawn))
    for panel, k in zip(panels, drawn, strict=True):
        points = fit.set_scores[k][:, shown]
        layer = among(replace(rows, points=points, importance=(points**2).sum(axis=1)), ~fit._lacks[:, k])
        titles = [f"Component {a + 1}" for a in shown]
        draw_plane(panel, [layer], shown, titles, labels or False, NO_REGION, [], is_free=True)
        panel.set_title(style.shortened(str(keys[k])), **style.VERBATIM)
        # One legend and one caption serve all.
        for artist in [panel.get_legend(), *panel.findobj(lambda one: one.get_gid() == "caption")]:
            if artist is not None and panel is not panels[min(len(panels), _MAPS_ACROSS) - 1]:
                artist.remove()
    return ax or panels[0]


def _panels(ax: Axes | None, count: int) -> list[Axes]:
    """Those of a new figure, or within the caller's Axes."""
    across = min(count, _MAPS_ACROSS)
    down = -(-count // across)
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(3.7 * across + 1.2, 3.6 * down + 0.4), layout="constrained")
        return [figure.add_subplot(down, across, place + 1) for place in range(count)]
    ax.set_axis_off()
    corners = [(place % across / across, 1 - (place // across + 1) / down) for place in range(count)]
    return [ax.inset_axes((x + 0.15 / across, y + 0.1 / down, 0.8 / across, 0.8 / down)) for x, y in corners]
