"""The methods by which a fit says how sure it is."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gcano import _core
from gcano._fits.bootstrap import BootstrapResult
from gcano._fits.permutation import PermutationResult
from gcano._fits.schemes import explain
from gcano._fits.study import SamplingStudyResult
from gcano._fits.validation import CrossValidationResult
from gcano._input.schema import Data, Schema
from gcano._input.sets import row_labels
from gcano._options import count, flag, reals, ridge_grid, seed_of, warn, word
from gcano._output.result import Result
from gcano._running.watch import watching
from gcano._types import AnyArray, Progress, Seed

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

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self._schema.library

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self._fit.facts()

    def _changed(self: F, **fields: Any) -> F:
        return type(self)(**{**self._fields(), **fields})

    def _rows(self, what: str) -> Data:
        if isinstance(self._source, Data):
            return self._source
        cause = "without_data() dropped them" if self._source is None else "cross-products do not keep them"
        raise ValueError(f"{what} needs the training rows, and {cause}; fit from data in memory, or use transform")

    def without_data(self: F) -> F:
        """This fit without its training rows and their labels. It still transforms and predicts."""
        return self._changed(_source=None, _schema=self._schema._replace(row_index=None, row_index_names=()))

    @cached_property
    def cv(self) -> CrossValidationResult | None:
        """The cross-validation that chose the ridge, or None."""
        return None if self._tuning is None else CrossValidationResult(**self._tuning, best_fit=self)

    def permutation_test(
        self,
        n_resamples: int = 9999,
        *,
        seed: Seed = None,
        method: str = "auto",
        scheme: str = "auto",
        unit: str = "cases",
        strata: Any = None,
        clusters: Any = None,
        permutations: Any = None,
        stop_after: int | None = None,
        n_jobs: int | None = None,
        executor: Any = None,
        progress: Progress = None,
    ) -> PermutationResult:
        """Test the t components in turn.

        Parameters
        ----------
        seed : An int or a NumPy Generator. The result depends on it alone.
        method : For later components: "stepwise", the conservative "restricted", or "auto".
        scheme : "shuffle" reorders rows, and tests independence. "flip" changes the signs of residual rows, and
            tests correlation. "auto" flips where the design or the sizes of the rows call for it.
        unit : "cases", or "rows" for a table with constraints whose cases are not independent.
        strata : (n,) A label for each row, or each row of a table. Rows are centred and compared within labels.
        clusters : (n,) Likewise. Rows with one label may depend on each other, and are flipped together.
        permutations : (resamples, n) or (resamples, K − 1, n). Row i of set k + 1 becomes its row
            ``permutations[b, k, i]``. With two dimensions, all sets but the first move together.
        stop_after : Stop testing a component once its null has reached the observed value this often.
        n_jobs : Threads; by default all cores. With an executor, the threads of each task; by default one.
        executor : A ``distributed.Client`` or a ``concurrent.futures`` executor.
        progress : A flag, or a function of (done, total). By default a bar shows after two seconds.
        """
        data = self._rows("a permutation test")
        options: dict[str, Any] = {
            "n_resamples": count("n_resamples", n_resamples),
            "seed": seed_of(seed),
            "method": word("method", method),
            "scheme": word("scheme", scheme),
            "unit": word("unit", unit),
            "strata": row_labels("strata", strata, self._schema),
            "clusters": row_labels("clusters", clusters, self._schema),
            "permutations": None if permutations is None else _orders(permutations),
            "stop_after": None if stop_after is None else count("stop_after", stop_after),
        }
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.permutation_test(self._fit, data, options, watch)
        warn(*found.pop("warnings"))
        notes = explain(found["schemes"], found.pop("reason"), data) + self._design_notes(found, options)
        found.update(n_used=np.array(found["n_used"]), methods=tuple(found["methods"]), schemes=tuple(found["schemes"]))
        return PermutationResult(
            **found,
            seed=options["seed"],
            unit=unit,
            _statistic="singular value" if self._method in ("ca", "rda", "nsca") else "eigenvalue",
            _notes=tuple(notes),
            _library=self._library,
        )

    def _design_notes(self, found: dict[str, Any], options: dict[str, Any]) -> list[str]:
        """Takes what only the summary needs out of ``found``."""
        n_strata, n_ridges = found.pop("n_strata"), found.pop("n_ridges")
        notes = [f"Rows were centred and compared within {n_strata:,} strata."] * (n_strata > 1)
        notes += ["Covariates were removed from every set."] * found.pop("used_theil")
        notes += [f"The p-values are adjusted for the choice among {n_ridges} ridges."] * (n_ridges > 1)
        if options["unit"] == "rows":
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
        align: str = "match",
        match_size: bool = False,
        unit: str = "cases",
        strata: Any = None,
        clusters: Any = None,
        n_jobs: int | None = None,
        executor: Any = None,
        progress: Progress = None,
    ) -> BootstrapResult:
        """Draw cases with replacement, and fit again at the same ridge.

        Parameters
        ----------
        align : "match" reorders and reflects each replicate's components; "procrustes" rotates them.
        match_size : Scale each component up to its size in the fit without ridge.
        unit : "cases", or "rows" to draw the rows of a table with constraints.
        strata : (n,) A label for each row, or each row of a table. Each stratum keeps its size.
        clusters : (n,) Likewise. Whole clusters are drawn.

        The other parameters are those of ``permutation_test``.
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
        ridges: Any = None,
        *,
        folds: Any = 10,
        criterion: str | None = None,
        unit: str = "cases",
        clusters: Any = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: Progress = None,
    ) -> CrossValidationResult:
        """Choose the ridge; in prediction, also the number of components.

        Parameters
        ----------
        ridges : (candidates,) or (candidates, K). By default 0 and a geometric series scaled to the data.
        folds : A number, "loo", or (n,) each row's fold label.
        criterion : For multiple sets "held_out" (the default), "reconstruction" or "ridge_reconstruction".
            In prediction, the mean squared error.
        unit : "cases", or "rows" to hold out the rows of a table with constraints.
        clusters : (n,) A label for each row, or each row of a table. A cluster stays in one fold.
        """
        result = self._validated(
            ridges, folds, criterion, seed, n_jobs, progress, keep_components=False, unit=unit, clusters=clusters
        ).cv
        assert result is not None
        return result

    def _validated(
        self: F,
        ridges: Any,
        folds: Any,
        criterion: Any,
        seed: Seed,
        n_jobs: Any,
        progress: Progress,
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
            has_fractions = data.constraints and data.counts and (data.counts.cells % 1).any()
            unit = "rows" if has_fractions else "cases"
        grid = ridge_grid(ridges, keys)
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
        found["ridges"] = np.array(found["ridges"])[:, 0] if grid is None else grid.copy()
        best_ridge = found["ridges"][best]
        tuning = {**found, "best_ridge": best_ridge if best_ridge.ndim else float(best_ridge), "seed": options["seed"]}
        return self._changed(_fit=best_fit, _tuning=tuning)

    def sampling_study(
        self,
        sample_sizes: Any,
        ridges: Any,
        n_resamples: int = 100,
        *,
        seed: Seed = None,
        align: str = "match",
        n_jobs: int | None = None,
        progress: Progress = None,
    ) -> SamplingStudyResult:
        """Treat the data as a population, and their fit without ridge as the truth.

        Draws ``n_resamples`` samples of each of ``sample_sizes``, and fits each at all ``ridges``.
        """
        data = self._rows("a sampling study")
        options: dict[str, Any] = {
            "sample_sizes": [count("sample_sizes", size, 2) for size in np.atleast_1d(sample_sizes).tolist()],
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
        return SamplingStudyResult(**found, **facts, _parent=self.without_data(), _library=self._library)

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
