"""Turns the columns of a set into blocks, by their dtypes and the user's coding."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcano import _core
from gcano._input import text
from gcano._input.columns import Levels, native_numbers
from gcano._input.schema import Block, Set, SetSchema
from gcano._input.spline import Spline
from gcano._input.tables import Table
from gcano._messages import Message, naming_rows
from gcano._options import warn
from gcano._types import AnyArray

Codings = dict[int, "str | Spline"]


def _checked(coding: Any) -> str | Spline:
    if isinstance(coding, Spline) or (isinstance(coding, str) and coding in ("numeric", "categorical")):
        return coding
    raise ValueError(f'a coding must be "numeric", "categorical" or a gcano.Spline, but is {coding!r}')


def resolve(coding: Any, tables: Mapping[Hashable, Table], *, one_table: bool = False) -> dict[Hashable, Codings]:
    """The user's coding by set and position. In ``one_table``, sets that share a name share the column."""
    found: dict[Hashable, Codings] = {key: {} for key in tables}
    if coding is None:
        return found
    if not isinstance(coding, Mapping):
        return {key: dict.fromkeys(range(len(table.names)), _checked(coding)) for key, table in tables.items()}
    places: dict[Hashable, list[tuple[Hashable, int]]] = {}
    for key, table in tables.items():
        for position, name in enumerate(table.names):
            places.setdefault(name, []).append((key, position))
    for name, value in coding.items():
        owners = places.get(name, [])
        if not owners and isinstance(name, tuple) and len(name) == 2 and name[0] in tables:
            owners = [owner for owner in places.get(name[1], []) if owner[0] == name[0]]
            if not owners and name[1] in range(len(tables[name[0]].names)):
                owners = [name]
        elif not owners and name in tables and len(tables[name].names) == 1:
            owners = [(name, 0)]
        if not owners:
            raise ValueError(f"coding names the column {name!r}, which the data do not have{near(name, list(places))}")
        if not one_table and len({key for key, _ in owners}) > 1:
            raise ValueError(
                f"coding names {name!r}, which several sets have; write {(owners[0][0], name)!r} for one of them"
            )
        for key, position in owners:
            found[key][position] = _checked(value)
    return found


