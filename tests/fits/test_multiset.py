"""gcca, cca, mca and ca against their formulas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

import gcano
import literal
from literal import answers, indicators, prepare, related, same_columns

solvers = pytest.mark.parametrize("solver", ["auto", "eigen", "dual", "gsvd"])
seeds = st.integers(0, 2**32)


def assert_fit(fit, expected, weights=True):
    assert_allclose(fit.eigenvalues, expected.eigenvalues, atol=1e-10)
    same_columns(fit.scores, expected.scores, 1e-8)
    if weights:
        same_columns(fit.weights, expected.weights, 1e-8)


@solvers
@pytest.mark.parametrize(
    ("n", "widths", "ridge"),
    [
        (40, [3, 4, 5], 0),
        (40, [3, 1, 5], [0, 2, 50]),
        (15, [60, 4, 90], 20),
        (300, [40, 30], 1),
        (12, [3] * 60, 2),
        (1500, [70, 80, 9], 0),
    ],
)
@pytest.mark.parametrize("scale", [True, False])
def test_every_attribute(rng, solver, n, widths, ridge, scale):
    if solver == "dual" and n > 1000:
        n = 400
    sets = [x * rng.uniform(0.02, 3, x.shape[1]) + 5 for x in related(rng, n, widths, 2)]
    sets[0][:, -1] = sets[0][:, 0] - sets[0][:, 1]
    prepared = [prepare(x, scale) for x in sets]
    fit, expected = gcano.gcca(sets, ridge=ridge, scale=scale, solver=solver), literal.gcca(prepared, ridge, 2)
    assert_allclose(fit.eigenvalues, expected.eigenvalues, atol=1e-9)
    signs = np.sign((fit.scores * expected.scores).sum(0))
    for name in ("weights", "scores", "set_scores"):
        assert_allclose(getattr(fit, name) * signs, getattr(expected, name), atol=1e-6)
    assert_allclose(fit.singular_values**2, len(sets) * fit.eigenvalues)
    assert_allclose(fit.column_coordinates, fit.weights * np.sqrt(fit.eigenvalues))
    assert_allclose(fit.row_coordinates, fit.set_scores.mean(0), atol=1e-9)
    assert_allclose(fit.loadings, np.corrcoef(np.hstack(sets).T, fit.scores.T)[:-2, -2:], atol=1e-8)
    assert_allclose(fit.set_correlations, [np.corrcoef(fit.set_scores[..., a]) for a in range(2)], atol=1e-8)
    assert_array_equal(fit.ranks, [np.linalg.matrix_rank(x, 1e-8) for x in prepared])
    assert (fit.weights[abs(fit.weights).argmax(0), [0, 1]] > 0).all()
    assert_allclose(fit.transform([x[:3] for x in sets]), fit.scores[:3], atol=1e-10)
    assert_allclose(fit.transform_set(1, sets[1]), fit.set_scores[1], atol=1e-10)
    assert fit.homogeneity_loss == pytest.approx(1 - fit.eigenvalues.mean())
    assert fit.labels[fit.slices[1]][0] == (1, 0, None)


def test_one_column_a_set_is_pca(rng):
    [x] = related(rng, 30, [6])
    fit = gcano.gcca(list(x.T), n_components="all")
    assert_allclose(fit.eigenvalues, np.linalg.eigvalsh(np.corrcoef(x.T))[::-1] / 6)


def test_how_many_components_exist(rng):
    x, y, z = related(rng, 10, [2, 3, 20])
    assert gcano.gcca([x, y], n_components="all").n_components == 5
    assert gcano.gcca([x, x], n_components="all", ridge=1).n_components == 2
    assert gcano.gcca([x, y, z], n_components="all", ridge=1).n_components == 9
    assert gcano.cca(x, y, n_components="all").n_components == 2
    assert gcano.cca(x[:, 0], y).n_components == 1


def test_a_repeated_eigenvalue_is_found_each_time(rng):
    shared = rng.normal(size=(300, 3))
    fit = gcano.gcca([np.hstack([shared, x]) for x in related(rng, 300, [30] * 3, 0)], n_components=4)
    assert_allclose(fit.eigenvalues[:3], 1)
    assert fit.eigenvalues[3] < 0.7
    assert_allclose(fit.scores.T @ fit.scores / 300, np.eye(4), atol=1e-9)


@given(seeds, st.sampled_from([1e-3, 1, 9, 300]), st.sampled_from([[1500, 900, 70], [90, 60], [45] * 5, [2] * 60]))
def test_iterations_find_the_top_of_clustered_spectra(seed, ridge, widths):
    sets = related(np.random.default_rng(seed), 40, widths, 0)
    expected = np.linalg.eigvalsh(literal.e_matrix([literal.whiten(prepare(x), ridge) for x in sets]))
    fit = gcano.gcca(sets, n_components=3, ridge=ridge)
    assert_allclose(fit.eigenvalues, expected[:-4:-1] / len(sets), atol=1e-12, rtol=0)
    test = fit.permutation_test(1, method="restricted", scheme="shuffle")
    assert_allclose(test.statistics, fit.eigenvalues, atol=1e-10, rtol=0)


def test_a_huge_ridge_keeps_its_digits(rng):
    x, y = related(rng, 50, [4, 5])
    fit = gcano.cca(x, y, ridge=1e18)
    assert_allclose(fit.canonical_correlations * 1e18, np.linalg.svd(prepare(x).T @ prepare(y))[1][:2])


@solvers
@pytest.mark.parametrize("n", [8, 60])
def test_penalty(rng, solver, n):
    sets, penalties = (
        related(rng, n, [14, 5, 12], 2),
        [gcano.difference_penalty(14), None, gcano.difference_penalty(12, 1)],
    )
    fit = gcano.gcca(sets, ridge=[30, 2, 9], penalty=penalties, solver=solver)
    assert_fit(fit, literal.gcca([prepare(x) for x in sets], [30, 2, 9], 2, penalties))


@solvers
def test_covariates_and_passive_cells(rng, solver):
    x, y, z = related(rng, 50, [3, 4, 2], 2)
    assert_fit(
        gcano.cca(x, y, covariates=z, ridge=2, solver=solver),
        literal.gcca([literal.residuals(prepare(one), z) for one in (x, y)], 2, 2),
    )
    x[rng.random(x.shape) < 0.15], y[:4] = np.nan, np.nan
    assert_fit(gcano.cca(x, y, missing="passive", ridge=2, solver=solver), literal.gcca([prepare(x), prepare(y)], 2, 2))
    sets = [prepare(x), prepare(y)]
    for raw, prepared in zip((x, y), sets, strict=True):
        for j, seen in enumerate(~np.isnan(raw.T)):
            prepared[seen, j] = literal.residuals(prepared[seen, j], z[seen])
    fit = gcano.cca(x, y, covariates=z, missing="passive", ridge=2, solver=solver)
    assert_fit(fit, literal.gcca(sets, 2, 2))
    assert_allclose(fit.transform([x[2:9], y[2:9]], covariates=z[2:9]), fit.scores[2:9], atol=1e-12)


@solvers
@pytest.mark.parametrize("degree", [0, 1, 2, 3, 5])
def test_mixed_sets_with_splines_and_gaps(rng, solver, degree):
    x, y = related(rng, 200, [3, 2], 2)
    groups = np.digitize(x[:, 2], [-1, 0, 1]).astype(float)
    groups[:9], y[5:12, 0] = np.nan, np.nan
    seen = ~np.isnan(y[:, 0])
    knots = np.quantile(y[seen, 0], [0] * degree + [0, 0.25, 0.5, 0.75, 1] + [1] * degree)
    basis = np.full((200, 4 + degree), np.nan)
    basis[seen] = BSpline.design_matrix(y[seen, 0], knots, degree).toarray()
    sets = [
        np.hstack([prepare(x[:, :2]), prepare(indicators(groups), False)]),
        np.hstack([prepare(basis, False), prepare(y[:, 1:])]),
    ]
    coding = {("x", 2): "categorical", ("y", 0): gcano.Spline(degree, n_knots=3)}
    fit = gcano.cca(np.column_stack([x[:, :2], groups]), y, coding=coding, ridge=1.5, missing="passive", solver=solver)
    assert_fit(fit, literal.gcca(sets, 1.5, 2), weights=False)
    assert_allclose(np.nansum(indicators(groups), 0) @ fit.weights[2:6], 0, atol=1e-9)
    assert_allclose(np.nansum(basis, 0) @ fit.weights[6:-1], 0, atol=1e-9)
    assert_allclose(fit.transform_set("y", [[1e9, 0.0]]), fit.transform_set("y", [[knots[-1], 0.0]]))


def test_bins_are_closed_on_the_left_and_knots_may_lie_outside():
    x = np.array([0.0, 1, 1, 2, 3, 3])
    table = gcano.burt_table({"x": x}, coding={"x": gcano.Spline(0, [-5, 1, 3, 9])})
    assert_array_equal(np.diag(table), [0, 1, 3, 2, 0])
    fuzzy = gcano.burt_table({"x": x}, coding={"x": gcano.Spline(1, [-5, 1, 3, 9])})
    assert fuzzy.sum() == pytest.approx(6)


def test_burt_table(rng):
    items, weights = answers(rng, 200, 3).astype(float), rng.uniform(size=200)
    items[::7, 1] = np.nan
    z = np.nan_to_num(np.hstack([indicators(item) for item in items.T]))
    assert_array_equal(gcano.burt_table(items), z.T @ z)
    assert_allclose(gcano.burt_table(items, sample_weight=weights), z.T * weights @ z)


def test_missing_as_a_category(rng):
    items = answers(rng, 60, 3).astype(float)
    items[::5, 0] = np.nan
    fit = gcano.mca(items, missing="category")
    assert_allclose(fit.weights, gcano.mca(np.nan_to_num(items, nan=9)).weights, atol=1e-10)
    assert fit.labels[3].level == "(missing)"
    assert_allclose(fit.transform(items[:6]), fit.scores[:6])


def test_labels_as_y_give_discriminant_analysis(rng):
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    labels = rng.choice(["a", "b", "c"], 90)
    x = rng.normal(size=(90, 4)) + np.column_stack([labels == "a", labels == "b"]) @ rng.normal(size=(2, 4))
    theirs = LinearDiscriminantAnalysis().fit_transform(x, labels)
    same_columns(prepare(gcano.cca(x, labels).set_scores[0]), prepare(theirs))


@pytest.mark.parametrize("ridge", [0, 7])
def test_ca_is_cca_of_the_cases(rng, ridge):
    table = rng.poisson(8, (5, 4)) + 6 * np.eye(5, 4, dtype=int)
    rows, columns = (np.repeat(side.ravel(), table.ravel()) for side in np.indices(table.shape))
    fit, cases = (
        gcano.ca(table, ridge=ridge, n_components="all"),
        gcano.cca(rows, columns, coding="categorical", ridge=ridge, n_components=3),
    )
    assert_allclose(fit.eigenvalues, cases.canonical_correlations**2)
    assert_allclose(
        np.vstack([fit.row_coordinates, fit.column_coordinates]),
        cases.weights * cases.canonical_correlations,
        atol=1e-10,
    )
    assert_allclose(fit.coordinates("columns", "standard"), cases.weights[5:], atol=1e-10)
    assert_allclose(fit.row_cos2.sum(1), 1)
    assert_allclose(fit.column_contributions.sum(0), 1)
    assert_allclose(
        gcano.ca(table / 7, ridge=ridge / 7, n_components=3).row_coordinates, fit.row_coordinates, atol=1e-10
    )


def test_kpl_rotations_give_its_blocks(rng):
    found = gcano.kpl(related(rng, 80, [3, 2, 4], 2))
    assert [len(block) for block in found.blocks] == [3, 3, 2, 1]
    assert found.criterion == pytest.approx(sum((block**2).sum() - len(block) for block in found.blocks))
    for rotation in found.rotations:
        assert_allclose(rotation.T @ rotation, np.eye(len(rotation)), atol=1e-12)
    x, y = related(rng, 80, [3, 4], 2)
    assert gcano.kpl([x, y]).criterion == pytest.approx(
        2 * (gcano.cca(x, y, n_components=3).canonical_correlations ** 2).sum()
    )


def test_set_correlations_of_very_many_sets(rng):
    [x] = related(rng, 20, [300])
    fit = gcano.gcca(list(x.T), n_components=1)
    assert_allclose(abs(fit.set_correlations[0]), abs(np.corrcoef(x.T)), atol=1e-9)


@given(seeds, st.sampled_from([0, 0.5, 20]))
def test_relabelling_and_reordering_change_nothing(seed, ridge):
    rng = np.random.default_rng(seed)
    items, order, names = answers(rng, 70, 4, 4), rng.permutation(70), rng.permutation(["w", "x", "y", "z"])
    fit, other = gcano.mca(items, ridge=ridge), gcano.mca(names[items][order], ridge=ridge)
    assert_allclose(other.eigenvalues, fit.eigenvalues)
    same_columns(other.scores, fit.scores[order], 1e-7)


@given(seeds, st.sampled_from([0, 3]), st.sampled_from([2, 150]))
def test_weights_equal_repeated_rows(seed, ridge, width):
    rng = np.random.default_rng(seed)
    x, y = related(rng, 60, [width, 3], 2)
    frame = pd.DataFrame(
        {"smooth": y[:, 0], "kind": pd.Categorical(np.digitize(y[:, 1], [-0.5, 0.5])), "plain": y[:, 2]}
    )
    frame.loc[3, "plain"] = np.nan
    weights = rng.integers(0, 4, 60)
    rows = np.repeat(np.arange(60), weights)
    options = {"ridge": ridge + width - 2, "coding": {"smooth": gcano.Spline(2, n_knots=2)}, "missing": "passive"}
    fit, repeated = (
        gcano.gcca([x, frame], sample_weight=weights, **options),
        gcano.gcca([x[rows], frame.iloc[rows]], **options),
    )
    for name in ("eigenvalues", "weights", "loadings", "eta2", "vtest", "column_contributions"):
        assert_allclose(getattr(fit, name), getattr(repeated, name), atol=1e-7)
    assert_allclose(fit.scores[rows], repeated.scores, atol=1e-7)
