"""One face for arrays, sparse matrices, frames and dicts of columns."""

from __future__ import annotations

import copy
import sys
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gcano._input import columns
from gcano._input.columns import Levels
from gcano._input.lazy import Query, is_dask
from gcano._input.pairing import check_same_rows
from gcano._types import AnyArray

# After this many selections, a sparse matrix is worth a copy by columns.
_MOST_PASSES = 32


class Table:
    """Columns with names. ``native`` is a NumPy matrix here, and something else in a subclass."""

    library: str | None = None
    # A pandas index, RowLabels, or None.
    index: Any = None
    # Labels that may be none, such as the header of distances. They can refuse an order, but do not name the rows.
    weak_index: Any = None
    # Whether it came as one vector, which may also be one row.
    is_vector = False
    # The lazy query from which it was collected.
    query: Query | None = None
    # As in a block.
    meaning = "variables"
    # The Distances that it came from.
    distances: Any = None
    _source: tuple[Table, slice | list[int]]

    def __init__(self, native: Any, names: Sequence[Hashable], n_rows: int, *, named: bool) -> None:
        self.native, self.names, self.n_rows, self.named = native, names, n_rows, named

    @cached_property
    def native(self) -> Any:
        """A selection is taken only when it is read. Items that were coded together never are."""
        whole, positions = self._source
        return whole._take(positions)

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native[:, positions]

    def declared_items(self) -> list[Levels] | None:
        """Every column, if all have a categorical dtype and can be read at once."""
        return None

    def numbers(self) -> Any:
        """All columns as one array or sparse matrix, if they are numbers and that is cheap."""
        return self.native if self.native.dtype.kind in "fiu" else None

    def cells(self, position: int) -> AnyArray:
        """A column as it is, unchecked."""
        cells: AnyArray = self.native[:, position]
        return cells

    def _take_rows(self, rows: slice) -> Any:
        return self.native[rows]

    def rows(self, start: int, stop: int) -> Table:
        """A run of rows, without their index."""
        part = copy.copy(self)
        part.native, part.n_rows = self._take_rows(slice(start, stop)), stop - start
        part.index = part.query = None
        return part

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.read_array(self.native[:, position], place)

    def positions_in(self, whole: Table) -> Sequence[int]:
        """Where the columns lie in ``whole``. There are none unless they were selected from it."""
        if self is not whole and not (hasattr(self, "_source") and self._source[0] is whole):
            return []
        positions = slice(None) if self is whole else self._source[1]
        return range(len(whole.names))[positions] if isinstance(positions, slice) else positions

    def select(self, positions: Sequence[int]) -> Table:
        span = range(positions[0], positions[0] + len(positions)) if len(positions) else range(0)
        # A slice is a view, and a list a copy.
        is_span = positions == span or list(positions) == list(span)
        if is_span and len(span) == len(self.names):
            return self
        names = self.names[span.start : span.stop] if is_span else [self.names[j] for j in positions]
        part = type(self)(None, names, self.n_rows, named=self.named)
        del part.native
        part._source = (self, slice(span.start, span.stop) if is_span else list(positions))
        part.library, part.index, part.query = self.library, self.index, self.query
        return part


class SparseTable(Table):
    _n_taken = 0

    @cached_property
    def _by_column(self) -> Any:
        """Columns taken from rows would cost a pass over every cell each time."""
        return self.native.tocsc()

    def _take(self, positions: slice | list[int]) -> Any:
        self._n_taken += 1
        return self._by_column[:, positions].tocsr() if self._n_taken > _MOST_PASSES else self.native[:, positions]

    def numbers(self) -> Any:
        return self.native

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.native_numbers(self.cells(position), place)

    def cells(self, position: int) -> AnyArray:
        return np.asarray(self.native[:, [position]].toarray()[:, 0])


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

    def declared_items(self) -> list[Levels] | None:
        if not all(dtype.name == "category" for dtype in self.native.dtypes.tolist()):
            return None
        arrays = [series.array for _, series in self.native.items()]
        levels = [array.categories.tolist() for array in arrays]
        is_plain = all(type(one) is int or (type(one) is str and one.strip()) for own in levels for one in own)
        if not is_plain or any(array.codes.itemsize > 4 for array in arrays):
            return None
        return [Levels(array.codes, own) for array, own in zip(arrays, levels, strict=True)]

    def column(self, position: int, place: str) -> AnyArray | Levels:
        return columns.read_pandas(self.native.iloc[:, position], place)

    def cells(self, position: int) -> AnyArray:
        return np.asarray(self.native.iloc[:, position])

    def _take_rows(self, rows: slice) -> Any:
        return self.native.iloc[rows]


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

    def cells(self, position: int) -> AnyArray:
        return np.asarray(self.native.get_column(self.names[position]).to_numpy())


