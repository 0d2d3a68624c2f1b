"""The building blocks, by the identities of the papers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import gcano
import literal
from gcano import linalg


@pytest.mark.parametrize("shape", [(7, 4), (4, 7)])
def test_gsvd_with_singular_metrics(rng, shape):
    a, half = rng.normal(size=shape), rng.normal(size=(shape[0], 3))
    rows, columns = half @ half.T, np.arange(shape[1], dtype=float)
    u, s, v = linalg.gsvd(a, rows, columns)
    assert_allclose(u.T @ rows @ u, np.eye(3), atol=1e-10)
    assert_allclose(v.T * columns @ v, np.eye(3), atol=1e-10)
    assert_allclose(u * s @ v.T, literal.projector(rows) @ a * (columns > 0), atol=1e-10)
    assert_allclose(linalg.gsvd(a, n_components=2)[1], np.linalg.svd(a)[1][:2])


def test_ginverses_and_projectors(rng):
    blocks = [rng.normal(size=(4, 2)) @ rng.normal(size=(2, 4)), np.zeros((2, 2)), rng.normal(size=(3, 5))]
    for block, inverse in zip(blocks, linalg.block_ginv(blocks), strict=True):
        assert_allclose(inverse, np.linalg.pinv(block, 1e-10), atol=1e-10)
        assert_allclose(linalg.row_space_projector(block), literal.projector(block), atol=1e-10)


@pytest.mark.parametrize("penalized", [False, True])
def test_the_fit_is_a_gsvd_in_the_ridge_metric(rng, penalized):
    sets = [literal.prepare(x[:, [0, 1, 2, 0]]) for x in literal.related(rng, 20, [3, 3, 3])]
    x, projectors = np.hstack(sets), [linalg.row_space_projector(one) for one in sets]
    penalties = [j @ np.diag([1.0, 2, 3, 4]) @ j for j in projectors] if penalized else projectors
    ridged = 3 * block_diag(*penalties)
    metric = linalg.ridge_metric(x, 3, block_diag(*penalties) if penalized else None)
    assert_allclose(x.T @ metric @ x, x.T @ x + ridged, atol=1e-9)
    blocks = [one.T @ one + 3 * penalty for one, penalty in zip(sets, penalties, strict=True)]
    _, s, v = linalg.gsvd(x @ block_diag(*linalg.block_ginv(blocks)), metric, block_diag(*blocks), n_components=3)
    fit = gcano.gcca(sets, n_components=3, ridge=3, penalty=penalties if penalized else None)
    assert_allclose(fit.singular_values, s)
    literal.same_columns(fit.weights, v * np.sqrt(60))


@pytest.mark.parametrize("ridge", [0, 2])
def test_the_theorems_that_bridge_to_mca(rng, ridge):
    """Z Q D(λ)⁺ Q' = Z Q D(λ)⁺, with an empty level and a gap."""
    z = np.eye(4)[rng.integers(3, size=15)]
    z[0] = 0
    counts = z.sum(0)
    q = np.eye(4) - np.outer(np.ones(4), counts) / counts.sum()
    [inverse] = linalg.block_ginv([np.diag(counts) + ridge * linalg.row_space_projector(z @ q)])
    assert_allclose(z @ q @ inverse @ q.T, z @ q @ inverse, atol=1e-12)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_difference_penalty(order):
    differences = np.diff(np.eye(6), order, axis=0)
    assert_allclose(gcano.difference_penalty(6, order), differences.T @ differences)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linalg.gsvd([[1, np.nan]]), "finite"),
        (lambda: linalg.gsvd(np.eye(2), [1, -1]), "row_metric.*not negative"),
        (lambda: linalg.gsvd(np.eye(2), None, [[1, 2], [2, 1]]), "column_metric.*non-negative definite"),
        (lambda: linalg.gsvd(np.eye(2), np.eye(3)), "must be 2 × 2"),
        (lambda: linalg.gsvd(np.eye(2), n_components=3), "maximum.* 2"),
        (lambda: linalg.ridge_metric(np.eye(2), -1), "ridge"),
        (lambda: linalg.row_space_projector([1, 2]), "a matrix"),
        (lambda: gcano.difference_penalty(2, 2), "order"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
