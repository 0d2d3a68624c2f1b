"""The aids to reading a fit, against their definitions."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gcano
from literal import answers, related


def standard(x):
    return (x - x.mean(0)) / x.std(0)


def residuals(y, z):
    design = np.column_stack([np.ones(len(z)), z])
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def test_shares_are_of_all_eigenvalues(rng):
    sets, items, table = related(rng, 40, [3, 4, 2]), answers(rng, 60, 4), rng.poisson(9, (6, 5))
    for make in (
        lambda t: gcano.gcca(sets, n_components=t, ridge=3),
        lambda t: gcano.mca(items, n_components=t),
        lambda t: gcano.ca(table, n_components=t),
        lambda t: gcano.ca(table, n_components=t, ridge=[20, 5]),
    ):
        everything, fit = make("all").eigenvalues, make(2).without_data()
        assert fit.total_inertia == pytest.approx(everything.sum())
        assert_allclose(fit.shares, everything[:2] / everything.sum())


def test_a_constant_item_is_not_counted(rng):
    items = answers(rng, 60, 4)
    with pytest.warns(gcano.DataWarning, match="constant"):
        fit = gcano.mca(np.column_stack([items, np.ones(60)]))
    assert_allclose(fit.shares, gcano.mca(items).shares)
    assert "1/4" in str(fit)


@pytest.mark.parametrize(("shape", "mean"), [((2, 2), 9), ((5, 4), 3), ((60, 50), 20), ((4, 3), 1e9)])
@pytest.mark.parametrize("ridge", [0, 10])
def test_chi_square(rng, shape, mean, ridge):
    table = rng.poisson(mean, shape)
    expected = stats.chi2_contingency(table, correction=False)
    found = gcano.ca(np.insert(table, 1, 0, axis=0), ridge=ridge).chi_square
    assert found == pytest.approx((expected.statistic, expected.dof, expected.pvalue), rel=1e-8)


def test_fractional_cells_have_no_pvalue():
    fit = gcano.ca([[10.5, 19.5, 5], [20.5, 4.5, 10], [9, 6, 15]])
    assert np.isnan(fit.chi_square.pvalue)
    assert "no p-value" in str(fit)


@pytest.mark.parametrize("solver", ["auto", "eigen", "dual", "gsvd"])
@pytest.mark.parametrize(("width", "scale"), [(4, True), (4, False), (200, True)])
def test_set_variance(rng, solver, width, scale):
    sets = related(rng, 30, [width, 3, 2])
    sets[1] = sets[1] * [1, 100, 0.1]
    fit = gcano.gcca(sets, ridge=2, scale=scale, solver=solver)
    for own, scores, found in zip(sets, fit.set_scores, fit.without_data().set_variance, strict=True):
        x = standard(own) if scale else own - own.mean(0)
        assert_allclose(found, [1 - (residuals(x, z) ** 2).sum() / (x**2).sum() for z in scores.T], rtol=1e-7)


@pytest.mark.parametrize("partial", [False, True])
def test_adjusted_r2_under_a_ridge_takes_the_mean_of_all_shuffles(rng, partial):
    x, y, z = related(rng, 6, [8, 2, 1])
    y -= y.mean(0)
    shuffled = y[list(itertools.permutations(range(6)))]

    def adjusted(design):
        smoother = design @ np.linalg.solve(design.T @ design + 4 * np.eye(design.shape[1]), design.T)
        r2 = (shuffled * (smoother @ shuffled)).sum((1, 2)) / (y**2).sum()
        return 1 - (1 - r2[0]) / (1 - r2.mean())

    expected = adjusted(standard(np.hstack([x, z]))) - adjusted(standard(z)) if partial else adjusted(standard(x))
    assert gcano.rda(x, y, ridge=4, covariates=z if partial else None).adjusted_r2 == pytest.approx(expected)


def test_adjusted_r2_of_a_table_is_that_of_its_cases(rng):
    table = rng.poisson(6, (4, 3))
    fit = gcano.nsca(table)
    assert fit.adjusted_r2 == pytest.approx(1 - (1 - fit.r2) * (table.sum() - 1) / (table.sum() - 4))
    assert gcano.nsca(table, n_components="all").shares.sum() == pytest.approx(fit.r2)


def test_adjusted_r2_where_it_is_not_defined(rng):
    x, y = related(rng, 10, [9, 2])
    with pytest.warns(gcano.DataWarning):
        saturated = gcano.rda(x, y)
    for fit, reason in [(saturated, "freedom"), (gcano.rda(x[:, :2], y, survey_weight=rng.random(10)), "weights")]:
        assert np.isnan(fit.adjusted_r2)
        assert reason in str(fit)


def test_partial_rows_of_categories_are_the_means_of_their_cases(rng):
    x, y, z = answers(rng, 90, 3).T
    fit = gcano.nsca(x, y, covariates=z * 0.5)
    cases = residuals(fit.row_coordinates[np.unique(x, return_inverse=True)[1]], z)
    assert_allclose(fit.partial_row_coordinates, pd.DataFrame(cases).groupby(x).mean(), atol=1e-12)
    plain = gcano.nsca(x, y)
    assert_array_equal(plain.partial_row_coordinates, plain.row_coordinates)


def test_partial_rows_of_a_constrained_table(rng):
    table, descriptors, z = rng.poisson(8, (9, 4)), rng.normal(size=(9, 3)), rng.normal(size=9)
    fit = gcano.nsca(table, constraints=descriptors, covariates=z)
    cases = np.repeat(np.arange(9), table.sum(1))
    assert_allclose(fit.partial_row_coordinates[cases], residuals(fit.row_coordinates[cases], z[cases]), atol=1e-12)


@pytest.mark.parametrize(("widths", "count"), [([5, 4], "all"), ([4, 5], 2), ([20, 15], 2), ([2, 1], 1)])
def test_wilks_by_its_formula(rng, widths, count):
    (x, y), (p, q) = related(rng, 70, widths), widths
    rho = gcano.cca(x, y, n_components="all").canonical_correlations
    test = gcano.cca(x, y, n_components=count).without_data().wilks_test()
    for k, found in enumerate(test.frame().to_numpy()):
        a, b, wilks = p - k, q - k, np.prod(1 - rho[k:] ** 2)
        s = 1 if a * b <= 2 else np.sqrt((a * a * b * b - 4) / (a * a + b * b - 5))
        df = a * b, (70 - 1.5 - (p + q) / 2) * s - a * b / 2 + 1
        f = (wilks ** (-1 / s) - 1) * df[1] / df[0]
        assert_allclose(found, [wilks, f, *df, stats.f.sf(f, *df)], rtol=1e-7)
    assert "normal" in str(test)


def test_wilks_counts_cases(rng):
    (x, y), weights = related(rng, 30, [4, 3]), rng.integers(0, 4, 30)
    expected = gcano.cca(x.repeat(weights, 0), y.repeat(weights, 0)).wilks_test().pvalues
    products = gcano.CrossProducts().update([x, y], sample_weight=weights)
    for fit in (gcano.cca(x, y, sample_weight=weights), gcano.cca(products)):
        assert_allclose(fit.wilks_test().pvalues, expected)


def test_wilks_is_refused_where_it_does_not_hold(rng):
    x, y = related(rng, 30, [3, 3])
    with pytest.warns(gcano.DataWarning):
        saturated = gcano.cca(x[:5], y[:5])
    for fit, reason in [
        (gcano.cca(x, y, ridge=[0, 1]), "ridge"),
        (gcano.gcca([x, y, x**2]), "two sets"),
        (gcano.cca(x, y, survey_weight=rng.random(30)), "survey"),
        (gcano.cca(x, y, sample_weight=[0.5, 1.5] * 15), "count cases"),
        (gcano.cca(np.where(x > 1.5, np.nan, x), y, missing="passive"), "missing"),
        (gcano.cca(x, y, center=False), "center=True"),
        (saturated, "more cases"),
    ]:
        with pytest.raises(ValueError, match=reason):
            fit.wilks_test()


def test_supplementary_tests_are_regressions_over_the_observed_rows(rng):
    x, y = related(rng, 50, [3, 3])
    fit, age, group = gcano.cca(x, y), x[:, 0] + 2 * rng.normal(size=50), rng.choice(list("abc"), 50).astype(object)
    age[:5], group[-4:] = np.nan, None
    columns = pd.DataFrame({"age": age, "group": group, "curve": age})
    placed = fit.supplementary(columns, coding={"curve": gcano.Spline(2, knots=[])})
    for a, scores in enumerate(fit.scores.T):
        levels = [scores[group == level] for level in "abc"]
        r2 = 1 - residuals(scores[5:], np.column_stack([age, age**2])[5:]).var() / scores[5:].var()
        expected = stats.pearsonr(age[5:], scores[5:]).pvalue, stats.f_oneway(*levels).pvalue
        assert_allclose(placed.pvalues[:, a], [*expected, stats.f.sf(r2 / (1 - r2) * 21, 2, 42)], rtol=1e-7)
        seen, size = scores[:-4], len(levels[0])
        error = np.sqrt(seen.var() / size * (46 - size) / 45)
        assert placed.vtest[1, a] == pytest.approx((levels[0].mean() - seen.mean()) / error)
    assert np.isnan(placed.vtest[[0, 4, 5, 6]]).all()
    assert placed.frame("eta2").index.tolist() == ["age", "group", "curve"]


def test_no_supplementary_tests_without_independent_cases(rng):
    (x, y), table, group = related(rng, 12, [2, 2]), rng.poisson(50, (12, 4)), np.array(list("abc") * 4)
    for fit in (gcano.cca(x, y, survey_weight=rng.random(12)), gcano.ca(table), gcano.nsca(table)):
        placed = fit.supplementary(group)
        assert np.isnan(placed.pvalues).all() and np.isnan(placed.vtest).all() and np.isfinite(placed.eta2).all()
        assert "no tests" in str(placed)


@pytest.mark.parametrize("make", [gcano.ca, gcano.nsca, lambda table: gcano.nsca(table, ridge=9, constraints=table**2)])
def test_a_column_of_the_table_lands_on_itself(rng, make):
    table = pd.DataFrame(rng.poisson(9, (7, 4)), index=list("abcdefg"), columns=list("wxyz"))
    fit = make(table)
    placed = fit.supplementary(table[::-1], counts=True).frame("coordinates")
    pd.testing.assert_frame_equal(placed, fit.frame("column_coordinates"))


def test_what_is_not_counts_is_refused(rng):
    table = rng.poisson(9, (7, 4))
    for fit, columns, message in [
        (gcano.ca(table), -table, "must hold counts"),
        (gcano.ca(table), table * np.nan, "must hold counts"),
        (gcano.ca(table), table[1:], "7 rows"),
        (gcano.nsca(table, covariates=rng.normal(size=7)), table, "covariates"),
        (gcano.cca(table[:, :2], table[:, 2:]), table, "ca or nsca"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.supplementary(columns, counts=True)


def test_the_classical_tests_hold_their_level(rng):
    rejected = []
    for _ in range(400):
        x, y, z = (rng.normal(size=(25, width)) for width in (4, 3, 2))
        fit = gcano.cca(x + z[:, :1], y + z[:, 1:], covariates=z, n_jobs=1)
        placed = fit.supplementary({"age": rng.normal(size=25), "group": rng.choice(list("abc"), 25)})
        rejected.append(np.array([fit.wilks_test().pvalues[0], *placed.pvalues[:, 0]]) < 0.05)
    assert_allclose(np.mean(rejected, axis=0), 0.05, atol=0.03)


def test_fits_of_the_first_release_have_the_aids():
    from stored.make import objects

    stored, fresh = {}, objects()
    for path in Path(__file__).parent.with_name("stored").glob("format1*.pickle"):
        stored.update(pickle.loads(path.read_bytes())[0])
    for name in ("gcca", "cca", "mca", "ca", "rda", "nsca", "orthonormal", "fit of products", "without data"):
        fit = pickle.loads(stored[name])
        # The release did not store held-out correlations.
        if fit.cv is None:
            assert str(fit) == str(fresh[name])
        assert_allclose(fit.without_data().shares, fresh[name].shares)
        assert str(fit.without_data()).splitlines()[0] == str(fit).splitlines()[0]
    assert pickle.loads(stored["ca"]).without_data().chi_square == pytest.approx(fresh["ca"].chi_square)
    with pytest.raises(ValueError, match="fit again"):
        _ = pickle.loads(stored["gcca"]).without_data().set_variance


def test_no_supplementary_tests_among_fitted_values(rng):
    """The groups are a predictor in all but name, and have nothing to do with the responses."""
    x = rng.normal(size=60)
    fit, groups = gcano.rda(x, rng.normal(size=(60, 3))), np.where(x > 0, "high", "low")
    placed = fit.supplementary({"group": groups})
    assert np.isnan(placed.pvalues).all() and np.isnan(placed.vtest).all()
    assert "There are no tests: the components are fitted values" in str(placed)
    assert_allclose(placed.eta2[0], np.corrcoef(x, x > 0)[0, 1] ** 2)


def test_supplementary_variables_say_how_many_rows_they_rest_on(rng):
    fit = gcano.cca(*rng.normal(size=(2, 20, 2)), sample_weight=[0] + [2] * 19)
    placed = fit.supplementary({"age": np.r_[rng.normal(size=15), [np.nan] * 5], "sex": [*"fm" * 9, None, None]})
    assert placed.frame("n_rows").to_numpy().ravel().tolist() == [14, 17]
    assert {("age", "14"), ("sex", "17")} <= {tuple(line.split()[:2]) for line in str(placed).splitlines()}
