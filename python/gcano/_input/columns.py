"""Reads one column as numbers, or as codes of levels."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Complex, Integral, Number, Real
from typing import Any, NamedTuple

import numpy as np

from gcano._types import AnyArray

_LARGEST_EXACT = 2**53


class Levels(NamedTuple):
    """A column of labels. A negative code is missing."""

    codes: AnyArray
    levels: list[Hashable]
    # Whether the dtype is categorical, so that the user has said what the column is.
    is_categorical: bool = False
    # Whether the order of the levels is the dtype's own.
    declared: bool = False
    # Whether these are integers that doubles would merge, and so numbers unless they are taken as labels.
    are_numbers: bool = False

    def first_row(self, chosen: Sequence[bool]) -> int:
        """The first row whose level is chosen."""
        return int(np.argmax(np.array([*chosen, False])[self.codes]))


def date_error(place: str) -> TypeError:
    return TypeError(f"{place} holds dates or times; convert it to numbers (such as days) or to labels, or drop it")


def exceeds_doubles(values: AnyArray) -> bool:
    """Whether neighbouring integers of this size are one double."""
    return bool(((values >= _LARGEST_EXACT) | (values <= -_LARGEST_EXACT)).any())


def has_large_masked_integers(values: AnyArray) -> bool:
    is_wide = hasattr(values, "mask") and values.dtype.kind in "iu" and values.itemsize == 8
    return is_wide and np.ma.is_masked(values) and exceeds_doubles(np.ma.filled(values, 0))


def native_numbers(values: AnyArray, place: str) -> AnyArray:
    """Real numbers in a type that the core reads in place. Masked cells become NaN."""
    kind = values.dtype.kind
    if kind in "Mm":
        raise date_error(place)
    if kind == "c":
        raise TypeError(f"{place} holds complex numbers; pass their real and imaginary parts as columns")
    if kind not in "fiub":
        raise TypeError(f"{place} has the dtype {values.dtype}, which is neither numbers nor labels")
    if hasattr(values, "mask") and np.ma.is_masked(values):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    values = np.asarray(values)
    if values.dtype.kind == "b":
        return values.astype(np.uint8)
    if kind == "f" and values.dtype.itemsize not in (4, 8):
        return values.astype(np.float64)
    whole_strides = all(stride % values.itemsize == 0 for stride in values.strides)
    if values.dtype.isnative and values.flags.aligned and whole_strides:
        return values
    return np.array(values, dtype=values.dtype.newbyteorder("="))


def read_array(values: AnyArray, place: str) -> AnyArray | Levels:
    if has_large_masked_integers(values):
        return _read_cells(values.tolist(), place)
    if values.dtype.kind not in "OUSTb":
        return native_numbers(values, place)
    if values.dtype.kind == "b" and not hasattr(values, "mask"):
        return tidy(values.astype(np.int8), [False, True], place)
    return _read_cells(values.tolist(), place, may_be_numbers=values.dtype.kind == "O")


def _read_cells(cells: list[Any], place: str, *, may_be_numbers: bool = True) -> AnyArray | Levels:
    seen: dict[Any, int] = {}
    try:
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], dtype=np.int64)
    except TypeError:
        raise TypeError(f"{place} has cells that are lists or the like; a cell must be a number or a label") from None
    return tidy(codes, list(seen), place, may_be_numbers=may_be_numbers)


def as_level(value: Any, place: str) -> Hashable:
    """The plain bool, int, float or str that stands for a cell, or None if it is missing."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64):
        raise date_error(place)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Complex) and not isinstance(value, Real):
        raise TypeError(f"{place} holds complex numbers; pass their real and imaginary parts as columns")
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return int(value)
    if isinstance(value, Number):
        number = float(value)  # type: ignore[arg-type]
        return None if math.isnan(number) else int(number) if number.is_integer() and abs(number) < 9e18 else number
    return str(value)


def _sort_key(level: Any) -> tuple[int, Any]:
    """The order of the core: booleans, numbers, text."""
    return (2 if isinstance(level, str) else 0 if isinstance(level, bool) else 1, level)


