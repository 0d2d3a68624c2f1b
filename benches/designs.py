"""The simulated studies of the calibration.

A test takes a generator, whether the tested effect exists, and the number of resamples, and gives a
p-value. Confounders, strata and gaps are strong, so that a naive test would fail.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

import gcano
from gcano._types import Scheme

Array = np.ndarray[Any, Any]
Test = Callable[[Generator, bool, int], float]


def sets_of(
    rng: Generator, n: int, widths: Sequence[int], strengths: Sequence[float], heavy: bool = False
) -> list[Array]:
    """Each set loads on one shared factor a strength, along fixed orthogonal directions."""

    def draw(columns: int) -> Array:
        return rng.standard_t(3, (n, columns)) / np.sqrt(3) if heavy else rng.normal(size=(n, columns))

    factors = draw(len(strengths)) * strengths
    waves = [np.cos(np.pi * np.outer(np.arange(len(strengths)), np.arange(width) + 0.5) / width) for width in widths]
    return [factors @ wave + draw(wave.shape[1]) for wave in waves]


def classes_of(rng: Generator, n: int, count: int, sizes: Sequence[float]) -> Array:
    """Items of three levels, whose association has one dimension for each size above 0.

    Cutting a normal factor into levels would not do: that has a second dimension, the horseshoe.
    """
    chances = 1 / 3 + sum(
        rng.choice([-1, 1], (n, 1, 1)) * size * shape for size, shape in zip(sizes, _SHAPES, strict=False)
    )
    return np.asarray((rng.random((n, count, 1)) > np.cumsum(chances, axis=-1)[..., :2]).sum(-1), dtype=float)


_SHAPES = (np.array([1, 0, -1]), np.array([-0.5, 1, -0.5]))


def second_of_items(rng: Generator, effect: bool, shuffles: int) -> float:
    fit = gcano.mca(classes_of(rng, 150, 6, [0.24, 0.17 * effect]))
    return float(fit.permutation_test(shuffles, seed=rng).pvalues[1])


def uneven_test(cause: str) -> Test:
    """Items whose answers are spread out in some rows and nearly constant in others."""

    def test(rng: Generator, effect: bool, shuffles: int) -> float:
        z, factor = rng.random(200), rng.integers(4, size=(200, 1))
        spread = (0.1 + 0.8 * z if cause == "a numeric covariate" else np.where(z < 0.5, 0.08, 1.0))[:, None]
        items = np.where(rng.random((200, 3)) < 0.5 * effect, factor, rng.integers(4, size=(200, 3))) * (
            rng.random((200, 3)) < spread
        )
        covariates: dict[str, Any] = {
            "a numeric covariate": z,
            "two categorical covariates": {"site": z < 0.5, "sex": rng.random(200) < 0.5},
        }
        if cause == "skip logic":
            items = np.column_stack([np.where(z < 0.5, np.nan, items[:, 0]), items[:, 1]])
        fit = gcano.mca(items, n_components=1, covariates=covariates.get(cause))
        return float(fit.permutation_test(shuffles, seed=rng).pvalues[0])

    return test


def items_of(sets: Sequence[Array]) -> list[Array]:
    return [np.digitize(x, [-0.5, 0.5]).astype(float) for x in sets]


def roughened(
    rng: Generator,
    sets: list[Array],
    uneven: bool,
    clustered: bool,
    surveyed: bool,
    fits: dict[str, Any],
    tests: dict[str, Any],
) -> list[Array]:
    """Makes the sets dependent without correlating them, and adds the options that declare it."""
    n = len(sets[0])
    if clustered:
        tests["clusters"] = families = np.arange(n) // 3
        sets = [x + 0.7 * np.asarray(rng.normal(size=x.shape))[families] for x in sets]
    if uneven:
        spreads = np.exp(0.3 * rng.normal(size=(n, 1)))
        sets = [x * spreads for x in sets]
    if surveyed:
        fits["survey_weight"] = np.exp(0.5 * rng.normal(size=n))
    return sets


@dataclass
class Study:
    """Tests the last of ``component`` components. Those before it exist."""

    estimator: str = "gcca"
    component: int = 1
    n: int = 60
    widths: Sequence[int] = (3, 4, 5)
    effect: float = 0.6
    ridge: float | Literal["cv"] = 0.0
    heavy: bool = False
    covariates: int = 0
    strata: int = 0
    gaps: bool = False
    items: bool = False
    weighted: bool = False
    # Whether the strata come as one categorical covariate.
    as_covariate: bool = False
    method: str = "auto"
    stop_after: int | None = None
    overall: bool = False
    # What makes shuffles fail: rows of unequal noise, families of three, and survey weights.
    uneven: bool = False
    clustered: bool = False
    surveyed: bool = False

    def __call__(self, rng: Generator, effect: bool, shuffles: int) -> float:
        widths = self.widths if self.estimator == "gcca" else self.widths[:2]
        sets = sets_of(rng, self.n, widths, [1.2] * (self.component - 1) + [self.effect * effect], self.heavy)
        fits: dict[str, Any] = {"n_components": self.component, "ridge": self.ridge}
        tests: dict[str, Any] = {"method": self.method, "stop_after": self.stop_after}
        if self.uneven or self.clustered or self.surveyed:
            sets = roughened(rng, sets, self.uneven, self.clustered, self.surveyed, fits, tests)
        if self.covariates:
            fits["covariates"] = z = rng.normal(size=(self.n, self.covariates))
            sets = [x + z @ rng.normal(size=(self.covariates, x.shape[1])) / np.sqrt(self.covariates) for x in sets]
        if self.strata:
            labels = np.arange(self.n) % self.strata
            sets = [x + rng.normal(size=(self.strata, x.shape[1]))[labels] for x in sets]
            if self.as_covariate:
                fits["covariates"] = np.array([f"site {label}" for label in labels])
            else:
                tests["strata"] = labels
        if self.items:
            sets, fits["coding"] = (
                items_of(sets),
                {(k, j): "categorical" for k, width in enumerate(widths) for j in range(width)},
            )
            if self.estimator == "rda":
                fits["coding"] = {("xy"[k], j): coding for (k, j), coding in fits["coding"].items()}
        if self.gaps:
            # The same rows lack several sets, and others single cells.
            absent, fits["missing"] = rng.random(self.n) < 0.3, "passive"
            for x in sets[-2:]:
                x[absent], x[rng.random(self.n) < 0.1, 0] = np.nan, np.nan
        if self.weighted:
            rows, fits["sample_weight"] = np.unique(np.hstack(sets), axis=0, return_counts=True)
            sets = np.split(rows, np.cumsum(widths)[:-1], axis=1)
        fit = gcano.gcca(sets, **fits) if self.estimator == "gcca" else gcano.rda(sets[0], sets[1], **fits)
        test = fit.permutation_test(shuffles, seed=rng, **tests)
        return test.overall_pvalue if self.overall else float(test.pvalues[-1])


def counts_of(rng: Generator, total: int, strengths: Sequence[float]) -> Array:
    """An 8 × 5 table whose association has one dimension for each strength above 0."""
    rows, columns = (
        np.cos(np.pi * np.outer(np.arange(1, len(strengths) + 1), np.arange(size) + 0.5) / size) for size in (8, 5)
    )
    shares = np.outer(np.arange(2, 10), [3, 4, 5, 4, 3]) * (1 + rows.T * strengths @ columns)
    return rng.multinomial(total, shares.ravel() / shares.sum()).reshape(8, 5)


def table_test(estimator: Callable[..., gcano.Fit], component: int, ridge: float | Literal["cv"]) -> Test:
    def test(rng: Generator, effect: bool, shuffles: int) -> float:
        fit = estimator(
            counts_of(rng, 500, [0.6] * (component - 1) + [0.55 * effect]), n_components=component, ridge=ridge
        )
        return float(fit.permutation_test(shuffles, seed=rng).pvalues[-1])

    return test


def sites_test(
    component: int, strata: bool = False, ridge: float | Literal["cv"] = 0.0, scheme: Scheme = "auto"
) -> Test:
    """Overdispersed counts of 6 species at 24 sites, which three descriptors may explain."""

    def test(rng: Generator, effect: bool, shuffles: int) -> float:
        descriptors, regions = rng.normal(size=(24, 3)), np.arange(24) % 3
        slopes = np.array([[1, 1, 1, -1, -1, -1], [1, 0, -1, 1, 0, -1]])[:component].T * (
            [0.3] * (component - 1) + [(0.4 if strata else 0.25) * effect]
        )
        means = 10 * np.clip(1 + descriptors[:, :component] @ slopes.T, 0.05, None)
        if strata:
            descriptors, means = (
                descriptors + 2 * rng.normal(size=(3, 3))[regions],
                means * rng.gamma(2, 0.5, (3, 6))[regions],
            )
        fit = gcano.nsca(
            rng.poisson(means * rng.gamma(4, 0.25, means.shape)),
            constraints=descriptors,
            n_components=component,
            ridge=ridge,
        )
        return float(
            fit.permutation_test(
                shuffles, seed=rng, unit="rows", strata=regions if strata else None, scheme=scheme
            ).pvalues[-1]
        )

    return test


def rough_sites_test(trouble: str) -> Test:
    """Overdispersed counts of 8 species at 48 sites with very unequal totals, and one more ``trouble``."""

    def test(rng: Generator, effect: bool, shuffles: int) -> float:
        (descriptors, z), noise = np.split(rng.normal(size=(48, 4)), [3], axis=1), rng.normal(size=(48, 8))
        plots, signs = np.arange(48) // 3, np.resize([1, -1], 8)
        if trouble == "uneven":
            levels = np.exp(0.5 * rng.normal(size=(48, 1)))
            descriptors, noise = descriptors * levels, noise * levels
        elif trouble == "clusters":
            descriptors, noise = (0.6 * x + 0.8 * rng.normal(size=x.shape)[plots] for x in (descriptors, noise))
        shares = 1 + 0.25 * effect * np.tanh(descriptors[:, :1]) * signs
        if trouble == "covariates":
            z = np.tanh(z)
            descriptors, shares = descriptors + 2 * z, shares + 0.5 * z * signs
        # The noise is symmetric and bounded, so it leaves the expected shares as they are.
        noise = np.tanh(noise / 3)
        counts = rng.poisson(np.exp(3 + 0.8 * rng.normal(size=(48, 1))) * shares * (1 + noise))
        fit = gcano.nsca(
            counts, constraints=descriptors, n_components=1, covariates=z if trouble == "covariates" else None
        )
        clusters = plots if trouble == "clusters" else None
        return float(fit.permutation_test(shuffles, seed=rng, unit="rows", clusters=clusters).pvalues[0])

    return test


def screen_test(
    covariates: int, strata: bool, uneven: bool = False, clustered: bool = False, surveyed: bool = False
) -> Test:
    """The smallest family-wise p of 30 correlated candidates; the power is that for one more."""

    def test(rng: Generator, effect: bool, shuffles: int) -> float:
        fixed, related = sets_of(rng, 60, [3, 4], [(0.8 + 0.4 * (clustered or surveyed)) * effect])
        sets, z, labels = (
            [fixed, related, *sets_of(rng, 60, [2, 5, 9] * 10, [0.5])],
            rng.normal(size=(60, covariates)),
            np.arange(60) % 5,
        )
        options: dict[str, Any] = {"covariates": z if covariates else None, "strata": labels if strata else None}
        sets = [
            x + z @ rng.normal(size=(covariates, x.shape[1])) + strata * rng.normal(size=(5, x.shape[1]))[labels]
            for x in roughened(rng, sets, uneven, clustered, surveyed, options, options)
        ]
        found = gcano.screen(sets[0], sets[1:], n_resamples=shuffles, seed=rng, **options).pvalues_fwer
        return float(found[0] if effect else found.min())

    return test


WIDE: dict[str, Any] = {"n": 30, "widths": (50, 80, 40), "ridge": 50.0}
ITEMS: dict[str, Any] = {"items": True, "n": 100, "widths": (1,) * 5}

TESTS: dict[str, Test] = {
    "numeric, first": Study(),
    "numeric, overall": Study(overall=True),
    "numeric, second, stepwise": Study(component=2),
    "numeric, third, stepwise": Study(component=3, n=100),
    "numeric, second, restricted": Study(component=2, method="restricted"),
    "numeric, second, stop_after=3": Study(component=2, stop_after=3),
    "wide, first": Study(**WIDE, effect=0.3),
    "wide, second, stepwise": Study(**WIDE, component=2, effect=0.4),
    "heavy-tailed, first": Study(heavy=True),
    "heavy-tailed, second, stepwise": Study(heavy=True, component=2),
    "heavy-tailed, second, restricted": Study(heavy=True, component=2, method="restricted"),
    "heavy-tailed, 10 covariates": Study(heavy=True, n=50, covariates=10),
    "items, first": Study(**ITEMS),
    "items, second": second_of_items,
    "items, weighted profiles": Study(items=True, n=2000, widths=(1, 1, 1), weighted=True, effect=0.25),
    "items, 3 covariates": Study(**ITEMS, covariates=3, effect=0.9),
    "items, spread follows a numeric covariate": uneven_test("a numeric covariate"),
    "items, spread follows two categorical covariates": uneven_test("two categorical covariates"),
    "items, skip logic": uneven_test("skip logic"),
    "items, strata": Study(**ITEMS, strata=4, effect=0.9),
    "items, missing": Study(**ITEMS, gaps=True),
    "items, missing, strata": Study(**ITEMS, gaps=True, strata=4, effect=0.9),
    "confounded, 10 covariates on 50 rows": Study(n=50, covariates=10),
    "confounded, second, stepwise": Study(n=50, covariates=10, component=2, effect=0.8),
    "confounded, second, restricted": Study(n=50, covariates=10, component=2, effect=0.8, method="restricted"),
    "confounded, wide": Study(**WIDE, covariates=5, effect=0.4),
    "confounded, categorical covariate": Study(strata=6, as_covariate=True),
    "stratified, first": Study(strata=6),
    "stratified, second, stepwise": Study(strata=6, component=2),
    "stratified in pairs, second": Study(strata=30, component=2, effect=1.0),
    "stratified, 3 covariates, second": Study(strata=6, covariates=3, component=2),
    "stratified in threes, 3 covariates": Study(strata=20, covariates=3, effect=0.8),
    "missing, first": Study(gaps=True),
    "missing, second": Study(gaps=True, component=2, effect=1.0),
    "missing, strata": Study(gaps=True, strata=3, n=90),
    "tuned, first": Study(ridge="cv", n=40, widths=(8, 8, 8), effect=0.4),
    "tuned, second, stepwise": Study(ridge="cv", n=40, widths=(8, 8, 8), component=2),
    "tuned, covariates and strata": Study(ridge="cv", covariates=2, strata=3),
    "tuned, missing": Study(ridge="cv", gaps=True),
    "rda, first": Study("rda"),
    "rda, second": Study("rda", component=2, effect=0.8),
    "rda, wide": Study("rda", **WIDE, effect=0.3),
    "rda, heavy-tailed, second": Study("rda", heavy=True, component=2, effect=0.8),
    "rda, 10 covariates on 50 rows": Study("rda", n=50, covariates=10),
    "rda, 10 covariates, ridge, second": Study("rda", n=50, covariates=10, ridge=20.0, component=2, effect=1.0),
    "rda, strata, missing": Study("rda", strata=3, gaps=True, n=90),
    "rda, items, 3 covariates": Study("rda", items=True, n=100, widths=(1, 1), covariates=3, effect=1.5),
    "rda, tuned": Study("rda", ridge="cv", n=40, widths=(12, 4)),
    "table, ca, first": table_test(gcano.ca, 1, 0.0),
    "table, ca, second": table_test(gcano.ca, 2, 0.0),
    "table, nsca, second, ridge": table_test(gcano.nsca, 2, 20.0),
    "table, nsca, tuned": table_test(gcano.nsca, 1, "cv"),
    "overdispersed table by rows, first": sites_test(1),
    "overdispersed table by rows, second": sites_test(2),
    "overdispersed table by rows, strata": sites_test(1, strata=True),
    "overdispersed table by rows, tuned": sites_test(1, ridge="cv"),
    "screen, family-wise": screen_test(0, False),
    "screen, family-wise, covariates and strata": screen_test(3, True),
    "overdispersed table by rows, flips": sites_test(1, scheme="flip"),
    "overdispersed table by rows, flips, second": sites_test(2, scheme="flip"),
    "overdispersed table by rows, flips, strata": sites_test(1, strata=True, scheme="flip"),
    "overdispersed table by rows, flips, tuned": sites_test(1, ridge="cv", scheme="flip"),
    **{
        f"unequal sites by rows, {kind}": rough_sites_test(kind)
        for kind in ("alone", "uneven", "clusters", "covariates")
    },
}

# Each reason to flip, crossed with each option of a test.
_CAUSES: dict[str, dict[str, Any]] = {
    "uneven": {"uneven": True},
    "clusters": {"clustered": True},
    "survey": {"surveyed": True},
    "uneven survey of clusters": {"uneven": True, "clustered": True, "surveyed": True},
    "gaps and covariates": {"gaps": True, "covariates": 3},
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "overall": {"overall": True},
    "second": {"component": 2},
    "second, restricted": {"component": 2, "method": "restricted"},
    "second, stop_after=3": {"component": 2, "stop_after": 3},
    "wide, second": {**WIDE, "n": 45, "component": 2},
    "strata": {"strata": 4},
    "strata, covariates, second": {"strata": 4, "covariates": 3, "component": 2},
    "with gaps": {"gaps": True},
    "tuned": {"ridge": "cv"},
    "tuned, second": {"ridge": "cv", "component": 2},
    "rda": {"estimator": "rda"},
    "rda, second": {"estimator": "rda", "component": 2},
    "rda, wide": {"estimator": "rda", **WIDE, "n": 45},
    "items": {**ITEMS},
}
for _cause, _design in _CAUSES.items():
    for _option, _fields in _OPTIONS.items():
        if not _fields.keys() <= _design.keys() and (_cause, _option) != ("uneven", "items"):
            TESTS[f"{_cause}; {_option}"] = Study(**{"n": 90, "effect": 1.0, **_design, **_fields})
    if "gaps" not in _design:
        TESTS[f"{_cause}; screen"] = screen_test(0, False, **_design)
        TESTS[f"{_cause}; screen, covariates and strata"] = screen_test(3, True, **_design)

# An estimate takes a generator and a multiple of the usual 400 rows, by which a ridge grows too.
# It gives a fit of one component, and options for its bootstrap.
Estimate = Callable[[Generator, int], tuple[gcano.Fit, dict[str, Any]]]


def _estimate(kind: str) -> Estimate:
    def estimate(rng: Generator, times: int) -> tuple[gcano.Fit, dict[str, Any]]:
        n, options = 400 * times, dict[str, Any]()
        if kind == "table":
            return gcano.nsca(counts_of(rng, n, [0.8]), n_components=1), options
        if kind == "wide":
            return gcano.gcca(sets_of(rng, n // 10, [50, 60], [0.8]), n_components=1, ridge=40.0 * times), options
        sets, fits = sets_of(rng, n, [3, 4, 5], [0.8], kind == "heavy-tailed"), dict[str, Any](n_components=1)
        if kind == "items":
            return gcano.mca(np.hstack(items_of(sets))[:, :5], **fits), options
        if kind == "rda":
            return gcano.rda(sets[0], sets[1], **fits), options
        if kind == "confounded":
            fits["covariates"] = z = rng.normal(size=(n, 2))
            sets = [x + z.sum(1, keepdims=True) for x in sets]
        elif kind == "stratified":
            options["strata"] = labels = np.arange(n) % 4
            sets = [x + labels[:, None] / 2 for x in sets]
        elif kind == "clustered":
            options["clusters"] = labels = np.arange(n) // 4
            sets = [x[labels] + 0.5 * rng.normal(size=x.shape) for x in sets]
        elif kind == "survey weights":
            fits["survey_weight"] = np.exp(0.5 * rng.normal(size=n))
        elif kind == "missing":
            sets, fits["missing"] = [np.where(rng.random(x.shape) < 0.1, np.nan, x) for x in sets], "passive"
        return gcano.gcca(sets, ridge=20.0 * times * (kind == "ridge"), **fits), options

    return estimate


_KINDS = (
    "numeric",
    "ridge",
    "wide",
    "heavy-tailed",
    "items",
    "table",
    "rda",
    "confounded",
    "stratified",
    "clustered",
    "survey weights",
    "missing",
)
ESTIMATES = {kind: _estimate(kind) for kind in _KINDS}
