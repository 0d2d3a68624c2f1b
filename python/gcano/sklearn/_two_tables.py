"""The estimators of X and y."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np
from sklearn.base import (
    RegressorMixin,
)
from sklearn.utils.validation import check_array, check_consistent_length

import gcano
from gcano import _core
from gcano._input.spline import Coding
from gcano._input.tables import as_table
from gcano._types import Array, Components, Missing, Ridge, Scale, TableLike, Unknown, VectorLike
from gcano.sklearn._base import Transformer, check_lazy_order, checked, checked_weights, is_frame, like, unmasked

P = TypeVar("P", bound="_Pair")


class _TwoTables(Transformer):
    """The sets are X and y."""

    def __init__(
        self,
        n_components: Components = None,
        *,
        ridge: Ridge | Literal["cv"] = 0.0,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.ridge = ridge
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags


class _Pair(_TwoTables):
    """X and y as two sets."""

    fit_: gcano.MultisetFit

    def _fitted(self, x: Any, y: Any, options: dict[str, Any]) -> gcano.MultisetFit:
        raise NotImplementedError

    def _second_set(self, y: Any) -> Any:
        return checked(y, "y", allow_nan=self.missing != "raise", ensure_2d=False)

    def fit(
        self: P,
        X: TableLike,
        y: TableLike,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> P:
        """Find the components that X and y share.

        Parameters
        ----------
        X
            The first set, with a row for each case.
        y
            The second set: one column or several, of numbers or labels.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        object
            This estimator, fitted.
        """
        X = self._training_rows(X, y)
        self.fit_ = self._fitted(X, like(X, self._second_set(y)), self._options(X, sample_weight, survey_weight))
        return self

    def transform(self, X: TableLike, y: object = None) -> Array:
        """Score rows of X on the components.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.
        y
            Ignored. ``fit_.transform_set("y", y)`` gives its scores.

        Returns
        -------
        numpy.ndarray
            The first set's scores, with a row for each row of X and a column for each component.
        """
        X = self._new_rows(X)
        return self.fit_.transform_set("x", X, unknown=self.unknown)

    def score(self, X: TableLike, y: TableLike, sample_weight: VectorLike | None = None) -> float:
        """Measure how well X and y agree on these rows.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.
        y
            The second set, for the same rows.
        sample_weight
            How much each row counts.

        Returns
        -------
        float
            The mean agreement of the components: 1 if it is full, and about 1/2 if X and y are unrelated.
        """
        check_lazy_order(X=X, y=y)
        X, y = self._new_rows(X), self._second_set(y)
        check_consistent_length(X, y)
        set_scores = [self.fit_.transform_set(key, one, unknown=self.unknown) for key, one in (("x", X), ("y", y))]
        return float(_core.agreement(set_scores, checked_weights(sample_weight, X)).mean())


class CCA(_Pair):
    """Regularized canonical correlation of X and y. With labels as y, discriminant analysis.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        The ridge, on the scale of sums of squares: one number, one for each set, or "cv" to choose it by cross-
        validation.
    coding
        "numeric", "categorical" or a ``gcano.Spline``, for all columns or in a dict by column. By default the dtype
        decides.
    scale
        Whether numeric columns are divided by their standard deviation. Each set may have its own flag.
    missing
        A missing value is an error ("raise"), contributes 0 ("passive"), or is a level ("category").
    unknown
        A level that the fit never saw is an error ("raise"), or contributes 0 ("passive").
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference. Its sets are "x" and "y".

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import CCA
    >>> x = np.random.default_rng(0).normal(size=(30, 3))
    >>> y = x[:, 0] - x[:, 1]
    >>> round(CCA().fit(x, y).score(x, y), 6)
    1.0
    """

    def _fitted(self, x: Any, y: Any, options: dict[str, Any]) -> gcano.MultisetFit:
        return gcano.cca(x, y, **options)


class PLS(_Pair):
    """PLS correlation of X and y, as scikit-learn's ``PLSSVD``, with tests and the bootstrap on its fit.

    Parameters
    ----------
    n_components, coding, scale, missing, unknown, n_jobs
        As in ``CCA``.

    Attributes
    ----------
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference. Its sets are "x" and "y".

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import PLS
    >>> x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    >>> PLS().fit(x, y).transform(x).shape
    (30, 2)
    """

    def __init__(
        self,
        n_components: Components = None,
        *,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def _fitted(self, x: Any, y: Any, options: dict[str, Any]) -> gcano.MultisetFit:
        return gcano.pls({"x": x, "y": y}, **options)


class RDA(RegressorMixin, _TwoTables):  # type: ignore[misc]
    """Ridge redundancy analysis: reduced-rank regression of a numeric y on X.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        The ridge, on the scale of sums of squares: a number, or "cv" to choose it by cross-validation.
    coding
        "numeric", "categorical" or a ``gcano.Spline``, for all columns or in a dict by column. It covers X alone.
        By default the dtype decides.
    scale
        Whether numeric columns are divided by their standard deviation. Each set may have its own flag.
    missing
        A missing value is an error ("raise"), contributes 0 ("passive"), or is a level ("category"). y must be
        complete.
    unknown
        A level that the fit never saw is an error ("raise"), or contributes 0 ("passive").
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    fit_ : gcano.RedundancyFit
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import RDA
    >>> x = np.random.default_rng(0).normal(size=(30, 3))
    >>> RDA().fit(x, 2 * x[:, 0] + 1).predict([[3.0, 0.0, 0.0]]).round(6)
    array([7.])
    """

    fit_: gcano.RedundancyFit

    def fit(
        self,
        X: TableLike,
        y: TableLike,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> RDA:
        """Find the components of X that predict y best.

        Parameters
        ----------
        X
            The predictors, with a row for each case.
        y
            The responses: one numeric column or several.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        RDA
            This estimator, fitted.
        """
        X = self._training_rows(X, y)
        y = unmasked(y)
        numbers = check_array(y, dtype=np.float64, ensure_2d=False, input_name="y")
        y = y if is_frame(y) else numbers
        options = {**self._options(X, sample_weight, survey_weight), "coding": self._coding_by_set(X, y)}
        self.fit_ = gcano.rda(X, like(X, y), **options)
        self._predicts_vector = numbers.ndim == 1
        return self

    def score(self, X: TableLike, y: TableLike, sample_weight: VectorLike | None = None) -> float:
        """Measure how well X predicts y on these rows.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.
        y
            The true responses of the same rows.
        sample_weight
            How much each row counts.

        Returns
        -------
        float
            R², averaged over the columns of y.
        """
        check_lazy_order(X=X, y=y, sample_weight=sample_weight)
        return float(super().score(X, unmasked(y), unmasked(sample_weight)))

    def _coding_by_set(self, X: Any, y: Any) -> dict[Any, Any]:
        """Keeps ``coding`` off the columns of y, which may have the same names or positions."""
        coding = {} if self.coding is None else self.coding
        if not isinstance(coding, Mapping):
            coding = dict.fromkeys(as_table(X, "X").names, coding)
        return {
            **{("x", column): value for column, value in coding.items()},
            **{("y", column): "numeric" for column in as_table(y, "y", "y").names},
        }

    def transform(self, X: TableLike) -> Array:
        """Score rows on the components.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.

        Returns
        -------
        numpy.ndarray
            The scores, with a row for each row of X and a column for each component.
        """
        X = self._new_rows(X)
        return self.fit_.transform(X, unknown=self.unknown)

    def predict(self, X: TableLike) -> Array:
        """Predict the responses.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.

        Returns
        -------
        numpy.ndarray
            y in its own units, with as many dimensions as it had in ``fit``.
        """
        X = self._new_rows(X)
        predicted = self.fit_.predict(X, unknown=self.unknown)
        return predicted[:, 0] if self._predicts_vector else predicted
