"""The kinds and options that an editor shows are those that the plots take."""

from typing import get_args

import pytest

import gcano
from gcano import _plot_options, _plots

SURVEY = gcano.datasets.load_survey().data
RESULTS = {
    "Fit": lambda fit: fit,
    "Bootstrap": lambda fit: fit.bootstrap(5, seed=0),
    "Test": lambda fit: fit.permutation_test(19, seed=0),
    "Validation": lambda fit: fit.cross_validate([1, 2], seed=0),
    "Study": lambda fit: fit.sampling_study([50], [1], 3, seed=0),
    "Screen": lambda _: gcano.screen({"a": [1, 3, 2, 5, 4, 6]}, {"b": {"b": [2, 1, 4, 3, 6, 5]}}, n_resamples=19),
}


@pytest.mark.parametrize("name", RESULTS)
def test_declared_kinds_and_options_are_the_real_ones(name):
    result = RESULTS[name](gcano.mca(SURVEY, ridge=2, n_components=2))
    kinds, _ = _plots._kinds(result)
    assert set(get_args(getattr(_plot_options, f"{name}PlotKind"))) == set(kinds)
    declared = getattr(_plot_options, f"{name}PlotOptions")
    assert declared.__optional_keys__ == {option for kind in kinds.values() for option in _plots._options(result, kind)}
    assert not declared.__required_keys__
