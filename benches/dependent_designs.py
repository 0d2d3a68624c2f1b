"""Named designs in time and space: real recordings and maps, the cases that break what a study assumes, and power.

The real tables are in the folder that GCANO_REFERENCE names. Without it their designs are left out.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial.distance import cdist, pdist

import gcano
from crossed_places import Array, field_root, places

# From a stream and a number of resamples to a p-value.
Simulation = Callable[[Generator, int], float]
_FOLDER = os.environ.get("GCANO_REFERENCE")
_SCANS = 150


@cache
def _table(name: str) -> Any:
    return pd.read_csv(Path(_FOLDER or "", "data", f"{name}.csv"), index_col=0)


def _first(fit: gcano.Fit, rng: Generator, resamples: int) -> float:
    return float(fit.permutation_test(resamples, seed=rng).pvalues[0])


def _people(count: int, width: int, ridge: float, *, dropped: float = 0.0, share_sizes: bool = False) -> Simulation:
    """Unrelated people at rest. With ``share_sizes``, the others move when the first does."""

    def simulate(rng: Generator, resamples: int) -> float:
        scans = _table("resting_fmri").to_numpy()[:, 1:].reshape(7, 1200, -1)
        time = np.flatnonzero(rng.random(_SCANS) >= dropped)
        people = zip(rng.permutation(7)[:count], rng.integers(1200 - _SCANS, size=count), strict=True)
        sets = [scans[person, start + time][:, rng.permutation(24)[:width]] for person, start in people]
        sets = [x - x.mean(axis=0) for x in sets]
        if share_sizes:
            sets[1:] = [x * np.linalg.norm(sets[0], axis=1, keepdims=True) for x in sets[1:]]
        return _first(gcano.gcca(sets, n_components=1, ridge=ridge, study=gcano.Study(time=time)), rng, resamples)

    return simulate


@cache
def _root(name: str, smoothness: str, is_folded: bool = False) -> Array:
    at = _coordinates(name) - _coordinates(name).mean(axis=0)
    at[:, 0] = np.abs(at[:, 0]) if is_folded else at[:, 0]
    return field_root(cdist(at, at) / np.ptp(_coordinates(name), axis=0).max(), smoothness)


def _coordinates(name: str) -> Array:
    table = _table("cortex_centres") if name == "cortex" else _table("bci_env").iloc[:, :2]
    return np.asarray(table, dtype=float)


def _cortex(table: str, width: int, ridge: float, mirrored: float = 0.0) -> Simulation:
    def simulate(rng: Generator, resamples: int) -> float:
        own, folded = (_root("cortex", "long", side) @ rng.normal(size=(100, width)) for side in (False, True))
        sets, study = [own + mirrored * folded, _table(table).to_numpy()], gcano.Study(positions=_coordinates("cortex"))
        return _first(gcano.gcca(sets, n_components=1, ridge=ridge, study=study), rng, resamples)

    return simulate


def _forest(method: str, smoothness: str) -> Simulation:
    """The trees of the forest plots against three unrelated fields."""

    def simulate(rng: Generator, resamples: int) -> float:
        trees, study = _table("bci").to_numpy(), gcano.Study(positions=_coordinates("bci"))
        fields = _root("bci", smoothness) @ rng.normal(size=(50, 3))
        fit: gcano.RedundancyFit
        if method == "ca":
            fit = gcano.ca(trees, constraints=fields, n_components=1, study=study)
        elif method == "distances":
            fit = gcano.rda(fields, gcano.Distances(pdist(trees, "braycurtis")), n_components=1, study=study)
        else:
            fit = gcano.rda(fields, trees, y_transform="hellinger", n_components=1, study=study)
        return _first(fit, rng, resamples) if method == "rda" else float(fit.test_terms(resamples, seed=rng).pvalues[0])

    return simulate


def _related(kind: str, rows: int, smoothness: str, strength: float) -> Simulation:
    def simulate(rng: Generator, resamples: int) -> float:
        study, draw = places(kind, rows, smoothness, "plain")
        factor = strength * draw(rng, 1)
        return _first(gcano.cca(factor + draw(rng, 5), factor + draw(rng, 5), study=study), rng, resamples)

    return simulate


def _seasonal(is_covariate: bool) -> Simulation:
    """Each column follows the season in a phase of its own."""

    def simulate(rng: Generator, resamples: int) -> float:
        study, draw = places("series", 144, "short", "plain")
        angles = 2 * np.pi * np.arange(144) / 12
        season = np.column_stack([np.sin(angles), np.cos(angles)])
        x, y = (draw(rng, 5) + 0.5 * season @ rng.normal(size=(2, 5)) for _ in range(2))
        return _first(gcano.cca(x, y, covariates=season if is_covariate else None, study=study), rng, resamples)

    return simulate


def _shared_gain(rng: Generator, resamples: int) -> float:
    """Each scan has a gain that both sets share. It multiplies their drifts, and so is a factor of both."""
    study, draw = places("series", 150, "long", "plain")
    gain = np.exp(0.3 * rng.normal(size=(150, 1)))
    return _first(gcano.cca(gain * draw(rng, 5), gain * draw(rng, 5), study=study), rng, resamples)


@cache
def _warped_root() -> Array:
    at = places("even", 100, "none", "plain").study.positions
    return field_root(cdist(*[at * np.exp(2 * at[:, :1])] * 2) * 2, "long")


def _changing_reach(width: int, ridge: float) -> Simulation:
    def simulate(rng: Generator, resamples: int) -> float:
        x, y = (_warped_root() @ rng.normal(size=(100, width)) for _ in range(2))
        fit = gcano.cca(x, y, n_components=1, ridge=ridge, study=places("even", 100, "none", "plain").study)
        return _first(fit, rng, resamples)

    return simulate


REAL: dict[str, Simulation] = {
    "time, two people at rest": _people(2, 6, 0),
    "time, two people at rest, wider": _people(2, 24, 100),
    "time, five people at rest": _people(5, 8, 10),
    "time, two people at rest, dropped scans": _people(2, 24, 100, dropped=0.2),
    "hard, time, people at rest who move together": _people(2, 8, 10, share_sizes=True),
    "space, receptors against fields": _cortex("cortex_receptors", 12, 50),
    "space, receptors against wide, mirrored fields": _cortex("cortex_receptors", 60, 1000, 3),
    "space, cognitive terms against fields": _cortex("cortex_terms", 12, 100, 1),
    "space, forest plots, rda": _forest("rda", "long"),
    "space, forest plots, a term of ca": _forest("ca", "smooth"),
    "space, forest plots, a term of distances": _forest("distances", "long"),
}
DEPENDENT: dict[str, Simulation] = {
    **(REAL if _FOLDER else {}),
    "time, a season among the covariates": _seasonal(True),
    "open, time, a season in both sets": _seasonal(False),
    "open, time, a shared gain on drifts": _shared_gain,
    "open, space, a reach that changes": _changing_reach(8, 0),
    "open, space, a reach that changes, wide": _changing_reach(50, 100),
    "power, time, independent rows": _related("series", 150, "none", 0.33),
    "power, time, autoregressive": _related("series", 150, "short", 0.5),
    "power, space, independent rows": _related("even", 100, "none", 0.37),
}
