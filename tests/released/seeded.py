"""Seeded work that reaches every kernel and every way to draw."""

import inspect
from functools import partial

import numpy as np
from scipy import sparse

import gcano
from gcano.datasets import load_survey, load_therapy, load_wine

# Commit 02fbb1a could only shuffle, and had no word for it.
SHUFFLE = {"scheme": "shuffle"} if "scheme" in inspect.signature(gcano.screen).parameters else {}

# Unlike the streams of default_rng, this one is frozen.
_rng = np.random.RandomState(0)


def _related(n, *widths):
    shared = _rng.normal(size=(n, 2))
    return [0.4 * shared @ _rng.normal(size=(2, width)) + _rng.normal(size=(n, width)) for width in widths]


def _with_gaps(table):
    return np.where((np.arange(len(table)) % 7 == 0)[:, None] & (np.arange(table.shape[1]) == 1), np.nan, table)


WINE, SURVEY, THERAPY = load_wine().data, load_survey().data, load_therapy().data
X, Y, V, Z = _related(48, 4, 3, 5, 2)
WIDE, LARGE = _related(60, 80, 90, 70), _related(300, 64, 64)
ITEMS = np.digitize(_related(400, 5)[0], [-0.5, 0.5])
COUNTS = _rng.poisson(8, size=(24, 6))
THIRDS, WEIGHTS = np.arange(48) % 3, np.arange(48) % 4
ORDERS = np.array([[_rng.permutation(48) for _ in range(2)] for _ in range(12)])

FITS = {
    "wine": partial(gcano.gcca, WINE, ridge=10),
    "two sets": partial(gcano.cca, X, Y, n_components=3),
    "three sets": partial(gcano.gcca, [X, Y, V], n_components=3, ridge=[0, 2, 9]),
    "single precision": partial(gcano.cca, *LARGE, n_components=1),
    "wide sets": partial(gcano.gcca, WIDE, ridge=40),
    "wide pair": partial(gcano.cca, *WIDE[:2], ridge=40),
    "covariates": partial(gcano.gcca, [X, Y, V], covariates=Z),
    "gaps": partial(gcano.gcca, [_with_gaps(X), Y, V], missing="passive"),
    "weights": partial(gcano.cca, X, Y, sample_weight=WEIGHTS, ridge=1),
    "penalty": partial(gcano.cca, X, V, ridge=3, penalty={"y": gcano.difference_penalty(5)}, scale=False),
    "splines": partial(gcano.cca, X, Y, coding={("x", 0): gcano.Spline(2, n_knots=1)}, ridge=1),
    "sparse": partial(gcano.cca, sparse.csr_matrix(X * (X > 0)), Y),
    "tuned": partial(gcano.gcca, [X, Y, V], ridge="cv"),
    "survey": partial(gcano.mca, SURVEY, ridge=2),
    "tuned survey": partial(gcano.mca, SURVEY, ridge="cv"),
    "items": partial(gcano.mca, ITEMS),
    "items with gaps": partial(gcano.mca, _with_gaps(ITEMS)),
    "weighted items": partial(gcano.mca, ITEMS[:48], sample_weight=100 * WEIGHTS),
    "ca": partial(gcano.ca, THERAPY),
    "counts": partial(gcano.ca, COUNTS),
    "rda": partial(gcano.rda, X, Y, ridge=2),
    "partial rda": partial(gcano.rda, X, Y, covariates=Z),
    "tuned rda": partial(gcano.rda, X, V, ridge="cv"),
    "nsca": partial(gcano.nsca, THERAPY, ridge=20),
    "constrained nsca": partial(gcano.nsca, COUNTS, constraints=X[:24], ridge=1),
    "partial nsca": partial(gcano.nsca, ITEMS[:, 0], ITEMS[:, 1], covariates=ITEMS[:, 2]),
}


def _test(fit, n_resamples=12, **options):
    test = fit.permutation_test(n_resamples, seed=1, **SHUFFLE, **options)
    return {name: getattr(test, name) for name in ("statistics", "null", "pvalues", "overall_pvalue", "n_used")}


def _bootstrap(fit, **options):
    boot = fit.bootstrap(6, seed=2, **options)
    return {
        "eigenvalues": boot.eigenvalues.replicates,
        "weights": boot.weights.replicates[:, :4],
        "interval": np.array(boot.column_coordinates.interval())[:, :4],
        "counts": np.ravel(boot.counts(5))[:20],
    }


def _validation(fit, **options):
    return {"losses": fit.cross_validate([0.5, 8], seed=3, **{"folds": 4, **options}).losses}


def _study(fit):
    return {"mse": fit.sampling_study([60, 200], [0, 5], 6, seed=4).mse}


_EVERY_FIT = {"test": _test, "bootstrap": _bootstrap, "validation": _validation}
_SOME_FITS = {
    "restricted": (partial(_test, method="restricted"), ["wine", "two sets", "three sets", "wide sets", "rda"]),
    "test in strata": (partial(_test, strata=THIRDS), ["two sets", "covariates", "gaps", "weighted items", "rda"]),
    "stopped": (partial(_test, n_resamples=60, stop_after=3), ["three sets", "survey", "counts"]),
    "given orders": (partial(_test, permutations=ORDERS), ["three sets"]),
    "test of rows": (partial(_test, unit="rows"), ["constrained nsca"]),
    "bootstrap in strata": (partial(_bootstrap, strata=THIRDS), ["two sets", "rda"]),
    "bootstrap of clusters": (partial(_bootstrap, clusters=np.arange(48) // 2), ["three sets", "partial rda"]),
    "procrustes": (partial(_bootstrap, align="procrustes", match_size=True), ["three sets", "items", "nsca"]),
    "leave one out": (partial(_validation, folds="loo"), ["wine", "rda"]),
    "reconstruction": (partial(_validation, criterion="reconstruction"), ["three sets", "survey"]),
    "study": (_study, ["three sets", "items", "nsca"]),
}
_SCREENS = {
    "plain": {},
    "ridge": {"ridge": 3},
    "strata": {"strata": THIRDS},
    "covariates": {"covariates": Z},
    "weights": {"sample_weight": WEIGHTS},
}
CASES = [*FITS, *(f"screen, {name}" for name in _SCREENS)]


def of_screen(candidates, **options):
    screen = gcano.screen(X, candidates, n_resamples=199, seed=5, **options)
    return {name: getattr(screen, name) for name in ("statistics", "pvalues", "pvalues_fwer", "pvalues_fdr")}


def of_jobs(fit, case, for_every_fit, for_some_fits):
    jobs = for_every_fit | {job: run for job, (run, cases) in for_some_fits.items() if case in cases}
    return {f"{job}: {name}": np.asarray(values) for job, run in jobs.items() for name, values in run(fit).items()}


def results(case):
    """The numbers of one of ``CASES``, by name."""
    if case not in FITS:
        return of_screen([Y, V, V[:, :1], Y[::-1]], **SHUFFLE, **_SCREENS[case.removeprefix("screen, ")])
    return of_jobs(FITS[case](), case, _EVERY_FIT, _SOME_FITS)
