"""Checks of the arguments that are not data, and warnings."""

from __future__ import annotations

import importlib
import math
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from gcano._types import Array

_LARGEST_COUNT = 2**62
_MOST_THREADS = 1024

_MOST_CROSSED = 100_000


class DataWarning(UserWarning):
    """The data can be analysed, but something about them is suspicious."""


def warn(*messages: str) -> None:
    """Warn at the line that called into this package."""
    level, home = 1, os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(home):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=level)


def require_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f'this needs {module}; install it with: pip install "gcano[{extra}]"') from error


def count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, but is {value!r}")
    if not least <= int(value) <= _LARGEST_COUNT:
        raise ValueError(f"{name} must be at least {least} and at most 2**62, but is {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def word(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, but is {value!r}")
    return value


def reals(name: str, value: Any, *dimensions: int) -> Array:
    """``value`` as native doubles, with one of the given numbers of dimensions."""
    try:
        array = np.asarray(value.astype(float).filled(np.nan) if hasattr(value, "filled") else value)
        if array.dtype.kind not in "fiubO" or value is None:
            raise TypeError(f"it has {'None' if value is None else array.dtype}")
        array = np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be real numbers: {error}") from None
    if array.ndim not in dimensions:
        wanted = " or ".join(["a number", "a vector", "a matrix"][size] for size in dimensions)
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    return array


def labelled(value: Any, keys: Sequence[Hashable]) -> Any:
    """A pandas or xarray vector as a dict, if its labels are meant to name the sets. Anything else as it is."""
    if type(value).__name__ == "DataArray" and value.ndim == 1:
        value = value.to_series()
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(value, pandas.Series)):
        return value
    labels = value.index.tolist()
    if _go_by_position(labels, keys):
        return value.tolist()
    if len(set(labels)) < len(labels):
        raise ValueError(f"an option must name each of the sets {list(keys)} once, but names {labels}")
    return dict(zip(labels, value.tolist(), strict=True))


def _go_by_position(labels: Sequence[Hashable], keys: Sequence[Hashable]) -> bool:
    """Whether the labels only count, or the sets have no names that they could match."""
    if set(labels) == set(keys):
        return False
    counted = list(range(len(labels)))
    if list(labels) in (counted, [f"column_{j}" for j in counted]):
        return True
    return list(keys) == list(range(len(keys))) and not set(labels) & set(keys)


def by_set(name: str, value: Any, keys: Sequence[Hashable]) -> Any:
    """Puts an option that is a dict or a labelled vector in the order of the sets."""
    value = labelled(value, keys)
    if not isinstance(value, Mapping):
        return value
    if set(value) != set(keys):
        raise ValueError(f"{name} must name the sets {list(keys)}, but names {list(value)}")
    return [value[key] for key in keys]


def ridge_grid(
    ridges: Any, keys: Sequence[Hashable], own: Sequence[float] = (), *, cross: bool = False
) -> Array | None:
    """The candidates of a cross-validation: (candidates,), or (candidates, K) in the order of the sets.

    A set that a dict leaves out keeps its ``own`` value.
    """
    if cross and not isinstance(ridges, Mapping):
        raise ValueError("cross=True needs a dict with a list of candidates for each set that is tuned")
    if ridges is None:
        return None
    if type(ridges).__name__ == "DataArray":
        ridges = ridges.to_pandas()
    if hasattr(ridges, "columns"):
        ridges = _grid_of_frame(ridges, keys)
    elif hasattr(ridges, "iloc") and set(ridges.index) == set(keys) != set(range(len(keys))):
        ridges = [ridges]
    if isinstance(ridges, Mapping):
        ridges = {**dict(zip(keys, own, strict=False)), **ridges} if ridges and set(ridges) <= set(keys) else ridges
        columns = [np.atleast_1d(reals("ridges", one, 0, 1)) for one in by_set("ridges", ridges, keys)]
        if cross:
            if (size := math.prod(map(len, columns))) > _MOST_CROSSED:
                raise ValueError(f"cross=True makes {size:,} candidates, of at most {_MOST_CROSSED:,}; list fewer")
            return np.column_stack([side.ravel() for side in np.meshgrid(*columns, indexing="ij")])
        if len({len(column) for column in columns} - {1}) > 1:
            raise ValueError(
                f"ridges must list as many candidates for each set, but has {list(map(len, columns))}; cross=True "
                "tries all their combinations"
            )
        return np.column_stack(np.broadcast_arrays(*columns))
    if isinstance(ridges, list | tuple):
        ridges = [by_set("ridges", candidate, keys) for candidate in ridges]
    return np.atleast_1d(reals("ridges", ridges, 0, 1, 2))


def _grid_of_frame(frame: Any, keys: Sequence[Hashable]) -> Any:
    names = list(frame.column_names if hasattr(frame, "column_names") else frame.columns)
    # One column is a ridge for all sets, or in prediction that of x.
    is_shared = len(names) == 1 and (names[0] not in keys or names[0] in (0, "x"))
    if is_shared or _go_by_position(names, keys):
        return frame
    return {name: frame[name] for name in names}


def flags(name: str, value: Any) -> list[bool]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return [flag(name, item) for item in (value if several else [value])]


def components(value: Any) -> int | None:
    """A count, None for the default, or 0 for all."""
    if isinstance(value, str):
        if value != "all":
            raise ValueError(f'n_components must be a whole number, None or "all", but is {value!r}')
        return 0
    return None if value is None else count("n_components", value)


def jobs(value: Any) -> int | None:
    """A number of threads, or None for all cores, which scikit-learn spells -1."""
    if value is None or (isinstance(value, Integral) and int(value) == -1):
        return None
    return min(count("n_jobs", value), _MOST_THREADS)


def seed_of(value: Any) -> int:
    if value is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    if isinstance(value, Integral) and not isinstance(value, bool):
        if not 0 <= int(value) < 2**64:
            raise ValueError(f"seed must lie between 0 and 2**64 - 1, but is {value}")
        return int(value)
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**63))
    raise TypeError(f"seed must be an int or a NumPy Generator, but is {value!r}")
