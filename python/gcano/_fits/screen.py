"""One set against many candidates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano import _core
from gcano._fits.schemes import explain, replicates_of
from gcano._input import sets as reading
from gcano._input.remedies import NO_MISSING, NO_TUNING, explained, reword
from gcano._input.tables import as_table
from gcano._options import by_set, count, flag, jobs, reals, seed_of, warn, word
from gcano._output.report import Report, pvalue
from gcano._output.result import Result, draw
from gcano._running.watch import watching
from gcano._types import Array, Progress, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIXED = "(fixed)"


class ScreenResult(Result):
    """The result of ``screen``. Each array has one value for each of ``names``.

    Attributes
    ----------
    statistics : The first eigenvalue of the pair: (1 + ρ)/2.
    pvalues : Each candidate's own.
    pvalues_fwer : Adjusted for the family-wise error rate, by the step-down smallest p.
    pvalues_fdr : Adjusted for the false-discovery rate, after Benjamini and Hochberg.
    scheme : "shuffle" or "flip". One serves all candidates.
    """

    names: tuple[Hashable, ...]
    statistics: Array
    pvalues: Array
    pvalues_fwer: Array
    pvalues_fdr: Array
    n_resamples: int
    seed: int
    scheme: str = "shuffle"
    _notes: tuple[str, ...] = ()

    @property
    def schemes(self) -> tuple[str, ...]:
        """``scheme`` for the one component that is tested, as a permutation test gives it."""
        return (self.scheme,)

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys(
            ["statistics", "pvalues", "pvalues_fwer", "pvalues_fdr"], (lambda: {"candidate": self.names},)
        )

    def _main_frame(self) -> Any:
        pvalues = {"pvalue": self.pvalues, "pvalue_fwer": self.pvalues_fwer, "pvalue_fdr": self.pvalues_fdr}
        return self._frame_of({"candidate": self.names}, {"statistic": self.statistics, **pvalues})

    def _report(self) -> Report:
        order = np.lexsort((self.pvalues, self.pvalues_fwer))
        columns = {"p": self.pvalues, "p (FWER)": self.pvalues_fwer, "p (FDR)": self.pvalues_fdr}
        table = {
            "candidate": [str(self.names[j]) for j in order],
            "eigenvalue": self.statistics[order].tolist(),
            **{title: [pvalue(p) for p in values[order]] for title, values in columns.items()},
        }
        found = (
            f"Significant at 0.05: {(self.pvalues_fwer <= 0.05).sum():,} family-wise, "
            f"{(self.pvalues_fdr <= 0.05).sum():,} by FDR."
        )
        run = f"{self.n_resamples:,} {replicates_of(self.schemes)}, seed {self.seed}"
        return Report(f"Screen of {len(order):,} candidates: {run}", [table], [found, *self._notes])

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the p-values against those of chance, and return the Axes."""
        return draw(self, kind, ax, options)


def screen(
    fixed: Any,
    candidates: Any,
    *,
    ridge: Any = 0.0,
    n_resamples: int = 9999,
    sets: Any = None,
    coding: Any = None,
    scale: bool = True,
    covariates: Any = None,
    scheme: str = "auto",
    strata: Any = None,
    clusters: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> ScreenResult:
    """Test one set against each of many, by their first canonical correlation, on shared shuffles or flips.

    Parameters
    ----------
    fixed : (n, columns) The set whose rows move.
    candidates : A list or dict of sets, or one table with ``sets``, which may overlap.
    ridge : A number, or one for the fixed set and one for every candidate: "fixed" and "candidates".

    The other options are those of ``gcca`` and ``permutation_test``. No value may be missing.
    """
    if sets is None and not isinstance(candidates, list | tuple | dict) and getattr(candidates, "ndim", 0) == 3:
        candidates = list(candidates)
    tables, whole = reading.split(candidates, sets)
    if not tables:
        raise ValueError("screen needs at least one candidate")
    ridges = np.atleast_1d(reals("ridge", by_set("ridge", ridge, ["fixed", "candidates"]), 0, 1)).tolist()
    if len(ridges) not in (1, 2):
        raise ValueError(
            f"ridge must be a number, or one for the fixed set and one for the candidates, but has {len(ridges)} values"
        )
    everything = {_FIXED: as_table(fixed, "the fixed set", "fixed"), **tables}
    data, schema = reading.read(
        everything,
        whole,
        coding=coding,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        n_jobs=jobs(n_jobs),
    )
    options: dict[str, Any] = {
        "n_resamples": count("n_resamples", n_resamples),
        "seed": seed_of(seed),
        "ridge": (ridges[0], ridges[-1]),
        "scale": flag("scale", scale),
        "scheme": word("scheme", scheme),
        "strata": reading.row_labels("strata", strata, schema),
        "clusters": reading.row_labels("clusters", clusters, schema),
    }
    with watching(data, n_jobs, progress, executor) as watch, explained(data, NO_MISSING):
        found = _core.screen(data, options, watch)
    warn(*(reword(message, NO_TUNING) for message in found.pop("warnings")))
    found["_notes"] = tuple(explain([found["scheme"]], found.pop("reason"), data))
    return ScreenResult(
        **found, names=tuple(tables), n_resamples=options["n_resamples"], seed=options["seed"], _library=schema.library
    )
