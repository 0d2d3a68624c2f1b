"""The quick part of benches/calibration.py: seeded, and stopped as soon as a rate is clear."""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

from calibration import HARD_CEILING, POPULATIONS, TESTS, coverage, is_surely_below, rate, rejections
from crossed_designs import CHOICES, design_number
from screening import Tally, extended, is_over, outcomes, screen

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


def test_the_generator_reaches_every_choice():
    designs = [design_number(index) for index in range(2800)]
    assert all({*values} <= {getattr(one, name) for one in designs} for name, values in CHOICES.items())


def test_a_sample_of_crossed_designs_holds_its_level():
    """Pooled, since a few data sets of each say little. Commit e03339e has 8% in these."""
    designs = ((index, design_number(index)) for index in range(700))
    sample = [index for index, one in designs if one.earlier >= 3 and one.rows <= 200 and one.question != "label"]
    found = [one for index in sample for one in islice(outcomes(design_number(index), index), 8)]
    assert found.count("rejected") <= 0.05 * len(found)
    assert found.count("refused") <= 0.01 * len(found)


# They gave 18% to 97% under the rules of commit e03339e.
@pytest.mark.parametrize("index", [25, 245, 272, 587, 657, 757, 819, 925, 958, 1227, 1489])
def test_crossed_designs_that_once_failed(index):
    assert not is_over(extended(Tally(index, ""), 60))


def test_a_screen_resumes_and_finds_a_rate_over_the_limit(tmp_path, monkeypatch):
    def pvalue(design, rng, resamples):
        drawn.append(design)
        return rng.random() / (3 if design == design_number(4) else 1)

    drawn = []
    monkeypatch.setattr("screening.pvalue", pvalue)
    with ThreadPoolExecutor(1) as pool:
        first, again = (screen(range(40), tmp_path / "record", pool) for _ in range(2))
    assert [tally.index for tally in first if is_over(tally)] == [4]
    assert (again, len(drawn)) == (first, 40 * 100 + 4 * 400 + 1500)


def test_intervals_cover():
    assert min(coverage("numeric", 200)[:2]) >= 0.9
