"""Finds the columns that the option ``sets`` picks from one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from gcano._input.coding import near
from gcano._options import warn

Places = dict[Hashable, list[int]]


def places_of(names: Sequence[Hashable]) -> Places:
    places: Places = {}
    for position, name in enumerate(names):
        places.setdefault(name, []).append(position)
    return places


def set_positions(names: Sequence[Hashable], sets: Any) -> dict[Hashable, Sequence[int]]:
    """The positions of each set's columns among ``names``."""
    if not isinstance(sets, Mapping | list | tuple):
        raise TypeError(f"sets must be a dict from each set's name to its columns, but is {sets!r}")
    places, times_named = places_of(names), Counter[Hashable]()
    # Where no column is named by an integer, one counts the columns.
    by_position = not any(isinstance(name, int) for name in places)
    found: dict[Hashable, Sequence[int]] = {}
    everything = range(len(names))
    for key, wanted in sets.items() if isinstance(sets, Mapping) else enumerate(sets):
        if isinstance(wanted, slice):
            found[key] = everything[wanted]
            continue
        is_one = np.ndim(wanted) == 0 and not isinstance(wanted, set | frozenset | type({}.keys()))
        listed = [wanted] if is_one or (isinstance(wanted, tuple) and wanted in places) else list(wanted)
        if len(listed) == len(names) and all(isinstance(name, bool | np.bool_) for name in listed):
            found[key] = [position for position in everything if listed[position]]
            continue
        for name in listed:
            if name not in places and not (by_position and isinstance(name, int | np.integer) and name in everything):
                raise ValueError(f"set '{key}' needs the column {name!r}, which the data lack{near(name, names)}")
        times_named.update(name for name in listed if len(places.get(name, ())) > 1)
        found[key] = [position for name in listed for position in places.get(name, [name])]
    for name in (name for name, times in times_named.items() if times > 1):
        raise ValueError(
            f"the data have {len(places[name])} columns named {name!r}, so sets cannot tell which is meant where; "
            "rename them, or pick the columns by position, as with slice(0, 4)"
        )
    return found


def check_not_sizes(sets: Any, width: int) -> None:
    """FactoMineR's ``group`` has the size of each set, where ``sets`` has its columns."""
    sizes = (
        list(sets.values() if isinstance(sets, Mapping) else sets) if isinstance(sets, Mapping | list | tuple) else []
    )
    if len(sizes) < 2 or not all(isinstance(size, int | np.integer) and not isinstance(size, bool) for size in sizes):
        return
    sizes = [int(size) for size in sizes]
    slices = [f"slice({end - size}, {end})" for size, end in zip(sizes, accumulate(sizes), strict=True)]
    if isinstance(sets, Mapping):
        form = "{" + ", ".join(f"{key!r}: {one}" for key, one in zip(sets, slices, strict=True)) + "}"
    else:
        form = f"[{', '.join(slices)}]"
    advice = f"if {sizes} are the sizes of the sets, pass sets={form}"
    size, times = Counter(sizes).most_common(1)[0]
    if times > 1:
        raise ValueError(f"sets lists the columns of each set, so it would relate column {size} to itself; {advice}")
    if min(sizes) > 0 and sum(sizes) == width:
        warn(f"sets lists the columns of each set, so each is one column here; {advice}, and else put each in a list")
