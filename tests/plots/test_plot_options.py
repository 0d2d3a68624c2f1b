"""The kinds and options that an editor shows are those that the plots take."""

from typing import get_args

import pytest

import gcano
from gcano import _plot_options, _plots

SURVEY, WINE = gcano.datasets.load_survey().data, gcano.datasets.load_wine().data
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
    fits = [gcano.mca(SURVEY, ridge=2, n_components=2)]
    if name in ("Fit", "Bootstrap"):
        fits += [gcano.mfa(WINE), gcano.sparse_gcca(WINE, keep=2)]
    results = [RESULTS[name](fit) for fit in fits]
    kinds = [(result, *kind) for result in results for kind in _plots._kinds(result)[0].items()]
    assert set(get_args(getattr(_plot_options, f"{name}PlotKind"))) == {kind for _, kind, _ in kinds}
    declared = getattr(_plot_options, f"{name}PlotOptions")
    assert declared.__optional_keys__ == {one for result, _, draw in kinds for one in _plots._options(result, draw)}
    assert not declared.__required_keys__
