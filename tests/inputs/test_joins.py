"""Rows are paired by their labels, and a join says which it used."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import gcano

IDS = [f"s{i:02}" for i in range(40)]


def frame(rng, width, labels=IDS):
    return pd.DataFrame(rng.normal(size=(len(labels), width)), pd.Index(labels, name="sample")).add_prefix("v")


def results(inputs, join):
    x, y, z, weights, families, at = inputs
    distances = gcano.Distances(pd.DataFrame(cdist(at, at, "cityblock"), at.index, at.index))
    fit = gcano.gcca([x, y], covariates=z, survey_weight=weights, join=join, study=gcano.Study(families))
    of_distances = gcano.rda(x, distances, covariates=z, join=join)
    return [
        fit.weights,
        fit.scores,
        fit.permutation_test(5, seed=0).null,
        fit.cross_validate([1], folds=families).losses,
        fit.supplementary(at).coordinates,
        of_distances.test_terms(5, seed=0, strata=families % 2).r2,
        gcano.screen(x, [y, at], n_resamples=5, seed=0, join=join).statistics,
        gcano.partition_variance({"x": x, "z": z}, y, join=join).adjusted_r2,
    ]


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sets(st.integers(1, 5), min_size=1), st.sampled_from(["inner", None]))
def test_reordering_any_input_but_the_first_changes_nothing(seed, moved, join):
    rng = np.random.default_rng(seed)
    inputs = [
        *(frame(rng, p) for p in (3, 2, 1)),
        1 + frame(rng, 1)["v0"] ** 2,
        pd.Series(np.arange(40) // 2, IDS),
        frame(rng, 2),
    ]
    if join:
        inputs[1] = inputs[1].iloc[rng.random(40) < 0.9]
    shuffled = [one.iloc[rng.permutation(len(one))] if k in moved else one for k, one in enumerate(inputs)]
    expected = results(inputs, join)
    try:
        found = results(shuffled, join)
    except ValueError as error:
        assert join is None and "order" in str(error)
        return
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, atol=1e-9)


def test_joins_equal_those_of_pandas(rng):
    x, y = frame(rng, 3, IDS[:30][::-1]), frame(rng, 2, IDS[5:])
    inner, both = gcano.cca(x, y, join="inner"), x.index.intersection(y.index, sort=False)
    assert_allclose(inner.weights, gcano.cca(x.loc[both], y.loc[both]).weights)
    assert inner.frame("scores").index.tolist() == both.tolist()
    assert "Inner join: the 25 rows in every set are used. Rows of each: x 30, y 35." in repr(inner)
    outer, every = gcano.cca(x, y, join="outer"), [*x.index, *IDS[30:]]
    assert_allclose(outer.weights, gcano.cca(x.reindex(every), y.reindex(every), missing="passive").weights)
    assert outer.frame("scores").index.tolist() == every
    assert outer.present.sum(axis=0).tolist() == [30, 35]


def test_a_column_holds_the_labels_of_frames_without_an_index(rng):
    x, y = frame(rng, 3), frame(rng, 2, IDS[::-1][:33])
    plain = [pl.DataFrame(one.reset_index().to_dict("list")) for one in (x, y)]
    assert_allclose(gcano.cca(*plain, join="inner", index="sample").weights, gcano.cca(x, y, join="inner").weights)
    with pytest.raises(ValueError, match="'Sample'"):
        gcano.cca(*plain, join="inner", index="Sample")


@pytest.mark.parametrize("spelling", [str, float, "{:05}".format])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_files_as_they_are_saved_join_as_clean_ones(rng, spelling, separator):
    x, y = frame(rng, 3, range(101, 141)), frame(rng, 2, range(140, 105, -1))
    saved = y.rename(index=spelling).to_csv(sep=separator) + "\n"
    read = pd.read_csv(io.StringIO(saved), sep=separator, index_col=0)
    assert_allclose(gcano.cca(x, read, join="inner").weights, gcano.cca(x, y, join="inner").weights)


def test_a_number_and_its_text_are_one_label(rng):
    x, y = frame(rng, 3, range(101, 141)), frame(rng, 2, range(140, 100, -1))
    assert_allclose(gcano.cca(x, y.rename(index=str), join="inner").weights, gcano.cca(x, y.loc[x.index]).weights)


@pytest.mark.parametrize(
    ("labels", "join", "words"),
    [
        ([*IDS[:-1], "s00"], "inner", "'s00'"),
        ([f"t{i}" for i in range(40)], "inner", "shares no rows"),
        ([f"t{i}" for i in range(40)], "outer", "share"),
        ([name.upper() for name in IDS], "inner", "letter case"),
        ([f"{name} " for name in IDS], "inner", "spaces"),
        (IDS[5:], None, "35.*join="),
        (IDS, "left", "join must be"),
    ],
)
def test_labels_that_cannot_be_joined_are_refused_with_the_cause(rng, labels, join, words):
    with pytest.raises(ValueError, match=words):
        gcano.cca(frame(rng, 3), frame(rng, 2, labels), join=join)


def test_a_join_needs_labels_and_prediction_takes_no_outer_one(rng):
    with pytest.raises(ValueError, match="labels"):
        gcano.cca(frame(rng, 3), rng.normal(size=(40, 2)), join="inner")
    with pytest.raises(ValueError, match="outer"):
        gcano.rda(frame(rng, 3), frame(rng, 2), join="outer")


def test_distances_are_indexed_by_label_position_or_mask(rng):
    at = frame(rng, 2)
    square = pd.DataFrame(cdist(at, at), IDS, IDS)
    whole, x = gcano.Distances(square), frame(rng, 2).iloc[::2]
    expected = gcano.rda(x, gcano.Distances(square.iloc[::2, ::2])).eigenvalues
    for rows in (IDS[::2], np.arange(0, 40, 2), np.arange(40) % 2 == 0):
        assert_allclose(gcano.rda(x, whole[rows]).eigenvalues, expected)


@pytest.mark.parametrize("join", ["inner", "outer"])
def test_a_file_with_only_its_header_is_named(rng, join):
    full = pd.DataFrame(rng.normal(size=(9, 2)), index=list("abcdefghi"))
    with pytest.raises(ValueError, match="set 'second' has no rows"):
        gcano.gcca({"first": full, "second": full[:0]}, join=join)
