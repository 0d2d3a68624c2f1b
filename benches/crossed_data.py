"""Draws a data set of a crossed design, and tests it as a user would."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial.distance import pdist
from scipy.special import ndtr, stdtrit

import gcano
from crossed_designs import Design
from crossed_places import places

Array = np.ndarray[Any, Any]
LETTERS = np.array(list("abc"))
_CANDIDATES = 8


class Rows:
    """What the rows of one data set have in common across its sets, and the options that declare it."""

    def __init__(self, design: Design, rng: Generator) -> None:
        self.design, self.rng, self.count = design, rng, design.rows
        self.clusters = np.arange(self.count) // design.cluster_size
        self.strata = self.clusters % max(design.strata, 1)
        self.levels = np.exp(design.uneven * rng.normal(size=(self.count, 1)))
        self.places = design.places and places(design.places, self.count, design.smoothness, design.shape)
        self.covariates = self.standard(design.covariates)
        self.fit: dict[str, Any] = {"study": self.places.study} if self.places else {}
        self.test: dict[str, Any] = {"scheme": design.scheme}
        if design.covariates:
            self.fit["covariates"] = self.covariates
        if design.survey:
            self.fit["survey_weight"] = np.exp(design.survey * rng.normal(size=self.count))
        if design.gaps:
            self.fit["missing"] = "passive"
        if design.strata:
            self.test["strata"] = self.strata
        if design.cluster_size > 1:
            self.test["clusters"] = self.clusters
        if design.stop_after:
            self.test["stop_after"] = design.stop_after

    def standard(self, width: int) -> Array:
        """Normal columns, which are smooth where the rows have places."""
        return self.places.draw(self.rng, width) if self.places else self.rng.normal(size=(self.count, width))

    def clustered(self, values: Array) -> Array:
        """Gives a cluster's rows half of their variance in common."""
        if self.design.cluster_size == 1:
            return values
        shared = np.asarray(self.rng.normal(size=values.shape))[self.clusters]
        return np.asarray((values + shared) / np.sqrt(2))

    def normal(self, width: int) -> Array:
        return self.clustered(self.standard(width))

    def factors(self, count: int) -> Array:
        """A rare factor lives in a tenth of the rows."""
        if not self.design.has_rare_factor:
            return self.normal(count)
        return np.asarray(self.normal(count) * (self.rng.random((self.count, count)) < 0.1) * np.sqrt(10))

    def noise(self, width: int) -> Array:
        """Of mean 0, with a factor of the set's own in its middle columns."""
        shape = (self.count, width)
        if self.design.noise == "skewed":
            cells = (np.exp(self.standard(width)) - np.exp(0.5)) / 2.16
        elif self.design.noise == "heavy" and self.places:
            cells = stdtrit(4, ndtr(self.standard(width).clip(-6, 6))) / np.sqrt(2)
        elif self.design.noise == "heavy":
            cells = self.rng.standard_t(4, shape) / np.sqrt(2)
        else:
            cells = self.standard(width)
        place = (np.arange(width) + 0.5) / width
        own = self.design.own * self.normal(1) * ((place > 0.125) & (place < 0.85))
        if self.design.uneven and self.design.is_drifting:
            # A shared gain on a drift would be a real factor, so here the rows differ in the noise that is added.
            return np.asarray(own + cells + 0.5 * self.levels * self.rng.normal(size=shape))
        return np.asarray(self.levels * (own + self.clustered(cells)))

    def confounding(self, width: int) -> Array:
        effects = self.covariates @ self.rng.normal(size=(self.design.covariates, width))
        if self.design.strata:
            effects = effects + self.rng.normal(size=(self.design.strata, width))[self.strata]
        return np.asarray(effects)

    def with_gaps(self, values: Array) -> Array:
        return np.where(self.rng.random(values.shape) < self.design.gaps, np.nan, values)

    def joined(self, sets: list[Array]) -> list[Any]:
        """Frames for an outer join. The first set has every row, and each other table lacks about a third."""
        if not self.design.absence:
            return sets
        labels = pd.RangeIndex(self.count, name="row")
        causes = {"covariate": self.covariates[:, :1].sum(axis=1), "other set": np.nan_to_num(sets[0][:, 0])}
        cause = causes.get(self.design.absence, np.zeros(self.count))
        frames = [pd.DataFrame(values, labels) for values in sets]
        for k in (k for k in range(1, len(sets)) if sets[k].ndim == 2):
            tendency = 2 * cause / (cause.std() or 1) + self.rng.normal(size=self.count)
            frames[k] = frames[k][tendency < np.quantile(tendency, 2 / 3)]
        for name in {"covariates", "survey_weight"} & set(self.fit):
            self.fit[name] = pd.DataFrame(self.fit[name], labels)
        self.fit["join"] = "outer"
        return frames


