"""Published figures, and the reference values that go with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gcano
from gcano.datasets import load_survey, load_therapy, load_wine
from literal import same_columns

solvers = pytest.mark.parametrize("solver", ["auto", "eigen", "dual", "gsvd"])
LEEUW_SETS = {"a": ["a1", "a2", "a3"], "b": ["b1", "b2"], "c": ["c1", "c2", "c3"]}


def check_computed(fit, case):
    for name, expected in case["computed"].items():
        if not name.startswith("loss"):
            same_columns(getattr(fit, name), expected, 2e-8)


def check(fit, case, **published):
    check_computed(fit, case)
    assert set(published) == set(case["published"])
    for name, found in published.items():
        same_columns(found, case["published"][name]["value"], case["published"][name]["tolerance"])


@solvers
def test_printed_figures_of_the_wine(solver):
    """Takane, Hwang and Abdi, without a ridge and with one of 10."""
    fit = gcano.gcca(load_wine().data, n_components=1, solver=solver)
    same_columns(fit.column_coordinates, [-0.415, 0.5, 0.097, -0.298, -0.187, 0.49, 0.443, 0.267, 0.218, 0.943], 0.001)
    same_columns(fit.scores / np.sqrt(6), [0.597, -0.142, -0.457, -0.514, 0.351, 0.165], 0.001)
    fit = gcano.gcca(load_wine().data, ridge=10, solver=solver)
    first = fit.scores[:, 0]
    same_columns(first / np.linalg.norm(first), [0.539, -0.133, -0.54, -0.466, 0.341, 0.258], 0.001)
    covariances = [-0.89, 0.902, 0.837, -0.824, 0.872, 0.873, 0.884, -0.511, 0.856, 0.903]
    same_columns(fit.loadings[:, 0] * first.std(), covariances, 0.0015)


@solvers
def test_printed_figures_of_the_survey(solver):
    """Takane and Hwang."""
    assert_allclose(gcano.mca(load_survey().data, solver=solver).singular_values ** 2, [2.59, 1.79], atol=0.005, rtol=0)


@solvers
def test_wine(reference, solver):
    check_computed(gcano.gcca(load_wine().data, n_components=1, solver=solver), reference["wine"])
    case = reference["wine_ridge"]
    check_computed(gcano.gcca(load_wine().data, ridge=10, solver=solver), case)
    one = gcano.gcca(load_wine().data, n_components=1, ridge=10, solver=solver)
    for criterion in ("held_out", "reconstruction", "ridge_reconstruction"):
        assert_allclose(
            one.cross_validate([10], folds="loo", criterion=criterion).losses,
            case["computed"][f"loss_{criterion}"],
            atol=1e-8,
        )


@solvers
def test_survey(reference, solver):
    survey = load_survey().data
    check_computed(gcano.mca(survey, solver=solver), reference["survey"])
    check(gcano.mca(survey, ridge=2, solver=solver), reference["survey_ridge"])
    gaps = np.column_stack(list(survey.values())).astype(float)
    gaps[[0, 5, 9], [1, 2, 1]] = np.nan
    check(gcano.mca(gaps, ridge=2, solver=solver), reference["survey_missing"])


@solvers
def test_numeric_tables(reference, load, solver):
    centred, uncentred = (
        gcano.gcca(load("leeuw_sets", None), sets=LEEUW_SETS, n_components=8, center=center, solver=solver)
        for center in (True, False)
    )
    check(
        centred, reference["leeuw_sets"], eigenvalues=centred.eigenvalues, eigenvalues_uncentred=uncentred.eigenvalues
    )
    mice = gcano.cca(
        load("nutrimouse_gene"), load("nutrimouse_lipid"), n_components=5, ridge=40 * 0.1904431699, solver=solver
    )
    check(mice, reference["nutrimouse"], canonical_correlations=mice.canonical_correlations)
    tumours = [load(f"breast_tcga_{name}") for name in ("mirna", "mrna", "protein")]
    check(gcano.gcca(tumours, n_components=3, ridge=500, solver=solver), reference["breast_tcga"])
    sets = [slice(0, 3), slice(3, 5), slice(5, 11)]
    check(gcano.gcca(load("russett"), sets=sets, ridge=[0, 5, 20], solver=solver), reference["russett"])
    check(gcano.mca(load("sorting_aroma"), n_components=3, ridge=1, solver=solver), reference["sorting_aroma"])


def test_therapy(reference):
    check(gcano.nsca(load_therapy().data), reference["therapy"])
    check(gcano.nsca(load_therapy().data, ridge=20), reference["therapy_ridge"])


def test_spider(reference, load):
    species, sites = load("spider").iloc[:, :12], load("spider").iloc[:, 12:]
    fit = gcano.nsca(species, constraints=sites, n_components=4, ridge=100)
    check(fit, reference["spider"], squared_singular_values=fit.singular_values[:3] ** 2, loadings=fit.loadings[:, :3])
    pvalues = fit.permutation_test(199_999, seed=0).pvalues
    assert (pvalues[:3] <= 0.001).all()
    assert pvalues[3] == pytest.approx(0.73, abs=0.01)
    orthonormal = gcano.nsca(species, constraints=sites, ridge=100, constraint_scale="orthonormal")
    assert orthonormal.singular_values[0] ** 2 == pytest.approx(2.49, abs=0.005)


def test_shoplifting(reference, load):
    table = load("shoplifting", None)
    cells = table.melt(["sex", "age"])
    cases = cells.loc[cells.index.repeat(cells["value"])]
    check(
        gcano.nsca(cases["age"], cases["variable"], covariates=cases["sex"], ridge=50), reference["shoplifting_partial"]
    )
    study = gcano.nsca(table).sampling_study([100], [0, 2, 5, 10, 25], 2000, seed=0)
    assert study.mse[0, [0, 2]] == pytest.approx([1.75, 0.58], rel=0.04)
    assert study.mse.argmin() == 2


def test_de_leeuw(load):
    pairs = gcano.pairwise_correlations(load("leeuw_sets", None), sets=LEEUW_SETS)
    found = np.concatenate([pairs.correlations[0][1], pairs.correlations[0][2], pairs.correlations[2][1]])
    assert_allclose(found, [0.3364630, 0.1406969, 0.2219902, 0.1208259, 0.0210045, 0.3541990, 0.0997714], atol=1e-7)
    assert (pairs.matrix**2).sum() == pytest.approx(8.6654679, abs=1e-7)
    assert_allclose(pairs.eigenvalues, np.linalg.eigvalsh(pairs.matrix / 3)[::-1])
    assert gcano.kpl(load("leeuw_sets", None), sets=LEEUW_SETS).criterion == pytest.approx(0.6014938, abs=1e-7)

    normal = load("leeuw_normal", None)
    ceil = normal.iloc[:, :4] - normal.iloc[:, :4].mean()
    coding = {
        name: gcano.Spline(degree, [-1.5, -0.5, 0.5, 1.5]) for name, degree in zip(ceil, [0, 0, 0, 2], strict=True)
    }
    fit = gcano.mca(ceil, coding=coding, n_components=3)
    assert_allclose(fit.eigenvalues, [0.5970850, 0.4037270, 0.3107367], atol=1e-7)
    assert_allclose(fit.set_correlations[0, 0], [1, 0.4484230, 0.4828116, 0.4649239], atol=1e-7)
    grouped = gcano.mca(ceil, coding=coding, sets=[["ceil1"], ["ceil2", "ceil3", "ceil4"]], n_components=4)
    assert_allclose(grouped.canonical_correlations, [0.5916795, 0.3531064, 0.1975003, 0.1061619], atol=1e-7)
    binned = gcano.kpl(normal.iloc[:, 4:], coding=gcano.Spline(0, [-1.5, 1.5]))
    assert binned.criterion == pytest.approx(1.1074596, abs=1e-7)
    assert_allclose(binned.eigenvalues[:2], [0.45186, 0.35260], atol=1e-5)


def test_printed_pvalues_and_standard_errors():
    wine, survey = load_wine().data, load_survey().data
    assert 0.0002 < gcano.gcca(wine, ridge=10, n_components=1).permutation_test(99_999, seed=0).pvalues[0] < 0.0007
    first, second = gcano.mca(survey, ridge=2).permutation_test(99_999, seed=0).pvalues
    assert 0.0002 < first < 0.0007
    assert second == pytest.approx(0.44, abs=0.02)
    for ridge, printed in [(10, 0.02), (0, 0.3)]:
        scores = gcano.gcca(wine, ridge=ridge, n_components=1).bootstrap(2000, seed=0).scores.replicates[..., 0]
        unit = scores / np.linalg.norm(scores, axis=1, keepdims=True)
        assert unit.std(0).mean() == pytest.approx(printed, rel=0.25)
