"""The quick part of benches/calibration.py: seeded, on fewer data sets."""

import pytest
from scipy import stats

from calibration import coverage, rejection_rate
from designs import TESTS

# The schemes that are only approximately valid get more data sets than the exact ones.
CLOSER = (
    "numeric, second, stepwise",
    "rda, 10 covariates on 50 rows",
    "confounded, 10 covariates on 50 rows",
    "overdispersed table by rows, first",
)


def test_a_second_component_that_does_not_exist_is_found_at_the_level():
    assert 0.035 <= rejection_rate(CLOSER[0], False, 2000) <= 0.06


@pytest.mark.parametrize("name", CLOSER[1:])
def test_the_level_holds(name):
    assert rejection_rate(name, False, 600) <= 0.07


@pytest.mark.parametrize("name", [name for name in TESTS if name not in CLOSER])
def test_no_scheme_is_grossly_wrong_or_powerless(name):
    assert rejection_rate(name, False, 30) <= stats.binom.ppf(0.999, 30, 0.05) / 30
    assert rejection_rate(name, True, 10) >= 0.4


def test_intervals_cover():
    assert min(coverage("numeric", 200)) >= 0.9
