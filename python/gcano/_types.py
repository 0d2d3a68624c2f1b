"""The names of what the package takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
AnyArray: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Frame: TypeAlias = Any
"""A pandas, polars or PyArrow frame. Which one depends on the input."""


class Shaped(Protocol):
    """An array, a sparse matrix, a series or a frame, of any library."""

    @property
    def shape(self) -> object: ...


class Columnar(Protocol):
    """A frame that does not know its length yet, such as a polars or DuckDB query."""

    @property
    def columns(self) -> object: ...


class SupportsArray(Protocol):
    """Anything that NumPy can convert."""

    def __array__(self) -> object: ...


class Executor(Protocol):
    """A ``distributed.Client``, or an executor of ``concurrent.futures``."""

    def submit(self, function: Callable[..., Any], /, *args: Any) -> object: ...


class Splitter(Protocol):
    """A cross-validator of scikit-learn, such as ``TimeSeriesSplit()``."""

    def split(self, X: Any, /, *args: Any, **options: Any) -> Any: ...


VectorLike: TypeAlias = Shaped | SupportsArray | Sequence[Any]
"""A list, an array or a series."""
MatrixLike: TypeAlias = Shaped | SupportsArray | Sequence[Any]
"""Numbers in rows and columns: nested lists, an array or a frame."""
TableLike: TypeAlias = MatrixLike | Columnar | Mapping[Any, Any]
"""A row for each case: an array, a sparse matrix, a frame, an AnnData, a query, a dict of columns, or one column."""
SetsLike: TypeAlias = Sequence[TableLike] | Mapping[Any, TableLike] | TableLike
"""A list or dict of sets, a MuData, or one table that holds them all."""
SetColumns: TypeAlias = Mapping[Any, Hashable | slice | VectorLike] | Sequence[Hashable | slice | VectorLike]
"""The columns of each set in one table: their labels or positions, a slice or a mask."""
Ridge: TypeAlias = float | Sequence[float] | Mapping[Any, float] | Shaped
"""One ridge for all sets, or one for each, in order or by name."""
RidgeGrid: TypeAlias = float | Sequence[Ridge] | Mapping[Any, float | VectorLike] | Shaped
"""The candidate ridges of a cross-validation."""
Scale: TypeAlias = bool | Sequence[bool] | Mapping[Any, bool] | Shaped
"""One flag for all sets, or one for each, in order or by name."""
Penalty: TypeAlias = Sequence[MatrixLike | None] | Mapping[Any, MatrixLike | None] | Shaped
"""A matrix or None for each set, in order or by name."""
Design: TypeAlias = MatrixLike | Sequence[tuple[Hashable, Hashable]] | Hashable
"""Which sets should agree: a symmetric matrix or labelled frame, pairs of names, or the centre of a star."""
Limit: TypeAlias = float | str | Sequence[int] | None
Sparsity: TypeAlias = float | Literal["cv", "error"] | Sequence[Limit] | Mapping[Any, Limit] | Shaped
"""One value for all sets, or one for each, in order or by name. None leaves a set dense."""
Folds: TypeAlias = int | Literal["loo"] | TableLike | Iterable[tuple[VectorLike, VectorLike]] | Splitter
"""Their number, "loo", a label for each row, the (train, test) positions of each, or a scikit-learn splitter."""
RowTransform: TypeAlias = Literal["hellinger", "chord"]
Components: TypeAlias = int | Literal["all"] | None
Seed: TypeAlias = "int | np.random.Generator | None"
Progress: TypeAlias = bool | Callable[[int, int], object] | None

Missing: TypeAlias = Literal["raise", "passive", "category"]
Join: TypeAlias = Literal["inner", "outer"]
Unknown: TypeAlias = Literal["raise", "passive"]
Solver: TypeAlias = Literal["auto", "eigen", "dual", "gsvd"]
ConstraintScale: TypeAlias = Literal["standard", "orthonormal"]
Scheme: TypeAlias = Literal["auto", "shuffle", "flip"]
Unit: TypeAlias = Literal["cases", "rows"]
DrawnUnit: TypeAlias = Literal["cases", "rows", "sets"]
Alignment: TypeAlias = Literal["match", "procrustes"]
Criterion: TypeAlias = Literal["held_out", "reconstruction", "ridge_reconstruction", "prediction", "balanced_error"]
TestMethod: TypeAlias = Literal["auto", "stepwise", "restricted"]
IntervalMethod: TypeAlias = Literal["percentile", "basic", "normal"]
Quantity: TypeAlias = Literal["eigenvalues", "weights", "loadings", "scores", "row_coordinates", "column_coordinates"]
Adjustment: TypeAlias = Literal["greenacre", "benzecri"]
Side: TypeAlias = Literal["rows", "columns"]
Scaling: TypeAlias = Literal["principal", "standard"]
