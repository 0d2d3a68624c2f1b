"""The accumulator for data that come in chunks."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from gcano import _core
from gcano._input import sets as reading
from gcano._input.remedies import IN_CHUNKS, explained
from gcano._input.schema import Schema
from gcano._input.spline import Coding
from gcano._input.tables import Table
from gcano._options import jobs, word
from gcano._stored import FORMAT, stored_fields
from gcano._types import Missing, SetColumns, SetsLike, TableLike, VectorLike


class CrossProducts:
    """Sums over chunks of rows, from which ``gcca``, ``mca`` and ``rda`` fit in the place of data.

    It holds a number for each pair of coded columns, is stable under large offsets, and pickles. Levels may appear
    in any chunk. A fit from it transforms new rows, but has no scores and cannot resample.

    Parameters
    ----------
    sets
        As in ``gcca``, if each chunk is one table. Without it, each column of a table is a set.
    coding
        As in ``gcca``. For ``mca`` of numeric codes pass "categorical". A spline needs its knots and bounds, so that it
        is the same in each chunk.
    missing
        As in ``gcca``. It holds for every fit from these sums.
    n_jobs
        The number of threads that sum a chunk. By default all cores.

    Examples
    --------
    >>> import gcano
    >>> sums = gcano.CrossProducts()
    >>> for chunk in ({"x": [1, 2, 4], "y": [1, 3, 2]}, {"x": [5, 7], "y": [6, 5]}):
    ...     sums = sums.update(chunk)
    >>> gcano.cca(sums).canonical_correlations.round(3)
    array([0.778])
    """

    def __init__(
        self,
        *,
        sets: SetColumns | None = None,
        coding: Coding | None = None,
        missing: Missing = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self._sets, self._coding, self._n_jobs = sets, coding, jobs(n_jobs)
        self._products = _core.Products.empty(word("missing", missing))
        self._schema: Schema | None = None

    @property
    def n_rows(self) -> int:
        """The rows of positive weight so far."""
        return self._products.n_rows

    def update(
        self, chunk: SetsLike, *, covariates: TableLike | None = None, sample_weight: VectorLike | None = None
    ) -> CrossProducts:
        """Add rows. After an error nothing has changed.

        Parameters
        ----------
        chunk
            Rows of all sets, given like the data of ``gcca``. For ``rda``, [x, y].
        covariates
            Those of these rows. Only ``rda`` and ``nsca`` can use them.
        sample_weight
            How many cases each row stands for.

        Returns
        -------
        CrossProducts
            This object.
        """
        if self._schema is None:
            with explained(None, IN_CHUNKS):
                return self._begin(*reading.split(chunk, self._sets, by_column=True), covariates, sample_weight, None)
        tables = reading.match_sets(self._schema, chunk)
        data = reading.read_new(self._schema.sets, tables, self._schema, covariates, self._n_jobs, sample_weight)
        with explained(data, IN_CHUNKS):
            self._products = self._products.updated(data, self._n_jobs)
        return self

    def _begin(
        self,
        tables: dict[Hashable, Table],
        whole: Table | None,
        covariates: Any,
        sample_weight: Any,
        default: str | None,
    ) -> CrossProducts:
        """Adds the first rows, which settle the codings."""
        data, schema = reading.read(
            tables,
            whole,
            coding=self._coding,
            default=default,
            covariates=covariates,
            sample_weight=sample_weight,
            n_jobs=self._n_jobs,
        )
        with explained(data):
            self._products = self._products.updated(data, self._n_jobs)
        self._schema = schema._replace(row_index=None, row_index_names=(), unordered_step=None) if self.n_rows else None
        return self

    def merge(self, other: CrossProducts) -> CrossProducts:
        """Add the rows that another has seen.

        Parameters
        ----------
        other
            Sums of the same sets and columns.

        Returns
        -------
        CrossProducts
            This object.
        """
        if not isinstance(other, CrossProducts):
            raise TypeError(f"merge takes a CrossProducts, but got a {type(other).__name__}")
        if self._schema and other._schema:
            pairs = zip(
                [*self._schema.sets, self._schema.covariates],
                [*other._schema.sets, other._schema.covariates],
                strict=False,
            )
            for ours, theirs in pairs:
                if ours and theirs and ours.named and theirs.named and list(ours.columns) != list(theirs.columns):
                    raise ValueError(
                        f"set '{ours.key}' must have the same columns, in the same order, in accumulators that are "
                        "merged"
                    )
        self._products = self._products.merged(other._products)
        self._schema = self._schema or other._schema
        return self

    def __repr__(self) -> str:
        return f"CrossProducts({self.n_rows:,} rows, {len(self._schema.sets) if self._schema else 0} sets)"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "fields": dict(vars(self))}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(stored_fields(state))
