"""Numeric answers, coded once or read in place, against the same answers as labels."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gcano
from literal import answers

pytestmark = pytest.mark.filterwarnings("ignore:.*rows are empty in every set")

FORMS = {
    "row-major": lambda values: values,
    "column-major": np.asfortranarray,
    "reversed": lambda values: values[::-1].copy()[::-1],
    "pandas": pd.DataFrame,
    "polars": lambda values: pl.DataFrame(values, orient="row"),
}


@pytest.fixture(params=["coded once", "in place"])
def in_place(request, monkeypatch):
    if request.param == "in place":
        monkeypatch.setattr("gcano._input.sets._MOST_COPIED_CODES", 0)
    return request.param == "in place"


def as_labels(values):
    """Categoricals take none of the code for numeric answers."""
    return pd.DataFrame({j: pd.Categorical(column) for j, column in enumerate(values.T)})


def assert_same_fit(fit, expected):
    assert [label.level for label in fit.labels] == [label.level for label in expected.labels]
    assert_array_equal(fit.weights, expected.weights)
    assert_array_equal(fit.scores, expected.scores)


def graded(rng, n, levels):
    shared = rng.normal(size=(n, 1)) + rng.normal(size=(n, 4))
    return levels[shared.argsort(0).argsort(0) * len(levels) // n]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("dtype", "levels"),
    [
        (np.int8, [-128, -100, -99, 0, 127]),
        (np.uint8, [0, 154, 155, 156, 255]),
        (np.int64, [-(2**60), 1, 999, 2**60, 2**60 + 1]),
        (np.int32, range(25, 160)),
        (np.float32, [-9999, 1, 2, np.nan]),
        (np.float64, [1, 2, 1e6]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*distinct numbers")
def test_any_levels_in_any_layout(rng, in_place, form, dtype, levels):
    values = graded(rng, 2500, np.array(levels, dtype))
    fit = gcano.mca(FORMS[form](values))
    assert all((one.blocks[0].codes is None) == in_place for one in fit._source.sets)
    assert_same_fit(fit, gcano.mca(as_labels(values)))


def test_a_level_or_a_gap_in_the_last_row_alone(rng, in_place):
    values = answers(rng, 300_000, 4).astype(float)
    values[-1, :3] = 77, 1234, np.nan
    assert_same_fit(gcano.mca(values), gcano.mca(as_labels(values)))


@pytest.mark.parametrize("missing", ["passive", "category"])
def test_inference_and_pickles(rng, in_place, missing):
    values, weights = graded(rng, 300, np.array([1, 2, 3, 500, np.nan])), rng.integers(3, size=300)
    fit, expected = (gcano.mca(one, missing=missing, sample_weight=weights) for one in (values, as_labels(values)))
    fit = pickle.loads(pickle.dumps(fit))
    for read in (
        lambda fit: fit.permutation_test(20, seed=0).null,
        lambda fit: fit.bootstrap(5, seed=0).weights.replicates,
        lambda fit: fit.cross_validate([0, 9], seed=0).losses,
        lambda fit: fit.transform(values[:7]),
    ):
        assert_array_equal(read(fit), read(expected))


@pytest.mark.parametrize("new", [0, 1, 77, 5000])
def test_changed_answers_give_the_fits_own_result_or_an_error(rng, in_place, new):
    values = graded(rng, 150_000, np.array([1, 2, 3]))
    fit, expected = gcano.mca(values), gcano.mca(values.copy())
    values[np.argmax(values[:, 0] == 3), 0] = new
    if in_place:
        with pytest.raises(ValueError, match="changed"):
            fit.scores  # noqa: B018
    else:
        assert_array_equal(fit.scores, expected.scores)


@pytest.mark.parametrize(("cell", "message"), [(1.5, "column '2' has fractions"), (np.inf, "infinite value in row 9")])
def test_what_is_no_level_is_named(rng, in_place, cell, message):
    values = graded(rng, 50, np.array([1.0, 2.0]))
    values[9, 2] = cell
    with pytest.raises(ValueError, match=message):
        gcano.mca(values)
    values[9, 2] = np.nan
    with pytest.raises(ValueError, match=r"missing value .* row 9"):
        gcano.mca(values, missing="raise")


@settings(max_examples=50)
@given(st.lists(st.integers(-300, 300) | st.integers(-(2**62), 2**62), min_size=1, max_size=40))
def test_codes_are_those_of_numpy(cells):
    [(codes, levels)] = gcano._core.factorize(np.array(cells)[:, None], True, None)
    expected_levels, expected_codes = np.unique(cells, return_inverse=True)
    assert (levels, codes.tolist()) == (expected_levels.tolist(), expected_codes.tolist())
