"""The formulas of docs/mathematics.md, written out in NumPy with no regard for speed."""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy import linalg


def related(rng, n, widths, factors=1, strength=1.0):
    shared = rng.normal(size=(n, factors))
    return [strength * shared @ rng.normal(size=(factors, width)) + rng.normal(size=(n, width)) for width in widths]


def answers(rng, n, items, levels=3):
    factor = rng.normal(size=(n, 1))
    return np.digitize(factor + rng.normal(size=(n, items)), np.linspace(-0.8, 0.8, levels - 1))


def shuffles(rng, count, sets, n):
    return rng.permuted(np.broadcast_to(np.arange(n), (count, sets, n)), axis=2)


def same_columns(found, expected, atol=1e-9):
    """Equal up to the sign of each column."""
    found, expected = np.asarray(found, float), np.asarray(expected, float).reshape(np.shape(found))
    assert_allclose(found * np.where((found * expected).sum(0) < 0, -1, 1), expected, atol=atol, rtol=0)


def prepare(x, scale=True, rows=slice(None)):
    """Centres and scales by the observed values of ``rows``. Gaps become 0."""
    return np.nan_to_num((x - np.nanmean(x[rows], 0)) / (np.nanstd(x[rows], 0) if scale else 1))


def indicators(codes):
    """With NaN in every column where the code is missing."""
    codes = np.asarray(codes, float)
    return np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == np.unique(codes[~np.isnan(codes)]))


def projector(x):
    return np.linalg.pinv(x, 1e-10) @ x


def residuals(x, z):
    z = np.column_stack([np.ones(len(x)), z])
    return x - z @ np.linalg.lstsq(z, x, rcond=None)[0]


def gcca(sets, ridge, t, penalties=None):
    """Solves (X'X + λJ) W = (D + λJ) W Δ² for prepared sets."""
    x, n, count = np.hstack(sets), len(sets[0]), len(sets)
    penalties = [
        projector(one) if own is None else own for one, own in zip(sets, penalties or [None] * count, strict=True)
    ]
    ridged = linalg.block_diag(*(r * one for r, one in zip(np.broadcast_to(ridge, count), penalties, strict=True)))
    metric = linalg.block_diag(*(one.T @ one for one in sets)) + ridged
    span = linalg.orth(metric, 1e-11)
    squares, vectors = linalg.eigh(span.T @ (x.T @ x + ridged) @ span, span.T @ metric @ span)
    squares, w = squares[::-1][:t], (span @ vectors)[:, ::-1][:, :t]
    weights = w * np.sqrt(n * count)
    parts = np.split(weights, np.cumsum([one.shape[1] for one in sets])[:-1])
    set_scores = np.array([one @ part for one, part in zip(sets, parts, strict=True)])
    scores = np.sqrt(n) * x @ w / np.sqrt(squares)
    return SimpleNamespace(
        eigenvalues=squares / count, weights=weights, scores=scores, set_scores=set_scores, parts=parts, metric=metric
    )


def rda(x, y, ridge, t, z=None):
    """For prepared x and z, and centred y."""
    z = np.zeros((len(x), 1)) if z is None else z
    onto = np.linalg.pinv(z.T @ z + ridge * projector(z), 1e-11) @ z.T
    q = np.eye(len(x)) - z @ onto
    values, vectors = np.linalg.eigh(x.T @ q @ x + ridge * projector(x))
    keep = values > 1e-10 * values[-1]
    root = vectors[:, keep] / np.sqrt(values[keep])
    u, sizes, vt = np.linalg.svd(root.T @ x.T @ q @ y, full_matrices=False)
    weights, v = root @ u[:, :t] * sizes[:t], vt[:t].T
    coefficients = weights @ v.T
    return SimpleNamespace(
        singular_values=sizes[:t],
        weights=weights,
        v=v,
        coefficients=coefficients,
        covariate_coefficients=onto @ (y - x @ coefficients),
        explained=(sizes**2).sum() / (y**2).sum(),
    )


def whiten(x, ridge):
    u, s, _ = np.linalg.svd(x, full_matrices=False)
    keep = s > 1e-10 * s[0]
    return u[:, keep] * s[keep] / np.sqrt(s[keep] ** 2 + ridge)


def e_matrix(whitened):
    y = np.hstack(whitened)
    return y.T @ y - linalg.block_diag(*(one.T @ one for one in whitened)) + np.eye(y.shape[1])


def restricted(whitened, orders, t):
    """The restricted statistics of one shuffle."""
    earlier = np.linalg.eigh(e_matrix(whitened))[1][:, ::-1]
    shuffled = e_matrix([whitened[0], *(one[order] for one, order in zip(whitened[1:], orders, strict=True))])
    return [np.linalg.eigvalsh(earlier[:, a:].T @ shuffled @ earlier[:, a:])[-1] / len(whitened) for a in range(t)]


def two_sided(x, y, order, t):
    """The statistics of prediction for one shuffle of y, for whitened x."""
    u, _, vt = np.linalg.svd(x.T @ y)
    return [np.linalg.norm(u[:, a:].T @ x.T @ y[order] @ vt[a:].T, 2) for a in range(t)]


def theil(z):
    """The matrix T of Theil's residuals on [1, z]."""
    q = linalg.orth(np.column_stack([np.ones(len(z)), z]))
    kept = np.sort(linalg.qr(q.T, pivoting=True)[2][q.shape[1] :])
    return linalg.polar((np.eye(len(z)) - q @ q.T)[:, kept])[0]


def stepwise_sets(whitened, a):
    """What is left of the whitened sets for component a + 1."""
    earlier = np.linalg.eigh(e_matrix(whitened))[1][:, ::-1][:, :a]
    blocks = np.split(earlier, np.cumsum([one.shape[1] for one in whitened])[:-1])
    t = theil(np.hstack(whitened) @ earlier)
    return [t.T @ one @ linalg.null_space(block.T) for one, block in zip(whitened, blocks, strict=True)]
