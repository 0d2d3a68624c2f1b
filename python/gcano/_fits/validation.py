"""The result of cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano import _core
from gcano._output.axes import component_axis
from gcano._output.report import Report, amount
from gcano._output.result import Result, draw
from gcano._plot_options import ValidationPlotKind, ValidationPlotOptions
from gcano._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from gcano._fits.fit import Fit

NOISY = "It estimates the effect, but is noisy: with few rows, chance alone can make it large."


class CrossValidationResult(Result):
    """The result of ``cross_validate``.

    Attributes
    ----------
    ridges
        The candidates; (candidates, sets) if they were given for each set. For sparse weights, values of ``keep`` or
        ``sparsity``.
    losses
        (candidates, components). The first column is the loss with one component, the second with two, and so on.
    agreement
        For multiple sets, how well they agree on held-out rows, (candidates, components): 1 if fully, and about one
        over the number of sets if not at all. None in prediction.
    held_out_correlations
        The correlations between the sets' scores on held-out rows at the best ridge, (components, sets, sets). They
        estimate the effect, which the fitted ones overstate, but are noisy with few rows. None in prediction, and with
        more than 256 sets.
    standard_errors
        For sparse weights and for errors, that of each candidate's last loss less the least. Otherwise None.
    best_ridge
        The candidate with the least loss. For sparse weights and for errors, the simplest within one standard error of
        that.
    best_n_components
        In prediction, the number of components with the least loss. None for multiple sets.
    best_fit
        The fit at ``best_ridge``. Its permutation test is adjusted for the tuning.
    criterion
        The name of the loss.
    seed
        The one given or drawn. It repeats the folds.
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
    standard_errors: Array | None = None
    # The candidates that were passed over.
    _saturated: Sequence[int] = ()
    # The folds, and the candidates within 1% of the least loss. Version 0.1.0 stored neither.
    _n_folds: int = 0
    _n_near_best: int = 0
    # Sentences about the study.
    _notes: tuple[str, ...] = ()

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self.best_fit._library

    def _names(self) -> list[str]:
        facts = self.best_fit._facts

        def name(value: float) -> str:
            return "dense" if facts.tunes == "keep" and value >= (facts.dense or 0) else amount(float(f"{value:.4g}"))

        return [", ".join(map(name, np.atleast_1d(ridges))) for ridges in self.ridges]

    @property
    def _best(self) -> int:
        return int(np.argmax((self.ridges == self.best_ridge).reshape(len(self.ridges), -1).all(axis=1)))

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = [
            lambda: {self.best_fit._facts.tunes: self.ridges.tolist() if self.ridges.ndim == 1 else self._names()},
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
        tunes = self.best_fit._facts.tunes
        table = {tunes: self._names(), **{f"loss at {a + 1}": self.losses[:, a].tolist() for a in shown}}
        best = ", ".join(amount(ridge) for ridge in np.atleast_1d(self.best_ridge))
        count = "" if self.best_n_components is None else f"; best number of components: {self.best_n_components}"
        notes = [f"Best ridge: {best}{count}."]
        n_eligible = len(self.ridges) - len(self._saturated)
        if self.standard_errors is not None:
            table["std error"] = self.standard_errors.tolist()
            which = "largest" if tunes == "ridge" else "sparsest"
            notes = [f"Chosen {tunes}: {self._names()[self._best]}, the {which} within one standard error of the best."]
            if self.criterion == "balanced_error":
                notes.append(
                    "These errors chose it, so they flatter it. best_fit.validate(target=...) has honest ones."
                )
        elif not self.best_fit._facts.takes_ridge:
            del table[tunes], notes[0]
        elif self._n_near_best >= min(max(n_eligible, 2), 3):
            notes.append(
                f"The curve is flat{' around it' * (self._n_near_best < n_eligible)}: {self._n_near_best} of "
                f"{len(self.ridges)} ridges come within 1% of the least loss, so other folds may pick another."
            )
        if self._saturated:
            notes.append(
                "Ridge 0 was passed over: it makes a perfect component in the training rows, whatever the data."
            )
        if self.held_out_correlations is not None:
            design = self.best_fit._facts.design
            linked = self.held_out_correlations * (1 if design is None else design > 0)
            means = ", ".join(f"{r:.3f}" for r in _core.mean_correlations(linked)[:6])
            where = f" at that {tunes}" * (tunes in table)
            notes.append(f"Held-out correlation between the sets{where}, by component: {means}. {NOISY}")
        run = f"{self._n_folds:,} folds, " * (self._n_folds > 0) + f"seed {self.seed}"
        return Report(
            f"Cross-validation: {run}, criterion {self.criterion}, by number of components",
            [table],
            [*notes, *self._notes],
        )

    def plot(
        self,
        kind: ValidationPlotKind | None = None,
        *,
        ax: Axes | None = None,
        **options: Unpack[ValidationPlotOptions],
    ) -> Axes:
        """Draw the losses against the ridge or the sparsity, and without either against the number of components.

        Parameters
        ----------
        kind
            "loss", the default, or for multiple sets "agreement".
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``ValidationPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)
