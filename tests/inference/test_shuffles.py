"""Null values against plain refits, and p-values against enumeration."""

from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gcano
import literal
from literal import answers, indicators, prepare, related, shuffles, whiten

few_shuffles = pytest.mark.filterwarnings("ignore:the design allows only")


def assert_drawn_from(null, exact):
    """The values of ``null`` are among ``exact``, and about as frequent."""
    values, chances = np.unique(np.round(exact, 8), return_counts=True)
    nearest = abs(null[:, None] - values).argmin(1)
    assert_allclose(null, values[nearest], atol=1e-8)
    assert stats.chisquare(np.bincount(nearest, minlength=len(values)), chances * len(null) / len(exact)).pvalue > 0.001


# Between them these shapes take every kernel: tiles, the back end's product, and wide vectors.
@pytest.mark.parametrize(
    ("n", "widths", "ridge"),
    [
        (30, [3, 4, 5], 0),
        (250, [30, 45], 2),
        (250, [45, 30], 0),
        (200, [20] * 5, 1),
        (40, [1] * 25, 0),
        (60, [300, 200, 90], 40),
        (60, [300, 200, 90], 0.01),
        (50, [90, 80], 9),
        (900, [400, 300], 5),
    ],
)
def test_null_values_equal_refits(rng, n, widths, ridge):
    sets, orders = related(rng, n, widths, 2), shuffles(rng, 26 if n < 500 else 2, len(widths) - 1, n)
    fit = gcano.gcca(sets, n_components=3, ridge=ridge)
    test, whitened = fit.permutation_test(permutations=orders), [whiten(prepare(x), ridge) for x in sets]
    assert test.methods == ("restricted",) * 3
    assert_allclose(test.statistics, fit.eigenvalues, atol=1e-11)
    assert_allclose(test.null, [literal.restricted(whitened, order, 3) for order in orders], atol=1e-10)
    moved = [[sets[0], *(x[rows] for x, rows in zip(sets[1:], order, strict=True))] for order in orders]
    first = gcano.gcca(sets, n_components=1, ridge=ridge).permutation_test(permutations=orders)
    assert_allclose(
        first.null[:, 0], [gcano.gcca(one, n_components=1, ridge=ridge).eigenvalues[0] for one in moved], atol=1e-10
    )


@pytest.mark.parametrize(("n", "widths", "ridge"), [(30, [3, 4, 5], 0), (30, [4, 2], 1), (60, [300, 200, 90], 40)])
def test_overall_pvalue(rng, n, widths, ridge):
    sets, orders = related(rng, n, widths, 0), shuffles(rng, 60, len(widths) - 1, n)
    whitened = [whiten(prepare(x), ridge) for x in sets]
    squares = [
        (literal.e_matrix([whitened[0], *(y[rows] for y, rows in zip(whitened[1:], order, strict=True))]) ** 2).sum()
        for order in orders
    ]
    expected = (1 + (squares >= (literal.e_matrix(whitened) ** 2).sum()).sum()) / 61
    assert gcano.gcca(sets, ridge=ridge).permutation_test(permutations=orders).overall_pvalue == expected


# These are wide enough for the shortcut through single precision.
@pytest.mark.parametrize(("n", "widths"), [(300, [64, 56]), (1001, [57, 95]), (450, [20] * 5), (400, [31, 40, 39])])
@pytest.mark.parametrize(("factors", "ridge"), [(0, 0), (2, 1), (2, 1e9)])
def test_single_precision_changes_no_value(rng, n, widths, factors, ridge):
    sets, orders = related(rng, n, widths, factors), shuffles(rng, 40, len(widths) - 1, n)
    # These tie with the observed values, or nearly.
    orders[:3] = np.arange(n)
    orders[1:3, -1, :2] = [1, 0]
    sets[-1][1] = sets[-1][0] + 1e-5 * rng.normal(size=widths[-1])
    whitened = [whiten(prepare(x), ridge) for x in sets]
    moved = [[whitened[0], *(y[rows] for y, rows in zip(whitened[1:], order, strict=True))] for order in orders]
    excess = np.array([literal.e_matrix(one) for one in moved]) - np.eye(sum(widths))
    tops, squares = np.linalg.eigvalsh(excess)[:, -1], (excess**2).sum((1, 2))
    test = gcano.gcca(sets, n_components=1, ridge=ridge).permutation_test(permutations=orders)
    assert_allclose(test.null[:, 0], (1 + tops) / len(widths), rtol=1e-12)
    assert test.pvalues[0] == (1 + (tops >= tops[0] * (1 - 1e-10)).sum()) / 41
    assert test.overall_pvalue == (1 + (squares >= squares[0] * (1 - 1e-10)).sum()) / 41


