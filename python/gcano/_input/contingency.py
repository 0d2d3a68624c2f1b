"""Reads contingency tables, and the constraints on their rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gcano._input import text
from gcano._input.coding import SetReader, resolve
from gcano._input.columns import Levels, as_level, native_numbers
from gcano._input.schema import Block, Counts, Data, Schema, Set, SetSchema
from gcano._input.sets import COVARIATES, as_covariates
from gcano._input.tables import Table, as_table, check_same_index, has_row_labels
from gcano._options import Array, warn

CONSTRAINTS = "constraints"


def plain_labels(labels: Sequence[Any]) -> list[Hashable]:
    def plain(label: Any) -> Hashable:
        if isinstance(label, tuple):
            return " ".join(map(str, label))
        return (
            as_level(label, "a label")
            if isinstance(label, int | float | np.number | np.bool_) and label == label
            else str(label)
        )

    return [plain(label) for label in labels]


def _cells(column: Any) -> list[Any]:
    return (
        [[*column.levels, ""][code] for code in column.codes] if isinstance(column, Levels) else list(column.tolist())
    )


def _split_labels(table: Table, where: str) -> tuple[list[Hashable] | None, Table]:
    """Takes leading columns of text as the labels of the rows, since only pandas has an index."""
    parts: list[list[Any]] = []
    while table.named and len(parts) < len(table.names) - 1:
        name = table.names[len(parts)]
        column = table.column(len(parts), f"{where}, column '{name}'")
        is_text = isinstance(column, Levels) and (column.is_categorical or not text.looks_numeric(column))
        if not is_text and not (text.is_unnamed(name) and not parts):
            break
        parts.append(_cells(column))
    if not parts:
        return (plain_labels(table.index) if has_row_labels(table.index) else None), table
    return plain_labels(parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))), table.select(
        range(len(parts), len(table.names))
    )


def read_counts(value: Any) -> tuple[Array, list[Hashable] | None, Table]:
    """The cells, the labels of the rows if there are any, and the columns that hold the cells."""
    table = as_table(value, "the table")
    if table.named:
        text.check_header(table.names, "the table")
    rows, table = _split_labels(table, "the table")
    numbers = table.numbers()
    if numbers is not None:
        dense = numbers if isinstance(numbers, np.ndarray) else numbers.toarray()
        return np.array(native_numbers(dense, "the table"), dtype=np.float64), rows, table
    cells = np.empty((table.n_rows, len(table.names)))
    for position, name in enumerate(table.names):
        place = f"the table, column '{name}'"
        column = table.column(position, place)
        if (
            isinstance(column, Levels)
            and any(isinstance(level, str) for level in column.levels)
            and text.looks_numeric(column)
        ):
            raise text.numbers_as_text(column, place)
        cells[:, position] = text.parse_numbers(column, place) if isinstance(column, Levels) else column
    return cells, rows, table


def read_table(value: Any, covariates: Any = None) -> tuple[Data, Schema]:
    cells, rows, table = read_counts(value)
    counted = np.arange(len(cells))
    if (
        table.named
        and rows is None
        and len(cells) > 5
        and cells.size
        and any((cells[:, 0] == counted + first).all() for first in (0, 1))
    ):
        warn(f"the table's column '{table.names[0]}' just numbers the rows; make it the index, or drop it")
    labels = (list(range(len(cells))) if rows is None else rows, plain_labels(table.names))
    # The core needs distinct levels.
    levels = [side if len(set(side)) == len(side) else range(len(side)) for side in labels]
    data, extra = Data([], Counts(cells, *levels)), None
    if covariates is not None:
        given = as_covariates(covariates)
        if given.index is not None and table.index is not None:
            check_same_index(table.index, given.index, "the table", "the covariates")
        read, extra = SetReader(COVARIATES, given, {}).read()
        data = data._replace(covariates=read)
    sets = [
        SetSchema("rows", ["rows"], False, {0: "categorical"}),
        SetSchema("columns", ["columns"], table.named, {0: "categorical"}),
    ]
    index = table.index.to_numpy(copy=True) if has_row_labels(table.index) else None
    return data, Schema(sets, extra, table.library, index, categories=labels)


def read_by_category(
    value: Any, categories: Sequence[Hashable], key: str = CONSTRAINTS, coding: Any = None
) -> tuple[Set, SetSchema]:
    """Descriptors in the order of ``categories``: by label if both have labels, and else by position."""
    table = as_table(value, f"set '{key}'", key)
    labels = None if table.index is None else plain_labels(table.index)
    if not has_row_labels(table.index) and set(labels or ()) != set(categories):
        labels = None
    if labels is None and table.named and len(table.names) > 1:
        first = plain_labels(_cells(table.column(0, f"set '{key}', column '{table.names[0]}'")))
        if (
            len(set(first)) == len(first)
            and all(isinstance(label, str) for label in first)
            and set(first) & set(categories)
        ):
            labels, table = first, table.select(range(1, len(table.names)))
    read, schema = SetReader(key, table, resolve(coding, {key: table})[key]).read()
    just_count = list(categories) == list(range(len(categories)))
    if labels is None or labels == list(categories) or (just_count and set(labels) != set(categories)):
        return read, schema
    places = {label: position for position, label in enumerate(labels)}
    lacking = [category for category in categories if category not in places]
    if lacking or len(places) < len(labels):
        problem = f"have no row for {lacking[0]!r}" if lacking else "have a label twice"
        raise ValueError(f"the rows of set '{key}' must match the categories by label, but they {problem}")
    order = [places[category] for category in categories]
    return Set(read.name, [_take(block, order) for block in read.blocks]), schema


def _take(block: Block, rows: list[int]) -> Block:
    return block._replace(
        numbers=None if block.numbers is None else block.numbers[rows],
        codes=None if block.codes is None else block.codes[rows],
    )
