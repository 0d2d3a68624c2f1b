"""The plots show the numbers of their results, and can be read."""

import io
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.patches import Ellipse, FancyArrowPatch, Polygon
from matplotlib.text import Text
from numpy.testing import assert_allclose

import gcano
from drawn import assert_labels_apart, assert_same_points, labelled, legend_names, patches, points, related_sets, tagged

matplotlib.use("Agg")

SURVEY = gcano.datasets.load_survey().data
WINE = gcano.datasets.load_wine()
THERAPY = gcano.datasets.load_therapy().data
TABLE = np.random.default_rng(0).poisson(9, (7, 5))
AWKWARD = ["$10-$20", "<b>", "_hidden", r"$\nonsense{$"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fit():
    return gcano.mca(SURVEY, ridge=2, n_components=3)


@pytest.fixture(scope="module")
def boot(fit):
    return fit.bootstrap(100, seed=0)


@pytest.fixture(scope="module")
def study():
    return gcano.nsca(THERAPY).sampling_study([50, 200], [5, 0, 1], 20, seed=0)


@pytest.mark.parametrize(
    ("kind", "quantity"), [("columns", "column_coordinates"), ("rows", "row_coordinates"), ("weights", "weights")]
)
def test_a_map_shows_the_fit_at_equal_scales(fit, kind, quantity):
    ax = fit.plot(kind, components=(3, 1))
    assert_same_points(points(ax), getattr(fit, quantity)[:, [2, 0]])
    ax.figure.canvas.draw()
    across, up = ax.transData.transform((1, 1)) - ax.transData.transform((0, 0))
    assert across == pytest.approx(up, rel=1e-3)
    assert ax.get_xlabel() == f"Component 3 ({fit.eigenvalues[2] / 2:.1%} of total inertia)"


def test_each_label_belongs_to_its_point(fit):
    found = labelled(fit.plot())
    for label, point in zip(fit.labels, fit.column_coordinates, strict=True):
        assert_allclose(found[f"{label.variable}: {label.level}"], point[:2])


@pytest.mark.parametrize(
    "make",
    [
        lambda **options: gcano.ca(TABLE, **options),
        lambda **options: gcano.nsca(TABLE, ridge=5, **options),
        lambda **options: gcano.rda(*related_sets(40, 4), ridge=5, **options),
        lambda **options: gcano.mca(SURVEY, **options),
    ],
)
def test_shares_are_of_all_components(make):
    everything = make(n_components="all").eigenvalues
    # In prediction, what no component explains belongs to the whole too.
    whole = everything.sum() / getattr(make(), "r2", 1)
    assert f"({everything[1] / whole:.1%} of" in make().plot().get_ylabel()


def test_shares_of_ca_with_ridge_do_not_depend_on_the_number_of_components():
    assert len({gcano.ca(TABLE, ridge=50, n_components=t).plot().get_xlabel() for t in (1, 2, "all")}) == 1


@pytest.mark.parametrize(("reflect", "signs"), [((), [1, 1]), (3, [1, -1])])
def test_ellipses_follow_the_covariance(boot, reflect, signs):
    ellipses = patches(boot.plot(components=(1, 3), level=0.9, reflect=reflect), Ellipse)
    estimate = boot.column_coordinates
    angles = np.linspace(0, 6, 7)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for ellipse, centre, covariance in zip(ellipses, estimate.value, estimate.covariance, strict=True):
        edge = ellipse.get_patch_transform().transform(circle) * signs - centre[::2]
        assert_allclose((edge @ np.linalg.inv(covariance[::2, ::2]) * edge).sum(axis=1), 4.605170186)


def test_a_hull_holds_its_share_of_the_replicates(boot):
    (hull,) = patches(boot.plot(region="hull", level=0.8, select="age: 1"), Polygon)
    replicates = boot.column_coordinates.replicates[:, 0, :2]
    assert hull.get_path().contains_points(replicates, radius=1e-9).sum() == 80


def test_the_estimate_of_a_study_is_a_cloud_about_the_truth(study):
    estimate = study.estimate(50, 5)
    ax = estimate.plot(select="alcoholic")
    # A sample without a patient of this diagnosis gives it 0, which is not drawn.
    replicates = estimate.replicates[:, 1]
    assert_allclose(points(ax, "cloud"), replicates[replicates.any(axis=1)])
    assert_allclose(points(ax), estimate.value[[1]])


def test_the_arrows_of_a_biplot_reproduce_the_predictive_power():
    fit = gcano.nsca(TABLE[:, :3])
    ax = fit.plot()
    tips = np.array([text.xy for text in sorted(tagged(ax, "label")[:3], key=Text.get_text)])
    ratios = points(ax) @ tips.T / fit.predictive_power
    assert len(patches(ax, FancyArrowPatch)) == 3
    assert_allclose(ratios, ratios[0, 0])
    assert any(f"× {ratios[0, 0]:g}." in text.get_text() for text in ax.texts)


def test_supplementary_variables_are_placed_among_the_rows():
    fit = gcano.gcca(WINE.data, ridge=10)
    rows, oak = fit.row_coordinates, np.array(["old", "new"])[WINE.extra["oak"] - 1]
    placed = fit.supplementary({"oak": oak, "sum": rows @ [1.0, 2.0]})
    found = labelled(fit.plot("rows", supplementary=placed))
    assert_allclose(found["oak: new"], rows[oak == "new"].mean(axis=0))
    tip = found["sum (R = 1.00)"]
    assert tip[0] > 0 and tip[1] == pytest.approx(2 * tip[0])


def test_groups_colour_the_rows(fit):
    groups = pd.Series(["a"] * 15 + ["b"] * 6 + [None] * 2)
    ax = fit.plot("rows", groups=groups)
    assert legend_names(ax) == ["a", "b", "(missing)"]
    assert_allclose(tagged(ax, "points")[1].get_offsets(), fit.row_coordinates[15:21, :2])


def test_groups_beyond_the_palette_still_differ(fit):
    ax = fit.plot("rows", groups=np.arange(23))
    assert len({(key.get_color(), key.get_marker()) for key in ax.get_legend().legend_handles}) == 22
    assert legend_names(ax)[-1] == "(other)"


def test_labels_stay_apart_when_the_figure_changes(boot):
    ax = boot.plot()
    assert assert_labels_apart(ax) == 12
    ax.figure.set_size_inches(3, 3)
    assert_labels_apart(ax)
    ax.set_xlim(0, 2)
    assert 0 < assert_labels_apart(ax) < 12
    assert_labels_apart(pickle.loads(pickle.dumps(ax.figure)).axes[0])


def test_shared_axes_hold_both_fits(boot):
    _, (left, right) = pyplot.subplots(1, 2, sharex=True, sharey=True, figsize=(10, 5))
    assert gcano.mca(SURVEY).bootstrap(50, seed=0).plot(ax=left) is left
    boot.plot(ax=right)
    for ax in (left, right):
        assert_labels_apart(ax)
        for ellipse in patches(ax, Ellipse):
            assert all(ax.bbox.contains(*corner) for corner in ellipse.get_window_extent().get_points())


def test_of_many_columns_the_leading_ones_are_labelled():
    fit = gcano.gcca(related_sets(30, 1000), ridge=100)
    ax = fit.plot()
    assert len(points(ax)) == 2000 and len(tagged(ax, "label")) == 20
    assert assert_labels_apart(ax) >= 15
    farthest = fit.loadings[np.argmax((fit.loadings**2).sum(axis=1))]
    assert_allclose(tagged(ax, "label")[0].xy, farthest)


def test_a_sample_of_many_rows_keeps_a_rare_group():
    ax = gcano.gcca(related_sets(60_000, 2)).plot("rows", groups=np.arange(60_000) < 30)
    common, rare = (len(one.get_offsets()) for one in tagged(ax, "points"))
    assert common < 21_000 and rare == 30
    assert "of the 60,000 rows" in ax.texts[-1].get_text()


def test_names_are_not_read_as_mathematics_or_hidden():
    random = np.random.default_rng(0)
    sets = {name: {name: random.normal(size=30), "z": random.normal(size=30)} for name in AWKWARD}
    fit = gcano.gcca(sets, coding={AWKWARD[3]: gcano.Spline(1, n_knots=1)})
    _, (shared, _) = pyplot.subplots(2, sharey=True)
    assert legend_names(fit.plot()) == AWKWARD
    for ax in [
        fit.plot(),
        fit.plot(components=1, ax=shared),
        fit.plot("splines"),
        fit.plot("contributions"),
        fit.plot("eta2"),
        fit.plot("correlations", sets=(0, 3)),
        fit.plot("biplot", groups=pd.Series([0, 1] * 15, name=AWKWARD[3])),
        fit.plot("set_scores", sets=(0, 3), groups=(AWKWARD * 8)[:30]),
        gcano.screen(random.normal(size=30), sets, n_resamples=19, seed=0).plot(),
    ]:
        ax.figure.savefig(io.BytesIO(), format="svg")
        with_dollars = [text for text in ax.figure.findobj(Text) if "$" in text.get_text()]
        assert with_dollars and not any(text.get_parse_math() for text in with_dollars)


def test_one_component_gives_points_with_intervals():
    boot = gcano.mca(SURVEY, n_components=1).bootstrap(50, seed=0)
    ax = boot.plot(level=0.8)
    names = [f"{label.variable}: {label.level}" for label in boot.fit.labels]
    order = [names.index(text.get_text()) for text in ax.get_yticklabels()]
    assert_allclose(points(ax), np.column_stack([boot.fit.column_coordinates[order], range(12)]))
    ends = np.array(tagged(ax, "intervals")[0].get_segments())[:, :, 0]
    assert_allclose(ends, np.hstack(boot.column_coordinates.interval(0.8))[order])


@pytest.mark.parametrize("n_components", [1, 2])
@pytest.mark.parametrize(
    "make",
    [
        lambda t: gcano.cca(related_sets(60, 3)[0], np.array(list("abc") * 20), n_components=t),
        lambda t: gcano.ca(np.vstack([TABLE, TABLE[:1]]), n_components=t),
        lambda t: gcano.nsca(TABLE, constraints=related_sets(7, 3)[0], n_components=t),
        lambda t: gcano.rda(*related_sets(60, 3), n_components=t),
    ],
)
@pytest.mark.filterwarnings("ignore:the interval")
def test_every_fit_has_every_map(make, n_components):
    fit = make(n_components)
    boot, n = fit.bootstrap(10, seed=0), len(fit.row_coordinates)
    extra = fit.supplementary({"number": np.arange(n) ** 2, "level": np.array(["a", "b"])[np.arange(n) % 2]})
    plots = [boot.plot(kind) for kind in ("columns", "rows", "loadings", "scree")]
    plots += [boot.weights.plot(region="hull"), boot.scores.plot(region="cloud"), boot.eigenvalues.plot()]
    plots += [boot.plot("biplot", groups=np.arange(n) % 2, supplementary=extra), fit.without_data().plot()]
    assert all(ax.has_data() and np.isfinite(ax.viewLim.get_points()).all() for ax in plots)


def test_set_scores_are_drawn_against_each_other(fit):
    ax = fit.plot("set_scores", sets=("religion", 0), component=2)
    assert_allclose(points(ax), fit.set_scores[[3, 0], :, 1].T)


def test_the_curves_of_splines_add_up_to_the_scores():
    x, y = related_sets(80, 2)
    fit = gcano.cca(x, y, coding={("x", 0): gcano.Spline(2, n_knots=2), ("x", 1): gcano.Spline(0, [0.0])})
    parts = [np.interp(x[:, j], *fit.plot("splines", select=j).lines[0].get_data()) for j in (0, 1)]
    assert_allclose(sum(parts), fit.set_scores[0, :, 0], atol=1e-9)


def test_a_spline_is_drawn_beside_other_columns_and_covariates():
    x, y = related_sets(80, 2)
    mixed = {"a": x[:, 0], "b": x[:, 1], "c": np.array(["u", "v"] * 40)}
    fit = gcano.cca(mixed, y, coding={"a": gcano.Spline(1, [0.0])}, covariates=np.sqrt(np.arange(80.0)))
    grid, curve = fit.plot("splines").lines[0].get_data()
    assert_allclose(np.diff(np.interp([grid[0], 0, grid[-1]], grid, curve)), np.diff(fit.weights[:3, 0]))


def test_a_permutation_test_shows_its_null(fit):
    test = fit.permutation_test(199, seed=0, stop_after=20)
    ax = test.plot()
    assert_allclose(ax.lines[0].get_ydata(), test.statistics)
    assert_allclose([bar.get_y() + bar.get_height() for bar in ax.patches], np.nanquantile(test.null, 0.95, axis=0))
    assert test.plot("null", component=2).patches[0].get_data().values.sum() == test.n_used[1]


def test_ridge_0_has_a_place_on_the_logarithmic_axis(fit):
    validation = fit.cross_validate([0, 0.01, 1, 100], seed=0)
    ax = validation.plot()
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[2].get_ydata(), validation.losses[:, 2])
    assert tagged(ax, "best")[0].get_xdata() == [validation.best_ridge]
    places = ax.transData.transform(ax.lines[0].get_xydata())[:, 0]
    steps = np.diff(places)
    assert places[0] > ax.bbox.x0 and 0 < steps[0] < steps[1] == pytest.approx(steps[2])


