"""What a fit of several sets tells of rows that lack cells, or a whole set."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from gcano._fits.prediction import Request, SetPrediction
from gcano._input.remedies import NEW_ROWS, explained
from gcano._input.schema import Data, Set
from gcano._input.sets import match_sets, read_new
from gcano._options import word
from gcano._output.axes import Axis, index_axis
from gcano._output.frames import build_table
from gcano._output.report import percent
from gcano._output.result import frozen
from gcano._types import AnyArray, Array, Frame, SetsLike, TableLike, Unknown

# Past this many sets with gaps, a summary counts them.
_MOST_NAMED = 6


class AbsentSets(SetPrediction):
    """What completes the rows that lack cells or whole sets."""

    @cached_property
    def present(self) -> AnyArray:
        """Whether each row has any value in each set, (rows, sets)."""
        return frozen(self._arrays(self._rows("present")).present > 0)

    @cached_property
    def completed_scores(self) -> Array:
        """The ``scores`` of complete rows, and an estimate of them for the others, (rows, components).

        The scores of a row that lacks a set with numbers shrink toward 0. Here it has the regression of the scores on
        the set scores that it has, fitted on the complete rows. Maps draw these.
        """
        return self._arrays(self._rows("completed_scores")).completed_scores

    @cached_property
    def _lacks(self) -> AnyArray:
        """Like ``~present``, but only for sets with numbers. Items keep the values of the papers."""
        data = self._rows("the rows")
        if not any(self._facts.missing_shares):
            return np.zeros((data.n_rows, len(data.sets)), dtype=bool)
        return np.asarray(~self.present & [not all(block.is_categorical for block in one.blocks) for one in data.sets])

    def _gap_notes(self) -> list[str]:
        shares = {
            one.key: share for one, share in zip(self._schema.sets, self._facts.missing_shares, strict=False) if share
        }
        if len(shares) > _MOST_NAMED:
            least, most = percent(min(shares.values())), percent(max(shares.values()))
            return [f"Gaps: {len(shares):,} sets lack {least} to {most} of their cells."]
        absent: dict[Hashable, int] = {}
        if shares and isinstance(self._source, Data):
            absent = dict(zip((one.key for one in self._schema.sets), self._lacks.sum(axis=0).tolist(), strict=True))
        parts = [
            f"{key} lacks {percent(share)} of its cells"
            + f" and is absent from {absent.get(key, 0):,} rows" * bool(absent.get(key))
            for key, share in shares.items()
        ]
        rule = " Correlations and loadings are over the rows that have their sets." * any(absent.values())
        return [f"Gaps: {'; '.join(parts)}.{rule}"] * bool(parts)

    def impute(
        self, data: SetsLike | None = None, *, covariates: TableLike | None = None, unknown: Unknown = "raise"
    ) -> dict[Hashable, Frame]:
        """Fill absent sets and single gaps, each from the row's other sets by the rule of ``predict_set``.

        Never test filled tables, or correlate them: filling relates them, so a test finds components that do not exist.
        Test this fit, which knows its gaps.

        Parameters
        ----------
        data
            New rows of all sets, given as to the fit. By default the training rows.
        covariates, unknown
            As in ``transform``.

        Returns
        -------
        dict
            Each set by its name, in its own units: a frame if it came as one, and else an array. A categorical column
            gets its likeliest level. One that is coded as a spline keeps its gaps.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.cca([1, 2, 3, 4], [2.0, 4.0, None, 8.0], missing="passive")
        >>> fit.impute()["y"].round(1).tolist()
        [[2.0], [4.0], [6.0], [8.0]]
        """
        if data is None:
            rows = self._rows("impute")
            index, names, library = self._schema.row_index, self._schema.row_index_names, self._library
        else:
            tables = match_sets(self._schema, data)
            rows = read_new(self._schema.sets, tables, self._schema, covariates, self._n_jobs)
            index = None if rows.row_labels is None else rows.row_labels.to_numpy()
            names = () if index is None else tuple(rows.row_labels.names)
            library = next((one.library for one in tables if one.library), None)
        filled = {}
        for target, (one, schema) in enumerate(zip(rows.sets, self._schema.sets, strict=True)):
            with explained(rows, NEW_ROWS):
                coded = self._predictor.impute(Request(self._fit, target, rows, word("unknown", unknown), self._n_jobs))
            columns = self._variables(target, one, coded)
            if library and schema.named:
                axis: Axis = {"": range(len(coded))} if index is None else index_axis(index, names)
                filled[schema.key] = build_table(
                    axis if index is not None or library == "pandas" else {},
                    dict(enumerate(columns)),
                    library,
                    schema.columns,
                )
            else:
                filled[schema.key] = np.column_stack(columns)
        return filled

    def _variables(self, target: int, one: Set, coded: Array) -> list[Any]:
        """The columns of a set as they came, from its ``coded`` ones."""
        labels, start = self.labels[slice(*self._facts.slices[target])], 0
        columns: list[Any] = []
        for block in one.blocks:
            if labels[start].level is None:
                width = block.sparse[0] if block.sparse else block.numbers.shape[1] if block.numbers is not None else 1
                columns += list(coded[:, start : start + width].T)
            else:
                width = next(
                    (j for j, label in enumerate(labels[start:]) if label.variable != labels[start].variable),
                    len(labels) - start,
                )
                levels = np.array([label.level for label in labels[start : start + width]], dtype=object)
                columns.append(
                    block.numbers[:, 0]
                    if block.spline and block.numbers is not None
                    else levels[coded[:, start : start + width].argmax(axis=1)]
                )
            start += width
        return columns
