"""The result of a test of terms."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

from gcano._fits.schemes import replicates_of
from gcano._output.report import Report, pvalue
from gcano._output.result import Result
from gcano._types import AnyArray, Array

_MEANINGS = {
    "margin": "Each term is tested beyond all the others.",
    "sequence": "Each term is tested beyond those above it, so their order matters.",
}


class TermsResult(Result):
    """The result of ``test_terms``, with an entry for each term.

    Attributes
    ----------
    names
        The groups of ``terms``, and then the other predictors.
    df
        The dimensions that each adds. If they are 0, its statistic and its p-value are NaN.
    r2
        Its sum of squares, over that of the responses.
    statistics
        F: its mean square over the residual one of the full model.
    pvalues
        They are not adjusted for the number of terms.
    n_used
        How many replicates each used.
    schemes
        "shuffle" or "flip", for each.
    residual_df, residual_r2
        What the full model leaves.
    by
        "margin" or "sequence".
    n_resamples
        The replicates that were asked for.
    seed
        The one given or drawn. It repeats the run.
    unit
        What was moved: "cases", or the "rows" of a table.
    """

    names: tuple[Hashable, ...]
    df: AnyArray
    r2: Array
    statistics: Array
    pvalues: Array
    n_used: AnyArray
    schemes: tuple[str, ...]
    residual_df: int
    residual_r2: float
    by: str
    n_resamples: int
    seed: int
    unit: str
    _notes: tuple[str, ...]

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys(
            ["df", "r2", "statistics", "pvalues", "n_used", "schemes"], (lambda: {"term": self.names},)
        )

    def _main_frame(self) -> Any:
        columns = {"df": self.df, "r2": self.r2, "statistic": self.statistics, "pvalue": self.pvalues}
        return self._frame_of({"term": self.names}, {**columns, "scheme": self.schemes})

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "term": [*map(str, self.names), "residual"],
            "df": [*self.df.tolist(), self.residual_df],
            "R-squared": [*self.r2.tolist(), self.residual_r2],
            "F": [*("" if math.isnan(ratio) else ratio for ratio in self.statistics.tolist()), ""],
            "p": [*("" if math.isnan(p) else pvalue(p) for p in self.pvalues), ""],
        }
        if len(set(self.schemes)) > 1:
            table["scheme"] = [*(scheme if df else "" for scheme, df in zip(self.schemes, self.df, strict=True)), ""]
        title = f"Test of terms: {self.n_resamples:,} {replicates_of(self.schemes)}, seed {self.seed}"
        meaning = f"{_MEANINGS[self.by]} The p-values are not adjusted for their number."
        return Report(title, [table], [meaning, *self._notes], most_rows=200)
