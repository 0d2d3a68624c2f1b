"""The matrix tools in which the papers state their methods."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from gcano import _core
from gcano._options import count, reals
from gcano._types import Array

__all__ = ["block_ginv", "difference_penalty", "gsvd", "ridge_metric", "row_space_projector"]


def gsvd(
    a: Any, row_metric: Any = None, column_metric: Any = None, *, n_components: int | None = None
) -> tuple[Array, Array, Array]:
    """The SVD of ``a`` (m, n) in the metrics M and N: u (m, r), s (r,) and v (n, r).

    u'Mu = v'Nv = I, and a = u diag(s) v' on the metrics' ranges. A metric is a matrix, or a vector
    for a diagonal one, and may be singular. By default r is the numerical rank.
    """
    return _core.gsvd(
        reals("a", a, 2),
        None if row_metric is None else reals("row_metric", row_metric, 1, 2),
        None if column_metric is None else reals("column_metric", column_metric, 1, 2),
        None if n_components is None else count("n_components", n_components),
    )


def block_ginv(blocks: Iterable[Any]) -> list[Array]:
    """The Moore-Penrose inverse of each diagonal block of a block-diagonal matrix."""
    return _core.block_ginv([reals("each block", block, 2) for block in blocks])


def row_space_projector(x: Any) -> Array:
    """(p, p) The orthogonal projector J onto the row space of ``x`` (n, p)."""
    return _core.row_space_projector(reals("x", x, 2))


def ridge_metric(x: Any, ridge: float, penalty: Any = None) -> Array:
    """(n, n) M(λ) = I + λ(XX')⁺ for ``x`` (n, p), or I + λ(X L⁺ X')⁺ with a ``penalty`` L (p, p)."""
    return _core.ridge_metric(
        reals("x", x, 2), float(reals("ridge", ridge, 0)), None if penalty is None else reals("penalty", penalty, 2)
    )


def difference_penalty(size: int, order: int = 2) -> Array:
    """(size, size) The smoothness penalty D'D, where D takes differences of ``order`` between neighbours."""
    return _core.difference_penalty(count("size", size), count("order", order, 0))
