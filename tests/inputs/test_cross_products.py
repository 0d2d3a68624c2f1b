"""Fits from chunks equal fits from all rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gcano
from literal import answers, related

CUTS = [(0, 1), (1, 1), (1, 40), (40, 130), (130, 200)]


def summed(chunk, **options):
    """By updates, and by merging pickled accumulators in another order."""
    updated, merged = gcano.CrossProducts(**options), gcano.CrossProducts(**options)
    for (start, stop), back in zip(CUTS, CUTS[::-1], strict=True):
        data, extras = chunk(slice(start, stop))
        updated.update(data, **extras)
        data, extras = chunk(slice(*back))
        merged.merge(pickle.loads(pickle.dumps(gcano.CrossProducts(**options).update(data, **extras))))
    return updated, merged


def test_offsets_gaps_weights_and_splines(rng):
    (x, y), weights = related(rng, 200, [4, 3], 2), rng.uniform(0.5, 2, 200)
    x += 1e9
    x[:45, 0], y[150:160, 1] = np.nan, np.nan
    options = {"missing": "passive", "coding": {(1, 1): gcano.Spline(2, [0], bounds=(-2, 2))}}
    expected = gcano.gcca([x, y], ridge=2, sample_weight=weights, **options)
    for products in summed(lambda rows: ([x[rows], y[rows]], {"sample_weight": weights[rows]}), **options):
        fit = gcano.gcca(products, ridge=2)
        for name in ("eigenvalues", "weights", "loadings", "set_correlations", "eta2"):
            assert_allclose(getattr(fit, name), getattr(expected, name), atol=1e-10)
        assert_allclose(fit.transform([x, y]), expected.scores, atol=1e-10)


@pytest.mark.parametrize("missing", ["passive", "category"])
def test_levels_that_appear_late(rng, missing):
    items = pd.DataFrame(answers(rng, 200, 3) * 5, dtype=float)
    items.iloc[170, 0], items.iloc[50:60, 1] = 7, np.nan
    expected = gcano.mca(items, missing=missing)
    for products in summed(lambda rows: (items[rows], {}), coding="categorical", missing=missing):
        fit = gcano.mca(products)
        assert fit.labels == expected.labels
        assert_allclose(fit.weights, expected.weights, atol=1e-10)
        assert_allclose(fit.adjusted_inertia(), expected.adjusted_inertia())


def test_partial_rda(rng):
    x, y, z = related(rng, 200, [4, 3, 2], 2)
    for products in summed(lambda rows: ([x[rows], y[rows]], {"covariates": z[rows]})):
        assert_allclose(
            gcano.rda(products, ridge=3).predict(x, z), gcano.rda(x, y, covariates=z, ridge=3).predict(x, z)
        )


def test_a_fit_is_not_touched_by_later_chunks(rng):
    x, y = related(rng, 50, [2, 2])
    products = gcano.CrossProducts().update([x, y])
    fit = gcano.gcca(products)
    products.update([y, x])
    assert_allclose(fit.eta2, gcano.cca(x, y).eta2)


def test_what_needs_the_rows_says_so(rng):
    x, y = related(rng, 50, [2, 2])
    products = gcano.CrossProducts().update([x, y])
    fit = gcano.gcca(products)
    for call in (
        lambda: fit.scores,
        fit.permutation_test,
        fit.bootstrap,
        lambda: gcano.gcca(products, ridge="cv"),
        lambda: gcano.gcca(products, solver="gsvd"),
    ):
        with pytest.raises(ValueError, match=r"needs the (training )?rows"):
            call()
    with pytest.raises(ValueError, match="numeric sets"):
        gcano.mca(products)
    with pytest.raises(ValueError, match="knots and bounds"):
        gcano.CrossProducts(coding=gcano.Spline(1, n_knots=2)).update([x, y])


def test_a_bad_chunk_loses_nothing(rng):
    x, y = related(rng, 50, [2, 2])
    products = gcano.CrossProducts().update([x, y])
    for bad in (
        lambda: products.update([x * np.inf, y]),
        lambda: products.update([x[:, :1], y]),
        lambda: products.merge(gcano.CrossProducts().update([x[:, :1], y])),
    ):
        with pytest.raises(ValueError, match="set '0'"):
            bad()
    assert products.n_rows == 50
    assert_allclose(gcano.cca(products).weights, gcano.cca(x, y).weights)
