"""The plots of contributions, η² and correlations show the numbers that they name."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import sparse

import gcano
from drawn import caption, labelled, legend_names, related_sets, tagged, ticks

SURVEY = gcano.datasets.load_survey().data
TABLE = np.random.default_rng(0).poisson(9, (7, 5))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def bars(ax):
    return pd.Series([bar.get_width() for bar in tagged(ax, "bar")], ticks(ax, "y"))


def cells(ax):
    return pd.DataFrame(ax.images[0].get_array().filled(np.nan), ticks(ax, "y"), ticks(ax, "x"))


def frames(n, width):
    return [pd.DataFrame(one).add_prefix(name) for name, one in zip("xy", related_sets(n, width), strict=True)]


def assert_correlations(ax, x, y):
    found = cells(ax)
    assert_allclose(found, pd.concat([x, y], axis=1).corr().loc[found.index, found.columns], atol=1e-12)


@pytest.mark.parametrize("which", ["columns", "rows"])
@pytest.mark.parametrize("make", [gcano.ca, gcano.nsca, lambda table: gcano.rda(table[:, :2], table[:, 2:])])
def test_contributions_are_bars_in_descending_order(make, which):
    fit = make(TABLE)
    expected = getattr(fit, f"{which[:-1]}_contributions")[:, 1]
    ax = fit.plot("contributions", components=2, which=which)
    assert bars(ax).is_monotonic_decreasing
    assert_allclose(bars(ax).sort_index(), expected)
    assert_allclose(tagged(ax, "mean")[0].get_xdata(), expected.mean())


def test_contributions_to_two_components_count_by_their_eigenvalues():
    fit = gcano.mca(SURVEY)
    found = bars(fit.plot("contributions", components=(1, 2), select="age"))
    assert_allclose(found.sort_index(), fit.column_contributions[:3] @ fit.eigenvalues / fit.eigenvalues.sum())


def test_of_many_contributions_the_largest_are_shown():
    fit = gcano.cca(*frames(40, 30), ridge=20)
    ax, largest = fit.plot("contributions"), np.sort(fit.column_contributions[:, 0])[::-1][:20]
    assert_allclose(bars(ax), largest)
    assert caption(ax) == f"The 20 leading columns of 60; 40 left out. Those shown make up {largest.sum():.0%}."
    keys = dict(zip(legend_names(ax), ax.get_legend().legend_handles, strict=True))
    for name, bar in zip(ticks(ax, "y"), tagged(ax, "bar"), strict=True):
        assert bar.get_facecolor() == keys[name[0]].get_facecolor()
    assert len(bars(fit.plot("contributions", labels=5))) == 5


def test_eta2_is_a_map_or_bars():
    fit = gcano.mca(SURVEY, n_components=3)
    names, found = list(fit.slices), labelled(fit.plot("eta2", components=(3, 1)))
    assert_allclose([found[name] for name in names], fit.eta2[:, [2, 0]])
    assert_allclose(bars(fit.plot("eta2", components=2))[names], fit.eta2[:, 1])


@pytest.mark.parametrize("make", [gcano.cca, gcano.rda])
def test_the_heat_map_shows_plain_correlations_under_a_ridge(make):
    x, y = frames(30, 4)
    ax = make(x, y, ridge=100).plot("correlations")
    assert_correlations(ax, x, y)
    assert ax.images[0].get_clim() == (-1, 1) and ax.images[0].colorbar.ax.get_ylabel() == "Correlation"
    numbers = [float(text.get_text().replace("−", "-")) for text in ax.texts]
    assert_allclose(numbers, cells(ax).to_numpy().ravel().round(2))


def test_the_heat_map_puts_like_columns_together(rng):
    traits = rng.normal(size=(200, 3))
    x, y = traits[:, np.arange(9) % 3] + 0.5 * rng.normal(size=(2, 200, 9))
    found = cells(gcano.cca(x, y).plot("correlations"))
    for names in (found.index, found.columns):
        assert np.count_nonzero(np.diff(names.astype(int) % 3)) == 2


def test_the_heat_map_of_a_wide_set_keeps_its_leading_columns():
    x, y = frames(30, 50)
    fit = gcano.gcca({"few": y.iloc[:, :5], "other": y.iloc[:, 5:9], "wide": x}, ridge=30)
    ax = fit.plot("correlations", sets=("wide", 0))
    leading = np.argsort(-(fit.loadings[fit.slices["wide"]] ** 2).sum(axis=1))[:30]
    assert set(cells(ax).index) == set(x.columns[leading]) and cells(ax).shape == (30, 5)
    assert caption(ax) == "Set wide: the 30 leading columns of 50; 20 left out."
    assert_correlations(ax, x, y)


def test_the_heat_map_takes_levels_splines_gaps_and_constants():
    x, y = frames(40, 3)
    x.loc[:5, "x0"] = np.nan
    mixed = x.assign(fixed=0.1, word=["u", "v", "v", None] * 10, code=[1.0, 2.0, 3.0, 1.0, np.nan] * 8)
    with pytest.warns(gcano.DataWarning, match="fixed"):
        fit = gcano.cca(mixed, y, missing="passive", coding={"x1": gcano.Spline(1, n_knots=1), "code": "categorical"})
    plain = x.assign(fixed=0.0)
    for name, levels in {"word": "uv", "code": (1, 2, 3)}.items():
        for level in levels:
            plain[f"{name}: {level}"] = (mixed[name] == level).astype(float).where(mixed[name].notna())
    ax = fit.plot("correlations")
    assert set(cells(ax).index) == set(plain)
    assert_correlations(ax, plain, y)
    assert "rows that have both" in caption(ax) and "constant" in caption(ax)


def test_the_heat_map_weights_the_rows_of_a_sparse_set():
    x, y = related_sets(40, 3)
    x, weights = np.where(x > 0.5, x, 0), np.arange(40) % 3
    found = cells(gcano.cca(sparse.csr_array(x), y, sample_weight=weights).plot("correlations"))
    repeated = np.repeat(np.hstack([x, y]), weights, axis=0)
    assert_allclose(found.sort_index().sort_index(axis=1), np.corrcoef(repeated.T)[:3, 3:])


def test_the_heat_map_names_its_limits():
    x, y = frames(30, 3)
    fit = gcano.cca(x, y, covariates=np.sin(np.arange(30)))
    assert caption(fit.plot("correlations")) == "The covariates are not removed."
    with pytest.raises(ValueError, match="without_data"):
        fit.without_data().plot("correlations")
    with pytest.raises(ValueError, match="kind must be one of"):
        gcano.ca(TABLE).plot("correlations")