def _loadings(count: int, width: int) -> Array:
    """Each factor has a third of the columns."""
    return np.asarray(3 * np.arange(width) // width == np.arange(count)[:, None], dtype=float)


def _signals(rows: Rows, factors: Array, widths: list[int]) -> list[Array]:
    """What each set has of the shared factors, the covariates and the strata."""
    design, count = rows.design, factors.shape[1]
    scaled = factors * design.earlier * 0.7 ** np.arange(count)
    strengths = np.resize([0.4, 1.6], len(widths)) if design.has_unequal_sets else np.ones(len(widths))
    return [
        strength * scaled @ _loadings(count, width) + rows.confounding(width)
        for strength, width in zip(strengths, widths, strict=True)
    ]


def _links(design: Design, sets: int) -> Any:
    """The last set is the hub of a star, and has the strong links of a weighted design."""
    if design.links == "chain":
        return np.eye(sets, k=1) + np.eye(sets, k=-1)
    is_hub = np.arange(sets) == sets - 1
    links = {"all": None, "star": sets - 1, "weighted": np.where(is_hub | is_hub[:, None], 1, 0.1)}
    return links[design.links]


def _ridge(design: Design) -> Any:
    return design.ridge if isinstance(design.ridge, str) else design.ridge * design.rows


def _fit_of_sets(rows: Rows, sets: list[Array]) -> gcano.Fit:
    design, tables = rows.design, rows.joined(sets)
    options = {**rows.fit, "n_components": design.component}
    if design.method == "mfa":
        return gcano.mfa(tables, **options)
    options["design"] = _links(design, len(sets))
    if design.method == "gcca":
        return gcano.gcca(tables, ridge=_ridge(design), **options)
    if design.method == "pls":
        return gcano.pls(tables, **options)
    if isinstance(design.keep, str):
        return gcano.sparse_gcca(tables, **options)
    share = design.keep
    keep = [max(1, round(share * one.shape[1])) if one.ndim == 2 else None for one in sets]
    return gcano.sparse_gcca(tables, keep=keep, **options)


def _of_sets(rows: Rows, resamples: int) -> float:
    """With a label, the tables share one factor more than the label does."""
    design, has_label = rows.design, rows.design.question == "label"
    factors = rows.factors(design.component - 1 + has_label)
    sets = [rows.with_gaps(x + rows.noise(x.shape[1])) for x in _signals(rows, factors, list(design.widths))]
    test = {**rows.test, "method": design.later}
    if has_label:
        latent = factors[:, :-1].sum(axis=1) + 0.5 * rows.normal(1)[:, 0]
        test["against"] = len(sets)
        sets.append(LETTERS[np.digitize(latent, np.quantile(latent, [0.45, 0.8]))])
    pvalues = _fit_of_sets(rows, sets).permutation_test(resamples, seed=rows.rng, **test).pvalues
    return float(pvalues[-1]) if len(pvalues) == design.component else np.nan


def _of_items(rows: Rows, resamples: int) -> float:
    """The chances of three answers are linear in the factor, so it has no horseshoe."""
    design, count = rows.design, 2 * rows.design.sets
    factor = np.sign(rows.normal(1)) * 0.25 * np.tanh(design.earlier)
    if design.strata:
        factor = factor + rows.rng.uniform(-0.08, 0.08, (design.strata, count))[rows.strata]
    chances = ndtr(rows.normal(count))
    answers = rows.with_gaps(1.0 * (chances > 1 / 3 + factor) + (chances > 2 / 3 + factor))
    fit = gcano.mca(answers, n_components=design.component, ridge=_ridge(design), **rows.fit)
    return float(fit.permutation_test(resamples, seed=rows.rng, **rows.test).pvalues[-1])


def _of_screen(rows: Rows, resamples: int) -> float:
    """The least family-wise p of candidates that share a factor with each other."""
    widths, among = np.resize(rows.design.widths[1:], _CANDIDATES), rows.normal(1)
    fixed, *others = (rows.confounding(p) + rows.noise(p) for p in [rows.design.widths[0], *widths])
    options = {**rows.fit, **rows.test, "ridge": _ridge(rows.design), "n_resamples": resamples, "seed": rows.rng}
    return float(gcano.screen(fixed, [one + among for one in others], **options).pvalues_fwer.min())


def regression(rows: Rows, predictors: Any, signal: Array, **more: Any) -> gcano.RedundancyFit:
    design, noise = rows.design, rows.noise(signal.shape[1])
    options = {**rows.fit, "n_components": design.component, "ridge": _ridge(design), **more}
    if design.method == "rda":
        return gcano.rda(predictors, rows.with_gaps(signal + noise), **options)
    if design.method == "distances":
        return gcano.rda(predictors, gcano.Distances(pdist(signal + noise, "cityblock")), **options)
    fit: gcano.RedundancyFit = gcano.ca(counts_of(rows, signal, noise), constraints=predictors, **options)
    return fit


def counts_of(rows: Rows, signal: Array, noise: Array) -> Array:
    """The shares of a row stay linear in the signal, and its total is very unequal."""
    signal = signal - signal.mean(axis=1, keepdims=True)
    shares = (1 + 0.9 * signal / max(np.abs(signal).max(), 3)) * (1 + np.tanh(noise / 3))
    counts = rows.rng.poisson(np.exp(4 + 0.8 * rows.rng.normal(size=(rows.count, 1))) * shares)
    counts[counts.sum(axis=1) == 0, 0] = 1
    return np.asarray(counts)


def _of_axes(rows: Rows, resamples: int) -> float:
    """The predictors are the narrower side."""
    design = rows.design
    x, y = _signals(rows, rows.factors(design.component - 1), [min(design.widths[0], 6), 2 * design.widths[1]])
    fit = regression(rows, x + rows.noise(x.shape[1]), y)
    return float(fit.permutation_test(resamples, seed=rows.rng, **rows.test).pvalues[-1])


def _of_terms(rows: Rows, resamples: int) -> float:
    """A balanced pair of terms is a planned experiment: each value of one meets each of the other equally often."""
    design, width = rows.design, 2 * rows.design.widths[1]
    other, own = rows.factors(1)[:, 0], rows.noise(1)[:, 0]
    if design.other == "balanced":
        block = design.cluster_size if design.is_between else 2
        other, own = (
            np.linspace(-1, 1, block)[np.arange(rows.count) % block],
            own[np.arange(rows.count) // block * block],
        )
    tested = 0.8 * other + 0.6 * own if design.other == "correlated" else own
    if design.is_between:
        tested = tested[rows.clusters * design.cluster_size]
    if design.other != "balanced":
        tested = tested + rows.confounding(1)[:, 0]
    if design.is_grouped:
        tested = LETTERS[np.digitize(tested, np.quantile(tested, [0.45, 0.8]), right=True)]
    terms = {"tested": tested, "other": other} if design.question == "first" else {"other": other, "tested": tested}
    signal = design.earlier * other[:, None] * _loadings(1, width) + rows.confounding(width)
    by: Any = "margin" if design.question == "margin" else "sequence"
    found = regression(rows, terms, signal).test_terms(resamples, by=by, seed=rows.rng, **rows.test)
    return float(found.pvalues[found.names.index("tested")])


def of_components_or_terms(rows: Rows, resamples: int) -> float:
    kinds = {"mca": _of_items, "screen": _of_screen, "rda": _of_axes, "distances": _of_axes, "ca": _of_axes}
    return (_of_terms if rows.design.is_about_terms else kinds.get(rows.design.method, _of_sets))(rows, resamples)
