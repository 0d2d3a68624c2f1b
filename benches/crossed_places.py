"""Rows in time or space, for the crossed designs: where they lie, and noise that is smooth there."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter
from scipy.spatial.distance import cdist

import gcano
from crossed_designs import TIMES, VISITED

Array = np.ndarray[Any, Any]
# Samples at a site, and people whose maps share their coordinates.
_AT_A_SITE, _SUBJECTS = 3, 3
_WARM_UP = 100


class Places(NamedTuple):
    study: gcano.Study
    # Gives so many columns, of about variance 1.
    draw: Callable[[Generator, int], Array]


def _series(rng: Generator, length: int, width: int, smoothness: str) -> Array:
    """White noise, an autoregression, a random walk, or a band of frequencies."""
    if smoothness == "long":
        return np.asarray(rng.normal(size=(length, width)).cumsum(axis=0) * np.sqrt(6 / length))
    filters = {"none": ([1.0], [1.0, 0.0]), "short": ([0.71], [1, -0.7]), "smooth": butter(3, [0.04, 0.3], "band")}
    filtered = lfilter(*filters[smoothness], rng.normal(size=(length + _WARM_UP, width)), axis=0)[_WARM_UP:]
    return np.asarray(filtered * (2 if smoothness == "smooth" else 1))


def _in_time(kind: str, rows: int, smoothness: str) -> Places:
    rng = np.random.default_rng(rows)
    if kind == "dropped":
        # Scans go missing in short stretches.
        time = np.cumsum(1 + (rng.random(rows) < 0.1) * rng.integers(1, 6, rows))
        return Places(gcano.Study(time=time), lambda rng, width: _series(rng, time[-1] + 1, width, smoothness)[time])
    count = {"series": 1, "runs": 3, "visits": VISITED}[kind]
    runs = np.sort(np.arange(rows) % count)
    sizes = np.bincount(runs)
    time = np.concatenate([np.arange(size) for size in sizes])

    def draw(rng: Generator, width: int) -> Array:
        values = np.vstack([_series(rng, size, width, smoothness) for size in sizes])
        if kind == "visits":
            level, slope = rng.normal(size=(2, count, width))[:, runs]
            values = (values + level + slope * (time / sizes.max())[:, None] * 2) / 2
        return values

    return Places(gcano.Study(clusters=None if count == 1 else runs, time=time), draw)


def field_root(distances: Array, smoothness: str) -> Array:
    """Its product with independent normal columns is a field."""
    kernels = {"short": np.exp(-distances / 0.08), "long": np.exp(-distances / 0.3)}
    kernel = kernels.get(smoothness, np.exp(-((distances / 0.2) ** 2)))
    share = 0.0 if smoothness == "none" else 0.95
    values, vectors = np.linalg.eigh(share * kernel + (1 - share) * np.eye(len(kernel)))
    return np.asarray((vectors * np.sqrt(values.clip(0))) @ vectors.T)


def _in_space(kind: str, rows: int, smoothness: str, shape: str) -> Places:
    rng = np.random.default_rng(rows)
    at = rng.random((rows, 2))
    if kind == "clumped":
        at = at[rng.integers(12, size=rows)] + 0.03 * rng.normal(size=(rows, 2))
    at = at[np.arange(rows) // {"repeated": _AT_A_SITE, "subjects": _SUBJECTS}.get(kind, 1)]
    at -= at.mean(axis=0)
    # Five to one, in a direction between those that the search tries first.
    warped = at @ np.array([[0.97, 0.24], [-0.24, 0.97]]) * [2, 0.4] if shape == "stretched" else at
    distances = cdist(warped, warped)
    subjects = np.arange(rows) % _SUBJECTS if kind == "subjects" else None
    if subjects is not None:
        distances[subjects[:, None] != subjects] = np.inf
    roots = [field_root(distances, smoothness)]
    if shape == "mirrored":
        folded = np.column_stack([np.abs(at[:, 0]), at[:, 1]])
        roots = [0.5 * roots[0], 0.87 * field_root(cdist(folded, folded), smoothness)]
    study = gcano.Study(subjects, positions=gcano.Distances(cdist(at, at)) if kind == "distances" else at)
    return Places(study, lambda rng, width: np.sum([root @ rng.normal(size=(rows, width)) for root in roots], axis=0))


@cache
def places(kind: str, rows: int, smoothness: str, shape: str) -> Places:
    return _in_time(kind, rows, smoothness) if kind in TIMES else _in_space(kind, rows, smoothness, shape)
