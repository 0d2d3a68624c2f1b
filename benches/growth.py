"""How time and memory grow, and what a cluster costs. Prints Markdown tables; needs about 15 GB.

Usage: python benches/growth.py [words that pick whole jobs alone ...]
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import gcano
import peers
import workloads
from jobs import JOBS
from measure import Call, best_of, duration, peak_megabytes, seconds
from waits import WAITS

Case = Callable[[int], tuple[Call, float]]


def _repeated(base: workloads.Array, times: int) -> workloads.Array:
    """Drawing ten million rows would take longer than all the fits."""
    return np.tile(base, (times, 1))


def fit_tall(times: int) -> tuple[Call, float]:
    sets = [_repeated(x, 10 * times) for x in workloads.dense(100_000, (50, 50, 50))]
    return lambda: gcano.gcca(sets, n_components=1), sum(x.nbytes for x in sets)


def validate_tall(times: int) -> tuple[Call, float]:
    sets = [_repeated(x, 10 * times) for x in workloads.dense(100_000, (50, 50, 50))]
    fit = gcano.gcca(sets, n_components=1)
    return lambda: fit.cross_validate(np.geomspace(1, 1e7, 20), seed=0), sum(x.nbytes for x in sets)


def fit_items(times: int) -> tuple[Call, float]:
    codes = _repeated(workloads.items(100_000, 30), 10 * times)
    return lambda: gcano.mca(codes, n_components=1), codes.nbytes


def fit_wide(times: int) -> tuple[Call, float]:
    sets = workloads.dense(200, (20_000 * times, 300))
    return lambda: gcano.gcca(sets, n_components=1, ridge=100), sum(x.nbytes for x in sets)


def fit_sparse(times: int) -> tuple[Call, float]:
    x = sparse.random_array((100_000 * times, 300), density=0.01, format="csr", rng=0)
    y = np.random.default_rng(0).normal(size=(x.shape[0], 5))
    return lambda: gcano.cca(x, y, n_components=1), x.data.nbytes + x.indices.nbytes + x.indptr.nbytes + y.nbytes


def resample(method: str) -> Case:
    fit = gcano.gcca(workloads.dense(100, (3, 4, 5)), n_components=1)
    return lambda times: (lambda: getattr(fit, method)(100_000 * times, seed=0), 0)


def resample_profiles(times: int) -> tuple[Call, float]:
    profiles, counts = np.unique(workloads.items(100_000, 3), axis=0, return_counts=True)
    fit = gcano.mca(profiles, n_components=1, sample_weight=counts * times)
    return lambda: (fit.permutation_test(9999, seed=0), fit.bootstrap(1000, seed=0)), 0


def memory_map() -> None:
    """Its pages count as resident while they are cached, so only the time is shown."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "x.npy"), _repeated(np.hstack(workloads.dense(100_000, (50, 50, 50))), 10))
        mapped, sets = np.load(Path(folder, "x.npy"), mmap_mode="r"), [slice(0, 50), slice(50, 100), slice(100, 150)]
        loaded = np.array(mapped)
        times = best_of([lambda: gcano.gcca(mapped, sets=sets), lambda: gcano.gcca(loaded, sets=sets)], 3)
        print(f"\nA cached memory map of 1,000,000 × 150 takes {times[0] / times[1]:.2f} times as long as the array.")


def cluster() -> None:
    from distributed import Client, LocalCluster

    fit = gcano.gcca(workloads.dense(2000, (20,) * 5), n_components=1)
    print("\n| Shuffles of five sets | Two threads | Two Dask workers |\n|---|---|---|")
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as local, Client(local) as client:  # type: ignore[no-untyped-call]
        for count in (9, 999, 9999):
            calls = [partial(fit.permutation_test, count, seed=0, executor=executor) for executor in (None, client)]
            print(f"| {count:,} | " + " | ".join(map(duration, best_of(calls, 2))) + " |")


def whole_job(name: str) -> None:
    usual, large = (partial({**JOBS, **WAITS}[name][0](size).ours, None) for size in (1, 10))
    times = best_of([usual], 1)
    # Some take a minute, so one run gives both the time and the memory.
    memory = peak_megabytes(lambda: times.append(seconds(large)))
    if times[1] < 3:
        times = best_of([usual, large], 2)
    print(f"| {name} | {' | '.join(map(duration, times))} | {times[1] / times[0]:.1f} | {memory:,.0f} |", flush=True)


def whole_jobs(*words: str) -> None:
    peers.wanted = False
    warnings.simplefilter("ignore", gcano.DataWarning)
    print("\n| Job | Time | At ten times the size | Ratio | Peak MB on top |\n" + "|---" * 5 + "|")
    for name in (*JOBS, *WAITS):
        if "20,000" not in name and any(word in name for word in words or [""]):
            whole_job(name)


def main() -> None:
    cases: dict[str, Case] = {
        "Fit, 1,000,000 rows × 150": fit_tall,
        "Cross-validation of that, 10 folds × 20 ridges": validate_tall,
        "Fit, 1,000,000 rows × 30 items": fit_items,
        "Fit, 200 × 20,000 columns": fit_wide,
        "Fit, 100,000 sparse rows × 300": fit_sparse,
        "Test, 100,000 shuffles": resample("permutation_test"),
        "Bootstrap, 100,000 replicates": resample("bootstrap"),
        "Test and bootstrap of 125 profiles, 100,000 cases": resample_profiles,
    }
    print(
        "| Job | Time | At ten times the size | Ratio | Input MB, at ten times | Peak MB on top |\n" + "|---" * 6 + "|"
    )
    for name, case in cases.items():
        (usual, _), (large, size) = case(1), case(10)
        memory, times = peak_megabytes(large), best_of([usual, large], 3)
        cells = [name, *map(duration, times), f"{times[1] / times[0]:.1f}", f"{size / 1e6:,.0f}", f"{memory:,.0f}"]
        print("| " + " | ".join(cells) + " |", flush=True)
        del usual, large
    whole_jobs()
    memory_map()
    cluster()


if __name__ == "__main__":
    whole_jobs(*sys.argv[1:]) if sys.argv[1:] else main()