def test_ridges_for_each_set_are_named(fit):
    validation = fit.cross_validate([[0, 0, 0, 0], [1, 2, 3, 4]], seed=0)
    ax = validation.plot("agreement")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0, 0, 0, 0", "1, 2, 3, 4"]
    assert_allclose(ax.lines[0].get_ydata(), validation.agreement[:, 0])


def test_errors_are_drawn_in_the_order_of_the_ridges(study):
    order = [1, 2, 0]
    assert_allclose([line.get_ydata() for line in study.plot().lines[:2]], study.mse[:, order])
    parts = [study.mse[1, order], study.squared_bias[1, order], study.variance[1, order]]
    assert_allclose([line.get_ydata() for line in study.plot("bias_variance", size=200).lines], parts)


def test_a_screen_shows_its_pvalues():
    x, y = related_sets(40, 6)
    screen = gcano.screen(x[:, 0], list(y.T), n_resamples=99, seed=0)
    assert_allclose(np.sort(10 ** -points(screen.plot())[:, 1]), np.sort(screen.pvalues))


@pytest.mark.parametrize(
    ("kind", "options", "error", "message"),
    [
        ("pie", {}, ValueError, "one of .*'biplot'"),
        (None, {"colour": 1}, TypeError, "takes the options .*'components'"),
        ("rows", {"color": 1}, TypeError, "groups= colours the rows$"),
        ("columns", {"hue": 1}, TypeError, "groups= colours the rows in the kinds .*'biplot'"),
        ("columns", {"component": 1}, TypeError, "did you mean components="),
        ("columns", {"which": "rows"}, TypeError, "which= is for the kinds .'contributions'"),
        ("columns", {"title": "Survey"}, TypeError, "use the Axes"),
        ("rows", {"groups": SURVEY}, ValueError, "one column, but has 4.*supplementary="),
        (None, {"level": 0.9}, TypeError, "bootstrap"),
        (None, {"ax": [1]}, TypeError, "one Matplotlib Axes"),
        (None, {"components": (0, 1)}, ValueError, "1 to 3"),
        (None, {"components": (1, 4)}, ValueError, "1 to 3"),
        (None, {"components": (1, 1)}, ValueError, "two different"),
        (None, {"components": "12"}, TypeError, "whole numbers"),
        (None, {"labels": ["age"]}, TypeError, "True, False"),
        (None, {"select": "sex"}, ValueError, "'age: 1'"),
        (None, {"supplementary": SURVEY}, TypeError, "fit.supplementary"),
        ("rows", {"groups": [1, 2]}, ValueError, "23 rows"),
        ("set_scores", {"sets": ("age", "sex")}, ValueError, "'religion'"),
        ("rows", {"groups": range(23), "group_ellipse": 95}, ValueError, "group_ellipse must lie"),
        ("contributions", {"which": "items"}, ValueError, '"columns" or "rows"'),
        ("contributions", {"labels": "age"}, TypeError, "True, False"),
        ("eta2", {"components": 4}, ValueError, "1 to 3"),
        ("correlations", {"sets": ("age", "sex")}, ValueError, "'religion'"),
        ("correlations", {"sets": "age"}, ValueError, "two of"),
        ("splines", {}, ValueError, "no splines"),
    ],
)
def test_mistakes_are_named_and_leave_no_figure(fit, kind, options, error, message):
    with pytest.raises(error, match=message):
        fit.plot(kind, **options)
    assert not pyplot.get_fignums()


def test_mistakes_about_resampling_are_named(fit, boot, study):
    with pytest.raises(ValueError, match="'hull'"):
        boot.plot(region="box")
    with pytest.raises(ValueError, match="between 0 and 1"):
        boot.plot(level=95)
    with pytest.raises(ValueError, match=r"\[50, 200\]"):
        study.plot("bias_variance", size=7)
    with pytest.raises(ValueError, match="without_data"):
        fit.without_data().plot("rows")
