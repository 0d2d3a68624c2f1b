"""The matrix tools in which the papers state their methods."""

from __future__ import annotations

from collections.abc import Iterable

from gcano import _core
from gcano._options import count, reals
from gcano._types import Array, MatrixLike

__all__ = ["block_ginv", "difference_penalty", "gsvd", "ridge_metric", "row_space_projector"]


def gsvd(
    a: MatrixLike,
    row_metric: MatrixLike | None = None,
    column_metric: MatrixLike | None = None,
    *,
    n_components: int | None = None,
) -> tuple[Array, Array, Array]:
    """Find the singular value decomposition of a matrix in a metric for its rows and one for its columns.

    Parameters
    ----------
    a
        The matrix.
    row_metric, column_metric
        M and N: each a non-negative definite matrix, which may be singular, or a vector for a diagonal one. By
        default the identity.
    n_components
        How many singular values to keep. By default as many as the numerical rank.

    Returns
    -------
    u : numpy.ndarray
        The left singular vectors as columns, with u'Mu = I.
    s : numpy.ndarray
        The singular values, the largest first. With all of them, a = u diag(s) v' on the metrics' ranges.
    v : numpy.ndarray
        The right singular vectors as columns, with v'Nv = I.

    Examples
    --------
    >>> from gcano.linalg import gsvd
    >>> u, s, v = gsvd([[3, 0], [0, 2]], row_metric=[1, 4])
    >>> s.round(6)
    array([4., 3.])
    """
    return _core.gsvd(
        reals("a", a, 2),
        None if row_metric is None else reals("row_metric", row_metric, 1, 2),
        None if column_metric is None else reals("column_metric", column_metric, 1, 2),
        None if n_components is None else count("n_components", n_components),
    )


def block_ginv(blocks: Iterable[MatrixLike]) -> list[Array]:
    """Invert a block-diagonal matrix, which may be singular, block by block.

    Parameters
    ----------
    blocks
        The matrices on its diagonal.

    Returns
    -------
    list of numpy.ndarray
        The Moore-Penrose inverse of each block.

    Examples
    --------
    >>> from gcano.linalg import block_ginv
    >>> [inverse.round(6).tolist() for inverse in block_ginv([[[2]], [[1, 1], [1, 1]]])]
    [[[0.5]], [[0.25, 0.25], [0.25, 0.25]]]
    """
    return _core.block_ginv([reals("each block", block, 2) for block in blocks])


def row_space_projector(x: MatrixLike) -> Array:
    """Make the orthogonal projector onto the row space of a matrix.

    Parameters
    ----------
    x
        The matrix.

    Returns
    -------
    numpy.ndarray
        The projector J, with a row and a column for each column of ``x``.

    Examples
    --------
    >>> from gcano.linalg import row_space_projector
    >>> row_space_projector([[1, 1], [2, 2]]).round(6).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    return _core.row_space_projector(reals("x", x, 2))


def ridge_metric(x: MatrixLike, ridge: float, penalty: MatrixLike | None = None) -> Array:
    """Make the metric in which a ridge fit is an ordinary projection.

    Parameters
    ----------
    x
        The data X, with a row for each case.
    ridge
        The ridge λ, on the scale of sums of squares.
    penalty
        A non-negative definite matrix L in the place of the plain ridge, with a row and a column for each column of
        ``x``.

    Returns
    -------
    numpy.ndarray
        M(λ) = I + λ(XX')⁺, or I + λ(X L⁺ X')⁺ with a penalty. It has a row and a column for each case.

    Examples
    --------
    >>> from gcano.linalg import ridge_metric
    >>> ridge_metric([[1], [1]], ridge=4).round(6).tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """
    return _core.ridge_metric(
        reals("x", x, 2), float(reals("ridge", ridge, 0)), None if penalty is None else reals("penalty", penalty, 2)
    )


def difference_penalty(size: int, order: int = 2) -> Array:
    """Make a penalty that keeps the weights of neighbouring columns smooth.

    Parameters
    ----------
    size
        The number of columns.
    order
        The order of the differences: 1 penalizes slopes, 2 bends, and 0 the weights themselves.

    Returns
    -------
    numpy.ndarray
        The square matrix D'D, where D takes the differences between neighbours.

    Examples
    --------
    >>> from gcano.linalg import difference_penalty
    >>> difference_penalty(3, order=1).astype(int).tolist()
    [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]
    """
    return _core.difference_penalty(count("size", size), count("order", order, 0))
