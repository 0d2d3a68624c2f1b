"""Notices numeric codes of the rows that were left among the columns of two inputs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gcano._input.schema import Block, Data, Set
from gcano._options import warn
from gcano._types import AnyArray

# With fewer rows, ratings are distinct and agree by chance.
_LEAST_ROWS = 6
# These first rows settle it for nearly every column.
_HEAD = 16
# Codes stand at either end of a table, and in its first few sets if it was split.
_EDGE, _MOST_SETS = 4, 8


class _Suspect(NamedTuple):
    owner: str
    name: str
    is_named: bool
    values: AnyArray


def warn_of_shared_codes(data: Data) -> None:
    """Of a column of distinct whole numbers that two inputs share, in one order or under one name."""
    inputs = {f"set '{one.name}'": one for one in (*data.sets[:_MOST_SETS], data.covariates, data.constraints) if one}
    if data.counts and data.counts.cells is not None:
        names = [] if isinstance(data.counts.columns, range) else [str(name) for name in data.counts.columns]
        inputs = {"the table": Set("", [Block(names, data.counts.cells)]), **inputs}
    suspects = [suspect for owner, one in inputs.items() for suspect in _suspects(owner, one)]
    for first, second in combinations(suspects, 2):
        if first.owner != second.owner and _are_same_codes(first, second):
            warn(
                f"column '{first.name}' of {first.owner} and column '{second.name}' of {second.owner} hold the same "
                "distinct whole numbers, and count as variables; if they are IDs, make them the index or drop them"
            )
            return


def _suspects(owner: str, one: Set) -> Iterator[_Suspect]:
    for block in one.blocks if len(one.blocks) <= 2 * _EDGE else (*one.blocks[:_EDGE], *one.blocks[-_EDGE:]):
        cells = block.numbers
        if cells is None or len(cells) < _LEAST_ROWS or block.is_categorical or block.meaning != "variables":
            continue
        width = cells.shape[1]
        for j in range(width) if width <= 2 * _EDGE else (*range(_EDGE), *range(width - _EDGE, width)):
            if cells.item(0, j) % 1 != 0:
                continue
            head = cells[:_HEAD, j].tolist()
            if all(x % 1 == 0 for x in head) and len(set(head)) == len(head):
                name = block.names[j] if block.names else str(j)
                yield _Suspect(owner, name, not name.isdigit(), cells[:, j])


def _are_same_codes(first: _Suspect, second: _Suspect) -> bool:
    share_name = first.is_named and first.name == second.name
    if not share_name and not np.array_equal(first.values[:_HEAD], second.values[:_HEAD]):
        return False
    codes = np.unique(first.values)
    # A count from 0 or 1 may be ranks. The core tells those from IDs, in one input alone.
    is_count = codes[0] in (0, 1) and codes[-1] - codes[0] == len(codes) - 1
    if is_count or len(codes) < len(first.values) or (codes % 1 != 0).any():
        return False
    return bool(np.isin(codes, second.values).all())
