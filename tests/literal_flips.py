"""The test by sign flips of docs/inference.md, written out with whole n × n matrices."""

import numpy as np
from scipy import linalg

from literal import e_matrix, whiten


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


def residual_maker(z):
    return np.eye(len(z)) - z @ np.linalg.pinv(z, 1e-10)


def dropped_rows(z):
    """Greedily the row with the most leverage left; of ties, the first."""
    rows, dropped = linalg.orth(z, 1e-10), []
    for _ in range(rows.shape[1]):
        sizes = (rows**2).sum(1)
        dropped.append(np.argmax(sizes >= sizes.max() * (1 - 1e-9)))
        rows = rows @ residual_maker(rows[dropped[-1]][:, None])
    return dropped


def working_covariance(e, clusters):
    """The spread of each row, and the correlation matrix of the rows."""
    gram, apart = e @ e.T, ~np.eye(len(e), dtype=bool)
    gram = gram / gram.diagonal().mean()
    sizes, together = gram.diagonal(), apart & np.equal.outer(clusters, clusters)
    real = np.clip(1 - 2 * (gram[apart] ** 2).mean() * (1 + sizes.var()) / (sizes.var() + 1e-12), 0, 1)
    cosines = gram / np.sqrt(np.outer(sizes, sizes))
    rho = np.clip(cosines[together].mean(), 0, 0.95) if together.any() else 0
    return np.sqrt(np.maximum(1 + real * (sizes - 1), 0.05)), np.eye(len(e)) + rho * together


def residuals(x, z, clusters, dropped):
    """Theil's residuals under the working covariance, column by column. Gaps and dropped rows are 0."""
    seen, plain, found = ~np.isnan(x), np.zeros_like(x), np.zeros_like(x)
    for j, rows in enumerate(seen.T):
        plain[rows, j] = residual_maker(z[rows]) @ x[rows, j]
    spreads, correlations = working_covariance(plain / np.sqrt(seen.mean(1, keepdims=True)), clusters)
    maps = {}
    for j, rows in enumerate(seen.T):
        kept = rows & ~np.isin(np.arange(len(x)), dropped)
        if rows.tobytes() not in maps:
            alike = power(correlations[np.ix_(rows, rows)], -0.5) / spreads[rows]
            theil = linalg.polar(residual_maker(alike @ z[rows])[:, kept[rows]])[0]
            maps[rows.tobytes()] = spreads[kept, None] * power(correlations[np.ix_(kept, kept)], 0.5) @ theil.T @ alike
        found[kept, j] = maps[rows.tobytes()] @ x[rows, j]
    return found


def residual_sets(sets, z=None, clusters=None):
    """The sets to flip, and the unit of each of their rows, numbered as they first appear."""
    n = len(sets[0])
    z = np.column_stack([np.ones(n), *([] if z is None else [z])])
    clusters = np.arange(n) if clusters is None else np.asarray(clusters)
    complete = np.flatnonzero(~np.isnan(np.hstack(sets)).any(1))
    dropped = complete[dropped_rows(z[complete])]
    kept = np.setdiff1d(np.arange(n), dropped)
    order = {label: unit for unit, label in enumerate(dict.fromkeys(clusters[kept].tolist()))}
    return [residuals(x, z, clusters, dropped)[kept] for x in sets], np.array(
        [order[c] for c in clusters[kept].tolist()]
    )


def without_earlier(sets, ridge, a):
    """The sets with weights orthogonal to the first ``a``, in the ridge's metric, and the scores of those."""
    whitened = [whiten(x, ridge) for x in sets]
    vectors = np.linalg.eigh(e_matrix(whitened))[1][:, ::-1][:, :a]
    parts, left = np.split(vectors, np.cumsum([y.shape[1] for y in whitened])[:-1]), []
    for x, y, part in zip(sets, whitened, parts, strict=True):
        weights = np.linalg.pinv(x, 1e-10) @ y @ part
        left.append(x @ residual_maker(x.T @ x @ weights + ridge * weights))
    return left, np.hstack(whitened) @ vectors


def _mix(word):
    word = (word + 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def _words(seed, replicate):
    """xoshiro256++, seeded by SplitMix64."""
    start = _mix((_mix(seed) + replicate) % 2**64)
    a, b, c, d = (_mix((start + i * 0x9E3779B97F4A7C15) % 2**64) for i in range(4))

    def rotate(word, bits):
        return (word % 2**64 << bits | word % 2**64 >> 64 - bits) % 2**64

    while True:
        yield (rotate(a + d, 23) + a) % 2**64
        c, d, shifted = c ^ a, d ^ b, (b << 17) % 2**64
        a, b, c, d = a ^ d, b ^ c, c ^ shifted, rotate(d, 45)


def seeded_signs(seed, replicate, sets, units):
    """The signs (sets × rows) that one replicate draws. This pins the stream."""
    words, count = _words(seed, replicate), units.max() + 1
    coins = [
        [word >> 32 + bit & 1 for _, word in zip(range(0, count, 32), words, strict=False) for bit in range(32)]
        for _ in range(sets)
    ]
    return 1 - 2 * np.array(coins)[:, units]


def flipped(sets, signs):
    return [sets[0], *(x * own[:, None] for x, own in zip(sets[1:], signs, strict=True))]


def top(whitened):
    return np.linalg.eigvalsh(e_matrix(whitened))[-1] / len(whitened)
