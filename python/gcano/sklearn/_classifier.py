"""Predicts labels from the components that they share with one or several sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal, cast

import numpy as np
from sklearn.base import (
    ClassifierMixin,
)
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

import gcano
from gcano._input.schema import SetSchema
from gcano._input.selection import set_positions
from gcano._input.sets import match_columns, split
from gcano._input.spline import Coding
from gcano._input.tables import as_table
from gcano._types import (
    AnyArray,
    Array,
    Components,
    Design,
    Missing,
    RidgeGrid,
    SetColumns,
    TableLike,
    Unknown,
    VectorLike,
)
from gcano.sklearn._base import Estimator, unmasked

_LABELS = "labels"


class GCCAClassifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """Linear discriminant analysis in the scores of a fit that has the labels at the centre of a star of sets.

    With one set and no ridge it is plain linear discriminant analysis. With ``keep`` it resembles mixOmics' DIABLO.

    Parameters
    ----------
    n_components
        How many components to use. By default one fewer than there are classes, or all that exist.
    sets
        A dict from each set's name to its columns, or a list of the sets' columns. By default X is one set.
    ridge
        One number for the sets of X, or a dict by set. "cv" tunes it by agreement, and "error" by the balanced error.
        Sets with about as many columns as rows need one.
    keep
        For sparse weights in the place of a ridge: how many columns of each set a component keeps. It is given like
        ``ridge``, and in a dict a set may have a list, with a count for each component.
    grid, cross
        The candidates for "cv" or "error", and whether to try all their combinations, as in ``cross_validate``.
    design
        Which sets should agree, as in ``gcano.gcca``, where y is the set "labels". A number is the weight of the links
        between the sets of X, as DIABLO's 0.1; those to the labels have 1. By default there are none.
    coding, scale, missing, unknown, n_jobs
        As in ``GCCA``, with one ``scale`` for all sets.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels, sorted.
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference. Its last set, "labels", holds positions in ``classes_``.

    Examples
    --------
    >>> from gcano.sklearn import GCCAClassifier
    >>> GCCAClassifier().fit([[1], [2], [3], [7], [8], [9]], list("aaabbb")).predict([[2.5], [6]]).tolist()
    ['a', 'b']
    """

    fit_: gcano.MultisetFit
    # For estimators that were stored without these parameters.
    grid: RidgeGrid | None = None
    cross = False
    design: Design | float | None = None

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        ridge: float | Literal["cv", "error"] | Mapping[Any, float] = 0.0,
        keep: int | Literal["cv", "error"] | Mapping[Any, int | Sequence[int] | None] | None = None,
        grid: RidgeGrid | None = None,
        cross: bool = False,
        design: Design | float | None = None,
        coding: Coding | None = None,
        scale: bool = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.sets = sets
        self.ridge = ridge
        self.keep = keep
        self.grid = grid
        self.cross = cross
        self.design = design
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def _training_sets(self, X: Any) -> dict[Any, Any]:
        if self.sets is None:
            return {"x": X}
        sets, whole = split(X, self.sets)
        assert whole is not None
        self._columns = SetSchema("X", whole.names, whole.named, {})
        return sets

    def _new_sets(self, X: Any) -> dict[Any, Any]:
        """``sets`` speaks of the columns of the fit, whatever those of X are called."""
        if self.sets is None:
            return {"x": X}
        table = as_table(X, "X")
        # Earlier versions stored only the names that scikit-learn keeps.
        names = list(getattr(self, "feature_names_in_", table.names))
        columns = getattr(self, "_columns", SetSchema("X", names, table.named, {}))
        table = match_columns(columns, table)
        return {key: table.select(own) for key, own in set_positions(columns.columns, self.sets).items()}

    def fit(
        self,
        X: TableLike,
        y: VectorLike,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> GCCAClassifier:
        """Find the components that tell the classes apart.

        Parameters
        ----------
        X
            The sets, with a row for each case.
        y
            The label of each row.
        sample_weight, survey_weight
            As in ``gcano.gcca``.

        Returns
        -------
        GCCAClassifier
            This estimator.
        """
        X = self._training_rows(X, y)
        labels = column_or_1d(check_array(unmasked(y), dtype=None, ensure_2d=False, input_name="y"), warn=True)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        sets = self._training_sets(X)
        options = {**self._options(X, sample_weight, survey_weight), "n_components": self.n_components or "all"}
        if len(np.unique(codes if sample_weight is None else codes[options["sample_weight"] > 0])) < 2:
            raise ValueError("y has only one class, so there is nothing to tell apart")
        if _LABELS in sets:
            raise ValueError(f"a set is named {_LABELS!r}, as y will be; rename it")
        if self.keep is not None and self.ridge != 0:
            raise ValueError("pass ridge or keep, not both: sparse weights take no ridge")
        coding = {} if self.coding is None else self.coding
        if not isinstance(coding, Mapping):
            coding = {(key, name): coding for key, one in sets.items() for name in as_table(one, "X").names}
        options.update(coding={**coding, (_LABELS, _LABELS): "categorical"}, design=self._design(len(sets)), sets=None)
        counts: list[Any] = list(self.keep.values()) if isinstance(self.keep, Mapping) else []
        if self.n_components is None and any(map(np.ndim, counts)):
            del options["n_components"]
        ridge, keep, grid, cross = (options.pop(name) for name in ("ridge", "keep", "grid", "cross"))
        given, data = ridge if keep is None else keep, {**sets, _LABELS: codes}
        if isinstance(given, str) and given not in ("cv", "error"):
            raise ValueError(f'ridge and keep must be numbers, "cv" or "error", but one is {given!r}')
        if grid is not None and not isinstance(given, str):
            raise ValueError('grid lists the candidates for a ridge or keep that is "cv" or "error"; set one so')

        def by_set(value: Any, of_labels: Any) -> dict[Any, Any]:
            return {**(value if isinstance(value, Mapping) else dict.fromkeys(sets, value)), _LABELS: of_labels}

        # Any valid value serves for the fit that is then tuned.
        is_tuned_later = isinstance(given, str) and (given == "error" or grid is not None)
        if keep is None:
            ridge = 1.0 if is_tuned_later else ridge
            self.fit_ = gcano.gcca(data, ridge=ridge if ridge == "cv" else by_set(ridge, 0), **options)
        else:
            self.fit_ = gcano.sparse_gcca(data, keep=by_set(1 if is_tuned_later else keep, None), **options)
        if is_tuned_later:
            if grid is not None and not isinstance(grid, Mapping) and np.ndim(grid) < 2:
                grid = dict.fromkeys(sets, grid)
            target = _LABELS if given == "error" else None
            tuned = self.fit_.cross_validate(grid, target=target, cross=cross, seed=0, progress=False).best_fit
            self.fit_ = cast(gcano.MultisetFit, tuned)
        return self

    def _design(self, count: int) -> Any:
        if not isinstance(self.design, Real):
            return _LABELS if self.design is None else self.design
        links = np.ones((count + 1, count + 1))
        links[:count, :count] = self.design
        return links

    def predict_proba(self, X: TableLike) -> Array:
        """Give the chance of each class.

        Parameters
        ----------
        X
            New rows, with the columns of the fit.

        Returns
        -------
        numpy.ndarray
            A row for each case, and a column for each of ``classes_``.
        """
        sets = self._new_sets(self._new_rows(X))
        chances: Array = self.fit_.classify(_LABELS, sets, probabilities=True, unknown=self.unknown)
        return chances

    def predict(self, X: TableLike) -> AnyArray:
        """Give the likeliest class.

        Parameters
        ----------
        X
            New rows, with the columns of the fit.

        Returns
        -------
        numpy.ndarray
            A label for each row.
        """
        best = self.predict_proba(X).argmax(axis=1)
        labels: AnyArray = self.classes_[best]
        return labels
