"""Checks of the options that several kinds share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gcano._options import count, reals


def component(value: Any, available: int, name: str = "component") -> int:
    """The position of a component that the user counts from 1."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be counted in whole numbers from 1, but got {value!r}")
    if not 1 <= int(value) <= available:
        possible = "only component 1 exists" if available == 1 else f"the components are 1 to {available}"
        raise ValueError(f"{name} asks for {value}, but {possible}")
    return int(value) - 1


def components(value: Any, available: int) -> list[int]:
    """The positions of the one or two components of a map."""
    if value is None:
        return list(range(min(available, 2)))
    chosen = [component(one, available, "components") for one in listed(value)]
    if len(chosen) not in (1, 2) or len(set(chosen)) < len(chosen):
        raise ValueError(f"components must be one component or two different ones, such as (1, 2), but is {value!r}")
    return chosen


def level(value: Any, name: str = "level") -> float:
    share = float(reals(name, value, 0))
    if not 0 < share < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.95, but is {value}")
    return share


def coverage(value: Any) -> float | None:
    """The share of a group that its ellipse holds, or None for no ellipse."""
    if value is None or isinstance(value, bool | np.bool_):
        return 0.95 if value else None
    return level(value, "group_ellipse")


def two_sets(value: Any, keys: Sequence[Hashable]) -> tuple[int, int]:
    """The positions of two sets. A name goes before a position."""
    positions: Sequence[Hashable] = range(len(keys))
    pair = keys[:2] if value is None else listed(value)
    if len(pair) != 2 or not all(key in keys or key in positions for key in pair):
        raise ValueError(f"sets must be two of {list(keys)}, by name or position, but is {value!r}")
    first, second = ((keys if key in keys else positions).index(key) for key in pair)
    return first, second


def label_count(value: Any, default: int, total: int) -> int:
    if value is None:
        return default
    if isinstance(value, bool | np.bool_):
        return total if value else 0
    if not isinstance(value, Integral):
        raise TypeError(f"labels must be True, False or the number of points to label, but is {value!r}")
    return count("labels", value, 0)


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def unknown_name(name: str, names: Sequence[str]) -> ValueError:
    return ValueError(
        f"select names {name!r}, which the plot lacks; it has {list(names[:12])}{' …' * (len(names) > 12)}"
    )
