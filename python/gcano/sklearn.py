"""Estimators for scikit-learn's pipelines and searches. Needs the extra ``sklearn``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

import gcano
from gcano import _core
from gcano._input.columns import exceeds_doubles, has_large_masked_integers
from gcano._input.lazy import Query, is_dask, unordered_error
from gcano._input.pairing import check_same_index
from gcano._input.sets import match_sets
from gcano._input.spline import Coding
from gcano._input.tables import as_table, keep_masks, refuse_unknown
from gcano._options import require_extra
from gcano._types import Array, Components, Missing, Ridge, Scale, SetColumns, TableLike, Unknown, VectorLike

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, RegressorMixin, TransformerMixin
    from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, validate_data
except ImportError:
    require_extra("sklearn", "sklearn")
    raise

__all__ = ["CCA", "GCCA", "MCA", "RDA"]


def _is_frame(value: Any) -> bool:
    """Whether it is a frame or a series, whose dtypes say how it is coded."""
    # polars warns if a LazyFrame is asked for its columns, so those come last.
    return any(hasattr(value, name) for name in ("null_count", "to_frame", "categories", "columns"))


def _unmasked(value: Any) -> Any:
    """Masked cells as NaN or None, because scikit-learn would read what lies under the mask."""
    value = keep_masks(value)
    if not np.ma.is_masked(value) or not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind in "fiu" and not has_large_masked_integers(value):
        return np.ma.filled(value.astype(np.float64), np.nan)
    return np.where(np.ma.getmaskarray(value), np.array(None), np.asarray(value).astype(object))


def _checked(value: Any, name: str, *, allow_nan: bool, **limits: Any) -> Any:
    """Frames as they are; anything else as an array or a sparse matrix, with its labels kept."""
    if _is_frame(value):
        return value
    if not hasattr(value, "tocsr"):
        refuse_unknown(value, name)
    value = _unmasked(value)
    if isinstance(value, list | tuple) and np.asarray(value).dtype.kind in "US":
        # NumPy would spell the numbers of a mixed list as text.
        value = np.array(value, dtype=object)
    finite = "allow-nan" if allow_nan else True
    options = {"accept_sparse": "csr", "ensure_all_finite": finite, "input_name": name, **limits}
    array = check_array(value, dtype=None, **options)
    if array.dtype == object and not any(isinstance(cell, str | bytes | bool | np.bool_) for cell in array.flat):
        numbers = check_array(array, dtype=np.float64, **options)
        return array if exceeds_doubles(numbers) else numbers
    return array


def _query(value: Any) -> Query | None:
    if is_dask(value):
        return Query(value)
    return as_table(value, "a lazy frame").query if hasattr(type(value), "explain") else None


def _check_lazy_order(**inputs: Any) -> None:
    """scikit-learn and ``score`` compute each input alone, so gcano would never see that their rows may not match."""
    given = {name: value for name, value in inputs.items() if value is not None}
    for name, value in given.items():
        query = _query(value) if len(given) > 1 else None
        if query and query.unordered_step:
            raise unordered_error(name, query.unordered_step, next(other for other in given if other != name))


def _check_order(X: Any, other: Any, name: str) -> None:
    """Refuses the labels of X in another order. Other indexes go by position, as everywhere in scikit-learn."""
    if (
        hasattr(X, "iloc")
        and hasattr(other, "iloc")
        and not X.index.equals(other.index)
        and set(X.index) == set(other.index)
    ):
        check_same_index(X.index, other.index, "X", name)


def _weights(sample_weight: Any, table: Any) -> Array | None:
    if sample_weight is None:
        return None
    _check_lazy_order(X=table, sample_weight=sample_weight)
    weights: Array = check_array(
        _unmasked(sample_weight), dtype=np.float64, ensure_2d=False, input_name="sample_weight"
    )
    check_consistent_length(table, weights)
    _check_order(table, sample_weight, "sample_weight")
    if weights.ndim != 1 or weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must be one weight for each row, none negative and not all zero")
    return weights


class _Estimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Checks the input as scikit-learn expects, and keeps the fit."""

    fit_: Any
    missing: Missing
    unknown: Unknown

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags

    @property
    def _n_features_out(self) -> int:
        return int(self.fit_.n_components)

    def _training_rows(self, X: Any, y: Any = None, *, least_columns: int = 1) -> Any:
        if self.unknown not in ("raise", "passive"):
            raise ValueError(f'unknown must be "raise" or "passive", but is {self.unknown!r}')
        _check_lazy_order(X=X, y=y)
        X = _checked(X, "X", allow_nan=self.missing != "raise", ensure_min_samples=2, ensure_min_features=least_columns)
        validate_data(self, X, y, skip_check_array=True)
        return X

    def _new_rows(self, X: Any) -> Any:
        check_is_fitted(self, "fit_")
        X = _checked(X, "X", allow_nan=self.missing != "raise")
        validate_data(self, X, reset=False, skip_check_array=True)
        return X

    def _options(self, X: Any, sample_weight: Any, survey_weight: Any) -> dict[str, Any]:
        """The arguments of the gcano function, whose names the parameters share."""
        options = {**self.get_params(deep=False), "sample_weight": _weights(sample_weight, X)}
        del options["unknown"]
        return {**options, "survey_weight": survey_weight}


