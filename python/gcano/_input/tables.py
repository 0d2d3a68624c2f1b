"""One face for arrays, sparse matrices, frames and dicts of columns."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gcano._input import columns
from gcano._input.columns import Levels
from gcano._options import AnyArray


class Table:
    """Columns with names. ``native`` is a NumPy matrix here, and something else in a subclass."""

    library: str | None = None
    # A pandas index, or None.
    index: Any = None
    # Whether it came as one vector, which may also be one row.
    is_vector = False

    def __init__(self, native: Any, names: Sequence[Hashable], n_rows: int, *, named: bool) -> None:
        self.native, self.names, self.n_rows, self.named = native, names, n_rows, named

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native[:, positions]

    def numbers(self) -> Any:
        """All columns as one array or sparse matrix, if they are numbers and that is cheap."""
        return self.native if self.native.dtype.kind in "fiu" else None

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.read_array(self.native[:, position], place)

    def select(self, positions: Sequence[int]) -> Table:
        span = range(positions[0], positions[0] + len(positions)) if len(positions) else range(0)
        # A slice is a view, and a list a copy.
        is_span = positions == span or list(positions) == list(span)
        if is_span and len(span) == len(self.names):
            return self
        native = self._take(slice(span.start, span.stop) if is_span else list(positions))
        names = self.names[span.start : span.stop] if is_span else [self.names[j] for j in positions]
        part = type(self)(native, names, self.n_rows, named=self.named)
        part.library, part.index = self.library, self.index
        return part


class SparseTable(Table):
    def numbers(self) -> Any:
        return self.native

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.native_numbers(self.native[:, [position]].toarray()[:, 0], place)


class PandasTable(Table):
    """Read by position, because pandas allows a name twice."""

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native.iloc[:, positions]

    def numbers(self) -> Any:
        dtypes = set(self.native.dtypes.tolist())
        if not all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in dtypes):
            return None
        # Joining the columns may copy them, which tall data cannot afford.
        is_small = self.n_rows * len(self.names) < 1 << 18
        return self.native.to_numpy() if is_small or len(self.names) > self.n_rows else None

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.read_pandas(self.native.iloc[:, position], place)


class NarwhalsTable(Table):
    """Read by name, so a selection keeps the whole frame: polars renames an unnamed column when it selects."""

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native

    def numbers(self) -> Any:
        import narwhals as nw

        if not len(self.names) > self.n_rows > 0:
            return None
        part = self.native[:, list(self.names)]
        return part.to_numpy() if all(dtype == nw.Float64 for dtype in part.schema.dtypes()) else None

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.read_narwhals(self.native.get_column(self.names[position]), place)


class JoinedTable(Table):
    """``native`` is a list of tables of one column each."""

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native[positions] if isinstance(positions, slice) else [self.native[j] for j in positions]

    def numbers(self) -> Any:
        return None

    def column(self, position: int, place: str) -> AnyArray | Levels:
        part: Table = self.native[position]
        return part.column(0, place)


def is_dask(value: Any) -> bool:
    return hasattr(value, "__dask_graph__") and hasattr(
        value, "map_blocks" if hasattr(value, "chunks") else "map_partitions"
    )


def as_table(value: Any, where: str, key: Hashable = 0) -> Table:
    """``where`` names the input in messages, and ``key`` names a lone column that has no name."""
    if isinstance(value, Table):
        return value
    if is_dask(value):
        value = value.compute()
    pandas, sparse = sys.modules.get("pandas"), sys.modules.get("scipy.sparse")
    if pandas and isinstance(
        value, pandas.DataFrame | pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        return _from_pandas(pandas, value, key)
    if sparse and sparse.issparse(value):
        matrix = sparse.csr_matrix(value.reshape(-1, 1) if value.ndim == 1 else value)
        return SparseTable(matrix, range(matrix.shape[1]), matrix.shape[0], named=False)
    if isinstance(value, Mapping):
        return _from_columns(value, where)
    table = None if isinstance(value, np.ndarray | list | tuple | range) else _from_narwhals(value, key)
    return table or _from_array(value, where, key)


def _from_pandas(pandas: Any, value: Any, key: Hashable) -> Table:
    is_vector = not isinstance(value, pandas.DataFrame)
    frame = pandas.Series(value).to_frame() if is_vector else value
    named = not is_vector or getattr(value, "name", None) is not None
    table = PandasTable(frame, frame.columns.tolist() if named else [key], len(frame), named=named)
    table.library, table.is_vector = "pandas", is_vector
    table.index = frame.index if isinstance(value, pandas.DataFrame | pandas.Series) else None
    return table


def _from_narwhals(value: Any, key: Hashable) -> Table | None:
    import narwhals as nw

    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(value, arrow.Array | arrow.RecordBatch):
        value = arrow.chunked_array([value]) if isinstance(value, arrow.Array) else arrow.Table.from_batches([value])
    frame = nw.from_native(value, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.Series):
        column = NarwhalsTable(frame.alias("x").to_frame(), ["x"], len(frame), named=True)
        table: Table = JoinedTable([column], [frame.name or key], len(frame), named=bool(frame.name))
        table.is_vector = True
    elif isinstance(frame, nw.DataFrame):
        table = NarwhalsTable(frame, frame.columns, len(frame), named=True)
    else:
        return None
    table.library = str(frame.implementation.value)
    return table


def _from_columns(mapping: Mapping[Hashable, Any], where: str) -> Table:
    parts = [as_table(column, f"{where}, column {name!r}") for name, column in mapping.items()]
    for name, part in zip(mapping, parts, strict=True):
        if len(part.names) != 1 or part.n_rows != parts[0].n_rows:
            shape = (part.n_rows, len(part.names))
            raise ValueError(
                f"{where}, column {name!r} must be one column of {parts[0].n_rows} rows, but has shape {shape}"
            )
    table = JoinedTable(parts, list(mapping), parts[0].n_rows if parts else 0, named=True)
    table.index = common_index({f"{where}, column {name!r}": part for name, part in zip(mapping, parts, strict=True)})
    table.library = library_of(parts)
    return table


def _from_array(value: Any, where: str, key: Hashable) -> Table:
    try:
        array = np.asarray(value) if isinstance(value, np.matrix) else np.asanyarray(value)
    except ValueError:
        raise ValueError(f"{where} has rows of different lengths") from None
    if array.dtype.kind in "US" and not isinstance(value, np.ndarray):
        # NumPy would spell the numbers of a mixed list as text.
        array = np.array(value, dtype=object)
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names}, where)
    if array.ndim == 0:
        raise TypeError(f"{where} must be an array, a frame or a column, but is of type {type(value).__name__}")
    if array.ndim > 2:
        raise ValueError(f"{where} must have one or two dimensions, but has shape {array.shape}")
    matrix = array[:, None] if array.ndim == 1 else array
    table = Table(matrix, [key] if array.ndim == 1 else range(matrix.shape[1]), len(matrix), named=False)
    table.is_vector = array.ndim == 1
    return table


def library_of(tables: Sequence[Table]) -> str | None:
    return next((table.library for table in tables if table.library), None)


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
        f"the indexes of {first_name} and {second_name} differ: row {row} is {first[row]!r} in one and "
        f"{second[row]!r} in the other; align them, or drop them with reset_index(drop=True) if the rows do match"
    )


def common_index(tables: Mapping[str, Table]) -> Any:
    """The pandas index that the tables share, or None if none has one."""
    indexed = [(where, table.index) for where, table in tables.items() if table.index is not None]
    for where, index in indexed[1:]:
        check_same_index(indexed[0][1], index, indexed[0][0], where)
    return indexed[0][1] if indexed else None


def has_row_labels(index: Any) -> bool:
    """Whether a pandas index does more than count the rows."""
    return index is not None and not index.equals(sys.modules["pandas"].RangeIndex(len(index)))
