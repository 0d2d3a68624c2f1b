"""The quick part of benches/calibration.py: seeded, and stopped as soon as a rate is clear."""

import numpy as np
import pytest

from calibration import HARD_CEILING, POPULATIONS, TESTS, coverage, is_surely_below, rate, rejections

HARD = [name for name in POPULATIONS if name.startswith("hard")]


def test_a_second_component_that_does_not_exist_is_found_at_the_level():
    assert 0.035 <= rate(rejections("numeric, second, stepwise", resamples=99), 2000) <= 0.06


# These schemes are only approximately valid, so they get a closer look.
@pytest.mark.parametrize(
    "name",
    ["rda, 10 covariates on 50 rows", "confounded, 10 covariates on 50 rows", "overdispersed table by rows, first"],
)
def test_the_level_holds(name):
    assert rate(rejections(name, resamples=99), 600) <= 0.07


@pytest.mark.parametrize("name", [name for name in [*TESTS, *POPULATIONS] if name not in HARD])
def test_false_positives_are_surely_below_12_percent(name):
    assert is_surely_below(rejections(name))


@pytest.mark.parametrize("name", HARD)
def test_hard_designs_stay_under_their_ceiling(name):
    assert rate(rejections(name), 1000) <= HARD_CEILING


@pytest.mark.parametrize("name", TESTS)
def test_no_scheme_is_powerless(name):
    assert rate(rejections(name, True, 99), 10) >= 0.4


def test_the_check_fails_at_12_percent(rng):
    passed = [[is_surely_below((rng.random(2000) < share).tolist()) for _ in range(300)] for share in (0.05, 0.12)]
    assert np.mean(passed[0]) == 1
    assert np.mean(passed[1]) <= 0.03
    assert not is_surely_below(rejections("uneven, multivariate t5", scheme="shuffle"), most=300)


def test_intervals_cover():
    assert min(coverage("numeric", 200)[:2]) >= 0.9
