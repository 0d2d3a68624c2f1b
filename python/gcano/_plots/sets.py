"""The plots of multiple factor analysis that show the sets."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gcano._fits.mfa import MFAFit
from gcano._plots import choices
from gcano._plots.layers import Group, Layer, row_layer, selected
from gcano._plots.placement import completed
from gcano._plots.plane import draw_plane
from gcano._plots.regions import NO_REGION
from gcano._plots.shares import axis_titles
from gcano._plots.style import GREY, INK, Style, nth_style

_MOST_STARS = 10


def _plane(fit: MFAFit, components: Any) -> list[int]:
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
    shown, names = _plane(fit, components), [str(key) for key in fit.slices]
    points, everything = (fit.set_contributions * fit.eigenvalues)[:, shown], np.arange(len(names))
    layer = Layer("sets", points, everything, points.sum(axis=1), names.__getitem__, [], everything)
    note = "A set lies at 1 on a component that is its own main axis, and at 0 on one in which it has no part."
    layers = [layer.in_one_group("sets", nth_style(0))]
    ax = draw_plane(ax, layers, shown, axis_titles(fit, shown), labels, NO_REGION, [note])
    ax.update_datalim([(1, 1)])
    ax.autoscale_view()
    return ax
