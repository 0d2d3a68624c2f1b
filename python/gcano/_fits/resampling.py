"""The methods by which a fit says how sure it is."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any, TypedDict, TypeVar

import numpy as np

from gcano import _core
from gcano._fits.arguments import position_of, sole_label
from gcano._fits.bootstrap import BootstrapResult
from gcano._fits.permutation import PermutationResult
from gcano._fits.presets import PRESETS, Preset
from gcano._fits.rows import folds_of, row_options, test_of
from gcano._fits.sampling import SamplingStudyResult
from gcano._fits.schemes import explain, explain_components, explain_study, what_was_tested
from gcano._fits.validation import CrossValidationResult
from gcano._input.remedies import warn_of
from gcano._input.schema import Data, Schema
from gcano._input.study import Study, study_of_rows
from gcano._options import count, flag, reals, ridge_grid, seed_of, word
from gcano._output.result import Result
from gcano._running.watch import Watch, watching
from gcano._types import (
    Alignment,
    Array,
    Criterion,
    DrawnUnit,
    Executor,
    Folds,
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


class _Draws(TypedDict):
    n_resamples: int
    seed: int
    align: str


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
    # It goes with the rows, and what a summary says of it stays.
    _study: Study | None = None
    _study_note: str = ""

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self._schema.library

    @cached_property
    def _facts(self) -> _core.Facts:
        return self._fit.facts()

    @property
    def _preset(self) -> Preset:
        return PRESETS.get(self._method, Preset())

    @property
    def _has_more_components(self) -> bool:
        """Whether the data have components beyond the fitted ones."""
        raise NotImplementedError

    def _refuse_resampling(self, what: str) -> None:
        """Raises if the fit cannot be made again of drawn rows."""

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
        schema = self._schema._replace(row_index=None, row_index_names=())
        return self._changed(_source=None, _schema=schema, _study=None)

    @property
    def study(self) -> Study | None:
        """How the rows depend on each other, in the order of the fit's rows. None if the fit was not told."""
        return self._study

    def _row_options(self, data: Data, study: Any, **options: Any) -> tuple[_core.RowOptions, list[str]]:
        """Those of one call, which follows the fit's study unless it has its own; and what its summary says of that."""
        study = self._study if study is None else study_of_rows(study, self._schema, data.n_rows)
        if study is not None and options.get("clusters") is not None:
            study = study_of_rows(
                Study(options.pop("clusters"), study.time, study.positions), self._schema, data.n_rows
            )
        return row_options(self._schema, study, **options), [study._note()] if study else []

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
        unit: Unit | None = "cases",
        against: Hashable | None = None,
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        study: Study | None = None,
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
        study
            A ``Study`` in the place of the fit's. ``clusters`` override those of either.
        permutations
            Shuffles of your own: (resamples, rows) to move all sets but the first together, or (resamples, sets − 1,
            rows). In resample b, row i of set k + 1 is its row ``permutations[b, k, i]``. They may repeat rows, as the
            spins of a brain map do, and are then fitted again one by one.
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
        data, keys, seed = self._rows("a permutation test"), [one.key for one in self._schema.sets], seed_of(seed)
        rows, declared = self._row_options(data, study, strata=strata, clusters=clusters, unit=unit)
        test = test_of(n_resamples, seed, scheme, rows, permutations, stop_after)
        alone = None if against is None else position_of("against", against, keys)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = test.components(self._fit, data, watch, method=word("method", method), against=alone)
        warn_of(found.warnings, data)
        notes = [what_was_tested(keys, found.groups), *declared, *explain(found.schemes, found.reasons, data)]
        notes += explain_components(found, self._facts) + explain_study(
            found, self._facts, found.reasons[0] == "clusters"
        )
        fitted = self._facts.n_components
        may_test_more = self._has_more_components and (alone is None or fitted < self._facts.ranks[alone])
        if alone is not None and len(keys) > 2:
            notes.insert(
                1,
                f"The overall p tells whether {keys[alone]} is related to the rest at all. That of a component tells "
                "whether it has a part in that one, which the ties among the rest may have shaped.",
            )
        if (found.pvalues <= 0.05).sum() == fitted and may_test_more:
            notes.insert(0, "Later components may be significant too; fit with a larger n_components to test them.")
        return PermutationResult(
            statistics=found.statistics,
            null=found.null,
            pvalues=found.pvalues,
            overall_pvalue=found.overall_pvalue,
            n_used=found.n_used,
            unit=found.unit,
            methods=tuple(found.methods),
            schemes=tuple(found.schemes),
            seed=seed,
            _statistic="singular value" if self._facts.is_singular else "eigenvalue",
            _notes=tuple(notes),
            _library=self._library,
        )

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        seed: Seed = None,
        align: Alignment = "match",
        match_size: bool = False,
        unit: DrawnUnit | None = "cases",
        strata: TableLike | None = None,
        clusters: TableLike | None = None,
        study: Study | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> BootstrapResult:
        """Draw cases with replacement, and fit again at the same ridge. In time or space it draws patterns of them.

        Parameters
        ----------
        n_resamples
            The number of replicates.
        align
            "match" reorders and reflects each replicate's components; "procrustes" rotates them.
        match_size
            Whether to scale each component up to its size in the fit without ridge.
        unit
            What is drawn: "cases", the "rows" of a table with constraints, or the "sets", such as a panel's judges.
            Those give ellipses around the rows, and are always aligned by "procrustes".
        strata
            A label for each row, or each row of a table. Each stratum keeps its size.
        clusters
            Labels like ``strata``. Whole clusters are drawn.
        study, seed, n_jobs, executor, progress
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
        self._refuse_resampling("bootstrap")
        data = self._rows("the bootstrap")
        align = "procrustes" if unit == "sets" else align
        rows, declared = self._row_options(data, study, strata=strata, clusters=clusters, unit=unit)
        run = _Draws(n_resamples=count("n_resamples", n_resamples, 2), seed=seed_of(seed), align=word("align", align))
        match_size = flag("match_size", match_size)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.bootstrap(self._fit, data, watch, **run, match_size=match_size, rows=rows)
        return BootstrapResult(
            **run,
            match_size=match_size,
            n_degenerate=found.n_degenerate,
            fit=self,
            _resamples=found.resamples,
            _unit=found.unit,
            _notes=tuple(declared),
        )

    def cross_validate(
        self,
        ridges: RidgeGrid | None = None,
        *,
        folds: Folds = 10,
        criterion: Criterion | None = None,
        target: Hashable | None = None,
        cross: bool = False,
        unit: Unit | None = "cases",
        clusters: TableLike | None = None,
        study: Study | None = None,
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
            none, and only get their held-out correlations. A set that a dict leaves out keeps the fit's value.
        folds
            The number of folds, or "loo" to leave one out at a time: rows, clusters, or patterns in time or space. Or
            each row's fold label, a list of (train, test) positions, or a scikit-learn splitter.
        criterion
            The loss. For multiple sets "held_out" (the default), "reconstruction" or "ridge_reconstruction". In ``rda``
            and ``nsca`` it is "prediction", the mean squared error. "balanced_error" goes by how well the other sets
            classify a ``target``, and takes the sparsest candidate, or largest ridge, within one standard error.
        target
            The name or position of a set of labels. It implies "balanced_error", and the folds keep its shares.
        cross
            Whether to try every combination of the lists in a dict. By default they go side by side.
        unit
            What is held out: "cases", or the "rows" of a table with constraints.
        clusters
            A label for each row, or each row of a table. A cluster stays in one fold.
        study, seed, n_jobs, progress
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
        data = self._rows("cross-validation")
        rows, declared = self._row_options(data, study, clusters=clusters, unit=unit)
        held = self._folds(folds, data, study, clusters)
        keys = [one.key for one in self._schema.sets]
        grid = ridge_grid(ridges, keys, self._facts.ridge, cross=flag("cross", cross))
        label = None if target is None else position_of("target", target, keys)
        if label is None and isinstance(criterion, str) and criterion == "balanced_error":
            label = sole_label('criterion="balanced_error" without a target', self._schema.sets)
        with watching(data, self._threads(n_jobs), progress) as watch:
            result = self._validated(
                watch, rows, declared, grid=grid, folds=held, criterion=criterion, target=label, seed=seed
            ).cv
        assert result is not None
        return result

    def _folds(self, folds: Any, data: Data, study: Study | None, clusters: Any = None) -> Any:
        groups = getattr(study or self._study, "clusters", None) if clusters is None else clusters
        return folds_of(folds, self._schema, data.n_rows, groups)

    def _tuned(self: F, target: int | None) -> F:
        """What ``ridge="cv"`` gives. A table's rows are held out if it has a study, or fractions that are no cases."""
        data = self._rows("cross-validation")
        has_rows = data.constraints and data.counts and (self._study is not None or (data.counts.values % 1).any())
        with watching(data, self._n_jobs, None) as watch:
            rows = self._row_options(data, None, unit="rows" if has_rows else None)
            return self._validated(watch, *rows, target=target, keep_components=True)

    def _validated(
        self: F,
        watch: Watch,
        rows: _core.RowOptions,
        declared: list[str],
        *,
        grid: Array | None = None,
        folds: Any = 10,
        criterion: str | None = None,
        target: int | None = None,
        seed: Seed = 0,
        keep_components: bool = False,
    ) -> F:
        """The fit at the best candidate."""
        seed = seed_of(seed)
        if grid is not None and self._facts.dense is not None:
            grid = np.where(np.isnan(grid), self._facts.dense, grid)
        found = _core.cross_validate(
            self._fit,
            self._rows("cross-validation"),
            watch,
            candidates=None if grid is None else (grid[:, None] if grid.ndim == 1 else grid).tolist(),
            folds=folds,
            rows=rows,
            criterion=None if criterion is None else word("criterion", criterion),
            target=target,
            seed=seed,
            keep_components=keep_components,
        )
        tried = np.array(found.candidates).min(axis=1) if grid is None else grid.copy()
        tuning = {
            "ridges": tried,
            "best_ridge": tried[found.best] if tried.ndim > 1 else float(tried[found.best]),
            "seed": seed,
            "losses": found.losses,
            "agreement": found.agreement,
            "best_n_components": found.best_n_components,
            "criterion": found.criterion,
            "held_out_correlations": found.held_out_correlations,
            "standard_errors": found.standard_errors,
            "_saturated": found.saturated,
            "_n_folds": found.n_folds,
            "_n_near_best": found.n_near_best,
            "_notes": (
                *declared,
                *["The folds held out patterns of rows, and not the rows."] * found.held_out_patterns,
            ),
        }
        return self._changed(_fit=found.best_fit, _tuning=tuning)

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
        self._refuse_resampling("sampling study")
        data = self._rows("a sampling study")
        sizes = [count("sample_sizes", size, 2) for size in np.array(sample_sizes, ndmin=1).tolist()]
        tried = np.atleast_1d(reals("ridges", ridges, 0, 1)).tolist()
        run = _Draws(n_resamples=count("n_resamples", n_resamples, 2), seed=seed_of(seed), align=word("align", align))
        with watching(data, self._threads(n_jobs), progress) as watch:
            found = _core.sampling_study(self._fit, data, watch, sample_sizes=sizes, ridges=tried, **run)
        return SamplingStudyResult(
            sample_sizes=np.array(sizes),
            ridges=np.array(tried),
            mse=found.mse,
            squared_bias=found.squared_bias,
            variance=found.variance,
            quantity=found.quantity,
            n_degenerate=found.n_degenerate.astype(int),
            n_resamples=run["n_resamples"],
            seed=run["seed"],
            _resamples=found.resamples,
            _parent=Resampling.without_data(self),
            _library=self._library,
        )

    def _threads(self, n_jobs: Any) -> Any:
        return self._n_jobs if n_jobs is None else n_jobs
