"""The result of the bootstrap, and its estimates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np

from gcano import _core
from gcano._input.schema import Data
from gcano._messages import Message
from gcano._options import count, reals, warn, word
from gcano._output.frames import build
from gcano._output.report import Report
from gcano._output.result import Result, draw, frozen
from gcano._plot_options import BootstrapPlotKind, BootstrapPlotOptions
from gcano._types import AnyArray, Array, Frame, IntervalMethod, Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from gcano._fits.fit import Fit

QUANTITIES = get_args(Quantity)
_STATISTICS = ("value", "mean", "bias", "std_error", "zero_crossing", "pvalues")


class _Choice(NamedTuple):
    quantity: str
    cell: tuple[int, int]
    data: Data | None
    n_jobs: int | None


class Estimate(Result):
    """One quantity over all replicates.

    Arrays have the shape of ``value``: (points, components), or one number a component for the eigenvalues.
    The summaries of a level use only the replicates that hold it, and are NaN if too few do.
    """

    _resamples: _core.Resamples
    _parent: Fit
    _quantity: str
    # The indices of a study's size and ridge.
    _cell: tuple[int, int]
    _unit: str | None = None

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self._parent._library

    def _choice(self) -> _Choice:
        fit = self._parent
        by_case = self._quantity in ("scores", "row_coordinates") and not fit._rows_are_categories
        return _Choice(self._quantity, self._cell, fit._rows(self._quantity) if by_case else None, fit._n_jobs)

    def _shaped(self, values: Array, axis: int = 0) -> Array:
        """The eigenvalues are one point, and have no axis for it."""
        return frozen(values.squeeze(axis) if self._quantity == "eigenvalues" else values)

    @cached_property
    def _summary(self) -> _core.Summary:
        return self._resamples.summary(self._choice())

    @property
    def value(self) -> Array:
        """The quantity in the fit; in a sampling study, the truth."""
        return self._shaped(self._summary.value)

    @property
    def mean(self) -> Array:
        """The mean of the replicates."""
        return self._shaped(self._summary.mean)

    @property
    def bias(self) -> Array:
        """``mean`` less ``value``."""
        return self._shaped(self._summary.bias)

    @property
    def std_error(self) -> Array:
        """The standard deviation of the replicates."""
        return self._shaped(self._summary.std_error)

    @property
    def ratio(self) -> Array:
        """``value`` over ``std_error``: the bootstrap ratio of PLS. It tells what is stable, and is no test."""
        return self._shaped(self._summary.ratio)

    @property
    def covariance(self) -> Array:
        """For each point, or once for the eigenvalues, the matrix of covariances between the components."""
        return self._shaped(self._summary.covariance)

    @property
    def zero_crossing(self) -> Array:
        """The share of replicates at zero or across it."""
        return self._shaped(self._summary.zero_crossing)

    @property
    def pvalues(self) -> Array:
        """Twice ``zero_crossing``, with 1 added to the count and the total, and at most 1.

        The added 1 makes them a little cautious: a 95% interval can just exclude 0 while p is just above 0.05.
        Basic and normal intervals can differ from them by more.
        """
        return self._shaped(self._summary.pvalues)

    @property
    def n_observed(self) -> AnyArray:
        """The replicates that hold each point."""
        return frozen(self._shaped(self._summary.n_observed).astype(int))

    @property
    def replicates(self) -> Array:
        """An array like ``value`` for each replicate, computed anew each time. An absent level is 0, as in a fit."""
        return self._shaped(self._resamples.replicates(self._choice(), None, 0.0), 1)

    def _replicates_of(self, points: list[int]) -> Array:
        """With NaN where a replicate lacks the point."""
        return self._resamples.replicates(self._choice(), points, np.nan)

    def interval(self, level: float = 0.95, method: IntervalMethod | None = None) -> tuple[Array, Array]:
        """Give confidence intervals.

        It warns if the fit is perfect whatever the data, or if the bias of an eigenvalue exceeds its standard error.

        Parameters
        ----------
        level
            The coverage, between 0 and 1.
        method
            "percentile" takes the quantiles of the replicates, "basic" reflects those about the value, and "normal"
            uses the standard error. By default percentile, but basic for eigenvalues, whose replicates are biased
            upward.

        Returns
        -------
        low : numpy.ndarray
            The lower ends, shaped like ``value``.
        high : numpy.ndarray
            The upper ends.
        """
        ends = self._ends(level, method)
        warn(*self._doubts())
        return ends

    def _doubts(self) -> list[str]:
        """What speaks against the intervals."""
        if self._parent._facts.is_saturated:
            return [
                "these intervals cannot be trusted: without a ridge, ranks this high give a perfect fit in every "
                "replicate, whatever the data; fit with a ridge"
            ]
        doubt = self._resamples.interval_warning(self._choice()) if self._quantity == "eigenvalues" else None
        return [] if doubt is None else [str(Message.of(doubt))]

    def _ends(self, level: float = 0.95, method: str | None = None) -> tuple[Array, Array]:
        ends = self._resamples.interval(
            self._choice(), float(reals("level", level, 0)), None if method is None else word("method", method)
        )
        return self._shaped(ends[0]), self._shaped(ends[1])

    def _axes(self) -> dict[str, Sequence[Any]]:
        own = self._parent._axes()[self._quantity]
        return {
            **dict.fromkeys([*_STATISTICS, "ratio", "n_observed"], own),
            "covariance": [*own, own[-1]],
            "replicates": [lambda: None, *own],
        }

    def _main_frame(self) -> Any:
        columns = {name: getattr(self, name) for name in _STATISTICS}
        columns["low"], columns["high"] = self.interval()
        columns |= {"ratio": self.ratio} if self._parent._facts.splits_squares else {}
        values = np.stack(list(columns.values()), axis=-1)
        return build("", values, [*self._labels("value"), {"": list(columns)}], self._library)

    def _table(self) -> dict[str, Sequence[Any]]:
        """One row for each point and component."""
        axes = self._labels("value")
        table: dict[str, Sequence[Any]] = {}
        for axis, positions in zip(axes, np.indices(self.value.shape).reshape(len(axes), -1), strict=True):
            table.update({str(title): _picked(column, positions) for title, column in axis.items()})
        low, high = self._ends()
        numbers = {"value": self.value, "bias": self.bias, "std error": self.std_error, "2.5%": low, "97.5%": high}
        return {**table, **{title: values.ravel().tolist() for title, values in numbers.items()}}

    def _report(self) -> Report:
        return Report(f"Resampled {self._quantity.replace('_', ' ')}", [self._table()], self._notes())

    def _notes(self) -> list[str]:
        return [f"{doubt[0].upper()}{doubt[1:]}." for doubt in self._doubts()]

    def plot(
        self, kind: BootstrapPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[BootstrapPlotOptions]
    ) -> Axes:
        """Draw the points with their confidence regions.

        Parameters
        ----------
        kind
            An estimate has only the kind that shows its quantity, so leave this out.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``BootstrapPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)


