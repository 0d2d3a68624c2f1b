"""The methods by which a fit says how sure it is."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from gcano import _core
from gcano._fits.arguments import position_of
from gcano._fits.bootstrap import BootstrapResult
from gcano._fits.permutation import PermutationResult
from gcano._fits.schemes import explain, what_was_tested
from gcano._fits.study import SamplingStudyResult
from gcano._fits.validation import CrossValidationResult
from gcano._input.remedies import in_users_terms
from gcano._input.schema import Data, Schema
from gcano._input.sets import row_labels
from gcano._options import count, flag, reals, ridge_grid, seed_of, warn, word
from gcano._output.result import Result
from gcano._running.watch import watching
from gcano._types import (
    Alignment,
    AnyArray,
    Criterion,
    Executor,
    MatrixLike,
    Progress,
    RidgeGrid,
    Scheme,
    Seed,
    TableLike,
    TestMethod,
    Unit,
    VectorLike,
)

F = TypeVar("F", bound="Resampling")


class Resampling(Result):
    """The stored state of a fit, and the methods that resample its rows."""

    _fit: _core.Fit
    _schema: Schema
    # The training rows, their cross-products, or None.
    _source: Data | _core.Products | None
    # The function that made it, such as "mca".
    _method: str
    _n_jobs: int | None
    # The fields of ``cv``, but for the fit itself.
    _tuning: dict[str, Any] | None
    # What cross-validation chooses: "ridge", "keep" or "sparsity".
    _tunes: str = "ridge"

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self._schema.library

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self._fit.facts()

    @property
    def _has_more_components(self) -> bool:
        """Whether the data have components beyond the fitted ones."""
        raise NotImplementedError

    def _changed(self: F, **fields: Any) -> F:
        return type(self)(**{**self._fields(), **fields})

    def _rows(self, what: str) -> Data:
        if isinstance(self._source, Data):
            return self._source
        cause = "without_data() dropped them" if self._source is None else "cross-products do not keep them"
        raise ValueError(f"{what} needs the training rows, and {cause}; fit from data in memory, or use transform")

    def without_data(self: F) -> F:
        """Drop the training rows and their labels, to store or share the fit.

        Returns
        -------
        Fit
            A copy that still transforms and predicts, but has no scores and cannot resample.
        """
        return self._changed(_source=None, _schema=self._schema._replace(row_index=None, row_index_names=()))

    @cached_property
    def cv(self) -> CrossValidationResult | None:
        """The cross-validation that tuned the fit, or None."""
        return None if self._tuning is None else CrossValidationResult(**self._tuning, best_fit=self)

    def permutation_test(
        self,
        n_resamples: int = 9999,
        *,
        seed: Seed = None,
        method: TestMethod = "auto",
        scheme: Scheme = "auto",
        unit: Unit = "cases",
        against: Hashable | None = None,
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        permutations: MatrixLike | None = None,
        stop_after: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> PermutationResult:
        """Test the fitted components in turn, against data in which chance alone relates the sets.

        Parameters
        ----------
        n_resamples
            The number of shuffles or flips. No p-value can fall below one over this number plus one.
        seed
            An int or a NumPy Generator. The result depends on it alone. By default one is drawn.
        method
            How later components are tested: "stepwise" takes the earlier ones out first, "restricted" is conservative,
            and "auto" goes stepwise where that is valid.
        scheme
            "shuffle" reorders rows, and tests independence. "flip" changes the signs of residual rows, and tests
            correlation. "auto" flips where the design or the sizes of the rows call for it.
        unit
            What moves: "cases", or "rows" for a table with constraints whose cases are not independent.
        against
            The name or position of one set, such as a label, to move alone against the rest. By default every set
            moves against those that it is linked to, so that any tie between two of them can give a small p-value.
        strata
            A label for each row, or each row of a table. Rows are centred and compared within labels.
        clusters
            Labels like ``strata``. Rows with one label may depend on each other, and are flipped together.
        permutations
            Shuffles of your own: (resamples, rows) to move all sets but the first together, or (resamples, sets − 1,
            rows). In resample b, row i of set k + 1 is its row ``permutations[b, k, i]``.
        stop_after
            Stop testing a component once its null has reached the observed value this often.
        n_jobs
            The number of threads; by default the fit's. With an executor, those of each task; by default one.
        executor
            A ``distributed.Client`` or a ``concurrent.futures`` executor, to run the replicates on.
        progress
            Whether to show a bar, or a function of (done, total). By default a bar shows after two seconds.

        Returns
        -------
        PermutationResult
            A p-value for each component, and the null that it came from.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.gcca(gcano.datasets.load_wine().data, ridge=10)
        >>> fit.permutation_test(999, seed=0).n_significant()
        1
        """
        data = self._rows("a permutation test")
        options = self._test_options(n_resamples, seed, scheme, unit, strata, clusters, permutations, stop_after)
        options["method"] = word("method", method)
        keys = [one.key for one in self._schema.sets]
        options["against"] = None if against is None else position_of("against", against, keys)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.permutation_test(self._fit, data, options, watch)
        warn(*(in_users_terms(message, data) for message in found.pop("warnings")))
        notes = [what_was_tested(keys, found.pop("groups")), *explain(found["schemes"], found.pop("reasons"), data)]
        notes += self._design_notes(found, options)
        if (found["pvalues"] <= 0.05).all() and self._has_more_components:
            notes.insert(0, "Later components may be significant too; fit with a larger n_components to test them.")
        if self._tunes != "ridge" and len(found["methods"]) > 1:
            notes.append(
                "A later p-value tells whether the sets share another factor, and not whether the earlier components "
                "left out columns of theirs."
            )
        if "stepwise" in found["methods"][1:]:
            notes.append("A later eigenvalue is that of what the earlier ones leave, so it may differ from the fit's.")
        found.update(n_used=np.array(found["n_used"]), methods=tuple(found["methods"]), schemes=tuple(found["schemes"]))
        return PermutationResult(
            **found,
            seed=options["seed"],
            _statistic="singular value" if self._method in ("ca", "rda", "nsca") else "eigenvalue",
            _notes=tuple(notes),
            _library=self._library,
        )

    def _test_options(self, *arguments: Any) -> dict[str, Any]:
        n_resamples, seed, scheme, unit, strata, clusters, permutations, stop_after = arguments
        return {
            "n_resamples": count("n_resamples", n_resamples),
            "seed": seed_of(seed),
            "method": "auto",
            "scheme": word("scheme", scheme),
            "unit": None if unit is None else word("unit", unit),
            "against": None,
            "strata": row_labels("strata", strata, self._schema),
            "clusters": row_labels("clusters", clusters, self._schema),
            "permutations": None if permutations is None else _orders(permutations),
            "stop_after": None if stop_after is None else count("stop_after", stop_after),
        }

    def _design_notes(self, found: dict[str, Any], options: dict[str, Any]) -> list[str]:
        """Takes what only the summary needs out of ``found``."""
        n_strata, n_ridges = found.pop("n_strata"), found.pop("n_ridges", 1)
        notes = [f"Rows were centred and compared within {n_strata:,} strata."] * (n_strata > 1)
        notes += ["Covariates were removed from every set."] * found.pop("used_theil", False)
        tuned = "ridges" if self._tunes == "ridge" else f"values of {self._tunes}"
        notes += [f"The p-values are adjusted for the choice among {n_ridges} {tuned}."] * (n_ridges > 1)
        if "methods" in found and len(found["methods"]) < self._facts["n_components"]:
            notes.append("Only the first component is tested, since a later one may belong to one set alone.")
        if found["unit"] == "rows" and self._method == "ca":
            notes.append("Each row of the table is one observation.")
        elif found["unit"] == "rows":
            notes.append(
                'unit="rows": each row of the table is one observation. If all cases are independent, '
                'unit="cases" has more power.'
            )
        elif self._facts["categories"] is not None and options["clusters"] is None:
            notes.append(
                'unit="cases": cases are taken as independent. If they come in clusters, such as animals at a '
                'site, use unit="rows".'
            )
        return notes

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        seed: Seed = None,
        align: Alignment = "match",
        match_size: bool = False,
        unit: Unit = "cases",
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> BootstrapResult:
        """Draw cases with replacement, and fit again at the same ridge.

        Parameters
        ----------
        n_resamples
            The number of replicates.
        align
            "match" reorders and reflects each replicate's components; "procrustes" rotates them.
        match_size
            Whether to scale each component up to its size in the fit without ridge.
        unit
            What is drawn: "cases", or the "rows" of a table with constraints.
        strata
            A label for each row, or each row of a table. Each stratum keeps its size.
        clusters
            Labels like ``strata``. Whole clusters are drawn.
        seed, n_jobs, executor, progress
            As in ``permutation_test``.

        Returns
        -------
        BootstrapResult
            Standard errors and intervals for the eigenvalues, weights, loadings and coordinates.

        Examples
        --------
        >>> import gcano
        >>> boot = gcano.ca(gcano.datasets.load_therapy().data).bootstrap(200, seed=0)
        >>> boot.eigenvalues.std_error.round(2)
        array([0.02, 0.01])
        """
        data = self._rows("the bootstrap")
        options: dict[str, Any] = {
            "n_resamples": count("n_resamples", n_resamples, 2),
            "seed": seed_of(seed),
            "align": word("align", align),
            "match_size": flag("match_size", match_size),
            "unit": word("unit", unit),
            "strata": row_labels("strata", strata, self._schema),
            "clusters": row_labels("clusters", clusters, self._schema),
        }
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            resamples, n_degenerate = _core.bootstrap(self._fit, data, options, watch)
        facts = {name: options[name] for name in ("n_resamples", "seed", "align", "match_size")}
        drawn = options["unit"] if clusters is None else "clusters"
        return BootstrapResult(**facts, n_degenerate=n_degenerate, fit=self, _resamples=resamples, _unit=drawn)

    def cross_validate(
        self,
        ridges: RidgeGrid | None = None,
        *,
        folds: int | Literal["loo"] | TableLike = 10,
        criterion: Criterion | None = None,
        unit: Unit = "cases",
        clusters: TableLike | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: Progress = None,
    ) -> CrossValidationResult:
        """Choose the ridge, or how sparse the weights are; in prediction, also the number of components.

        Parameters
        ----------
        ridges
            The candidates, each a number or one number for each set. By default 0 and a geometric series that is scaled
            to the data. For sparse weights, values of the fit's ``keep`` or ``sparsity``. ``pls`` and ``mfa`` take
            none, and only get their held-out correlations.
        folds
            The number of folds, "loo" to leave one out at a time, or each row's fold label.
        criterion
            The loss. For multiple sets "held_out" (the default), "reconstruction" or "ridge_reconstruction". In ``rda``
            and ``nsca`` it is "prediction", the mean squared error.
        unit
            What is held out: "cases", or the "rows" of a table with constraints.
        clusters
            A label for each row, or each row of a table. A cluster stays in one fold.
        seed, n_jobs, progress
            As in ``permutation_test``.

        Returns
        -------
        CrossValidationResult
            Each candidate's loss, and the fit at the best one.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.nsca(gcano.datasets.load_therapy().data)
        >>> fit.cross_validate([1, 100, 10000], seed=0).best_ridge
        1.0
        """
        result = self._validated(
            ridges, folds, criterion, seed, n_jobs, progress, keep_components=False, unit=unit, clusters=clusters
        ).cv
        assert result is not None
        return result

    def _validated(
        self: F,
        ridges: Any = None,
        folds: Any = 10,
        criterion: Any = None,
        seed: Seed = 0,
        n_jobs: Any = None,
        progress: Progress = None,
        *,
        keep_components: bool,
        unit: str | None = None,
        clusters: Any = None,
    ) -> F:
        """The fit at the best ridge. Without a ``unit``, a table of fractions is split by its rows."""
        data, keys = self._rows("cross-validation"), [one.key for one in self._schema.sets]
        if isinstance(folds, str) and folds != "loo":
            raise ValueError(f'folds must be a number, "loo" or a label for each row, but is {folds!r}')
        if unit is None:
            has_fractions = data.constraints and data.counts and (data.counts.values % 1).any()
            unit = "rows" if has_fractions or (data.constraints and self._method == "ca") else "cases"
        grid = ridge_grid(ridges, keys)
        if grid is not None and self._tunes != "ridge":
            grid = np.where(np.isnan(grid), 2.0**32 - 1 if self._tunes == "keep" else 1.0, grid)
        is_count = not isinstance(folds, str) and not hasattr(folds, "__len__") and not hasattr(folds, "collect_schema")
        options: dict[str, Any] = {
            "ridges": None if grid is None else (grid[:, None] if grid.ndim == 1 else grid).tolist(),
            "n_folds": count("folds", folds, 2) if is_count else None,
            "fold_labels": None if is_count or isinstance(folds, str) else row_labels("folds", folds, self._schema),
            "unit": word("unit", unit),
            "clusters": row_labels("clusters", clusters, self._schema),
            "criterion": None if criterion is None else word("criterion", criterion),
            "seed": seed_of(seed),
            "keep_components": keep_components,
        }
        with watching(data, self._threads(n_jobs), progress) as watch:
            found = _core.cross_validate(self._fit, data, options, watch)
        best_fit, best = found.pop("best_fit"), found.pop("best")
        found["ridges"] = np.array(found["ridges"]).min(axis=1) if grid is None else grid.copy()
        best_ridge = found["ridges"][best]
        tuning = {**found, "best_ridge": best_ridge if best_ridge.ndim else float(best_ridge), "seed": options["seed"]}
        return self._changed(_fit=best_fit, _tuning=tuning)

    def sampling_study(
        self,
        sample_sizes: int | VectorLike,
        ridges: float | VectorLike,
        n_resamples: int = 100,
        *,
        seed: Seed = None,
        align: Alignment = "match",
        n_jobs: int | None = None,
        progress: Progress = None,
    ) -> SamplingStudyResult:
        """Show what a ridge buys: treat the data as a population, and their fit without ridge as the truth.

        Parameters
        ----------
        sample_sizes
            The numbers of cases to draw.
        ridges
            The ridges at which to fit each sample.
        n_resamples
            The number of samples of each size.
        align
            As in ``bootstrap``.
        seed, n_jobs, progress
            As in ``permutation_test``.

        Returns
        -------
        SamplingStudyResult
            The mean squared error at each size and ridge, and its split into bias and variance.

        Examples
        --------
        >>> import gcano
        >>> study = gcano.nsca(gcano.datasets.load_therapy().data).sampling_study([50], [0, 10], 100, seed=0)
        >>> study.mse.round(2)
        array([[0.55, 0.35]])
        """
        data = self._rows("a sampling study")
        options: dict[str, Any] = {
            "sample_sizes": [count("sample_sizes", size, 2) for size in np.array(sample_sizes, ndmin=1).tolist()],
            "ridges": np.atleast_1d(reals("ridges", ridges, 0, 1)).tolist(),
            "n_resamples": count("n_resamples", n_resamples, 2),
            "seed": seed_of(seed),
            "align": word("align", align),
        }
        with watching(data, self._threads(n_jobs), progress) as watch:
            found = _core.sampling_study(self._fit, data, options, watch)
        found.update({name: np.array(options[name]) for name in ("sample_sizes", "ridges")})
        found.update(n_degenerate=found["n_degenerate"].astype(int), _resamples=found.pop("resamples"))
        facts = {name: options[name] for name in ("n_resamples", "seed")}
        return SamplingStudyResult(**found, **facts, _parent=Resampling.without_data(self), _library=self._library)

    def _threads(self, n_jobs: Any) -> Any:
        return self._n_jobs if n_jobs is None else n_jobs


def _orders(permutations: Any) -> AnyArray:
    orders = np.asarray(permutations)
    if orders.dtype.kind not in "iu":
        raise TypeError(f"permutations must be integers, but have the dtype {orders.dtype}")
    if orders.ndim not in (2, 3) or orders.size == 0:
        raise ValueError(
            f"permutations must be resamples × n, or resamples × (K − 1) × n, but have shape {orders.shape}"
        )
    if orders.min() < 0 or orders.max() >= orders.shape[-1]:
        raise ValueError(f"permutations must hold the row numbers 0 to {orders.shape[-1] - 1}")
    return orders.reshape(len(orders), -1, orders.shape[-1]).astype(np.uint32)
