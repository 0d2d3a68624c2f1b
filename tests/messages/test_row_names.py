"""Errors and warnings name a row by its label."""

import io
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

import gcano

RANDOM = np.random.default_rng(0)
X, Y = (pd.DataFrame(RANDOM.poisson(6.0, (12, 3)) + 0.5, range(1, 13), list(names)) for names in ("abc", "def"))


def spoiled(frame, value=np.nan):
    """With ``value`` in the row that is labelled 8, and lies at position 7."""
    frame = frame.astype(object if isinstance(value, str) else float)
    frame.iloc[7, 1] = value
    return frame


CALLS = {
    "fit": lambda: gcano.cca(spoiled(X), Y),
    "array beside a frame": lambda: gcano.cca(spoiled(X, np.inf).to_numpy(), Y),
    "text": lambda: gcano.cca(spoiled(X, "n/a"), Y),
    "empty row": lambda: gcano.cca(X.drop(8).reindex(X.index), Y),
    "weights": lambda: gcano.cca(X, Y, sample_weight=spoiled(X)["b"]),
    "covariates": lambda: gcano.rda(X["a"], Y, covariates=spoiled(X)["b"]),
    "y_transform": lambda: gcano.rda(X, spoiled(Y, -1), y_transform="hellinger"),
    "transform": lambda: gcano.cca(X, Y).transform([spoiled(X)[5:], Y[5:]]),
    "transform_set": lambda: gcano.cca(X, Y).transform_set("x", spoiled(X)[::-1]),
    "predict_set": lambda: gcano.cca(X, Y).predict_set("y", [spoiled(X)]),
    "predict": lambda: gcano.rda(X, Y).predict(spoiled(X)),
    "supplementary": lambda: gcano.cca(X, Y).supplementary(spoiled(X, np.inf)),
    "strata": lambda: gcano.cca(X, Y).permutation_test(9, strata=spoiled(X)["b"].to_numpy()),
    "screen": lambda: gcano.screen(X, [spoiled(Y)], n_resamples=9),
    "partition": lambda: gcano.partition_variance([spoiled(X)[["b"]], X[["a"]]], Y),
    "pairs": lambda: gcano.pairwise_correlations([spoiled(X), Y]),
    "chunk": lambda: gcano.CrossProducts().update([X[:5], Y[:5]]).update([spoiled(X)[5:], Y[5:]]),
    "dask": lambda: gcano.cca(dd.from_pandas(spoiled(X), npartitions=3), Y),
    "table": lambda: gcano.ca(Y.drop(8).reindex(Y.index)),
    "constraints": lambda: gcano.ca(Y, constraints=spoiled(X)[::-1]),
    "covariates of a table": lambda: gcano.ca(Y, covariates=spoiled(X)),
    "constraints of cases": lambda: gcano.nsca(np.tile(X.index, 3), np.arange(36) % 5, constraints=spoiled(X)),
}


@pytest.mark.parametrize("name", CALLS)
def test_errors(name):
    with pytest.raises(ValueError, match=r"row labelled 8\b"):
        CALLS[name]()


@pytest.mark.parametrize(
    ("index", "shown"),
    [
        (range(12), "row 7;"),
        (list("ABCDEFGHIJKL"), "row 'H';"),
        (list("ABCDEF") * 2, r"row 'B' \(at position 7\);"),
        (pd.MultiIndex.from_product([["p", "q"], np.arange(6)]), r"row labelled \('q', 1\);"),
        (pd.date_range("2020-01-01", periods=12), "row '2020-01-08';"),
    ],
)
def test_kinds_of_labels(index, shown):
    with pytest.raises(ValueError, match=f"column 'row 3' has a missing value .NaN. in {shown}"):
        gcano.cca(spoiled(X).set_axis(index).rename(columns={"b": "row 3"}), Y.to_numpy())


def test_warnings_and_the_summary():
    with pytest.warns(gcano.DataWarning, match="first row labelled 8;"):
        fit = gcano.cca(*(one.drop(8).reindex(one.index) for one in (X, Y)), missing="passive")
    assert "first row labelled 8;" in str(pickle.loads(pickle.dumps(fit)))
    assert "first row at position 7;" in str(fit.without_data())
    items = pd.DataFrame({"a": list("1212121x1212"), "b": list("uuvv") * 3}, X.index)
    with pytest.warns(gcano.DataWarning, match="'x' in row labelled 8,"):
        gcano.mca(items)


def test_indexes_that_differ_show_plain_numbers():
    with pytest.raises(ValueError, match="position 0 has 1 in one and 2 in the other"):
        gcano.cca(X.set_axis(np.arange(1, 13)), Y.set_axis(np.arange(2, 14)))


@pytest.mark.parametrize(
    "read",
    [
        lambda file: pd.read_csv(file, index_col=0),
        lambda file: pd.read_csv(file, index_col=0)["site"],
        lambda file: pd.read_csv(file)[["depth"]],
        lambda file: pl.read_csv(file),
        lambda file: pl.read_csv(file).select("site"),
    ],
)
def test_the_types_row_of_qiime(read):
    lines = ["sample-id,site,depth", "#q2:types,categorical,numeric", *(f"s{i},{'uv'[i % 2]},{i}.5" for i in range(12))]
    with pytest.raises(ValueError, match=r"QIIME's row '#q2:types'.*skiprows=\[1\]"):
        gcano.rda(read(io.StringIO("\n".join(lines))), Y.to_numpy())
