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


_LATER = (
    "Without full whitening, a regression on the summed earlier scores created an association, so later components "
    "were found that do not exist. Each set now loses only the scores that it is linked to."
)
_STORED_TEST = r"it\.permutation_test\(5, .*"
_BY_COMPONENT = "(statistics|null|pvalues|flipped)"

CORRECTIONS = [
    Correction(
        "A column that is constant in a replicate counted as 0 there. Intervals leave it out.",
        "02fbb1a",
        "bootstrap",
        r"it\.(weights|loadings)\.interval\(\)",
    ),
    Correction(
        _LATER,
        "02fbb1a",
        "wine|three sets|wide sets|wide pair|weights|penalty|tuned",
        "(test|stopped): (statistics|null|pvalues|n_used)",
        keeps_first=True,
    ),
    Correction(_LATER, "02fbb1a", "gcca|pandas|dual", _STORED_TEST),
    Correction(
        _LATER,
        "e03339e",
        "three sets|wide sets|penalty|tuned|pls|wide pls|star|chain|distances as a set",
        f"(test|flips|clusters|flips in strata): {_BY_COMPONENT}",
        keeps_first=True,
    ),
    Correction(_LATER, "e03339e", "gcca|pls|sparse|seeded (chain|pls|tuned sparse weights)", _STORED_TEST),
    Correction(
        "Sparse weights depended on the order of the sets, in each replicate too. The data now fix that of the turns. "
        + _LATER,
        "e03339e",
        "(tuned )?sparse weights",
        f"(test|flips|clusters|flips in strata): {_BY_COMPONENT}|bootstrap: .*",
    ),
    Correction("The short bootstrap standardized distances.", "e03339e", "distances as a set", "bootstrap: .*"),
    Correction(
        "With survey weights and uneven rows, tests found up to 29% of what does not exist. A factor of a set's own, "
        "or a strong first axis, set the spreads by which rows are mixed. Such directions are now damped or taken out.",
        "e03339e",
        "survey weights|survey of items|survey rda|screen, survey",
        r"((test|flips|clusters|flips in strata|(flipped )?terms.*): )?(null|pvalues(_fwer|_fdr)?|overall_pvalue)",
    ),
    Correction(
        "Later terms leaked into the flips of a term in sequence. They now leave its residuals first.",
        "e03339e",
        "plain rda|distances",
        "terms (of clusters )?in sequence: pvalues",
    ),
]


def corrections_of(release, case, answer):
    return [
        one
        for one in CORRECTIONS
        if one.release == release and re.fullmatch(one.cases, case) and re.fullmatch(one.answers, answer)
    ]
