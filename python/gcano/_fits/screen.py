"""One set against many candidates."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from gcano import _core
from gcano._fits.rows import row_options
from gcano._fits.schemes import explain, explain_join, replicates_of
from gcano._input import sets as reading
from gcano._input.distances import Distances, as_set
from gcano._input.joining import refuse_outer
from gcano._input.remedies import NO_MISSING, NO_TUNING, explained, warn_of
from gcano._input.spline import Coding
from gcano._input.study import Study, study_of_rows
from gcano._options import by_set, count, flag, jobs, reals, seed_of, word
from gcano._output.report import Report, pvalue
from gcano._output.result import Result, draw, frozen
from gcano._plot_options import ScreenPlotKind, ScreenPlotOptions
from gcano._running.watch import watching
from gcano._types import Array, Executor, Progress, Ridge, Scheme, Seed, SetColumns, SetsLike, TableLike, VectorLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray
    from typing_extensions import Unpack

_FIXED = "(fixed)"


class ScreenResult(Result):
    """The result of ``screen``. Each array has one value for each candidate.

    Attributes
    ----------
    names
        The names of the candidates.
    statistics
        The first eigenvalue of the pair, which lies halfway between its canonical correlation and 1.
    pvalues
        Each candidate's own p-value.
    pvalues_fwer
        Adjusted for the family-wise error rate, by the step-down smallest p; with ``stop_after``, by Holm's method.
    pvalues_fdr
        Adjusted for the false-discovery rate, after Benjamini and Hochberg.
    n_resamples
        The number of shuffles or flips.
    seed
        The one given or drawn. It repeats the run.
    scheme
        "shuffle" or "flip". One serves all candidates.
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
    _used: list[int] | None = None

    @cached_property
    def n_used(self) -> NDArray[np.int64]:
        """How many resamples each candidate used. Only ``stop_after`` makes that fewer than all."""
        return frozen(np.array(self._used or [self.n_resamples] * len(self.names), dtype=np.int64))

    @property
    def schemes(self) -> tuple[str, ...]:
        """``scheme`` for the one component that is tested, as a permutation test gives it."""
        return (self.scheme,)

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys(
            ["statistics", "pvalues", "pvalues_fwer", "pvalues_fdr", "n_used"], (lambda: {"candidate": self.names},)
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

    def plot(
        self, kind: ScreenPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[ScreenPlotOptions]
    ) -> Axes:
        """Draw the p-values against those of chance.

        Parameters
        ----------
        kind
            "pvalues", the only kind.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``ScreenPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)


def screen(
    fixed: TableLike | Distances,
    candidates: SetsLike,
    *,
    ridge: Ridge = 0.0,
    n_resamples: int = 9999,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    scale: bool = True,
    covariates: TableLike | None = None,
    scheme: Scheme = "auto",
    strata: TableLike | None = None,
    clusters: TableLike | None = None,
    study: Study | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    stop_after: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> ScreenResult:
    """Test one set against each of many, by their first canonical correlation, on shared shuffles or flips.

    Parameters
    ----------
    fixed
        The set that every candidate is tested against, or ``Distances``. No value may be missing, in any set.
    candidates
        A list or dict of sets, or one table with ``sets``.
    ridge
        A number, or two: one for the "fixed" set and one for all "candidates".
    n_resamples
        The number of shuffles or flips.
    sets
        If ``candidates`` is one table, a dict from each candidate's name to its columns. They may overlap.
    coding, scale, covariates, sample_weight, survey_weight, study, join, index
        As in ``gcca``.
    stop_after
        Drops a candidate once its null has reached its observed value this often, 20 say, which saves most of the
        time. Family-wise p-values are then Holm's, and need 20 times as many resamples as there are candidates.
    scheme, strata, clusters, seed, n_jobs, executor, progress
        As in ``Fit.permutation_test``.

    Returns
    -------
    ScreenResult
        Each candidate's p-value, alone and adjusted for their number.

    Examples
    --------
    >>> import gcano
    >>> import numpy as np
    >>> outcome, noise, other = np.random.default_rng(0).normal(size=(3, 50))
    >>> found = gcano.screen(outcome, {"related": outcome + noise, "other": other}, n_resamples=999, seed=0)
    >>> found.pvalues_fwer < 0.05
    array([ True, False])
    """
    if sets is None and not isinstance(candidates, list | tuple | dict) and getattr(candidates, "ndim", 0) == 3:
        candidates = list(cast("Iterable[TableLike]", candidates))
    refuse_outer(join)
    tables, whole = reading.split(candidates, sets, index=index)
    if not tables:
        raise ValueError("screen needs at least one candidate")
    ridges = np.atleast_1d(reals("ridge", by_set("ridge", ridge, ["fixed", "candidates"]), 0, 1)).tolist()
    if len(ridges) not in (1, 2):
        raise ValueError(
            f"ridge must be a number, or one for the fixed set and one for the candidates, but has {len(ridges)} values"
        )
    everything = {_FIXED: as_set(fixed, "the fixed set", "fixed"), **tables}
    data, schema = reading.read(
        everything,
        whole,
        coding=coding,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        join=join,
        index=index,
        n_jobs=jobs(n_jobs),
    )
    n_resamples, seed = count("n_resamples", n_resamples), seed_of(seed)
    if isinstance(study, Study) and clusters is not None:
        study, clusters = Study(clusters, study.time, study.positions), None
    study = study_of_rows(study, schema, data.n_rows)
    rows = row_options(schema, study, strata=strata, clusters=clusters)
    with watching(data, n_jobs, progress, executor) as watch, explained(data, NO_MISSING):
        found = _core.screen(
            data,
            watch,
            n_resamples=n_resamples,
            seed=seed,
            ridges=(ridges[0], ridges[-1]),
            scale=flag("scale", scale),
            scheme=word("scheme", scheme),
            rows=rows,
            stop_after=None if stop_after is None else count("stop_after", stop_after),
        )
    warn_of(found.warnings, data, NO_TUNING)
    notes = explain_join(schema) + ([study._note()] if study else []) + explain([found.scheme], found.reason, data)
    if stop_after is not None:
        notes.append(f"A candidate stopped once reached {stop_after:,} times, so the family-wise p is Holm's.")
    return ScreenResult(
        names=tuple(tables),
        statistics=found.statistics,
        pvalues=found.pvalues,
        pvalues_fwer=found.pvalues_fwer,
        pvalues_fdr=found.pvalues_fdr,
        scheme=found.scheme,
        n_resamples=n_resamples,
        seed=seed,
        _used=found.n_used,
        _notes=tuple(notes),
        _library=schema.library,
    )
