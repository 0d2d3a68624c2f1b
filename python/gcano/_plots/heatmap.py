"""A clustered heat map of the columns that carry the components."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from gcano._fits.arguments import is_label
from gcano._fits.multiset import MultisetFit
from gcano._input.schema import Data
from gcano._options import require_extra
from gcano._plots import choices, legends, style
from gcano._plots.groups import grouped
from gcano._plots.layers import Group, Layer, column_layer, row_layer, selected
from gcano._types import AnyArray, Array

_MOST_COLUMNS, _MOST_ROWS = 80, 2000
# In standard deviations. Cells beyond it take the last colour.
_REACH = 3


def heatmap(
    fit: MultisetFit,
    ax: Axes | None,
    *,
    components: Any = None,
    labels: Any = None,
    select: Any = None,
    groups: Any = None,
) -> Axes:
    require_extra("scipy", "plot")
    data, shown = fit._rows("a heat map"), choices.components(components, fit.n_components)
    columns, drawn, total = _columns(fit, shown, labels, select)
    rows = grouped(row_layer(fit, shown), fit, _own_labels(fit, data) if groups is None else groups, False)
    listed = np.unique(np.linspace(0, data.n_rows - 1, min(data.n_rows, _MOST_ROWS)).astype(int))
    places = fit._fit.labels()
    cells = _standardized(np.column_stack([_values(data, *places[j][:2])[listed] for j in drawn]))
    down, across = _leaves(cells), _leaves(cells.T)

    ax = style.axes(ax, (float(np.clip(3.4 + 0.125 * len(drawn), 6.4, 30)), 6.8))
    colours = colormaps["RdBu_r"].with_extremes(bad=style.GREY)
    looks: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest"}
    image = ax.imshow(cells[np.ix_(down, across)], cmap=colours, vmin=-_REACH, vmax=_REACH, **looks)
    bar = ax.inset_axes((1.03, 0, 0.025, 0.3))
    ax.figure.colorbar(image, cax=bar, label="Standard deviations", ticks=[-_REACH, 0, _REACH])
    names = [columns.name(point) if labels is None or labels else "" for point in drawn[across]]
    style.name_ticks(ax, "x", names, fontsize="x-small", rotation=90)
    ax.set_yticks([])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    sections = {
        **_strip(ax, (-0.04, 0, 0.03, 1), rows, listed[down][:, None]),
        **_strip(ax, (0, 1.01, 1, 0.03), columns, drawn[across][None, :]),
    }
    legends.draw(ax, sections)
    notes = ["Rows and columns are ordered by Ward's clustering."]
    notes += [f"The {len(drawn):,} leading columns of {total:,}."] * (len(drawn) < total)
    notes += [f"{len(listed):,} evenly spaced rows of {data.n_rows:,}."] * (len(listed) < data.n_rows)
    notes += ["Grey cells are missing."] * bool(np.isnan(cells).any())
    notes += ["The covariates are not removed."] * (data.covariates is not None)
    style.caption(ax, notes + ["The fit chose these columns, so new rows will part less."] * bool(sections))
    return ax


def _columns(fit: MultisetFit, shown: list[int], labels: Any, select: Any) -> tuple[Layer, AnyArray, int]:
    """All columns, the numeric ones to draw, and how many of those there were to choose from."""
    layer = column_layer(fit, "loadings", shown)
    if len(layer.groups) <= len(style.DARK_COLOURS):
        # The rows' groups have the usual colours.
        dark = [Group(name, style.nth_style(k, style.DARK_COLOURS)) for k, (name, _) in enumerate(layer.groups)]
        layer = replace(layer, groups=dark)
    members = fit._signature(shown) if select is None else selected([layer], select)[0].members
    members = members[[fit.labels[j].level is None for j in members]]
    if not len(members) or any(block.meaning != "variables" for one in fit._rows("").sets for block in one.blocks):
        raise ValueError('a heat map needs columns of numbers, and no distances; for categories use "columns"')
    count = choices.label_count(labels, _MOST_COLUMNS, len(members)) or _MOST_COLUMNS
    return layer, members[np.argsort(-layer.importance[members], kind="stable")[:count]], len(members)


def _own_labels(fit: MultisetFit, data: Data) -> dict[str, list[Any]] | None:
    """Those of the fit's one set of labels, if it has one."""
    sets = [own for own, one in zip(data.sets, fit._schema.sets, strict=True) if is_label(one) and own.blocks[0].levels]
    if len(sets) != 1:
        return None
    block = sets[0].blocks[0]
    if block.codes is None:
        return {sets[0].name: np.asarray(block.numbers)[:, 0].tolist()}
    return {sets[0].name: [None if code < 0 else block.levels[code] for code in block.codes.tolist()]}


def _values(data: Data, position: int, variable: int) -> Array:
    from scipy.sparse import csr_array

    for block in data.sets[position].blocks:
        width = block.sparse[0] if block.sparse else 1 if block.numbers is None else block.numbers.shape[1]
        if variable < width:
            break
        variable -= width
    if block.sparse is None:
        return np.asarray(np.asarray(block.numbers)[:, variable], dtype=float)
    _, starts, indices, values = block.sparse
    return np.asarray(csr_array((values, indices, starts), shape=(data.n_rows, width))[:, [variable]].toarray()[:, 0])


def _standardized(cells: Array) -> Array:
    with warnings.catch_warnings():
        # The rows that are drawn may all lack a column.
        warnings.simplefilter("ignore", RuntimeWarning)
        spreads = np.nanstd(cells, axis=0)
        return np.asarray((cells - np.nanmean(cells, axis=0)) / np.where(spreads > 0, spreads, 1))


def _leaves(points: Array) -> AnyArray:
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    if len(points) < 3:
        return np.arange(len(points))
    return np.asarray(leaves_list(linkage(pdist(np.nan_to_num(points)), "ward")))


def _strip(ax: Axes, place: Sequence[float], layer: Layer, points: AnyArray) -> legends.Sections:
    """The colours of the groups of some ``points``, at a ``place`` beside the Axes."""
    if len(layer.groups) == 1:
        return {}
    left, bottom, width, height = place
    strip = ax.inset_axes((left, bottom, width, height))
    colours = to_rgba_array([group.style.colour for group in layer.groups])
    strip.imshow(colours[layer.codes[points]], aspect="auto", interpolation="nearest")
    strip.set_axis_off()
    present = [layer.groups[code] for code in np.unique(layer.codes[points])]
    return {layer.title: [(Patch(color=looks.colour), name) for name, looks in present]}