class _OneTable(_Estimator):
    """The sets are columns of X."""

    fit_: gcano.MultisetFit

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

    def score(self, X: TableLike, y: object = None, sample_weight: VectorLike | None = None) -> float:
        """Measure how well the sets agree on these rows.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.
        y
            Ignored.
        sample_weight
            How much each row counts.

        Returns
        -------
        float
            The mean agreement of the components: 1 if the K sets agree fully, and about 1/K if they are unrelated.
        """
        X = self._new_rows(X)
        matched: list[Any] = match_sets(self.fit_._schema, X)
        tables = zip(self.fit_.slices, matched, strict=True)
        set_scores = [self.fit_.transform_set(key, table, unknown=self.unknown) for key, table in tables]
        varying = [scores for scores, rank in zip(set_scores, self.fit_.ranks, strict=True) if rank]
        return float(_core.agreement(varying, _weights(sample_weight, X)).mean())


class GCCA(_OneTable):
    """Regularized multiple-set canonical correlation of the columns of one table.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    sets
        A dict from each set's name to its columns, or a list of the sets' columns. By default each column is a set,
        which is PCA of numbers and FAMD of mixed columns.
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
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import GCCA
    >>> table = np.random.default_rng(0).normal(size=(30, 5))
    >>> GCCA(sets=[[0, 1], [2, 3, 4]], ridge=1).fit_transform(table).shape
    (30, 2)
    """

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        ridge: Ridge | Literal["cv"] = 0.0,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.sets = sets
        self.ridge = ridge
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def fit(
        self,
        X: TableLike,
        y: object = None,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> GCCA:
        """Find the components of a table.

        Parameters
        ----------
        X
            A row for each case, with the columns of all sets.
        y
            Ignored.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        GCCA
            This estimator, fitted.
        """
        X = self._training_rows(X, least_columns=2)
        options = self._options(X, sample_weight, survey_weight)
        if self.sets is None:
            options["sets"] = {name: [name] for name in as_table(X, "X").names}
        self.fit_ = gcano.gcca(X, **options)
        return self


class MCA(_OneTable):
    """Regularized multiple correspondence analysis: each column is a categorical set.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        The ridge, on the scale of sums of squares: one number, one for each item, or "cv" to choose it by cross-
        validation.
    coding
        "numeric", "categorical" or a ``gcano.Spline``, for all columns or in a dict by column. By default every
        column is categorical.
    missing
        A missing value is an error ("raise"), contributes 0 ("passive"), or is a level ("category").
    unknown
        A level that the fit never saw is an error ("raise"), or contributes 0 ("passive").
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> import gcano
    >>> from gcano.sklearn import MCA
    >>> answers = np.column_stack(list(gcano.datasets.load_survey().data.values()))
    >>> MCA(ridge=2).fit_transform(answers).shape
    (23, 2)
    """

    def __init__(
        self,
        n_components: Components = None,
        *,
        ridge: Ridge | Literal["cv"] = 0.0,
        coding: Coding | None = None,
        missing: Missing = "passive",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.ridge = ridge
        self.coding = coding
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags

    def fit(
        self,
        X: TableLike,
        y: object = None,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> MCA:
        """Find the components of a table of items.

        Parameters
        ----------
        X
            A row for each case, and a column for each item.
        y
            Ignored.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        MCA
            This estimator, fitted.
        """
        X = self._training_rows(X, least_columns=2)
        self.fit_ = gcano.mca(X, **self._options(X, sample_weight, survey_weight))
        return self


class _TwoTables(_Estimator):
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


class CCA(_TwoTables):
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

    fit_: gcano.MultisetFit

    def _second_set(self, y: Any) -> Any:
        return _checked(y, "y", allow_nan=self.missing != "raise", ensure_2d=False)

    def fit(
        self,
        X: TableLike,
        y: TableLike,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> CCA:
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
        CCA
            This estimator, fitted.
        """
        X = self._training_rows(X, y)
        self.fit_ = gcano.cca(X, self._second_set(y), **self._options(X, sample_weight, survey_weight))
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
        _check_lazy_order(X=X, y=y)
        X, y = self._new_rows(X), self._second_set(y)
        check_consistent_length(X, y)
        _check_order(X, y, "y")
        set_scores = [self.fit_.transform_set(key, one, unknown=self.unknown) for key, one in (("x", X), ("y", y))]
        return float(_core.agreement(set_scores, _weights(sample_weight, X)).mean())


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
        y = _unmasked(y)
        numbers = check_array(y, dtype=np.float64, ensure_2d=False, input_name="y")
        y = y if _is_frame(y) else numbers
        options = {**self._options(X, sample_weight, survey_weight), "coding": self._coding_by_set(X, y)}
        self.fit_ = gcano.rda(X, y, **options)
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
        _check_lazy_order(X=X, y=y, sample_weight=sample_weight)
        _check_order(X, y, "y")
        _check_order(X, sample_weight, "sample_weight")
        return float(super().score(X, _unmasked(y), _unmasked(sample_weight)))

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
