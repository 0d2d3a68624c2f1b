"""Screens crossed designs coarsely, and runs the worst again at length. A stopped run resumes from its record."""

from __future__ import annotations

import itertools
import json
import math
import statistics
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

import gcano
from crossed_designs import Design, design_number
from crossed_workflows import pvalue

# A test at the 5% level is exact with 19 resamples, as with any more.
RESAMPLES, LEVEL = 19, 0.05
SCREENED, WORST_TENTH, WORST_FEW = 100, 500, 2000
# The warnings that tell a user to distrust the p-value at hand.
CAVEATS = (
    "rest on a few rows",
    "have very skewed columns",
    "shares with the terms after it",
    "the sets drift",
    "distances bend",
)


@dataclass
class Tally:
    """What the first data sets of one design gave."""

    index: int
    description: str
    data_sets: int = 0
    rejected: int = 0
    # Of those rejected, how many came with one of CAVEATS.
    warned: int = 0
    refused: int = 0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.rejected / max(self.data_sets - self.refused, 1)

    @property
    def silent_rate(self) -> float:
        return (self.rejected - self.warned) / max(self.data_sets - self.refused, 1)

    def excess(self, rate: float) -> float:
        """How many standard errors a rate lies over the design's limit."""
        limit = design_number(self.index).limit
        return (rate - limit) / math.sqrt(limit * (1 - limit) / max(self.data_sets - self.refused, 1))


def outcomes(design: Design, index: int, start: int = 0) -> Iterator[str]:
    """For data set after data set: "accepted", "rejected", "warned" or "refused"."""
    for number in itertools.count(start):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gcano.DataWarning)
            try:
                p = pvalue(design, np.random.default_rng([index, number]), RESAMPLES)
            except ValueError:
                p = math.nan
        is_warned = any(words in str(one.message) for one in caught for words in CAVEATS)
        yield "refused" if math.isnan(p) else "accepted" if p > LEVEL else "warned" if is_warned else "rejected"


def extended(tally: Tally, data_sets: int) -> Tally:
    began = time.process_time()
    new = outcomes(design_number(tally.index), tally.index, tally.data_sets)
    found = list(itertools.islice(new, data_sets - tally.data_sets))
    return Tally(
        tally.index,
        tally.description,
        data_sets,
        tally.rejected + found.count("rejected") + found.count("warned"),
        tally.warned + found.count("warned"),
        tally.refused + found.count("refused"),
        tally.seconds + time.process_time() - began,
    )


def screen(indices: Sequence[int], record: Path, pool: Executor) -> list[Tally]:
    """The tally of each design, the worst first."""
    tallies = {index: Tally(index, str(design_number(index))) for index in indices}
    record.parent.mkdir(parents=True, exist_ok=True)
    lines = record.read_text().splitlines() if record.exists() else []
    done = {(one.index, one.description, one.data_sets): one for one in (Tally(**json.loads(line)) for line in lines)}
    chosen = list(indices)
    for share, data_sets in ((1, SCREENED), (10, WORST_TENTH), (40, WORST_FEW)):
        count = len(indices) // share
        chosen = sorted(chosen, key=lambda index: -tallies[index].excess(tallies[index].silent_rate))[:count]
        for index in chosen:
            tallies[index] = done.get((index, tallies[index].description, data_sets), tallies[index])
        due = [tallies[index] for index in chosen if tallies[index].data_sets < data_sets]
        for tally in pool.map(extended, due, itertools.repeat(data_sets)):
            tallies[tally.index] = tally
            with record.open("a") as file:
                print(json.dumps(asdict(tally)), file=file)
    return sorted(tallies.values(), key=lambda tally: -tally.excess(tally.silent_rate))


def is_over(tally: Tally) -> bool:
    """Whether its false positives without a warning pass the limit, beyond the simulation's own error."""
    return tally.excess(tally.silent_rate) > 2


def report(tallies: Sequence[Tally]) -> str:
    def kind(tally: Tally) -> str:
        return design_number(tally.index).workflow or design_number(tally.index).method

    lines = ["| Method or workflow | Designs | Mean | Without a warning | Refused | Over the limit |", "|---" * 6 + "|"]
    groups = itertools.groupby(sorted(tallies, key=kind), key=kind)
    for method, own in [*((method, list(own)) for method, own in groups), ("all", list(tallies))]:
        shares = [(one.rate, one.silent_rate, one.refused / one.data_sets) for one in own]
        means = " | ".join(f"{statistics.mean(column):.1%}" for column in zip(*shares, strict=True))
        lines.append(f"| {method} | {len(own)} | {means} | {sum(map(is_over, own))} |")
    lines += ["", "| Number | Design | Data sets | Rate | Without a warning | Limit | |", "|---" * 7 + "|"]
    for tally in (one for one in tallies if one.data_sets > SCREENED and one.excess(one.rate) > 0):
        rates = f"{tally.rate:.1%} | {tally.silent_rate:.1%} | {design_number(tally.index).limit:.1%}"
        lines.append(
            f"| {tally.index} | {tally.description} | {tally.data_sets} | {rates} | {'OVER' * is_over(tally)} |"
        )
    return "\n".join([*lines, "", f"{sum(tally.seconds for tally in tallies) / 60:.0f} CPU minutes."])