class JoinedTable(Table):
    """``native`` is a list of tables of one column each."""

    def _take(self, positions: slice | list[int]) -> Any:
        return self.native[positions] if isinstance(positions, slice) else [self.native[j] for j in positions]

    def numbers(self) -> Any:
        return None

    def column(self, position: int, place: str) -> AnyArray | Levels:
        part: Table = self.native[position]
        return part.column(0, place)

    def cells(self, position: int) -> AnyArray:
        part: Table = self.native[position]
        return part.cells(0)

    def _take_rows(self, rows: slice) -> Any:
        return [part.rows(rows.start, rows.stop) for part in self.native]


def as_table(value: Any, where: str, key: Hashable = 0) -> Table:
    """``where`` names the input in messages, and ``key`` names a lone column that has no name."""
    if isinstance(value, Table):
        return value
    if is_dask(value):
        computed = as_table(value.compute(), where, key)
        computed.query = Query(value)
        return computed
    if _is_annotated(value):
        if hasattr(value, "mod"):
            raise TypeError(f"{where} is a MuData, which holds several sets; unpack it, as in {{**mudata.mod, 'y': y}}")
        return _from_anndata(value, where)
    if hasattr(value, "_as_set"):
        raise TypeError(
            f"{where} cannot be Distances: those serve as the responses of rda, or as a set in a fit or a screen, "
            "and have no new rows"
        )
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(value, xarray.DataArray):
        return _from_xarray(value, where, key)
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
    table = None if isinstance(value, np.ndarray | list | tuple | range) else _from_narwhals(value, where, key)
    return table or _from_array(value, where, key)


def _is_annotated(value: Any) -> bool:
    return hasattr(type(value), "obs_names") or "obs_names" in getattr(value, "__dict__", ())


def modalities(value: Any) -> Any:
    """A MuData as a dict of its modalities, and anything else as it is."""
    return dict(value.mod) if _is_annotated(value) and hasattr(value, "mod") else value


def _from_anndata(value: Any, where: str) -> Table:
    cells = value.X
    if cells is None:
        raise ValueError(f"{where} is an AnnData without X; set X to the layer that you want")
    if getattr(value, "isbacked", False):
        cells = cells.to_memory() if hasattr(cells, "to_memory") else cells[...]
    # A view's own array class would copy the whole AnnData on any write.
    table = as_table(np.asarray(cells) if isinstance(cells, np.ndarray) and not np.ma.isMA(cells) else cells, where)
    table.names, table.named, table.index, table.library = list(value.var_names), True, value.obs_names, "pandas"
    # An AnnData without names counts its rows in text.
    if all(name == str(row) for row, name in enumerate(value.obs_names)):
        table.index = sys.modules["pandas"].RangeIndex(table.n_rows)
    return table


def _from_pandas(pandas: Any, value: Any, key: Hashable) -> Table:
    is_vector = not isinstance(value, pandas.DataFrame)
    frame = pandas.Series(value).to_frame() if is_vector else value
    named = not is_vector or getattr(value, "name", None) is not None
    table = PandasTable(frame, frame.columns.tolist() if named else [key], len(frame), named=named)
    table.library, table.is_vector = "pandas", is_vector
    table.index = frame.index if isinstance(value, pandas.DataFrame | pandas.Series) else None
    return table


