"""The ways that only large studies take, against literal formulas or fits from the start."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import gcano


def residuals(x, values, weights=1):
    roots = np.sqrt(weights * np.ones(len(x)))[:, None]
    return roots * (values - x @ np.linalg.lstsq(roots * x, roots * values)[0])


def eigenvalue(x, y):
    """The first of ``gcca`` for two sets."""
    return (1 + np.linalg.norm(np.linalg.qr(x)[0].T @ np.linalg.qr(y)[0], 2)) / 2


@pytest.mark.parametrize("is_survey", [False, True])
def test_many_strata_are_flipped_whole_once_they_are_centred(rng, is_survey):
    strata = np.arange(480) // 4
    x, y = rng.normal(size=(2, 120, 3))[:, strata] + rng.normal(size=(2, 480, 3))
    weights = np.exp(0.4 * rng.normal(size=480)) if is_survey else None
    fit = gcano.gcca([x, y], n_components=1, survey_weight=weights)
    test = fit.permutation_test(1999, seed=0, strata=strata, scheme="flip")
    x, y = (residuals(np.eye(120)[strata], one, 1 if weights is None else weights) for one in (x, y))
    assert_allclose(test.statistics[0], eigenvalue(x, y), rtol=1e-9)
    null = [eigenvalue(x, signs[strata, None] * y) for signs in rng.choice([-1, 1], (1999, 120))]
    assert stats.ks_2samp(test.null[:, 0], null).pvalue > 0.01


def test_what_is_constant_in_many_strata_changes_no_test(rng):
    strata, (x, y), age = np.arange(450) // 3, rng.normal(size=(2, 450, 4)), rng.normal(size=(450, 1))
    shifts = 30 * rng.normal(size=(150, 4))[strata]
    plain, shifted = (
        gcano.gcca([x + one, y - one], n_components=1, covariates=age).permutation_test(49, seed=0, strata=strata)
        for one in (0, shifts)
    )
    assert_allclose(shifted.null, plain.null, rtol=1e-9)
    regressors = np.c_[np.eye(150)[strata], age]
    assert_allclose(plain.statistics[0], eigenvalue(residuals(regressors, x), residuals(regressors, y)), rtol=1e-9)


@pytest.mark.parametrize("by", ["margin", "sequence"])
def test_a_factor_of_many_levels_has_the_ratios_of_its_indicators(rng, by):
    place, depth = rng.permutation(600) % 150, rng.normal(size=600)
    y = 0.25 * rng.normal(size=(150, 4))[place] + 0.05 * depth[:, None] + rng.normal(size=(600, 4))
    test = gcano.rda({"depth": depth, "place": pd.Categorical(place)}, y).test_terms(1999, seed=0, by=by)

    def left(*columns):
        return (residuals(np.column_stack([np.ones(600), *columns]), y) ** 2).sum()

    places = np.eye(150)[place]
    whole = left(depth, places)
    gains = [left(places) - whole if by == "margin" else left() - left(depth), (left(depth) - whole) / 149]
    ratios = np.array(gains) / (whole / 449)
    assert_allclose(test.statistics, ratios)
    # With normal responses of one variance, the pooled ratio has an exact distribution.
    assert_allclose(test.pvalues, stats.f.sf(ratios, [4, 4 * 149], 4 * 449), atol=0.03)


@pytest.mark.parametrize("rows", [60, 900])
def test_excluded_levels_have_the_null_of_fits_of_the_moved_items(rng, rows):
    codes = rng.integers(4, size=(rows, 5))
    options = {"n_components": 1, "exclude": {0: 3, 2: 1, 3: 0}}
    orders = np.tile(np.arange(rows), (4, 5, 1))
    for replicate, item in np.ndindex(4, 4):
        moving = np.flatnonzero(codes[:, item + 1] != options["exclude"].get(item + 1))
        orders[replicate, item + 1, moving] = rng.permutation(moving)
    test = gcano.mca(codes, **options).permutation_test(permutations=orders[:, 1:])
    refits = [gcano.mca(np.take_along_axis(codes, order.T, 0), **options).eigenvalues for order in orders]
    assert_allclose(test.null, refits, rtol=1e-9)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("scale", [True, False])
def test_the_bootstrap_of_a_wide_pls_equals_fits_of_its_draws(rng, order, scale):
    factors = rng.normal(size=(40, 2)) * [2, 1]
    sets = [factors @ rng.normal(size=(2, width)) + rng.normal(size=(40, width)) for width in (300, 5)][::order]
    boot = gcano.pls(sets, scale=scale).bootstrap(11, seed=0)
    for b in range(11):
        refit = gcano.pls(sets, scale=scale, sample_weight=boot.counts(b))
        matched = np.argsort(-boot.eigenvalues.replicates[b])
        for name in ("eigenvalues", "weights", "loadings"):
            found = getattr(boot, name).replicates[b][..., matched]
            assert_allclose(np.abs(found), np.abs(getattr(refit, name)), atol=1e-8)


@pytest.mark.parametrize("covariates", [False, True])
def test_a_sparse_constrained_table_is_fitted_as_the_dense_one(rng, covariates):
    table = rng.poisson(0.2, (70, 300)) + np.eye(70, 300, dtype=int) + (np.arange(70) == 0)[:, None]
    options = {"constraints": rng.normal(size=(70, 3)), "covariates": rng.normal(size=70) if covariates else None}
    found, expected = (gcano.ca(one, **options) for one in (sparse.csr_array(table), table))
    for name in ("eigenvalues", "total_inertia", "r2", "row_coordinates", "column_coordinates", "site_coordinates"):
        assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-9)


def test_skewed_noise_is_no_effect_of_a_large_level(rng):
    def pvalue():
        place = np.r_[np.arange(120), np.zeros(240, dtype=int)]
        fit = gcano.rda({"place": pd.Categorical(place)}, rng.lognormal(size=(360, 8)))
        return fit.test_terms(19, seed=0, study=gcano.Study()).pvalues[0]

    assert np.mean([pvalue() <= 0.05 for _ in range(200)]) < 0.1
