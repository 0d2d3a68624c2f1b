"""Seeded work for what commit e03339e added: flips, survey weights, terms, distances and more methods."""

from functools import partial

import numpy as np
from scipy.spatial.distance import pdist

import gcano
from released import seeded
from released.seeded import COUNTS, ITEMS, THIRDS, WIDE, V, X, Y, Z

PAIRS = np.arange(48) // 2
SURVEY_WEIGHTS = 0.5 + np.arange(48) * 7 % 11 / 5
UNEVEN = [table * (0.3 + np.arange(48) % 5)[:, None] for table in (X, Y, V)]
LABELS = np.array(list("abc"))[np.digitize(V[:, 0], [-0.5, 0.5])]
CHAIN = [[0, 1, 0], [1, 0, 0.5], [0, 0.5, 0]]
MANY_LEVELS = np.c_[ITEMS, np.arange(400) % 130]


def distances():
    return gcano.Distances(pdist(V, "cityblock"))


FITS = {
    **{name: seeded.FITS[name] for name in ("two sets", "three sets", "wide sets", "covariates", "gaps", "penalty")},
    **{name: seeded.FITS[name] for name in ("tuned", "rda", "partial rda", "constrained nsca")},
    "uneven": partial(gcano.gcca, UNEVEN),
    "gaps and covariates": partial(seeded.FITS["gaps"], covariates=Z),
    "survey weights": partial(gcano.gcca, [X, Y, V], survey_weight=SURVEY_WEIGHTS),
    "survey of items": partial(gcano.mca, ITEMS[:48], survey_weight=SURVEY_WEIGHTS),
    "survey rda": partial(gcano.rda, X, V, survey_weight=SURVEY_WEIGHTS),
    "many levels": partial(gcano.mca, MANY_LEVELS),
    "specific": partial(gcano.mca, ITEMS, exclude={1: [0]}),
    "pls": partial(gcano.pls, [X, Y, V]),
    "wide pls": partial(gcano.pls, WIDE),
    "star": partial(gcano.gcca, [X, Y, V], design=0),
    "star of labels": partial(gcano.pls, {"x": X, "y": Y, "kind": LABELS}, design="kind"),
    "chain": partial(gcano.gcca, [X, Y, V], design=CHAIN, ridge=3),
    "mfa": partial(gcano.mfa, [X, Y, V]),
    "sparse weights": partial(gcano.sparse_gcca, [X, V], keep=2),
    "tuned sparse weights": partial(gcano.sparse_gcca, [X, Y, V]),
    "plain rda": partial(gcano.rda, X, V),
    "hellinger": partial(gcano.rda, X[:24], COUNTS, y_transform="hellinger"),
    "constrained ca": partial(gcano.ca, COUNTS, constraints=X[:24]),
    "partial ca": partial(gcano.ca, COUNTS, constraints=X[:24], covariates=Z[:24]),
    "distances": lambda: gcano.rda(X, distances(), covariates=Z[:, :1]),
    "distances as a set": lambda: gcano.gcca([X, distances()], ridge=[0, 50]),
}


def _test(fit, **options):
    test = fit.permutation_test(12, seed=1, **options)
    found = {name: getattr(test, name) for name in ("statistics", "null", "pvalues", "overall_pvalue")}
    return {**found, "flipped": np.equal(test.schemes, "flip") * 1}


def _terms(fit, **options):
    terms = fit.test_terms(199, seed=1, **options)
    return {name: getattr(terms, name) for name in ("df", "r2", "statistics", "pvalues")}


def _bootstrap(fit):
    boot = fit.bootstrap(6, seed=2)
    return {"eigenvalues": boot.eigenvalues.replicates, "weights": boot.weights.replicates[:, :4]}


def _validation(fit, **options):
    return {"losses": fit.cross_validate([0.5, 8], folds=4, seed=3, **options).losses}


_OF_48 = ["two sets", "three sets", "covariates", "survey weights", "survey rda", "pls", "sparse weights", "distances"]
_REGRESSIONS = ["plain rda", "partial rda", "survey rda", "distances"]
_TABLES = ["constrained ca", "partial ca"]
_EVERY_FIT = {"test": _test, "flips": partial(_test, scheme="flip"), "bootstrap": _bootstrap}
_SOME_FITS = {
    "clusters": (partial(_test, clusters=PAIRS), _OF_48),
    "flips in strata": (partial(_test, scheme="flip", strata=THIRDS), _OF_48),
    "restricted flips": (partial(_test, scheme="flip", method="restricted"), ["three sets", "pls", "chain"]),
    "test of rows": (partial(_test, unit="rows", scheme="flip"), ["constrained nsca"]),
    "terms": (_terms, [*_REGRESSIONS, *_TABLES, "hellinger"]),
    "flipped terms": (partial(_terms, scheme="flip"), [*_REGRESSIONS, *_TABLES]),
    "terms in sequence": (partial(_terms, by="sequence"), [*_REGRESSIONS, *_TABLES]),
    "terms of clusters": (partial(_terms, clusters=PAIRS), _REGRESSIONS),
    "terms of clusters in sequence": (partial(_terms, by="sequence", clusters=PAIRS), ["plain rda"]),
    "terms in strata": (partial(_terms, strata=THIRDS), _REGRESSIONS),
    "validation": (_validation, ["survey weights", "chain", *_TABLES]),
    "validation of clusters": (partial(_validation, clusters=PAIRS), ["three sets", "rda"]),
}
_SCREENS = {
    "flips": {"scheme": "flip"},
    "clusters": {"clusters": PAIRS},
    "survey": {"survey_weight": SURVEY_WEIGHTS},
    "pooled": {"scheme": "flip", "strata": THIRDS, "covariates": Z},
    "stopped": {"stop_after": 5},
}
CASES = [*FITS, *(f"screen, {name}" for name in _SCREENS)]


def results(case):
    """The numbers of one of ``CASES``, by name."""
    if case not in FITS:
        candidates = [Y, V, V[:, :1], Y[::-1], V[::-1], X[::-1]]
        return seeded.of_screen(candidates, **_SCREENS[case.removeprefix("screen, ")])
    return seeded.of_jobs(FITS[case](), case, _EVERY_FIT, _SOME_FITS)