def test_single_precision_in_prediction_and_later_components(rng):
    (x, y), orders = related(rng, 400, [64, 72], 2), shuffles(rng, 20, 1, 400)[:, 0]
    y *= np.geomspace(1e-3, 1e6, 72)
    null = gcano.rda(x, y, n_components=1, ridge=3).permutation_test(permutations=orders).null
    expected = [literal.two_sided(whiten(prepare(x), 3), prepare(y, False), order, 1) for order in orders]
    assert_allclose(null, expected, rtol=1e-11)
    fit = gcano.cca(x, y, n_components=3)
    one, two = (fit.permutation_test(199, seed=0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.null, two.null)
    assert one.n_significant() == 2
    stopped = fit.permutation_test(199, seed=0, stop_after=5)
    assert_array_equal(stopped.null[:, :2], one.null[:, :2])


@pytest.mark.parametrize(("n", "widths"), [(30, [3, 4]), (256, [64, 58]), (60, [300, 200])])
def test_sets_of_very_unlike_sizes(rng, n, widths):
    (x, y), orders = related(rng, n, widths, 2), shuffles(rng, 8, 1, n)[:, 0]
    whitened = whiten(prepare(1e-12 * x, False), 1)
    expected = np.array([literal.two_sided(whitened, prepare(y, False), order, 2) for order in orders])
    for t in (1, 2):
        fit = gcano.rda(1e-12 * x, y, n_components=t, ridge=1, scale=False)
        assert_allclose(fit.permutation_test(permutations=orders).null, expected[:, :t], rtol=1e-10)


def test_wide_sets_at_very_unlike_ridges(rng):
    sets = related(rng, 40, [90, 80, 70], 2)
    # A huge ridge only shrinks that set's weights by its root, but for a relative term of 1 / that root.
    near, far = (
        gcano.gcca(sets, n_components=1, ridge=[1, ridge, ridge]).weights[90:] * ridge**0.5 for ridge in (1e22, 1e30)
    )
    assert_allclose(far, near, atol=1e-8 * np.abs(near).max())


@pytest.mark.parametrize("ridge", [3e-7, 1e-6, 3e-6])
def test_ties_survive_eigenvalues_that_almost_coincide(rng, ridge):
    # Both sets hold the blocks within which rows are shuffled, so every shuffle ties.
    blocks = np.repeat([0, 1, 2], [60, 90, 106])
    x, y = (np.hstack([rng.normal(size=(256, width)), indicators(blocks)[:, :2]]) for width in (62, 56))
    orders = np.argsort(blocks + rng.random((200, 256)), axis=1)
    test = gcano.cca(x, y, n_components=1, ridge=ridge).permutation_test(permutations=orders)
    x, y = whiten(prepare(x), ridge), whiten(prepare(y), ridge)
    tops = np.array([np.linalg.norm(x.T @ y[order], 2) for order in [np.arange(256), *orders]])
    assert_allclose(test.null[:, 0], (1 + tops[1:]) / 2, rtol=2e-11)
    assert test.pvalues[0] == np.mean(tops >= tops[0] * (1 - 1e-10))


@pytest.mark.parametrize("width", [25, 32, 40])
def test_null_values_of_a_crowded_spectrum(rng, width):
    (x, y), orders = related(rng, 32, [16, width], 0), shuffles(rng, 200, 1, 32)[:, 0]
    null = gcano.cca(x, y, n_components=1, ridge=1e-6).permutation_test(permutations=orders).null[:, 0]
    x, y = whiten(prepare(x), 1e-6), whiten(prepare(y), 1e-6)
    assert_allclose(2 * null - 1, [np.linalg.norm(x.T @ y[order], 2) for order in orders], rtol=5e-11)


@pytest.mark.filterwarnings("ignore:.*distinct numbers")
@pytest.mark.parametrize(("n", "levels"), [(40, 3), (3000, 5), (3000, 30), (60_000, 300)])
def test_null_values_of_items(rng, n, levels):
    items, orders = (
        rng.integers(levels, size=(n, 3 if levels < 99 else 2)),
        shuffles(rng, 3, 2 if levels < 99 else 1, n),
    )
    test = gcano.mca(items, ridge=2).permutation_test(permutations=orders)
    moved = [np.column_stack([items[:, 0], *np.take_along_axis(items.T[1:], order, 1)]) for order in orders]
    assert_allclose(test.null[:, 0], [gcano.mca(one, ridge=2).eigenvalues[0] for one in moved], atol=1e-10)
    if n < 5000:
        whitened = [whiten(prepare(indicators(item), False), 2) for item in items.T]
        assert_allclose(test.null, [literal.restricted(whitened, order, 2) for order in orders], atol=1e-10)


@pytest.mark.parametrize(("n", "widths", "ridge"), [(40, [4, 6], 0), (40, [7, 3], 5), (60, [300, 200], 30)])
def test_null_values_of_prediction(rng, n, widths, ridge):
    (x, y), orders = related(rng, n, widths, 2), shuffles(rng, 8, 1, n)[:, 0]
    fit = gcano.rda(x, 1e6 * y, n_components=3, ridge=ridge)
    test = fit.permutation_test(permutations=orders)
    assert_allclose(test.statistics, fit.singular_values, rtol=1e-10)
    assert_allclose(
        test.null,
        [literal.two_sided(whiten(prepare(x), ridge), prepare(1e6 * y, False), order, 3) for order in orders],
        rtol=1e-9,
    )


def test_null_values_of_shuffled_constraints(rng):
    table, descriptors, orders = rng.poisson(9, (9, 5)), rng.normal(size=(9, 3)), shuffles(rng, 6, 1, 9)[:, 0]
    fit = gcano.nsca(table, constraints=descriptors, ridge=4)
    test, first = fit.permutation_test(unit="rows", permutations=orders), fit.column_coordinates[:, :1]
    for null, order in zip(test.null, orders, strict=True):
        refit = gcano.nsca(table, constraints=descriptors[order], ridge=4, n_components="all")
        whole = refit.column_coordinates * refit.singular_values
        assert_allclose(null, [refit.singular_values[0], np.linalg.norm(whole - first @ first.T @ whole, 2)])
    assert 'unit="rows"' in str(test)
    assert 'use unit="rows"' in str(fit.permutation_test(9))


@few_shuffles
def test_pvalues_agree_with_enumeration(rng):
    x, y = related(rng, 6, [1, 2])
    fit, everything = gcano.cca(x, y, ridge=1), np.array(list(permutations(range(6))))
    exact = np.mean(
        [
            literal.gcca([prepare(x), prepare(y)[order]], 1, 1).eigenvalues[0] >= fit.eigenvalues[0] - 1e-12
            for order in everything
        ]
    )
    assert fit.permutation_test(permutations=everything[1:]).pvalues[0] == pytest.approx(exact)
    assert fit.permutation_test(99_999, seed=0).pvalues[0] == pytest.approx(exact, abs=4 * np.sqrt(exact / 1e5))


@pytest.mark.parametrize(
    "table", [[[3, 1], [1, 3]], [[30, 20], [20, 30]], [[5030, 4970], [4970, 5030]], [[5, 5], [5, 5]]]
)
@few_shuffles
def test_a_table_gives_fishers_exact_test(table):
    """With equal margins, half of the tables that tie lie on the other side."""
    for fit in (gcano.ca(table), gcano.nsca(table)):
        assert fit.permutation_test(19_999, seed=0).pvalues[0] == pytest.approx(
            stats.fisher_exact(table).pvalue, abs=0.012
        )


@few_shuffles
def test_stepwise_is_its_definition(rng):
    sets = related(rng, 6, [2, 3, 2])
    left = literal.stepwise_sets([whiten(prepare(x), 0) for x in sets], 1)
    exact = [
        np.linalg.eigvalsh(literal.e_matrix([left[0], left[1][list(a)], left[2][list(b)]]))[-1] / 3
        for a, b in product(permutations(range(4)), repeat=2)
    ]
    test = gcano.gcca(sets).permutation_test(9999, seed=0)
    assert test.methods == ("stepwise", "stepwise")
    assert test.statistics[1] == pytest.approx(exact[0])
    assert_drawn_from(test.null[:, 1], exact)


@few_shuffles
def test_covariates_use_theils_residuals_on_both_sides(rng):
    x, y, z = related(rng, 7, [2, 2, 2])
    t = literal.theil(z)
    left, right = whiten(t.T @ prepare(x), 1), t.T @ prepare(y, False)
    exact = [np.linalg.norm(left.T @ right[list(order)], 2) for order in permutations(range(4))]
    test = gcano.rda(x, y, covariates=z, ridge=1).permutation_test(2000, seed=0)
    assert test.statistics[0] == pytest.approx(exact[0])
    assert_drawn_from(test.null[:, 0], exact)
    exact = [
        (1 + np.linalg.norm(left.T @ whiten(t.T @ prepare(y), 1)[list(order)], 2)) / 2
        for order in permutations(range(4))
    ]
    assert_drawn_from(gcano.cca(x, y, covariates=z, ridge=1).permutation_test(2000, seed=0).null[:, 0], exact)


@few_shuffles
def test_strata_and_gaps_bound_the_shuffles(rng):
    (x, y), strata = related(rng, 8, [2, 2]), np.repeat(["a", "b"], 4)
    y[0, 0] = np.nan
    within = [
        np.nan_to_num((one - np.repeat(np.nanmean(one.reshape(2, 4, 2), 1), 4, 0)) / np.nanstd(one, 0))
        for one in (x, y)
    ]
    orders = [[0, *a, *b] for a, b in product(permutations([1, 2, 3]), permutations([4, 5, 6, 7]))]
    exact = [literal.gcca([within[0], within[1][order]], 1, 1).eigenvalues[0] for order in orders]
    test = gcano.cca(x, y, ridge=1, missing="passive").permutation_test(5000, seed=0, strata=strata)
    assert_drawn_from(test.null[:, 0], exact)
    by_covariate = gcano.cca(x, y, ridge=1, missing="passive", covariates=strata).permutation_test(5000, seed=0)
    assert_array_equal(by_covariate.null, test.null)


def test_drawn_tables_have_the_null_of_shuffled_cases(rng):
    """Three weighted items, with strata and gaps, against the same cases moved by hand."""
    profiles = np.array(list(product([0.0, 1], [0, 1, 2], [0, 1, np.nan], [0, 1])))
    weights = rng.integers(100, 900, len(profiles))
    test = gcano.mca(profiles[:, :3], sample_weight=weights).permutation_test(4000, seed=0, strata=profiles[:, 3])
    cases, null = np.repeat(profiles, weights, 0), []
    alike = 2 * cases[:, 3] + np.isnan(cases[:, 2])
    groups = [(j, np.flatnonzero(alike == label)) for j in (1, 2) for label in range(4)]
    for _ in range(300):
        for j, rows in groups:
            cases[rows, j] = rng.permutation(cases[rows, j])
        distinct, counts = np.unique(np.nan_to_num(cases, nan=2).astype(int) @ [27, 9, 3, 1], return_counts=True)
        rows = np.column_stack(np.unravel_index(distinct, (3,) * 4))
        items = np.where((rows[:, :3] == 2) & [False, False, True], np.nan, rows[:, :3])
        null.append(gcano.mca(items, covariates=rows[:, 3] > 0, sample_weight=counts).eigenvalues[0])
    assert stats.ks_2samp(test.null[:, 0], null).pvalue > 0.001


@pytest.mark.parametrize("scheme", ["shuffle", "flip"])
def test_weights_give_the_test_of_repeated_rows(rng, scheme):
    (x, y, z), weights = related(rng, 30, [3, 3, 1]), rng.integers(0, 4, 30)
    rows = np.repeat(np.arange(30), weights)
    weighted = gcano.cca(x, y, covariates=z, sample_weight=weights).permutation_test(50, seed=0, scheme=scheme)
    repeated = gcano.cca(x[rows], y[rows], covariates=z[rows], study=gcano.Study()).permutation_test(
        50, seed=0, scheme=scheme
    )
    assert_allclose(weighted.null, repeated.null)


def test_ties_count_even_under_a_huge_ridge(rng):
    x, y = related(rng, 40, [3, 3], strength=2)
    assert gcano.cca(x, y, ridge=1e16).permutation_test(99, seed=0).pvalues[0] == 0.01
    with pytest.warns(gcano.DataWarning, match='ridge="cv"'):
        saturated = gcano.gcca(related(rng, 20, [30, 30, 30]), n_components=3)
    test = saturated.permutation_test(99, seed=0)
    assert test.pvalues.tolist() == [1, 1, 1]
    assert test.overall_pvalue == 1


def test_a_tuned_ridge_is_adjusted_by_the_smallest_p(rng):
    (x, y), grid = related(rng, 25, [8, 8], strength=0.35), [0.01, 10, 1000]
    tuned = gcano.cca(x, y).cross_validate(grid, seed=0)
    test, plain = (
        tuned.best_fit.permutation_test(199, seed=3),
        [gcano.cca(x, y, ridge=ridge).permutation_test(199, seed=3) for ridge in grid],
    )
    counts = stats.rankdata([-np.vstack([one.statistics, one.null]) for one in plain], "max", axis=1)
    chosen = grid.index(tuned.best_ridge)
    assert_allclose(test.pvalues, np.maximum.accumulate((counts.min(0) <= counts[chosen, 0]).mean(0)))
    assert_allclose(test.null, plain[chosen].null)
    assert test.pvalues[0] > plain[chosen].pvalues[0]


def test_stop_after(rng):
    fit = gcano.gcca(related(rng, 60, [4, 4, 4]), n_components=3)
    full, test = fit.permutation_test(2000, seed=1), fit.permutation_test(2000, seed=1, stop_after=70)
    stops = [np.flatnonzero(full.null[:, a] >= full.statistics[a])[69] + 1 for a in (1, 2)]
    assert test.n_used.tolist() == [2000, *stops]
    assert_allclose(test.pvalues, np.maximum.accumulate([1 / 2001, 70 / stops[0], 70 / stops[1]]))
    assert_array_equal(test.null, np.where(np.arange(2000)[:, None] < test.n_used, full.null, np.nan))


def test_auto_picks_a_valid_method(rng):
    x, y = related(rng, 40, [2, 4])
    assert gcano.gcca([x, y], n_components=3).permutation_test(9).methods == ("stepwise", "stepwise", "restricted")
    assert gcano.gcca([x, y]).permutation_test(9, strata=np.arange(40) // 2).methods == ("restricted",) * 2
    assert gcano.mca(answers(rng, 40, 3)).permutation_test(9).methods == ("restricted",) * 2
    # To swap all four pairs only changes the sign, so 16 shuffles give 8 values.
    with pytest.warns(gcano.DataWarning, match="only 8 distinct"):
        gcano.cca(x[:8, 0], y[:8, 0]).permutation_test(999, seed=0, strata=np.arange(8) // 2)


def test_what_has_no_valid_scheme_is_refused(rng):
    (x, y, z), orders = related(rng, 30, [3, 3, 1]), shuffles(rng, 5, 1, 30)
    gaps = np.where(np.eye(30, 3) > 0, np.nan, y)
    plain, passive = gcano.cca(x, y), gcano.cca(x, gaps, missing="passive")
    for fit, options, remedy in [
        (gcano.cca(x, gaps, missing="passive", covariates=z), {"scheme": "shuffle"}, "flip"),
        (gcano.rda(gaps, x, missing="passive", covariates=z), {"scheme": "shuffle"}, "flip"),
        (passive, {"method": "stepwise"}, "restricted"),
        (passive, {"permutations": orders}, "lack the same cells"),
        (gcano.cca(x, y, covariates=z), {"permutations": orders}, "drop permutations"),
        (plain, {"permutations": orders, "strata": z[:, 0] > 0}, "drop permutations"),
        (plain, {"permutations": orders, "method": "stepwise"}, "restricted"),
        (plain, {"permutations": orders, "stop_after": 3}, "drop one"),
        (gcano.cca(x, y, ridge="cv"), {"stop_after": 3}, "drop stop_after"),
        (gcano.mca(answers(rng, 30, 3)), {"method": "stepwise"}, "restricted"),
        (gcano.rda(x, y), {"method": "stepwise"}, "restricted"),
        (plain, {"unit": "rows"}, "pass constraints"),
    ]:
        with pytest.raises(ValueError, match=f"no valid permutation scheme.*{remedy}"):
            fit.permutation_test(9, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_resamples": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"method": "exact"}, "must be one of"),
        ({"strata": [1, 2]}, "each of the 10 rows"),
        ({"strata": [np.nan] + [1] * 9}, "missing label in row 0"),
        ({"strata": np.arange(10)}, "explain all"),
        ({"permutations": [[1, 0]]}, "resamples × 10"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        gcano.gcca(related(rng, 10, [2, 2])).permutation_test(**options)


def test_the_order_of_two_sets_with_gaps_does_not_matter(rng):
    """The rows that lack x differ in y, so y must not move across them either."""
    x, y = related(rng, 60, [3, 3], 0)
    x[20:], y[:20] = np.nan, 3 * y[:20]
    first, second = (gcano.cca(*pair, missing="passive").permutation_test(2000, seed=0) for pair in [(x, y), (y, x)])
    assert stats.ks_2samp(first.null[:, 0], second.null[:, 0]).pvalue > 0.001


def test_gaps_that_could_echo_a_component_are_pointed_out(rng):
    x, y = related(rng, 100, [4, 4])
    x[:30, :2], y[::3, :2] = np.nan, np.nan
    gcano.cca(x, y, missing="passive").permutation_test(9)
    y[:30, :2] = np.nan
    with pytest.warns(gcano.DataWarning, match="'x' and 'y' lack some of their columns in the same rows"):
        gcano.cca(x, y, missing="passive").permutation_test(9)


def test_pairs_leave_theils_residuals_nothing_to_shuffle(rng):
    (x, y, z), pairs = related(rng, 40, [3, 3, 1]), np.arange(40) // 2
    for call in (
        lambda: gcano.cca(x, y).permutation_test(99, strata=pairs, method="stepwise"),
        lambda: gcano.rda(x, y, covariates=z).permutation_test(99, strata=pairs),
        lambda: gcano.screen(x, [y], covariates=z, strata=pairs, n_resamples=99),
    ):
        with pytest.raises(ValueError, match="merge strata"):
            call()


def test_huge_labels_stay_apart(rng):
    fit, labels = gcano.gcca(related(rng, 30, [2, 2])), np.arange(30) % 3
    huge = np.array([2**60 + int(label) for label in labels], dtype=object)
    assert_array_equal(*(fit.permutation_test(9, seed=0, strata=one).null for one in (labels, huge)))
