"""Some rows of a table, in a new order."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcano._input.columns import Levels, exceeds_doubles, native_numbers, read_array
from gcano._input.tables import Table
from gcano._types import AnyArray


class TakenTable(Table):
    """``native`` is the whole table, and ``order`` has a position in it for each row, or -1 for a row of gaps."""

    order: AnyArray

    def select(self, positions: Sequence[int]) -> Table:
        return taken(self.native.select(positions), self.order, self.index)

    def rows(self, start: int, stop: int) -> Table:
        return taken(self.native, self.order[start:stop], None)

    def numbers(self) -> Any:
        whole = self.native.numbers()
        if whole is None:
            return None
        return _numbers(whole, self.order) if isinstance(whole, np.ndarray) else _sparse(whole, self.order)

    def column(self, position: int, place: str) -> AnyArray | Levels:
        column = self.native.column(position, place)
        if isinstance(column, Levels):
            return _levels(column, self.order)
        if column.dtype.kind in "iu" and self.order.min() < 0 and exceeds_doubles(column):
            return read_array(self.cells(position), place)
        return _numbers(column, self.order)

    def cells(self, position: int) -> AnyArray:
        cells: AnyArray = self.native.cells(position)[self.order]
        return cells if self.order.min() >= 0 else np.where(self.order < 0, np.array(None), cells.astype(object))


def taken(table: Table, order: AnyArray, index: Any) -> Table:
    """The rows of a ``table`` that ``order`` lists, which then have that ``index``."""
    part: Table
    if len(order) == table.n_rows and (order == np.arange(len(order))).all():
        part = copy.copy(table)
    elif table.distances is not None:
        own = table.distances._select(order[order >= 0])._as_set(as_responses=table.meaning == "distances")
        part = own
        part.native = _numbers(own.native, np.where(order < 0, -1, np.cumsum(order >= 0) - 1))
        part.n_rows = len(order)
    else:
        part = TakenTable(table, table.names, len(order), named=table.named)
        part.order, part.library, part.is_vector = order, table.library, table.is_vector
    part.index, part.query = index, None
    return part


def _numbers(whole: AnyArray, order: AnyArray) -> AnyArray:
    rows = native_numbers(whole, "the data")[order]
    if len(order) and order.min() < 0:
        rows = rows.astype(np.result_type(rows.dtype, np.float32) if rows.dtype.kind == "f" else np.float64)
        rows[order < 0] = np.nan
    return rows


def _sparse(whole: Any, order: AnyArray) -> Any:
    if order.min() >= 0:
        return whole[order]
    from scipy import sparse

    gaps = sparse.csr_matrix(np.full((1, whole.shape[1]), np.nan))
    return sparse.vstack([whole, gaps], format="csr")[order]


def _levels(column: Levels, order: AnyArray) -> Levels:
    """A level that only the other rows have is dropped, unless the dtype declares it."""
    codes = np.pad(column.codes, (0, 1), constant_values=-1)[order]
    if column.declared:
        return column._replace(codes=codes)
    is_used = np.bincount(codes[codes >= 0], minlength=len(column.levels)) > 0
    renumbered = np.append(np.cumsum(is_used) - 1, -1).astype(codes.dtype)
    return column._replace(
        codes=renumbered[codes], levels=[one for one, used in zip(column.levels, is_used, strict=True) if used]
    )
