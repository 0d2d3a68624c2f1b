"""Populations that are chosen to break a test: their sets are uncorrelated, but not independent.

Each gives sets, the options of their fit and the options of its test.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import gcano

Array = np.ndarray[Any, Any]


class Sample(NamedTuple):
    sets: Sequence[Array]
    fit: dict[str, Any]
    test: dict[str, Any]


Population = Callable[[Generator], Sample]


def pvalue(sample: Sample, rng: Generator, resamples: int, **options: Any) -> float:
    """That of the last component."""
    fit = gcano.gcca(list(sample.sets), **{"n_components": 1, **sample.fit})
    return float(fit.permutation_test(resamples, seed=rng, **sample.test, **options).pvalues[-1])


def _lognormal(rng: Generator, n: int, deviation: float) -> Array:
    return np.exp(deviation * rng.normal(size=n))


def uneven(n: int, widths: Sequence[int], deviation: float = 0.0, shared: float = 0.0, **fit: Any) -> Population:
    """Each row has one noise level in all sets. ``shared`` is the strength of a common factor."""

    def draw(rng: Generator) -> Sample:
        levels, factor = _lognormal(rng, n, deviation)[:, None], shared * rng.normal(size=(n, 1))
        return Sample([factor + levels * rng.normal(size=(n, width)) for width in widths], fit, {})

    return draw


def skewed(n: int, widths: Sequence[int], deviation: float = 0.0, **fit: Any) -> Population:
    def draw(rng: Generator) -> Sample:
        levels = _lognormal(rng, n, deviation)[:, None]
        return Sample([levels * (rng.lognormal(size=(n, width)) - np.exp(0.5)) for width in widths], fit, {})

    return draw


def student(n: int, widths: Sequence[int], freedom: int) -> Population:
    def draw(rng: Generator) -> Sample:
        levels = np.sqrt(freedom / rng.chisquare(freedom, (n, 1)))
        return Sample([levels * rng.normal(size=(n, width)) for width in widths], {}, {})

    return draw


def spoiled(n: int, widths: Sequence[int], **fit: Any) -> Population:
    """Two rows are five times as noisy as the rest."""
    return lambda rng: Sample(
        [np.where(np.arange(n) < 2, 5, 1)[:, None] * rng.normal(size=(n, width)) for width in widths], fit, {}
    )


def noisy_columns(n: int, widths: Sequence[int], **fit: Any) -> Population:
    """Half of the rows are noisy in the first half of every set, and the rest in the other. All have one size."""

    def draw(rng: Generator) -> Sample:
        is_loud = [(np.arange(n) % 2)[:, None] == (2 * np.arange(width) < width) for width in widths]
        return Sample([np.where(loud, 2, 1) * rng.normal(size=loud.shape) for loud in is_loud], fit, {})

    return draw


def kinds_of_rows(rng: Generator) -> Sample:
    """Each of eight kinds of rows varies along a direction of its own in both sets. All have one size."""
    kinds = np.eye(8)[np.arange(64) % 8]
    return Sample([3 * kinds * rng.choice([-1, 1], (64, 1)) + 0.3 * rng.normal(size=(64, 8)) for _ in range(2)], {}, {})


def unequal_groups(rng: Generator) -> Sample:
    """The smallest of three groups has twice the spread."""
    groups = np.repeat(np.arange(3), [10, 20, 40])
    return Sample(
        [np.eye(3)[groups], np.where(groups == 0, 2, 1)[:, None] * rng.normal(size=(70, 12))], {"ridge": 1e4}, {}
    )


def confounded(
    n: int,
    count: int,
    widths: Sequence[int],
    follows: float = 0.0,
    gaps: str | None = None,
    share: float = 0.0,
    **fit: Any,
) -> Population:
    """The spread ``follows`` the first of ``count`` covariates. ``gaps`` are of "sets" or of "cells"."""

    def draw(rng: Generator) -> Sample:
        z = rng.normal(size=(n, count))
        levels = np.exp(follows * z[:, :1].sum(axis=1, keepdims=True))
        sets = [z @ rng.normal(size=(count, p)) + levels * rng.normal(size=(n, p)) for p in widths]
        sets = [np.where(rng.random(x.shape if gaps == "cells" else (n, 1)) < share, np.nan, x) for x in sets]
        return Sample(sets, {"covariates": z if count else None, "missing": "passive", **fit}, {})

    return draw


def families(count: int, most: int, widths: Sequence[int], covariates: int = 0, **fit: Any) -> Population:
    """Clusters of 1 to ``most`` rows, which share their covariates and half of their variance."""

    def draw(rng: Generator) -> Sample:
        labels = np.repeat(np.arange(count), rng.integers(1, most + 1, count))
        z = rng.normal(size=(count, covariates))
        means = [z @ rng.normal(size=(covariates, width)) + rng.normal(size=(count, width)) for width in widths]
        sets = [mean[labels] + rng.normal(size=(len(labels), mean.shape[1])) for mean in means]
        return Sample(sets, {"covariates": z[labels] if covariates else None, **fit}, {"clusters": labels})

    return draw


def close_families(rng: Generator) -> Sample:
    """Eight families of six share most of their variance, and each row has a noise level of its own."""
    labels, spreads = np.arange(48) // 6, _lognormal(rng, 48, 0.3)[:, None]
    sets = [(1.5 * rng.normal(size=(8, width))[labels] + rng.normal(size=(48, width))) * spreads for width in _WIDE]
    return Sample(sets, {"ridge": 100}, {"clusters": labels})


def visits(rng: Generator) -> Sample:
    """Twenty subjects drift over six visits, each at a pace of their own. One set is fixed for a subject."""
    pace = _lognormal(rng, 20, 0.4)[:, None, None]
    walks, traits = (pace * rng.normal(size=(20, 6, 8))).cumsum(axis=1), pace[:, 0] * rng.normal(size=(20, 2))
    return Sample([traits.repeat(6, axis=0), walks.reshape(120, 8)], {}, {"clusters": np.arange(120) // 6})


def one_large_site(rng: Generator) -> Sample:
    labels = np.concatenate([np.zeros(60, int), 1 + np.arange(90) // 3])
    return Sample(
        [rng.normal(size=(31, 4))[labels] + rng.normal(size=(150, 4)) for _ in range(2)], {}, {"clusters": labels}
    )


def weighted(population: Population, deviation: float = 0.7) -> Population:
    """With survey weights that have nothing to do with the values."""

    def draw(rng: Generator) -> Sample:
        sets, fit, test = population(rng)
        return Sample(sets, {**fit, "survey_weight": _lognormal(rng, len(sets[0]), deviation)}, test)

    return draw


def items(n: int, gaps: float = 0.0) -> Population:
    def draw(rng: Generator) -> Sample:
        answers = np.where(rng.random((5, n)) < gaps, np.nan, rng.choice(4, (5, n), p=[0.5, 0.3, 0.15, 0.05]))
        return Sample(list(answers), {"coding": "categorical", "missing": "passive"}, {})

    return draw


def selected(n: int) -> Population:
    """The chance to be sampled rises with both sets, so that only the weighted rows are uncorrelated."""

    def draw(rng: Generator) -> Sample:
        x, y = rng.normal(size=(2, 12 * n, 2))
        chances = 0.05 + 1 / (1 + np.exp(2 - 1.5 * (x[:, 0] + y[:, 0])))
        rows = rng.choice(12 * n, n, p=chances / chances.sum())
        return Sample([x[rows], y[rows]], {"survey_weight": 1 / chances[rows]}, {})

    return draw


def two_sites_a_stratum(rng: Generator) -> Sample:
    """The usual design of a household survey."""
    sites = np.arange(240) // 8
    sets = [
        rng.normal(size=(15, 4))[sites // 2] + 0.5 * rng.normal(size=(30, 4))[sites] + rng.normal(size=(240, 4))
        for _ in range(2)
    ]
    weights = _lognormal(rng, 30, 0.5)[sites] * _lognormal(rng, 240, 0.3)
    return Sample(sets, {"survey_weight": weights}, {"clusters": sites, "strata": sites // 2})


_WIDE = (100, 80)

# Those whose names begin with "hard" are at the limit of what any scheme here can do.
NULLS: dict[str, Population] = {
    "even, normal": uneven(60, (4, 5)),
    "even, skewed": skewed(60, (6, 6)),
    "even, 20 rows": uneven(20, (3, 3)),
    "uneven, multivariate t5": student(200, (3, 3), 5),
    "uneven, multivariate t3": student(100, (5, 5), 3),
    "uneven, wide, by 5%": uneven(40, _WIDE, 0.05, ridge=100),
    "uneven, wide, by 10%": uneven(40, _WIDE, 0.1, ridge=100),
    "uneven, wide, by 20%": uneven(40, _WIDE, 0.2, ridge=100),
    "uneven, very wide, by 20%": uneven(30, (2000, 2000), 0.2, ridge=2000),
    "uneven, wide, small ridge": uneven(40, _WIDE, 0.2, ridge=1),
    "uneven, second of three sets, by 30%": uneven(100, (6, 6, 6), 0.3, 1.0, n_components=2),
    "uneven, 12 sets of one column": uneven(100, (1,) * 12, 0.4),
    "uneven, skewed": skewed(100, (6, 6), 0.4),
    "uneven, two spoiled rows": spoiled(50, (5, 5)),
    "uneven, two spoiled rows, wide": spoiled(40, _WIDE, ridge=100),
    "uneven, noisy in different columns": noisy_columns(100, (6, 6)),
    "uneven, noisy in different columns, wide": noisy_columns(40, _WIDE, ridge=100),
    "uneven, eight kinds of rows": kinds_of_rows,
    "clusters, 60 families": families(60, 4, (5, 5)),
    "clusters, 15 families": families(15, 10, (5, 5)),
    "clusters, 8 families": families(8, 10, (3, 3)),
    "clusters, 20 families, wide, covariates": families(20, 4, _WIDE, 2, ridge=100),
    "clusters, drifting visits": visits,
    "clusters, one large site": one_large_site,
    "survey, five items": weighted(items(500)),
    "survey, five items with gaps": weighted(items(500, 0.1)),
    "survey, wide, covariates": weighted(confounded(40, 3, _WIDE, ridge=100)),
    "survey, wide, uneven": weighted(uneven(40, _WIDE, 0.3, ridge=100)),
    "survey, wide, spread follows a covariate": weighted(confounded(40, 3, _WIDE, 0.3, ridge=100)),
    "survey, narrow, uneven": weighted(uneven(150, (4, 4, 4), 0.4)),
    "survey, narrow, uneven, 1,000 rows": weighted(uneven(1000, (4, 4, 4), 0.4)),
    "survey, extreme weights": weighted(uneven(150, (4, 4)), 1.5),
    "survey and clusters, 15 families": weighted(families(15, 10, (5, 5))),
    "survey and clusters, 600 families": weighted(families(600, 3, (5, 5))),
    "survey and clusters, wide, covariates": weighted(families(20, 4, _WIDE, 2, ridge=100)),
    "survey and clusters, wide, uneven, close families": weighted(close_families),
    "survey and clusters, two sites a stratum": two_sites_a_stratum,
    "gaps and covariates, narrow": confounded(80, 5, (4, 6, 5), 0, "sets", 0.25),
    "gaps and covariates, wide, uneven": confounded(60, 3, _WIDE, 0.3, "cells", 0.03, ridge=100),
    "gaps in every row, wide": confounded(40, 0, (50, 40), 0, "cells", 0.08, ridge=50),
    "hard: gaps of whole sets, covariates, wide, uneven": confounded(40, 3, _WIDE, 0.3, "sets", 0.05, ridge=100),
    "hard: survey weights that follow the answers": selected(300),
    "hard: survey weights that follow the answers, 1,000 rows": selected(1000),
    "hard: survey weights, just enough rows": weighted(confounded(260, 2, (25, 25))),
    "hard: groups of unequal size and spread": unequal_groups,
    "hard: 10 covariates on 50 rows, spread follows one": confounded(50, 10, (5, 5), 0.4),
}

# Normal data with a component, on which the default should lose no power to the shuffle.
EFFECTS: dict[str, Population] = {
    "40 rows": uneven(40, (3, 3), 0, 0.55),
    "60 rows": uneven(60, (4, 5), 0, 0.45),
    "40 rows, wide": uneven(40, _WIDE, 0, 0.18, ridge=100),
    "15 rows": uneven(15, (2, 2), 0, 1.0),
}
