"""Reads contingency tables, and the constraints on their rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gcano._input import text
from gcano._input.coding import SetReader, resolve, sparse_rows
from gcano._input.columns import Levels, as_level, native_numbers
from gcano._input.formula import expanded
from gcano._input.formula_text import named_columns
from gcano._input.joining import pair, refuse_outer, with_index
from gcano._input.labels import RowLabels, has_row_labels, keys_of, near_miss, positions_in
from gcano._input.lazy import unordered_error
from gcano._input.pairing import check_fixed_order, check_orientation
from gcano._input.remedies import IN_TABLES
from gcano._input.schema import Counts, Data, Schema, Set, SetSchema
from gcano._input.sets import COVARIATES, as_covariates
from gcano._input.tables import Table, as_table
from gcano._input.taken import taken
from gcano._messages import naming_rows
from gcano._options import warn
from gcano._types import AnyArray, Array

CONSTRAINTS = "constraints"
# Fewer numbers than this may well be the table's labels in another order by chance.
_FEWEST_IDS = 6
# Whole numbers with more distinct values than this are seldom the codes of answers.
_MOST_CODES = 12


def plain_labels(labels: Sequence[Any]) -> list[Hashable]:
    if isinstance(labels, range):
        return list(labels)
    if set(map(type, labels)) in ({int}, {str}) and (isinstance(labels[0], str) or max(map(abs, labels)) < 2**53):
        return list(labels)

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


def _is_flags(column: Any) -> bool:
    return isinstance(column, Levels) and bool(column.levels) and all(isinstance(one, bool) for one in column.levels)


def _is_text(column: Any) -> bool:
    """Whether it can only be labels. Booleans may also be presences."""
    if not isinstance(column, Levels) or not column.levels:
        return False
    return column.is_categorical or not (_is_flags(column) or column.are_numbers or text.looks_numeric(column))


def _are_distinct(parts: list[list[Any]], n_rows: int) -> bool:
    return len(set(zip(*parts, strict=True))) == n_rows


def _flags_are_labels(table: Table, parts: list[list[Any]], n_labels: int) -> bool:
    """Whether the booleans after the first ``n_labels`` of ``parts`` are what tells rows of counts apart."""
    if has_row_labels(table.index) or _are_distinct(parts[:n_labels], table.n_rows):
        return False
    rest = table.select(range(len(parts), len(table.names)))
    if len(rest.names) < 2 or not _are_distinct(parts, table.n_rows):
        return False
    columns = [rest.column(j, f"the table, column '{name}'") for j, name in enumerate(rest.names)]
    return not any(isinstance(one, Levels) for one in columns) and not np.isin(np.array(columns), (0, 1)).all()


def _split_labels(table: Table, where: str) -> tuple[list[Hashable] | None, Table]:
    """Takes leading columns of text as the labels of the rows, since only pandas has an index."""
    parts: list[list[Any]] = []
    n_labels = 0
    while table.named and not isinstance(table.index, RowLabels) and len(parts) < len(table.names) - 1:
        name = table.names[len(parts)]
        column = table.column(len(parts), f"{where}, column '{name}'")
        if _is_text(column) or (text.is_unnamed(name) and not parts):
            n_labels = len(parts) + 1
        elif not _is_flags(column):
            break
        parts.append(_cells(column))
    if n_labels < len(parts) and not _flags_are_labels(table, parts, n_labels):
        del parts[n_labels:]
    if not parts:
        return (plain_labels(table.index) if has_row_labels(table.index) else None), table
    return plain_labels(parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))), table.select(
        range(len(parts), len(table.names))
    )


def read_counts(value: Any, *, may_stay_sparse: bool = False) -> tuple[Any, list[Hashable] | None, Table]:
    """The cells, the labels of the rows if there are any, and the columns that hold the cells."""
    table = as_table(value, "the table")
    text.check_header(table, "the table", is_whole=True)
    rows, table = _split_labels(table, "the table")
    with naming_rows(rows):
        return _read_cells(table, may_stay_sparse), rows, table


def _read_cells(table: Table, may_stay_sparse: bool) -> Any:
    numbers = table.numbers()
    if may_stay_sparse and hasattr(numbers, "tocsr"):
        return numbers.copy()
    if numbers is not None:
        dense = numbers if isinstance(numbers, np.ndarray) else numbers.toarray()
        cells = np.array(native_numbers(dense, "the table"), dtype=np.float64)
    else:
        cells = np.empty((table.n_rows, len(table.names)))
        for position in range(len(table.names)):
            cells[:, position] = _read_column(table, position)
    _check_filled(cells, table.names)
    return cells


def _read_column(table: Table, position: int) -> AnyArray:
    name = table.names[position]
    place = f"the table, column '{name}'"
    column = table.column(position, place)
    if not isinstance(column, Levels):
        return column
    words = [isinstance(level, str) for level in column.levels]
    if any(words):
        as_labels = "make it the index of a pandas frame"
        if text.looks_numeric(column):
            raise text.numbers_as_text(column, place).advising(IN_TABLES).error()
        raise ValueError(
            f"{place} holds labels, such as {column.levels[words.index(True)]!r}, but only the first columns of a "
            f"frame may label its rows; put it first, {as_labels}, or drop it"
        )
    return text.parse_numbers(column, place)


def _check_filled(cells: Array, columns: Sequence[Hashable]) -> None:
    """Names an empty row or column. The core names a single gap."""
    gaps = np.isnan(cells)
    if not gaps.any():
        return
    for empty in np.flatnonzero(gaps.all(axis=0) & (len(cells) > 1))[:1].tolist():
        raise ValueError(f"the table's column '{columns[empty]}' is empty: every value is missing; drop the column")
    for empty in np.flatnonzero(gaps.all(axis=1))[:1].tolist():
        raise ValueError(f"the table's row {empty} is empty: every value is missing; drop the row")


def _labelled(value: Any, where: str, index: Hashable) -> Table:
    """A table or its descriptors, for a join. Without an index, a first column of text labels the rows."""
    table = with_index(as_table(value, where), index)
    text.check_header(table, where)
    if index is None and not has_row_labels(table.index) and len(table.names) > 1 and table.named:
        column = table.column(0, where)
        if _is_text(column) and len(set(_cells(column))) == table.n_rows:
            return with_index(table, table.names[0])
    return table


def read_table(
    value: Any,
    covariates: Any = None,
    constraints: Any = None,
    *,
    join: str | None = None,
    index: Hashable = None,
    coding: Any = None,
    formula: str | None = None,
) -> tuple[Data, Schema]:
    """A ``join`` keeps the rows that the table and its ``constraints`` share. The rest is about those alone."""
    refuse_outer(join)
    covariates = None if covariates is None else as_covariates(covariates)
    joined = None
    if join is not None or index is not None:
        sets = {"the table": _labelled(value, "the table", index)}
        if constraints is not None and join is not None:
            sets[f"set '{CONSTRAINTS}'"] = _labelled(constraints, f"set '{CONSTRAINTS}'", index)
        others = {} if covariates is None else {"the covariates": _labelled(covariates, "the covariates", index)}
        tables, _, joined = pair(sets, others, join, index)
        value, covariates, constraints = (
            tables["the table"],
            tables.get("the covariates"),
            tables.get(f"set '{CONSTRAINTS}'", constraints),
        )
    data, schema = _read_paired_table(value, covariates)
    schema = schema._replace(joined=joined, index_column=index)
    return (data, schema) if constraints is None else constrained(data, schema, constraints, coding, formula)


def constrained(
    data: Data, schema: Schema, constraints: Any, coding: Any = None, formula: str | None = None
) -> tuple[Data, Schema]:
    levels = schema.categories[0] if schema.categories else next((block.levels for block in data.sets[0].blocks), ())
    table = with_index(as_table(constraints, f"set '{CONSTRAINTS}'", CONSTRAINTS), schema.index_column)
    descriptors, described = read_by_category(table, levels, CONSTRAINTS, coding, schema.unordered_step, formula)
    data, schema = data._replace(constraints=descriptors), schema._replace(sets=[described, *schema.sets[1:]])
    return (data, schema) if formula is None else expanded(formula, data, schema)


def _read_paired_table(value: Any, covariates: Table | None) -> tuple[Data, Schema]:
    cells, rows, table = read_counts(value, may_stay_sparse=True)
    labels = (list(range(table.n_rows)) if rows is None else rows, plain_labels(table.names))
    # The core needs distinct levels.
    row_levels, column_levels = (side if len(set(side)) == len(side) else range(len(side)) for side in labels)
    sparse = None if isinstance(cells, np.ndarray) else sparse_rows(cells, "the table")
    data, extra = Data([], Counts(None if sparse else cells, row_levels, column_levels, sparse), row_labels=rows), None
    if covariates is not None:
        pair({"the table": table}, {"the covariates": covariates})
        read, extra = SetReader(COVARIATES, covariates, {}).read()
        data = data._replace(covariates=read)
    sets = [
        SetSchema("rows", ["rows"], False, {0: "categorical"}),
        SetSchema("columns", ["columns"], table.named, {0: "categorical"}),
    ]
    index = table.index.to_numpy(copy=True) if has_row_labels(table.index) else None
    return data, Schema(
        sets,
        extra,
        table.library,
        index,
        categories=labels,
        unordered_step=table.query.unordered_step if table.query else None,
    )


def _label_column(table: Table, categories: Sequence[Hashable], key: str) -> tuple[int, list[Hashable]] | None:
    """The position and the cells of the column that names the categories. A later one must name them all."""
    wanted = set(categories)
    if not (table.named and len(table.names) > 1 and any(isinstance(label, str) for label in wanted)):
        return None
    for position, name in enumerate(table.names):
        column = table.column(position, f"set '{key}', column '{name}'")
        if isinstance(column, Levels) and (wanted <= set(column.levels) if position else wanted & set(column.levels)):
            labels = plain_labels(_cells(column))
            if len(set(labels)) == len(labels) and all(isinstance(label, str) for label in labels):
                return position, labels
    return None


def _warn_of_other_order(table: Table, categories: Sequence[Hashable], key: str) -> None:
    """For descriptors that are paired by position. Numbers may be scores as well as IDs, so this cannot refuse."""
    ids = [label for label in categories if isinstance(label, int)]
    if not _FEWEST_IDS <= len(ids) == len(categories) == table.n_rows:
        return
    paired, remedy = f"set '{key}' was paired with the table's rows by position", "to pair them by label, make"
    for position, name in enumerate(table.names if table.named and len(table.names) > 1 else ()):
        cells = _cells(table.column(position, f"set '{key}', column '{name}'"))
        if set(cells) == set(ids):
            if cells != ids:
                warn(f"{paired}, but its column '{name}' has their labels in another order; {remedy} it the index")
            return
    if table.index is not None and ids != sorted(ids) and max(ids) - min(ids) + 1 == len(ids):
        warn(f"{paired}, but their labels show that they were reordered; {remedy} those labels its index")


def read_by_category(
    value: Any,
    categories: Sequence[Hashable],
    key: str = CONSTRAINTS,
    coding: Any = None,
    unordered_step: str | None = None,
    formula: str | None = None,
) -> tuple[Set, SetSchema]:
    """Descriptors in the order of ``categories``: by label if both have labels, and else by position.

    ``unordered_step`` is that of the table whose rows the categories are. Only what a ``formula`` names is read.
    """
    table = as_table(value, f"set '{key}'", key)
    wanted = keys_of(categories)
    labels = None if table.index is None else plain_labels(table.index)
    if not has_row_labels(table.index) and set(labels or ()) != set(wanted):
        labels = None
    if labels is None and (found := _label_column(table, categories, key)):
        labels, table = found[1], table.select([j for j in range(len(table.names)) if j != found[0]])
    keys = None if labels is None else keys_of(labels)
    just_count = list(categories) == list(range(len(categories)))
    if keys is None or just_count:
        if unordered_step:
            raise unordered_error("the table", unordered_step, f"set '{key}'")
        if keys is None or not has_row_labels(table.index) or set(keys) != set(wanted):
            check_fixed_order(table, f"set '{key}'", "the table")
        check_orientation(table, f"set '{key}'", len(categories), "the table")
    if keys is not None and keys != wanted and not (just_count and set(keys) != set(wanted)):
        order = positions_in(keys, wanted)
        if (order < 0).any() or len(set(keys)) < len(keys):
            raise _unmatched(key, categories, keys, order)
        table, labels = taken(table, order, None), list(categories)
    named = table if formula is None else named_columns(formula, table)
    with naming_rows(labels):
        read = SetReader(key, named, resolve(coding, {key: named})[key]).read()
    if labels is None:
        _warn_of_other_order(table, categories, key)
    return read


def _unmatched(key: str, categories: Sequence[Hashable], keys: Sequence[Hashable], order: AnyArray) -> ValueError:
    lacking = [categories[row] for row in np.flatnonzero(order < 0).tolist()]
    problem = f"have no row for {lacking[0]!r}" if lacking else "have a label twice"
    if hint := near_miss(keys_of(categories), keys):
        problem += f"; {hint}"
    elif key == CONSTRAINTS and 0 < len(lacking) < len(order):
        problem += '; fit with join="inner" to keep the rows that they share'
    return ValueError(f"the rows of set '{key}' must match the categories by label, but they {problem}")


def check_not_counts(data: Data) -> None:
    """Warns of ``nsca(table, descriptors)``, where x would be read as one item for each column of counts."""
    x, y = (one.blocks for one in data.sets)
    if len(x) < 2 or not all(not block.declared and all(_is_count(level) for level in block.levels) for block in x):
        return
    columns = [block.numbers if block.codes is None else block.codes for block in x]
    n_rows = len(columns[0]) if columns[0] is not None else 0
    sizes = [len(block.levels) for block in (*x, *y) if all(_is_count(level) for level in block.levels)]
    has_zeros = all(block.levels and block.levels[0] == 0 for block in x)
    has_gaps = any(block.levels[-1] > 2 * len(block.levels) for block in x if block.levels)  # type: ignore[operator]
    # Codes usually start at 1, and counts at 0.
    is_crowded = 2 * sum(len(block.levels) for block in x) > n_rows and any(0 in block.levels for block in x)
    if (
        is_crowded
        or max(sizes) > _MOST_CODES
        or (has_gaps and len(y) > 1)
        or (has_zeros and (has_gaps or (len(x) > 4 and len(y) > 1)))
    ):
        warn(
            f"x has {len(x)} columns that look like counts, but with y each row is one case and each number a "
            "category; if x is a table and y describes its rows, call nsca(x, constraints=y), and otherwise give x a "
            "categorical dtype"
        )


def _is_count(level: Hashable) -> bool:
    return isinstance(level, int) and level >= 0
