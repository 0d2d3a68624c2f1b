"""The data of the benchmark."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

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


def tcga() -> list[Array]:
    """The mRNA, miRNA and protein tables if GCANO_REFERENCE leads to them, and else tables of their shapes."""
    folder = Path(os.environ.get("GCANO_REFERENCE", "."), "data")
    paths = [folder / f"breast_tcga_{name}.csv" for name in ("mrna", "mirna", "protein")]
    if paths[0].exists():
        return [np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:] for path in paths]
    return dense(150, (200, 184, 142))


def wide_counts(columns: int) -> Array:
    """30 rows that differ along one gradient."""
    rng = np.random.default_rng(0)
    return rng.poisson(5 * np.exp(0.4 * np.outer(rng.normal(size=30), rng.normal(size=columns))))


def sparse_counts(rows: int, columns: int = 20_000) -> Any:
    """About 1% of the cells are filled, and more of them where a row and a column are of the same of four kinds."""
    rng = np.random.default_rng(0)
    i, j = rng.integers(rows, size=rows * columns // 100), rng.integers(columns, size=rows * columns // 100)
    j = np.where(rng.random(len(j)) < 0.1 + 0.1 * (i % 4), j - j % 4 + i % 4, j)
    return sparse.csr_array((1.0 + rng.poisson(1, len(i)), (i, j)), shape=(rows, columns))


def genotypes(count: int) -> Array:
    """500 rows of items with three levels, and one shared factor."""
    rng = np.random.default_rng(0)
    return np.digitize(0.3 * rng.normal(size=(500, 1)) + rng.normal(size=(500, count)), [-0.5, 0.5])


def places(levels: int) -> Array:
    """100,000 rows of five items of five levels, and one of many."""
    codes = items(100_000, 6)
    codes[:, 0] = codes[:, 0] + 5 * np.random.default_rng(1).integers(levels // 5, size=len(codes))
    return codes


def community(n: int, species: int = 200) -> tuple[dict[str, Array], Array]:
    """Three predictors, of which one is a factor of four levels, and counts of species."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 2))
    counts = rng.poisson(np.exp(1 + 0.1 * x @ rng.normal(size=(2, species)) + 0.5 * rng.normal(size=(n, species))))
    return {"depth": x[:, 0], "light": x[:, 1], "soil": rng.choice(list("abcd"), n)}, counts


def bray_curtis(counts: Array) -> Array:
    return np.asarray(squareform(pdist(counts, "braycurtis")))


def sites(n: int) -> tuple[dict[str, Array], Array]:
    """A ``community`` of 50 species, with their distances."""
    predictors, counts = community(n, 50)
    return predictors, bray_curtis(counts)
