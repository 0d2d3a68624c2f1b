"""Tuned NumPy: what an expert writes without a compiler. Where there are several good ways, the
benchmark times them all and takes the best."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy import linalg, stats
from scipy.sparse.linalg import LinearOperator, eigsh, svds

from workloads import Array

Top = Callable[[Array], Array]


def top_by_batch(matrices: Array) -> Array:
    """The largest eigenvalue of each of a stack, from its lower triangle."""
    return np.linalg.eigvalsh(matrices)[:, -1]


def top_by_bisection(matrices: Array) -> Array:
    size = matrices.shape[-1]
    return np.array([linalg.lapack.dsyevr(one.T, compute_v=0, range="I", il=size, iu=size)[0][0] for one in matrices])


def top_by_lanczos(matrices: Array) -> Array:
    def top(lower: Array) -> Array:
        operator = LinearOperator(lower.shape, lambda x: linalg.blas.dsymv(1.0, lower.T, x), dtype=float)
        result: Array = eigsh(operator, 1, which="LA", tol=1e-9, return_eigenvectors=False)[0]
        return result

    return np.array([top(one) for one in matrices])


def whiten(x: Array, ridge: float) -> Array:
    x = (x - x.mean(0)) / x.std(0)
    wide = x.shape[1] > len(x)
    values, vectors = np.linalg.eigh(x @ x.T if wide else x.T @ x)
    values, vectors = values[values > 1e-9 * values[-1]], vectors[:, values > 1e-9 * values[-1]]
    result: Array = vectors * np.sqrt(values / (values + ridge)) if wide else x @ (vectors / np.sqrt(values + ridge))
    return result


def orders(rng: np.random.Generator, count: int, sets: int, n: int) -> Array:
    """count × sets × n."""
    return rng.permuted(np.broadcast_to(np.arange(n), (count, sets, n)), axis=2)


def null_of_sets(whitened: Sequence[Array], shuffles: Array, top: Top) -> Array:
    moved = [whitened[0], *(y.take(shuffles[:, k], axis=0) for k, y in enumerate(whitened[1:]))]
    if len(moved) == 2:
        return np.asarray((1 + top_singular(moved[0].T @ moved[1], top)) / 2)
    ends = np.cumsum([0, *(y.shape[1] for y in whitened)])
    matrices = np.zeros((len(shuffles), ends[-1], ends[-1]))
    for j, k in combinations(range(len(moved)), 2):
        np.matmul(moved[k].swapaxes(1, 2), moved[j], out=matrices[:, ends[k] : ends[k + 1], ends[j] : ends[j + 1]])
    return np.asarray((1 + top(matrices)) / len(moved))


def top_singular(blocks: Array, top: Top) -> Array:
    flipped = blocks.swapaxes(1, 2)
    result: Array = np.sqrt(top(blocks @ flipped if blocks.shape[1] <= blocks.shape[2] else flipped @ blocks))
    return result


def level_whitener(counts: Array) -> Array:
    """levels × (levels − 1): the whitened row of each level."""
    centred = np.eye(len(counts)) - counts / counts.sum()
    values, vectors = np.linalg.eigh(centred.T @ (counts[:, None] * centred))
    result: Array = centred @ (vectors[:, 1:] / np.sqrt(values[1:]))
    return result


def null_of_items(codes: Array, whitener: Array, shuffles: Array, top: Top) -> Array:
    """``codes`` is items × n, of five levels. ``whitener`` is block-diagonal."""
    count, tables = len(codes), np.zeros((len(shuffles), 5 * len(codes), 5 * len(codes)))
    for table, shuffle in zip(tables, shuffles, strict=True):
        moved = np.vstack([codes[:1], np.take_along_axis(codes[1:], shuffle, axis=1)])
        # Two items at a time against two others: a quarter as many passes, into 625 bins.
        pairs = 5 * moved[0::2] + moved[1::2]
        for k, pair in enumerate(pairs):
            table[10 * k + 5 : 10 * k + 10, 10 * k : 10 * k + 5] = np.bincount(pair, minlength=25).reshape(5, 5).T
            for j, joint in enumerate(25 * pair + pairs[:k]):
                bins = np.bincount(joint, minlength=625).reshape(25, 25)
                table[10 * k : 10 * k + 10, 10 * j : 10 * j + 10] = _SPLIT.T @ bins @ _SPLIT
    return np.asarray((1 + top(whitener.T @ tables @ whitener)) / count)


# From the 25 levels of two items to the 5 of each.
_SPLIT = np.hstack([np.kron(np.eye(5), np.ones((5, 1))), np.kron(np.ones((5, 1)), np.eye(5))])


def nsca_statistic(tables: Array) -> Array:
    rows, columns = tables[0].sum(1), tables[0].sum(0)
    return top_singular((tables - np.outer(rows, columns) / rows.sum()) / np.sqrt(rows)[:, None], top_by_batch)


def null_of_table(table: Array, count: int, rng: np.random.Generator) -> Array:
    return nsca_statistic(
        stats.random_table(table.sum(1), table.sum(0)).rvs(count, method="patefield", random_state=rng)
    )


def first_component(covariance: Array, n: int, widths: Sequence[int], ridge: float) -> tuple[Array, Array, Array]:
    """The eigenvalue, weights and loadings from each of a stack of centred cross-products."""
    units = np.sqrt(n / np.einsum("bii->bi", covariance))
    products, ends = covariance * units[:, :, None] * units[:, None, :], np.cumsum([0, *widths])
    size, inverse = ends[-1], np.zeros_like(covariance)
    for start, end in pairwise(ends):
        block = products[:, start:end, start:end] + ridge * np.eye(end - start)
        inverse[:, start:end, start:end] = np.linalg.inv(np.linalg.cholesky(block))
    matrices = inverse @ (products + ridge * np.eye(size)) @ inverse.swapaxes(1, 2)
    if size < 30:
        values, vectors = (part[..., -1] for part in np.linalg.eigh(matrices))
    else:
        pairs = [linalg.lapack.dsyevr(one.T, range="I", il=size, iu=size) for one in matrices]
        values, vectors = np.array([pair[0][0] for pair in pairs]), np.array([pair[1][:, 0] for pair in pairs])
    weights = np.einsum("bji,bj->bi", inverse, vectors) * np.sqrt(n * len(widths))
    along = np.einsum("bij,bj->bi", products, weights)
    return values / len(widths), weights, along / np.sqrt(n * np.einsum("bi,bi->b", along, weights))[:, None]


def bootstrap(
    x: Array, counts: Array, widths: Sequence[int], ridge: float, target: Array
) -> tuple[Array, Array, Array]:
    """``x`` is all sets, centred. ``counts`` is replicates × n."""
    n, sums = len(x), counts @ x
    if x.shape[1] < 30:
        covariance = (counts @ (x[:, :, None] * x[:, None, :]).reshape(n, -1)).reshape(-1, x.shape[1], x.shape[1])
    else:
        drawn = (x[own > 0] * np.sqrt(own[own > 0])[:, None] for own in counts)
        covariance = np.array([rows.T @ rows for rows in drawn])
    values, weights, loadings = first_component(covariance - sums[:, :, None] * sums[:, None, :] / n, n, widths, ridge)
    signs = np.sign(weights @ target)[:, None]
    return values, weights * signs, loadings * signs


def draw_counts(rng: np.random.Generator, count: int, n: int) -> Array:
    drawn = rng.integers(n, size=(count, n)) + n * np.arange(count)[:, None]
    return np.bincount(drawn.ravel(), minlength=count * n).reshape(count, n).astype(float)


def fit_tall(sets: Sequence[Array], ridge: float) -> Array:
    """One pass, in pieces that stay in the cache, about a shift that keeps the digits."""
    n, widths = len(sets[0]), [x.shape[1] for x in sets]
    ends, shift = np.cumsum([0, *widths]), [x[:1000].mean(0) for x in sets]
    piece, sums = np.ones((2000, ends[-1] + 1)), np.zeros((ends[-1] + 1, ends[-1] + 1))
    for start in range(0, n, len(piece)):
        rows = piece[: min(len(piece), n - start)]
        for k, x in enumerate(sets):
            np.subtract(x[start : start + len(rows)], shift[k], out=rows[:, ends[k] : ends[k + 1]])
        sums += rows.T @ rows
    covariance = sums[:-1, :-1] - np.outer(sums[-1, :-1], sums[-1, :-1]) / n
    return first_component(covariance[None], n, widths, ridge)[0]


def screen(fixed: Array, candidates: Sequence[Array], shuffles: Array) -> tuple[Array, Array]:
    """The statistics and the step-down p-values. Row 0 of ``shuffles`` is the observed order."""
    moved = whiten(fixed, 0.0)[shuffles].swapaxes(1, 2).reshape(-1, len(fixed))
    values = np.empty((len(candidates), len(shuffles)))
    for row, x in zip(values, candidates, strict=True):
        row[:] = top_singular((moved @ whiten(x, 0.0)).reshape(len(shuffles), fixed.shape[1], -1), top_by_batch)
    counts = len(shuffles) - values.argsort(1).argsort(1)
    order = np.argsort(counts[:, 0])
    smallest = np.minimum.accumulate(counts[order[::-1]], axis=0)[::-1]
    adjusted = np.maximum.accumulate((smallest <= counts[order, :1]).mean(1))
    return (1 + values[:, 0]) / 2, adjusted[np.argsort(order)]


def sparse_ca(table: Any, components: int) -> Array:
    """The leading eigenvalues, by ARPACK on the standardized residuals, which are never formed."""
    total = table.sum()
    rows, columns = np.sqrt(table.sum(axis=1) / total), np.sqrt(table.sum(axis=0) / total)
    scaled = table.copy()
    scaled.data /= total * rows.repeat(np.diff(table.indptr)) * columns[table.indices]
    turned = scaled.T
    operator = LinearOperator(
        table.shape,
        lambda v: scaled @ v.ravel() - rows * (columns @ v.ravel()),
        lambda u: turned @ u.ravel() - columns * (rows @ u.ravel()),
        dtype=float,
    )
    return np.asarray(svds(operator, components, tol=1e-5, rng=0)[1][::-1] ** 2)


def fit_wide(x: Array, y: Array, ridge: float, counts: Array | None = None) -> tuple[float, Array, Array]:
    """One component of a wide and a narrow set, whose rows may have ``counts``: its eigenvalue, and the wide set's
    weights and loadings up to a factor. It takes one Gram product and one Cholesky factor."""
    n = len(x)
    drawn = np.arange(n) if counts is None else np.flatnonzero(counts)
    shares = np.full(n, 1 / n) if counts is None else counts[drawn] / n

    def standardized(values: Array) -> Array:
        if counts is None:
            values = values - shares @ values
        else:
            values = values[drawn]
            values -= shares @ values
            values *= np.sqrt(n * shares)[:, None]
        values *= np.sqrt(n / np.einsum("ij,ij->j", values, values))
        return np.asarray(values)

    x, y = standardized(x), standardized(y)
    gram = linalg.blas.dsyrk(1.0, x.T, trans=1)
    gram[np.diag_indices_from(gram)] += ridge
    root = np.linalg.cholesky(y.T @ y + ridge * np.eye(y.shape[1]))
    whitened = linalg.solve_triangular(root, y.T, lower=True).T
    solved = linalg.cho_solve(
        linalg.cho_factor(gram, overwrite_a=True, check_finite=False), whitened, check_finite=False
    )
    values, vectors = linalg.eigh(whitened.T @ (whitened - ridge * solved), subset_by_index=[y.shape[1] - 1] * 2)
    dual, target, correlation = solved @ vectors[:, 0], whitened @ vectors[:, 0], np.sqrt(values[0])
    weights, loadings = np.array([dual, target + (target - ridge * dual) / correlation]) @ x
    return (1 + correlation) / 2, weights, loadings


class ThinPls:
    """Two components of PLS of a wide and a narrow set, under new weights of the rows. It never copies the wide set."""

    def __init__(self, x: Array, y: Array) -> None:
        self.x, self.y = x - x.mean(axis=0), y
        self.squares = self.x**2

    def refits(self, weightings: Array) -> tuple[Array, Array, Array, Array]:
        """For each row of ``weightings``: the covariances, the wide set's weights and units, and both sets' scores."""
        shares = weightings / weightings.sum(axis=1, keepdims=True)
        y = self.y - (shares @ self.y)[:, None]
        y /= np.sqrt(np.einsum("bn,bnq->bq", shares, y**2))[:, None]
        left = np.concatenate([y * shares[:, :, None], shares[:, :, None]], axis=2).transpose(0, 2, 1)
        products = (left.reshape(-1, len(self.x)) @ self.x).reshape(len(shares), -1, self.x.shape[1])
        cross, means = products[:, :-1], products[:, -1]
        units = 1 / np.sqrt(shares @ self.squares - means**2)
        cross *= units[:, None]
        values, vectors = np.linalg.eigh(cross @ cross.transpose(0, 2, 1))
        values, vectors = np.sqrt(values[:, :-3:-1]), vectors[:, :, :-3:-1].transpose(0, 2, 1)
        weights = vectors @ cross / values[:, :, None]
        own = ((weights * units[:, None]).reshape(-1, self.x.shape[1]) @ self.x.T).reshape(len(shares), 2, -1)
        own -= np.einsum("ban,bn->ba", own, shares)[:, :, None]
        return values, weights, units, np.stack([own, vectors @ y.transpose(0, 2, 1)])

    def bootstrap(self, counts: Array) -> list[tuple[Array, Array, Array]]:
        """The covariances, and the wide set's weights and loadings."""
        values, weights, units, scores = self.refits(counts)
        total, shares = scores.sum(axis=0), counts[:, None] / len(self.x)
        total *= shares / np.sqrt((total**2 * shares).sum(axis=2, keepdims=True))
        loadings = (total.reshape(-1, len(self.x)) @ self.x).reshape(weights.shape) * units[:, None]
        return [(values[b], weights[b].T, loadings[b].T) for b in range(len(counts))]

    def held_out(self, deals: Array, batch: int = 1) -> tuple[Array, Array, Array]:
        """For the folds of each repeat: the wide set's mean held-out scores, and its columns' z with its variance.

        Five pairs of halves are fitted too, as for the stability.
        """
        n, folds = len(self.x), deals.max() + 1
        halves = np.random.default_rng(0).random((5, n)) < 0.5
        masks = np.vstack([(deals[:, None] != np.arange(folds)[:, None]).reshape(-1, n), halves, ~halves]).astype(float)
        scores = np.concatenate([self.refits(masks[at : at + batch])[3] for at in range(0, len(masks), batch)], axis=1)
        scores /= np.sqrt((scores**2 * masks[:, None]).sum(axis=3) / masks.sum(axis=1)[:, None])[..., None]
        scores *= np.sign((scores * scores[:, :1]).sum(axis=(0, 3)))[:, :, None]
        held = scores[:, deals + folds * np.arange(len(deals))[:, None], :, np.arange(n)]
        return held[:, :, 0].mean(axis=0), *self.jackknife(held[:, :, 1].transpose(0, 2, 1).reshape(-1, n))

    def jackknife(self, scores: Array) -> tuple[Array, Array]:
        """In pieces that stay in the cache."""
        n = len(self.x)
        lift, scores = n / (n - 1), scores - scores.mean(axis=1, keepdims=True)
        sizes, products, squares = (scores**2).sum(axis=1), scores @ self.x, self.squares.sum(axis=0)
        units, variances = 1 / np.sqrt(sizes[:, None] - lift * scores**2), np.empty_like(products)
        for start in range(0, len(squares), 96):
            own = slice(start, start + 96)
            x, spreads = self.x[:, own] * -lift, 1 / np.sqrt(squares[own] - lift * self.squares[:, own])
            for k, score in enumerate(scores):
                z = x * score[:, None]
                z += products[k, own]
                z *= spreads
                z *= units[k, :, None]
                np.arctanh(z, out=z)
                variances[k, own] = (np.einsum("ij,ij->j", z, z) / n - z.mean(axis=0) ** 2) * (n - 1)
        return np.arctanh(products / np.sqrt(sizes[:, None] * squares)), variances


