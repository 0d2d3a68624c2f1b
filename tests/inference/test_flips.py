"""Flipped null values against the literal formulas, and the choice between shuffles and flips."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import gcano
import literal
from literal import answers, indicators, prepare, related, shuffles, whiten
from literal_flips import flipped, residual_sets, seeded_signs, top, without_earlier

few_flips = pytest.mark.filterwarnings("ignore:the design allows only")


def uneven(rng, n, widths, factors=2, deviation=0.4):
    levels = np.exp(deviation * rng.normal(size=(n, 1)))
    return [x * levels for x in related(rng, n, widths, factors, 0.6)]


def families(rng, n, widths):
    labels = rng.integers(n // 3, size=n)
    return [x + rng.normal(size=x.shape)[labels] for x in uneven(rng, n, widths)], labels


def assert_first_is_literal(test, sets, units, ridge, component=0):
    whitened = [whiten(x, ridge) for x in sets]
    null = [top(flipped(whitened, seeded_signs(test.seed, b, len(sets) - 1, units))) for b in range(test.n_resamples)]
    assert test.statistics[component] == pytest.approx(top(whitened), abs=1e-10)
    assert_allclose(test.null[:, component], null, atol=1e-10, rtol=0)


# Between them these shapes take every kernel: tiles, single precision, the back end's product, and wide vectors.
@pytest.mark.parametrize(
    ("n", "widths", "ridge"),
    [
        (30, [3, 4, 5], 0),
        (120, [30, 45], 2),
        (300, [64, 56], 1),
        (450, [20] * 5, 1),
        (40, [1] * 25, 0),
        (60, [300, 200, 90], 40),
        (60, [300, 200, 90], 0.01),
        (720, [350, 300], 5),
    ],
)
@pytest.mark.parametrize("clustered", [False, True])
def test_null_values_are_literal(rng, n, widths, ridge, clustered):
    sets, clusters = families(rng, n, widths) if clustered else (uneven(rng, n, widths), None)
    fit = gcano.gcca(sets, n_components=1, ridge=ridge)
    test = fit.permutation_test(26 if n < 400 else 3, seed=5, scheme="flip", clusters=clusters)
    left, units = residual_sets([prepare(x) for x in sets], clusters=clusters)
    assert_first_is_literal(test, left, units, ridge)
    whitened = [whiten(x, ridge) for x in left]
    signs = [seeded_signs(5, b, len(sets) - 1, units) for b in range(test.n_resamples)]
    squares = np.array(
        [(literal.e_matrix(one) ** 2).sum() for one in [whitened, *(flipped(whitened, s) for s in signs)]]
    )
    assert test.overall_pvalue == np.mean(squares >= squares[0] * (1 - 1e-12))


@pytest.mark.parametrize("widths", [[4, 5, 6], [4, 5]])
def test_later_components_with_covariates_and_strata(rng, widths, ridge=0):
    (sets, clusters), z, strata = families(rng, 48, widths), rng.normal(size=(48, 2)), np.arange(48) % 3
    fit = gcano.gcca(sets, n_components=3, ridge=ridge, covariates=z)
    test = fit.permutation_test(8, seed=1, clusters=clusters, strata=strata)
    assert (test.methods, test.schemes) == (("stepwise",) * 3, ("flip",) * 3)
    z = np.hstack([z, indicators(strata)])
    sets = [literal.residuals(prepare(x), z) for x in sets]
    for a in range(3):
        left, scores = without_earlier(sets, ridge, a) if a else (sets, z[:, :0])
        assert_first_is_literal(test, *residual_sets(left, np.hstack([z, scores]), clusters), ridge, a)


@pytest.mark.parametrize(("widths", "ridge"), [([4, 5, 6], 1), ([200, 150, 90], 30)])
def test_restricted_components(rng, widths, ridge):
    sets = uneven(rng, 50, widths)
    test = gcano.gcca(sets, n_components=3, ridge=ridge).permutation_test(8, seed=1, scheme="flip", method="restricted")
    left, units = residual_sets([prepare(x) for x in sets])
    whitened = [whiten(x, ridge) for x in left]
    earlier = np.linalg.eigh(literal.e_matrix(whitened))[1][:, ::-1]
    for b, null in enumerate(test.null):
        e = literal.e_matrix(flipped(whitened, seeded_signs(1, b, 2, units)))
        assert_allclose(null, [np.linalg.eigvalsh(earlier[:, a:].T @ e @ earlier[:, a:])[-1] / 3 for a in range(3)])


@pytest.mark.parametrize(("widths", "ridge"), [([4, 6], 0), ([120, 150], 30)])
def test_prediction_flips_unwhitened_responses(rng, widths, ridge):
    (x, y), z = uneven(rng, 40, widths), rng.normal(size=(40, 2))
    y *= np.geomspace(1, 1e3, widths[1])
    test = gcano.rda(x, y, ridge=ridge, covariates=z).permutation_test(8, seed=2, scheme="flip")
    (x, y), units = residual_sets([prepare(x), prepare(y, False)], z)
    x = whiten(x, ridge)
    u, sizes, vt = np.linalg.svd(x.T @ y)
    moved = [x.T @ flipped([x, y], seeded_signs(2, b, 1, units))[1] for b in range(8)]
    assert_allclose(test.statistics, sizes[:2], rtol=1e-10)
    assert_allclose(test.null, [[np.linalg.norm(u[:, a:].T @ m @ vt[a:].T, 2) for a in range(2)] for m in moved], 1e-9)


@pytest.mark.parametrize(("widths", "share"), [([4, 5], 0.1), ([60, 50], 0.005)])
@pytest.mark.parametrize("clustered", [False, True])
def test_covariates_with_gaps(rng, widths, share, clustered):
    (sets, clusters), z = families(rng, 50, widths), rng.normal(size=(50, 2))
    sets, clusters = [np.where(rng.random(x.shape) < share, np.nan, x) for x in sets], clusters if clustered else None
    fit = gcano.gcca(sets, n_components=1, ridge=3, covariates=z, missing="passive")
    test = fit.permutation_test(8, seed=3, clusters=clusters)
    assert test.schemes == ("flip",)
    assert_first_is_literal(test, *residual_sets([x / np.nanstd(x, 0) for x in sets], z, clusters), 3)


def test_categories_and_a_penalty(rng):
    (x, y), item, penalty = uneven(rng, 40, [8, 3]), answers(rng, 40, 1)[:, 0], gcano.difference_penalty(8)
    # The row that is dropped has a level of its own.
    item[0] = 9
    fit = gcano.gcca(
        [x, y, item], n_components=1, ridge=2, penalty=[penalty, None, None], coding={(2, 0): "categorical"}
    )
    with pytest.warns(gcano.DataWarning, match="against="):
        test = fit.permutation_test(8, seed=4, scheme="flip")
    (x, y, item), units = residual_sets([prepare(x), prepare(y), indicators(item)])
    whitened = [x @ linalg.inv(linalg.sqrtm(x.T @ x + 2 * penalty)), whiten(y, 2), whiten(item, 2)]
    assert_allclose(test.null[:, 0], [top(flipped(whitened, seeded_signs(4, b, 2, units))) for b in range(8)])


def test_an_identity_penalty_is_the_ridge_in_later_components_too(rng):
    sets = uneven(rng, 40, [5, 6])
    plain, penalized = (
        gcano.gcca(sets, n_components=3, ridge=9, penalty=penalty).permutation_test(8, seed=0, scheme="flip")
        for penalty in (None, [np.eye(5), None])
    )
    assert_allclose(penalized.null, plain.null)


def test_columns_in_very_unlike_units(rng):
    """Without a ridge, only the working covariance sees the units, and here the largest columns settle it."""
    x, y = uneven(rng, 60, [5, 4])
    near, far = (
        gcano.cca(x * np.array([1, 1, small, small, small**2]), y, scale=False).permutation_test(
            8, seed=0, scheme="flip"
        )
        for small in (1e-4, 1e-8)
    )
    assert_allclose(far.null, near.null, atol=1e-5)


@few_flips
def test_pvalues_agree_with_all_signs(rng):
    sets = uneven(rng, 9, [2, 2], 1)
    whitened = [whiten(x, 1) for x in residual_sets([prepare(x) for x in sets])[0]]
    everything = np.array([top(flipped(whitened, np.array([signs]))) for signs in product([1, -1], repeat=8)])
    exact = np.mean(everything >= everything[0] - 1e-12)
    test = gcano.gcca(sets, n_components=1, ridge=1).permutation_test(99_999, seed=0, scheme="flip")
    assert test.pvalues[0] == pytest.approx(exact, abs=4 * np.sqrt(exact / 1e5))
    assert_allclose(np.unique(test.null.round(9)), np.unique(everything.round(9)), atol=2e-9)


def test_weights_give_the_flips_of_repeated_rows(rng):
    (x, y), weights = uneven(rng, 30, [3, 3]), rng.integers(0, 4, 30)
    rows, options = np.repeat(np.arange(30), weights), {"seed": 0, "scheme": "flip"}
    weighted = gcano.cca(x, y, sample_weight=weights).permutation_test(50, **options)
    repeated = gcano.cca(x[rows], y[rows], study=gcano.Study())
    assert_allclose(weighted.null, repeated.permutation_test(50, **options).null)
    assert "independent cases" in str(weighted)


@pytest.mark.parametrize(("n", "widths", "ridge"), [(60, [3, 4, 5], "cv"), (300, [64, 56], 1), (40, [200, 150], 50)])
def test_threads_executors_and_stopping_change_no_bit(rng, n, widths, ridge):
    sets, clusters = families(rng, n, widths)
    fit = gcano.gcca(sets, n_components=4, ridge=ridge, survey_weight=rng.random(n) if n == 60 else None)
    one = fit.permutation_test(130, seed=0, clusters=clusters, n_jobs=1)
    with ThreadPoolExecutor(2) as executor:
        for options in ({"n_jobs": 3}, {"executor": executor}):
            assert_array_equal(fit.permutation_test(130, seed=0, clusters=clusters, **options).null, one.null)
    if ridge != "cv":
        stopped = fit.permutation_test(130, seed=0, clusters=clusters, stop_after=5)
        assert stopped.n_used.min() < 130
        assert_array_equal(stopped.null, np.where(np.arange(130)[:, None] < stopped.n_used, one.null, np.nan))


def test_a_tuned_grid_shares_its_flips(rng):
    (x, y), grid = uneven(rng, 40, [8, 8]), [0, 10, 1000]
    tuned = gcano.cca(x, y).cross_validate(grid, seed=0)
    test = tuned.best_fit.permutation_test(99, seed=3, scheme="flip")
    plain = gcano.cca(x, y, ridge=tuned.best_ridge).permutation_test(99, seed=3, scheme="flip")
    assert_allclose(test.null, plain.null)
    assert (test.pvalues >= plain.pvalues).all()


def test_saturated_sets_tie_under_flips(rng):
    with pytest.warns(gcano.DataWarning, match='ridge="cv"'):
        test = gcano.gcca(uneven(rng, 25, [30, 30, 30]), n_components=3).permutation_test(99, seed=0, scheme="flip")
    assert [*test.pvalues, test.overall_pvalue] == [1] * 4


def test_even_rows_are_mostly_shuffled_with_the_same_bits(rng):
    shuffled = 0
    for widths, ridge, z in [([4, 5], 0, None), ([60, 50], 50, None), ([4, 5, 3], 0, rng.normal(size=(60, 4)))] * 60:
        fit = gcano.gcca(related(rng, 60, widths), n_components=1, ridge=ridge, covariates=z)
        test = fit.permutation_test(3, seed=0)
        assert_array_equal(test.null, fit.permutation_test(3, seed=0, scheme=test.schemes[0]).null)
        shuffled += test.schemes == ("shuffle",)
    assert shuffled >= 0.88 * 180


def test_auto_takes_the_first_rule_that_applies(rng):
    (x, y), z, items = uneven(rng, 80, [6, 6], deviation=0.7), rng.normal(size=80), answers(rng, 80, 3)
    even, scattered = related(rng, 80, [40, 40], 0), rng.random((80, 40)) < 0.1
    for fit, options, scheme, why in [
        (gcano.cca(x, y), {}, "flip", "the same rows vary more"),
        (gcano.cca(x, y), {"scheme": "shuffle"}, "shuffle", "as asked"),
        (gcano.cca(x, y), {"permutations": shuffles(rng, 5, 1, 80)}, "shuffle", "orders given"),
        (gcano.cca(x[:19], y[:19]), {}, "shuffle", "fewer than 20"),
        (gcano.cca(x[:19], y[:19]), {"clusters": np.arange(19) // 2}, "flip", "a whole cluster at a time"),
        (gcano.mca(items), {}, "shuffle", "all sets are categorical"),
        (gcano.mca(items, survey_weight=np.exp(z)), {}, "flip", "survey weights"),
        (gcano.mca(np.where(np.eye(80, 3), np.nan, items), covariates=z), {}, "flip", "covariates"),
        (gcano.cca(even[0], np.where(scattered, np.nan, even[1]), ridge=9, missing="passive"), {}, "flip", "gaps"),
    ]:
        test = pickle.loads(pickle.dumps(fit.permutation_test(9, seed=0, **options)))
        assert test.schemes == (scheme, scheme)
        assert why in str(test)
        assert ("sign flips" in str(test)) == (scheme == "flip")


def test_sizes_are_compared_within_strata(rng):
    strata = np.arange(200) % 2
    fit = gcano.gcca([x * (1 + 3 * strata[:, None]) for x in related(rng, 200, [5, 5], 0)], n_components=1)
    assert fit.permutation_test(9).schemes == ("flip",)
    assert fit.permutation_test(9, strata=strata).schemes == ("shuffle",)


def test_rows_of_one_size_that_share_their_directions_are_flipped(rng):
    kinds = np.eye(6)[np.arange(90) % 6]
    x, y = (3 * kinds * rng.choice([-1, 1], (90, 1)) + 0.2 * rng.normal(size=(90, 6)) for _ in range(2))
    x, y = (one / np.linalg.norm(one, axis=1, keepdims=True) for one in (x, y))
    assert gcano.cca(x, y, n_components=1, ridge=1e4, scale=False).permutation_test(9).schemes == ("flip",)


def test_each_component_gets_its_own_scheme(rng):
    """A heavy-tailed first component makes the rows uneven, and what it leaves is even."""
    factor = rng.standard_t(3, (300, 1))
    test = gcano.gcca([3 * factor + x for x in related(rng, 300, [4, 4], 0)]).permutation_test(99, seed=0)
    assert test.schemes == ("flip", "shuffle")
    assert "flipping the signs of rows (component 1)" in str(test)
    assert test.frame("schemes").iloc[:, 0].tolist() == ["flip", "shuffle"]


def test_few_clusters_are_pointed_out(rng):
    with pytest.warns(gcano.DataWarning, match="only 16 distinct patterns of signs"):
        gcano.gcca(related(rng, 40, [2, 2])).permutation_test(99, clusters=np.arange(40) % 5)


@pytest.mark.filterwarnings("ignore:.*has gaps, so its effect stays")
def test_what_flips_cannot_do_is_refused(rng):
    (x, y, z), orders, clusters = related(rng, 30, [3, 3, 1]), shuffles(rng, 5, 1, 30), np.arange(30) // 2
    plain, gaps = gcano.cca(x, y), np.where(np.eye(30, 3) > 0, np.nan, y)
    for fit, options, message in [
        (plain, {"scheme": "shuffle", "clusters": clusters}, 'clusters; use scheme="flip"'),
        (gcano.cca(x, y, survey_weight=np.exp(z[:, 0])), {"scheme": "shuffle"}, 'survey weights; use scheme="flip"'),
        (gcano.rda(x, gaps, missing="passive", covariates=z), {"scheme": "shuffle"}, 'gaps; use scheme="flip"'),
        (gcano.cca(x, y, missing="passive", covariates=gaps[:, :1] ** 2), {}, "rows that lack a covariate"),
        (plain, {"permutations": orders, "scheme": "flip"}, "drop one"),
        (plain, {"permutations": orders, "clusters": clusters}, "drop permutations"),
        (plain, {"scheme": "signs"}, "scheme must be one of"),
        (plain, {"clusters": [1, 2]}, "clusters must have one value for each of the 30 rows"),
        (plain, {"clusters": [None] + ["a"] * 29}, "clusters has a missing label in row 0"),
        (plain, {"clusters": [1] * 30}, "clusters must have at least two"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.permutation_test(9, **options)
