"""The short ways for many levels, many items and wide sets, against the general way and NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gcano
import literal
from literal import indicators, prepare, related, same_columns, shuffles
from literal_flips import top
from literal_later import later_sets

pytestmark = pytest.mark.filterwarnings("ignore:.*(distinct numbers|no level with|empty in every set)")
OF_SETS = ("eigenvalues", "weights", "loadings", "scores", "set_correlations", "set_variance", "ranks", "total_inertia")


def assert_same_fits(fit, general, names=OF_SETS):
    for name in names:
        assert_allclose(getattr(fit, name), getattr(general, name), atol=1e-9, rtol=1e-9, err_msg=name)


def table_of(rng, shape, mean):
    table = rng.poisson(mean * np.exp(0.5 * np.outer(rng.normal(size=shape[0]), rng.normal(size=shape[1])).clip(-2, 2)))
    table[:, 0] += 1
    table[0] += 1
    return table.astype(float)


def items_of(rng, n, sizes, gaps=0.0):
    factor = rng.normal(size=n)
    items = np.column_stack([(factor + rng.normal(size=n)).argsort().argsort() * size // n for size in sizes])
    return np.where(rng.random(items.shape) < gaps, np.nan, items)


def root(counts, ridge):
    """What whitens an item's indicators, in their row space."""
    gram = np.diag(counts) - np.outer(counts, counts) / counts.sum()
    values, vectors = np.linalg.eigh(gram)
    return vectors[:, 1:] / np.sqrt(values[1:] + ridge)


@pytest.mark.parametrize("ridge", [0, 7])
@pytest.mark.parametrize(("shape", "mean"), [((6, 300), 3), ((300, 6), 3), ((280, 300), 0.1)])
def test_tables_with_many_columns(rng, shape, mean, ridge):
    table = table_of(rng, shape, mean)
    n, rows, columns = table.sum(), table.sum(1), table.sum(0)
    centred, left, right = table - np.outer(rows, columns) / n, root(rows, ridge), root(columns, ridge)
    u, sizes, _ = np.linalg.svd(left.T @ centred @ right, full_matrices=False)
    points = left @ u * sizes * np.sqrt(n)
    points -= rows @ points / n
    for given in (table, sparse.csc_matrix(table)):
        fit = gcano.ca(given, ridge=ridge)
        assert_allclose([*fit.eigenvalues, fit.total_inertia], [*sizes[:2] ** 2, (sizes**2).sum()], rtol=1e-9)
        same_columns(fit.row_coordinates, points[:, :2])
        assert_allclose(fit.row_cos2, points[:, :2] ** 2 / (points**2).sum(1, keepdims=True), atol=1e-9)
        assert_allclose(fit.chi_square.statistic, (centred**2 * n / np.outer(rows, columns)).sum(), rtol=1e-9)
    u, sizes, directions = np.linalg.svd(left.T @ centred, full_matrices=False)
    fit, points, effects = gcano.nsca(table, ridge=ridge), left @ u * sizes, directions.T * sizes
    points -= rows @ points / n
    assert_allclose([*fit.singular_values, fit.r2], [*sizes[:2], (sizes**2).sum() / (n - columns @ columns / n)])
    same_columns(fit.row_coordinates, points[:, :2])
    same_columns(fit.column_coordinates, directions[:2].T)
    assert_allclose(fit.row_cos2, points[:, :2] ** 2 / (points**2).sum(1, keepdims=True), atol=1e-9)
    assert_allclose(fit.column_cos2, effects[:, :2] ** 2 / (effects**2).sum(1, keepdims=True), atol=1e-9)
    trace = np.trace(left.T @ (np.diag(rows) - np.outer(rows, rows) / n) @ left)
    assert_allclose(fit.adjusted_r2, 1 - (1 - fit.r2) * (n - 1) / (n - 1 - trace))


def test_all_components_and_empty_ones(rng):
    table = table_of(rng, (4, 300), 3)
    table[3], table[:, 7] = 2 * table[2], 0
    fit = gcano.ca(table, n_components="all")
    assert_allclose([fit.eigenvalues.sum(), fit.eigenvalues[2]], [fit.total_inertia, 0], atol=1e-12)
    assert gcano.ca(table[:2]).n_components == 1
    with pytest.raises(ValueError, match="maximum for these data is 3"):
        gcano.ca(table, n_components=4)


@pytest.mark.parametrize("ridge", [0, 3])
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("sizes", [(260, 4, 3), (5, 270)])
def test_an_item_with_many_levels(rng, sizes, gaps, ridge):
    items, weights = items_of(rng, 1500, sizes, gaps), rng.integers(0, 3, 1500)
    fit, general = (gcano.mca(items, ridge=ridge, sample_weight=weights, solver=solver) for solver in ("auto", "eigen"))
    assert_same_fits(fit, general, (*OF_SETS, "eta2"))
    tests = [one.permutation_test(12, seed=1) for one in (fit, general)]
    assert_same_fits(*tests, ("statistics", "null", "pvalues", "overall_pvalue"))
    assert_allclose(*(one.bootstrap(3, seed=1).loadings.replicates for one in (fit, general)), atol=1e-8)


def test_drawn_tables_and_tuned_ridges_of_many_levels(rng):
    items, weights = items_of(rng, 900, (3, 260, 2)), rng.integers(500, 900, 900)
    fit, general = (gcano.mca(items, sample_weight=weights, solver=solver) for solver in ("auto", "eigen"))
    assert_same_fits(*(one.permutation_test(9, seed=1) for one in (fit, general)), ("null", "overall_pvalue"))
    fit, general = (gcano.mca(items, solver=solver).cross_validate(folds=3, seed=0) for solver in ("auto", "eigen"))
    assert_allclose(fit.losses[1:], general.losses[1:], atol=1e-8)
    assert_same_fits(fit.best_fit, general.best_fit)


