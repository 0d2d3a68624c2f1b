"""Checks of the arguments that are not data, and warnings."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
AnyArray: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Seed: TypeAlias = "int | np.random.Generator | None"

_LARGEST_COUNT = 2**62
_MOST_THREADS = 1024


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


def by_set(name: str, value: Any, keys: Sequence[Hashable]) -> Any:
    """Puts an option that is a dict in the order of the sets."""
    if not isinstance(value, Mapping):
        return value
    if set(value) != set(keys):
        raise ValueError(f"{name} must name the sets {list(keys)}, but names {list(value)}")
    return [value[key] for key in keys]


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
