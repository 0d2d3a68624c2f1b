"""Says in words how a test moved the rows, and why."""

from __future__ import annotations

from collections.abc import Sequence

from gcano._input.schema import Data

_REPLICATES = {"shuffle": "shuffles", "flip": "sign flips"}
_DONE = {"shuffle": "Rows were shuffled", "flip": "Signs were flipped"}
_BECAUSE = {
    "asked": "as asked",
    "clusters": "one to a cluster, because the rows of a cluster depend on each other",
    "survey_weights": "because the rows have survey weights, which a shuffle would take for a component",
    "covariates": "because no shuffle of these rows can allow for the covariates",
    "permutations": "in the orders given",
    "few_rows": "because fewer than 20 are too few to flip; this assumes that they are equally noisy",
    "categorical": "because all sets are categorical",
    "scattered_gaps": "because most rows have gaps of their own, and no shuffle could move them",
}
_BY_SIZES = {
    "shuffle": "because their noise shows no pattern that the sets share",
    "flip": "because the same rows vary more, or more alike, in every set, which a shuffle would take for a component",
}


def replicates_of(schemes: Sequence[str]) -> str:
    """What the replicates are called."""
    return _REPLICATES[schemes[0]] if len(set(schemes)) == 1 else "resamples"


def explain(schemes: Sequence[str], reason: str, data: Data) -> list[str]:
    notes = []
    for scheme in dict.fromkeys(schemes):
        own = [str(a + 1) for a, other in enumerate(schemes) if other == scheme]
        which = "" if len(own) == len(schemes) else f" for component{'s' * (len(own) > 1)} {', '.join(own)}"
        notes.append(f"{_DONE[scheme]}{which}, {_BY_SIZES[scheme] if reason == 'row_sizes' else _BECAUSE[reason]}.")
    if data.weights is not None and reason != "clusters":
        notes.append(
            "A row with sample_weight w counts as w independent cases. For sampling weights, use survey_weight."
        )
    return notes
