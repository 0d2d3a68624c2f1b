"""A heat map of the plain correlations between two sets' columns.

Those that a few components reproduce would show blocks even between unrelated sets, and overstate
the real ones.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from gcano import _core
from gcano._fits.fit import Fit
from gcano._fits.redundancy import RedundancyFit
from gcano._input.schema import Data
from gcano._plots import choices, style
from gcano._plots.layers import FEW, blocks_by_variable, label_name
from gcano._types import AnyArray, Array

_COLUMNS_AMONG_MANY = 30
_MOST_CELLS_WITH_NUMBERS = 120
_INCHES_OF_A_CELL, _INCHES_OF_A_NUMBER = 0.17, 0.42


# The positions of a set and of its variable, and a level or None.
_Column = tuple[int, int, Hashable]


def correlations(fit: Fit, ax: Axes | None, *, sets: Any = None, labels: Any = None) -> Axes:
    keys = [one.key for one in fit._schema.sets]
    pair, data = choices.two_sets(sets, keys), fit._rows("the plot of correlations")
    titles = [("Predictors", "Responses")[k] if isinstance(fit, RedundancyFit) else f"Set {keys[k]}" for k in pair]
    sides, notes = [], []
    for k, title in zip(pair, titles, strict=True):
        ranked = _ranked_columns(fit, data, k)
        total = len(ranked)
        default = total if total <= FEW else _COLUMNS_AMONG_MANY
        count = choices.label_count(labels, default, total) or default
        sides.append(ranked[:count])
        if count < total:
            notes.append(
                f"{style.shortened(title)}: the {count:,} leading columns of {total:,}; {total - count:,} left out."
            )
    matrix, has_gaps = _core.correlations(data, sides[0], sides[1], fit._n_jobs)
    orders = _block_orders(matrix)
    notes += ["Each pair uses the rows that have both."] * has_gaps
    notes += ["Grey: a column is constant."] * bool(np.isnan(matrix).any())
    notes += ["The covariates are not removed."] * (data.covariates is not None)
    ax = _draw_cells(ax, matrix[np.ix_(*orders)])
    for which, side, order in zip("yx", sides, orders, strict=True):
        names = [label_name(label) for label in fit._schema.labels([side[place] for place in order])]
        names = names if labels is None or labels else [""] * len(names)
        style.name_ticks(ax, which, names, fontsize="small", rotation=90 * (which == "x"))
    style.name_axes(ax, style.shortened(titles[1]), style.shortened(titles[0]))
    style.caption(ax, notes)
    return ax


def _ranked_columns(fit: Fit, data: Data, position: int) -> list[_Column]:
    """A set's columns, first those that the fit's components show best."""
    start, stop = fit._facts.slices[position]
    if isinstance(fit, RedundancyFit) and position == 1:
        importance = fit.column_contributions @ fit.eigenvalues
    else:
        importance = (fit.loadings[start:stop] ** 2).sum(axis=1)
    blocks, coded = blocks_by_variable(data.sets[position]), fit._fit.labels()[start:stop]
    columns: list[_Column] = []
    for index in np.argsort(-importance, kind="stable"):
        _, variable, level = coded[index]
        # A spline's columns give way to its variable, and the level that stands for gaps is left out.
        if not blocks[variable].is_categorical:
            columns.append((position, variable, None))
        elif level in blocks[variable].levels:
            columns.append((position, variable, level))
    return list(dict.fromkeys(columns))


def _block_orders(matrix: Array) -> list[AnyArray]:
    """Orders each side by its angle in the matrix's first two singular vectors, so that like columns are neighbours."""
    left, sizes, right = np.linalg.svd(np.nan_to_num(matrix), full_matrices=False)
    if len(sizes) == 1:
        return [np.argsort(-left[:, 0], kind="stable"), np.argsort(-right[0], kind="stable")]
    orders = []
    for plane in (left[:, :2] * sizes[:2], right[:2].T * sizes[:2]):
        angles = np.arctan2(plane[:, 1], plane[:, 0])
        order = np.argsort(angles, kind="stable")
        # The circle is cut at its widest gap, which splits no block.
        gaps = np.diff(angles[order], prepend=angles[order[-1]] - 2 * np.pi)
        orders.append(np.roll(order, -int(np.argmax(gaps))))
    return orders


def _draw_cells(ax: Axes | None, matrix: Array) -> Axes:
    has_numbers = matrix.size <= _MOST_CELLS_WITH_NUMBERS
    height, width = np.array(matrix.shape) * (_INCHES_OF_A_NUMBER if has_numbers else _INCHES_OF_A_CELL)
    ax = style.axes(ax, (float(np.clip(width + 2.6, 6.4, 30)), float(np.clip(height + 2.0, 3.6, 30))))
    colours = colormaps["RdBu_r"].with_extremes(bad=style.GREY)
    image = ax.imshow(matrix, cmap=colours, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Correlation", ticks=[-1, -0.5, 0, 0.5, 1], aspect=30, pad=0.03)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    if has_numbers:
        for (row, column), value in np.ndenumerate(matrix):
            if np.isfinite(value):
                ink = "white" if abs(value) > 0.6 else style.INK
                number = f"{round(value, 2) + 0.0:.2f}".replace("-", "−")
                ax.text(column, row, number, ha="center", va="center", fontsize="small", color=ink)
    return ax
