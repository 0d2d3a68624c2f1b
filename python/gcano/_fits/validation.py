"""The result of cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano._output.axes import component_axis
from gcano._output.report import Report, amount
from gcano._output.result import Result, draw
from gcano._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gcano._fits.fit import Fit


def mean_between_sets(correlations: Array) -> Array:
    """For each component, the mean of the correlations (t, K, K) between sets that take part in it."""
    first, second = np.triu_indices(correlations.shape[1], 1)
    between = correlations[:, first, second]
    means: Array = between.sum(axis=1) / np.maximum((between != 0).sum(axis=1), 1)
    return means


class CrossValidationResult(Result):
    """The result of ``cross_validate``.

    Attributes
    ----------
    ridges : (candidates,), or (candidates, K) if they were given for each set.
    losses : (candidates, t) Column a is the loss with a + 1 components.
    agreement : (candidates, t) For multiple sets, each component's held-out agreement; one that
        does not exist gives about 1/K. None in prediction.
    held_out_correlations : (t, K, K) The correlations between the sets' scores on held-out rows, at the best
        ridge. They tell the size of an effect, which the fitted ones overstate. None in prediction, and with
        more than 256 sets.
    best_n_components : In prediction, the number with the least loss. None for multiple sets.
    best_fit : The fit at ``best_ridge``. Its permutation test is adjusted for the tuning.
    """

    ridges: Array
    losses: Array
    agreement: Array | None
    best_ridge: float | Array
    best_n_components: int | None
    best_fit: Fit
    criterion: str
    seed: int
    held_out_correlations: Array | None = None
    # The candidates that were passed over.
    _saturated: Sequence[int] = ()

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self.best_fit._library

    def _names(self) -> list[str]:
        return [", ".join(amount(float(f"{ridge:.4g}")) for ridge in np.atleast_1d(ridges)) for ridges in self.ridges]

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = [
            lambda: {"ridge": self.ridges.tolist() if self.ridges.ndim == 1 else self._names()},
            lambda: component_axis(self.losses.shape[1]),
        ]
        found: dict[str, Sequence[Any]] = dict.fromkeys(["losses"] + ["agreement"] * (self.agreement is not None), axes)
        if self.held_out_correlations is not None:
            sets = {"set": [one.key for one in self.best_fit._schema.sets]}
            found["held_out_correlations"] = [axes[1], lambda: sets, lambda: sets]
        return found

    def _main_frame(self) -> Any:
        return self.frame("losses")

    def _report(self) -> Report:
        shown = range(self.losses.shape[1])[-6:]
        table = {"ridge": self._names(), **{f"loss at {a + 1}": self.losses[:, a].tolist() for a in shown}}
        best = ", ".join(amount(ridge) for ridge in np.atleast_1d(self.best_ridge))
        count = "" if self.best_n_components is None else f"; best number of components: {self.best_n_components}"
        notes = [f"Best ridge: {best}{count}."]
        if self._saturated:
            notes.append(
                "Ridge 0 was passed over: it makes a perfect component in the training rows, whatever the data."
            )
        if self.held_out_correlations is not None:
            means = ", ".join(f"{r:.3f}" for r in mean_between_sets(self.held_out_correlations)[:6])
            notes.append(f"Held-out correlation between the sets at that ridge, by component: {means}.")
        return Report(f"Cross-validation: criterion {self.criterion}, by number of components", [table], notes)

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the losses against the ridge, and return the Axes."""
        return draw(self, kind, ax, options)
