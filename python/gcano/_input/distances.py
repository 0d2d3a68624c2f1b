"""Distances between the rows, as a set."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gcano import _core
from gcano._input import text
from gcano._input.columns import Levels
from gcano._input.labels import RowLabels, has_row_labels, keys_of, positions_in
from gcano._input.pairing import check_same_index
from gcano._input.schema import Set
from gcano._input.tables import Table, as_table
from gcano._messages import naming_rows, show_label
from gcano._options import reals, warn
from gcano._types import AnyArray, Array, MatrixLike, VectorLike


class Distances:
    """Dissimilarities between the rows, such as Bray-Curtis distances, in the place of variables.

    As ``y`` of ``rda`` they give distance-based RDA and PERMANOVA, with their negative eigenvalues kept. As a set of
    ``gcca`` or ``screen`` they are their principal coordinates with positive eigenvalues, which are never scaled.

    Parameters
    ----------
    d
        A symmetric matrix with zeros on its diagonal, a condensed one as from SciPy's ``pdist``, a labelled frame, or
        scikit-bio's ``DistanceMatrix``. A frame may have its labels in its first column, and one triangle may be
        blank. Rounding errors of single precision are forgiven. It is copied, and may have up to 20,000 rows.
        Index it by labels, positions or a mask for the distances among some rows.

    Examples
    --------
    >>> import gcano
    >>> apart = gcano.Distances([1, 5, 6, 4, 5, 1])  # four points on a line, at 0, 1, 5 and 6
    >>> round(gcano.rda(["dry", "dry", "wet", "wet"], apart).r2, 3)
    0.962
    """

    # Labels that only count, or stand in the header alone. Earlier versions did not store them.
    _weak_index: Any = None

    def __init__(self, d: MatrixLike) -> None:
        values, labels, self._weak_index = _unpacked(d)
        shape: tuple[int, ...] = getattr(values, "shape", ())
        if len(shape) == 1 or (len(shape) == 2 and shape[0] == shape[1]):
            _core.require_room_for_distances(shape[0] if len(shape) == 2 else math.isqrt(2 * shape[0]) + 1)
        with naming_rows(labels):
            self._gram = _core.centre_distances(reals("distances", values, 1, 2))
        self._index = RowLabels(labels) if isinstance(labels, list) else labels
        self._gram.flags.writeable = False

    @classmethod
    def _of(cls, gram: Array) -> Distances:
        """Without labels."""
        new = object.__new__(cls)
        new._gram, new._index = gram, None
        gram.flags.writeable = False
        return new

    def __getitem__(self, rows: VectorLike | slice) -> Distances:
        """Integers are labels if the rows have integers for labels, as with ``.loc`` in pandas."""
        return self._select(np.arange(len(self))[rows] if isinstance(rows, slice) else self._positions(rows))

    def _select(self, order: AnyArray) -> Distances:
        part = self._of(_core.select_distances(self._gram, order.astype(np.uintp)))
        for name in ("_index", "_weak_index"):
            if (labels := getattr(self, name)) is not None:
                setattr(part, name, RowLabels(labels.to_numpy()[order], labels.names[0]))
        return part

    def _positions(self, rows: Any) -> AnyArray:
        wanted, labels = np.asarray(rows), self._weak_index if self._index is None else self._index
        if wanted.ndim != 1:
            raise TypeError("Distances are indexed by one list of labels, of positions or of flags, for both sides")
        if wanted.dtype.kind == "b":
            if len(wanted) != len(self):
                raise IndexError(f"the mask has {len(wanted)} flags, but the distances have {len(self)} rows")
            if labels is not None and hasattr(rows, "loc"):
                check_same_index(labels, rows.index, "the distances", "the mask")
            return np.flatnonzero(wanted)
        keys = [] if labels is None else keys_of(labels)
        if wanted.dtype.kind in "iu" and not any(isinstance(key, int) for key in keys):
            return np.asarray(np.arange(len(self))[wanted])
        order = positions_in(keys, keys_of(wanted))
        if (order < 0).any():
            raise KeyError(f"the distances have no row labelled {show_label(wanted[np.argmax(order < 0)])}")
        return order

    def __len__(self) -> int:
        return len(self._gram)

    def __repr__(self) -> str:
        return f"Distances between {len(self):,} rows"

    def _as_set(self, *, as_responses: bool = False) -> Table:
        if as_responses:
            return self._as_table(self._gram, "distances")
        return self._as_table(_core.principal_coordinates(self._gram).coordinates, "coordinates")

    def _as_table(self, values: Array, meaning: str) -> Table:
        table = Table(values, range(values.shape[1]), len(values), named=False)
        table.meaning, table.index = meaning, self._index
        table.weak_index, table.distances = self._weak_index, self
        table.library = "pandas" if hasattr(self._index, "equals") else None
        return table


def as_set(value: Any, where: str, key: Hashable) -> Table:
    """``as_table``, which also takes ``Distances``."""
    return value._as_set() if isinstance(value, Distances) else as_table(value, where, key)


def warn_if_distances(responses: Set) -> None:
    """Of a square matrix that was not wrapped in ``Distances``."""
    parts = [block.numbers for block in responses.blocks if block.numbers is not None and not block.levels]
    if not parts or not 4 <= len(parts[0]) == sum(part.shape[1] for part in parts):
        return
    if looks_like_distances(parts[0] if len(parts) == 1 else np.hstack(parts)):
        warn(f"set '{responses.name}' looks like distances, but was read as variables; pass gcano.Distances of it")


def looks_like_distances(cells: AnyArray) -> bool:
    is_square = 4 <= len(cells) == cells.shape[1]
    return is_square and not cells.diagonal().any() and cells.min() >= 0 and np.allclose(cells, cells.T)


def _unpacked(given: Any) -> tuple[Any, Any, Any]:
    """The values, the labels of the rows as a pandas index or a list if they have any, and else any weak ones."""
    if hasattr(given, "condensed_form") and hasattr(type(given), "ids"):
        if all(name == str(row) for row, name in enumerate(given.ids)):
            return given.data, None, RowLabels(np.arange(len(given.ids)))
        return given.data, sys.modules["pandas"].Index(given.ids), None
    if hasattr(given, "tocsr"):
        raise TypeError("distances must be dense, since a cell that a sparse matrix leaves out would count as 0")
    if type(given).__name__ == "DataArray":
        given = given.to_pandas()
    if isinstance(given, list | tuple):
        return _padded(given), None, None
    shape = getattr(given, "shape", ())
    if not hasattr(given, "columns") or len(shape) != 2:
        return given, None, None
    _core.require_room_for_distances(max(min(shape), 2))
    table = as_table(given, "distances")
    values, labels = _of_frame(table)
    return values, labels, RowLabels(list(table.names[-len(values) :])) if labels is None else None


def _padded(rows: Sequence[Any]) -> Any:
    """The rows of a lower triangle, with or without the diagonal, as a square. Anything else as it is."""
    if len(rows) < 2 or not isinstance(rows[0], list | tuple | np.ndarray):
        return rows
    if [np.size(row) for row in rows] not in (list(range(len(rows))), list(range(1, len(rows) + 1))):
        return rows
    return [[*np.ravel(row), *[math.nan] * (len(rows) - np.size(row))] for row in rows]


def _of_frame(table: Table) -> tuple[Any, Any]:
    """A frame without an index may have the labels of its rows in its first column."""
    text.check_header(table, "the frame of distances", is_whole=True)
    labels, width = table.index if has_row_labels(table.index) else None, len(table.names)
    if labels is None and width > 1 and _begins_with_labels(table):
        labels, table = table.cells(0).tolist(), table.select(range(1, width))
    if len(table.names) != table.n_rows:
        raise ValueError(
            f"distances must be a square matrix, but are {table.n_rows} × {len(table.names)}; keep a row and a column "
            "for each case, with the labels in the index or the first column, and drop empty lines, titles and totals"
        )
    if labels is not None and list(table.names) != list(range(table.n_rows)):
        _check_header_names(labels, table.names)
    numbers = table.numbers()
    if numbers is None:
        numbers = np.empty((table.n_rows, table.n_rows))
        with naming_rows(labels):
            for j, name in enumerate(table.names):
                place = f"column '{name}' of the distances"
                column = table.column(j, place)
                numbers[:, j] = text.parse_numbers(column, place) if isinstance(column, Levels) else column
    return numbers, None if labels is not None and list(labels) == list(range(table.n_rows)) else labels


def _begins_with_labels(table: Table) -> bool:
    """Whether the first column has the names of the header, or is text that is no numbers."""
    if len(table.names) == table.n_rows + 1:
        header = set(map(_spelling, table.names[1:]))
        if set(map(_spelling, table.cells(0).tolist())) == header:
            return True
    column = table.column(0, "the first column of the distances")
    return isinstance(column, Levels) and bool(column.levels) and not text.looks_numeric(column)


def _spelling(label: Any) -> str:
    """A header keeps as text the 001 that a column turns into 1, and R puts an X before it."""
    return re.sub(r"^X?0*(?=\d+$)", "", str(label).strip())


def _check_header_names(labels: Any, header: Sequence[Hashable]) -> None:
    rows, columns = ([_spelling(label) for label in side] for side in (labels, header))
    if rows == columns:
        return
    if set(rows) == set(columns):
        raise ValueError("the header of the distances has the labels of their rows in another order; give both one")
    at = next(at for at, pair in enumerate(zip(rows, columns, strict=True)) if pair[0] != pair[1])
    raise ValueError(
        f"the index of the distances and their header differ: position {at} has {show_label(labels[at])} in one and "
        f"{show_label(header[at])} in the other; every case needs a row and a column of one name, also in a triangle"
    )
