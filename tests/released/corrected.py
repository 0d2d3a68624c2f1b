"""The recorded answers that were wrong, and why. Every other one must stay as it is."""

import re
from typing import NamedTuple


class Correction(NamedTuple):
    reason: str
    release: str
    # Regular expressions for whole names: of the pickles or seeded cases, and of their answers.
    cases: str
    answers: str
    # Whether the first component stays as it was.
    keeps_first: bool = False


CORRECTIONS = [
    Correction(
        "A column that is constant in a replicate counted as 0 there. Intervals leave it out.",
        "02fbb1a",
        "bootstrap",
        r"it\.(weights|loadings)\.interval\(\)",
    ),
]


def corrections_of(release, case, answer):
    return [
        one
        for one in CORRECTIONS
        if one.release == release and re.fullmatch(one.cases, case) and re.fullmatch(one.answers, answer)
    ]