def _picked(column: Sequence[Any], positions: AnyArray) -> list[str]:
    return ["" if column[position] is None else str(column[position]) for position in positions]


class BootstrapResult(Result):
    """The result of ``bootstrap``: an ``Estimate`` for each quantity of ``fit``.

    Those of cases are each replicate's weights applied to the original rows, and are derived on demand.

    Attributes
    ----------
    fit
        The fit that was resampled.
    n_resamples
        How many replicates were drawn.
    n_degenerate
        How many of them had too few components, and were left out.
    seed
        The one given or drawn. It repeats the run.
    align
        How the replicates were aligned with the fit: "match" or "procrustes".
    match_size
        Whether each component was scaled up to its size without ridge.
    """

    fit: Fit
    n_resamples: int
    n_degenerate: int
    seed: int
    align: str
    match_size: bool
    _resamples: _core.Resamples
    # What was drawn: "cases", "rows", "clusters", "patterns" or "sets".
    _unit: str | None = None
    # Sentences about the study.
    _notes: tuple[str, ...] = ()

    def _estimate(self, quantity: str) -> Estimate:
        return Estimate(
            _resamples=self._resamples, _parent=self.fit, _quantity=quantity, _cell=(0, 0), _unit=self._unit
        )

    @cached_property
    def eigenvalues(self) -> Estimate:
        """The fit's ``eigenvalues`` over the replicates."""
        return self._estimate("eigenvalues")

    @cached_property
    def weights(self) -> Estimate:
        """The fit's ``weights`` over the replicates."""
        return self._estimate("weights")

    @cached_property
    def loadings(self) -> Estimate:
        """The fit's ``loadings`` over the replicates."""
        return self._estimate("loadings")

    @cached_property
    def scores(self) -> Estimate:
        """The fit's ``scores`` over the replicates."""
        return self._estimate("scores")

    @cached_property
    def row_coordinates(self) -> Estimate:
        """The fit's ``row_coordinates`` over the replicates."""
        return self._estimate("row_coordinates")

    @cached_property
    def column_coordinates(self) -> Estimate:
        """The fit's ``column_coordinates`` over the replicates."""
        if self.fit._facts.has_distances:
            raise AttributeError("distances have no column_coordinates")
        return self._estimate("column_coordinates")

    @cached_property
    def selection_frequency(self) -> Array:
        """For sparse weights, the share of replicates that choose each column, (coded columns, components)."""
        if not self.fit._facts.is_sparse:
            raise AttributeError("selection_frequency belongs to sparse_gcca, since other weights are never 0")
        return frozen(self._resamples.selection_frequency(self.fit._n_jobs))

    def counts(self, replicate: int) -> Array:
        """Tell how often a replicate holds each row.

        Parameters
        ----------
        replicate
            Its position among all that were drawn, from 0.

        Returns
        -------
        numpy.ndarray
            A count for each training row; after a table, the replicate's table. If sets were drawn, one for each.
        """
        data = self.fit._rows("counts")
        counts = self._resamples.counts(data, count("replicate", replicate, 0))
        if data.counts is None:
            return counts
        values = np.zeros_like(data.counts.values)
        values[data.counts.values > 0] = counts
        if data.counts.sparse is None:
            return values
        width, starts, columns, _ = data.counts.sparse
        table = np.zeros((len(starts) - 1, width))
        table[np.repeat(np.arange(len(table)), np.diff(starts)), columns] = values
        return table

    def frame(self, name: Quantity | Literal["selected", "selection_frequency"] | None = None) -> Frame:  # type: ignore[override]
        """Give one estimate as a long frame.

        Parameters
        ----------
        name
            The quantity. By default the loadings; where the columns are categories, their coordinates. After
            ``sparse_gcca`` it is "selected": the chosen columns with their weights and ``selection_frequency``.

        Returns
        -------
        Frame
            A row for each point and component, with its summaries and its 95% interval.
        """
        sparse: Any = self.fit
        if name == "selected" or (name is None and self.fit._facts.is_sparse):
            frequency = self.selection_frequency
            return sparse._selection_frame(selection_frequency=frequency)
        if name == "selection_frequency":
            return build(name, self.selection_frequency, self.fit._labels("weights"), self.fit._library)
        if name is None and self._unit == "sets":
            name = "row_coordinates"
        if name is None:
            has_numbers = not self.fit._rows_are_categories and any(label.level is None for label in self.fit.labels)
            has_numbers |= self.fit._facts.has_distances
            name = "loadings" if has_numbers else "column_coordinates"
        if name not in QUANTITIES:
            raise ValueError(f"name must be one of {list(QUANTITIES)}, but is {name!r}")
        return getattr(self, name).frame()

    def _report(self) -> Report:
        notes = ["Eigenvalues, with basic 95% intervals.", *self.eigenvalues._notes(), *self._notes]
        notes += ["Patterns of rows were drawn, and not the rows."] * (self._unit == "patterns")
        notes += ["The sets were drawn, and the rows stayed as they are."] * (self._unit == "sets")
        if self.fit._facts.is_sparse:
            chosen = self.fit.weights != 0
            stable = zip((chosen & (self.selection_frequency >= 0.8)).sum(axis=0), chosen.sum(axis=0), strict=True)
            counts = ", ".join(f"{part} of {whole}" for part, whole in stable)
            notes.append(f"Chosen again in 80% of the replicates, by component: {counts} columns. frame() lists them.")
        notes += [f"{self.n_degenerate:,} replicates had too few components and were left out."] * (
            self.n_degenerate > 0
        )
        return Report(
            f"Bootstrap: {self.n_resamples:,} replicates, aligned by {self.align}, seed {self.seed}",
            [self.eigenvalues._table()],
            notes,
        )

    def plot(
        self, kind: BootstrapPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[BootstrapPlotOptions]
    ) -> Axes:
        """Draw the map with confidence regions.

        Parameters
        ----------
        kind
            What to draw. By default the map that the fit draws.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``BootstrapPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)
