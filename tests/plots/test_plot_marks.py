"""Every mark of a plot is explained, and none misleads."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.patches import Ellipse, FancyArrowPatch, Polygon
from matplotlib.text import Text
from numpy.testing import assert_allclose

import gcano
from drawn import (
    assert_labels_apart,
    caption,
    labelled,
    legend_colours,
    legend_names,
    legend_title,
    outline,
    patches,
    points,
    related_sets,
    tagged,
)

SURVEY = gcano.datasets.load_survey().data
THIRDS = np.array(["a", "b", "c"] * 20)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def narrow():
    return gcano.cca(*related_sets(60, 3))


@pytest.fixture(scope="module")
def wide():
    return gcano.cca(*related_sets(60, 50), ridge=50)


def squared_distances(edge, centre, covariance):
    return ((edge - centre) @ np.linalg.inv(covariance) * (edge - centre)).sum(axis=1)


@pytest.mark.parametrize("groups", [None, THIRDS])
def test_the_arrows_of_a_set_have_the_colour_of_its_legend_entry(narrow, groups):
    ax = narrow.plot("biplot", groups=groups)
    colours = {name: to_hex(colour) for name, colour in legend_colours(ax).items() if name != "Loadings"}
    arrows = [to_hex(arrow.get_edgecolor()) for arrow in patches(ax, FancyArrowPatch)]
    assert arrows == [colours["x"]] * 3 + [colours["y"]] * 3
    assert len(set(colours.values())) == len(colours)


def test_a_crowded_biplot_explains_its_crosses_and_counts_what_it_leaves_out(wide):
    ax = wide.plot("biplot", groups=pd.Series(THIRDS, name="diet"))
    assert legend_title(ax) == "diet"
    assert legend_names(ax) == ["a", "b", "c", "Loadings", "x", "y", "tips of the others"]
    assert (len(patches(ax, FancyArrowPatch)), len(points(ax, "tips"))) == (20, 80)
    assert "20 leading loadings of 100; 80 left out" in caption(ax) and "60 rows have no labels" in caption(ax)
    ax.figure.canvas.draw()
    drawn = ax.figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= ax.figure.get_size_inches()).all()


def test_labelled_points_are_larger_than_the_rest(wide):
    ax = wide.plot()
    sizes = np.concatenate([one.get_sizes() for one in tagged(ax, "points")])
    larger = {tuple(point) for point in points(ax)[sizes > sizes.min()]}
    assert larger == {tuple(text.xy) for text in tagged(ax, "label")}


def test_labels_without_room_are_counted(wide):
    def counts(ax):
        return [text.get_text() for text in ax.findobj(Text) if "without room" in text.get_text()]

    ax = wide.plot(labels=True, ax=pyplot.subplots(figsize=(3, 3))[1])
    shown = assert_labels_apart(ax)
    assert counts(ax) == [f"Labels without room: {100 - shown}"]
    ax = wide.plot(labels=3)
    assert assert_labels_apart(ax) == 3 and not counts(ax)


def test_of_many_supplementary_variables_those_of_the_plane_are_drawn():
    x, y = related_sets(60, 30)
    fit = gcano.cca(x[:, :4], y[:, :4], n_components=3)
    placed = fit.supplementary({f"v{j}": x[:, j] for j in range(30)})
    ax = fit.plot("rows", supplementary=placed)
    best = np.argsort(-(placed.correlations[:, :2] ** 2).sum(axis=1))[:12]
    assert set(labelled(ax)) == {f"v{j}" for j in best}
    assert "18 left out" in caption(ax) and "Supplementary" in legend_names(ax)


def test_every_legend_has_a_title(narrow):
    x, y = related_sets(60, 3)
    test, validation = narrow.permutation_test(19, seed=0), narrow.cross_validate([0, 1], folds=3, seed=0)
    study = narrow.sampling_study([30, 60], [0, 1], 5, seed=0)
    plots = [narrow.plot(kind) for kind in ("loadings", "biplot", "scree", "contributions", "eta2")]
    plots += [narrow.plot(components=1), narrow.plot("rows", components=1, groups=THIRDS), test.plot()]
    plots += [test.plot("null"), validation.plot(), validation.plot("agreement"), study.plot()]
    plots += [study.plot("bias_variance"), gcano.screen(x[:, 0], list(y.T), n_resamples=19, seed=0).plot()]
    assert all(legend_title(ax) for ax in plots)
    assert not any("shuffle" in text.get_text().lower() for ax in plots for text in ax.findobj(Text))


@pytest.mark.parametrize("kind", ["loadings", "biplot"])
def test_ellipses_of_loadings_are_cut_at_the_circle(kind):
    boot = gcano.cca(*related_sets(25, 3)).bootstrap(100, seed=0)
    ax, estimate = boot.plot(kind), boot.loadings
    stretch = max(np.hypot(*text.xy) for text in tagged(ax, "label")[:6]) / np.hypot(*estimate.value.T).max()
    assert patches(ax, Polygon) and "cut at correlation 1" in caption(ax)
    for patch, centre, covariance in zip(tagged(ax, "region"), estimate.value, estimate.covariance, strict=True):
        edge = outline(patch) / stretch
        reaches = np.column_stack([np.hypot(*edge.T), squared_distances(edge, centre, covariance) / 5.991464547])
        # Each point of the edge is on the circle or on the ellipse, and outside neither.
        assert_allclose(reaches.max(axis=1), 1)


@pytest.mark.parametrize("kind", ["rows", "biplot", "set_scores"])
def test_each_group_has_the_ellipse_of_its_rows(narrow, kind):
    ax = narrow.plot(kind, groups=THIRDS, group_ellipse=0.5)
    for patch, scatter in zip(tagged(ax, "group"), tagged(ax, "points"), strict=True):
        own = np.asarray(scatter.get_offsets())
        assert_allclose(squared_distances(outline(patch), own.mean(axis=0), np.cov(own.T)), 2 * np.log(2))
        assert to_hex(patch.get_edgecolor()) == to_hex(scatter.get_facecolor()[0])
    assert len(tagged(ax, "group")) == 3 and "50% of each group" in caption(ax)
    assert not patches(narrow.plot(kind, groups=THIRDS, group_ellipse=False), Ellipse)


def test_regions_leave_out_the_replicates_that_lack_a_point(monkeypatch):
    estimate = gcano.mca(SURVEY).bootstrap(20, seed=0).column_coordinates
    replicates = estimate.replicates.copy()
    replicates[:5, 0] = replicates[:, 1] = np.nan
    monkeypatch.setattr(type(estimate), "_replicates_of", lambda _, chosen: replicates[:, chosen])
    ax = estimate.plot(region="hull", level=0.8, select="age")
    ax.figure.canvas.draw()
    some, none, _ = patches(ax, Polygon)
    assert some.get_path().contains_points(replicates[5:, 0], radius=1e-9).sum() >= 12 and not len(none.get_xy())
    assert_allclose(points(estimate.plot(region="cloud", select=["age: 1", "age: 2"]), "cloud"), replicates[5:, 0])


def test_the_ellipse_of_a_group_uses_the_weights_of_its_rows():
    weights = np.arange(60) % 4
    fit = gcano.cca(*related_sets(60, 3), sample_weight=weights)
    first = tagged(fit.plot("rows", groups=THIRDS), "group")[0]
    assert_allclose(first.center, np.average(fit.row_coordinates[::3], axis=0, weights=weights[::3]))


def test_groups_that_span_no_area_get_no_ellipse():
    x, y = related_sets(60, 3)
    x[2:6], y[2:6] = x[2], y[2]
    ax = gcano.cca(x, y).plot("rows", groups=["pair"] * 2 + ["same"] * 4 + [None] * 4 + ["many"] * 50)
    assert len(tagged(ax, "group")) == 1 and "No ellipse for 2 of 3 groups" in caption(ax)


def test_groups_in_another_order_are_refused():
    fit = gcano.cca(*(pd.DataFrame(one) for one in related_sets(60, 3)))
    with pytest.raises(ValueError, match="another order"):
        fit.plot("rows", groups=pd.Series(THIRDS)[::-1])


def test_the_line_of_a_scree_does_not_count_a_constant_item():
    with pytest.warns(gcano.DataWarning):
        fit = gcano.mca({**{item: SURVEY[item] for item in SURVEY}, "country": ["x"] * 23}, n_components="all")
    ax = fit.plot("scree")
    assert_allclose(tagged(ax, "mean")[0].get_ydata(), fit.eigenvalues.mean())
    assert legend_names(ax)[-1] == "of uncorrelated set scores, 1/4" and "permutation test" in caption(ax)


def test_under_a_ridge_the_caption_gives_the_correlation_of_the_scores(wide):
    ax = wide.plot("set_scores")
    assert f"fitted rows the scores correlate {np.corrcoef(points(ax).T)[0, 1]:.3f}. Expect less" in caption(ax)
    tuned = wide.cross_validate([10, 100], folds=3, seed=0)
    ax = tuned.best_fit.plot("set_scores", component=2)
    assert f"on held-out rows, {tuned.held_out_correlations[1, 0, 1]:.3f}." in caption(ax)


def test_the_line_of_a_scree_is_where_set_scores_do_not_correlate():
    x, y = related_sets(30, 4)
    fit = gcano.cca(x, y)
    (level, _) = tagged(fit.plot("scree"), "mean")[0].get_ydata()
    assert_allclose(2 * (fit.eigenvalues - level), fit.set_correlations[:, 0, 1])


@pytest.mark.filterwarnings("ignore:the interval")
def test_a_bootstrap_says_what_it_resampled():
    x, y = related_sets(30, 2)
    table, traits = np.arange(1, 25).reshape(6, 4) ** 2 % 11 + 3, x[:6]
    boots = [
        ("rows", gcano.cca(x, y).bootstrap(9, seed=0)),
        ("cases", gcano.cca(x, y, sample_weight=[1, 2] * 15).bootstrap(9, seed=0)),
        ("clusters of rows", gcano.cca(x, y).bootstrap(9, seed=0, clusters=np.arange(30) // 2)),
        ("cases", gcano.ca(table).bootstrap(9, seed=0)),
        ("the table's rows", gcano.nsca(table, constraints=traits).bootstrap(9, seed=0, unit="rows")),
    ]
    for drawn, boot in boots:
        for ax in (boot.plot("scree"), boot.weights.plot(components=1)):
            assert f"Only {drawn} were resampled." in caption(ax)
    assert "rows were resampled" in caption(boot.plot()) and "resampled" not in caption(boot.plot(region=None))


def test_responses_are_so_called_and_still_answer_to_criteria():
    fit = gcano.rda(*related_sets(60, 3))
    assert legend_names(fit.plot()) == ["rows", "Arrows", "responses", "predictors"]
    for name in ("responses", "criteria"):
        assert len(patches(fit.plot(select=name, groups=THIRDS), FancyArrowPatch)) == 3


def test_a_partial_rda_draws_its_rows_and_their_regions_without_the_covariates():
    x, y = related_sets(30, 3)
    covariate = x[:, 0] + np.random.default_rng(0).normal(size=30)
    fit = gcano.rda(x, y, covariates=covariate)
    design = np.column_stack([np.ones(30), covariate])
    partial = fit.row_coordinates - design @ np.linalg.lstsq(design, fit.row_coordinates, rcond=None)[0]
    boot = fit.bootstrap(20, seed=0)
    ax = boot.plot("rows", reflect=2)
    assert_allclose(ax.collections[0].get_offsets(), partial * [1, -1])
    assert_allclose([patch.center for patch in patches(ax, Ellipse)], partial * [1, -1])
    assert "covariates are removed" in caption(ax)
    assert_allclose(points(fit.plot("biplot", fitted=True)), partial)
    assert_allclose(points(boot.scores.plot()), partial / np.sqrt(fit.eigenvalues))
    errors = boot.row_coordinates.replicates[:, 4] - fit.row_coordinates[4]
    assert_allclose(points(boot.plot("rows", region="cloud", select="4"), "cloud"), partial[4] + errors)
    (interval,) = tagged(boot.plot("rows", components=2, select="4"), "intervals")[0].get_segments()
    ends = np.array(boot.row_coordinates.interval())[:, 4, 1]
    assert_allclose(interval[:, 0], ends - fit.row_coordinates[4, 1] + partial[4, 1])


def test_supplementary_points_lie_among_what_the_map_shows():
    def on_top(ax):
        return np.asarray(tagged(ax, "points")[-1].get_offsets())

    x, y = related_sets(60, 3)
    fit = gcano.rda(x, y, covariates=x[:, 0] + np.random.default_rng(0).normal(size=60))
    placed = fit.supplementary({"third": [str(one) + "." for one in "abc" * 20]})
    for fitted, rows in ((True, fit.partial_row_coordinates), (None, fit.site_coordinates)):
        ax = fit.plot("rows", supplementary=placed, fitted=fitted)
        assert_allclose(on_top(ax), [rows[j::3].mean(0) for j in range(3)])
    table = np.random.default_rng(0).poisson(9, (7, 5))
    fit = gcano.nsca(table)
    placed = fit.supplementary(table[:, :2], counts=True)
    assert_allclose(on_top(fit.plot("columns", supplementary=placed)), fit.column_coordinates[:2])
    stretch = on_top(fit.plot("biplot", supplementary=placed)) / fit.column_coordinates[:2]
    assert_allclose(stretch, float(f"{stretch[0, 0]:.1g}"))
