"""Triplots, ordered items, sorting tasks and boxes show the numbers of their results."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gcano
from drawn import caption, labelled, points, tagged

RNG = np.random.default_rng(0)
SITES = pd.DataFrame({"soil": list("abc") * 10, "depth": RNG.normal(size=30)})
COUNTS = RNG.poisson(6, (30, 5))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(("scaling", "power"), [("rows", 0.5), ("columns", 0), ("symmetric", 0.25), (None, 0)])
def test_a_scaling_shares_out_the_eigenvalues(scaling, power):
    fit = gcano.ca(COUNTS, constraints=SITES)
    rows, species, levels = np.split(points(fit.plot(scaling=scaling)), [30, 35])
    assert_allclose(rows, fit.site_coordinates * fit.eigenvalues ** (power - 0.5))
    assert_allclose(species, fit.column_coordinates * fit.eigenvalues ** (0.5 - power))
    totals = COUNTS.sum(axis=1)
    assert_allclose(levels, [np.average(rows[own::3], axis=0, weights=totals[own::3]) for own in range(3)])


def test_an_unknown_scaling_is_refused():
    with pytest.raises(ValueError, match='"rows", "columns" or "symmetric"'):
        gcano.ca(COUNTS).plot(scaling=2)


def test_lines_follow_ordered_items_alone():
    often = pd.Categorical.from_codes(RNG.integers(3, size=90), ["never", "seldom", "always"])
    answers = {"scale": RNG.integers(5, size=90), "code": RNG.integers(3, size=90), "often": often}
    fit = gcano.mca(pd.DataFrame(answers))

    def lines(**options):
        return [line for drawn in tagged(fit.plot(**options), "order") for line in drawn.get_segments()]

    scale, frequency = lines()
    assert_allclose(scale, fit.column_coordinates[:5])
    assert_allclose(frequency, fit.column_coordinates[8:])
    assert (len(lines(lines=True)), len(lines(lines=False))) == (3, 0)


def test_a_sorting_task_shows_its_products():
    fit = gcano.mca(pd.DataFrame(RNG.integers(4, size=(8, 15)), index=list("ABCDEFGH")))
    assert set(labelled(fit.plot())) == set("ABCDEFGH")
    assert "Only the sets were resampled" in caption(fit.bootstrap(20, unit="sets", seed=0).plot())


def test_boxes_show_each_distance_over_its_group():
    result = gcano.test_dispersion(COUNTS, SITES.soil, 99, seed=0)
    drawn = points(result.plot())
    assert_allclose(np.c_[drawn[:, 0].round(), drawn[:, 1]], np.c_[np.arange(30) % 3, result.distances])
