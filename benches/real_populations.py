"""Populations made from real tables, whose rows keep their sizes and lose their association.

The tables are in the folder that GCANO_REFERENCE names. Without it there are none.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from populations import Array, Population, Sample

_FOLDER = os.environ.get("GCANO_REFERENCE")

# A file, and its columns after the row labels.
Part = tuple[str, slice]
MRNA, MIRNA, PROTEIN = ((f"breast_tcga_{name}", slice(None)) for name in ("mrna", "mirna", "protein"))
GENES, LIPIDS = ((f"nutrimouse_{name}", slice(None)) for name in ("gene", "lipid"))
SPECIES, SITES = ("spider", slice(12)), ("spider", slice(12, None))
FARMING, UNREST = ("russett", slice(3)), ("russett", slice(5, 8))


@cache
def _cells(name: str) -> Array:
    return np.genfromtxt(Path(_FOLDER or "", "data", f"{name}.csv"), delimiter=",", skip_header=1)[:, 1:]


def _standardized(part: Part) -> Array:
    x = _cells(part[0])[:, part[1]]
    return np.asarray((x - x.mean(axis=0)) / x.std(axis=0))


def with_random_signs(parts: Sequence[Part], n: int | None = None, **fit: Any) -> Population:
    def draw(rng: Generator) -> Sample:
        first, *others = map(_standardized, parts)
        rows = rng.permutation(len(first))[:n]
        return Sample([first[rows], *(x[rows] * rng.choice([-1, 1], (len(rows), 1)) for x in others)], fit, {})

    return draw


def paired_at_random(parts: Sequence[Part], n: int | None = None, **fit: Any) -> Population:
    """Each row gets the direction of another in the second set, at its own size."""

    def draw(rng: Generator) -> Sample:
        first, second = map(_standardized, parts)
        (own, other), sizes = (rng.permutation(len(first))[:n] for _ in range(2)), np.linalg.norm(second, axis=1)
        return Sample([first[own], second[other] * (sizes[own] / sizes[other])[:, None]], fit, {})

    return draw


_ALL = {
    "real, tumours, random signs": with_random_signs([MRNA, MIRNA], ridge=100),
    "real, 60 tumours, three tables, random signs": with_random_signs([MRNA, MIRNA, PROTEIN], 60, ridge=500),
    "real, 70 tumours, paired at random": paired_at_random([MRNA, MIRNA], 70, ridge=100),
    # The rate of one fixed pairing scatters about the level: for random pairings of these tables, from 2% to 14%.
    "hard: real, mice, random signs": with_random_signs([GENES, LIPIDS], ridge=10),
    "real, mice, paired at random": paired_at_random([GENES, LIPIDS], ridge=10),
    "real, spiders, random signs": with_random_signs([SITES, SPECIES], ridge=5),
    "real, spiders, paired at random": paired_at_random([SITES, SPECIES], ridge=5),
    "real, countries, random signs": with_random_signs([FARMING, UNREST]),
    "real, countries, paired at random": paired_at_random([FARMING, UNREST]),
}
REAL_NULLS = _ALL if _FOLDER else {}
