"""The transformation that each spline-coded variable receives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from gcano._fits.multiset import MultisetFit
from gcano._input.schema import Block, Data, Set
from gcano._plots import choices, legends, style
from gcano._types import Array

_GRID_SIZE = 400
# Variables share an axis in their own units if each covers this much of it.
_LEAST_COVER = 0.3


class _Variable(NamedTuple):
    name: str
    set: int
    block: Block


def splines(fit: MultisetFit, ax: Axes | None, *, component: Any = 1, select: Any = None) -> Axes:
    a, data = choices.component(component, fit.n_components), fit._rows("the plot of splines")
    variables = _variables(data, select)
    notes = [f"The first {style.MOST_STYLES} of {len(variables):,} splines."] * (len(variables) > style.MOST_STYLES)
    variables = variables[: style.MOST_STYLES]
    curves = [_curve(fit, data, variable, a) for variable in variables]
    spans = [float(np.ptp(grid)) for grid, _ in curves]
    in_own_units = min(spans) >= _LEAST_COVER * np.ptp(np.concatenate([grid for grid, _ in curves]))
    ax = style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    for position, (variable, (grid, values), span) in enumerate(zip(variables, curves, spans, strict=True)):
        looks, is_binned = style.nth_style(position), variable.block.spline and variable.block.spline.degree == 0
        (line,) = ax.plot(
            grid if in_own_units else 100 * (grid - grid[0]) / (span or 1),
            values,
            color=looks.colour,
            linestyle=looks.dash,
            drawstyle="steps-post" if is_binned else "default",
        )
        entries.append((line, variable.name))
    ax.axhline(0, color=style.FAINT, linewidth=0.8, zorder=0.5)
    title = variables[0].name if len(variables) == 1 else "Value" if in_own_units else "Value, in % of its range"
    style.name_axes(ax, title, f"Part in its set's score on component {a + 1}")
    legends.draw(ax, {"Variable": entries} if len(entries) > 1 else {})
    style.caption(ax, notes)
    return ax


def _variables(data: Data, select: Any) -> list[_Variable]:
    found = [
        _Variable(block.names[0], k, block) for k, one in enumerate(data.sets) for block in one.blocks if block.spline
    ]
    if not found:
        raise ValueError("the fit has no splines; fit with coding={column: gcano.Spline(...)}")
    if len({variable.name for variable in found}) < len(found):
        found = [variable._replace(name=f"{data.sets[variable.set].name}: {variable.name}") for variable in found]
    if select is None:
        return found
    by_name = {variable.name: variable for variable in found}
    wanted = [str(name) for name in choices.listed(select)]
    for name in wanted or [""]:
        if name not in by_name:
            raise choices.unknown_name(name, list(by_name))
    return [by_name[name] for name in wanted]


def _curve(fit: MultisetFit, data: Data, variable: _Variable, component: int) -> tuple[Array, Array]:
    """The set's score as this variable alone moves over its range, with mean 0 over the training rows."""
    block = variable.block
    assert block.numbers is not None and block.spline is not None
    values = np.asarray(block.numbers[:, 0], dtype=float)
    is_observed = np.isfinite(values)
    distinct = np.unique(values[is_observed]) if is_observed.any() else np.zeros(1)
    knots = np.clip(block.spline.knots or [], distinct[0], distinct[-1])
    even = np.linspace(distinct[0], distinct[-1], _GRID_SIZE)
    grid = np.unique(np.concatenate([even, knots, distinct[:: len(distinct) // (3 * _GRID_SIZE) + 1]]))

    def on_grid(one: Set) -> Set:
        blocks = [
            own._replace(numbers=grid[:, None]) if own is block else _constant(own, len(grid)) for own in one.blocks
        ]
        return Set(one.name, blocks)

    new = Data([on_grid(data.sets[variable.set])], covariates=data.covariates and on_grid(data.covariates))
    curve = fit._fit.transform(variable.set, new, "passive", fit._n_jobs)[:, component]
    weights = is_observed * (1.0 if data.weights is None else data.weights)
    at_rows = np.interp(np.where(is_observed, values, grid[0]), grid, curve)
    return grid, curve - (np.average(at_rows, weights=weights) if weights.any() else curve[0])


def _constant(block: Block, n_rows: int) -> Block:
    if block.sparse:
        width, starts, columns, values = block.sparse
        return block._replace(sparse=(width, np.zeros(n_rows + 1, starts.dtype), columns[:0], values[:0]))
    if block.codes is not None:
        return block._replace(codes=np.zeros(n_rows, block.codes.dtype))
    assert block.numbers is not None
    return block._replace(numbers=np.full((n_rows, block.numbers.shape[1]), block.levels[0] if block.levels else 0.0))