def tidy(
    codes: AnyArray, values: Sequence[Any], place: str, *, may_be_numbers: bool = False, dtype: str | None = None
) -> AnyArray | Levels:
    """Merges, sorts and drops raw ``values``. ``dtype`` is "declared" or "categorical" for such dtypes."""
    plain = [as_level(value, place) for value in values]
    distinct = list(dict.fromkeys(level for level in plain if level is not None))
    are_numbers = may_be_numbers and all(_sort_key(level)[0] == 1 for level in distinct)
    if are_numbers:
        if None not in plain and (codes >= 0).all() and all(isinstance(x, int) and abs(x) < 2**63 for x in distinct):
            # As doubles, large labels would merge.
            return np.array(plain, dtype=np.int64)[codes]
        try:
            numbers = np.array([*plain, None], dtype=np.float64)
        except OverflowError:
            raise ValueError(f"{place} has a number too large for double precision") from None
        if not (exceeds_doubles(numbers) and all(isinstance(level, int) for level in distinct)):
            return numbers[codes]
    levels = distinct if dtype == "declared" else sorted(distinct, key=_sort_key)
    if levels != plain or codes.dtype.kind != "i" or codes.itemsize > 4:
        places = {level: code for code, level in enumerate(levels)}
        width = np.int8 if len(levels) < 128 else np.int32
        codes = np.array([*(places.get(level, -1) for level in plain), -1], dtype=width)[codes]
    return Levels(codes, levels, dtype is not None, dtype == "declared", are_numbers)


def read_pandas(series: Any, place: str) -> AnyArray | Levels:
    dtype = series.dtype
    if dtype.name == "category":
        return tidy(series.cat.codes.to_numpy(), series.cat.categories.tolist(), place, dtype="declared")
    if dtype.kind in "Mm" or dtype.name.startswith("period"):
        raise date_error(place)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return read_array(series.to_numpy(), place)
    if dtype.kind in "fiu":
        if not series.isna().any():
            # Without a dtype, pandas 2.0 gives objects.
            return native_numbers(series.to_numpy(getattr(dtype, "numpy_dtype", None)), place)
        numbers = series.to_numpy(np.float64, na_value=np.nan)
        if dtype.kind != "f" and exceeds_doubles(numbers):
            return _read_cells(series.tolist(), place)
        return native_numbers(numbers, place)
    if dtype.name.startswith("dictionary"):
        import narwhals

        return read_narwhals(narwhals.from_native(series.array.__arrow_array__(), series_only=True), place)
    try:
        codes, values = series.factorize()
    except (TypeError, NotImplementedError):
        return read_array(series.to_numpy(object), place)
    return tidy(codes, values.tolist(), place, may_be_numbers=dtype.kind == "O" and "str" not in dtype.name)


def read_narwhals(series: Any, place: str) -> AnyArray | Levels:
    import narwhals as nw

    dtype = series.dtype
    if dtype.is_temporal():
        raise date_error(place)
    if dtype.is_numeric():
        exact = not (series.null_count() or dtype.is_decimal() or dtype in (nw.Int128, nw.UInt128))
        if exact:
            return native_numbers(series.to_numpy(), place)
        if series.implementation.is_pyarrow():
            # Its checked cast refuses integers that it must round.
            numbers = series.to_native().cast("float64", safe=False).to_numpy()
        else:
            numbers = series.cast(nw.Float64).to_numpy()
        if not dtype.is_float() and exceeds_doubles(numbers):
            return _read_cells(series.to_list(), place)
        return native_numbers(numbers, place)
    if dtype == nw.Categorical and series.implementation.is_pyarrow():
        joined = series.to_native().unify_dictionaries().combine_chunks()
        codes = joined.indices.cast("int64").fill_null(-1).to_numpy()
        return tidy(codes, joined.dictionary.to_pylist(), place, dtype="declared")
    if dtype not in (nw.String, nw.Categorical, nw.Enum):
        return _read_cells(series.to_list(), place)
    text = series.cast(nw.String).fill_null("")
    values = [*dtype.categories, ""] if dtype == nw.Enum else text.unique().to_list()
    values = list(dict.fromkeys(values)) or [""]
    codes = text.replace_strict(values, list(range(len(values))), return_dtype=nw.Int64).to_numpy()
    return tidy(
        codes, values, place, dtype=None if dtype == nw.String else "declared" if dtype == nw.Enum else "categorical"
    )
