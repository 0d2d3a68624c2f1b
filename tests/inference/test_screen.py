"""A screen against single tests."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gcano
from literal import related


@pytest.mark.parametrize("design", ["plain", "covariates", "strata", "both", "weights"])
@pytest.mark.parametrize("scheme", ["shuffle", "flip"])
def test_each_candidate_gets_its_own_test(rng, design, scheme):
    fixed, *candidates = related(rng, 50, [3, 1, 2, 9, 70], strength=0.4)
    fits = {"ridge": 2, "covariates": rng.normal(size=(50, 2)) if design in ("covariates", "both") else None}
    fits["sample_weight"] = rng.integers(0, 3, 50) if design == "weights" else None
    strata = np.arange(50) % 3 if design in ("strata", "both") else None
    found = gcano.screen(fixed, candidates, n_resamples=299, seed=4, strata=strata, scheme=scheme, **fits)
    tests = [
        gcano.cca(x, fixed, n_components=1, **fits).permutation_test(299, seed=4, strata=strata, scheme=scheme)
        for x in candidates
    ]
    assert_allclose(found.statistics, [test.statistics[0] for test in tests])
    assert_allclose(found.pvalues, [test.pvalues[0] for test in tests])
    assert_allclose(found.pvalues_fdr, stats.false_discovery_control(found.pvalues))
    counts = stats.rankdata([-np.append(test.statistics, test.null) for test in tests], "max", axis=1)

    def step_down(reaches):
        steps = [max(1, reaches(counts[counts[:, 0] >= own].min(0), own).sum()) / 300 for own in counts[:, 0]]
        return [
            max(step for step, other in zip(steps, counts[:, 0], strict=True) if other <= own) for own in counts[:, 0]
        ]

    # Breaking the ties between equal counts puts it between counting all of them and none.
    assert (found.pvalues_fwer <= step_down(np.less_equal)).all()
    assert (found.pvalues_fwer >= step_down(np.less)).all()


@pytest.mark.parametrize("rank", [1, 10, 16, 17, 130])
@pytest.mark.parametrize("scheme", ["shuffle", "flip"])
def test_fixed_sets_of_any_width(rng, rank, scheme):
    fixed, *candidates = related(rng, 40 + rank, [rank, 1, 10, 21], 0)
    found = gcano.screen(fixed, candidates, n_resamples=101, seed=4, scheme=scheme)
    tests = [gcano.cca(x, fixed, n_components=1).permutation_test(101, seed=4, scheme=scheme) for x in candidates]
    assert_allclose(found.statistics, [test.statistics[0] for test in tests], rtol=1e-12)
    assert_allclose(found.pvalues, [test.pvalues[0] for test in tests])


def test_clusters_and_survey_weights(rng):
    (fixed, *candidates), clusters, weights = related(rng, 60, [3, 2, 9]), np.arange(60) // 3, rng.random(60)
    found = gcano.screen(fixed, candidates, n_resamples=99, seed=4, clusters=clusters)
    tests = [gcano.cca(x, fixed, n_components=1).permutation_test(99, seed=4, clusters=clusters) for x in candidates]
    assert_allclose(found.statistics, [test.statistics[0] for test in tests])
    assert_allclose(found.pvalues, [test.pvalues[0] for test in tests])
    assert "a whole cluster at a time" in str(found)
    found = gcano.screen(fixed, candidates, n_resamples=99, seed=4, survey_weight=weights)
    assert_allclose(found.statistics, [gcano.cca(x, fixed, survey_weight=weights).eigenvalues[0] for x in candidates])
    assert found.schemes == ("flip",)
    with pytest.raises(ValueError, match='use scheme="flip"'):
        gcano.screen(fixed, candidates, clusters=clusters, scheme="shuffle")


def test_one_choice_serves_all_candidates(rng):
    def scheme(fixed, candidates):
        return gcano.screen(fixed, candidates, n_resamples=1).scheme

    assert sum(scheme(x[0], x[1:]) == "shuffle" for x in rng.normal(size=(60, 41, 100, 5))) >= 51
    (fixed, *candidates), levels = rng.normal(size=(101, 200, 5)), np.exp(0.5 * rng.normal(size=(200, 1)))
    assert scheme(fixed * levels, [x * levels**0.05 for x in candidates]) == "flip"
    assert scheme(fixed * levels, [candidates[0] * levels, *candidates[1:]]) == "flip"


def test_a_strong_candidate_stands_out_among_more_candidates_than_shuffles(rng):
    fixed, strong = related(rng, 80, [2, 3], strength=3)
    found = gcano.screen(
        fixed, {"strong": strong, **dict(enumerate(rng.normal(size=(600, 80, 3))))}, n_resamples=99, seed=0
    )
    assert [name for name, p in zip(found.names, found.pvalues_fwer, strict=True) if p <= 0.05] == ["strong"]


def test_overlapping_sets_of_one_table(rng):
    fixed, genes = related(rng, 40, [2, 4])
    frame = pd.DataFrame(genes, columns=list("abcd")).assign(flat=1.0)
    with pytest.warns(gcano.DataWarning, match="'flat' is constant"):
        found = gcano.screen(
            fixed, frame, sets={"one": ["a", "b"], "two": ["b", "d"], "none": ["flat"]}, n_resamples=99, seed=0
        )
    assert_array_equal(
        found.pvalues, [*gcano.screen(fixed, [genes[:, :2], genes[:, [1, 3]]], n_resamples=99, seed=0).pvalues, 1]
    )
    assert list(found.frame("pvalues").index) == ["one", "two", "none"]


def test_large_rows_do_not_leak_into_a_screen_with_many_regressors(rng):
    """On its own, a set of two columns tells little of its rows' spreads, and gives 13% false positives or more."""
    found = []
    for seed in range(800):
        spreads, z = np.exp(0.5 * rng.normal(size=(40, 1))), rng.normal(size=(40, 8))
        fixed, *candidates = spreads * rng.normal(size=(21, 40, 2))
        found.append(gcano.screen(fixed, candidates, covariates=z, scheme="flip", n_resamples=19, seed=seed, n_jobs=1))
    assert np.mean([one.pvalues_fwer.min() <= 0.05 for one in found]) <= 0.1