@pytest.mark.parametrize("ridge", [0, 4])
def test_null_values_of_a_table_with_many_columns(rng, ridge):
    x, y = items_of(rng, 1200, (5, 260)).T
    orders, whitened = shuffles(rng, 3, 1, 1200)[:, 0], literal.whiten(prepare(indicators(x), False), ridge)
    test = gcano.nsca(x, y, ridge=ridge).permutation_test(permutations=orders)
    assert_allclose(
        test.null, [literal.two_sided(whitened, prepare(indicators(y), False), order, 2) for order in orders]
    )


@pytest.mark.parametrize("ridge", [0, 5])
def test_an_item_with_many_levels_beside_numbers(rng, ridge):
    item, (x, z) = np.char.add("level ", items_of(rng, 900, [260])[:, 0].astype(str)), related(rng, 900, [4, 2])
    assert_same_fits(*(gcano.gcca([x, item, z], ridge=ridge, solver=solver) for solver in ("auto", "eigen")))
    codes = np.unique(item, return_inverse=True)[1]
    fit, general = (gcano.rda(x, y, covariates=z, ridge=ridge) for y in (item, indicators(codes)))
    names = ("eigenvalues", "weights", "column_coordinates", "column_cos2", "covariate_coefficients", "adjusted_r2")
    assert_same_fits(fit, general, names)
    assert_allclose(*(one.cross_validate([1, 99], folds=3, seed=0).losses for one in (fit, general)))


@pytest.mark.parametrize("ridge", [0, 3])
def test_many_items(rng, ridge):
    items, orders = items_of(rng, 24, [3] * 70), shuffles(rng, 2, 69, 24)
    fit, sets = gcano.mca(items, ridge=ridge), [prepare(indicators(item), False) for item in items.T]
    whitened = [literal.whiten(x, ridge) for x in sets]
    values, vectors = np.linalg.eigh(literal.e_matrix(whitened))
    assert_allclose(fit.eigenvalues, values[:-3:-1] / 70)
    same_columns(fit.scores, np.hstack(whitened) @ vectors[:, :-3:-1] * np.sqrt(24 / values[:-3:-1]))
    expected = [literal.restricted(whitened, order, 2) for order in orders]
    assert_allclose(fit.permutation_test(permutations=orders).null, expected, atol=1e-9)


@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize("design", [None, 1])
def test_one_wide_set(rng, covariates, design):
    *sets, z = related(rng, 420, [6, 500, 5, 2], 2, 0.3)
    options = {"ridge": 300, "covariates": z if covariates else None, "design": design}
    fit, general = (gcano.gcca(sets, solver=solver, **options) for solver in ("auto", "dual"))
    assert_same_fits(fit, general, OF_SETS[:-1])
    assert_allclose(*(one.bootstrap(2, seed=0).loadings.replicates for one in (fit, general)), atol=1e-9)


@pytest.mark.parametrize("ridge", [0.5, 40])
def test_later_components_of_wide_sets_at_small_ridges(rng, ridge):
    sets = related(rng, 60, [80, 90, 70], 2, 0.4)
    fit = gcano.gcca(sets, ridge=ridge)
    test = fit.permutation_test(30, seed=0, scheme="shuffle")
    both = later_sets([prepare(x) for x in sets], fit.set_scores[:, :, :1], flip=False)[:2]
    left, rows = ([literal.whiten(x, ridge) for x in own] for own in both)
    null = [top([x[rng.permutation(58)] for x in rows]) for _ in range(30)]
    assert_allclose(test.statistics[1], min(top(left), top(rows)), atol=1e-9)
    assert abs(test.null[:, 1].mean() - np.mean(null)) < 1.5 * np.std(null)


def test_the_short_ways_keep_their_bits_on_any_number_of_threads(rng):
    table, items = sparse.csr_matrix(table_of(rng, (600, 900), 0.6)), items_of(rng, 60, [3] * 600)
    wide = related(rng, 300, [900, 4])

    def results(n_jobs):
        fits = [
            gcano.ca(table, n_jobs=n_jobs),
            gcano.mca(items, ridge=2, n_jobs=n_jobs),
            gcano.mca(items, n_jobs=n_jobs),
        ]
        fits.append(gcano.gcca(wide, ridge=99, n_jobs=n_jobs))
        return [fit.weights for fit in fits] + [fits[k].permutation_test(2, seed=0).null for k in (0, 2)]

    for found, expected in zip(results(3), results(1), strict=True):
        assert_array_equal(found, expected)


def test_a_screen_that_stops_gives_besag_and_cliffords_p(rng):
    fixed, *candidates = related(rng, 40, [2] * 6, strength=2)
    candidates += list(rng.normal(size=(20, 40, 2)))
    full, stopped = (gcano.screen(fixed, candidates, n_resamples=999, seed=0, stop_after=limit) for limit in (None, 10))
    ran_through = full.pvalues <= 10 / 1000
    assert_array_equal(stopped.pvalues[ran_through], full.pvalues[ran_through])
    used = 10 / stopped.pvalues[~ran_through]
    assert_allclose(used, used.round())
    ordered = np.sort(stopped.pvalues)
    assert_allclose(np.sort(stopped.pvalues_fwer), np.minimum(np.maximum.accumulate(ordered * np.arange(25, 0, -1)), 1))
    with pytest.warns(gcano.DataWarning, match="ask for 500 or more"):
        gcano.screen(fixed, candidates, n_resamples=99, stop_after=10)