def _from_xarray(value: Any, where: str, key: Hashable) -> Table:
    """Coordinates label the rows and the columns, as they would in pandas."""
    table = _from_array(value.to_numpy(), where, key)
    indexes = [value.indexes.get(dimension) for dimension in value.dims]
    table.index = indexes[0]
    if table.is_vector and value.name is not None:
        table.names, table.named = [value.name], True
    elif not table.is_vector and indexes[1] is not None:
        table.names, table.named = indexes[1].tolist(), True
    return table


def _from_narwhals(value: Any, where: str, key: Hashable) -> Table | None:
    import narwhals as nw

    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(value, arrow.Array | arrow.RecordBatch):
        value = arrow.chunked_array([value]) if isinstance(value, arrow.Array) else arrow.Table.from_batches([value])
    frame = nw.from_native(value, allow_series=True, pass_through=True)
    query = None
    if isinstance(frame, nw.LazyFrame):
        if is_dask(frame.to_native()):
            return as_table(frame.to_native(), where, key)
        source, frame = frame, frame.collect()
        query = Query(source, frame)
    if isinstance(frame, nw.Series):
        column = NarwhalsTable(frame.alias("x").to_frame(), ["x"], len(frame), named=True)
        table: Table = JoinedTable([column], [frame.name or key], len(frame), named=bool(frame.name))
        table.is_vector = True
    elif isinstance(frame, nw.DataFrame):
        table = NarwhalsTable(frame, frame.columns, len(frame), named=True)
    else:
        return None
    table.library, table.query = str(frame.implementation.value), query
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
    table.index = check_same_rows(
        {f"{where}, column {name!r}": part for name, part in zip(mapping, parts, strict=True)}
    )
    table.library = library_of(parts)
    table.query = next((part.query for part in parts if part.query), None)
    return table


def _is_array_like(value: Any) -> bool:
    return isinstance(value, Sequence) or any(
        hasattr(value, name) for name in ("__array__", "__array_interface__", "__array_struct__")
    )


def _unknown_type(value: Any, where: str) -> TypeError:
    return TypeError(
        f"{where} must be an array, a frame or a column, but is of type {type(value).__name__}; pass the array or "
        "the frame that holds its values"
    )


def refuse_unknown(value: Any, where: str) -> None:
    """NumPy walks whatever has a length and items as nested lists, which for some containers never ends."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    if hasattr(type(value), "__getitem__") and not _is_array_like(value) and not isinstance(value, Mapping):
        try:
            memoryview(value)
        except TypeError:
            raise _unknown_type(value, where) from None


def keep_masks(value: Any) -> Any:
    """A list of masked rows as one masked array, because NumPy would drop their masks."""
    masked = sys.modules.get("numpy.ma")
    if masked and isinstance(value, list | tuple) and masked.MaskedArray in set(map(type, value)):
        return masked.stack(value)
    return value


def _from_array(value: Any, where: str, key: Hashable) -> Table:
    refuse_unknown(value, where)
    try:
        array = np.asarray(value) if isinstance(value, np.matrix) else np.asanyarray(keep_masks(value))
    except ValueError:
        raise ValueError(f"{where} has rows of different lengths") from None
    is_rounded = array.dtype.kind == "f" and isinstance(value, list | tuple) and columns.exceeds_doubles(array)
    if type(array) is np.ndarray and (is_rounded or (array.dtype.kind in "US" and not isinstance(value, np.ndarray))):
        # NumPy would spell the numbers of a mixed list as text, and round large integers beside a NaN.
        array = np.array(value, dtype=object)
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names}, where)
    if array.ndim == 0:
        raise _unknown_type(value, where)
    if array.ndim > 2:
        raise ValueError(f"{where} must have one or two dimensions, but has shape {array.shape}")
    matrix = array[:, None] if array.ndim == 1 else array
    table = Table(matrix, [key] if array.ndim == 1 else range(matrix.shape[1]), len(matrix), named=False)
    table.is_vector = array.ndim == 1
    return table


def library_of(tables: Sequence[Table]) -> str | None:
    return next((table.library for table in tables if table.library), None)
