"""Executors and Dask collections, on real worker processes."""

import contextlib
import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, Future, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import gcano
import kernels
from literal import answers, related


@contextlib.contextmanager
def new_client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with new_client() as client:
        yield client


def results(executor):
    rng = np.random.default_rng(0)
    sets, table = related(rng, 50, [60, 70, 80]), rng.poisson(40, (8, 4))
    wide, counts, options = (
        gcano.gcca(sets, ridge=9),
        gcano.nsca(table, constraints=sets[0][:8, :3]),
        {"seed": 0, "executor": executor},
    )
    screened = gcano.screen(sets[0][:, :2], list(sets[1].T), n_resamples=50, **options)
    return [
        wide.permutation_test(100, **options).null,
        wide.permutation_test(400, stop_after=60, **options).null,
        gcano.gcca(sets, ridge="cv").permutation_test(150, **options).pvalues,
        gcano.screen(sets[0][:, 0], list(sets[1].T[:9]), n_resamples=200, stop_after=5, **options).pvalues,
        wide.bootstrap(30, align="procrustes", **options).weights.replicates,
        gcano.cca(sets[0][:, :3], sets[1][:, :3]).bootstrap(100, **options).weights.replicates,
        counts.permutation_test(100, **options).null,
        counts.bootstrap(40, align="procrustes", **options).weights.replicates,
        counts.permutation_test(60, unit="rows", **options).null,
        [screened.pvalues, screened.pvalues_fwer],
        *kernels.replicates(executor=executor),
    ]


def assert_same_as_local(executor):
    for found, expected in zip(results(executor), results(None), strict=True):
        assert_array_equal(found, expected)


def test_threads_and_processes():
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with pool:
            assert_same_as_local(pool)


def test_the_plan_is_not_sent_with_every_task(rng):
    class Counting(ThreadPoolExecutor):
        def submit(self, function, key, payload, request):
            sent.append(payload is not None)
            return super().submit(function, key, payload, request)

    sent = []
    with Counting(2) as pool:
        gcano.gcca(related(rng, 50, [3, 3])).permutation_test(5000, executor=pool)
    assert 2 <= sum(sent) <= 4 < len(sent)


def test_a_cluster(client):
    assert_same_as_local(client)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("victims", [1, 2])
def test_killed_workers_change_no_result(rng, victims):
    fit = gcano.gcca(related(rng, 1000, [30, 30]))

    def kill(done, total):
        while doomed and 0 < done < total / 2:
            os.kill(doomed.pop(), signal.SIGKILL)

    # Dask does not always replace every killed worker, so no other test shares this cluster.
    with new_client() as client:
        doomed = list(client.run(os.getpid).values())[:victims]
        found = fit.permutation_test(5000, seed=0, executor=client, progress=kill)
    assert not doomed
    assert_array_equal(found.null, fit.permutation_test(5000, seed=0).null)


def test_a_result_that_cannot_be_fetched_is_computed_again(client, rng, monkeypatch):
    fit, fetch, lost = gcano.gcca(related(rng, 50, [3, 3])), Future.result, []

    def lose_one(future, timeout=None):
        if timeout and not lost:
            lost.append(future.key)
            raise TimeoutError
        return fetch(future, timeout)

    monkeypatch.setattr(Future, "result", lose_one)
    assert_array_equal(fit.permutation_test(99, seed=0, executor=client).null, fit.permutation_test(99, seed=0).null)
    assert lost


def test_ctrl_c_cancels_what_is_pending(client, rng):
    def interrupt(done, total):
        if done > 200:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        gcano.gcca(related(rng, 1000, [30, 30])).permutation_test(5_000_000, executor=client, progress=interrupt)
    for _ in range(600):
        if not any(client.processing().values()):
            break
        time.sleep(0.05)
    assert not any(client.processing().values())


def test_arrays_whose_chunks_differ(client, rng):
    (x, y, z), weights = related(rng, 500, [4, 3, 2], 2), rng.integers(0, 3, 500)
    lazy = [da.from_array(x + 1e6, (70, 3)), dd.from_pandas(pd.DataFrame(y, columns=list("abc")), npartitions=3), z]
    fit = gcano.gcca(lazy, ridge=2, sample_weight=da.from_array(weights, 111))
    assert_allclose(fit.weights, gcano.gcca([x + 1e6, y, z], ridge=2, sample_weight=weights).weights, atol=1e-10)
    assert_allclose(
        gcano.rda(lazy[0], lazy[1], covariates=z).coefficients,
        gcano.rda(x + 1e6, y, covariates=z).coefficients,
        atol=1e-10,
    )
    with pytest.raises(ValueError, match=r"has 499 rows, but.*500"):
        gcano.cca(lazy[0], y[1:])
    with pytest.raises(ValueError, match="needs the training rows"):
        fit.permutation_test()


def test_a_level_in_one_partition_only(client, rng):
    frame = pd.DataFrame(np.array(["b", "c", "d"])[answers(rng, 300, 3)], columns=list("xyz")).assign(
        code=rng.integers(3, size=300)
    )
    frame.loc[290:, "x"], frame.loc[:40, "y"] = "a", None
    fit, expected = gcano.mca(dd.from_pandas(frame, npartitions=9)), gcano.mca(frame)
    assert fit.labels == expected.labels
    assert_allclose(fit.weights, expected.weights, atol=1e-10)


def test_an_adaptive_cluster_without_a_worker_yet(rng):
    fit = gcano.gcca(related(rng, 50, [3, 3]))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=0, processes=False, protocol="tcp", **options) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert_array_equal(fit.permutation_test(99, seed=0, executor=own).null, fit.permutation_test(99, seed=0).null)
