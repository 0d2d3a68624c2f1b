"""Distances between the rows, as a set."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from gcano import _core
from gcano._input.pairing import check_same_index
from gcano._input.schema import Set
from gcano._input.tables import Table, as_table, has_row_labels
from gcano._options import reals, warn
from gcano._types import MatrixLike


class Distances:
    """Dissimilarities between the rows, such as Bray-Curtis distances, in the place of variables.

    As ``y`` of ``rda`` they give distance-based RDA and PERMANOVA, with their negative eigenvalues kept. As a set of
    ``gcca`` or ``screen`` they are their principal coordinates with positive eigenvalues, which are never scaled.

    Parameters
    ----------
    d
        A symmetric matrix with zeros on its diagonal, a condensed one as from SciPy's ``pdist``, a labelled frame, or
        scikit-bio's ``DistanceMatrix``. It is copied, and may have up to 20,000 rows.

    Examples
    --------
    >>> import gcano
    >>> apart = gcano.Distances([1, 5, 6, 4, 5, 1])  # four points on a line, at 0, 1, 5 and 6
    >>> round(gcano.rda(["dry", "dry", "wet", "wet"], apart).r2, 3)
    0.962
    """

    def __init__(self, d: MatrixLike) -> None:
        values, self._index = _unpacked(d)
        shape: tuple[int, ...] = getattr(values, "shape", ())
        if len(shape) == 1 or (len(shape) == 2 and shape[0] == shape[1]):
            _core.require_room_for_distances(shape[0] if len(shape) == 2 else math.isqrt(2 * shape[0]) + 1)
        self._gram = _core.centre_distances(reals("distances", values, 1, 2))
        self._gram.flags.writeable = False

    def __len__(self) -> int:
        return len(self._gram)

    def __repr__(self) -> str:
        return f"Distances between {len(self):,} rows"

    def _as_set(self, *, as_responses: bool = False) -> Table:
        values = self._gram if as_responses else _core.principal_coordinates(self._gram)
        table = Table(values, range(values.shape[1]), len(values), named=False)
        table.meaning, table.index = "distances" if as_responses else "coordinates", self._index
        table.library = None if self._index is None else "pandas"
        return table


def as_set(value: Any, where: str, key: Hashable) -> Table:
    """``as_table``, which also takes ``Distances``."""
    return value._as_set() if isinstance(value, Distances) else as_table(value, where, key)


def warn_if_distances(responses: Set) -> None:
    """Of a square matrix that was not wrapped in ``Distances``."""
    parts = [block.numbers for block in responses.blocks if block.numbers is not None and not block.levels]
    if not parts or not 4 <= len(parts[0]) == sum(part.shape[1] for part in parts):
        return
    cells = parts[0] if len(parts) == 1 else np.hstack(parts)
    if not cells.diagonal().any() and cells.min() >= 0 and np.allclose(cells, cells.T):
        warn(f"set '{responses.name}' looks like distances, but was read as variables; pass gcano.Distances of it")


def _unpacked(given: Any) -> tuple[Any, Any]:
    """The values, and a pandas index if the rows have labels."""
    if hasattr(given, "condensed_form") and hasattr(type(given), "ids"):
        is_counted = all(name == str(row) for row, name in enumerate(given.ids))
        return given.data, None if is_counted else sys.modules["pandas"].Index(given.ids)
    if hasattr(given, "tocsr"):
        raise TypeError("distances must be dense, since a cell that a sparse matrix leaves out would count as 0")
    if type(given).__name__ == "DataArray":
        given = given.to_pandas()
    if not hasattr(given, "loc") or given.ndim == 1 or given.shape[0] != given.shape[1]:
        return given, None
    if has_row_labels(given.index) and has_row_labels(given.columns):
        check_same_index(given.index.astype(str), given.columns.astype(str), "the distances' index", "their header")
    return given, given.index if has_row_labels(given.index) else None
