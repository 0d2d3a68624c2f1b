"""Races gcano against tuned NumPy and its peers, and prints a Markdown table.

Usage: python benches/race.py [--lapack FOLDER] [words that pick rows ...]
"""

from __future__ import annotations

import os

# These pin OpenBLAS to an old kernel, which would flatter us. They must go before NumPy loads.
for _name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_name, None)

import argparse
import subprocess
import sys
import warnings

import peers
import rows
from gcano import DataWarning, _core
from jobs import JOBS
from measure import Call, best_of, dgemm, duration, peak_megabytes, seconds, with_threads
from rows import Race
from waits import WAITS

THREADS = os.cpu_count() or 1
# On a shared machine, it takes several rounds to find both cores quiet.
ROUNDS = 7
ROWS = {**rows.ROWS, **JOBS, **WAITS}


def fastest(ways: list[tuple[Call, int]]) -> tuple[Call, int, float]:
    """The best way at its best thread count, and its seconds in one trial."""
    tried = [
        (with_threads(call, threads), count) for call, count in ways for threads in sorted({THREADS, 1}, reverse=True)
    ]
    first = seconds(tried[0][0])
    if first > 10:
        return *tried[0], first
    times = best_of([call for call, _ in tried], 2 if first < 1 else 1)
    best = min(range(len(tried)), key=lambda i: times[i] / tried[i][1])
    return *tried[best], times[best]


def run(race: Race) -> dict[str, float]:
    """Seconds a replicate, by contestant; for dgemm, seconds an operation."""
    entrants = {"NumPy": list(race.numpy)} if race.numpy else {}
    entrants.update({name: [(peer, 1)] for name, peer in race.peers.items() if callable(peer)})
    picked = {name: fastest(ways) for name, ways in entrants.items()}
    found = {name: trial / count for name, (_, count, trial) in picked.items()}
    calls: dict[str, tuple[Call, int]] = {
        "gcano": (lambda: race.ours(None), race.count),
        "one thread": (lambda: race.ours(1), race.count),
    }
    if race.flops:
        # The machine's speed drifts, so its limit is taken in the same rounds.
        calls["dgemm"] = dgemm(THREADS)
    calls.update({name: (call, count) for name, (call, count, trial) in picked.items() if trial < 3})
    for (name, (_, count)), time in zip(
        calls.items(), best_of([call for call, _ in calls.values()], ROUNDS), strict=True
    ):
        found[name] = min(time / count, found.get(name, float("inf")))
    return {**found, **{name: peer for name, peer in race.peers.items() if not callable(peer)}}


def on_lapack(name: str, folder: str) -> float:
    """The row's seconds in another process, whose gcano is the one in ``folder``."""
    command = [sys.executable, __file__, "--alone", name]
    backend, time = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": folder}, text=True).split()
    assert backend == "lapack", f"{folder} holds the {backend} back end"
    return float(time)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--lapack", help="a folder in which gcano is installed with the feature lapack")
    parser.add_argument("--alone", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    if arguments.alone:
        peers.wanted = False
        race = ROWS[arguments.alone][0]()
        print(_core.BACKEND, best_of([lambda: race.ours(None)], 2)[0] / race.count)
        return 0
    missed = []
    print(f"{THREADS} threads, {_core.vector_path()}, {_core.BACKEND}.\n")
    print("| Workload | gcano | Tuned NumPy | Peers | Floor | Of dgemm | Thread gain | Peak MB | lapack/faer |")
    print("|---" * 9 + "|")
    for name, (build, rival, floor) in ROWS.items():
        if arguments.words and not any(word in name for word in arguments.words):
            continue
        race = build()
        memory, times = peak_megabytes(lambda: race.ours(None)), run(race)  # noqa: B023
        ratios = {who: time / times["gcano"] for who, time in times.items()}
        against = {
            who: f"{duration(time)} ({ratios[who]:,.{2 if ratios[who] < 2 else 1 if ratios[who] < 100 else 0}f}×)"
            for who, time in times.items()
        }
        verdict = (
            ""
            if rival is None
            else "no rival"
            if rival not in ratios
            else "met"
            if ratios[rival] >= floor
            else "MISSED"
        )
        missed += [name] * (verdict == "MISSED")
        cells = [
            name,
            duration(times["gcano"]),
            against.get("NumPy", ""),
            ", ".join(f"{who} {against[who]}" for who in race.peers),
            verdict and f"{floor:.3g}× {rival}: {verdict}",
            f"{race.flops * ratios['dgemm']:.0%} of {1e-9 / times['dgemm']:.0f}" if race.flops else "",
            f"{ratios['one thread']:.2f}",
            f"{memory:.0f}",
            f"{on_lapack(name, arguments.lapack) / times['gcano']:.2f}" if arguments.lapack else "",
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
