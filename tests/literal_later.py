"""The test of a later component under a ridge, in PLS or with sparse weights, as docs/inference.md states it."""

import numpy as np
from scipy import linalg

from literal_flips import dropped_rows, power, residual_maker, working_covariance


def covariance_beyond_leverage(x, z, clusters):
    spreads = np.ones(len(x))
    for lift in (1, 0.5, 0.5, 0.5):
        maker = residual_maker(z / spreads[:, None])
        e = (spreads / np.maximum(maker.diagonal(), 1e-6) ** lift)[:, None] * (maker @ (x / spreads[:, None]))
        spreads, correlations = working_covariance(e, clusters)
    return spreads, correlations


def later_sets(sets, scores, links=None, z=None, clusters=None, flip=True):
    """From each set's earlier scores: the remainders, their Theil's residuals, and the unit of each residual row."""
    n = len(sets[0])
    links = 1 - np.eye(len(sets)) if links is None else links
    z = np.column_stack([np.ones(n), *([] if z is None else [z])])
    clusters = np.arange(n) if clusters is None else np.asarray(clusters)
    linked = np.tensordot(links, scores, 1)
    left = [x @ residual_maker(x.T @ own) for x, own in zip(sets, linked, strict=True)]
    regressors = [np.hstack([z, own]) for own in linked]
    covariances = [
        covariance_beyond_leverage(x, own, clusters) if flip else (np.ones(n), np.eye(n))
        for x, own in zip(left, regressors, strict=True)
    ]
    mean_spreads = np.mean([spreads for spreads, _ in covariances], axis=0)
    kept = np.setdiff1d(np.arange(n), dropped_rows(np.hstack([z, sum(scores)]) / mean_spreads[:, None]))
    residuals = []
    for x, own, (spreads, correlations) in zip(left, regressors, covariances, strict=True):
        alike = power(correlations, -0.5) / spreads
        theil = linalg.polar(residual_maker(alike @ own)[:, kept])[0]
        residuals.append(spreads[kept, None] * power(correlations[np.ix_(kept, kept)], 0.5) @ theil.T @ alike @ x)
    order = {label: unit for unit, label in enumerate(dict.fromkeys(clusters[kept].tolist()))}
    return left, residuals, np.array([order[label] for label in clusters[kept].tolist()])
