"""What the fits of both estimators share, above all their inference."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gcano import _core
from gcano._bootstrap import BootstrapResult, SamplingStudyResult
from gcano._input.coding import SetReader, resolve
from gcano._input.contingency import read_by_category
from gcano._input.schema import Data, Label, Schema
from gcano._input.sets import check_training_index, row_labels
from gcano._input.tables import as_table
from gcano._options import AnyArray, Array, Seed, by_set, count, flag, reals, seed_of, warn, word
from gcano._output.result import Axis, Result, component_axis, draw, frozen, label_axis
from gcano._results import CrossValidationResult, PermutationResult, Supplementary
from gcano._running import Progress, watching

if TYPE_CHECKING:
    from matplotlib.axes import Axes

F = TypeVar("F", bound="Fit")


class Fit(Result):
    """A fitted analysis. Shapes are in n rows, K sets, p coded columns and t components."""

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

    def _kept_source(self, what: str) -> Data | _core.Products:
        return self._rows(what) if self._source is None else self._source

    def _array(self, name: str, source: Data | _core.Products | None = None) -> Array:
        return frozen(self._fit.array(name, source, self._n_jobs))

    def _components(self) -> Axis:
        return component_axis(self.n_components)

    def _row_axis(self) -> Axis | None:
        """The labels of ``row_coordinates``, or None if they just count."""
        index, names = self._schema.row_index, self._schema.row_index_names
        if index is None:
            return None
        if len(names) > 1:
            return {name or f"level_{j}": [label[j] for label in index] for j, name in enumerate(names)}
        return {(names[0] if names and names[0] is not None else ""): index}  # type: ignore[dict-item]

    def _weight_axis(self) -> Axis:
        return label_axis(self.labels)

    def _column_axis(self) -> Axis:
        return self._weight_axis()

    def _axes(self) -> dict[str, Sequence[Any]]:
        by_row, by_column = [self._row_axis, self._components], [self._column_axis, self._components]
        return {
            **dict.fromkeys(["singular_values", "eigenvalues"], (self._components,)),
            **dict.fromkeys(["weights", "loadings"], (self._weight_axis, self._components)),
            **dict.fromkeys(["scores", "row_coordinates", "row_contributions", "row_cos2"], by_row),
            **dict.fromkeys(["column_coordinates", "column_contributions", "column_cos2"], by_column),
        }

    @property
    def n_components(self) -> int:
        """t."""
        return int(self._facts["n_components"])

    @property
    def n_cases(self) -> float:
        """n: the number of rows, or the sum of their weights."""
        return float(self._facts["n_cases"])

    @cached_property
    def ranks(self) -> AnyArray:
        """(K,) Each set's rank."""
        return frozen(np.array(self._facts["ranks"]))

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        """The (set, variable, level) of each row of ``weights``."""
        return self._all_labels[: len(self.weights)]

    @cached_property
    def _all_labels(self) -> tuple[Label, ...]:
        return self._schema.labels(self._fit.labels())

    @cached_property
    def singular_values(self) -> Array:
        """(t,) Δ."""
        return self._array("singular_values")

    @cached_property
    def eigenvalues(self) -> Array:
        """(t,) Δ²/K for multiple sets, ρ² in ``ca``, and Δ²/n in ``rda`` and ``nsca``."""
        return self._array("eigenvalues")

    @cached_property
    def weights(self) -> Array:
        """(p, t) What the prepared columns are multiplied by: √(nK) W, or UΔ in prediction."""
        return self._array("weights")

    @cached_property
    def loadings(self) -> Array:
        """(p, t) The correlations of the coded columns with the scores."""
        return self._array("loadings")

    @cached_property
    def scores(self) -> Array:
        """(n, t) The standard coordinates of the rows; of a table's rows in ``ca`` and ``nsca``."""
        return self._array("scores", self._rows("scores"))

    @cached_property
    def row_coordinates(self) -> Array:
        """(n, t) The principal coordinates of the rows: ``scores`` times √``eigenvalues``."""
        return self._by_row("row_coordinates")

    @cached_property
    def column_coordinates(self) -> Array:
        """Principal coordinates of the columns; in prediction, standard ones (V) of the criteria."""
        return self._by_column("column_coordinates")

    @cached_property
    def row_contributions(self) -> Array:
        """(n, t) Each row's share of each component."""
        return self._by_row("row_contributions")

    @cached_property
    def column_contributions(self) -> Array:
        """Each column's share of each component, shaped like ``column_coordinates``."""
        return self._by_column("column_contributions")

    @cached_property
    def row_cos2(self) -> Array:
        """(n, t) How much of each row each component shows."""
        return self._by_row("row_cos2")

    @cached_property
    def column_cos2(self) -> Array:
        """How much of each column each component shows, shaped like ``column_coordinates``."""
        return self._by_column("column_cos2")

    def _by_row(self, name: str) -> Array:
        return self._array(name, None if self._rows_are_categories else self._rows(name))

    def _by_column(self, name: str) -> Array:
        return self._array(name)

    @property
    def _rows_are_categories(self) -> bool:
        return self._method in ("ca", "nsca")

    def _columns(self, principal: bool) -> Array:
        raise NotImplementedError

    def coordinates(self, which: str, scaling: str = "principal") -> Array:
        """The coordinates of ``"rows"`` or ``"columns"``, in ``"principal"`` or ``"standard"`` scaling."""
        if which not in ("rows", "columns") or scaling not in ("principal", "standard"):
            raise ValueError(
                f'coordinates takes "rows" or "columns", and "principal" or "standard", not {which!r} and {scaling!r}'
            )
        if which == "columns":
            return self._columns(scaling == "principal")
        return self.row_coordinates if scaling == "principal" else self.scores

    @cached_property
    def cv(self) -> CrossValidationResult | None:
        """The cross-validation that chose the ridge, or None."""
        return None if self._tuning is None else CrossValidationResult(**self._tuning, best_fit=self)

    def without_data(self: F) -> F:
        """This fit without its training rows and their labels. It still transforms and predicts."""
        return self._changed(_source=None, _schema=self._schema._replace(row_index=None, row_index_names=()))

    def supplementary(self, columns: Any, *, coding: Any = None) -> Supplementary:
        """Place variables that took no part in the fit. ``columns`` has a row for each of ``row_coordinates``."""
        key = "supplementary"
        table = as_table(columns, f"set '{key}'", key)
        if self._rows_are_categories:
            read, schema = read_by_category(table, [*(self._row_axis() or {}).values()][-1], key, coding)
        else:
            check_training_index(self._schema, table, "the supplementary columns")
            read, schema = SetReader(key, table, resolve(coding, {key: table})[key], None, self._n_jobs).read()
        found = self._fit.supplementary(read, None if self._rows_are_categories else self._rows(key), self._n_jobs)
        found["labels"] = Schema([schema]).labels(found["labels"])
        return Supplementary(**found, _library=table.library or self._library)

    def permutation_test(
        self,
        n_resamples: int = 9999,
        *,
        seed: Seed = None,
        method: str = "auto",
        unit: str = "cases",
        strata: Any = None,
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
        unit : "cases", or "rows" to shuffle the constraints of a table whose cases are not independent.
        strata : (n,) A label for each row, or each row of a table. Rows are centred and shuffled within labels.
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
            "unit": word("unit", unit),
            "strata": row_labels("strata", strata, self._schema),
            "permutations": None if permutations is None else _orders(permutations),
            "stop_after": None if stop_after is None else count("stop_after", stop_after),
        }
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.permutation_test(self._fit, data, options, watch)
        warn(*found.pop("warnings"))
        return PermutationResult._of(found, options["seed"], unit, self)

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        seed: Seed = None,
        align: str = "match",
        match_size: bool = False,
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
            "strata": row_labels("strata", strata, self._schema),
            "clusters": row_labels("clusters", clusters, self._schema),
        }
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            resamples, n_degenerate = _core.bootstrap(self._fit, data, options, watch)
        facts = {name: options[name] for name in ("n_resamples", "seed", "align", "match_size")}
        return BootstrapResult(**facts, n_degenerate=n_degenerate, fit=self, _resamples=resamples)

    def cross_validate(
        self,
        ridges: Any = None,
        *,
        folds: Any = 10,
        criterion: str | None = None,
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
        """
        result = self._validated(ridges, folds, criterion, seed, n_jobs, progress, keep_components=False).cv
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
    ) -> F:
        """The fit at the best ridge."""
        data, keys = self._rows("cross-validation"), [one.key for one in self._schema.sets]
        if isinstance(folds, str) and folds != "loo":
            raise ValueError(f'folds must be a number, "loo" or a label for each row, but is {folds!r}')
        if isinstance(ridges, list | tuple):
            ridges = [by_set("ridges", candidate, keys) for candidate in ridges]
        grid = None if ridges is None else np.atleast_1d(reals("ridges", ridges, 0, 1, 2))
        is_count = not isinstance(folds, str) and not hasattr(folds, "__len__")
        options: dict[str, Any] = {
            "ridges": None if grid is None else (grid[:, None] if grid.ndim == 1 else grid).tolist(),
            "n_folds": count("folds", folds, 2) if is_count else None,
            "fold_labels": None if is_count or isinstance(folds, str) else row_labels("folds", folds, self._schema),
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
        return SamplingStudyResult._of(found, options, self.without_data())

    def _threads(self, n_jobs: Any) -> Any:
        return self._n_jobs if n_jobs is None else n_jobs

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit, and return the Axes. Needs the extra ``plot``; docs/plots.md lists the kinds."""
        return draw(self, kind, ax, options)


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
