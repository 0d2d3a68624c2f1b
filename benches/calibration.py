"""Simulates the false-positive rate and the power of every test, and the coverage of the bootstrap.

Usage: python benches/calibration.py [--data-sets 2000] [--bootstraps 100] [--scheme auto] [words that pick rows ...]
       python benches/calibration.py --crossed 2000 [--first 0] [--record FILE] [words that all describe a design ...]
"""

from __future__ import annotations

import argparse
import itertools
import math
import os
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import designs
import gcano
import screening
from crossed_designs import PLACED_LIMIT, design_number
from dependent_designs import DEPENDENT
from designs import ESTIMATES
from method_designs import METHOD_TESTS
from populations import EFFECTS, NULLS, pvalue
from real_populations import REAL_NULLS
from screening import LEVEL, RESAMPLES

REPLICATES = 399
CEILING, HARD_CEILING, MOST_LOST_POWER = 0.075, 0.11, 0.04
METHOD_CEILING, UNEQUAL_GROUPS_CEILING = 0.07, 0.10
POPULATIONS, TESTS = {**NULLS, **REAL_NULLS}, {**designs.TESTS, **METHOD_TESTS}


def _stream(name: str, index: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(name.encode()), index])


def rejections(name: str, effect: bool = False, resamples: int = RESAMPLES, scheme: str = "auto") -> Iterator[bool]:
    """Whether one test rejects at the 5% level, data set after data set."""
    for index in itertools.count():
        rng = _stream(name, index)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gcano.DataWarning)
            if name in DEPENDENT:
                p = DEPENDENT[name](rng, resamples)
            elif name in TESTS:
                p = TESTS[name](rng, effect, resamples)
            else:
                p = pvalue((EFFECTS if effect else POPULATIONS)[name](rng), rng, resamples, scheme=scheme)
        yield p <= LEVEL


def rate(outcomes: Iterable[bool], count: int) -> float:
    return sum(itertools.islice(outcomes, count)) / count


def is_surely_below(outcomes: Iterable[bool], bound: float = 0.12, most: int = 2000) -> bool:
    """Wald's sequential test of 6% against ``bound``. A rate of ``bound`` or more passes at most once in 50."""
    steps = {True: math.log(0.06 / bound), False: math.log(0.94 / (1 - bound))}
    evidence = itertools.accumulate(steps[outcome] for outcome in itertools.islice(outcomes, most))
    return any(total >= math.log(50) for total in evidence)


@cache
def _truth(name: str) -> gcano.Fit:
    return ESTIMATES[name](_stream(name, 2**31), 1000)[0]


def coverage(name: str, count: int) -> list[float]:
    """How often the default 95% intervals hold the first eigenvalue, and a loading; and how often the first warns."""
    truth = _truth(name)
    hits: list[list[float]] = []
    for index in range(count):
        rng = _stream(name, index)
        fit, options = ESTIMATES[name](rng, 1)
        boot, sign = fit.bootstrap(REPLICATES, seed=rng, **options), np.sign((fit.loadings * truth.loadings).sum())
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", gcano.DataWarning)
            pairs = [
                (boot.eigenvalues.interval(), truth.eigenvalues),
                (boot.loadings.interval(), sign * truth.loadings),
            ]
        covered = [float(np.mean((low <= value) & (value <= high))) for (low, high), value in pairs]
        hits.append([*covered, float(bool(doubts))])
    return [float(share) for share in np.mean(hits, axis=0)]


def _of_study(count: int, name: str) -> list[float]:
    return [rate(rejections(name), count), rate(rejections(name, True, 99), count // 20)]


def _of_population(count: int, scheme: str, name: str) -> list[float]:
    return [rate(rejections(name, scheme=scheme), count)]


def _powers(count: int, name: str) -> list[float]:
    return [rate(rejections(name, True, 99, scheme), count) for scheme in ("auto", "shuffle", "flip")]


def _ceiling(name: str) -> float:
    if "unequal size and spread" in name and name in METHOD_TESTS:
        return UNEQUAL_GROUPS_CEILING
    if name.startswith("hard"):
        return HARD_CEILING
    if name in DEPENDENT:
        return 1.0 if name.startswith(("open", "power")) else PLACED_LIMIT
    return METHOD_CEILING if name in METHOD_TESTS and not name.startswith("sparse") else CEILING


def _fails(name: str, rates: list[float]) -> bool:
    if name in EFFECTS:
        return rates[0] < rates[1] - MOST_LOST_POWER
    return name not in ESTIMATES and rates[0] > _ceiling(name)


def _crossed(numbers: range, words: list[str], record: Path | None) -> int:
    """Screens those of the crossed designs whose descriptions have all the ``words``."""
    indices = [index for index in numbers if all(word in str(design_number(index)) for word in words)]
    # Each build has a record of its own, so that a run never resumes with another's numbers.
    build = zlib.crc32(Path(gcano._core.__file__).read_bytes())
    record = record or Path(__file__).parent.parent / "target" / "calibration" / f"{build:08x}.jsonl"
    with ProcessPoolExecutor() as pool:
        tallies = screening.screen(indices, record, pool)
    print(screening.report(tallies))
    return int(any(map(screening.is_over, tallies)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data-sets", type=int, default=2000)
    parser.add_argument("--bootstraps", type=int, default=100)
    parser.add_argument("--scheme", default="auto", help="for the populations")
    parser.add_argument(
        "--crossed", type=int, help="how many crossed designs to screen, in the place of the named ones"
    )
    parser.add_argument("--first", type=int, default=0, help="the number of the first crossed design")
    parser.add_argument("--record", type=Path, help="the file from which a screen resumes")
    arguments, failed = parser.parse_args(), False
    # The data sets are tiny, so processes across them beat threads within them.
    os.environ["RAYON_NUM_THREADS"] = "1"
    if arguments.crossed:
        return _crossed(range(arguments.first, arguments.first + arguments.crossed), arguments.words, arguments.record)
    count = arguments.data_sets
    tables: list[tuple[list[str], Iterable[str], Callable[[str], list[float]]]] = [
        (["Population", "False positives"], POPULATIONS, partial(_of_population, count, arguments.scheme)),
        (["Study", "False positives", "Power"], TESTS, partial(_of_study, count)),
        (["Time and space", "Rejected"], DEPENDENT, partial(_of_population, count, "auto")),
        (["Power on normal data", "auto", "shuffle", "flip"], EFFECTS, partial(_powers, count)),
        (["Bootstrap", "Eigenvalue", "Loadings", "Warned"], ESTIMATES, partial(coverage, count=arguments.bootstraps)),
    ]
    with ProcessPoolExecutor() as pool:
        for header, everything, simulate in tables:
            names = [name for name in everything if any(word in name for word in arguments.words or [""])]
            print(f"| {' | '.join(header)} |", "|---" * len(header) + "|", sep="\n")
            for name, rates in zip(names, pool.map(simulate, names), strict=True):
                failed |= _fails(name, rates)
                print(
                    f"| {name} | {' | '.join(f'{one:.1%}' for one in rates)} |",
                    "FAILS" * _fails(name, rates),
                    flush=True,
                )
            print()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
