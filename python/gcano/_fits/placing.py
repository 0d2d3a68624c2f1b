"""The methods by which a fit places and tests variables that took no part in it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gcano import _core
from gcano._fits.resampling import Resampling
from gcano._fits.rows import test_of
from gcano._fits.schemes import explain
from gcano._fits.supplementary import Supplementary, check_codes
from gcano._fits.supplementary_test import SupplementaryTest, map_components, warn_of_names
from gcano._input.coding import SetReader, resolve
from gcano._input.contingency import read_by_category
from gcano._input.joining import on_rows_of
from gcano._input.remedies import warn_of
from gcano._input.schema import Data, Label, Schema, kept
from gcano._input.sets import new_table
from gcano._input.spline import Coding
from gcano._input.study import Study
from gcano._messages import naming_rows
from gcano._options import flag, seed_of
from gcano._output.axes import Axis, index_axis
from gcano._running.watch import watching
from gcano._types import Executor, MatrixLike, Progress, Scheme, Seed, TableLike


class Placing(Resampling):
    """The part of a fit that is about supplementary variables."""

    @cached_property
    def _completed(self) -> _core.Fit:
        """The core fit, with the aids to reading that version 0.1.0 did not store, if the rows are there."""
        if self._fit.is_complete or self._source is None:
            return self._fit
        return self._fit.completed(self._source, self._n_jobs)

    @cached_property
    def _totals(self) -> _core.Totals:
        return self._completed.totals()

    def _row_axis(self) -> Axis | None:
        """The labels of ``row_coordinates``, or None if they just count."""
        index, names = self._schema.row_index, self._schema.row_index_names
        return None if index is None else index_axis(index, names)

    @property
    def _rows_are_categories(self) -> bool:
        return self._facts.rows_are_categories

    def supplementary(self, columns: TableLike, *, coding: Coding | None = None, counts: bool = False) -> Supplementary:
        """Place variables that took no part in the fit.

        Parameters
        ----------
        columns
            The variables, with a row for each of ``row_coordinates``.
        coding
            As in ``gcca``.
        counts
            In ``ca`` and ``nsca``, whether they are more columns of the table.

        Returns
        -------
        Supplementary
            Their coordinates, correlations and tests. ``plot(supplementary=...)`` adds them to a map.
        """
        if flag("counts", counts) and (coding is not None or not self._rows_are_categories):
            raise ValueError("counts=True is for more columns of the table of ca or nsca, and takes no coding")
        key = "supplementary"
        table = new_table(self._schema, columns, f"set '{key}'", key)
        if self._rows_are_categories:
            row_labels: Any = [*(self._row_axis() or {}).values()][-1]
            read, schema = read_by_category(
                table, row_labels, key, "numeric" if counts else coding, self._schema.unordered_step
            )
        else:
            table = on_rows_of(self._schema, table, "the supplementary columns")
            codings, row_labels = resolve(coding, {key: table})[key], self._schema.row_index
            read, schema = SetReader(key, table, codings, None, self._n_jobs).read()
        rows = None if self._rows_are_categories else self._rows(key)
        with naming_rows(row_labels):
            found = self._completed.supplementary(read, rows, bool(counts), self._n_jobs)
        if self._preset.reads_items:
            check_codes(read, schema.columns, codings)
        labels = Schema([schema]).labels(found.labels)
        return Supplementary(
            labels=tuple(Label(key, "column", label.variable) for label in labels) if counts else labels,
            coordinates=found.coordinates,
            correlations=found.correlations,
            multiple_correlations=found.multiple_correlations,
            vtest=found.vtest,
            eta2=found.eta2,
            pvalues=found.pvalues,
            n_rows=found.n_rows,
            variables=tuple(schema.columns),
            _of_counts=bool(counts),
            _columns=None if counts else kept(Data([read])).sets[0],
            _notes=self._supplementary_notes(),
            _library=table.library or self._library,
        )

    def _supplementary_notes(self) -> tuple[str, ...]:
        instead = "test_supplementary() has tests that follow the weights and the study."
        if self._rows_are_categories:
            return (
                "There are no tests: these variables describe a table's rows, which are not independent cases.",
                instead,
            )
        if not self._totals.counts_cases:
            return ("There are no tests: they do not hold for survey weights or fractional weights.", instead)
        return ("The tests take the cases as independent, and are not adjusted for their number.",)

    def test_supplementary(
        self,
        columns: TableLike,
        n_resamples: int = 9999,
        *,
        components: int | Sequence[int] = (1, 2),
        coding: Coding | None = None,
        seed: Seed = None,
        scheme: Scheme = "auto",
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        study: Study | None = None,
        permutations: MatrixLike | None = None,
        stop_after: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> SupplementaryTest:
        """Test which variables go with the map of the rows, as vegan's ``envfit`` does.

        The rows lie where ``plot("rows")`` draws them, and are weighted as in the fit.

        Parameters
        ----------
        columns, coding
            As in ``supplementary``. They must have taken no part in the fit. Each is tested on the rows that have it.
        components
            Those of the map, counted from 1.
        n_resamples, seed, scheme, strata, clusters, study, permutations, stop_after, n_jobs, executor, progress
            As in ``permutation_test``.

        Returns
        -------
        SupplementaryTest
            The R-squared and the p-value of each variable. ``plot(supplementary=...)`` adds them to a map.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.pca({"moss": [1, 3, 2, 6, 5, 8, 7, 9], "heath": [9, 8, 6, 7, 3, 4, 1, 2]})
        >>> fit.test_supplementary({"shade": [1, 2, 2, 4, 5, 7, 8, 8]}, 999, seed=0).r2.round(2)
        array([0.98])
        """
        data = self._rows("a test of supplementary variables")
        shown, placed = map_components(components, self._facts.n_components), self.supplementary(columns, coding=coding)
        rows, declared = self._row_options(data, study, strata=strata, clusters=clusters)
        seed = seed_of(seed)
        test = test_of(n_resamples, seed, scheme, rows, permutations, stop_after)
        assert placed._columns is not None
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found, r2, n_rows = _core.test_supplementary(test, self._fit, data, watch, placed._columns, shown)
        warn_of(found.warnings, data)
        warn_of_names(placed.variables, self._schema, found.warnings)
        notes = [*declared, *explain(found.schemes, found.reasons, data, "term"), *self._notes_of_supplementary_test()]
        notes += ["The p-values are about what the variables have beyond the strata and the covariates."] * (
            found.n_strata > 1 or bool(self._schema.covariates)
        )
        return SupplementaryTest(
            names=placed.variables,
            r2=r2,
            pvalues=found.pvalues,
            n_rows=n_rows,
            n_used=found.n_used,
            schemes=tuple(found.schemes),
            components=tuple(a + 1 for a in shown),
            n_resamples=int(n_resamples) if permutations is None else len(np.asarray(permutations)),
            seed=seed,
            supplementary=placed,
            _notes=tuple(notes),
            _library=placed._library,
        )

    def _notes_of_supplementary_test(self) -> list[str]:
        return []
