"""A study in time or space, against the formulas of docs/studies.md written out with whole matrices."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from scipy.fft import dct
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from sklearn.model_selection import GroupKFold, TimeSeriesSplit

import gcano
from gcano import DataWarning, Study
from literal import whiten
from literal_flips import dropped_rows, residual_maker, residuals, seeded_signs, top

N = 60
TIME = Study(time=np.arange(N))


def series(rng, width, n=N, memory=0.6):
    return lfilter([1], [1, -memory], rng.normal(size=(n + 50, width)), axis=0)[50:]


def standard(x):
    return (x - x.mean(0)) / x.std(0)


def cosines(*runs):
    return linalg.block_diag(*(dct(np.eye(n), norm="ortho", axis=0) for n in runs))


def spectrum(x, z, runs):
    places = [np.arange(n) for n in runs]
    near = linalg.block_diag(*((k >= (2 * k // 3 - 1)[:, None]) & (k < (3 * k // 2 + 3)[:, None]) for k in places))
    spreads = np.ones(len(x))
    for _ in range(3):
        leaves = residual_maker(z / spreads[:, None])
        sizes = ((leaves @ (x / spreads[:, None])) ** 2).sum(1) * spreads**2
        variances = near @ sizes / np.maximum(near @ leaves.diagonal(), 0.1)
        spreads = np.sqrt(np.maximum(variances / variances.mean(), 1e-4))
    return spreads[:, None]


def literal_null(sets, covariates, runs, ridge, seed, count):
    """For rows that need no evening out. The observed value comes first."""
    basis = cosines(*runs)
    z, sets = basis @ np.column_stack([np.ones(N), *covariates]), [basis @ standard(x) for x in sets]
    spreads = [spectrum(x, z, runs) for x in sets]
    dropped = dropped_rows(z / sum(spreads))
    kept = np.setdiff1d(np.arange(N), dropped)
    left = [(s * residuals(x / s, z / s, np.arange(N), dropped))[kept] for x, s in zip(sets, spreads, strict=True)]
    starts, places = np.repeat(np.cumsum([0, *runs[:-1]]), runs), np.arange(N)
    units = np.where((places - starts <= 3) & (len(runs) > 1), starts, places)[kept]
    signs = [seeded_signs(seed, b, len(sets) - 1, np.unique(units, return_inverse=True)[1]) for b in range(count)]
    whitened = [whiten(x, ridge) for x in left]
    moved = [[whitened[0], *(y * s[:, None] for y, s in zip(whitened[1:], own, strict=True))] for own in signs]
    return np.array([top(one) for one in [whitened, *moved]])


@pytest.mark.parametrize(
    ("runs", "n_covariates", "ridge"), [((N,), 0, 5), ((N,), 2, 0), ((25, 35), 0, 5), ((20,) * 3, 1, 0)]
)
def test_null_values_equal_the_formulas(rng, runs, n_covariates, ridge):
    # Walks are never evened out.
    sets, covariates = [rng.normal(size=(N, p)).cumsum(0) for p in (3, 4, 2)], series(rng, n_covariates)
    study = Study(np.repeat(np.arange(len(runs)), runs), time=np.arange(N))
    options = {"covariates": covariates} if n_covariates else {}
    test = gcano.gcca(sets, n_components=1, ridge=ridge, study=study, **options).permutation_test(12, seed=3)
    expected = literal_null(sets, covariates.T, runs, ridge, 3, 12)
    assert_allclose([*test.statistics, *test.null[:, 0]], expected, atol=1e-9)
    assert test.schemes == ("flip",)


def test_shared_bursts_are_evened_out_by_the_formulas(rng):
    gain = np.where(np.arange(N) % 10 == 0, 6.0, 1.0)[:, None]
    sets, basis = [standard(gain * rng.normal(size=(N, 12))) for _ in range(2)], cosines(N)
    factors = [np.ones((N, 1))] * 2
    for threshold in (1, 2, 2, 2):
        plain = [residual_maker(w) @ (w * x) for x, w in zip(sets, factors, strict=True)]
        sizes = [(e * e).sum(1) / ((basis**2).T @ ((basis @ e) ** 2).sum(1)) for e in plain]
        sizes = [size / size.mean() for size in sizes]
        products = (basis @ (sizes[0] - 1)) * (basis @ (sizes[1] - 1))
        if products.sum() <= threshold * np.linalg.norm(products):
            break
        factors = [w / np.sqrt(0.95 * size + 0.05)[:, None] for w, size in zip(factors, sizes, strict=True)]
    assert factors[0].max() > 2 * factors[0].min()
    turned = [(basis @ (w * x), basis @ w) for x, w in zip(sets, factors, strict=True)]
    spreads = [spectrum(x, z, [N]) for x, z in turned]
    left = [(s * residuals(x / s, z / s, np.arange(N), [0]))[1:] for (x, z), s in zip(turned, spreads, strict=True)]
    test = gcano.gcca(sets, n_components=1, ridge=9, study=TIME).permutation_test(5, seed=0)
    assert_allclose(test.statistics, top([whiten(x, 9) for x in left]), atol=1e-9)


@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
@pytest.mark.parametrize("n_covariates", [0, 3])
def test_unrelated_walks_are_not_related(rng, n_covariates):
    def is_found(study):
        x, y, z = (rng.normal(size=(120, p)).cumsum(0) for p in (3, 5, n_covariates))
        fit = gcano.cca(x, y, n_components=1, covariates=z if n_covariates else None, study=study)
        return fit.permutation_test(19, seed=rng).pvalues[0] <= 0.05

    assert np.mean([is_found(Study(time=np.arange(120))) for _ in range(300)]) <= 0.085
    assert np.mean([is_found(None) for _ in range(30)]) >= 0.8


def test_unrelated_maps_are_not_related_and_related_ones_are(rng):
    at = rng.random((N, 2))
    root = np.linalg.cholesky(np.exp(-cdist(at, at) / 0.3))

    def pvalue(shared):
        x, y, factor = (root @ rng.normal(size=(N, p)) for p in (3, 3, 1))
        fit = gcano.cca(x + shared * factor, y + shared * factor, n_components=1, study=Study(positions=at))
        return fit.permutation_test(19, seed=rng).pvalues[0]

    assert np.mean([pvalue(0) <= 0.05 for _ in range(100)]) <= 0.11
    assert np.mean([pvalue(2) <= 0.05 for _ in range(10)]) >= 0.8


def test_the_order_of_rows_and_the_unit_of_time_do_not_matter(rng):
    x, y, order = series(rng, 3), series(rng, 2), rng.permutation(N)
    expected = gcano.cca(x, y, study=TIME).permutation_test(20, seed=0)
    days = pd.date_range("2020-01-01", periods=N)
    for time in (order, 7.5 * order - 3, days[order], pd.Series(days[order]).dt.tz_localize("UTC")):
        found = gcano.cca(x[order], y[order], study=Study(time=time)).permutation_test(20, seed=0)
        assert_allclose(found.null, expected.null, atol=1e-9)


def test_distances_place_the_rows_as_well_as_a_line_does(rng):
    x, y, at = series(rng, 3), series(rng, 2), np.sort(rng.random((N, 1)), axis=0)
    tests = [
        gcano.cca(x, y, study=study).permutation_test(20, seed=0)
        for study in (Study(time=at[:, 0]), Study(positions=gcano.Distances(cdist(at, at))))
    ]
    assert_allclose(tests[0].null, tests[1].null, atol=1e-6)


def test_a_study_changes_no_weights_and_is_kept_and_named(rng):
    x, y = series(rng, 3), series(rng, 2)
    fit = pickle.loads(pickle.dumps(gcano.rda(x, y, study=TIME)))
    assert_array_equal(fit.weights, gcano.rda(x, y).weights)
    assert_array_equal(fit.study.time, np.arange(N))
    results = [fit, fit.permutation_test(9), fit.test_terms(9), fit.bootstrap(9), fit.cross_validate([0, 1])]
    for result in [*results, gcano.screen(x, [y, y**2], n_resamples=9, study=TIME)]:
        assert "Study: a series in time." in repr(result)
    other = fit.permutation_test(9, seed=0, study=Study())
    assert_array_equal(other.null, gcano.rda(x, y, study=Study()).permutation_test(9, seed=0).null)
    assert fit.without_data().study is None


def test_the_clusters_of_a_study_are_those_of_the_option(rng):
    x, y, families = rng.normal(size=(N, 3)), rng.normal(size=(N, 2)), np.arange(N) // 3
    declared, plain = gcano.cca(x, y, study=Study(families)), gcano.cca(x, y)
    assert_array_equal(
        declared.permutation_test(9, seed=0).null, plain.permutation_test(9, seed=0, clusters=families).null
    )
    assert_array_equal(declared.bootstrap(3, seed=0).counts(1), plain.bootstrap(3, seed=0, clusters=families).counts(1))


def test_unrelated_twins_have_no_held_out_correlation(rng):
    families, found = np.arange(80) // 2, []
    for _ in range(12):
        sets = [rng.normal(size=(40, 60))[families] + 0.5 * rng.normal(size=(80, 60)) for _ in range(2)]
        fits = [gcano.gcca(sets, n_components=1, ridge="cv", study=study) for study in (Study(families), Study())]
        found.append([fit.cv.held_out_correlations[0, 0, 1] for fit in fits])
    declared, ignored = np.mean(found, axis=0)
    assert abs(declared) < 0.15
    assert ignored > 0.4


def test_a_bootstrap_of_patterns_is_as_wide_as_series_vary(rng):
    def fit():
        factor = series(rng, 1, 200, 0.9)
        return gcano.cca(*(factor + series(rng, 1, 200, 0.9) for _ in range(2)), study=Study(time=np.arange(200)))

    fits = [fit() for _ in range(60)]
    truth = np.std([one.eigenvalues[0] for one in fits])
    patterns, rows = (
        np.mean([one.bootstrap(50, seed=0, study=study).eigenvalues.std_error[0] for one in fits[:20]])
        for study in (None, Study())
    )
    assert 0.7 < patterns / truth < 1.3
    assert rows / truth < 0.55


def test_rows_that_look_like_a_series_get_a_warning_unless_a_study_is_given(rng):
    x, y = series(rng, 3, 200), series(rng, 3, 200)
    with pytest.warns(DataWarning, match="series.*Study"):
        gcano.cca(x, y).permutation_test(9)
    groups = np.arange(200)[:, None] // 50
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gcano.cca(x, y, study=Study()).permutation_test(9)
        gcano.cca(groups + rng.normal(size=(200, 3)), groups + rng.normal(size=(200, 3))).permutation_test(9)


def test_a_later_component_of_drifting_sets_gets_a_warning(rng):
    factors = rng.normal(size=(200, 2)).cumsum(0)
    x, y = (factors + 0.1 * rng.normal(size=(200, 2)) for _ in range(2))
    with pytest.warns(DataWarning, match="the sets drift"):
        gcano.cca(x, y, study=Study(time=np.arange(200))).permutation_test(99, seed=0)


def test_permutations_that_repeat_rows_are_fitted_again(rng):
    x, y = rng.normal(size=(N, 3)), rng.normal(size=(N, 4))
    spins = rng.integers(N, size=(5, N))
    null = gcano.pls([x, y], n_components=1).permutation_test(permutations=spins).null[:, 0]
    assert_allclose(null, [gcano.pls([x, y[spin]], n_components=1).eigenvalues[0] for spin in spins])
    with pytest.raises(ValueError, match="positions"):
        gcano.pls([x, y], covariates=x[:, 0] ** 2).permutation_test(permutations=spins)


def test_folds_may_be_splits_or_a_splitter(rng):
    x, y, labels = rng.normal(size=(N, 3)), rng.normal(size=(N, 2)), np.arange(N) % 4
    fit = gcano.rda(x, y)
    splits = [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in range(4)]
    expected = fit.cross_validate([0, 5], folds=labels).losses
    assert_allclose(fit.cross_validate([0, 5], folds=splits).losses, expected)
    assert_allclose(fit.cross_validate([0, 5], folds=GroupKFold(4), clusters=labels).losses, expected)
    errors = [
        (gcano.rda(x[train], y[train]).predict(x[test]) - y[test]) ** 2 for train, test in TimeSeriesSplit(3).split(x)
    ]
    forward = gcano.rda(x, y).cross_validate([0], folds=TimeSeriesSplit(3)).losses[0, -1]
    assert_allclose(forward, np.mean(errors, axis=(0, 1)).sum())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"time": np.arange(N - 1)}, "60 rows.*59"),
        ({"time": np.r_[np.nan, np.arange(N - 1)]}, "time.*row 0"),
        ({"positions": np.r_[[[np.nan, 0]], np.ones((N - 1, 2))]}, "positions.*row 0"),
        ({"time": np.arange(N) // 2}, "repeated within a run, in row 0 and row 1"),
        ({"time": np.arange(N), "positions": np.arange(N)}, "cannot be combined"),
        ({"time": np.arange(N), "clusters": np.arange(N) // 5}, "too short"),
        ({"positions": np.ones((N, 2))}, "all the same"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(rng, fields, words):
    with pytest.raises(ValueError, match=words):
        gcano.cca(series(rng, 2), series(rng, 2), study=Study(**fields)).permutation_test(9)


def test_positions_have_a_limit_and_may_repeat(rng):
    x = rng.normal(size=(10_001, 4))
    with pytest.raises(ValueError, match=r"10,?000"):
        gcano.cca(x[:, :1], x[:, 1:2], study=Study(positions=x[:, 2:])).permutation_test(9)
    sites = rng.random((20, 2))[np.arange(N) // 3]
    assert gcano.rda(x[:N, :1], x[:N, 1:], study=Study(positions=sites)).test_terms(99, seed=0).pvalues[0] > 0.05


def test_what_patterns_cannot_do_is_refused_with_the_remedy(rng):
    x, y = series(rng, 3), series(rng, 2)
    with pytest.raises(ValueError, match="survey"):
        gcano.cca(x, y, survey_weight=1 + rng.random(N), study=TIME).permutation_test(9)
    with pytest.raises(ValueError, match="shuffle"):
        gcano.cca(x, y, study=TIME).permutation_test(9, scheme="shuffle")
    y[:20] = np.nan
    with pytest.raises(ValueError, match="inner join"):
        gcano.cca(x, y, missing="passive", study=TIME).permutation_test(9)


def test_scores_are_drawn_in_time_and_on_the_map(rng):
    x, y, at = series(rng, 3), series(rng, 2), rng.random((N, 2))
    fit = gcano.cca(x, y, study=Study(time=-np.arange(N)))
    assert_allclose(fit.plot("rows", components=1).lines[0].get_ydata(), fit.row_coordinates[::-1, 0])
    points = gcano.cca(x, y, study=Study(positions=at)).plot("rows", components=1).collections[0]
    assert_allclose(points.get_offsets(), at)
    assert_allclose(points.get_array(), fit.row_coordinates[:, 0])


def test_a_trend_is_not_taken_for_an_identifier(rng):
    time, sets = np.arange(60), list(rng.normal(size=(2, 60, 3)))
    assert "numbers the rows" not in str(gcano.gcca(sets, covariates=time, study=gcano.Study(time=time)))
    with pytest.warns(gcano.DataWarning, match="numbers the rows"):
        gcano.gcca(sets, covariates=time)
