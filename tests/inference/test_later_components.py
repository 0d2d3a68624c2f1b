"""Components after the first, where sets are not fully whitened: against the formulas, and on data with one factor."""

from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gcano
import literal
from fits.test_sparse import component
from inference.test_flips import families, uneven
from inference.test_shuffles import assert_drawn_from
from literal import indicators, prepare, related, whiten
from literal_flips import flipped, seeded_signs
from literal_later import later_sets

pytestmark = pytest.mark.filterwarnings("ignore:.*rest on a few rows", "ignore:.*within the strata is not the fit's")
WEIGHTED = np.array([[0, 0.2, 1], [0.2, 0, 1], [1, 1, 0]])


def association(sets, links=None):
    links = 1 - np.eye(len(sets)) if links is None else links
    blocks = [[c * x.T @ y for c, y in zip(row, sets, strict=True)] for row, x in zip(links, sets, strict=True)]
    return np.linalg.eigvalsh(np.block(blocks))[-1]


def ridged(ridge):
    return lambda sets: (1 + association([whiten(x, ridge) for x in sets])) / len(sets)


@pytest.mark.parametrize(
    ("widths", "method", "options", "statistic"),
    [
        ([4, 5], gcano.gcca, {"ridge": 7}, ridged(7)),
        ([90, 70, 60], gcano.gcca, {"ridge": 30}, ridged(30)),
        ([6, 5, 4], gcano.pls, {}, lambda sets: association(sets) / 48),
        ([6, 5, 4], gcano.pls, {"design": WEIGHTED}, lambda sets: association(sets, WEIGHTED) / 48),
        ([9, 12], gcano.sparse_gcca, {"sparsity": 0.6}, lambda sets: component(sets, sparsity=0.6)[1] / 48),
    ],
)
def test_flips_with_covariates_and_clusters(rng, widths, method, options, statistic):
    (sets, clusters), z = families(rng, 48, widths), rng.normal(size=(48, 2))
    fit = method(sets, n_components=3, covariates=z, **options)
    test = fit.permutation_test(4, seed=1, clusters=clusters)
    sets, tolerance = [literal.residuals(prepare(x), z) for x in sets], 2e-5 if "sparsity" in options else 1e-9
    for a in (1, 2):
        left, rows, units = later_sets(sets, fit.set_scores[:, :, :a], options.get("design"), z, clusters)
        null = [statistic(flipped(rows, seeded_signs(1, b, len(sets) - 1, units))) for b in range(4)]
        assert_allclose(test.statistics[a], min(statistic(left), statistic(rows)), rtol=tolerance)
        assert_allclose(test.null[:, a], null, rtol=tolerance)


def test_strata_are_regressors_too(rng):
    sets, strata = uneven(rng, 48, [4, 5]), np.arange(48) % 3
    test = gcano.gcca(sets, ridge=7).permutation_test(4, seed=1, strata=strata)
    sets = [literal.residuals(prepare(x), indicators(strata)) for x in sets]
    scores = literal.gcca(sets, 7, 1).set_scores
    _, rows, units = later_sets(sets, scores, z=indicators(strata))
    assert_allclose(test.null[:, 1], [ridged(7)(flipped(rows, seeded_signs(1, b, 1, units))) for b in range(4)])


@pytest.mark.filterwarnings("ignore:the design allows only")
def test_shuffles_are_those_of_the_residuals(rng):
    sets = related(rng, 6, [2, 3, 2])
    fit = gcano.gcca(sets, ridge=2)
    left, (x, y, z), _ = later_sets([prepare(one) for one in sets], fit.set_scores[:, :, :1], flip=False)
    exact = [ridged(2)([x, y[list(a)], z[list(b)]]) for a, b in product(permutations(range(4)), repeat=2)]
    test = fit.permutation_test(9999, seed=0)
    assert test.statistics[1] == pytest.approx(min(exact[0], ridged(2)(left)))
    assert_drawn_from(test.null[:, 1], exact)


def test_whole_weights_are_repeated_rows(rng):
    sets, weights = uneven(rng, 30, [6, 7]), rng.integers(1, 4, 30)
    for method in (gcano.pls, lambda sets, **options: gcano.sparse_gcca(sets, sparsity=0.6, **options)):
        counted = method(sets, sample_weight=weights).permutation_test(5, seed=0)
        listed = method([x.repeat(weights, axis=0) for x in sets], study=gcano.Study()).permutation_test(5, seed=0)
        assert_allclose([counted.statistics, *counted.null], [listed.statistics, *listed.null], rtol=1e-5)


def test_auto_flips_them_wherever_it_may_and_says_why(rng):
    sets = related(rng, 60, [4, 5], strength=0.3)
    test = gcano.pls(sets).permutation_test(19, seed=0)
    assert test.schemes == ("shuffle", "flip")
    assert "(component 2), because the earlier scores hide" in " ".join(str(test).split())
    assert gcano.cca(*sets).permutation_test(19, seed=0).schemes == ("shuffle", "shuffle")
    assert gcano.pls([x[:15] for x in sets]).permutation_test(19, seed=0).schemes == ("shuffle", "shuffle")
    assert "another factor" in " ".join(str(gcano.sparse_gcca(sets, keep=2).permutation_test(19, seed=0)).split())


def one_factor(rng, n, second=0.0):
    """The shared factor lies under one of each set's own."""
    shared = rng.normal(size=(n, 2)) * [1, second] @ [[1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1]]
    return [shared + rng.normal(size=(n, 1)) * [0, 2, 2, 2, 0, 0] + rng.normal(size=(n, 6)) for _ in range(2)]


@pytest.mark.parametrize(
    "method",
    [
        gcano.pls,
        lambda sets: gcano.gcca(sets, ridge=[0, 9000]),
        lambda sets: gcano.sparse_gcca(sets, keep=3),
        lambda sets: gcano.pls(sets, survey_weight=1 + np.arange(900) % 2),
    ],
)
def test_one_factor_is_not_found_twice_and_a_second_is_found(rng, method):
    def rate(second, count):
        tests = (method(one_factor(rng, 900, second)).permutation_test(19, seed=rng) for _ in range(count))
        return np.mean([test.n_significant() == 2 for test in tests])

    assert rate(0, 60) <= 0.1
    assert rate(0.7, 5) == 1


def test_a_component_after_scores_that_lean_on_one_row_is_doubted(rng):
    sets = related(rng, 60, [5, 5], 2)
    for x in sets:
        x[7] *= 1.2 * np.linalg.norm(x) / np.linalg.norm(x[7])
    with pytest.warns(gcano.DataWarning, match=r"component 2 may not exist.*row 7 has a leverage of 0\.[4-9]"):
        gcano.pls(sets).permutation_test(99, seed=0, scheme="shuffle")
