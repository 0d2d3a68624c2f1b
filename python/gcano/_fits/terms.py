"""The results of tests of terms and of pairs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gcano import _core
from gcano._fits.schemes import replicates_of
from gcano._output.axes import Axis
from gcano._output.report import Report, pvalue
from gcano._output.result import Result
from gcano._types import AnyArray, Array

_OF_EACH = ("df", "r2", "statistics", "pvalues", "n_used", "schemes")
_MEANINGS = {
    "margin": "Each term is tested beyond all the others.",
    "sequence": "Each term is tested beyond those above it, so their order matters.",
}


class TermsResult(Result):
    """The result of ``test_terms``, with an entry for each term.

    Attributes
    ----------
    names
        The groups of ``terms``, and then the other predictors, or the other terms of a formula.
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
        What the full model leaves. In a split plot, within the clusters.
    error_df, error_r2
        The residual against which each was judged. They differ only in a split plot, and are None in a result that
        version 0.1.0 stored.
    is_between
        Whether each was tested between the clusters of a split plot.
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
    error_df: AnyArray | None = None
    error_r2: Array | None = None
    is_between: tuple[bool, ...] = ()
    _notes: tuple[str, ...]

    def _axes(self) -> dict[str, Sequence[Any]]:
        names = [*_OF_EACH, *["error_df", "error_r2"] * (self.error_df is not None)]
        return dict.fromkeys(names, (lambda: {"term": self.names},))

    def _main_frame(self) -> Any:
        errors = {"error_df": self.error_df, "is_between": self.is_between} if any(self.is_between) else {}
        return self._frame_of({"term": self.names}, _columns(self) | errors)

    def _report(self) -> Report:
        table = {"term": [*map(str, self.names)], **_shown(self)}
        between = [term for term, is_between in enumerate(self.is_between) if is_between]
        within = [term for term in range(len(self.names)) if term not in between]
        parts: list[tuple[list[int], list[Any]]] = []
        if between and self.error_df is not None and self.error_r2 is not None:
            parts.append((between, ["between clusters", int(self.error_df[between[0]]), self.error_r2[between[0]]]))
        if within:
            parts.append((within, ["within clusters" if between else "residual", self.residual_df, self.residual_r2]))
        for place, (title, column) in enumerate(table.items()):
            table[title] = [
                cell for terms, last in parts for cell in [*(column[j] for j in terms), [*last, ""][min(place, 3)]]
            ]
        meaning = f"{_MEANINGS[self.by]} The p-values are not adjusted for their number."
        return Report(f"Test of terms: {_run(self)}", [table], [meaning, *self._notes], most_rows=200)


class PairsResult(Result):
    """The result of ``test_pairs``, with an entry for each pair of levels.

    Attributes
    ----------
    term
        The factor.
    names
        The two levels of each pair, in the order of the levels.
    pvalues_fwer
        The p-values by Holm's adjustment: the chance of any false pair among those at or under one is at most that.
    residual_df, residual_r2
        What the model leaves of each pair's rows.
    df, r2, statistics, pvalues, n_used, schemes, error_df, error_r2, is_between, by, n_resamples, seed, unit
        As in ``TermsResult``, on each pair's rows.
    """

    term: Hashable
    names: tuple[tuple[Hashable, Hashable], ...]
    pvalues_fwer: Array
    residual_df: AnyArray
    residual_r2: Array
    df: AnyArray
    r2: Array
    statistics: Array
    pvalues: Array
    n_used: AnyArray
    schemes: tuple[str, ...]
    error_df: AnyArray
    error_r2: Array
    is_between: tuple[bool, ...]
    by: str
    n_resamples: int
    seed: int
    unit: str
    _notes: tuple[str, ...]

    def _pairs(self) -> Axis:
        return {"first": [first for first, _ in self.names], "second": [second for _, second in self.names]}

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys([*_OF_EACH, "pvalues_fwer", "residual_df", "residual_r2"], (self._pairs,))

    def _main_frame(self) -> Any:
        more = {"pvalue_fwer": self.pvalues_fwer, "residual_df": self.residual_df}
        return self._frame_of(self._pairs(), _columns(self) | more)

    def _report(self) -> Report:
        table = {"pair": [f"{first} vs {second}" for first, second in self.names], **_shown(self)}
        table["p (Holm)"] = shown_pvalues(self.pvalues_fwer)
        meaning = "Each pair is tested on its own rows, beyond the other terms. Holm's p allows for their number."
        return Report(f"Pairs of {self.term}: {_run(self)}", [table], [meaning, *self._notes], most_rows=200)


def fields_of(
    found: _core.TestedTerms, n_resamples: Any, permutations: Any, seed: int, notes: list[str]
) -> dict[str, Any]:
    """Those that both results have."""
    copied = (*_OF_EACH, "error_df", "error_r2", "residual_df", "residual_r2", "unit")
    return {name: getattr(found, name) for name in copied} | {
        "schemes": tuple(found.schemes),
        "is_between": tuple(found.is_between),
        "n_resamples": int(n_resamples) if permutations is None else len(np.asarray(permutations)),
        "seed": seed,
        "_notes": tuple(notes),
    }


def shown_pvalues(values: Array) -> list[str]:
    return ["" if math.isnan(p) else pvalue(p) for p in values]


def _run(result: TermsResult | PairsResult) -> str:
    return f"{result.n_resamples:,} {replicates_of(result.schemes)}, seed {result.seed}"


def _columns(result: TermsResult | PairsResult) -> dict[str, Any]:
    columns = {"df": result.df, "r2": result.r2, "statistic": result.statistics, "pvalue": result.pvalues}
    return {**columns, "scheme": result.schemes}


def _shown(result: TermsResult | PairsResult) -> dict[str, Sequence[Any]]:
    table: dict[str, Sequence[Any]] = {
        "df": result.df.tolist(),
        "R-squared": result.r2.tolist(),
        "F": ["" if math.isnan(ratio) else ratio for ratio in result.statistics.tolist()],
        "p": shown_pvalues(result.pvalues),
    }
    if len(set(result.schemes)) > 1:
        table["scheme"] = [scheme if df else "" for scheme, df in zip(result.schemes, result.df, strict=True)]
    return table
