"""Sparse weights: against PMA, and against their definition in NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import gcano
from fits.test_peers import load
from fits.test_pls_mfa_and_designs import coupled
from literal import prepare, related, residuals, same_columns, shuffles
from literal_flips import flipped, residual_sets, seeded_signs


def shrunk(gradient, sparsity=None, keep=None):
    def at(threshold):
        weights = np.sign(gradient) * np.maximum(np.abs(gradient) - threshold, 0)
        return weights / np.linalg.norm(weights)

    if keep is not None:
        return at(np.sort(np.abs(gradient))[::-1][keep] if keep < len(gradient) else 0)
    bound = max(1, sparsity * np.sqrt(len(gradient)))
    if np.abs(at(0)).sum() <= bound:
        return at(0)
    return at(brentq(lambda x: np.abs(at(x)).sum() - bound, 0, np.abs(gradient).max() * (1 - 1e-9), xtol=1e-14))


def component(sets, links=None, **rule):
    """The weights of each set, and twice the criterion over K."""
    links = 1 - np.eye(len(sets)) if links is None else links
    weights = np.split(coupled(sets, links)[1][:, 0], np.cumsum([x.shape[1] for x in sets])[:-1])
    for _ in range(150):
        for k, x in sorted(enumerate(sets), key=lambda own: -np.linalg.norm(own[1].T @ own[1])):
            weights[k] = shrunk(x.T @ sum(c * y @ w for c, y, w in zip(links[k], sets, weights, strict=True)), **rule)
    scores = np.column_stack([x @ w for x, w in zip(sets, weights, strict=True)])
    return weights, (scores.T @ scores * links).sum() / len(sets)


def planted(rng, n=100, widths=(200, 300), count=20):
    factor = rng.normal(size=(n, 1))
    return [factor * (np.arange(width) < count) + rng.normal(size=(n, width)) for width in widths]


@pytest.mark.parametrize("case", ["0.3 0.3", "0.7 0.2"])
def test_the_first_component_is_pmas(case):
    data, theirs = load("pma_cca")
    fit = gcano.sparse_gcca(data, sparsity=[*map(float, case.split())], n_components=1)
    same_columns(fit.weights, theirs[case]["u"] + theirs[case]["v"], 1e-5)


@pytest.mark.parametrize("rule", [{"sparsity": 0.6}, {"keep": 4}])
@pytest.mark.parametrize(("n", "design"), [(20, None), (200, np.array([[0, 1, 0.5], [1, 0, 0], [0.5, 0, 0]]))])
def test_components_follow_their_definition(rng, rule, n, design):
    sets = related(rng, n, [9, 25, 6], 3)
    fit, left = gcano.sparse_gcca(sets, design=design, n_components=3, **rule), [prepare(x) for x in sets]
    for a in range(3):
        weights, association = component(left, design, **rule)
        same_columns(fit.weights[:, [a]], np.concatenate(weights), 1e-7)
        assert_allclose(fit.eigenvalues[a], association / n)
        scores = [x @ w for x, w in zip(left, weights, strict=True)]
        same_columns(fit.set_scores[:, :, a].T, np.transpose(scores), 1e-6)
        left = [residuals(x, own) for x, own in zip(left, scores, strict=True)]
    assert_allclose(fit.transform(sets), fit.scores, atol=1e-9)


def test_dense_sets_give_pls(rng):
    sets = related(rng, 30, [6, 8], 2)
    for rule in ({"keep": 99}, {"sparsity": 1}, {"keep": [None, None]}):
        assert_allclose(gcano.sparse_gcca(sets, n_components=1, **rule).weights, gcano.pls(sets).weights[:, :1])


@pytest.mark.parametrize("rule", [{"sparsity": 0.5}, {"keep": 3}])
def test_null_values_are_fits_from_their_own_start(rng, rule):
    sets, orders = related(rng, 24, [9, 30]), shuffles(rng, 5, 1, 24)
    fit, (x, y) = gcano.sparse_gcca(sets, n_components=1, **rule), map(prepare, sets)
    expected = [component([x, y[order]], **rule)[1] / 24 for (order,) in orders]
    assert_allclose(fit.permutation_test(permutations=orders).null[:, 0], expected, rtol=2e-5)
    rows, units = residual_sets([x, y])
    expected = [component(flipped(rows, seeded_signs(7, b, 1, units)), **rule)[1] / 24 for b in range(4)]
    assert_allclose(fit.permutation_test(4, scheme="flip", seed=7).null[:, 0], expected, rtol=2e-5)


@pytest.mark.parametrize("rule", [{"keep": 1}, {"keep": 2}, {"sparsity": 0.01}, {"sparsity": 0.5}])
def test_equal_columns_at_the_threshold_keep_a_weight(rng, rule):
    x, y = related(rng, 30, [2, 5])
    fit = gcano.sparse_gcca([x[:, [0, 0, 0, 0, 1, 1, 1, 1]], y], **rule)
    assert_allclose(np.linalg.norm(fit.weights[:8], axis=0), 1)
    assert np.isfinite(fit.permutation_test(20).null).all()


@pytest.mark.filterwarnings("ignore:the sparse weights of component 2")
def test_the_default_finds_planted_columns_and_few_others():
    found = np.array([gcano.sparse_gcca(planted(np.random.default_rng(seed))).weights[:, 0] != 0 for seed in range(6)])
    is_planted = np.r_[np.arange(200), np.arange(300)] < 20
    assert found[:, is_planted].mean() > 0.9
    assert found[:, ~is_planted].sum(1).mean() < 10


def test_a_tuned_fit_says_what_it_chose(rng):
    x, y = planted(rng, 60, (30, 40), 5)
    kind = np.where(x[:, :5].sum(1) > 0, "high", "low")
    fit = gcano.sparse_gcca({"x": pd.DataFrame(x).add_prefix("g"), "y": y, "kind": kind}, n_components=1)
    assert fit.keep == {"x": fit.cv.best_ridge, "y": fit.cv.best_ridge, "kind": None}
    assert fit.sparsity is None
    assert set(fit.selected["x"][0][:5]) == {"g0", "g1", "g2", "g3", "g4"}
    losses, errors = fit.cv.losses[:, -1], fit.cv.standard_errors
    assert fit.cv.best_ridge == fit.cv.ridges[losses <= losses.min() + errors].min()
    assert f"among {len(losses)} values of keep" in str(fit.permutation_test(19, against="kind"))
    assert fit.cross_validate([3, 7], seed=0).best_fit.keep["kind"] is None


def test_selection_frequency(rng):
    fit = gcano.sparse_gcca(planted(rng, 80, (30, 40), 4), keep=6, n_components=1)
    boot = fit.bootstrap(40, seed=0)
    assert_array_equal(boot.selection_frequency, (boot.weights.replicates != 0).mean(0))
    assert boot.selection_frequency[:4].min() > 0.9
    assert_allclose(boot.weights.mean, boot.weights.replicates.mean(0), atol=1e-12)
    assert list(boot.frame().columns) == ["weight", "loading", "selection_frequency"]
    assert len(boot.frame()) == len(fit.frame("selected")) == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": 2, "sparsity": 0.5}, "not both"),
        ({"sparsity": 0}, "above 0 and be at most 1"),
        ({"sparsity": [0.5, 1.5]}, "above 0 and be at most 1"),
        ({"keep": 0}, "at least 1"),
        ({"keep": [1, 2, 3]}, "one for each of the 2 sets"),
        ({"keep": "auto"}, 'numbers, or "cv"'),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        gcano.sparse_gcca(related(rng, 20, [3, 3]), **options)
