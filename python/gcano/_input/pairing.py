"""Checks that the inputs of a call describe the same rows, in the same order."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol

from gcano._input.labels import has_row_labels, keys_of, near_miss
from gcano._input.lazy import Query, unordered_error
from gcano._messages import show_label


class Rows(Protocol):
    """What pairing needs to know of a table."""

    n_rows: int
    names: Sequence[Hashable]
    index: Any
    weak_index: Any
    query: Query | None


def check_same_index(first: Any, second: Any, first_name: str, second_name: str) -> None:
    """Unequal lengths pass here unless both have labels, because the core has the better message for them."""
    if first is second or (type(first) is type(second) and hasattr(first, "equals") and first.equals(second)):
        return
    if len(first) != len(second) and not (has_row_labels(first) and has_row_labels(second)):
        return
    keys, others = keys_of(first), keys_of(second)
    if keys == others:
        return
    shared = len(set(keys) & set(others))
    if set(keys) == set(others) and len(keys) == len(others):
        raise ValueError(
            f"{second_name} has the same index labels as {first_name}, but in another order; align them with .loc[], "
            'or fit with join="inner"'
        )
    if len(keys) != len(others):
        finding = f"{second_name} has {len(others)} rows, but {first_name} has {len(keys)}"
    else:
        row = next(row for row, pair in enumerate(zip(keys, others, strict=True)) if pair[0] != pair[1])
        finding = (
            f"the indexes of {first_name} and {second_name} differ: position {row} has {show_label(first[row])} in "
            f"one and {show_label(second[row])} in the other"
        )
    hint = near_miss(keys, others)
    remedies = ['fit with join="inner" or "outer" to pair rows by label'] * bool(shared or hint)
    remedies += ["drop the labels with reset_index(drop=True) if the rows do match"] * (len(keys) == len(others))
    advice = f"; {', or '.join(remedies)}" * bool(remedies)
    raise ValueError(f"{finding}. They share {shared:,} labels{f', and {hint}' * bool(hint)}{advice}")


def check_labels(index: Any, table: Rows, name: str, where: str) -> None:
    """Checks a ``table`` against the ``index`` of another. A weak index counts only if it plainly has those labels."""
    if table.index is not None:
        check_same_index(index, table.index, name, where)
    elif table.weak_index is not None and len(index) == table.n_rows:
        own, shared = set(keys_of(table.weak_index)), set(keys_of(index))
        if own == shared or any(isinstance(key, str) for key in own & shared):
            check_same_index(index, table.weak_index, name, where)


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


def check_same_rows(tables: Mapping[str, Rows]) -> Any:
    """Refuses tables whose rows may not match as they stand. Returns the index that they share, or None."""
    if len({table.query for table in tables.values()}) > 1:
        for where, table in tables.items():
            if table.query and table.query.unordered_step:
                other = next(name for name, one in tables.items() if one.query is not table.query)
                check_fixed_order(table, where, other)
    if tables:
        _check_lengths(tables)
    indexed = [(where, table.index) for where, table in tables.items() if table.index is not None]
    weak = [(where, table.weak_index) for where, table in tables.items() if table.weak_index is not None]
    for name, index in (indexed or weak)[:1]:
        for where, table in tables.items():
            if where != name:
                check_labels(index, table, name, where)
    return indexed[0][1] if indexed else None
