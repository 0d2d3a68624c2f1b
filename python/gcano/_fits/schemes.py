"""Says in words how a test moved the rows, and why."""

from __future__ import annotations

from collections.abc import Sequence

from gcano._input.schema import Data

_REPLICATES = {"shuffle": "shuffles", "flip": "sign flips"}
_DONE = {
    "shuffle": "Chance was simulated by shuffling rows",
    "flip": "Chance was simulated by flipping the signs of rows",
}
_BECAUSE = {
    "asked": "as asked",
    "clusters": "a whole cluster at a time, because the rows of a cluster depend on each other",
    "survey_weights": "because with survey weights a shuffle finds components that do not exist",
    "covariates": "because no shuffle of these rows can allow for the covariates",
    "permutations": "in the orders given",
    "few_rows": "as always with fewer than 20 rows; this assumes that no row is noisier than the others",
    "categorical": "because all sets are categorical",
    "scattered_gaps": "because most rows have their gaps in different columns, and so cannot trade places",
}
_BY_SIZES = {
    "shuffle": "because no rows stand out as noisier in every set",
    "flip": "because the same rows vary more, or more alike, in every set, and a shuffle would mistake that for a "
    "component",
}


def replicates_of(schemes: Sequence[str]) -> str:
    """What the replicates are called."""
    return _REPLICATES[schemes[0]] if len(set(schemes)) == 1 else "resamples"


def explain(schemes: Sequence[str], reason: str, data: Data, noun: str = "component") -> list[str]:
    notes = []
    for scheme in dict.fromkeys(schemes):
        own = [str(a + 1) for a, other in enumerate(schemes) if other == scheme]
        listed = "as the table shows" if noun == "term" else f"{noun}{'s' * (len(own) > 1)} {', '.join(own)}"
        which = "" if len(own) == len(schemes) else f" ({listed})"
        notes.append(f"{_DONE[scheme]}{which}, {_BY_SIZES[scheme] if reason == 'row_sizes' else _BECAUSE[reason]}.")
    if data.weights is not None and reason != "clusters":
        notes.append(
            "A row with sample_weight w counts as w independent cases. For sampling weights, use survey_weight."
        )
    return notes