def _soft(targets: Array, bound: float) -> Array:
    """For each row, the vector of length 1 and absolute sum ``bound`` that lies nearest, by one sort."""
    sizes = np.abs(targets)
    ordered, k = -np.sort(-sizes, axis=1), np.arange(1, targets.shape[1] + 1)
    sums, squares, below = ordered.cumsum(axis=1), (ordered**2).cumsum(axis=1), np.pad(ordered[:, 1:], [(0, 0), (0, 1)])
    exceeds = (sums - k * below) ** 2 >= bound**2 * (squares - below * (2 * sums - k * below))
    last = exceeds.argmax(axis=1)[:, None]
    total, square, kept = np.take_along_axis(sums, last, 1), np.take_along_axis(squares, last, 1), last + 1
    threshold = (total - bound * np.sqrt(np.abs((kept * square - total**2) / (kept - bound**2)))) / kept
    weights = np.copysign(np.maximum(sizes - threshold * exceeds.any(axis=1, keepdims=True), 0), targets)
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


def null_of_sparse(x: Array, y: Array, shuffles: Array, sparsity: float) -> Array:
    """The covariances of standardized sets. All replicates share each product, and leave when they have settled."""
    back, found, left = shuffles.argsort(axis=1), np.empty(len(shuffles)), np.arange(len(shuffles))

    def turn(v: Array, step: Callable[[Array, float], Array]) -> tuple[Array, Array]:
        u = step(np.take_along_axis(v @ y.T, shuffles[left], 1) @ x, sparsity * np.sqrt(x.shape[1]))
        targets = np.take_along_axis(u @ x.T, back[left], 1) @ y
        return step(targets, sparsity * np.sqrt(y.shape[1])), targets

    # The start is the dense solution, roughly.
    v = np.random.default_rng(0).normal(size=(len(shuffles), y.shape[1]))
    for _ in range(15):
        v = turn(v, lambda targets, _: targets / np.linalg.norm(targets, axis=1, keepdims=True))[0]
    while len(left):
        new, targets = turn(v, _soft)
        found[left] = np.einsum("ij,ij->i", new, targets) / len(x)
        moves = np.abs(new - v).max(axis=1) > 1e-6
        v, left = new[moves], left[moves]
    return found
