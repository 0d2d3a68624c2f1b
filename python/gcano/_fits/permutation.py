"""The result of a permutation test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gcano._fits.schemes import replicates_of
from gcano._options import reals
from gcano._output.axes import Axis, component_axis
from gcano._output.report import Report, pvalue
from gcano._output.result import Result, draw
from gcano._plot_options import TestPlotKind, TestPlotOptions
from gcano._types import AnyArray, Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack


class PermutationResult(Result):
    """The result of ``permutation_test``.

    Attributes
    ----------
    statistics
        Each component's eigenvalue; in ``ca``, ``rda`` and ``nsca``, its singular value. A stepwise one is that of what
        the earlier components leave, and is no larger than that of the residuals which move.
    null
        The same for each replicate, (resamples, components). NaN after a component has stopped.
    pvalues
        One for each component that can be tested. They never fall from one component to the next.
    overall_pvalue
        That of any association at all, from the sum of squares of all whitened cross-products.
    n_used
        How many replicates each component used.
    methods
        "stepwise" or "restricted", for each component.
    schemes
        "shuffle" or "flip", for each component. The overall test has the first one's.
    seed
        The one given or drawn. It repeats the run.
    unit
        What was moved: "cases", or the "rows" of a table.
    """

    statistics: Array
    null: Array
    pvalues: Array
    overall_pvalue: float
    n_used: AnyArray
    methods: tuple[str, ...]
    schemes: tuple[str, ...]
    seed: int
    unit: str
    # What the statistic is called, and sentences about the design.
    _statistic: str
    _notes: tuple[str, ...]

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        # A result that was stored without its schemes was shuffled.
        vars(self).setdefault("schemes", ("shuffle",) * len(self.methods))

    @property
    def n_resamples(self) -> int:
        """The replicates that were asked for."""
        return len(self.null)

    def n_significant(self, alpha: float = 0.05) -> int:
        """Count the leading components that are significant. Only the fitted ones were tested.

        Parameters
        ----------
        alpha
            The largest p-value that counts.

        Returns
        -------
        int
            The number of components.
        """
        if not 0 <= reals("alpha", alpha, 0) <= 1:
            raise ValueError(f"alpha must lie between 0 and 1, but is {alpha}")
        return int((self.pvalues <= alpha).sum())

    def _axes(self) -> dict[str, Sequence[Any]]:
        def components() -> Axis:
            return component_axis(len(self.pvalues))

        by_component = dict.fromkeys(["statistics", "pvalues", "n_used", "methods", "schemes"], (components,))
        return {**by_component, "null": [lambda: {"resample": range(self.n_resamples)}, components]}

    def _main_frame(self) -> Any:
        columns = {"statistic": self.statistics, "pvalue": self.pvalues, "method": self.methods, "scheme": self.schemes}
        return self._frame_of(component_axis(len(self.pvalues)), {**columns, "n_used": self.n_used})

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "component": range(1, len(self.pvalues) + 1),
            self._statistic: self.statistics.tolist(),
            "p": [pvalue(p) for p in self.pvalues],
            "method": self.methods,
        }
        if len(set(self.schemes)) > 1:
            table["scheme"] = self.schemes
        if (self.n_used < self.n_resamples).any():
            table["resamples"] = self.n_used.tolist()
        verdict = (
            f"Significant at 0.05: {self.n_significant()} of {len(self.pvalues)}. Overall p = "
            f"{pvalue(self.overall_pvalue)}."
        )
        return Report(
            f"Permutation test: {self.n_resamples:,} {replicates_of(self.schemes)}, seed {self.seed}",
            [table],
            [verdict, *self._notes],
        )

    def plot(
        self, kind: TestPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[TestPlotOptions]
    ) -> Axes:
        """Draw the statistics against their nulls.

        Parameters
        ----------
        kind
            "scree" for all components, or "null" for the histogram of one, which is the default if there is only one.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``TestPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)