def near(name: Hashable, names: Sequence[Hashable]) -> str:
    """The end of a message about a name that is not among ``names``."""
    import difflib

    folded = str(name).strip().casefold()
    for other in names:
        if str(other).strip().casefold() == folded:
            return f"; did you mean {other!r}?"
    close = difflib.get_close_matches(str(name), [str(other) for other in names[:5000]], n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def sparse_rows(matrix: Any, place: str) -> tuple[int, AnyArray, AnyArray, AnyArray]:
    """The width, the row starts, the columns and the values of a CSR matrix, as the core reads them."""
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    values = np.require(native_numbers(matrix.data, place), np.float64, "C")
    columns = np.require(matrix.indices, matrix.indptr.dtype, "C")
    return matrix.shape[1], np.ascontiguousarray(matrix.indptr), columns, values


@dataclass
class SetReader:
    """Reads one set. ``default`` codes the columns that the user has not; None goes by dtype."""

    key: Hashable
    table: Table
    codings: Codings
    default: str | None = None
    n_jobs: int | None = None
    # Whether items of whole numbers are read in place, and not coded once.
    in_place: bool = False
    # The only column, if it was coded together with other sets.
    item: Block | None = None

    def read(self) -> tuple[Set, SetSchema]:
        with naming_rows(self.table.index):
            return self._read()

    def _read(self) -> tuple[Set, SetSchema]:
        table, used = self.table, {}
        if table.meaning != "variables":
            return Set(str(self.key), [self._numeric(table.native, 0)]), SetSchema(self.key, table.names, False, {})
        text.check_types_row(table, f"set '{self.key}'")
        if table.named and self.default != "numeric":
            self._check_names()
        if self.item:
            _, numbers, _, codes, levels, declared, *_ = self.item
            block = Block([str(table.names[0])], numbers, None, codes, levels, declared or 0 in self.codings)
            return Set(str(self.key), [block]), SetSchema(self.key, table.names, table.named, {0: "categorical"})
        numbers = table.numbers() if len(table.names) else None
        blocks = []
        if numbers is not None and self.default != "categorical":
            start = 0
            for end in [*sorted(j for j, coding in self.codings.items() if coding != "numeric"), len(table.names)]:
                if start < end:
                    blocks.append(
                        self._numeric(numbers if end - start == len(table.names) else numbers[:, start:end], start)
                    )
                if end < len(table.names):
                    blocks.append(self._column(end))
                    used[end] = self.codings[end]
                start = end + 1
        else:
            blocks = [self._column(position) for position in range(len(table.names))]
            used = {
                j: block.spline or "categorical"
                for j, block in enumerate(blocks)
                if block.spline or block.is_categorical
            }
        return Set(str(self.key), blocks), SetSchema(self.key, table.names, table.named, used)

    def _place(self, position: int) -> str:
        return f"set '{self.key}', column '{self.table.names[position]}'"

    def _check_names(self) -> None:
        text.check_header(self.table, f"set '{self.key}'")
        if len(self.table.names) and text.is_unnamed(self.table.names[0]) and 0 not in self.codings:
            warn(
                f"{self._place(0)} has no name; if it is the row index of a file, read that with index_col=0 or drop it"
            )

    def _numeric(self, numbers: Any, start: int) -> Block:
        own = self.table.names[start : start + numbers.shape[1]]
        # The core numbers the columns that have no names.
        names = [] if isinstance(own, range) and own.start == start else [str(name) for name in own]
        if isinstance(numbers, np.ndarray):
            return Block(names, native_numbers(numbers, self._place(start)), meaning=self.table.meaning)
        return Block(names, sparse=sparse_rows(numbers, self._place(start)))

    def _column(self, position: int) -> Block:
        name, place, given = self.table.names[position], self._place(position), self.codings.get(position)
        is_declared = given == "categorical"
        column = self.table.column(position, place)
        was_numeric = not isinstance(column, Levels) or column.are_numbers
        coding = given or self.default or ("numeric" if was_numeric else "categorical")
        if coding != "categorical":
            numbers = text.parse_numbers(column, place) if isinstance(column, Levels) else column
            return Block([str(name)], numbers[:, None], spline=coding if isinstance(coding, Spline) else None)
        if not isinstance(column, Levels) and (item := whole_items(column[:, None], self.in_place, self.n_jobs)[0]):
            return item._replace(names=[str(name)], declared=is_declared)
        levels = column if isinstance(column, Levels) else next(factorize(column[:, None], self.n_jobs))
        infinite = [isinstance(level, float) and math.isinf(level) for level in levels.levels]
        if any(infinite):
            raise ValueError(f"{place} has an infinite value in row {levels.first_row(infinite)}; replace or drop it")
        if given is None and was_numeric:
            text.check_whole(levels, place)
        elif given is None and not levels.is_categorical:
            for doubt in text.check_labels(levels, name, place, numbers_are_labels=self.default == "categorical"):
                warn(str(Message.saying(doubt).labelled(self.table.index)))
        return Block([str(name)], codes=levels.codes, levels=levels.levels, declared=levels.declared or is_declared)


def factorize(numbers: AnyArray, n_jobs: int | None) -> Iterator[Levels]:
    return (Levels(codes, levels) for codes, levels in _core.factorize(numbers, True, n_jobs))


def whole_items(numbers: AnyArray, in_place: bool, n_jobs: int | None) -> list[Block | None]:
    """An unnamed block for each column of whole numbers. Fractions and infinity need the checks of SetReader."""
    return [
        Block([], numbers[:, j : j + 1] if in_place else None, codes=codes, levels=levels)
        if levels and all(isinstance(level, int) for level in levels)
        else None
        for j, (codes, levels) in enumerate(_core.factorize(numbers, not in_place, n_jobs))
    ]


def read_again(schema: SetSchema, table: Table, n_jobs: int | None) -> Set:
    """Reads new rows of a set, whose columns are in the fit's order, as the fit read its own."""
    return SetReader(schema.key, table, schema.codings, "numeric", n_jobs).read()[0]
