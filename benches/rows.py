"""The rows of the benchmark. Each first checks that its rivals compute what gcano does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import gcano
import peers
import tuned
import workloads
from gcano._types import Scheme
from measure import Call
from workloads import Array

RIDGE, WIDE_RIDGE = 1.0, 100.0
SMALL, PAIR, FIVE, WIDE = (100, (3, 4, 5)), (1000, (100, 100)), (2000, (20,) * 5), (150, (2000, 5000, 300))


@dataclass
class Race:
    """Times are divided by the counts of replicates, so that each side may run as many as suit it."""

    # Takes n_jobs.
    ours: Callable[[int | None], object]
    count: int = 1
    # The ways of tuned NumPy, each with its count.
    numpy: Sequence[tuple[Call, int]] = ()
    # A call, or seconds that were measured elsewhere.
    peers: dict[str, Call | float] = field(default_factory=dict)
    # The operations that one replicate needs.
    flops: float = 0.0


def _cca_zoo(sets: Sequence[Array], ridge: float, fit: gcano.MultisetFit) -> dict[str, Call | float]:
    call = peers.cca_zoo(sets, ridge)
    if call is None:
        return {}
    assert_allclose(abs(np.corrcoef(call(), fit.weights[fit.slices[0], 0])[0, 1]), 1, atol=1e-6)
    return {"cca-zoo": call}


def _test(fit: gcano.Fit, count: int, scheme: Scheme = "shuffle") -> Callable[[int | None], object]:
    return lambda n_jobs: fit.permutation_test(count, seed=0, scheme=scheme, n_jobs=n_jobs)


def flip(
    shape: tuple[int, Sequence[int]], ridge: float, count: int, components: int = 1, predicts: bool = False
) -> Race:
    """The rival is our own test by shuffles."""
    sets = workloads.dense(*shape)
    fit: gcano.Fit = gcano.gcca(sets, n_components=components, ridge=ridge)
    if predicts:
        fit = gcano.rda(sets[0], sets[1], n_components=components, ridge=ridge)
    return Race(_test(fit, count, "flip"), peers={"shuffles": partial(_test(fit, count), None)})


def _batches(one: Callable[[int], object], batch: int, times: int) -> tuple[Call, int]:
    return (lambda: [one(batch) for _ in range(times)]), batch * times


def permute(shape: tuple[int, Sequence[int]], ridge: float, count: int, batch: int, times: int) -> Race:
    sets, rng = workloads.dense(*shape), np.random.default_rng(0)
    fit, whitened = gcano.gcca(sets, n_components=1, ridge=ridge), [tuned.whiten(x, ridge) for x in sets]
    draw = partial(tuned.orders, rng, sets=len(sets) - 1, n=shape[0])
    tops, shuffles = [tuned.top_by_batch] if shape is SMALL else [tuned.top_by_bisection, tuned.top_by_lanczos], draw(4)
    for top in tops:
        assert_allclose(
            tuned.null_of_sets(whitened, shuffles, top),
            fit.permutation_test(permutations=shuffles).null[:, 0],
            atol=1e-9,
        )

    def way(top: tuned.Top) -> tuple[Call, int]:
        return _batches(lambda size: tuned.null_of_sets(whitened, draw(size), top), batch, times)

    rivals = _cca_zoo(sets, ridge, fit)
    if len(sets) == 2 and (found := peers.vegan(sets[0], sets[1], 49, predicts=False)):
        assert_allclose(found[1], gcano.cca(*sets).canonical_correlations[0])
        rivals["vegan"] = found[0]
    flops = 0 if shape is WIDE else 2 * shape[0] * sum(a * b for a, b in combinations(shape[1], 2))
    return Race(_test(fit, count), count, [way(top) for top in tops], rivals, flops)


def permute_three() -> Race:
    """Stepwise, so the rival is three tests of a first component."""
    race = permute(FIVE, RIDGE, 1, 8, 12)
    fit = gcano.gcca(workloads.dense(*FIVE), n_components=3, ridge=RIDGE)
    return Race(_test(fit, 999), 999, [(call, count // 3) for call, count in race.numpy], flops=3 * race.flops)


def permute_items() -> Race:
    codes, rng = workloads.items(10_000, 20), np.random.default_rng(0)
    fit, by_item = gcano.mca(codes, n_components=1), np.ascontiguousarray(codes.T)
    null = partial(
        tuned.null_of_items, by_item, block_diag(*(tuned.level_whitener(np.bincount(item)) for item in by_item))
    )
    shuffles = tuned.orders(rng, 3, 19, len(codes))
    assert_allclose(
        null(shuffles, tuned.top_by_bisection), fit.permutation_test(permutations=shuffles).null[:, 0], atol=1e-9
    )
    way = _batches(lambda size: null(tuned.orders(rng, size, 19, len(codes)), tuned.top_by_bisection), 1, 40)
    return Race(_test(fit, 1999), 1999, [way], _prince(pd.DataFrame(codes).astype("category"), fit))


def _prince(frame: Any, fit: gcano.Fit) -> dict[str, Call | float]:
    call = peers.prince(frame)
    if call is None:
        return {}

    def checked() -> None:
        assert_allclose(call(), fit.eigenvalues[0], rtol=1e-6)

    return {"prince": checked}


def permute_table(factor: int) -> Race:
    table, rng = workloads.table() * factor, np.random.default_rng(0)
    fit = gcano.nsca(table, n_components=1)
    test, null = fit.permutation_test(2000, seed=0), tuned.null_of_table(table, 2000 if factor == 1 else 200, rng)
    assert_allclose(tuned.nsca_statistic(table[None]), test.statistics)
    assert abs(null.mean() - test.null.mean()) < 5 * null.std() * np.sqrt(1 / len(null) + 1 / 2000)
    return Race(
        _test(fit, 49_999),
        49_999,
        [_batches(lambda size: tuned.null_of_table(table, size, rng), 1000 if factor == 1 else 100, 4)],
    )


def permute_rda() -> Race:
    (x, y), rng = workloads.dense(500, (20, 60)), np.random.default_rng(0)
    fit, whitened, centred = gcano.rda(x, y, n_components=1), tuned.whiten(x, 0.0), y - y.mean(0)

    def null(shuffles: Array) -> Array:
        # Moving the narrow set the other way gives the same products.
        return tuned.top_singular(whitened.take(shuffles[:, 0], axis=0).swapaxes(1, 2) @ centred, tuned.top_by_batch)

    shuffles = tuned.orders(rng, 4, 1, len(x))
    assert_allclose(null(shuffles.argsort(2)), fit.permutation_test(permutations=shuffles).null[:, 0], rtol=1e-9)
    rivals: dict[str, Call | float] = {}
    if found := peers.vegan(x, y, 199, predicts=True):
        assert_allclose(found[1] * (len(x) - 1) / len(x), fit.eigenvalues[0])
        rivals["vegan"] = found[0]
    return Race(
        _test(fit, 19_999),
        19_999,
        [_batches(lambda size: null(tuned.orders(rng, size, 1, len(x))), 10, 200)],
        rivals,
        2 * 500 * 20 * 60,
    )


def bootstrap(shape: tuple[int, Sequence[int]], count: int, batch: int, times: int) -> Race:
    sets, (n, widths), rng = workloads.dense(*shape), shape, np.random.default_rng(0)
    fit, x = gcano.gcca(sets, n_components=1, ridge=RIDGE), np.hstack(sets)
    refit = partial(tuned.bootstrap, x - x.mean(0), widths=widths, ridge=RIDGE, target=fit.loadings[:, 0])
    ours = fit.bootstrap(4, seed=0)
    for theirs, own in zip(
        refit(np.array([ours.counts(b) for b in range(4)])),
        (ours.eigenvalues, ours.weights, ours.loadings),
        strict=True,
    ):
        assert_allclose(theirs, own.replicates[..., 0], atol=1e-9)
    way = _batches(lambda size: refit(tuned.draw_counts(rng, size, n)), batch, times)
    return Race(
        lambda n_jobs: fit.bootstrap(count, seed=0, n_jobs=n_jobs), count, [way], flops=0.632 * n * sum(widths) ** 2
    )


def fit_dense(shape: tuple[int, Sequence[int]], ridge: float) -> Race:
    sets, (n, p) = workloads.dense(*shape), (shape[0], sum(shape[1]))
    fit = gcano.gcca(sets, n_components=1, ridge=ridge)
    race = Race(
        lambda n_jobs: gcano.gcca(sets, n_components=1, ridge=ridge, n_jobs=n_jobs),
        peers=_cca_zoo(sets, ridge, fit),
        flops=n * p * min(n, p),
    )
    if n > p:
        assert_allclose(tuned.fit_tall(sets, ridge), fit.eigenvalues)
        race.numpy = [(lambda: tuned.fit_tall(sets, ridge), 1)]
    return race


def fit_items() -> Race:
    frame = pd.DataFrame(workloads.items(1_000_000, 30)).astype("category")
    return Race(
        lambda n_jobs: gcano.mca(frame, n_components=1, n_jobs=n_jobs),
        peers=_prince(frame, gcano.mca(frame, n_components=1)),
    )


def cross_validate() -> Race:
    """10 folds × 20 ridges. The rival is one fit of our own."""
    sets, ridges = workloads.dense(1_000_000, (50, 50, 50)), np.geomspace(1, 1e7, 20)
    fit = gcano.gcca(sets, n_components=1, ridge=RIDGE)
    one_fit: dict[str, Call | float] = {"one fit": lambda: gcano.gcca(sets, n_components=1, ridge=RIDGE)}
    return Race(lambda n_jobs: fit.cross_validate(ridges, seed=0, n_jobs=n_jobs), peers=one_fit, flops=1e6 * 150**2)


def screen() -> Race:
    """2,000 candidates of 10 to 50 columns against 10, n = 300, 999 shuffles. Times are for one candidate."""
    rng = np.random.default_rng(0)
    fixed, *candidates = workloads.dense(300, [10, *rng.integers(10, 51, size=2000).tolist()])
    shuffles = np.vstack([np.arange(300), tuned.orders(rng, 999, 1, 300)[:, 0]])
    assert_allclose(
        tuned.screen(fixed, candidates[:5], shuffles)[0], gcano.screen(fixed, candidates[:5], n_resamples=9).statistics
    )
    flops = 2 * 300 * 10 * 1000 * np.mean([x.shape[1] for x in candidates])
    return Race(
        lambda n_jobs: gcano.screen(fixed, candidates, n_resamples=999, seed=0, n_jobs=n_jobs),
        2000,
        [(lambda: tuned.screen(fixed, candidates[:100], shuffles), 100)],
        flops=flops,
    )


# How to set a row up, the rival that it must beat, and by how much.
Row = tuple[Callable[..., Race], str | None, float]

ROWS: dict[str, Row] = {
    "permute small": (lambda: permute(SMALL, RIDGE, 199_999, 250, 60), "NumPy", 5),
    "permute pair": (lambda: permute(PAIR, RIDGE, 1999, 2, 100), "NumPy", 3.5),
    "permute five": (lambda: permute(FIVE, RIDGE, 1999, 2, 100), "NumPy", 3),
    "permute wide": (lambda: permute(WIDE, WIDE_RIDGE, 1999, 2, 15), "NumPy", 10),
    "permute items": (permute_items, "NumPy", 12),
    "permute table": (lambda: permute_table(1), "NumPy", 4),
    "permute table × 10,000": (lambda: permute_table(10_000), None, 0),
    "permute rda": (permute_rda, None, 0),
    "permute five, t = 3": (permute_three, None, 0),
    "flip small": (lambda: flip(SMALL, RIDGE, 199_999), "shuffles", 1 / 1.3),
    "flip pair": (lambda: flip(PAIR, RIDGE, 1999), "shuffles", 1 / 1.3),
    "flip five": (lambda: flip(FIVE, RIDGE, 1999), "shuffles", 1 / 1.3),
    "flip five, t = 3": (lambda: flip(FIVE, RIDGE, 999, 3), "shuffles", 1 / 1.3),
    "flip wide": (lambda: flip(WIDE, WIDE_RIDGE, 1999), "shuffles", 1 / 1.3),
    "flip rda": (lambda: flip((500, (20, 60)), 0.0, 19_999, predicts=True), "shuffles", 1 / 1.3),
    "bootstrap small": (lambda: bootstrap(SMALL, 50_000, 500, 16), "NumPy", 8),
    "bootstrap five": (lambda: bootstrap(FIVE, 2000, 10, 20), "NumPy", 3),
    "fit tall": (lambda: fit_dense((1_000_000, (50, 50, 50)), RIDGE), "NumPy", 2),
    "fit wide": (lambda: fit_dense(WIDE, WIDE_RIDGE), "cca-zoo", 10),
    "fit items": (fit_items, "prince", 100),
    "cross-validate tall": (cross_validate, "one fit", 0.2),
    "screen": (screen, "NumPy", 3),
}
