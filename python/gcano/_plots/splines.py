"""The transformation that each spline-coded variable receives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from gcano import _core
from gcano._fits.multiset import MultisetFit
from gcano._input.schema import Block, Data
from gcano._plots import choices, legends, style
from gcano._plots.layers import blocks_by_variable
from gcano._types import Array

_GRID_SIZE = 400
# Variables share an axis in their own units if each covers this much of it.
_LEAST_COVER = 0.3


class _Variable(NamedTuple):
    name: str
    set: int
    position: int
    block: Block


def splines(fit: MultisetFit, ax: Axes | None, *, component: Any = 1, select: Any = None) -> Axes:
    a, data = choices.component(component, fit.n_components), fit._rows("the plot of splines")
    variables = _variables(data, select)
    notes = [f"The first {style.MOST_STYLES} of {len(variables):,} splines."] * (len(variables) > style.MOST_STYLES)
    variables = variables[: style.MOST_STYLES]
    curves = [_curve(fit, variable, a) for variable in variables]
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
        _Variable(block.names[0], k, j, block)
        for k, one in enumerate(data.sets)
        for j, block in enumerate(blocks_by_variable(one))
        if block.spline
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


def _curve(fit: MultisetFit, variable: _Variable, component: int) -> tuple[Array, Array]:
    """A grid over the variable's range that has its knots and its values, and the curve on it."""
    block = variable.block
    assert block.numbers is not None and block.spline is not None
    values = np.asarray(block.numbers[:, 0], dtype=float)
    distinct = np.unique(values[np.isfinite(values)]) if np.isfinite(values).any() else np.zeros(1)
    knots = np.clip(block.spline.knots or [], distinct[0], distinct[-1])
    even = np.linspace(distinct[0], distinct[-1], _GRID_SIZE)
    grid = np.unique(np.concatenate([even, knots, distinct[:: len(distinct) // (3 * _GRID_SIZE) + 1]]))
    return grid, _core.spline_curve(fit._fit, variable.set, variable.position, grid)[:, component]
