"""Checks that the inputs of a call describe the same rows, in the same order."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol

from gcano._input.lazy import Query, unordered_error
from gcano._messages import show_label


class Rows(Protocol):
    """What pairing needs to know of a table."""

    n_rows: int
    names: Sequence[Hashable]
    index: Any
    query: Query | None


def check_same_index(first: Any, second: Any, first_name: str, second_name: str) -> None:
    """Unequal lengths pass here, because the core has the better message for them."""
    if len(first) != len(second) or first is second or first.equals(second):
        return
    if set(first) == set(second):
        raise ValueError(
            f"{second_name} has the same index labels as {first_name}, but in another order; align them with .loc[]"
        )
    row = next((row for row, pair in enumerate(zip(first, second, strict=True)) if str(pair[0]) != str(pair[1])), 0)
    raise ValueError(
        f"the indexes of {first_name} and {second_name} differ: position {row} has {show_label(first[row])} in one "
        f"and {show_label(second[row])} in the other; align them, or drop them with reset_index(drop=True) if the rows "
        "do match"
    )


def check_fixed_order(table: Rows, where: str, other: str) -> None:
    if table.query and table.query.unordered_step:
        raise unordered_error(where, table.query.unordered_step, other)


def check_orientation(table: Rows, where: str, n_rows: int, other: str) -> None:
    """Unequal lengths that a transposition would not mend are left to the core."""
    if table.n_rows != n_rows and len(table.names) == n_rows > 1:
        raise ValueError(
            f"{where} has {table.n_rows} rows, but {other} has {n_rows}; it has {n_rows} columns, so transpose it if "
            "its rows are the variables"
        )


def _check_lengths(tables: Mapping[str, Rows]) -> None:
    (first_name, first), *others = tables.items()
    for where, table in others:
        if table.n_rows != first.n_rows:
            check_orientation(table, where, first.n_rows, first_name)
            # A short vector, such as of weights, is more likely wrong than the table beside it.
            if len(table.names) > 1:
                check_orientation(first, first_name, table.n_rows, where)
            if len(first.names) == len(table.names) > max(first.n_rows, table.n_rows):
                raise ValueError(
                    f"{where} has {table.n_rows} rows, but {first_name} has {first.n_rows}; both have "
                    f"{len(table.names)} columns, so transpose both if their rows are the variables"
                )


def pair_rows(tables: Mapping[str, Rows]) -> Any:
    """Refuses tables whose rows may not match. Returns the pandas index that they share, or None."""
    if len({table.query for table in tables.values()}) > 1:
        for where, table in tables.items():
            if table.query and table.query.unordered_step:
                other = next(name for name, one in tables.items() if one.query is not table.query)
                check_fixed_order(table, where, other)
    if tables:
        _check_lengths(tables)
    indexed = [(where, table.index) for where, table in tables.items() if table.index is not None]
    for where, index in indexed[1:]:
        check_same_index(indexed[0][1], index, indexed[0][0], where)
    return indexed[0][1] if indexed else None
