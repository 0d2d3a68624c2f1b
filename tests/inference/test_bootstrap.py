"""Replicates against plain refits, and standard errors against fresh samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gcano
from literal import answers, prepare, related, same_columns


def assert_replicates(boot, refit, names):
    """Each replicate is the refit on its counts, with the components in some order."""
    for b in range(boot.n_resamples):
        plain, eigenvalues = refit(boot.counts(b).astype(int)), boot.eigenvalues.replicates[b]
        order = abs(eigenvalues[:, None] - plain.eigenvalues).argmin(1)
        assert sorted(order) == list(range(len(order)))
        assert_allclose(eigenvalues, plain.eigenvalues[order], atol=1e-10)
        for name in names:
            same_columns(getattr(boot, name).replicates[b], getattr(plain, name)[:, order], 1e-8)


@pytest.mark.filterwarnings("ignore:.*constant")
@pytest.mark.parametrize(
    "kind", ["tall", "unscaled", "larger", "wide", "gaps", "covariates", "singular", "rare", "weighted", "uncentred"]
)
def test_replicates_of_sets(rng, kind):
    widths = {"wide": [150, 9, 70], "larger": [20, 30, 9]}.get(kind, [5, 4, 3])
    n = 300 if kind == "larger" else 50
    sets, z = [x + 100 for x in related(rng, n, widths, 2)], rng.normal(size=(n, 2))
    options = {
        "ridge": [3, 0, 1] if kind != "wide" else 9,
        "missing": "passive",
        "scale": kind != "unscaled",
        "center": kind != "uncentred",
    }
    if kind == "gaps":
        sets[0][rng.random((n, 5)) < 0.1] = np.nan
    if kind == "singular":
        sets[1][:, 0] = sets[1][:, 1:].sum(1)
    if kind == "rare":
        sets[1][:, 0] = np.arange(n) == 3
    weights = rng.integers(0, 5, n) if kind == "weighted" else None
    fit = gcano.gcca(sets, covariates=z if kind == "covariates" else None, sample_weight=weights, **options)

    def refit(counts):
        assert counts.sum() == fit.n_cases
        rows = np.repeat(np.arange(n), counts)
        return gcano.gcca([x[rows] for x in sets], covariates=z[rows] if kind == "covariates" else None, **options)

    assert_replicates(fit.bootstrap(8, seed=0), refit, ["weights", "loadings", "column_coordinates"])


def test_replicates_of_tables_and_predictions(rng):
    table, descriptors, (x, y, z) = rng.poisson(6, (7, 5)), rng.normal(size=(7, 3)), related(rng, 40, [4, 5, 1], 2)
    table[0] = [1, 0, 0, 0, 0]
    names = ["weights", "loadings", "scores", "row_coordinates", "column_coordinates"]
    for fit in (
        lambda t: gcano.ca(t, ridge=2),
        lambda t: gcano.nsca(t, ridge=2),
        lambda t: gcano.nsca(t, constraints=descriptors, ridge=2),
    ):
        assert_replicates(fit(table).bootstrap(8, seed=0), fit, names)
    assert (gcano.ca(table).bootstrap(20, seed=0).weights.replicates[:, 0] == 0).any()
    boot = gcano.rda(x, y, covariates=z, ridge=2).bootstrap(5, seed=0)
    assert_replicates(
        boot,
        lambda counts: gcano.rda(x, y, covariates=z, ridge=2, sample_weight=counts),
        ["weights", "loadings", "column_coordinates"],
    )
    assert_allclose(boot.row_coordinates.replicates, prepare(x) @ boot.weights.replicates, atol=1e-12)


def test_estimates_follow_from_the_replicates(rng):
    sets = related(rng, 60, [3, 2, 3], 2)
    fit = gcano.gcca(sets, ridge=2)
    boot = fit.bootstrap(200, seed=0)
    applied = prepare(np.hstack(sets)) @ boot.weights.replicates / 3
    assert_allclose(boot.row_coordinates.replicates, applied, atol=1e-12)
    assert_allclose(boot.scores.replicates, applied / np.sqrt(boot.eigenvalues.replicates[:, None]), atol=1e-12)
    for name in ("eigenvalues", "weights", "loadings", "scores", "row_coordinates", "column_coordinates"):
        estimate, value = getattr(boot, name), getattr(fit, name)
        values, across = estimate.replicates, (estimate.replicates * value <= 0).sum(0)
        assert_allclose(estimate.value, value, atol=1e-12)
        assert_allclose(estimate.bias, values.mean(0) - value, atol=1e-12)
        assert_allclose(estimate.std_error, values.std(0, ddof=1))
        assert_allclose(estimate.covariance.reshape(-1, 2, 2)[0], np.cov(values.reshape(200, -1, 2)[:, 0].T))
        assert_allclose(estimate.zero_crossing, across / 200)
        assert_allclose(estimate.pvalues, np.minimum(1, 2 * (across + 1) / 201))
        ends = np.quantile(values, [0.05, 0.95], axis=0)
        assert_allclose(estimate.interval(0.9, "percentile"), ends)
        assert_allclose(estimate.interval(0.9, "basic"), 2 * value - ends[::-1])
        assert_allclose(estimate.interval(0.9, "normal"), stats.norm.interval(0.9, value, estimate.std_error))
        assert_array_equal(
            estimate.interval(), estimate.interval(0.95, "basic" if name == "eigenvalues" else "percentile")
        )


def test_a_level_is_summarized_over_the_replicates_that_hold_it(rng):
    table = rng.poisson(9, (6, 5))
    table[0], table[1], table[2:, 4] = [1, 0, 0, 0, 1], 0, 0
    for fit in (gcano.ca(table), gcano.nsca(table), gcano.nsca(table, constraints=rng.normal(size=(6, 3)))):
        boot = fit.bootstrap(200, seed=0)
        counts = np.array([boot.counts(b) for b in range(200)])
        for estimate, point, holds in [
            (boot.row_coordinates, 0, counts[:, 0].any(1)),
            (boot.column_coordinates, 4, counts[:, :, 4].any(1)),
        ]:
            values = estimate.replicates[holds, point]
            assert estimate.n_observed[point, 0] == holds.sum() < 190
            assert_allclose(estimate.mean[point], values.mean(0))
            assert_allclose(estimate.covariance[point], np.cov(values.T))
            assert_allclose(estimate.zero_crossing[point], (values * estimate.value[point] <= 0).mean(0))
            assert_allclose(np.array(estimate.interval())[:, point], np.quantile(values, [0.025, 0.975], axis=0))
        assert boot.row_coordinates.n_observed[1:3, 0].tolist() == [0, 200]
        assert_array_equal(boot.row_coordinates.std_error[1], 0)


def test_alignment(rng):
    """Two equally strong components swap and turn freely."""
    shared = np.linalg.qr(rng.normal(size=(200, 2)))[0] * 14
    fit = gcano.gcca([np.hstack([shared, shared]) + rng.normal(size=(200, 4)) for _ in range(3)])
    matched, rotated = (fit.bootstrap(100, seed=0, align=align) for align in ("match", "procrustes"))
    assert (np.diff(matched.eigenvalues.replicates) > 0).any()
    assert_array_equal(np.sort(matched.eigenvalues.replicates)[:, ::-1], rotated.eigenvalues.replicates)
    for boot, least in [(matched, 0.65), (rotated, 0.98)]:
        assert (stats.pearsonr(boot.scores.replicates, fit.scores[None], axis=1).statistic > least).all()
    for name in ("weights", "column_coordinates", "loadings"):
        first, second = (getattr(boot, name).replicates for boot in (matched, rotated))
        assert_allclose(first @ first.swapaxes(1, 2), second @ second.swapaxes(1, 2), atol=1e-12)


def test_match_size(rng):
    items = answers(rng, 50, 4)
    plain, fit = gcano.mca(items), gcano.mca(items, ridge=20)
    boot, sized = fit.bootstrap(9, seed=0), fit.bootstrap(9, seed=0, match_size=True)
    for name in ("weights", "scores", "column_coordinates"):
        factors = np.linalg.norm(getattr(plain, name), axis=0) / np.linalg.norm(getattr(fit, name), axis=0)
        assert_allclose(getattr(sized, name).replicates, getattr(boot, name).replicates * factors)
    assert_array_equal(sized.loadings.replicates, boot.loadings.replicates)


def test_strata_and_clusters(rng):
    fit, strata, clusters = gcano.gcca(related(rng, 60, [2, 2])), np.arange(60) < 15, np.arange(60) // 3
    stratified, clustered = (
        fit.bootstrap(300, seed=0, strata=strata),
        fit.bootstrap(300, seed=0, strata=strata, clusters=clusters),
    )
    for boot in (stratified, clustered):
        counts = np.array([boot.counts(b) for b in range(300)])
        assert (counts[:, :15].sum(1) == 15).all()
        assert (counts.sum(1) == 60).all()
        assert_allclose(counts.mean(0), 1, atol=0.25)
    assert (np.ptp(counts.reshape(300, 20, 3), axis=2) == 0).all()
    with pytest.raises(ValueError, match="within one stratum"):
        fit.bootstrap(9, strata=strata, clusters=np.arange(60) // 2)


def test_degenerate_replicates_are_counted():
    boot = gcano.ca([[9, 2, 1], [2, 9, 3], [0, 0, 1]]).bootstrap(200, seed=0)
    assert boot.n_degenerate == sum(not boot.counts(b)[2].any() for b in range(200)) > 40
    assert len(boot.weights.replicates) == 200 - boot.n_degenerate


@pytest.mark.parametrize("kind", ["gcca", "mca", "rda"])
def test_standard_errors_match_the_spread_over_fresh_samples(kind):
    def fit(seed):
        rng = np.random.default_rng(seed)
        if kind == "mca":
            return gcano.mca(answers(rng, 400, 4), n_components=1, ridge=2)
        factor = rng.normal(size=(400, 1))
        sets = [factor * np.linspace(0.3, 1, width) + rng.normal(size=(400, width)) for width in (3, 4)]
        return (
            gcano.gcca(sets, n_components=1, ridge=5) if kind == "gcca" else gcano.rda(*sets, n_components=1, ridge=5)
        )

    fits = [fit(seed) for seed in range(800)]
    boots, signs = [one.bootstrap(300, seed=0) for one in fits[:20]], [np.sign(one.loadings[0]) for one in fits]
    for name in ("eigenvalues", "weights", "loadings", "column_coordinates"):
        spread = np.std(
            [
                getattr(one, name) * (1 if name == "eigenvalues" else sign)
                for one, sign in zip(fits, signs, strict=True)
            ],
            axis=0,
        )
        assert_allclose(np.mean([getattr(boot, name).std_error for boot in boots], axis=0), spread, rtol=0.15)


def test_sampling_study(rng):
    items = answers(rng, 500, 4)
    study = gcano.mca(items, ridge=9, n_components=1).sampling_study([30, 300], [0, 5], 200, seed=0)
    estimate = study.estimate(30, 5)
    assert_allclose(estimate.value, gcano.mca(items, n_components=1).column_coordinates)
    assert study.mse[0, 1] == pytest.approx(((estimate.replicates - estimate.value) ** 2).sum((1, 2)).mean())
    assert study.squared_bias[0, 1] == pytest.approx((estimate.bias**2).sum())
    assert_allclose(study.mse, study.squared_bias + study.variance)
    assert study.variance[0, 0] > 8 * study.variance[1, 0]
    assert study.variance[0, 1] < study.variance[0, 0]
