"""The simulated studies of PLS, designs, MFA, specific MCA, sparse weights, terms and distances.

They have the form of those in designs.py.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import pdist

import gcano
from designs import Array, Test, classes_of, roughened, sets_of

LETTERS = np.array(list("abc"))


@dataclass
class Components:
    """Tests the last of ``component`` components of any method for sets. Those before it exist."""

    method: Callable[..., gcano.Fit]
    component: int = 1
    n: int = 60
    widths: Sequence[int] = (8, 12, 6)
    effect: float = 0.7
    # Whether all sets but the first share a strong factor of their own.
    outer_factor: bool = False
    covariates: int = 0
    uneven: bool = False
    clustered: bool = False
    surveyed: bool = False
    # Whether the first set is three labels, of which one is rare.
    labelled: bool = False
    gaps: float = 0.0
    fit: dict[str, Any] = field(default_factory=dict)

    def __call__(self, rng: Generator, effect: bool, resamples: int) -> float:
        sets = sets_of(rng, self.n, self.widths, [1.6] * (self.component - 1) + [self.effect * effect])
        fits, tests = {"n_components": self.component, **self.fit}, dict[str, Any]()
        if self.outer_factor:
            factor = 1.5 * rng.normal(size=(self.n, 1))
            sets[1:] = [x + factor * np.resize([1, -1], x.shape[1]) for x in sets[1:]]
        sets = roughened(rng, sets, self.uneven, self.clustered, self.surveyed, fits, tests)
        if self.covariates:
            fits["covariates"] = z = rng.normal(size=(self.n, self.covariates))
            sets = [x + z @ rng.normal(size=(self.covariates, x.shape[1])) for x in sets]
        if self.labelled:
            values = sets[0].sum(axis=1)
            sets[0] = LETTERS[np.digitize(values, np.quantile(values, [0.6, 0.9]))]
        if self.gaps:
            sets, fits["missing"] = [np.where(rng.random(x.shape) < self.gaps, np.nan, x) for x in sets], "passive"
        return float(self.method(sets, **fits).permutation_test(resamples, seed=rng, **tests).pvalues[-1])


def planted(component: int, uneven: bool = False, **fit: Any) -> Test:
    """Each sparse component lives in five columns of its own, of 40 and 30."""

    def test(rng: Generator, effect: bool, resamples: int) -> float:
        factors = rng.normal(size=(60, component)) * ([1.6] * (component - 1) + [1.0 * effect])
        sets = [rng.normal(size=(60, width)) for width in (40, 30)]
        for x in sets:
            x[:, : 5 * component] += factors.repeat(5, axis=1)
        sets = roughened(rng, sets, uneven, False, False, {}, {})
        found = gcano.sparse_gcca(sets, n_components=component, **fit)
        return float(found.permutation_test(resamples, seed=rng).pvalues[-1])

    return test


def specific(component: int, study: str = "") -> Test:
    """Some people give the junk answer 3 to most items, which is excluded and must not count as a component."""

    def test(rng: Generator, effect: bool, resamples: int) -> float:
        # A confounder overwrites a quarter of the answers, so the effect starts larger.
        strength = 0.22 if study in ("covariates", "strata") else 0.17
        answers = classes_of(rng, 200, 6, [0.24] * (component - 1) + [strength * effect])
        age, families = rng.normal(size=(200, 1)), np.arange(200) // 2
        fitting: dict[str, Any] = {"covariates": age > 0 if study == "strata" else age}
        if study in ("covariates", "strata"):
            answers[rng.random((200, 6)) < np.clip(0.25 + 0.1 * age, 0, 1)] = 0
        else:
            fitting = {"survey_weight": rng.lognormal(0, 0.5, 200)} if study == "survey" else {}
        answers[rng.random((200, 6)) < np.where(rng.random((200, 1)) < 0.2, 0.7, 0.03)] = 3
        fit = gcano.mca(answers, n_components=component, exclude={item: [3] for item in range(6)}, **fitting)
        clusters = families if study == "clusters" else None
        return float(fit.permutation_test(resamples, seed=rng, clusters=clusters).pvalues[-1])

    return test


Response = Literal["rda", "cca", "distances"]


@dataclass
class Term:
    """Tests a term beside a strong one, with which it correlates by 0.8."""

    response: Response = "rda"
    by: Literal["margin", "sequence"] = "margin"
    n: int = 48
    uneven: bool = False
    clustered: bool = False
    surveyed: bool = False
    strata: int = 0
    factor: bool = False
    # The standard deviation of the logarithm of the sites' totals.
    totals: float = 1.0

    def __call__(self, rng: Generator, effect: bool, resamples: int) -> float:
        fits, tests = dict[str, Any](), dict[str, Any]()
        sets = [rng.normal(size=(self.n, 2)), rng.normal(size=(self.n, 8))]
        x, noise = roughened(rng, sets, self.uneven, self.clustered, self.surveyed, fits, tests)
        if self.strata:
            tests["strata"] = labels = np.arange(self.n) % self.strata
            x, noise = (one + rng.normal(size=(self.strata, one.shape[1]))[labels] for one in (x, noise))
        strong, own = np.tanh(x[:, :1]), np.tanh(x[:, 1:])
        tested = (0.8 * strong + 0.6 * own)[:, 0]
        predictors = {
            "strong": strong[:, 0],
            "tested": LETTERS[np.digitize(tested, [-0.3, 0.3])] if self.factor else tested,
        }
        pattern = 0.6 * strong * np.resize([1, -1], 8) + 0.3 * effect * own * np.resize([1, 1, -1, -1], 8)
        fit: gcano.RedundancyFit | gcano.ConstrainedCAFit
        if self.response == "rda":
            fit = gcano.rda(predictors, 3 * pattern + noise, **fits)
        else:
            # The noise is symmetric and bounded, so it leaves the expected shares as they are.
            means = np.exp(3.5 + self.totals * rng.normal(size=(self.n, 1))) * (1 + pattern) * (1 + np.tanh(noise / 2))
            counts = rng.poisson(means)
            counts[counts.sum(axis=1) == 0, rng.integers(8)] = 1
            if self.response == "cca":
                fit = gcano.ca(counts, constraints=predictors)
            else:
                shares = counts / counts.sum(axis=1, keepdims=True)
                fit = gcano.rda(predictors, gcano.Distances(pdist(shares, "braycurtis")))
        return float(fit.test_terms(resamples, by=self.by, seed=rng, **tests).pvalues[-1])


def constrained_axis(component: int) -> Test:
    """An axis of canonical correspondence, for overdispersed counts with very unequal totals."""

    def test(rng: Generator, effect: bool, resamples: int) -> float:
        x = np.tanh(rng.normal(size=(48, 3)))
        slopes = np.array([np.resize([1, -1], 8), np.resize([1, 1, -1, -1], 8)])[:component].T
        shares = 1 + x[:, :component] @ (slopes * ([0.6] * (component - 1) + [0.35 * effect])).T
        counts = rng.poisson(np.exp(4 + rng.normal(size=(48, 1))) * shares * rng.gamma(4, 0.25, (48, 8)))
        counts[counts.sum(axis=1) == 0, rng.integers(8)] = 1
        fit = gcano.ca(counts, constraints=x, n_components=component)
        return float(fit.permutation_test(resamples, seed=rng).pvalues[-1])

    return test


def unequal_groups(rng: Generator, effect: bool) -> tuple[Array, Array]:
    """The smallest of three groups has twice the spread. Gives their labels and Manhattan distances."""
    groups = np.repeat(np.arange(3), [10, 20, 40])
    y = np.where(groups == 0, 2, 1)[:, None] * rng.normal(size=(70, 12)) + 0.8 * effect * (groups == 1)[:, None]
    return LETTERS[groups], pdist(y, "cityblock")


def groups_by_distances(rng: Generator, effect: bool, resamples: int) -> float:
    groups, distances = unequal_groups(rng, effect)
    return float(gcano.rda({"group": groups}, gcano.Distances(distances)).test_terms(resamples, seed=rng).pvalues[0])


def distances_as_a_set(rng: Generator, effect: bool, resamples: int) -> float:
    x, y = roughened(rng, sets_of(rng, 50, (4, 10), [0.9 * effect]), True, False, False, {}, {})
    fit = gcano.gcca([x, gcano.Distances(pdist(y, "cityblock"))], n_components=1, ridge=[0, 500])
    return float(fit.permutation_test(resamples, seed=rng).pvalues[0])


def stopped_screen(adjusted: str, uneven: bool = False) -> Test:
    """The smallest adjusted p of 30 correlated candidates under ``stop_after``; the power is that for one more."""

    def test(rng: Generator, effect: bool, resamples: int) -> float:
        sets = [*sets_of(rng, 60, [3, 4], [1.0 * effect]), *sets_of(rng, 60, [2, 5, 9] * 10, [0.5])]
        fixed, *candidates = roughened(rng, sets, uneven, False, False, {}, {})
        # An adjusted p of 0.05 needs 20 resamples for each candidate.
        found = getattr(gcano.screen(fixed, candidates, n_resamples=1999, stop_after=10, seed=rng), adjusted)
        return float(found[0] if effect else found.min())

    return test


_WIDE: dict[str, Any] = {"n": 40, "widths": (60, 90), "effect": 0.5}
_STAR: dict[str, Any] = {"outer_factor": True, "effect": 0.9}
_star = partial(gcano.gcca, design=0)
_chain = partial(gcano.gcca, design=np.eye(4, k=1) + np.eye(4, k=-1))
_sparse = partial(gcano.sparse_gcca, keep=4)

METHOD_TESTS: dict[str, Test] = {
    "pls, first": Components(gcano.pls),
    "pls, second": Components(gcano.pls, 2),
    "pls, second of two sets": Components(gcano.pls, 2, widths=(8, 12), effect=0.9),
    "pls, wide, uneven": Components(gcano.pls, **_WIDE, uneven=True),
    "pls, wide, uneven, second": Components(gcano.pls, 2, **{**_WIDE, "effect": 0.8}, uneven=True),
    "pls, clusters and covariates": Components(gcano.pls, clustered=True, covariates=3, n=90),
    "pls, survey": Components(gcano.pls, surveyed=True, n=90),
    "pls, star with related outer sets": Components(partial(gcano.pls, design=0), **_STAR),
    "design, star with related outer sets": Components(_star, **_STAR),
    "design, star with related outer sets, uneven": Components(_star, **_STAR, uneven=True),
    "design, star with related outer sets, second": Components(_star, 2, **{**_STAR, "effect": 1.1}, n=90),
    "design, star with related outer sets, tuned": Components(_star, **_STAR, fit={"ridge": "cv"}),
    "design, star around labels, uneven": Components(_star, **_STAR, labelled=True, uneven=True),
    "design, star, clusters and covariates": Components(_star, **_STAR, clustered=True, covariates=3, n=90),
    "design, star, gaps": Components(_star, **_STAR, gaps=0.1),
    "design, chain": Components(_chain, widths=(3, 4, 5, 3)),
    "design, chain, uneven, second": Components(_chain, 2, widths=(3, 4, 5, 3), effect=1.1, uneven=True),
    "mfa": Components(gcano.mfa),
    "mfa, uneven": Components(gcano.mfa, uneven=True),
    "mfa, wide, uneven": Components(gcano.mfa, **_WIDE, uneven=True),
    "mfa, clusters and covariates": Components(gcano.mfa, clustered=True, covariates=3, n=90),
    "mfa, labels, survey": Components(gcano.mfa, labelled=True, surveyed=True, n=90),
    "mfa, gaps, uneven": Components(gcano.mfa, gaps=0.1, uneven=True),
    "specific mca, first": specific(1),
    "specific mca, second": specific(2),
    **{f"specific mca, {study}": specific(1, study) for study in ("clusters", "survey", "covariates", "strata")},
    "sparse, first": planted(1, sparsity=0.3),
    "sparse, second": planted(2, sparsity=0.35),
    "sparse, second, keeps too few": planted(2, keep=2),
    "sparse, second, keeps too many": planted(2, keep=15),
    "sparse, uneven": planted(1, True, keep=5),
    "sparse, uneven, second": planted(2, True, keep=5),
    "sparse, tuned": planted(1),
    "sparse, tuned, second": planted(2),
    "sparse, tuned, uneven": planted(1, True),
    "sparse, star with related outer sets": Components(partial(_sparse, design=0), **_STAR),
    "sparse, clusters and covariates": Components(_sparse, clustered=True, covariates=3, n=90, effect=0.9),
    "sparse, star around labels, uneven": Components(partial(_sparse, design=0), **_STAR, labelled=True, uneven=True),
    "sparse, survey": Components(_sparse, surveyed=True, n=90, effect=0.9),
    "sparse, gaps": Components(_sparse, gaps=0.1, effect=0.9),
    "terms, rda": Term(),
    "terms, rda, in sequence": Term(by="sequence"),
    "terms, rda, 15 rows": Term(n=15),
    "terms, rda, a factor": Term(factor=True, n=72),
    "terms, rda, uneven": Term(uneven=True),
    "terms, rda, clusters": Term(clustered=True, n=72),
    "terms, rda, survey": Term(surveyed=True, n=72),
    "terms, rda, strata": Term(strata=4),
    "terms, cca, unequal totals": Term("cca"),
    "terms, cca, unequal totals, in sequence": Term("cca", "sequence"),
    "terms, cca, unequal totals, uneven": Term("cca", uneven=True),
    "terms, cca, unequal totals, clusters": Term("cca", clustered=True, n=90),
    "terms, distances, unequal totals": Term("distances"),
    "terms, distances, uneven": Term("distances", uneven=True, totals=0.3),
    "terms, distances, clusters": Term("distances", clustered=True, n=72),
    "terms, distances, groups of unequal size and spread": groups_by_distances,
    "cca, unequal totals, first": constrained_axis(1),
    "cca, unequal totals, second": constrained_axis(2),
    "distances as a set, uneven": distances_as_a_set,
    "screen with stop_after, FDR": stopped_screen("pvalues_fdr"),
    "screen with stop_after, FDR, uneven": stopped_screen("pvalues_fdr", True),
    "screen with stop_after, FWER": stopped_screen("pvalues_fwer"),
}
