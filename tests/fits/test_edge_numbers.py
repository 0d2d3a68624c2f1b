"""Numbers at the edges: odd distances, extreme units, near collinearity and single observations."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import gcano
from literal import related, same_columns


def explained(distances, x):
    """tr(HG) / tr(G)."""
    centring = np.eye(len(x)) - 1 / len(x)
    gram, x = -0.5 * centring @ squareform(distances) ** 2 @ centring, centring @ x
    return np.trace(x @ np.linalg.pinv(x) @ gram) / np.trace(gram)


@pytest.fixture
def line():
    """Squared distances along a line, and the direction in which their G is negative."""
    place = np.linspace(-1, 1, 12)[:, None]
    return place, place**2, pdist(place) ** 2


def test_a_predictor_with_a_negative_sum_of_squares(line):
    place, curve, distances = line
    with pytest.warns(gcano.DataWarning, match="R² is at most 0"):
        fit = gcano.rda(curve, gcano.Distances(distances))
    assert fit.r2 == pytest.approx(explained(distances, curve)) and fit.r2 < -0.1
    assert (fit.eigenvalues[0], fit.permutation_test(19, seed=0).pvalues[0]) == (0, 1)
    assert fit.test_terms(19, seed=0).r2[0] == pytest.approx(fit.r2)
    assert "nan" not in str(fit) and fit.plot()
    with pytest.warns(gcano.DataWarning, match="R² is at most 0"):
        parts = gcano.partition_variance({"place": place, "curve": curve}, gcano.Distances(distances))
    assert_allclose(parts.r2, [explained(distances, x) for x in (place, curve, np.c_[place, curve])])


def test_a_negative_residual_is_no_exact_fit(line):
    place, _, distances = line
    with pytest.warns(gcano.DataWarning, match="residual sum of squares is negative"):
        terms = gcano.rda(place, gcano.Distances(distances)).test_terms(99, seed=0)
    share = explained(distances, place)
    assert_allclose([terms.residual_r2, terms.statistics[0]], [1 - share, share / ((1 - share) / 10)])
    assert terms.pvalues[0] == 0.01


def test_the_bootstrap_of_distances_as_a_set_is_a_refit(rng):
    x, y = related(rng, 40, [3, 4])
    data = [x, gcano.Distances(pdist(y * [9, 3, 1, 1]))]
    boot = gcano.gcca(data, ridge=20).bootstrap(3, seed=0)
    assert_allclose(
        boot.eigenvalues.replicates[2], gcano.gcca(data, ridge=20, sample_weight=boot.counts(2)).eigenvalues
    )


@pytest.mark.parametrize("covariates", [None, np.arange(20.0) % 3])
def test_weighted_distances_place_sites_as_their_columns_do(rng, covariates):
    (x, y), weights = related(rng, 20, [3, 4]), rng.integers(1, 9, 20) ** 2
    fits = [gcano.rda(x, own, sample_weight=weights, covariates=covariates) for own in (gcano.Distances(pdist(y)), y)]
    same_columns(*(fit.site_coordinates for fit in fits))


@pytest.mark.filterwarnings("ignore:.*did not settle")
@pytest.mark.parametrize("rule", [{"keep": 3}, {"sparsity": 0.35}])
def test_a_sparse_fit_does_not_depend_on_the_order_of_its_sets(rng, rule):
    for _ in range(8):
        sets = dict(zip("abc", related(rng, 30, [20, 20, 14], strength=0.2), strict=True))
        fits = [gcano.sparse_gcca({key: sets[key] for key in order}, **rule) for order in permutations("abc")]
        for fit in fits[1:]:
            assert_allclose(fit.eigenvalues, fits[0].eigenvalues, rtol=1e-6)
            assert fit.selected == fits[0].selected


@pytest.mark.filterwarnings("ignore:.*in full")
@pytest.mark.parametrize("gap", 10.0 ** -np.arange(3, 15))
def test_terms_and_the_fit_have_one_rank(rng, gap):
    x, y = related(rng, 40, [2, 3])
    near = x[:, 0] + gap * y[:, 0]
    for fit in (gcano.rda(np.c_[x, near], y), gcano.rda(np.c_[x[:, 1], near], y, covariates=x[:, 0])):
        terms = fit.test_terms(9, by="sequence", scheme="shuffle", seed=0)
        assert terms.r2.sum() == pytest.approx(fit.r2, abs=1e-4)


@pytest.mark.parametrize("units", [(1e90, 1e90), (1e-90, 1e-90), (1e90, 1), (1, 1e-90), (1e90, 1e-90)])
@pytest.mark.parametrize("options", [{}, {"keep": 3}])
def test_unscaled_covariances_in_extreme_units(rng, units, options):
    sets, method = related(rng, 40, [5, 4], 2), gcano.sparse_gcca if options else gcano.pls
    plain, fit = (
        method([x * u for x, u in zip(sets, own, strict=True)], scale=False, **options) for own in ((1, 1), units)
    )
    for name in ["set_variance", "set_correlations"] + ["shares"] * (not options):
        assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-6)
    expected, test = (one.permutation_test(19, seed=0, scheme="flip") for one in (plain, fit))
    assert_allclose(test.null[:, 0] / units[0] / units[1], expected.null[:, 0], rtol=1e-5)
    assert_array_equal(test.pvalues[0], expected.pvalues[0])


def test_a_table_has_no_inertia_past_its_rank():
    fit = gcano.ca(np.array([[5, 1, 0], [1, 5, 0], [2, 2, 0]]) * 3 + np.array([[0, 0, 6], [0, 0, 6], [0, 0, 4]]))
    assert fit.eigenvalues[0] > 0.1
    assert_array_equal([fit.eigenvalues[1], fit.shares[1], *fit.row_coordinates[:, 1]], 0)


def test_a_column_that_is_observed_once_is_predicted_as_that_value(rng):
    for _ in range(30):
        x, y = related(rng, 25, [3, 3])
        y[:-1, 0] = np.nan
        with pytest.warns(gcano.DataWarning, match="constant"):
            fit = gcano.gcca([x, y], missing="passive")
        assert_allclose(fit.predict_set(1, [x])[:, 0], y[-1, 0])


@pytest.mark.parametrize("method", [lambda x, y, **options: gcano.mfa([x, y], **options), gcano.cca, gcano.rda])
def test_a_gap_in_a_covariate_warns(rng, method):
    x, y, z = related(rng, 30, [3, 3, 2])
    z[4, 1] = np.nan
    with pytest.warns(gcano.DataWarning, match="column 'age' has gaps.*drop those rows"):
        method(x, y, covariates=pd.DataFrame(z, columns=["dose", "age"]), missing="passive")
