"""How the columns and the sets relate to the common scores, to their own, and to the others'."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gcano
from drawn import related_sets

X, Y = related_sets(24, 4)
Z = X[:, :3] ** 2 + Y[:, :3]
SETS, WIDE = [X, Y, Z], related_sets(24, 40)
FITS = {
    "cca": ([X, Y], lambda sets, **options: gcano.cca(*sets, **options)),
    "gcca": (SETS, lambda sets, **options: gcano.gcca(sets, ridge=3, **options)),
    "wide": (WIDE, lambda sets, **options: gcano.gcca(sets, ridge=20, **options)),
    "uneven pls": ([X * 1e14, Y], lambda sets, **options: gcano.pls(sets, scale=False, **options)),
    "mfa": (SETS, gcano.mfa),
    "sparse": (SETS, lambda sets, **options: gcano.sparse_gcca(sets, keep=2, **options)),
}


def correlations(columns, scores):
    return np.corrcoef(columns.T, scores.T)[: columns.shape[1], columns.shape[1] :]


@pytest.mark.parametrize("name", FITS)
def test_they_are_correlations_with_set_scores(name):
    sets, method = FITS[name]
    fit = method(sets)
    for k, (own, part) in enumerate(zip(sets, fit.slices.values(), strict=True)):
        others = np.delete(fit.set_scores, k, axis=0).mean(axis=0)
        assert_allclose(fit.set_loadings[part], correlations(own, fit.set_scores[k]), atol=1e-10)
        assert_allclose(fit.cross_loadings[part], correlations(own, others), atol=1e-10)
        variances = own.var(axis=0) if name == "uneven pls" else None
        explained = np.average(correlations(own, fit.scores) ** 2, axis=0, weights=variances)
        assert_allclose(fit.without_data().explained_variance[k], explained, atol=1e-10)


def test_weights_sums_and_covariates(rng):
    weights = rng.integers(0, 3, 24)
    repeated = gcano.gcca([np.repeat(one, weights, axis=0) for one in SETS])
    for fit in (
        gcano.gcca(SETS, sample_weight=weights),
        gcano.gcca(gcano.CrossProducts().update(SETS, sample_weight=weights)),
    ):
        for name in ("set_loadings", "cross_loadings", "explained_variance"):
            assert_allclose(fit.frame(name), getattr(repeated, name), atol=1e-10)
    design = np.c_[np.ones(24), Z]
    partial, residual = gcano.cca(X, Y, covariates=Z), X - design @ np.linalg.lstsq(design, X, rcond=None)[0]
    assert_allclose(partial.cross_loadings[:4], correlations(residual, partial.set_scores[1]), atol=1e-10)


def test_a_set_that_takes_no_part_has_no_loadings():
    fit = gcano.gcca([X, Y[:, :1]], n_components=2)
    assert not fit.set_loadings[4:, 1].any() and not fit.cross_loadings[:4, 1].any()


def test_without_the_rows_they_are_refused():
    for name in ("set_loadings", "cross_loadings"):
        with pytest.raises(ValueError, match=f"{name} needs the training rows"):
            getattr(gcano.cca(X, Y).without_data(), name)


def test_all_components_of_mfa_explain_each_set_once():
    items = pd.DataFrame({"u": list("aaab") * 6, "v": list("pqqrrr") * 4})
    fit = gcano.mfa({"x": X, "y": Y, "items": items}, n_components="all")
    assert_allclose(fit.explained_variance.sum(axis=1), 1)
    inertias = fit.set_contributions * fit.eigenvalues
    assert_allclose(fit.explained_variance, inertias / inertias.sum(axis=1, keepdims=True), atol=1e-10)
    line = next(line for line in str(fit).splitlines() if line.startswith("items"))
    assert line.split()[-3:] == [f"{share:.1%}" for share in fit.explained_variance[2, :3]]
