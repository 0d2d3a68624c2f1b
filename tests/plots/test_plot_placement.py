"""Where maps put the rows and the supplementary variables, and what they say of it."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gcano
from drawn import assert_same_points, caption, labelled, points, related_sets, tagged

X, Y = related_sets(30, 4)
GROUPS = np.array(list("abc") * 10)
COUNTS = np.random.default_rng(0).poisson(6, (30, 5))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def r_of_plane(values, rows):
    seen = ~np.isnan(values)
    design = np.c_[np.ones(seen.sum()), rows[seen]]
    return np.corrcoef(values[seen], design @ np.linalg.lstsq(design, values[seen], rcond=None)[0])[0, 1]


@pytest.mark.parametrize(
    "fit",
    [
        gcano.rda(GROUPS, Y),
        gcano.ca(COUNTS, constraints=X),
        gcano.nsca(COUNTS, constraints=X),
        gcano.rda(X, gcano.Distances(np.abs(Y[:, None] - Y).sum(axis=2))),
    ],
    ids=["rda", "ca", "nsca", "distances"],
)
def test_constrained_rows_lie_at_their_own_responses(fit):
    own, fitted = fit.plot("rows"), fit.plot("rows", fitted=True)
    assert_allclose(points(own), fit.site_coordinates)
    assert_allclose(points(fitted), fit.row_coordinates)
    assert "placed by its own" in caption(own) and "fitted values" in caption(fitted)
    assert_allclose(points(fit.plot(scaling="rows"))[:30], fit.site_coordinates)


def test_rows_stay_fitted_where_nothing_else_is_known():
    fit = gcano.ca(COUNTS, constraints=X)
    boot = fit.bootstrap(9, seed=0)
    for ax in (boot.plot("rows"), fit.without_data().plot("rows")):
        assert_allclose(points(ax), fit.row_coordinates)
        assert "fitted values" in caption(ax)
    assert_allclose(points(boot.plot("biplot", scaling="rows"))[:30], fit.site_coordinates)
    with pytest.raises(ValueError, match="fitted applies to rda"):
        gcano.cca(X, Y).plot("rows", fitted=True)


@pytest.mark.parametrize(
    "labels",
    [
        GROUPS,
        np.eye(3)[np.arange(30) % 3],
        {"group": GROUPS, "sex": list("fm") * 15},
        list("abcdef") * 5,
        np.where(np.arange(30) < 3, None, GROUPS),
    ],
    ids=["same", "indicators", "among others", "finer", "gaps"],
)
def test_a_set_of_labels_is_left_out_of_the_rows_that_it_colours(labels):
    fit = gcano.gcca({"x": X, "y": Y, "known": labels}, design="known", missing="passive")
    ax = fit.plot("rows", groups=np.arange(30) % 3, supplementary=fit.supplementary({"half": list("uv") * 15}))
    rows = fit.set_scores[:2].mean(axis=0)
    assert_same_points(points(ax)[:30], rows)
    assert_allclose(labelled(ax)["half: u"], rows[::2].mean(axis=0))
    assert "leave out the scores of set known" in caption(ax)
    assert_same_points(points(fit.plot("rows", groups=np.arange(30) // 7)), fit.row_coordinates)


def test_the_rows_of_mca_keep_their_item_and_say_so():
    survey = gcano.datasets.load_survey().data
    ax = gcano.mca(survey).plot("rows", groups=survey["age"])
    assert_same_points(points(ax), gcano.mca(survey).row_coordinates)
    assert "in the fit (age)" in caption(ax)


def test_an_arrow_has_the_r_of_the_plane():
    fit = gcano.pls([X, Y], n_components=3)
    values = np.where(np.arange(30) < 5, np.nan, fit.scores @ [0.2, 0.3, 1])
    placed = pickle.loads(pickle.dumps(fit.supplementary({"v": values})))
    r = r_of_plane(values, fit.scores[:, :2])
    assert r < 0.9 < placed.multiple_correlations[0]
    for kind in ("columns", "biplot", "rows"):
        tip = labelled(fit.plot(kind, supplementary=placed))[f"v (R = {r:.2f})"]
    assert np.linalg.norm(tip) == pytest.approx(r * np.linalg.norm(fit.row_coordinates[:, :2], axis=1).max())
    fit = gcano.cca(X, Y, n_components=3)
    ax = fit.without_data().plot("columns", supplementary=fit.supplementary({"v": X[:, 0]}))
    assert f"v (R = {r_of_plane(X[:, 0], fit.scores[:, :2]):.2f})" in labelled(ax)


def test_a_copy_of_a_level_lies_on_it_in_mfa():
    fit = gcano.mfa({"x": X, "y": Y, "design": pd.DataFrame({"diet": GROUPS})})
    placed = fit.supplementary({"copy": GROUPS})
    assert_allclose(placed.coordinates, fit.column_coordinates[8:])
    for kind in ("columns", "rows", "biplot"):
        assert_allclose(tagged(fit.plot(kind, supplementary=placed), "points")[-1].get_offsets(), placed.coordinates)


def test_a_method_without_ridge_is_validated_by_component():
    result = gcano.pls([X, Y], n_components=3).cross_validate(folds=3, seed=0)
    for kind, values in (("loss", result.losses), ("agreement", result.agreement)):
        ax = result.plot(kind)
        assert_allclose(ax.lines[0].get_xydata(), np.c_[1:4, values[0]])
        assert "omponent" in ax.get_xlabel() and not tagged(ax, "best")
