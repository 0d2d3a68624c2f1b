"""The results of permutation tests and cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano._options import AnyArray, Array, reals
from gcano._output.report import Report, amount, pvalue
from gcano._output.result import Axis, Result, component_axis, draw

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
    null : (resamples, t) The same for each shuffle. NaN after a component has stopped.
    pvalues : (t,) They never fall from one component to the next.
    overall_pvalue : From the sum of squares of all whitened cross-products.
    n_used : (t,) The shuffles that each component used.
    methods : "stepwise" or "restricted", for each component.
    seed : The one given or drawn. It repeats the run.
    """

    statistics: Array
    null: Array
    pvalues: Array
    overall_pvalue: float
    n_used: AnyArray
    methods: tuple[str, ...]
    seed: int
    unit: str
    # What the statistic is called, and sentences about the design.
    _statistic: str
    _notes: tuple[str, ...]

    @classmethod
    def _of(cls, found: dict[str, Any], seed: int, unit: str, fit: Resampling) -> PermutationResult:
        n_strata, n_ridges = found.pop("n_strata"), found.pop("n_ridges")
        notes = [f"Rows were centred and shuffled within {n_strata:,} strata."] * (n_strata > 1)
        notes += ["Covariates were removed by Theil's residuals."] * found.pop("used_theil")
        notes += [f"The p-values are adjusted for the choice among {n_ridges} ridges."] * (n_ridges > 1)
        if unit == "rows":
            notes.append(
                'unit="rows": the rows of the constraints were shuffled. If all cases are independent, '
                'unit="cases" has more power.'
            )
        elif fit._facts["categories"] is not None:
            notes.append(
                'unit="cases": cases are taken as independent. If they come in clusters, such as animals at a '
                'site, use unit="rows".'
            )
        found.update(n_used=np.array(found["n_used"]), methods=tuple(found["methods"]), seed=seed, unit=unit)
        statistic = "singular value" if fit._method in ("ca", "rda", "nsca") else "eigenvalue"
        return cls(**found, _statistic=statistic, _notes=tuple(notes), _library=fit._library)

    @property
    def n_resamples(self) -> int:
        """The shuffles that were asked for."""
        return len(self.null)

    def n_significant(self, alpha: float = 0.05) -> int:
        """The number of leading components with a p-value of at most ``alpha``."""
        if not 0 <= reals("alpha", alpha, 0) <= 1:
            raise ValueError(f"alpha must lie between 0 and 1, but is {alpha}")
        return int((self.pvalues <= alpha).sum())

    def _axes(self) -> dict[str, Sequence[Any]]:
        def components() -> Axis:
            return component_axis(len(self.pvalues))

        by_component = dict.fromkeys(["statistics", "pvalues", "n_used", "methods"], (components,))
        return {**by_component, "null": [lambda: {"resample": range(self.n_resamples)}, components]}

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "component": range(1, len(self.pvalues) + 1),
            self._statistic: self.statistics.tolist(),
            "p": [pvalue(p) for p in self.pvalues],
            "method": self.methods,
        }
        if (self.n_used < self.n_resamples).any():
            table["shuffles"] = self.n_used.tolist()
        verdict = (
            f"Significant at 0.05: {self.n_significant()} of {len(self.pvalues)}. Overall p = "
            f"{pvalue(self.overall_pvalue)}."
        )
        return Report(
            f"Permutation test: {self.n_resamples:,} shuffles, seed {self.seed}", [table], [verdict, *self._notes]
        )

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the statistics against their nulls, and return the Axes."""
        return draw(self, kind, ax, options)


class CrossValidationResult(Result):
    """The result of ``cross_validate``.

    Attributes
    ----------
    ridges : (candidates,), or (candidates, K) if they were given for each set.
    losses : (candidates, t) Column a is the loss with a + 1 components.
    agreement : (candidates, t) For multiple sets, each component's held-out agreement; one that
        does not exist gives about 1/K. None in prediction.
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
        return dict.fromkeys(["losses"] + ["agreement"] * (self.agreement is not None), axes)

    def _report(self) -> Report:
        shown = range(self.losses.shape[1])[-6:]
        table = {"ridge": self._names(), **{f"loss at {a + 1}": self.losses[:, a].tolist() for a in shown}}
        best = ", ".join(amount(ridge) for ridge in np.atleast_1d(self.best_ridge))
        count = "" if self.best_n_components is None else f"; best number of components: {self.best_n_components}"
        return Report(
            f"Cross-validation: criterion {self.criterion}, by number of components",
            [table],
            [f"Best ridge: {best}{count}."],
        )

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the losses against the ridge, and return the Axes."""
        return draw(self, kind, ax, options)
