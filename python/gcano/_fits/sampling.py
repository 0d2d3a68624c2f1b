"""The result of a sampling study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gcano import _core
from gcano._fits.bootstrap import Estimate
from gcano._output.axes import Axis
from gcano._output.report import Report, amount
from gcano._output.result import Result, draw
from gcano._plot_options import StudyPlotKind, StudyPlotOptions
from gcano._types import AnyArray, Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from gcano._fits.fit import Fit


class SamplingStudyResult(Result):
    """The result of ``sampling_study``. Errors are summed over the points and components of ``quantity``.

    Attributes
    ----------
    sample_sizes
        The sizes that were drawn.
    ridges
        The ridges at which each sample was fitted.
    mse
        The mean squared error, (sizes, ridges).
    squared_bias
        The part of ``mse`` that is due to bias.
    variance
        The part of ``mse`` that is due to sampling.
    n_degenerate
        How many samples had too few components and were left out, (sizes, ridges).
    quantity
        What was compared: "column_coordinates"; in ``nsca`` "row_coordinates", and in ``rda`` "weights".
    n_resamples
        The number of samples of each size.
    seed
        The one given or drawn. It repeats the run.
    """

    sample_sizes: AnyArray
    ridges: Array
    mse: Array
    squared_bias: Array
    variance: Array
    n_degenerate: AnyArray
    quantity: str
    n_resamples: int
    seed: int
    _resamples: _core.Resamples
    _parent: Fit

    def estimate(self, size: int, ridge: float) -> Estimate:
        """Give the replicates at one size and one ridge.

        Parameters
        ----------
        size
            One of ``sample_sizes``.
        ridge
            One of ``ridges``.

        Returns
        -------
        Estimate
            Its ``value`` is the truth.
        """
        sizes, ridges = self.sample_sizes.tolist(), self.ridges.tolist()
        if size not in sizes or ridge not in ridges:
            raise ValueError(f"the study has the sizes {sizes} and the ridges {ridges}, not {size} and {ridge}")
        cell = (sizes.index(size), ridges.index(ridge))
        return Estimate(_resamples=self._resamples, _parent=self._parent, _quantity=self.quantity, _cell=cell)

    def _axes(self) -> dict[str, Sequence[Any]]:
        def sizes() -> Axis:
            return {"sample_size": self.sample_sizes.tolist()}

        return dict.fromkeys(
            ["mse", "squared_bias", "variance", "n_degenerate"], (sizes, lambda: {"ridge": self.ridges.tolist()})
        )

    def _main_frame(self) -> Any:
        return self.frame("mse")

    def _report(self) -> Report:
        table = {
            "ridge": [amount(ridge) for ridge in self.ridges],
            **{f"n = {size:,}": row.tolist() for size, row in zip(self.sample_sizes, self.mse, strict=True)},
        }
        title = (
            f"Sampling study: mean squared error of the {self.quantity.replace('_', ' ')}, "
            f"{self.n_resamples:,} samples of each size"
        )
        return Report(title, [table])

    def plot(
        self, kind: StudyPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[StudyPlotOptions]
    ) -> Axes:
        """Draw the errors against the ridge.

        Parameters
        ----------
        kind
            "mse" for all sizes, or "bias_variance" for one, which is the default if there is only one.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``StudyPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)
