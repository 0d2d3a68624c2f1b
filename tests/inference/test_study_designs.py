"""Survey weights, clusters and the rows of a table, in fits and in every kind of resampling."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gcano
import literal
from gcano.sklearn import CCA
from literal import answers, prepare, related, same_columns


def test_survey_weights_fit_like_weights_of_mean_one(rng):
    (x, y), items, weights = related(rng, 40, [3, 4]), answers(rng, 40, 3), 500 * rng.random(40)
    weights[7] = 0
    for estimate in (
        lambda **given: gcano.gcca([x, y], ridge=3, **given),
        lambda **given: gcano.cca(x, y, ridge=3, **given),
        lambda **given: gcano.rda(x, y, ridge=3, **given),
        lambda **given: gcano.mca(items, ridge=3, **given),
        lambda **given: gcano.nsca(items[:, 0], items[:, 1], ridge=3, **given),
        lambda **given: CCA(ridge=3).fit(x, y, **given).fit_,
    ):
        fit, expected = estimate(survey_weight=weights), estimate(sample_weight=weights / weights.mean())
        assert fit.n_cases == pytest.approx(40)
        assert_allclose(fit.weights, expected.weights)
        assert_allclose(fit.row_contributions, expected.row_contributions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"survey_weight": [-1.0] + [1] * 9}, "survey_weight must be finite and not negative"),
        ({"survey_weight": [1, np.nan] + [1] * 8}, "survey_weight has a missing value .* row 1"),
        ({"survey_weight": [1, 2]}, "survey_weight must have one value for each of the 10 rows"),
        ({"survey_weight": [0] * 10}, "none with a positive weight"),
        ({"survey_weight": [1] * 10, "sample_weight": [1] * 10}, "cannot be combined with sample_weight"),
        ({"survey_weight": pd.Series([1] * 10, range(9, -1, -1))}, "survey_weight has the same index labels"),
    ],
)
def test_bad_survey_weights(rng, options, message):
    x, y = map(pd.DataFrame, related(rng, 10, [2, 2]))
    for call in (gcano.cca, gcano.rda, lambda x, y, **given: gcano.screen(x, [y], n_resamples=9, **given)):
        with pytest.raises(ValueError, match=message):
            call(x, y, **options)


def test_fractional_counts_point_to_survey_weights(rng):
    fit = gcano.gcca(related(rng, 30, [2, 2]), sample_weight=rng.random(30))
    for call in (fit.permutation_test, fit.bootstrap, fit.cross_validate):
        with pytest.raises(ValueError, match="survey_weight"):
            call()


# The first is rotated, and the second has rows enough for plain residuals.
@pytest.mark.parametrize("n", [60, 900])
@pytest.mark.parametrize("clustered", [False, True])
def test_a_weighted_test_is_of_the_weighted_fit(rng, n, clustered):
    (x, y, z), weights = related(rng, n, [3, 4, 1]), np.exp(0.5 * rng.normal(size=n))
    y[::7, 0], clusters = np.nan, np.arange(n) // 2 if clustered else None
    options = {"ridge": 2, "covariates": z, "missing": "passive"}
    fit = gcano.cca(x, y, survey_weight=weights, **options)
    test = fit.permutation_test(99, seed=0, clusters=clusters)
    assert_allclose(test.statistics, fit.eigenvalues)
    rescaled = gcano.cca(x, y, survey_weight=1e9 * weights, **options).permutation_test(99, seed=0, clusters=clusters)
    assert_allclose(rescaled.null, test.null)


def test_the_bootstrap_draws_rows_with_their_survey_weights(rng):
    (x, y), weights = related(rng, 50, [3, 4], strength=2), np.exp(rng.normal(size=50))
    for estimator, clusters in [(gcano.cca, None), (gcano.cca, np.arange(50) // 4), (gcano.rda, None)]:
        boot = estimator(x, y, n_components=1, ridge=5, survey_weight=weights).bootstrap(4, seed=0, clusters=clusters)
        for b in range(4):
            rows = np.repeat(np.arange(50), boot.counts(b).astype(int))
            refit = estimator(x[rows], y[rows], n_components=1, ridge=5, survey_weight=weights[rows])
            assert clusters is not None or len(rows) == 50
            assert_allclose(boot.eigenvalues.replicates[b], refit.eigenvalues)
            same_columns(boot.weights.replicates[b], refit.weights)


def test_cross_validation_holds_out_rows_with_their_survey_weights(rng):
    (x, y), weights = related(rng, 30, [3, 4]), np.exp(rng.normal(size=30))
    found = gcano.rda(x, y, survey_weight=weights).cross_validate([0, 5], folds="loo")
    expected = gcano.rda(x, y, sample_weight=weights / weights.mean()).cross_validate([0, 5], folds=np.arange(30))
    assert_allclose(found.losses, expected.losses)
    equal, plain = (gcano.cca(x, y, survey_weight=w).cross_validate(seed=1) for w in (np.full(30, 0.3), None))
    assert_allclose(equal.losses, plain.losses)


def test_a_cluster_stays_in_one_fold(rng):
    """Twins agree perfectly, so a fit that has seen one of them predicts the other."""
    clusters = np.arange(60) // 2
    fit = gcano.gcca([x[clusters] for x in related(rng, 30, [20, 20], 0)], n_components=1, ridge=0.1)
    assert fit.cross_validate([0.1], seed=0).held_out_correlations[0, 0, 1] > 0.7
    assert fit.cross_validate([0.1], seed=0, clusters=clusters).held_out_correlations[0, 0, 1] < 0.4
    by_label = fit.cross_validate([0.1], folds=clusters).losses
    for folds in ("loo", 31):
        assert_array_equal(fit.cross_validate([0.1], folds=folds, clusters=clusters).losses, by_label)
    for options, message in [
        ({"folds": np.arange(60) % 2, "clusters": clusters}, "in one fold"),
        ({"clusters": [0] * 60}, "at least two"),
        ({"clusters": [0, 1]}, "each of the 60 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.cross_validate(**options)


# Sums of products, rows, and so many sets that a second pass finds them.
@pytest.mark.parametrize(("n", "widths"), [(60, [3, 4, 5]), (30, [90, 80]), (60, [1] * 34)])
def test_held_out_correlations_are_literal(rng, n, widths):
    sets, folds = related(rng, n, widths, 2), np.arange(n) % 4
    cv, pooled = gcano.gcca(sets, ridge=1).cross_validate([3, 300], folds=folds), []
    for held in (folds == fold for fold in range(4)):
        prepared = [prepare(x, rows=~held) for x in sets]
        fit = literal.gcca([x[~held] for x in prepared], cv.best_ridge, 2)
        unit = np.sqrt((fit.set_scores**2).mean((0, 1)))
        pooled.append([x[held] @ part / unit for x, part in zip(prepared, fit.parts, strict=True)])
    scores = np.concatenate(pooled, axis=1)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True)
    assert_allclose(cv.held_out_correlations, np.einsum("jia,kia->ajk", scores, scores), atol=1e-9)
    assert cv.frame("held_out_correlations").shape == (2 * len(widths), len(widths))


def test_held_out_correlations_deflate_a_wide_fit(rng):
    fit = gcano.cca(*related(rng, 60, [200, 150], 0), n_components=1, ridge="cv")
    held_out = fit.cv.held_out_correlations[0, 0, 1]
    assert abs(held_out) < 0.4 < 0.9 < fit.set_correlations[0, 0, 1]
    assert f"{held_out:.3f}" in str(fit.cv)
    assert f"{held_out:.4f}" in str(fit)
    assert gcano.rda(*related(rng, 30, [3, 3]), ridge="cv").cv.held_out_correlations is None


def test_a_ridge_that_saturates_a_fold_is_never_chosen(rng):
    for _ in range(15):
        x, y = related(rng, 30, [100, 5], strength=0.3)
        fit = gcano.cca(x, y, ridge="cv")
        assert 0 < fit.ridge[0] == pytest.approx(gcano.cca(y, x, ridge="cv").ridge[0])
    assert "Ridge 0 was passed over" in str(fit.cv)
    # All rows have room for both sets, but the training rows do not.
    fit = gcano.cca(*related(rng, 30, [14, 14]))
    assert "passed over" in str(fit.cross_validate([0, 1e9], seed=0))
    assert fit.cross_validate([0], seed=0).best_ridge == 0


def test_an_eigenvalue_with_a_large_bias_warns(rng):
    boot = gcano.cca(*related(rng, 40, [60, 50], strength=0.2), n_components=1, ridge=40).bootstrap(99, seed=0)
    for call in (boot.eigenvalues.interval, lambda: boot.frame("eigenvalues")):
        with pytest.warns(gcano.DataWarning, match="eigenvalue 1 cannot be trusted.*held-out correlation"):
            call()
    assert "cannot be trusted" in str(boot)
    assert np.isfinite(boot.loadings.interval()).all()
    boot = gcano.cca(*related(rng, 400, [3, 3]), n_components=1).bootstrap(99, seed=0)
    assert np.isfinite(boot.eigenvalues.interval()).all()
    assert "cannot be trusted" not in str(boot)


def test_the_eigenvalue_of_wide_sets_warns_though_its_replicates_hide_the_bias(rng):
    boot = gcano.cca(*related(rng, 40, [50, 60], strength=3), n_components=1, ridge=40).bootstrap(199, seed=0)
    assert abs(boot.eigenvalues.bias[0]) < boot.eigenvalues.std_error[0]
    with pytest.warns(gcano.DataWarning, match="cannot be trusted, since set 'x' is as wide"):
        boot.eigenvalues.interval()


def sites(rng, n=30, noise=0.0, total=200, species=6):
    descriptors = rng.normal(size=(n, 2))
    shares = np.geomspace(1, 0.02, species) * (1 + 0.4 * np.tanh(descriptors[:, :1]) * np.resize([1, -1], species))
    means = total * np.exp(0.7 * rng.normal(size=(n, 1)) + noise * rng.normal(size=(n, species))) * shares
    return rng.poisson(means / shares.sum(1, keepdims=True)), np.column_stack(
        [np.tanh(descriptors[:, 0]), descriptors[:, 1]]
    )


def test_overdispersed_counts_tested_by_cases_warn(rng):
    table, descriptors = sites(rng, noise=0.4)
    fit = gcano.nsca(table, constraints=descriptors)
    with pytest.warns(gcano.DataWarning, match='as much as independent cases would.*unit="rows"'):
        fit.permutation_test(9)
    assert fit.permutation_test(9, unit="rows").unit == "rows"


@pytest.mark.parametrize(("total", "species"), [(200, 6), (8, 25)])
def test_independent_cases_do_not_warn_of_dispersion(rng, total, species):
    for _ in range(40):
        table, descriptors = sites(rng, total=total, species=species)
        assert gcano.nsca(table, constraints=descriptors).permutation_test(1).unit == "cases"


def test_the_rows_of_a_table_of_fractions_are_resampled(rng):
    table, descriptors = sites(rng, noise=0.2)
    cover, fit = table / 7, gcano.nsca(table / 7, constraints=descriptors, ridge=2)
    for scheme in ("shuffle", "flip"):
        test = fit.permutation_test(99, seed=0, unit="rows", scheme=scheme)
        assert_allclose(test.statistics, fit.singular_values)
        assert test.pvalues[0] <= 0.05
    boot = fit.bootstrap(3, seed=0, unit="rows")
    times = boot.counts(1).sum(1) / cover.sum(1)
    assert_allclose([times.sum(), *times], [30, *times.round()])
    refit = gcano.nsca(cover * times[:, None], constraints=descriptors, ridge=2)
    assert_allclose(np.sort(boot.eigenvalues.replicates[1]), np.sort(refit.eigenvalues))
    assert_allclose(fit.cross_validate(unit="rows", folds="loo").losses, fit.cross_validate(folds=range(30)).losses)
    assert gcano.nsca(cover, constraints=descriptors, ridge="cv").cv.best_ridge >= 0
    for call in (fit.permutation_test, fit.bootstrap, fit.cross_validate):
        with pytest.raises(ValueError, match='unit="rows"'):
            call()
    with pytest.raises(ValueError, match="pass constraints"):
        gcano.ca(table).bootstrap(unit="rows")


def test_the_rows_of_a_table_take_covariates_and_clusters(rng):
    (table, descriptors), z = sites(rng, noise=0.4), rng.normal(size=(30, 2))
    fit = gcano.nsca(table, constraints=descriptors, covariates=z)
    for clusters in (None, np.arange(30) // 2):
        test = fit.permutation_test(99, seed=0, unit="rows", clusters=clusters)
        assert test.schemes == ("flip", "flip")
        assert_allclose(test.statistics, fit.singular_values)
    with pytest.raises(ValueError, match='use scheme="flip"'):
        fit.permutation_test(9, unit="rows", scheme="shuffle")
