"""What the estimators share: scikit-learn's checks of input, and rows that are paired by position."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, validate_data

from gcano._input.columns import exceeds_doubles, has_large_masked_integers
from gcano._input.lazy import Query, is_dask, unordered_error
from gcano._input.tables import as_table, keep_masks, refuse_unknown
from gcano._types import Array, Missing, Unknown


def is_frame(value: Any) -> bool:
    """Whether it is a frame or a series, whose dtypes say how it is coded."""
    # polars warns if a LazyFrame is asked for its columns, so those come last.
    return any(hasattr(value, name) for name in ("null_count", "to_frame", "categories", "columns"))


def unmasked(value: Any) -> Any:
    """Masked cells as NaN or None, because scikit-learn would read what lies under the mask."""
    value = keep_masks(value)
    if not np.ma.is_masked(value) or not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind in "fiu" and not has_large_masked_integers(value):
        return np.ma.filled(value.astype(np.float64), np.nan)
    return np.where(np.ma.getmaskarray(value), np.array(None), np.asarray(value).astype(object))


def checked(value: Any, name: str, *, allow_nan: bool, **limits: Any) -> Any:
    """Frames as they are; anything else as an array or a sparse matrix, with its labels kept."""
    if is_frame(value):
        return value
    if not hasattr(value, "tocsr"):
        refuse_unknown(value, name)
    value = unmasked(value)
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


def check_lazy_order(**inputs: Any) -> None:
    """scikit-learn and ``score`` compute each input alone, so gcano would never see that their rows may not match."""
    given = {name: value for name, value in inputs.items() if value is not None}
    for name, value in given.items():
        query = _query(value) if len(given) > 1 else None
        if query and query.unordered_step:
            raise unordered_error(name, query.unordered_step, next(other for other in given if other != name))


def like(X: Any, y: Any) -> Any:
    """``y`` with the index of ``X``, since scikit-learn pairs rows by position, and shuffles ``y`` with its index."""
    if not hasattr(y, "iloc"):
        return y
    return y.set_axis(X.index) if hasattr(X, "iloc") and len(X) == len(y) else y.reset_index(drop=True)


def checked_weights(sample_weight: Any, table: Any) -> Array | None:
    if sample_weight is None:
        return None
    check_lazy_order(X=table, sample_weight=sample_weight)
    weights: Array = check_array(unmasked(sample_weight), dtype=np.float64, ensure_2d=False, input_name="sample_weight")
    check_consistent_length(table, weights)
    if weights.ndim != 1 or weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must be one weight for each row, none negative and not all zero")
    return weights


class Estimator(BaseEstimator):  # type: ignore[misc]
    """Checks the input as scikit-learn expects, and keeps the fit."""

    fit_: Any
    missing: Missing
    unknown: Unknown

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags

    def _training_rows(self, X: Any, y: Any = None, *, least_columns: int = 1) -> Any:
        if self.unknown not in ("raise", "passive"):
            raise ValueError(f'unknown must be "raise" or "passive", but is {self.unknown!r}')
        check_lazy_order(X=X, y=y)
        X = checked(X, "X", allow_nan=self.missing != "raise", ensure_min_samples=2, ensure_min_features=least_columns)
        validate_data(self, X, y, skip_check_array=True)
        return X

    def _new_rows(self, X: Any) -> Any:
        check_is_fitted(self, "fit_")
        X = checked(X, "X", allow_nan=self.missing != "raise")
        validate_data(self, X, reset=False, skip_check_array=True)
        return X

    def _options(self, X: Any, sample_weight: Any, survey_weight: Any) -> dict[str, Any]:
        """The arguments of the gcano function, whose names the parameters share."""
        options = {**self.get_params(deep=False), "sample_weight": checked_weights(sample_weight, X)}
        del options["unknown"]
        return {**options, "survey_weight": like(X, survey_weight)}


class Transformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):  # type: ignore[misc]
    """Its output is the components."""

    @property
    def _n_features_out(self) -> int:
        return int(self.fit_.n_components)
