"""Distances are read as other programs round and store them."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.spatial.distance import pdist, squareform

import gcano

POINTS = np.random.default_rng(0).normal(size=(9, 3))
SQUARE, NAMES = squareform(pdist(POINTS)), [f"S{i}" for i in range(1, 10)]
DEPTH = POINTS[:, 0] + np.arange(9) % 2
# Euclidean distances explain as their points do.
R2 = gcano.rda(DEPTH, POINTS).r2
LOWER = np.tri(9, k=-1, dtype=bool)


def r2(distances, x=DEPTH):
    return gcano.rda(x, gcano.Distances(distances)).r2


def test_rounding_below_zero_counts_as_zero():
    twins = squareform(pdist(POINTS[[0, 0, *range(2, 9)]]))
    rounded = np.where(twins == 0, -3e-16, twins)
    assert r2(rounded) == r2(twins) == r2(squareform(rounded, checks=False))
    with pytest.raises(ValueError, match=r"not negative, but have -0\.001 from row 0 to row 0"):
        r2(np.where(twins == 0, -1e-3, twins))


def test_the_errors_of_single_precision():
    near = (1 + 0.1 * POINTS) / np.linalg.norm(1 + 0.1 * POINTS, axis=1, keepdims=True)
    cosine = 1 - near @ near.T
    off_by_an_ulp = (cosine + np.diag(np.resize([1.2e-7, -1.2e-7], 9))).astype(np.float32)
    assert r2(off_by_an_ulp) == pytest.approx(r2(squareform(cosine, checks=False)), abs=1e-6)
    # The root of such an error, as when distances come from dot products.
    assert r2(SQUARE + 1e-3 * np.eye(9)) == pytest.approx(R2)
    with pytest.raises(ValueError, match="must be 0 on the diagonal"):
        r2(SQUARE + 0.1 * np.eye(9))


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, lambda file: pl.read_csv(file).to_arrow()])
@pytest.mark.parametrize("names", [NAMES, list(range(101, 110))])
@pytest.mark.parametrize("kept", [LOWER | True, LOWER, ~LOWER], ids=["square", "lower", "upper"])
def test_files_with_a_column_of_labels(read, names, kept):
    table = read(io.StringIO(pd.DataFrame(SQUARE, names, names).where(kept).to_csv()))
    depth = pd.Series(DEPTH, names)
    assert r2(table, depth) == pytest.approx(R2)
    with pytest.raises(ValueError, match="another order"):
        r2(table, depth[::-1])


def test_a_triangle_as_lists():
    for diagonal in (0, 1):
        assert r2([row[: i + diagonal] for i, row in enumerate(SQUARE.tolist())]) == pytest.approx(R2)


def test_what_is_no_whole_triangle():
    labelled = pd.DataFrame(SQUARE, NAMES, NAMES)
    gap = labelled.copy()
    gap.iloc[2, 4] = np.nan
    for given, message in [
        (np.tril(SQUARE), r"one triangle, pass d \+ d.T"),
        (labelled.where(LOWER).iloc[1:, :-1], "also in a triangle"),
        (np.where(LOWER, SQUARE, np.nan)[1:, :-1], "a triangle needs a row and a column for every case"),
        (gap, "NaN from row 'S3' to row 'S5'; fill the whole matrix"),
        (labelled.assign(S2=labelled["S2"].astype(object).where(~LOWER[:, 7], "?")), r"has '\?' in row 'S9'"),
        (pl.read_csv(io.StringIO(labelled.to_csv() + "\n")), "are 10 × 9;.*drop empty lines"),
        (pd.DataFrame(np.c_[DEPTH, SQUARE]), "square matrix, but are 9 × 10"),
    ]:
        with pytest.raises(ValueError, match=message):
            gcano.Distances(given)
