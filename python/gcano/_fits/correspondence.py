"""The fit of ca."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, overload

from gcano._fits.classical import ChiSquare
from gcano._fits.multiset import SetsFit
from gcano._fits.summaries import closing_notes, component_table, leaders
from gcano._input.contingency import plain_labels, read_counts
from gcano._input.schema import SetSchema
from gcano._input.sets import match_columns
from gcano._input.tables import Table, as_table
from gcano._messages import naming_rows
from gcano._options import flag
from gcano._output.axes import Axis
from gcano._output.frames import build
from gcano._output.report import Report, amount, percent, pvalue
from gcano._types import Array, Frame, TableLike


class CAFit(SetsFit):
    """The result of ``ca``. ``weights`` holds the standard coordinates of the table's rows, and then of its columns."""

    def _columns(self, principal: bool) -> Array:
        return self.column_coordinates if principal else self.weights[self.slices["columns"]]

    def _row_axis(self) -> Axis:
        return {"row": (self._schema.categories or ((), ()))[0]}

    def _column_axis(self) -> Axis:
        return {"column": (self._schema.categories or ((), ()))[1]}

    @cached_property
    def chi_square(self) -> ChiSquare:
        """Pearson's (statistic, df, pvalue) of the table, without its empty rows and columns. No ridge changes it."""
        test = self._completed.chi_square()
        return ChiSquare(test.statistic, test.df, test.pvalue)

    @property
    def _has_chi_square(self) -> bool:
        return self._completed.is_complete or not self.ridge.any()

    def _report(self) -> Report:
        return _summary(self)

    @overload
    def transform(self, table: TableLike, *, as_frame: Literal[False] = ...) -> Array: ...
    @overload
    def transform(self, table: TableLike, *, as_frame: bool) -> Frame: ...
    def transform(self, table: TableLike, *, as_frame: bool = False) -> Frame:
        """Score more rows of counts by their profiles, which no ridge shrinks.

        Parameters
        ----------
        table
            Counts in the columns of the fit's table. Those of a frame are matched by name.
        as_frame
            Whether to label the result.

        Returns
        -------
        numpy.ndarray or Frame
            The ``scores`` of the new rows, (rows, components).
        """
        given = as_table(table, "the table")
        names = self._column_axis()["column"]
        schema = SetSchema("columns", names, self._schema.sets[1].named, {})
        if given.is_vector:
            given = match_columns(schema, given)
        cells, rows, columns = read_counts(given)
        ordered = match_columns(schema, Table(cells, plain_labels(columns.names), len(cells), named=columns.named))
        with naming_rows(rows):
            scores = self._fit.transform_profiles(ordered.native)
        if not flag("as_frame", as_frame):
            return scores
        axes: list[Axis] = [{"row": range(len(scores)) if rows is None else rows}, self._components()]
        return build("", scores, axes, given.library or self._library)


def _summary(fit: CAFit) -> Report:
    rows, columns = fit._row_axis()["row"], fit._column_axis()["column"]
    title = f"Correspondence analysis: {len(rows):,} rows, {len(columns):,} columns, {amount(fit.n_cases)} cases"
    if fit.ridge.any():
        title += f", ridge {' and '.join(dict.fromkeys(amount(ridge) for ridge in fit.ridge))}"
    notes = []
    if not math.isnan(fit.total_inertia):
        notes.append(f"Total inertia {fit.total_inertia:.4g}{' under the ridge' * bool(fit.ridge.any())}.")
        test = fit._completed.chi_square() if fit._has_chi_square else None
        if test and not math.isnan(test.pvalue):
            shown = "p < 1e-300" if test.pvalue < 1e-300 else f"p = {pvalue(test.pvalue)}"
            notes[0] += f" Chi-square {test.statistic:,.2f} on {test.df:,} df, {shown}, if the cases are independent."
            if test.least_expected < 5:
                notes.append(f"Expected counts go down to {test.least_expected:.2g}, so prefer permutation_test().")
        elif test and not math.isnan(test.statistic):
            notes.append("The cells are not whole counts, so chi-square has no p-value.")
    sides = {
        "rows": (fit.row_contributions, lambda i: str(rows[i])),
        "columns": (fit.column_contributions, lambda j: str(columns[j])),
    }
    tables = [component_table(fit), leaders(fit, "largest contributions", sides, percent)]
    return Report(title, tables, notes + closing_notes(fit))
