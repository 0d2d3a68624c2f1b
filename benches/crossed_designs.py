"""A seeded generator of studies that crosses every choice of method, test and population.

Each choice of design number i comes from a stream of its own, so a new choice leaves the others as they are.
A new choice also enters only from a number on, so that the designs before it keep their meaning and their results.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

LIMIT, PLACED_LIMIT, SMALL_OR_HARD_LIMIT = 0.075, 0.085, 0.11
FEW_UNITS = 40
# The people who come for visits.
VISITED = 20
TIMES, MAPS = ("series", "runs", "visits", "dropped"), ("even", "clumped", "repeated", "distances", "subjects")
SPLIT_PLOTS = ("between plots", "within plots", "plots by visits")
OF_GROUPS = ("interaction", "pairs", "dispersion")
MANY = ("many strata", "survey strata", "many levels", "beside many levels")
_WIDTHS = {"narrow": (3, 5, 4, 3), "medium": (16, 12, 8, 8), "wide": (100, 48, 32, 24)}


@dataclass(frozen=True)
class Design:
    """A study in which the tested component or term does not exist. The defaults are the plain choices."""

    method: str = "gcca"
    # Components, terms by margin, the first or the last term in sequence, or a label against the tables.
    question: Literal["component", "margin", "first", "last", "label"] = "component"
    component: int = 1
    rows: int = 60
    width: str = "narrow"
    sets: int = 2
    links: Literal["all", "star", "weighted", "chain"] = "all"
    # As a multiple of the rows, or "cv".
    ridge: float | str = 0.0
    # The share of a sparse set's columns that is kept, or "cv".
    keep: float | str = 0.0
    scheme: str = "auto"
    later: str = "auto"
    stop_after: int | None = None
    # The strength of the earlier components, or of the other term.
    earlier: float = 0.0
    has_unequal_sets: bool = False
    has_rare_factor: bool = False
    # The strength of a factor within each set, which overlaps the shared ones.
    own: float = 0.0
    # The standard deviation of the logarithm of the rows' noise levels.
    uneven: float = 0.0
    noise: Literal["normal", "skewed", "heavy"] = "normal"
    covariates: int = 0
    strata: int = 0
    cluster_size: int = 1
    # The standard deviation of the logarithm of the survey weights.
    survey: float = 0.0
    gaps: float = 0.0
    # A term of three groups, and not a number.
    is_grouped: bool = False
    # The tested term is one of whole clusters.
    is_between: bool = False
    # How the other term goes with the tested one.
    other: Literal["correlated", "independent", "balanced"] = "correlated"
    # Where the rows lie: one of TIMES or MAPS. See crossed_places.py.
    places: str = ""
    smoothness: Literal["none", "short", "long", "smooth"] = "none"
    shape: Literal["plain", "stretched", "mirrored"] = "plain"
    # What decides whether a row lacks a set, in an outer join.
    absence: Literal["", "chance", "covariate", "other set"] = ""
    # One of SPLIT_PLOTS, OF_GROUPS or MANY, or "supplementary". See crossed_workflows.py.
    workflow: str = ""

    def __str__(self) -> str:
        own = [one.name for one in fields(self)[1:] if getattr(self, one.name) != one.default or one.name == "rows"]
        return ", ".join([self.method, *(f"{name}={getattr(self, name)}" for name in own)])

    @property
    def widths(self) -> Sequence[int]:
        return _WIDTHS[self.width][: self.sets]

    @property
    def is_about_terms(self) -> bool:
        return self.question in ("margin", "first", "last")

    @property
    def is_drifting(self) -> bool:
        """Whether a column keeps its sign over much of the series or the map."""
        is_smooth_map = self.smoothness == "smooth" and self.places in MAPS
        return self.smoothness == "long" or is_smooth_map or self.places == "visits"

    @property
    def limit(self) -> float:
        """The most false positives at the 5% level.

        Groups of unequal size and spread are hard. So, in time or space, are shared sizes, skewed columns, and
        fields that are wide and stretched.
        """
        is_hard = (self.is_grouped or self.workflow in OF_GROUPS) and self.uneven > 0
        if self.places:
            is_hard = self.uneven > 0 or self.noise == "skewed" or (self.width, self.shape) == ("wide", "stretched")
        units = VISITED if self.places == "visits" else self.rows // self.cluster_size
        # A pair has two thirds of the rows, and a survey's strata are flipped whole.
        units = {"pairs": 2 * units // 3, "survey strata": self.strata}.get(self.workflow, units)
        if is_hard or units <= FEW_UNITS:
            return SMALL_OR_HARD_LIMIT
        return PLACED_LIMIT if self.places else LIMIT


# A value that is listed twice is drawn twice as often.
CHOICES: dict[str, Sequence[Any]] = {
    "method": ["gcca"] * 6 + ["pls", "sparse", "rda"] * 3 + ["distances", "ca"] * 2 + ["mfa", "mca", "screen"],
    "question": ["component"] * 6 + ["margin", "first", "last", "label"],
    "component": [1, 2, 2, 2, 3],
    "rows": [30, 40, 60, 60, 100, 100, 200, 400, 1000, 3000],
    "width": ["narrow", "narrow", "medium", "wide"],
    "sets": [2, 2, 2, 3, 3, 4],
    "links": ["all", "all", "all", "star", "weighted", "chain"],
    "ridge": [0.0, 0.0, 0.0, 0.0, 0.1, 0.1, 1.0, 1.0, 1.0, 10.0, 10.0, "cv"],
    "keep": [0.1, 0.25, 0.5] * 5 + ["cv"],
    "scheme": ["auto"] * 4 + ["flip", "shuffle"],
    "later": ["auto"] * 9 + ["restricted"],
    "stop_after": [None] * 9 + [3],
    "earlier": [0.3, 1.0, 1.0, 3.0, 14.0],
    "has_unequal_sets": [False, False, True],
    "has_rare_factor": [False] * 4 + [True],
    "own": [0.0, 1.0, 1.0, 2.0],
    "uneven": [0.0, 0.0, 0.0, 0.3, 0.3, 0.6],
    "noise": ["normal"] * 4 + ["skewed", "heavy"],
    "covariates": [0, 0, 0, 0, 1, 3],
    "strata": [0] * 5 + [3],
    "cluster_size": [1] * 6 + [2, 4],
    "survey": [0.0] * 8 + [0.5, 1.0],
    "gaps": [0.0] * 9 + [0.05],
    "is_grouped": [False, True],
    "is_between": [False, True],
    "other": ["correlated", "independent", "balanced"],
    "places": [""] * 4 + ["series"] * 3 + ["runs", "even", *TIMES[1:], *MAPS],
    "smoothness": ["none", "short", "short", "long", "long", "smooth"],
    "shape": ["plain", "plain", "stretched", "mirrored"],
    "absence": [""] * 9 + ["chance", "covariate", "other set"],
    "workflow": [*SPLIT_PLOTS, *OF_GROUPS, *OF_GROUPS[1:], *["supplementary"] * 3, *MANY, *MANY[:1] * 2],
}
# The first design that has each of the later choices.
ENTERS_AT = dict.fromkeys(["places", "smoothness", "shape", "absence"], 2000) | {"workflow": 2400}
_OF_SETS, _OF_RESPONSES = ("gcca", "pls", "sparse"), ("rda", "distances", "ca")
_JOINED = (*_OF_SETS, "mfa")


def design_number(index: int) -> Design:
    def choose(name: str) -> Any:
        rng = np.random.default_rng([zlib.crc32(name.encode()), index])
        return CHOICES[name][int(rng.integers(len(CHOICES[name])))]

    design = Design(**{name: choose(name) for name in CHOICES if index >= ENTERS_AT.get(name, 0)})
    if design.workflow:
        return _of_workflow(design, index)
    if index >= ENTERS_AT["absence"] and not design.places and not design.absence:
        # The designs before have had enough of plain rows.
        design = replace(design, absence=CHOICES["absence"][-1 - index % 3])
        design = replace(design, method=design.method if design.method in _JOINED else _JOINED[index % 4])
    return _affordable(_valid(_applicable(design)))


def _of_workflow(design: Design, index: int) -> Design:
    """Gives a design the method and the rows that its workflow needs."""
    workflow = design.workflow
    if workflow not in ("pairs", "interaction", "supplementary") or index % 2:
        design = _without(design, "places")
    if workflow not in MANY[:2]:
        methods = _OF_RESPONSES[: 2 if workflow in ("dispersion", *MANY) else 3]
        question = design.question if design.is_about_terms and workflow in MANY else "margin"
        design = replace(design, method=methods[index % len(methods)], question=question)
    if workflow in SPLIT_PLOTS:
        design = replace(_without(design, "gaps", "scheme"), cluster_size=4, rows=max(design.rows, 60))
    if workflow == "dispersion":
        design = _without(design, "cluster_size", "survey", "gaps", "scheme", "covariates")
    if workflow == "supplementary" and design.method != "rda":
        design = _without(design, "covariates")
    if workflow == "survey strata":
        method = design.method if design.method not in ("distances", "ca") else "rda"
        design = replace(design, method=method, survey=design.survey or 0.5, cluster_size=4)
    if workflow in MANY:
        design = _without(design, "absence", *["ridge", "keep"] * ("cv" in (design.ridge, design.keep)))
        width = "medium" if design.width == "wide" else design.width
        design = replace(design, width=width, keep=design.keep or 0.25)
    if workflow in MANY[2:]:
        design = _without(design, "survey", "strata", "cluster_size")
    design = _affordable(_valid(_applicable(design)))
    if workflow == "many strata":
        size = design.cluster_size * (2, 4)[index % 2] if design.cluster_size < 4 else 8
        return replace(design, strata=110, rows=110 * size)
    if workflow == "survey strata":
        return replace(design, strata=(15, 40, 100)[index % 3], rows=800)
    return replace(design, rows=360) if workflow in MANY else design


def _without(design: Design, *names: str) -> Design:
    return replace(design, **{name: getattr(Design, name) for name in names})


def _applicable(design: Design) -> Design:
    """Drops the choices that the method or the question does not have."""
    method = design.method
    if method in _OF_RESPONSES and design.question == "label":
        design = replace(design, question="first")
    if design.is_about_terms and method not in _OF_RESPONSES:
        design = _without(design, "question")
    dropped = {
        "gcca": ["keep"],
        "pls": ["keep", "ridge"],
        "sparse": ["ridge", "later"],
        "mfa": ["keep", "ridge", "links", "component", "question"],
        "mca": ["keep", "links", "question", "width", "uneven", "noise", "own", "covariates", "has_rare_factor"],
        "screen": ["keep", "links", "component", "question", "gaps", "stop_after"],
        "rda": ["keep", "links", "sets", "later"],
        "distances": ["keep", "links", "sets", "later", "survey", "gaps"],
        "ca": ["keep", "links", "sets", "later", "survey", "gaps"],
    }
    design = _without(design, *dropped[method])
    if design.is_about_terms:
        design = _without(design, "component", "ridge", "has_unequal_sets")
    else:
        design = _without(design, "is_grouped", "is_between", "other")
    if design.component == 1:
        design = _without(design, "later")
    if design.component == 1 and design.question == "component":
        design = _without(design, "earlier", "has_rare_factor")
    design = _without(design, *(("cluster_size", "survey") if design.places else ("smoothness",)))
    if design.places not in ("even", "clumped", "repeated") or design.smoothness == "none":
        design = _without(design, "shape")
    if method not in _JOINED:
        design = _without(design, "absence")
    if design.cluster_size == 1:
        design = _without(design, "is_between")
    if design.sets == 2 or (design.links == "chain" and design.sets == 3):
        design = _without(design, "links")
    return design


def _valid(design: Design) -> Design:
    """Drops the choices that are refused, or under which the tested effect would exist."""
    if design.width == "wide":
        design = replace(design, rows=min(design.rows, 60 if design.rows == 60 else 40))
    fills_the_rows = design.width == "wide" or (design.width == "medium" and design.rows < 60)
    if fills_the_rows and design.ridge == 0 and design.method in ("gcca", "screen"):
        design = replace(design, ridge=1.0)
    if design.ridge == "cv" and design.method in ("screen", "distances"):
        design = replace(design, ridge=1.0)
    if design.method == "mca" or design.question == "label":
        design = replace(design, component=min(design.component, 2))
    # A shuffle tests independence, which these break.
    is_dependent = design.uneven or design.cluster_size > 1 or design.survey or design.gaps or design.method == "ca"
    if design.absence == "covariate":
        design = replace(design, covariates=max(design.covariates, 1))
    if design.scheme == "shuffle" and (is_dependent or design.places or design.absence):
        design = _without(design, "scheme")
    # A chain of four has two positive eigenvalues for each factor, and only a stepwise test removes both.
    is_restricted = design.gaps or design.absence or design.later == "restricted" or design.question == "label"
    if design.links == "chain" and design.component > 1 and is_restricted:
        design = _without(design, "links")
    if design.question == "first" and design.other == "correlated":
        design = replace(design, other="balanced")
    return _without(design, "stop_after") if "cv" in (design.ridge, design.keep) else design


def _affordable(design: Design) -> Design:
    """Keeps a data set under a tenth of a second."""
    most = 3000 if design.width == "narrow" else 400
    if design.survey and (design.rows < 3000 or design.width != "narrow" or design.survey > 0.5):
        most = 200
    if design.method in ("distances", "ca"):
        most = 100
    if design.method == "sparse":
        most = min(most, 1000 if design.width == "narrow" else 200)
    if design.places in MAPS or design.places == "dropped":
        most = min(most, 100 if design.rows == 100 else 60)
    if "cv" in (design.ridge, design.keep):
        most, sets = 60, min(design.sets, 2 if design.width == "wide" else 3)
        design = replace(design, component=min(design.component, 2), sets=sets)
        design = _without(design, "links") if design.links == "chain" or sets == 2 else design
    return replace(design, rows=min(design.rows, most))
