"""A set that a row lacks is not data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gcano
from drawn import caption, points

N = 120


@pytest.fixture
def full(rng):
    classes = np.arange(N) % 3
    factors = np.eye(3)[classes, :2] * 4 + rng.normal(size=(N, 2))
    sets = {name: pd.DataFrame(factors @ rng.normal(size=(2, 6)) + rng.normal(size=(N, 6))) for name in "abc"}
    return {**sets, "label": pd.Series(np.array(list("xyz"))[classes])}


@pytest.fixture
def holed(full):
    """The first 50 rows lack b, and the first 20 of those c too."""
    return {**full, "b": full["b"].iloc[50:].reindex(range(N)), "c": full["c"].iloc[20:].reindex(range(N))}


def tables(sets):
    return {name: sets[name] for name in "abc"}


def test_correlations_and_loadings_are_over_the_rows_that_have_the_sets(holed):
    fit = gcano.gcca(tables(holed), ridge=1, missing="passive")
    assert_array_equal(fit.present, np.arange(N)[:, None] >= [0, 50, 20])
    for j, k, start in [(0, 1, 50), (0, 2, 20), (1, 2, 50)]:
        expected = np.corrcoef(fit.set_scores[[j, k], start:, 0])[0, 1]
        assert_allclose(fit.set_correlations[0, j, k], expected)
    expected = np.corrcoef(holed["b"].iloc[50:].T, fit.scores[50:, 0])[-1, :-1]
    assert_allclose(fit.loadings[fit.slices["b"], 0], expected, atol=1e-9)
    boot = fit.bootstrap(2, seed=0)
    again = gcano.gcca(tables(holed), ridge=1, missing="passive", sample_weight=boot.counts(0))
    assert_allclose(np.sort(np.abs(boot.loadings.replicates[0])), np.sort(np.abs(again.loadings)), atol=1e-8)


def test_held_out_correlations_do_not_fall_with_absence(full, holed):
    whole, part = (
        gcano.gcca(tables(sets), ridge=1, missing="passive").cross_validate([1], seed=0).held_out_correlations[0]
        for sets in (full, holed)
    )
    assert_allclose(part, whole, atol=0.06)


def test_each_row_is_predicted_from_the_sets_that_it_has(holed):
    fit = gcano.gcca(holed, ridge=1, missing="passive", design="label")
    new = tables(holed)
    chances, values = fit.classify("label", new, probabilities=True), fit.predict_set("c", {k: new[k] for k in "ab"})
    alone = {"a": new["a"].iloc[:20]}
    assert_allclose(chances[:20], fit.classify("label", alone, probabilities=True))
    assert_allclose(values[:20], fit.predict_set("c", alone))
    assert (fit.classify("label", new)[:20] == holed["label"][:20]).mean() >= 0.8
    nothing = {"a": new["a"].iloc[:1] * np.nan}
    assert_allclose(fit.classify("label", nothing, probabilities=True), [[1 / 3] * 3])
    assert_allclose(np.ravel(fit.predict_set("c", nothing)), new["c"].mean())


def test_completed_scores_are_a_regression_on_the_complete_rows(holed):
    fit = gcano.mfa(tables(holed), missing="passive")
    assert_allclose(fit.completed_scores[50:], fit.scores[50:])
    for rows, sets in [(slice(0, 20), [0]), (slice(20, 50), [0, 2])]:
        given = np.column_stack([np.ones(N), *fit.set_scores[sets]])
        expected = given[rows] @ np.linalg.lstsq(given[50:], fit.scores[50:], rcond=None)[0]
        assert_allclose(fit.completed_scores[rows], expected, atol=1e-8)


def test_too_few_complete_rows_are_refused(full):
    sets = {**tables(full), "b": full["b"].iloc[59:], "c": full["c"].iloc[:61]}
    sets = {name: one.rename_axis("row") for name, one in sets.items()}
    with pytest.raises(ValueError, match="complete"):
        _ = gcano.mfa(sets, join="outer").completed_scores


def test_impute_keeps_what_was_seen_and_predicts_the_rest(full, holed):
    holed["a"].iloc[70, 2] = np.nan
    fit = gcano.gcca(tables(holed), ridge=1, missing="passive")
    filled = fit.impute()
    assert not any(one.isna().any().any() for one in filled.values())
    assert_array_equal(filled["b"].iloc[50:], full["b"].iloc[50:])
    assert_allclose(filled["b"].iloc[:50], fit.predict_set("b", {name: holed[name].iloc[:50] for name in "ac"}))
    errors = (filled["b"] - full["b"]).iloc[:50].pow(2).mean().sum()
    assert errors < 0.4 * full["b"].var().sum()


def test_maps_mark_such_rows_or_leave_them_out(holed):
    fit = gcano.gcca(tables(holed), ridge=1, missing="passive")
    rows, pair = fit.plot("rows"), fit.plot("set_scores", sets=("a", "b"))
    assert_allclose(points(rows), fit.completed_scores * np.sqrt(fit.eigenvalues))
    assert "Hollow: 50 rows lack a set" in caption(rows)
    assert len(points(pair)) == N - 50
