"""The results of permutation tests and cross-validation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano._options import AnyArray, Array, reals
from gcano._output.report import Report, amount, pvalue
from gcano._output.result import Axis, Result, component_axis, draw
from gcano._schemes import explain, replicates_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gcano._fit import Fit
    from gcano._resampling import Resampling


class PermutationResult(Result):
    """The result of ``permutation_test``, on t components.

    Attributes
    ----------
    statistics : (t,) Eigenvalues; in ``ca``, ``rda`` and ``nsca``, singular values. A stepwise one
        is that of what the earlier components leave.
    null : (resamples, t) The same for each replicate. NaN after a component has stopped.
    pvalues : (t,) They never fall from one component to the next.
    overall_pvalue : From the sum of squares of all whitened cross-products.
    n_used : (t,) The replicates that each component used.
    methods : "stepwise" or "restricted", for each component.
    schemes : "shuffle" or "flip", for each component. The overall test has the first one's.
    seed : The one given or drawn. It repeats the run.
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

    @classmethod
    def _of(cls, found: dict[str, Any], options: dict[str, Any], fit: Resampling) -> PermutationResult:
        n_strata, n_ridges, seed, unit = found.pop("n_strata"), found.pop("n_ridges"), options["seed"], options["unit"]
        found["schemes"] = tuple(found["schemes"])
        notes = explain(found["schemes"], found.pop("reason"), fit._rows("a permutation test"))
        notes += [f"Rows were centred and compared within {n_strata:,} strata."] * (n_strata > 1)
        notes += ["Covariates were removed from every set."] * found.pop("used_theil")
        notes += [f"The p-values are adjusted for the choice among {n_ridges} ridges."] * (n_ridges > 1)
        if unit == "rows":
            notes.append(
                'unit="rows": each row of the table is one observation. If all cases are independent, '
                'unit="cases" has more power.'
            )
        elif fit._facts["categories"] is not None and options["clusters"] is None:
            notes.append(
                'unit="cases": cases are taken as independent. If they come in clusters, such as animals at a '
                'site, use unit="rows".'
            )
        found.update(n_used=np.array(found["n_used"]), methods=tuple(found["methods"]), seed=seed, unit=unit)
        statistic = "singular value" if fit._method in ("ca", "rda", "nsca") else "eigenvalue"
        return cls(**found, _statistic=statistic, _notes=tuple(notes), _library=fit._library)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        # A result that was stored without its schemes was shuffled.
        vars(self).setdefault("schemes", ("shuffle",) * len(self.methods))

    @property
    def n_resamples(self) -> int:
        """The replicates that were asked for."""
        return len(self.null)

    def n_significant(self, alpha: float = 0.05) -> int:
        """The number of leading components with a p-value of at most ``alpha``."""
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

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the statistics against their nulls, and return the Axes."""
        return draw(self, kind, ax, options)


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
