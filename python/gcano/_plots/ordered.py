"""Items whose levels have an order, which a line then follows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gcano._fits.fit import Fit
from gcano._fits.multiset import MultisetFit
from gcano._input.schema import Data
from gcano._options import flag
from gcano._plots.layers import FEW, Group, Layer, blocks_by_variable
from gcano._plots.style import nth_style
from gcano._types import AnyArray

# With more items than this, neither colours nor lines could be told apart.
_MOST_LINES = 42
_MOST_SORTED = 60
_MISSING = "(missing)"


def is_sorting(fit: Fit) -> bool:
    """Whether judges have sorted a few rows into piles: then the rows are the point, and the piles mere names."""
    are_items = isinstance(fit, MultisetFit) and all(label.level is not None for label in fit.labels)
    return are_items and isinstance(fit._source, Data) and fit.n_cases <= min(_MOST_SORTED, len(fit.labels) / 3)


def _items(fit: Fit, is_asked: bool) -> dict[tuple[Any, Any], AnyArray]:
    """The points of each ordered item. Numbers have an order, and so has a dtype's that is not the alphabet's."""
    declared, points = set(), dict[tuple[Any, Any], list[int]]()
    for schema, one in zip(fit._schema.sets, fit._source.sets if isinstance(fit._source, Data) else (), strict=False):
        blocks = zip(schema.columns, blocks_by_variable(one), strict=True)
        declared |= {(schema.key, name) for name, block in blocks if block.declared}
    factors = {
        (one.key, one.columns[j]) for one in fit._schema.sets for j, how in one.codings.items() if how == "categorical"
    }
    for point, (key, variable, level) in enumerate(fit.labels):
        if (key, variable) in factors and str(level) != _MISSING and point not in fit._facts.excluded:
            points.setdefault((key, variable), []).append(point)

    def is_ordered(item: tuple[Any, Any]) -> bool:
        levels = [fit.labels[point].level for point in points[item]]
        # A few numbers are as likely to be mere codes.
        are_numbers = len(levels) > 3 and all(isinstance(level, int | float) for level in levels)
        has_own_order = item in declared and [*map(str, levels)] != sorted(map(str, levels))
        return is_asked or (len(levels) > 2 and (are_numbers or has_own_order))

    return {item: np.array(own) for item, own in points.items() if is_ordered(item)}


def joined(layer: Layer, fit: Fit, lines: Any) -> Layer:
    """A layer of the fit's levels with its ``lines``: those of all items, of none, or by default of ordered ones."""
    if not isinstance(fit, MultisetFit) or (is_sorting(fit) if lines is None else not flag("lines", lines)):
        return layer
    items = _items(fit, lines is not None)
    if not items or (lines is None and len(items) > _MOST_LINES):
        return layer
    layer = replace(layer, paths=list(items.values()), notes=("A line follows the levels of an item, in their order.",))
    if len(layer.groups) == 1 and layer.variables:
        names = {name: code for code, name in enumerate(dict.fromkeys(layer.variables))}
        groups = [Group(name, nth_style(code)._replace(dash="-")) for name, code in names.items()]
        codes = np.array([names[name] for name in layer.variables])
        layer = replace(layer, groups=groups, codes=codes, names_tell_groups=True, title="Variable")
    # Among many points, the top of each line tells both its item and its direction.
    tops = np.array([path[-1] for path in layer.paths])
    return replace(layer, tops=tops) if len(layer.members) > FEW and len(tops) > len(layer.groups) / 2 else layer
