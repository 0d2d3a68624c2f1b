"""The statistics that the core computes for plots and scores, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import spatial, stats

import gcano
from drawn import related_sets
from gcano import _core

CLOUD = np.random.default_rng(0).normal(size=(200, 2)) @ [[1.0, -0.6], [0.0, 0.5]] + [3, -1]


def squared_distances(points, centre, covariance):
    return ((points - centre) @ np.linalg.inv(covariance) * (points - centre)).sum(axis=1)


def edge(ellipse):
    centre, length, width, degrees = ellipse.shape()
    turns = np.linspace(0, 2 * np.pi, 24)
    points = (length * np.cos(turns) + 1j * width * np.sin(turns)) / 2 * np.exp(1j * np.radians(degrees))
    return np.column_stack([points.real, points.imag]) + centre


@pytest.mark.parametrize("covariance", [[[2, 1], [1, 3]], [[2, -1], [-1, 1]], [[1, 0], [0, 4]], [[1, 0], [0, 1]]])
def test_an_ellipse_lies_at_the_quantile_of_chi_square(covariance):
    found = squared_distances(edge(_core.Ellipse([1, -2], covariance, 0.9)), [1, -2], covariance)
    assert_allclose(found, stats.chi2.ppf(0.9, 2))


def test_the_ellipse_of_a_group_has_its_weighted_moments():
    weights = np.arange(200.0) % 4
    covariance = np.cov(CLOUD.T, aweights=weights, ddof=0) * 150 / 149
    points = edge(_core.Ellipse.of_group(CLOUD, weights, 0.5))
    assert_allclose(squared_distances(points, np.average(CLOUD, 0, weights), covariance), stats.chi2.ppf(0.5, 2))
    assert _core.Ellipse.of_group(CLOUD[:2], np.ones(2), 0.5) is None
    assert _core.Ellipse.of_group(CLOUD[:, [0, 0]] * [1, 0.3], weights, 0.5) is None


def test_a_cut_ellipse_follows_whichever_edge_is_nearer():
    centre, covariance = [0.7, 0.5], [[0.02, 0.005], [0.005, 0.01]]
    ellipse = _core.Ellipse(centre, covariance, 0.95)
    outline = np.array(ellipse.cut_at_circle(1))
    reaches = np.array([squared_distances(outline, centre, covariance) / stats.chi2.ppf(0.95, 2), np.hypot(*outline.T)])
    assert_allclose(reaches.max(axis=0), 1)
    assert set(reaches.argmax(axis=0)) == {0, 1} and ellipse.cut_at_circle(2) is None


def test_a_hull_encloses_the_points_nearest_their_mean():
    inner = CLOUD[np.argsort(squared_distances(CLOUD, CLOUD.mean(axis=0), np.cov(CLOUD.T)))[:150]]
    corners = inner[spatial.ConvexHull(inner).vertices]
    assert_allclose(_core.inner_hull(CLOUD, 0.75), np.roll(corners, -corners[:, 0].argmin(), axis=0))
    assert _core.inner_hull(CLOUD[:0], 0.75).shape == (0, 2)
    assert_allclose(_core.inner_hull(np.ones((5, 2)), 0.75), [[1, 1]])


@pytest.mark.parametrize("options", [{"missing": "passive"}, {"missing": "category", "center": False}])
@pytest.mark.parametrize("weighting", ["sample_weight", "survey_weight"])
def test_a_spline_curve_is_its_centred_basis_times_the_weights(options, weighting):
    x, y = related_sets(60, 2)
    values, weights = np.where(np.arange(60) < 8, np.nan, x[:, 1]), np.arange(60) % 3 + 1
    coding = {"b": gcano.Spline(1, [0.0])}
    fit = gcano.gcca([{"a": x[:, 0], "b": values}, y], coding=coding, **options, **{weighting: weights})
    seen = values[8:]
    curves = np.column_stack([np.interp(seen, [seen.min(), 0, seen.max()], own) for own in fit.weights[1:4].T])
    assert_allclose(_core.spline_curve(fit._fit, 0, 1, seen), curves - np.average(curves, 0, weights[8:]))


def test_agreement_is_the_share_of_the_mean_score():
    scores, weights = np.random.default_rng(0).normal(size=(3, 20, 2)), np.arange(20.0)
    expected = weights @ scores.mean(axis=0) ** 2 / (weights @ (scores**2).mean(axis=0))
    assert_allclose(_core.agreement(list(scores), weights), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: _core.Ellipse([0, 0], [[1, 0], [0, 1]], 95), "between 0 and 1"),
        (lambda: _core.Ellipse([0, 0], [[-1, 0], [0, 1]], 0.9), "variance must be finite and not negative"),
        (lambda: _core.Ellipse.of_group(CLOUD, np.ones(3), 0.9), "200 points cannot have 3 weights"),
        (lambda: _core.inner_hull(CLOUD * np.nan, 0.9), "two finite coordinates"),
        (lambda: _core.agreement([CLOUD, CLOUD[1:]], None), "one shape"),
        (lambda: _core.spline_curve(gcano.cca(*CLOUD.T)._fit, 0, 0, CLOUD[0]), "no spline"),
        (lambda: _core.correlations(gcano.cca(*CLOUD.T)._source, [(0, 0, None)], [(1, 1, None)], 1), "no column"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
