"""Rows coloured by a group, and the ellipse that sums up each group."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from gcano import _core
from gcano._fits.fit import Fit
from gcano._input.coding import factorize
from gcano._input.columns import Levels
from gcano._input.joining import on_rows_of
from gcano._input.tables import as_table
from gcano._plots import choices, regions
from gcano._plots.layers import Group, Layer
from gcano._plots.style import GREY, MOST_STYLES, Style, nth_style
from gcano._types import AnyArray

# Of rows whose group is missing, or too small to get a colour.
_REST = Style(GREY, ".")


def grouped(layer: Layer, fit: Fit, groups: Any, ellipse: Any) -> Layer:
    """The rows, coloured by the options ``groups`` and outlined by ``group_ellipse``."""
    coverage = choices.coverage(ellipse)
    if groups is None:
        return layer
    table = as_table(groups, "groups")
    if not fit._rows_are_categories or fit._schema.categories:
        table = on_rows_of(fit._schema, table, "groups")
    if len(table.names) != 1 and table.n_rows == len(layer.points):
        raise ValueError(
            f"groups must be one column, but has {len(table.names):,}; colour by one of them, "
            "or show them all with supplementary=fit.supplementary(columns)"
        )
    if table.n_rows != len(layer.points):
        raise ValueError(
            f"groups must have one label for each of the {len(layer.points):,} rows, but has {table.n_rows:,}"
        )
    column = table.column(0, "groups")
    found = column if isinstance(column, Levels) else next(factorize(column[:, None], None))
    # The last place is for missing labels, whose code is -1.
    own = np.where(found.codes < 0, len(found.levels), found.codes.astype(int))
    sizes = np.bincount(own, minlength=len(found.levels) + 1)[:-1]
    largest = np.sort(np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_STYLES)])
    styled = [Group(str(found.levels[level]), nth_style(position)) for position, level in enumerate(largest)]
    recoded = np.full(len(sizes) + 1, len(styled))
    recoded[largest] = np.arange(len(styled))
    rest = Group("(other)" if np.count_nonzero(sizes) > len(styled) else "(missing)", _REST)
    codes = recoded[own]
    data = None if fit._rows_are_categories else fit._rows("groups")
    return replace(
        layer,
        groups=styled + [rest] * bool(codes.max() == len(styled)),
        codes=codes,
        title=table.names[0] if isinstance(table.names[0], str) else "Group",
        group_coverage=coverage,
        masses=None if data is None else data.survey_weights if data.weights is None else data.weights,
    )


def has_group(layer: Layer) -> AnyArray:
    """Whether each row has a group with a colour of its own."""
    return np.asarray(np.array([group.style != _REST for group in layer.groups])[layer.codes])


def draw_ellipses(ax: Axes, layer: Layer) -> list[str]:
    """Each shows the spread of all rows of its group, selected or not. Returns what the caption says of them."""
    if layer.group_coverage is None:
        return []
    masses = np.ones(len(layer.points)) if layer.masses is None else layer.masses
    shown = [code for code in np.unique(layer.codes[layer.members]) if layer.groups[code].style != _REST]
    n_drawn = 0
    for code in shown:
        ellipse = _core.Ellipse.of_group(layer.points, masses * (layer.codes == code), layer.group_coverage)
        if ellipse is None:
            continue
        colour, patch = layer.groups[code].style.colour, regions.ellipse_patch(ellipse)
        patch.set(facecolor=to_rgba(colour, 0.07), edgecolor=colour, linestyle="--", linewidth=1, gid="group")
        ax.add_patch(patch)
        n_drawn += 1
    notes = [f"Dashed ellipses hold {100 * layer.group_coverage:g}% of each group, if it is normal."] * (n_drawn > 0)
    if n_drawn < len(shown):
        notes.append(f"No ellipse for {len(shown) - n_drawn} of {len(shown)} groups: under 3 rows, or all on a line.")
    return notes
