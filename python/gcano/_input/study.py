"""How the rows depend on each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcano import _core
from gcano._input import text
from gcano._input.columns import Levels
from gcano._input.distances import Distances, looks_like_distances
from gcano._input.joining import on_rows_of
from gcano._input.schema import Schema
from gcano._input.sets import row_labels
from gcano._input.tables import Table, as_table
from gcano._messages import naming_rows
from gcano._types import AnyArray, Array, TableLike, VectorLike


class Study:
    """How the rows depend on each other: in families, in time or in space. Without any field, they do not.

    Give it to a fit, and its tests, tuning, cross-validation and bootstrap all follow it. It changes no weights. With
    time or positions they work on *patterns*: combinations of the rows, such as slow and fast waves, that are nearly
    uncorrelated. That assumes a smoothness which is alike everywhere. A trend, a season or a gradient that moves all
    sets is a real association to them, so pass it in ``covariates``.

    Parameters
    ----------
    clusters
        A label for each row, or each row of a table. Rows with one label may depend on each other. With ``time``, each
        cluster is a run of its own, such as one recording.
    time
        A number or a date for each row, in any order.
    positions
        Coordinates in one unit, (rows, axes), or ``Distances``. Rows may share a position, and may number 10,000.

    Examples
    --------
    >>> import gcano
    >>> import numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 200, 3)).cumsum(axis=1)  # unrelated random walks
    >>> gcano.cca(x, y, study=gcano.Study(time=range(200))).permutation_test(999, seed=0).n_significant()
    0
    """

    def __init__(
        self,
        clusters: TableLike | None = None,
        time: VectorLike | None = None,
        positions: TableLike | Distances | None = None,
    ) -> None:
        if time is not None and positions is not None:
            raise ValueError(
                "time and positions cannot be combined; for maps that are seen again and again, give the positions, "
                "and each occasion as a cluster"
            )
        self._clusters, self._time, self._positions = clusters, time, positions

    @property
    def clusters(self) -> Any:
        """The clusters as they were given. In the ``study`` of a fit, a number for each row's."""
        return self._clusters

    @property
    def time(self) -> Any:
        """The time as it was given. In the ``study`` of a fit, an array in the order of its rows."""
        return self._time

    @property
    def positions(self) -> Any:
        """The positions as they were given. In the ``study`` of a fit, they are in the order of its rows."""
        return self._positions

    def __repr__(self) -> str:
        given = [name for name in ("clusters", "time", "positions") if getattr(self, name) is not None]
        return f"Study({', '.join(f'{name}=...' for name in given)})"

    def _of_rows(self, schema: Schema, n_rows: int) -> Study:
        """A checked copy without labels, in the order of a fit's rows."""
        clusters = row_labels("clusters", self.clusters, schema)
        time = None if self.time is None else _time(on_rows_of(schema, as_table(self.time, "time"), "time"))
        own = Study(clusters, time, None if self.positions is None else _positions(self.positions, schema))
        for name in ("clusters", "time", "positions"):
            if getattr(own, name) is not None and len(getattr(own, name)) != n_rows:
                found = len(getattr(own, name))
                raise ValueError(f"{name} must have one value for each of the {n_rows} rows, but has {found}")
        with naming_rows(schema.row_index):
            own._for_core()
        return own

    def _for_core(self) -> _core.Study:
        """Of a study that ``_of_rows`` has made."""
        time, are_distances = self.time, isinstance(self.positions, Distances)
        if time is not None and time.dtype.kind in "Mm":
            time = (time - time[np.argmin(np.isnat(time))]) / np.timedelta64(1, "s")
        return _core.Study(
            clusters=self.clusters,
            time=time,
            coordinates=None if are_distances else self.positions,
            gram=self.positions._gram if are_distances else None,
        )

    def _note(self) -> str:
        """What a summary says of a study that ``_of_rows`` has made."""
        count = 0 if self.clusters is None else len(np.unique(self.clusters))
        if self.time is not None:
            return f"Study: a series in time{f', in {count:,} runs' * (count > 1)}."
        if self.positions is not None:
            kind = "distances" if isinstance(self.positions, Distances) else "coordinates"
            return f"Study: positions, given by {kind}{f', in {count:,} clusters' * (count > 1)}."
        return f"Study: {count:,} clusters." if count else "Study: independent rows."


def study_of_rows(study: Any, schema: Schema, n_rows: int) -> Study | None:
    if study is not None and not isinstance(study, Study):
        raise TypeError(f"study must be a gcano.Study, such as Study(time=...), but is a {type(study).__name__}")
    return None if study is None else study._of_rows(schema, n_rows)


def _numbers(table: Table, position: int, place: str) -> Array:
    column = table.column(position, place)
    return text.parse_numbers(column, place) if isinstance(column, Levels) else np.array(column, dtype=np.float64)


def _time(table: Table) -> AnyArray:
    if len(table.names) != 1:
        raise ValueError(f"time must be one column, but has {len(table.names)}")
    cells = table.cells(0)
    if cells.dtype.kind in "Mm":
        return cells.astype(f"{cells.dtype.kind}8[us]")
    try:
        return _numbers(table, 0, "time")
    except (TypeError, ValueError):
        return np.array([_moment(cell) for cell in cells.tolist()], dtype="datetime64[us]")


def _moment(cell: Any) -> np.datetime64:
    """Of a date, a time in any zone, a pandas period, or ISO text."""
    cell = cell.start_time if hasattr(cell, "start_time") else cell
    if cell is None or type(cell).__name__ in ("NAType", "NaTType") or cell != cell:
        return np.datetime64("NaT", "us")
    if getattr(cell, "tzinfo", None) is not None:
        cell = cell.replace(tzinfo=None) - cell.utcoffset()
    try:
        return np.datetime64(cell, "us")
    except ValueError:
        raise ValueError(
            f"time must be numbers or dates, but has {cell!r}; convert it first, as with pandas.to_datetime"
        ) from None


def _positions(given: Any, schema: Schema) -> Array | Distances:
    if isinstance(given, Distances):
        rows = on_rows_of(schema, given._as_set(as_responses=True), "positions").distances
        return Distances._of(rows._gram)
    table = on_rows_of(schema, as_table(given, "positions"), "positions")
    coordinates = np.empty((table.n_rows, len(table.names)))
    for position, name in enumerate(table.names):
        coordinates[:, position] = _numbers(table, position, f"positions, column '{name}'")
    if looks_like_distances(coordinates):
        raise ValueError("positions look like a matrix of distances, and not coordinates; pass gcano.Distances of it")
    return coordinates
