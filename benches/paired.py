"""Times the rows of the benchmark in this build and in an earlier one, which take turns.

Usage: python benches/paired.py FOLDER [words that pick rows ...], where the earlier gcano is installed in FOLDER.
"""

from __future__ import annotations

import os
import subprocess
import sys
import warnings

import peers
from gcano import DataWarning
from jobs import JOBS
from measure import duration, seconds
from rows import ROWS

MOST_ROUNDS, LEAST_ROUNDS, ENOUGH_SECONDS = 15, 2, 1.5


def serve() -> None:
    """Reads the name of a row on each line, and answers with its seconds."""
    peers.wanted = False
    warnings.simplefilter("ignore", DataWarning)
    built = ""
    for name in map(str.strip, sys.stdin):
        if name != built:
            race, built = {**ROWS, **JOBS}[name][0](), name
        print(seconds(lambda: race.ours(None)), flush=True)  # noqa: B023


def ask(build: subprocess.Popen[str], name: str) -> float:
    assert build.stdin and build.stdout
    print(name, file=build.stdin, flush=True)
    return float(build.stdout.readline())


def main(folder: str, *words: str) -> None:
    command, pipe = [sys.executable, __file__], subprocess.PIPE
    builds = [
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env={**os.environ, "PYTHONPATH": path})
        for path in (folder, "")
    ]
    print("| Workload | Earlier | Now | Ratio |\n" + "|---" * 4 + "|")
    for name in (name for name in {**ROWS, **JOBS} if any(word in name for word in words or [""])):
        rounds: list[list[float]] = []
        while len(rounds) < LEAST_ROUNDS or (len(rounds) < MOST_ROUNDS and sum(map(min, rounds)) < ENOUGH_SECONDS):
            rounds.append([ask(build, name) for build in builds])
        earlier, now = (min(times) for times in zip(*rounds, strict=True))
        print(f"| {name} | {duration(earlier)} | {duration(now)} | {now / earlier:.2f} |", flush=True)
    for build in builds:
        build.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
