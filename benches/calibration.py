"""Simulates the false-positive rate and the power of every test, and the coverage of the bootstrap.

Usage: python benches/calibration.py [--data-sets 2000] [--bootstraps 100] [words that pick rows ...]
"""

from __future__ import annotations

import argparse
import os
import sys
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

import gcano
from designs import ESTIMATES, TESTS

SHUFFLES, REPLICATES, LEVEL, CEILING = 99, 399, 0.05, 0.07


def _stream(name: str, index: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(name.encode()), index])


def rejection_rate(name: str, effect: bool, count: int) -> float:
    """How often one test rejects at the 5% level."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gcano.DataWarning)
        return float(np.mean([TESTS[name](_stream(name, index), effect, SHUFFLES) <= LEVEL for index in range(count)]))


@cache
def _truth(name: str) -> gcano.Fit:
    return ESTIMATES[name](_stream(name, 2**31), 1000)[0]


def coverage(name: str, count: int) -> list[float]:
    """How often the default 95% intervals hold the first eigenvalue, and a loading."""
    truth, hits = _truth(name), []
    for index in range(count):
        rng = _stream(name, index)
        fit, options = ESTIMATES[name](rng, 1)
        boot, sign = fit.bootstrap(REPLICATES, seed=rng, **options), np.sign((fit.loadings * truth.loadings).sum())
        pairs = [(boot.eigenvalues.interval(), truth.eigenvalues), (boot.loadings.interval(), sign * truth.loadings)]
        hits.append([np.mean((low <= value) & (value <= high)) for (low, high), value in pairs])
    return [float(rate) for rate in np.mean(hits, axis=0)]


def _rates(count: int, name: str) -> list[float]:
    return [rejection_rate(name, False, count), rejection_rate(name, True, count // 4)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data-sets", type=int, default=2000)
    parser.add_argument("--bootstraps", type=int, default=100)
    arguments, worst = parser.parse_args(), 0.0
    # The data sets are tiny, so processes across them beat threads within them.
    os.environ["RAYON_NUM_THREADS"] = "1"
    tables: list[tuple[str, list[str], Callable[[str], list[float]]]] = [
        ("| Test | False positives | Power |", list(TESTS), partial(_rates, arguments.data_sets)),
        ("| Bootstrap | Eigenvalue | Loadings |", list(ESTIMATES), partial(coverage, count=arguments.bootstraps)),
    ]
    with ProcessPoolExecutor() as pool:
        for header, everything, simulate in tables:
            names = [
                name for name in everything if not arguments.words or any(word in name for word in arguments.words)
            ]
            print(header, "|---|---|---|", sep="\n")
            for name, rates in zip(names, pool.map(simulate, names), strict=True):
                print(f"| {name} | {rates[0]:.1%} | {rates[1]:.1%} |", flush=True)
                worst = max(worst, rates[0] if name in TESTS else 0)
            print()
    return int(worst > CEILING)


if __name__ == "__main__":
    sys.exit(main())
