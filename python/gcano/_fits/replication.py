"""Whether a fit holds on new rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano import _core
from gcano._fits.arguments import position_of
from gcano._fits.fit import Fit
from gcano._input.remedies import warn_of
from gcano._input.study import Study
from gcano._options import count, reals, seed_of
from gcano._output.axes import Axis, label_axis
from gcano._output.report import Report, Words, percent
from gcano._output.result import Result, draw
from gcano._plot_options import ReplicationPlotKind, ReplicationPlotOptions
from gcano._running.watch import watching
from gcano._types import Array, Executor, Folds, Frame, Progress, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from gcano._fits.multiset import MultisetFit

_OF_COLUMNS = ("loadings", "pvalues", "pvalues_fdr", "pvalues_fwer")
_OF_CLASSES = ("error", "balanced_error", "auc", "confusion", "probabilities")


class ValidationResult(Result):
    """The result of ``validate``. What goes with a ``target`` is None without one.

    Attributes
    ----------
    scores
        Each row's set scores from the fold that left it out, averaged over the repeats, (sets, rows, components). They
        are NaN where a row lacks the set.
    correlations
        Those between the sets' held-out scores, (components, sets, sets). They estimate what this fit's weights would
        give on new rows.
    loadings
        Each column's correlation with the mean held-out score of the other sets, (coded columns, components).
    pvalues
        Of each loading on its own.
    pvalues_fdr
        The same, adjusted for false discoveries within a set and component, after Benjamini and Hochberg.
    pvalues_fwer
        The same, adjusted for any false finding within a set and component, after Holm.
    stability
        The correlation between the scores that fits of two disjoint halves give all rows, (sets, components).
    target
        The name of the set that was predicted.
    error
        The share of held-out rows that all other sets together classify wrongly.
    balanced_error
        The mean of that share over the classes.
    auc
        For each class against the rest, the area under the ROC curve.
    confusion
        How many rows of each class (rows) were put into each (columns), averaged over the repeats.
    probabilities
        Each row's held-out chance of each class, (rows, classes).
    r2
        For a target that is not one column of labels, the held-out R² of each of its coded columns.
    n_folds
        The folds of each repeat.
    n_repeats
        How often the folds were dealt.
    seed
        The one given or drawn. It repeats the run.
    fit
        The fit that was validated.
    """

    scores: Array
    correlations: Array
    loadings: Array
    pvalues: Array
    pvalues_fdr: Array
    pvalues_fwer: Array
    stability: Array
    target: Hashable | None
    error: float | None = None
    balanced_error: float | None = None
    auc: Array | None = None
    confusion: Array | None = None
    probabilities: Array | None = None
    r2: Array | None
    n_folds: int
    n_repeats: int
    seed: int
    fit: MultisetFit
    # Those of Fisher's z of each correlation.
    _variances: Array
    _freedom: Array
    # The plain and the balanced errors, each (sets, components). The target's row has all the other sets.
    _errors: tuple[Array, ...] = ()
    _roc: tuple[Array, ...] = ()
    _notes: tuple[str, ...]

    @property
    def _library(self) -> str | None:  # type: ignore[override]
        return self.fit._library

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Give a confidence interval for each of ``correlations``.

        Parameters
        ----------
        level
            The coverage. The interval errs on the wide side.

        Returns
        -------
        tuple of numpy.ndarray
            The low and the high ends, each (components, sets, sets).
        """
        share = float(reals("level", level, 0))
        return _core.correlation_interval(self.correlations, self._variances, self._freedom, share)

    def _target_axis(self) -> Axis:
        labels = self.fit.labels[self.fit.slices[self.target]]
        return label_axis(labels) if self.auc is None else {"class": [label.level for label in labels]}

    def _axes(self) -> dict[str, Sequence[Any]]:
        rows, sets, components, target = self.fit._row_axis, self.fit._set_axis, self.fit._components, self._target_axis
        axes: dict[str, Sequence[Any]] = {
            "scores": [sets, rows, components],
            "correlations": [components, sets, sets],
            "stability": [sets, components],
            **dict.fromkeys(_OF_COLUMNS, (self.fit._weight_axis, components)),
            **dict.fromkeys(["auc", "r2"], (target,)),
            "confusion": [target, lambda: {"predicted": target()["class"]}],
            "probabilities": [rows, target],
        }
        return {name: own for name, own in axes.items() if getattr(self, name) is not None}

    def _effects(self) -> tuple[Axis, dict[str, Any]]:
        """Of each component and each pair of sets."""
        keys = list(self.fit.slices)
        a, j, k = np.array(
            [(a, *pair) for a in range(len(self.correlations)) for pair in combinations(range(len(keys)), 2)]
        ).T
        axis: Axis = {"component": (a + 1).tolist(), "set": [keys[one] for one in j], "with": [keys[one] for one in k]}
        arrays = zip(("correlation", "low", "high"), (self.correlations, *self.interval()), strict=True)
        return axis, {name: values[a, j, k] for name, values in arrays}

    def _main_frame(self) -> Any:
        return self._frame_of(*self._effects())

    def _error_table(self) -> tuple[Axis, dict[str, Any]]:
        if not self._errors:
            raise ValueError("errors need validate(target=...) with a set that is one column of labels")
        keys = list(self.fit.slices)
        order = sorted(range(len(keys)), key=lambda k: keys[k] != self.target)
        places = [(k, a) for k in order for a in range(len(self.correlations))]
        axis: Axis = {
            "sets": ["(all)" if keys[k] == self.target else keys[k] for k, _ in places],
            "components": [a + 1 for _, a in places],
        }
        return axis, {name: own[order].ravel() for name, own in zip(_OF_CLASSES, self._errors, strict=False)}

    def _column_frame(self) -> Any:
        order = [np.argsort(own, kind="stable") for own in self.pvalues.T]
        rows, components = np.concatenate(order), np.repeat(np.arange(len(order)), len(self.pvalues))
        axis = {title: [labels[j] for j in rows] for title, labels in self.fit._weight_axis().items()}
        columns = {name.replace("s", ""): getattr(self, name)[rows, components] for name in _OF_COLUMNS}
        return self._frame_of({"component": (components + 1).tolist(), **axis}, columns)

    def frame(self, name: str | None = None) -> Frame:
        """Give an attribute with its labels.

        Parameters
        ----------
        name
            The attribute; "columns" for all loadings with their p-values, the least first; or "errors" for those of
            each set alone and each number of components. By default the correlations with their 95% intervals.

        Returns
        -------
        Frame
            As in ``Fit.frame``.
        """
        if name == "errors":
            return self._frame_of(*self._error_table())
        return self._column_frame() if name == "columns" else super().frame(name)

    def _report(self) -> Report:
        axis, effects = self._effects()
        pairs = Words(f"{first} – {second}" for first, second in zip(axis["set"], axis["with"], strict=True))
        ends = [f"[{low:.3f}, {high:.3f}]" for low, high in zip(effects["low"], effects["high"], strict=True)]
        held_out = [f"{r:.3f}" for r in effects["correlation"]]
        by_set: dict[str, Sequence[Any]] = {"set": [str(key) for key in self.fit.slices]}
        for a in range(min(len(self.correlations), 4)):
            found = [self.pvalues_fdr[part, a] <= 0.05 for part in self.fit.slices.values()]
            by_set[f"stability {a + 1}"] = [f"{r:.2f}" for r in self.stability[:, a]]
            by_set[f"columns {a + 1}"] = [f"{own.sum():,} of {len(own):,}" for own in found]
        tables = [{"component": axis["component"], "sets": pairs, "held-out r": held_out, "95% interval": ends}, by_set]
        notes = ["Columns: those that go with the other sets' held-out scores, at a false discovery rate of 5%."]
        if self.target is not None:
            table, more = self._of_target()
            tables, notes = [*tables, table], notes + more
        repeats = f" × {self.n_repeats:,} repeats" * (self.n_repeats > 1)
        return Report(f"Validation: {self.n_folds:,} folds{repeats}, seed {self.seed}", tables, [*notes, *self._notes])

    def _of_target(self) -> tuple[dict[str, Sequence[Any]], list[str]]:
        axis = self._target_axis()
        if self.auc is None or self.confusion is None or self.error is None or self.balanced_error is None:
            names = [
                " ".join(str(part) for part in own[1:] if part is not None) for own in zip(*axis.values(), strict=True)
            ]
            return {str(self.target): names, "held-out R²": np.asarray(self.r2).tolist()}, []
        sizes = self.confusion.sum(axis=1)
        table: dict[str, Sequence[Any]] = {
            str(self.target): [str(level) for level in axis["class"]],
            "rows": [f"{size:,.0f}" for size in sizes],
            "error": [f"{1 - right / size:.1%}" for right, size in zip(self.confusion.diagonal(), sizes, strict=True)],
            "AUC": [f"{area:.3f}" for area in self.auc],
        }
        chance = percent(1 - 1 / len(sizes))
        return table, [f"Error: {self.error:.1%}. Balanced error: {self.balanced_error:.1%}, where chance is {chance}."]

    def plot(
        self,
        kind: ReplicationPlotKind | None = None,
        *,
        ax: Axes | None = None,
        **options: Unpack[ReplicationPlotOptions],
    ) -> Axes:
        """Draw the held-out scores, the significant columns, or the ROC curves.

        Parameters
        ----------
        kind
            "scores", "columns", or with a target of labels "roc", which is then the default.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``ReplicationPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)


class Validating(Fit):
    """What tells whether a fit of multiple sets holds on new rows."""

    def validate(
        self,
        folds: Folds = 10,
        repeats: int = 3,
        *,
        target: Hashable | None = None,
        seed: Seed = None,
        study: Study | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> ValidationResult:
        """Fit the whole procedure again without each fold, for effect sizes, significant columns and error rates.

        A tuned fit is tuned again inside each fold.

        Parameters
        ----------
        folds
            As in ``cross_validate``. Folds of your own must hold out each row once.
        repeats
            How often to deal a number of folds. Other folds are used once.
        target
            The name or position of a set to predict from all the others. One column of labels is classified, and the
            folds keep its shares. Any other set gets its R².
        seed, study, n_jobs, executor, progress
            As in ``permutation_test``.

        Returns
        -------
        ValidationResult
            The held-out correlations with their intervals, each column's p-value, and the errors of a target.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.cca([1, 2, 3, 4, 6, 7, 8, 9], ["low"] * 4 + ["high"] * 4)
        >>> fit.validate(4, target="y", seed=0).balanced_error
        0.0
        """
        data, keys, seed = self._rows("validation"), [one.key for one in self._schema.sets], seed_of(seed)
        rows, notes = self._row_options(data, study)
        held, repeats = self._folds(folds, data, study), count("repeats", repeats)
        predicted = None if target is None else position_of("target", target, keys)
        with watching(data, self._threads(n_jobs), progress, executor) as watch:
            found = _core.validate(
                self._fit, data, watch, folds=held, repeats=repeats, target=predicted, rows=rows, seed=seed
            )
        warn_of(found.warnings, data)
        notes += ["The fit was tuned again inside each fold."] * (self._tuning is not None)
        if found.held_out_patterns:
            notes.append("The folds held out patterns of rows, and the correlations are over those.")
            notes += ["For the target they held out blocks of neighbouring rows."] * (target is not None)
        fields = {name: getattr(found, name) for name in (*_OF_COLUMNS, "scores", "correlations", "stability", "r2")}
        if classes := found.classified:
            fields |= {name: getattr(classes, name) for name in _OF_CLASSES}
            fields |= {"_errors": (classes.errors, classes.balanced_errors), "_roc": tuple(classes.roc)}
        return ValidationResult(
            **fields,
            target=None if predicted is None else keys[predicted],
            n_folds=found.n_folds,
            n_repeats=found.n_repeats,
            seed=seed,
            fit=self,
            _variances=found.variances,
            _freedom=found.freedom,
            _notes=tuple(notes),
        )
