"""The rows of the benchmark for large studies and for ecology. Each takes a multiple of its usual size."""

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
from measure import Call
from rows import Race, Row
from workloads import Array

RESAMPLES = 199
Timed = Callable[[int | None], object]


def _test(fit: gcano.Fit, count: int = RESAMPLES, **options: Any) -> Timed:
    return lambda n_jobs: fit.permutation_test(count, seed=0, n_jobs=n_jobs, **options)


def _against(ours: Timed, name: str, rival: Timed) -> Race:
    return Race(ours, peers={name: partial(rival, None)})


def many_strata(scheme: str, components: int, times: int = 1) -> Race:
    fit = gcano.gcca(workloads.dense(8000 * times, (10, 10)), n_components=components)
    test = partial(_test, fit, scheme=scheme)
    return _against(test(strata=np.arange(8000 * times) // 4), "no strata", test())


def complex_survey(times: int = 1) -> Race:
    rng, rows = np.random.default_rng(0), 26_000 * times
    clusters = np.arange(rows) // 25
    options: dict[str, Any] = {
        "covariates": rng.normal(size=(rows, 5)),
        "survey_weight": np.exp(0.5 * rng.normal(size=rows)),
    }
    test = partial(_test, gcano.gcca(workloads.dense(rows, (10, 10)), **options), clusters=clusters)
    return _against(test(strata=clusters % (50 * times)), "clusters alone", test())


def _terms(x: Any, y: Array) -> Timed:
    fit = gcano.rda(x, y)
    return lambda n_jobs: fit.test_terms(RESAMPLES, seed=0, n_jobs=n_jobs)


def term_of_many_levels(times: int = 1) -> Race:
    (x, y), rng = workloads.dense(5000 * times, (2, 10)), np.random.default_rng(0)

    def test(levels: int) -> Timed:
        return _terms(pd.DataFrame(x).assign(place=pd.Categorical(rng.permutation(len(x)) % levels)), y)

    return _against(test(1000), "10 levels", test(10))


def many_terms(times: int = 1) -> Race:
    """Its memory is the point. The input has 20 MB."""
    return Race(_terms(*workloads.dense(50_000 * times, (40, 10))))


def sparse_constrained(times: int = 1) -> Race:
    table = workloads.sparse_counts(3000 * times)
    x = workloads.dense(table.shape[0], (5,))[0] + np.arange(table.shape[0])[:, None] % 4
    return Race(
        lambda n_jobs: gcano.ca(table, constraints=x, n_jobs=n_jobs), peers={"plain ca": lambda: gcano.ca(table)}
    )


def specific_test(times: int = 1) -> Race:
    codes = workloads.items(20_000 * times, 30)
    specific = gcano.mca(codes, exclude=dict.fromkeys(range(30), 2))
    return _against(_test(specific), "without exclude", _test(gcano.mca(codes)))


def scans(times: int = 1) -> Race:
    sets = workloads.dense(2000, (480,) * 16)
    fit: Callable[[], gcano.Fit] = partial(gcano.gcca, sets, n_components=1, ridge=2000.0)
    return Race(_test(fit(), 9 * times, scheme="flip"), peers={"one fit": fit})


def _connectome(times: int) -> list[Array]:
    return workloads.dense(500, (20_000 * times, 30))


def connectome_bootstrap(times: int = 1) -> Race:
    (x, y), rng = _connectome(times), np.random.default_rng(0)
    fit, rival = gcano.pls([x, y]), tuned.ThinPls(x, y)
    ours = fit.bootstrap(2, seed=0)
    values, _, loadings = rival.bootstrap(ours.counts(0)[None])[0]
    assert_allclose(np.sort(values), np.sort(ours.eigenvalues.replicates[0]))
    assert_allclose(np.sort(np.abs(loadings)), np.sort(np.abs(ours.loadings.replicates[0, fit.slices[0]])), atol=1e-9)
    ways: list[tuple[Call, int]] = [
        (partial(rival.bootstrap, tuned.draw_counts(rng, count, 500)), count) for count in (1, 8)
    ]
    return Race(lambda n_jobs: fit.bootstrap(64, seed=0, n_jobs=n_jobs), 64, ways, flops=2 * 500 * x.shape[1] * 30)


def sparse_bootstrap(times: int = 1) -> Race:
    fit = gcano.sparse_gcca(_connectome(times), n_components=1, keep=[200, 10])
    return _against(lambda n_jobs: fit.bootstrap(48, seed=0, n_jobs=n_jobs), "its test", _test(fit, 48))


def wide_tuning(times: int = 1) -> Race:
    fit = partial(gcano.gcca, workloads.dense(1000, (20_000 * times, 150)), n_components=1)
    return Race(lambda n_jobs: fit(ridge="cv", n_jobs=n_jobs), peers={"one fit": partial(fit, ridge=10_000.0)})


def short_tuned_test(times: int = 1) -> Race:
    fit = partial(gcano.gcca, workloads.tcga(), n_components=3)
    tuned_fit = fit(ridge="cv")
    return _against(_test(tuned_fit, 299 * times), "a fixed ridge", _test(fit(ridge=tuned_fit.ridge), 299 * times))


def series(times: int = 1) -> Race:
    fit = gcano.gcca(workloads.dense(100_000 * times, (20, 20)))
    return _against(_test(fit, study=gcano.Study(time=np.arange(100_000 * times))), "flips", _test(fit, scheme="flip"))


def positions(times: int = 1) -> Race:
    places = np.random.default_rng(0).uniform(size=(2000, 2))
    kernel = np.exp(-np.linalg.norm(places[:, None] - places, axis=2))
    waves = np.sin(places @ np.random.default_rng(1).normal(size=(2, 20)) * 6)
    sets = [one + waves[:, k::2] for k, one in enumerate(workloads.dense(2000, (10, 10)))]
    test = _test(gcano.gcca(sets), RESAMPLES * times, study=gcano.Study(positions=places))
    return Race(test, peers={"eigh": lambda: np.linalg.eigh(kernel)})


def connectome_validation(times: int = 1) -> Race:
    x, y = _connectome(times)
    fit, rival = gcano.pls([x, y]), tuned.ThinPls(x, y)
    deals = np.array([np.random.default_rng(repeat).permutation(500) % 10 for repeat in range(3)])
    ours, (scores, z, _) = fit.validate(deals[0], seed=0), rival.held_out(deals[:1])
    assert_allclose(np.abs(ours.scores[0]), np.abs(scores), atol=1e-8)
    assert_allclose(np.abs(ours.loadings[fit.slices[0]]), np.abs(np.tanh(z.T)), atol=1e-8)

    def refits(batch: int) -> object:
        return tuned.ThinPls(x, y).held_out(deals, batch)

    ways: list[tuple[Call, int]] = [(partial(refits, batch), 1) for batch in (1, 10)]
    return Race(lambda n_jobs: fit.validate(seed=0, n_jobs=n_jobs), numpy=ways)


def ecology(kind: str, times: int = 1) -> Race:
    """From the distances, or the map, to the table. 500 sites, 200 species and 999 replicates."""
    predictors, counts = workloads.community(500)
    x, count, distances = pd.DataFrame(predictors), 999 * times, workloads.bray_curtis(counts)
    plain = gcano.pca(counts, scale=False)

    def regression(n_jobs: int | None, formula: str | None = None) -> gcano.RedundancyFit:
        return gcano.rda(x, gcano.Distances(distances), formula=formula, n_jobs=n_jobs)

    calls: dict[str, Callable[..., Any]] = {
        "terms": lambda **how: (
            regression(how["n_jobs"], "soil * depth + light").test_terms(count, by="sequence", **how).statistics
        ),
        "pairs": lambda **how: regression(how["n_jobs"]).test_pairs("soil", count, **how).statistics,
        "dispersion": lambda **how: gcano.test_dispersion(gcano.Distances(distances), x.soil, count, **how).statistic,
        "supplementary": lambda **how: plain.test_supplementary(x, count, **how).r2,
    }
    race = Race(lambda n_jobs: calls[kind](seed=0, n_jobs=n_jobs))
    if found := peers.ecology(kind, x.assign(soil=pd.factorize(x.soil, sort=True)[0]).to_numpy(), counts):
        assert_allclose(found[1:], race.ours(None), rtol=1e-6)  # type: ignore[call-overload]
        race.peers["vegan"] = found[0]
    return race


WAITS: dict[str, Row] = {
    "many strata, flips": (partial(many_strata, "flip", 1), "no strata", 1 / 5),
    "many strata, stepwise": (partial(many_strata, "shuffle", 2), "no strata", 1 / 5),
    "complex survey": (complex_survey, "clusters alone", 1 / 5),
    "term of many levels": (term_of_many_levels, "10 levels", 1 / 10),
    "many terms": (many_terms, None, 0),
    "constrained ca, sparse": (sparse_constrained, "plain ca", 1 / 2),
    "test of specific mca": (specific_test, "without exclude", 1 / 5),
    "scans of 16 people": (scans, "one fit", 1 / 4),
    "connectome bootstrap": (connectome_bootstrap, "NumPy", 2.5),
    "connectome bootstrap, sparse": (sparse_bootstrap, "its test", 1 / 2),
    "wide tuning": (wide_tuning, "one fit", 1 / 14),
    "short tuned test": (short_tuned_test, "a fixed ridge", 1 / 6),
    "series in time": (series, "flips", 1 / 2),
    "positions": (positions, "eigh", 1 / 15),
    "connectome validation": (connectome_validation, "NumPy", 3),
    **{
        f"ecology, {kind}": (partial(ecology, kind), "vegan", 5)
        for kind in ("terms", "pairs", "dispersion", "supplementary")
    },
}
