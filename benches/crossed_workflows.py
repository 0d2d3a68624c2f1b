"""The tests of a crossed design's workflow: split plots, interactions, pairs, dispersion, maps and many levels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import pdist

import gcano
from crossed_data import LETTERS, Array, Rows, counts_of, of_components_or_terms, regression
from crossed_designs import SPLIT_PLOTS, Design

_LEVELS = 120


def _effects(rows: Rows, codes: Array) -> Array:
    """A real effect of each level on the responses."""
    means = rows.rng.normal(size=(codes.max() + 1, 2 * rows.design.widths[1]))
    return np.asarray(rows.design.earlier * means[codes])


def _groups(rows: Rows) -> Array:
    """Three of unequal size. Where rows are uneven, the outer ones are the noisier."""
    own = rows.noise(1)[:, 0] + rows.confounding(1)[:, 0]
    if rows.design.is_between:
        own = own[rows.clusters * rows.design.cluster_size]
    return np.asarray(np.digitize(own, np.quantile(own, [0.22, 0.67]), right=True))


def _term(found: gcano.TermsResult, name: str) -> float:
    return float(found.pvalues[found.names.index(name)])


def _of_split_plot(rows: Rows, resamples: int) -> float:
    """Each plot has a slope of its own in time. Some of the first dose miss the last visit, and repeat the first."""
    design = rows.design
    dose, visit = rows.clusters // max(design.strata, 1) % 3, np.arange(rows.count) % 4
    if design.is_grouped:
        visit = np.where((dose == 0) & (visit == 3) & (rows.clusters >= rows.clusters.max() / 2), 0, visit)
    tested = dict(zip(SPLIT_PLOTS, ["dose", "visit", "dose:visit"], strict=True))[design.workflow]
    signal = sum(_effects(rows, codes) for name, codes in {"dose": dose, "visit": visit}.items() if name != tested)
    slopes = rows.rng.normal(size=(rows.count, 2 * design.widths[1]))[rows.clusters]
    signal = signal + 0.4 * slopes * (visit[:, None] - 1.5) + rows.confounding(slopes.shape[1])
    formula = "dose * visit" if ":" in tested else "dose + visit"
    fit = regression(
        rows, {"dose": LETTERS[dose], "visit": visit.astype(str).astype(object) + "th"}, signal, formula=formula
    )
    return _term(fit.test_terms(resamples, split_plot=True, seed=rows.rng, **rows.test), tested)


def _of_interaction(rows: Rows, resamples: int) -> float:
    groups, number = _groups(rows), rows.normal(1)
    signal = _effects(rows, groups) + number * _effects(rows, 0 * groups)
    signal = signal + rows.confounding(signal.shape[1])
    fit = regression(rows, {"group": LETTERS[groups], "x": number[:, 0]}, signal, formula="group * x")
    return _term(fit.test_terms(resamples, seed=rows.rng, **rows.test), "group:x")


def _of_pairs(rows: Rows, resamples: int) -> float:
    """Only the third group differs."""
    groups, number = _groups(rows), rows.normal(1)
    signal = _effects(rows, groups // 2) + number * _effects(rows, 0 * groups)
    fit = regression(rows, {"group": LETTERS[groups], "x": number[:, 0]}, signal + rows.confounding(signal.shape[1]))
    return float(fit.test_pairs("group", resamples, seed=rows.rng, **rows.test).pvalues[0])


def _of_dispersion(rows: Rows, resamples: int) -> float:
    """The groups differ in their centres and their sizes, and are drawn without a look at the noise."""
    groups = rows.rng.permutation(np.digitize(np.arange(rows.count) / rows.count, [0.15, 0.45]))
    y: Any = _effects(rows, groups)
    y = y + rows.confounding(y.shape[1]) + rows.noise(y.shape[1])
    y = gcano.Distances(pdist(y, "cityblock")) if rows.design.method == "distances" else y
    options = {name: value for name, value in rows.test.items() if name != "scheme"}
    return gcano.test_dispersion(y, groups, resamples, seed=rows.rng, **options).pvalue


def _of_supplementary(rows: Rows, resamples: int) -> float:
    """The maps are those of pca, pcoa and ca."""
    design, width = rows.design, 2 * rows.design.widths[1]
    signal = rows.factors(2) @ _effects(rows, np.arange(2)) + rows.confounding(width)
    fit: gcano.Fit
    if design.method == "rda":
        fit = gcano.pca(rows.with_gaps(signal + rows.noise(width)), **rows.fit)
    elif design.method == "distances":
        fit = gcano.pcoa(gcano.Distances(pdist(signal + rows.noise(width), "cityblock")), **rows.fit)
    else:
        fit = gcano.ca(counts_of(rows, signal, rows.noise(width)), **rows.fit)
    own = LETTERS[_groups(rows)] if design.is_grouped else rows.with_gaps(rows.noise(1) + rows.confounding(1))
    return float(fit.test_supplementary(own, resamples, seed=rows.rng, **rows.test).pvalues[0])


def _of_levels(rows: Rows, resamples: int) -> float:
    """A factor whose levels differ in size, and a number that goes with it. One of the two has an effect."""
    design = rows.design
    levels = np.concatenate([np.arange(_LEVELS), rows.rng.zipf(1.5, rows.count - _LEVELS) % _LEVELS])
    number = rows.noise(1) + rows.confounding(1)
    is_tested = design.workflow == "many levels"
    if not is_tested or design.question != "first":
        number = number + rows.rng.normal(size=(_LEVELS, 1))[levels]
    signal = number * _effects(rows, 0 * levels) if is_tested else _effects(rows, levels)
    terms = {"levels": [f"level {level}" for level in levels], "x": number[:, 0]}
    fit = regression(rows, terms, signal + rows.confounding(signal.shape[1]))
    by: Any = "sequence" if design.question == "first" else "margin"
    return _term(fit.test_terms(resamples, by=by, seed=rows.rng, **rows.test), "levels" if is_tested else "x")


_WORKFLOWS = {
    **dict.fromkeys(SPLIT_PLOTS, _of_split_plot),
    **dict.fromkeys(["many levels", "beside many levels"], _of_levels),
    "interaction": _of_interaction,
    "pairs": _of_pairs,
    "dispersion": _of_dispersion,
    "supplementary": _of_supplementary,
}


def pvalue(design: Design, rng: Generator, resamples: int) -> float:
    """Of the component, term or difference that does not exist, in one new data set."""
    return _WORKFLOWS.get(design.workflow, of_components_or_terms)(Rows(design, rng), resamples)
