"""Predicts labels from the components that they share with one or several sets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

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
from gcano._types import AnyArray, Array, Components, Missing, SetColumns, TableLike, Unknown, VectorLike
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
        One number for the sets of X, or "cv". Sets with about as many columns as rows need one.
    keep
        For sparse weights in the place of a ridge: how many columns of each set a component keeps, or "cv".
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

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        ridge: float | Literal["cv"] = 0.0,
        keep: int | Literal["cv"] | None = None,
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
        options.update(coding={**coding, (_LABELS, _LABELS): "categorical"}, design=_LABELS, sets=None)
        ridge, keep, data = options.pop("ridge"), options.pop("keep"), {**sets, _LABELS: codes}
        if keep is None:
            self.fit_ = gcano.gcca(data, ridge=ridge if ridge == "cv" else [ridge] * len(sets) + [0], **options)
        else:
            self.fit_ = gcano.sparse_gcca(data, keep=[keep] * len(sets) + [None], **options)
        return self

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
