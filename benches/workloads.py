"""The data of the benchmark."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]


def dense(n: int, widths: Sequence[int], seed: int = 0) -> list[Array]:
    """Two shared factors plus noise."""
    rng = np.random.default_rng(seed)
    factors, sets = rng.normal(size=(n, 2)), []
    for width in widths:
        loadings, x = rng.normal(size=(2, width)), rng.normal(size=(n, width))
        for start in range(0, n, 100_000):
            x[start : start + 100_000] += factors[start : start + 100_000] @ loadings
        sets.append(x)
    return sets


def items(n: int, count: int) -> Array:
    """Five levels an item, and one shared factor."""
    rng = np.random.default_rng(0)
    factor, codes = rng.normal(size=n), np.empty((n, count), dtype=np.int64)
    for j in range(count):
        codes[:, j] = np.digitize(0.6 * factor + 0.8 * rng.normal(size=n), [-0.84, -0.25, 0.25, 0.84])
    return codes


def table() -> Array:
    """The shoplifting table if GCANO_REFERENCE leads to it, and else one of its shape and total."""
    path = Path(os.environ.get("GCANO_REFERENCE", "."), "data", "shoplifting.csv")
    if path.exists():
        return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(2, 15), dtype=np.int64)
    rng = np.random.default_rng(0)
    shares = np.outer(rng.gamma(4, size=18), rng.gamma(3, size=13)) * rng.gamma(4, size=(18, 13))
    return rng.multinomial(33_101, shares.ravel() / shares.sum()).reshape(18, 13)
