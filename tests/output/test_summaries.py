"""A summary says what is true, and what a reader could otherwise mistake."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gcano
from literal import related

MORE = "fit with a larger n_components"


def test_the_eigenvalue_of_uncorrelated_sets_is_not_called_the_mean(rng):
    wide = gcano.gcca(related(rng, 10, [8, 8, 8]), ridge=1, n_components="all")
    assert wide.eigenvalues.mean() > 1 / 3 + 0.01
    assert "mean eigenvalue" not in str(wide)
    assert "Uncorrelated sets have eigenvalues of 1/3" in str(wide)
    columns = np.linalg.qr(np.column_stack([np.ones(20), rng.normal(size=(20, 6))]))[0][:, 1:]
    assert_allclose(gcano.gcca(np.hsplit(columns, 3), ridge=1, n_components="all").eigenvalues, 1 / 3)


def test_rda_says_what_its_predictions_and_coefficients_use(rng):
    x, y = related(rng, 60, [4, 4], factors=3)
    some, every = gcano.rda(x, y, n_components=1), gcano.rda(x, y, n_components="all")
    reached = 1 - ((y - some.predict(x)) ** 2).sum() / ((y - y.mean(axis=0)) ** 2).sum()
    assert f"only the fitted components, which explain {reached:.4f}" in str(some)
    assert "only the fitted" not in str(every)
    assert "per standard deviation" in str(every)
    slopes = np.linalg.lstsq(x - x.mean(axis=0), y, rcond=None)[0]
    assert_allclose(every.coefficients, slopes * x.std(axis=0)[:, None])


def test_a_partial_adjusted_r2_can_exceed_the_raw_one(rng):
    x, covariates = rng.normal(size=(30, 1)), rng.normal(size=(30, 10))
    fit = gcano.rda(x, 3 * x + rng.normal(size=(30, 2)), covariates=covariates)
    assert fit.adjusted_r2 > fit.r2


@pytest.mark.parametrize("estimator", [gcano.cca, gcano.rda, lambda *sets, **options: gcano.gcca(sets, **options)])
def test_a_test_hints_at_components_that_were_not_fitted(rng, estimator):
    x = rng.normal(size=(80, 3))
    y = x + 0.3 * rng.normal(size=(80, 3))
    assert MORE in str(estimator(x, y).permutation_test(99, seed=0))
    assert MORE not in str(estimator(x, y, n_components="all").permutation_test(99, seed=0))
    assert MORE not in str(estimator(x, rng.normal(size=(80, 3))).permutation_test(99, seed=0))


def test_the_held_out_correlation_is_called_noisy(rng):
    fit = gcano.cca(*related(rng, 40, [5, 5]), ridge="cv")
    assert "noisy" in str(fit)
    assert "noisy" in str(fit.cv)


def test_every_biased_eigenvalue_is_named(rng):
    boot = gcano.cca(*related(rng, 40, [60, 50], strength=0.2), n_components=3, ridge=40).bootstrap(99, seed=0)
    assert (abs(boot.eigenvalues.bias) > boot.eigenvalues.std_error).all()
    with pytest.warns(gcano.DataWarning, match="each of the eigenvalues 1, 2, 3 cannot be trusted"):
        boot.eigenvalues.interval()


def test_a_saturated_fit_says_so_in_its_summary_and_its_intervals(rng):
    sets = related(rng, 12, [20, 20])
    with pytest.warns(gcano.DataWarning, match="perfect first component"):
        fit = gcano.cca(*sets)
    assert "Warning: without a ridge" in str(fit)
    assert "Warning: without a ridge" in str(fit.without_data())
    assert "Warning" not in str(gcano.cca(*sets, ridge=1))
    boot = fit.bootstrap(20, seed=0)
    assert "perfect fit in every replicate" in str(boot)
    for estimate in (boot.eigenvalues, boot.weights):
        with pytest.warns(gcano.DataWarning, match="perfect fit in every replicate"):
            estimate.interval()


def test_a_cross_validation_shows_its_folds_and_seed(rng):
    fit = gcano.cca(*related(rng, 30, [3, 3]))
    assert "5 folds, seed 7" in str(fit.cross_validate([0, 1], folds=5, seed=7))
    assert "30 folds" in str(fit.cross_validate([0, 1], folds="loo"))
    assert "6 folds" in str(fit.cross_validate([0, 1], clusters=np.arange(30) // 5))


def test_a_cross_validation_says_when_its_curve_is_flat(rng):
    fit = gcano.rda(*related(rng, 200, [3, 3]))
    assert "The curve is flat: 2 of 2" in str(fit.cross_validate([0, 0.01], seed=0))
    assert "flat around it: 3 of 4" in str(fit.cross_validate([0, 0.01, 0.02, 1e5], seed=0))
    assert "flat" not in str(fit.cross_validate([0, 1e3, 1e5], seed=0))
    assert "flat" not in str(fit.cross_validate([1], seed=0))
