"""A heat map of the plain correlations between two sets' columns.

Those that a few components reproduce would show blocks even between unrelated sets, and overstate
the real ones.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from gcano._fits.fit import Fit
from gcano._fits.redundancy import RedundancyFit
from gcano._input.schema import Block, Data, Label
from gcano._plots import choices, style
from gcano._plots.layers import FEW, case_weights, label_name
from gcano._types import AnyArray, Array

_COLUMNS_AMONG_MANY = 30
_MOST_CELLS_WITH_NUMBERS = 120
_INCHES_OF_A_CELL, _INCHES_OF_A_NUMBER = 0.17, 0.42


class _Column(NamedTuple):
    """A numeric variable, or the indicator of a level."""

    name: str
    block: Block
    place: int
    level: Hashable

    def values(self) -> Array:
        """NaN in a gap."""
        block = self.block
        if block.sparse:
            _, starts, columns, entries = block.sparse
            own = np.flatnonzero(columns == self.place)
            return np.bincount(np.searchsorted(starts, own, "right") - 1, entries[own], len(starts) - 1).astype(float)
        if block.codes is not None:
            return np.where(block.codes < 0, np.nan, block.codes == list(block.levels).index(self.level))
        assert block.numbers is not None
        numbers = np.asarray(block.numbers[:, self.place], dtype=float)
        return numbers if self.level is None else np.where(np.isnan(numbers), np.nan, numbers == self.level)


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
    down, across = (np.column_stack([column.values() for column in side]) for side in sides)
    matrix = _pairwise_correlations(down, across, case_weights(data))
    orders = _block_orders(matrix)
    notes += ["Each pair uses the rows that have both."] * bool(np.isnan(down).any() or np.isnan(across).any())
    notes += ["Grey: a column is constant."] * bool(np.isnan(matrix).any())
    notes += ["The covariates are not removed."] * (data.covariates is not None)
    ax = _draw_cells(ax, matrix[np.ix_(*orders)])
    for which, side, order in zip("yx", sides, orders, strict=True):
        names = [side[place].name if labels is None or labels else "" for place in order]
        style.name_ticks(ax, which, names, fontsize="small", rotation=90 * (which == "x"))
    style.name_axes(ax, style.shortened(titles[1]), style.shortened(titles[0]))
    style.caption(ax, notes)
    return ax


def _ranked_columns(fit: Fit, data: Data, position: int) -> list[_Column]:
    """A set's columns, first those that the fit's components show best."""
    start, stop = fit._facts["slices"][position]
    if isinstance(fit, RedundancyFit) and position == 1:
        importance = fit.column_contributions @ fit.eigenvalues
    else:
        importance = (fit.loadings[start:stop] ** 2).sum(axis=1)
    places = [(block, place) for block in data.sets[position].blocks for place in range(_width(block))]
    coded = fit._fit.labels()[start:stop]
    columns: dict[tuple[int, Hashable], _Column] = {}
    for index in np.argsort(-importance, kind="stable"):
        _, variable, level = coded[index]
        block, place = places[variable]
        # A spline's columns give way to its variable, and the level that stands for gaps is left out.
        level = None if block.spline else level
        if level in block.levels if block.is_categorical else level is None:
            name = label_name(Label(position, fit._schema.sets[position].columns[variable], level))
            columns.setdefault((variable, level), _Column(name, block, place, level))
    return list(columns.values())


def _width(block: Block) -> int:
    """The number of its variables."""
    return block.sparse[0] if block.sparse else 1 if block.numbers is None else block.numbers.shape[1]


def _pairwise_correlations(x: Array, y: Array, weights: Array | None) -> Array:
    """Over the rows that have both columns. NaN where one is constant on them."""
    has_x, has_y = np.isfinite(x), np.isfinite(y)
    # Centring first keeps the sums of squares from cancelling.
    x, y = (np.ma.masked_invalid(side).anom(axis=0).filled(0) for side in (x, y))
    masses = np.ones((len(x), 1)) if weights is None else weights[:, None]

    def sums(left: AnyArray, right: AnyArray) -> Array:
        return np.asarray((left * masses).T @ right.astype(float))

    with np.errstate(divide="ignore", invalid="ignore"):
        total, sum_x, sum_y = sums(has_x, has_y), sums(x, has_y), sums(has_x, y)
        squares_x, squares_y = sums(x**2, has_y), sums(has_x, y**2)
        spread_x, spread_y = squares_x - sum_x**2 / total, squares_y - sum_y**2 / total
        found = (sums(x, y) - sum_x * sum_y / total) / np.sqrt(spread_x * spread_y)
    varies = (spread_x > 1e-10 * squares_x) & (spread_y > 1e-10 * squares_y)
    return np.where(varies, np.clip(found, -1, 1), np.nan)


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
