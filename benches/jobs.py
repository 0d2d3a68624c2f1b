"""The rows of the benchmark that are whole jobs on awkward data. Each takes a multiple of its usual size."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import gcano
import peers
import tuned
import workloads
from gcano._types import Scheme
from measure import Call
from rows import Race, Row
from workloads import Array

WIDE_RIDGE = 10_000.0


def _rival(name: str, call: Call | None, expected: Any) -> dict[str, Call | float]:
    """A peer that checks its answer as it is timed, since some take most of a minute."""
    return {} if call is None else {name: lambda: assert_allclose(np.abs(call()), np.abs(expected), 1e-5, 1e-8)}  # type: ignore[call-overload]


def _test_of_tcga(ridge: Any, count: int, scheme: Scheme) -> tuple[gcano.MultisetFit, Callable[[int | None], object]]:
    fit = gcano.gcca(workloads.tcga(), n_components=3, ridge=ridge)
    return fit, lambda n_jobs: fit.permutation_test(count, seed=0, scheme=scheme, n_jobs=n_jobs)


def tuned_test(scheme: Scheme, times: int = 1) -> Race:
    fit, test = _test_of_tcga("cv", 1999 * times, scheme)
    return Race(test, peers={"a fixed ridge": partial(_test_of_tcga(fit.ridge, 1999 * times, scheme)[1], None)})


def small_ridge(scheme: Scheme, times: int = 1) -> Race:
    small, large = (_test_of_tcga(ridge, 999 * times, scheme)[1] for ridge in (1.0, 100.0))
    return Race(small, peers={"ridge 100": partial(large, None)})


def many_columns(method: Callable[..., gcano.Fit], times: int = 1) -> Race:
    table = workloads.wide_counts(3000 * times)
    rival = _rival("prince", peers.prince_ca(table), gcano.ca(table).eigenvalues[0])
    return Race(lambda n_jobs: method(table, n_jobs=n_jobs), peers=rival)


def sparse_table(times: int = 1) -> Race:
    table = workloads.sparse_counts(5000 * times)
    rival = _rival("svds", lambda: tuned.sparse_ca(table, 2), gcano.ca(table).eigenvalues)
    return Race(lambda n_jobs: gcano.ca(table, n_jobs=n_jobs), peers=rival)


def _items(codes: Array) -> Race:
    frame = pd.DataFrame(codes).astype("category")
    rival = _rival("prince", peers.prince(frame), gcano.mca(frame, n_components=1).eigenvalues[0])
    return Race(lambda n_jobs: gcano.mca(frame, n_components=1, n_jobs=n_jobs), peers=rival)


def many_items(times: int = 1) -> Race:
    return _items(workloads.genotypes(3000 * times))


def many_levels(times: int = 1) -> Race:
    return _items(workloads.places(2500 * times))


def _wide(times: int) -> tuple[list[Array], gcano.MultisetFit]:
    sets = workloads.dense(1000, (20_000 * times, 150))
    return sets, gcano.gcca(sets, n_components=1, ridge=WIDE_RIDGE)


def _assert_parallel(one: Array, other: Array) -> None:
    assert_allclose(abs(one @ other), np.linalg.norm(one) * np.linalg.norm(other), rtol=1e-9)


def large_wide_fit(times: int = 1) -> Race:
    (x, y), fit = _wide(times)
    value, weights, loadings = tuned.fit_wide(x, y, WIDE_RIDGE)
    assert_allclose(value, fit.eigenvalues[0])
    _assert_parallel(weights, fit.weights[fit.slices[0], 0])
    _assert_parallel(loadings, fit.loadings[fit.slices[0], 0])
    return Race(
        lambda n_jobs: gcano.gcca([x, y], n_components=1, ridge=WIDE_RIDGE, n_jobs=n_jobs),
        numpy=[(lambda: tuned.fit_wide(x, y, WIDE_RIDGE), 1)],
        flops=1000**2 * x.shape[1],
    )


def large_wide_bootstrap(times: int = 1) -> Race:
    ((x, y), fit), rng = _wide(times), np.random.default_rng(0)
    ours = fit.bootstrap(2, seed=0)
    value, _, loadings = tuned.fit_wide(x, y, WIDE_RIDGE, ours.counts(0))
    assert_allclose(value, ours.eigenvalues.replicates[0, 0])
    _assert_parallel(loadings, ours.loadings.replicates[0, fit.slices[0], 0])
    return Race(
        lambda n_jobs: fit.bootstrap(8, seed=0, n_jobs=n_jobs),
        8,
        [(lambda: [tuned.fit_wide(x, y, WIDE_RIDGE, counts) for counts in tuned.draw_counts(rng, 3, 1000)], 3)],
        flops=632**2 * x.shape[1],
    )


def large_wide_validation(times: int = 1) -> Race:
    """10 folds × 20 ridges."""
    sets, fit = _wide(times)
    one_fit: dict[str, Call | float] = {"one fit": lambda: gcano.gcca(sets, n_components=1, ridge=WIDE_RIDGE)}
    return Race(lambda n_jobs: fit.cross_validate(np.geomspace(1, 1e7, 20), seed=0, n_jobs=n_jobs), peers=one_fit)


def wide_mfa(times: int = 1) -> Race:
    sets = workloads.dense(150, (2000 * times, 5000 * times, 300))
    return Race(lambda n_jobs: gcano.mfa(sets, n_jobs=n_jobs), peers={"gcca": lambda: gcano.gcca(sets, ridge=100)})


def stopped_screen(times: int = 1) -> Race:
    """2,000 candidates of ten columns against five, of which 1% are real. n = 200."""
    rng = np.random.default_rng(0)
    fixed, *candidates = workloads.dense(200, [5] + [10] * (20 * times))
    candidates += list(rng.normal(size=(1980 * times, 200, 10)))
    screen = partial(gcano.screen, fixed, candidates, n_resamples=9999, seed=0, scheme="shuffle")
    return Race(lambda n_jobs: screen(stop_after=20, n_jobs=n_jobs), peers={"the full run": screen})


def _two_tables(times: int = 1) -> list[Array]:
    """mRNA and miRNA, standardized. The first may be widened with noise."""
    x, y, _ = workloads.tcga()
    x = np.hstack([x, np.random.default_rng(0).normal(size=(len(x), x.shape[1] * (times - 1)))])
    return [(one - one.mean(axis=0)) / one.std(axis=0) for one in (x, y)]


def pls_test(times: int = 1) -> Race:
    x, y = _two_tables()
    fit, count = gcano.pls([x, y], n_components=1), 1999 * times
    weights = fit.weights[fit.slices[0], 0]
    rival = _rival("plskit", peers.plskit(x, y), weights / np.linalg.norm(weights))
    return Race(lambda n_jobs: fit.permutation_test(count, seed=0, scheme="shuffle", n_jobs=n_jobs), count, peers=rival)


def sparse_test(times: int = 1) -> Race:
    (x, y), rng, count = _two_tables(times), np.random.default_rng(0), 999 if times <= 10 else 99
    fit, shuffles = gcano.sparse_gcca([x, y], n_components=1, sparsity=0.3), tuned.orders(rng, 16, 1, len(x))
    shuffles[0] = np.arange(len(x))
    theirs, ours = (
        tuned.null_of_sparse(x, y, shuffles[:, 0], 0.3),
        fit.permutation_test(permutations=shuffles).null[:, 0],
    )
    # From a rough start, some replicates end in another local maximum.
    assert np.isclose(theirs, ours, rtol=1e-6).mean() > 0.6
    assert_allclose(theirs[0], ours[0], rtol=1e-6)
    rivals: dict[str, Call | float] = {}
    if times == 1 and (found := peers.pma(x, y, 0.3)):
        assert_allclose(np.abs(found[1:]), np.abs(fit.weights[fit.slices[0], 0]), atol=1e-5)
        rivals["PMA"] = found[0]
    ways: list[tuple[Call, int]] = [
        (partial(tuned.null_of_sparse, x, y, tuned.orders(rng, batch, 1, len(x))[:, 0], 0.3), batch)
        for batch in ((100, 500) if times == 1 else (32,))
    ]
    return Race(
        lambda n_jobs: fit.permutation_test(count, seed=0, scheme="shuffle", n_jobs=n_jobs), count, ways, rivals
    )


def _terms(predictors: dict[str, Array], distances: Array, count: int) -> Callable[[int | None], gcano.TermsResult]:
    """From the distances to the table, with the fit."""
    return lambda n_jobs: gcano.rda(predictors, gcano.Distances(distances), n_jobs=n_jobs).test_terms(
        count, seed=0, scheme="shuffle", n_jobs=n_jobs
    )


def three_terms(times: int = 1) -> Race:
    predictors, distances = workloads.sites(1000)
    race = Race(_terms(predictors, distances, 9999 * times), 9999 * times)
    columns = [predictors["depth"], predictors["light"], np.unique(predictors["soil"], return_inverse=True)[1]]
    if found := peers.adonis(np.column_stack(columns), distances):
        assert_allclose(found[1:], _terms(predictors, distances, 9)(None).statistics)
        race.peers["adonis2"] = found[0]
    return race


def one_factor(times: int = 1) -> Race:
    predictors, distances = workloads.sites(1000)
    test = _terms({"soil": predictors["soil"]}, distances, 999 * times)
    rival = peers.permanova(distances, predictors["soil"], 999 * times)
    return Race(test, peers=_rival("scikit-bio", rival, test(None).statistics[0]))


JOBS: dict[str, Row] = {
    "tuned test, shuffles": (partial(tuned_test, "shuffle"), "a fixed ridge", 1 / 10),
    "tuned test, flips": (partial(tuned_test, "flip"), "a fixed ridge", 1 / 10),
    "small ridge, shuffles": (partial(small_ridge, "shuffle"), "ridge 100", 1 / 3),
    "small ridge, flips": (partial(small_ridge, "flip"), "ridge 100", 1 / 3),
    "ca of many columns": (partial(many_columns, gcano.ca), "prince", 5),
    "nsca of many columns": (partial(many_columns, gcano.nsca), "prince", 5),
    "ca of a sparse table": (sparse_table, "svds", 1),
    "mca of many items": (many_items, "prince", 10),
    "mca of many levels": (many_levels, "prince", 50),
    "large wide fit": (large_wide_fit, "NumPy", 1.2),
    "large wide bootstrap": (large_wide_bootstrap, "NumPy", 1.3),
    "large wide cross-validation": (large_wide_validation, None, 0),
    "wide mfa": (wide_mfa, "gcca", 1),
    "stopped screen": (stopped_screen, "the full run", 10),
    "pls test": (pls_test, "plskit", 5),
    "sparse test": (sparse_test, "NumPy", 2),
    "sparse test, 20,000 columns": (lambda: sparse_test(100), None, 0),
    "three terms": (three_terms, "adonis2", 100),
    "one factor": (one_factor, "scikit-bio", 1),
}
