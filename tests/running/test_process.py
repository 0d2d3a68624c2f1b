"""Living in a Python process: threads, fork, signals, progress and imports."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gcano
import kernels
from gcano import _core
from literal import answers, related

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def fits(n_jobs=None):
    rng = np.random.default_rng(0)
    (x, y, z), table = related(rng, 6000, [40, 70, 2]), rng.poisson(300, (6, 5))
    return {
        "small": lambda: gcano.gcca([x[:50, :3], y[:50, :4], z[:50]], n_jobs=n_jobs),
        "tall": lambda: gcano.cca(x, y, covariates=z, ridge=1, n_jobs=n_jobs),
        "wide": lambda: gcano.gcca(
            [x[:, :15].reshape(60, -1), y[:, :9].reshape(60, -1), y[:60]], ridge=50, n_jobs=n_jobs
        ),
        "items": lambda: gcano.mca(answers(np.random.default_rng(1), 9000, 6), n_jobs=n_jobs),
        "table": lambda: gcano.nsca(table, ridge="cv", n_jobs=n_jobs),
    }


def everything(fit, count):
    study = fit.sampling_study([200], [0, 1], 4, seed=0).mse if fit._method == "mca" else 0
    test, stopped = fit.permutation_test(count, seed=5), fit.cv or fit.permutation_test(count, seed=5, stop_after=3)
    boot = fit.bootstrap(count // 8, seed=5)
    return [
        test.null,
        boot.weights.replicates,
        getattr(stopped, "null", 0),
        fit.weights,
        fit.scores,
        boot.scores.std_error,
        study,
        fit.cross_validate([1, 9], folds=3, seed=5).losses,
    ]


@pytest.mark.parametrize("kind", fits())
def test_results_depend_on_the_seed_alone(kind):
    expected = everything(fits(1)[kind](), 60)
    for n_jobs in (2, 5):
        for found, wanted in zip(everything(fits(n_jobs)[kind](), 60), expected, strict=True):
            assert_array_equal(found, wanted)
    for shorter, longer in zip(everything(fits()[kind](), 31)[:2], expected, strict=False):
        assert_array_equal(shorter, longer[: len(shorter)])


def test_a_screen_depends_on_the_seed_alone(rng):
    fixed, *candidates = related(rng, 40, [3] * 70, strength=0.4)
    first, second = (gcano.screen(fixed, candidates, n_resamples=99, seed=0, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert_array_equal([first.statistics, first.pvalues_fwer], [second.statistics, second.pvalues_fwer])


def test_seeds():
    fit = fits()["small"]()
    drawn = fit.permutation_test(20)
    assert_array_equal(fit.permutation_test(20, seed=drawn.seed).null, drawn.null)
    assert fit.permutation_test(20).seed != drawn.seed
    assert len({fit.permutation_test(9, seed=np.random.default_rng(3)).seed for _ in range(2)}) == 1


def small_null(_=None):
    return fits()["small"]().permutation_test(200, seed=0).null


def test_several_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        for null in pool.map(small_null, range(8)):
            assert_array_equal(null, small_null())


@posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_after_fork():
    expected = small_null()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for null in pool.map_async(small_null, range(3)).get(60):
            assert_array_equal(null, expected)


@posix
@pytest.mark.parametrize(
    "call",
    [
        lambda fit, **options: fit.permutation_test(2_000_000, **options),
        lambda fit, **options: fit.bootstrap(20_000, **options),
    ],
)
def test_ctrl_c_from_a_thread_that_runs_meanwhile(call):
    """The thread can send the signal only if the run has released the GIL."""
    fit, seen, running = fits()["tall"](), [], threading.Event()
    threading.Thread(target=lambda: running.wait(60) and os.kill(os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        call(fit, progress=lambda done, total: (seen.append(done / total), running.set()))
    assert seen[-1] < 0.5
    assert len(fit.permutation_test(3).null) == 3


@posix
@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
def test_ctrl_c_stops_every_kernel():
    def interrupt(done, total):
        seen.append(done / total)
        signal.raise_signal(signal.SIGINT)

    for name, job in kernels.jobs().items():
        seen = []
        with pytest.raises(KeyboardInterrupt):
            job(20_000 if name.startswith("bootstrap") else 1_000_000, progress=interrupt)
        assert seen[-1] < 1, name


@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
def test_every_kernel_refuses_more_replicates_than_fit_in_memory():
    for job in kernels.jobs().values():
        with pytest.raises(MemoryError, match="B"):
            job(10**13)


def test_every_kernel_keeps_its_bits_on_any_number_of_threads():
    for found, expected in zip(kernels.replicates(n_jobs=3), kernels.replicates(n_jobs=1), strict=True):
        assert_array_equal(found, expected)


def test_progress(capsys):
    fit, seen = fits()["small"](), []
    fit.permutation_test(100_000, progress=lambda *pair: seen.append(pair))
    assert seen == sorted(seen)
    assert seen[-1] == (100_000, 100_000)
    with pytest.raises(ZeroDivisionError):
        fit.bootstrap(10, progress=lambda done, total: 1 / 0)
    fit.permutation_test(50)
    assert capsys.readouterr().err == ""
    fit.permutation_test(50, progress=True)
    assert "50/50" in capsys.readouterr().err


def run(script, **environment):
    return subprocess.check_output([sys.executable, "-c", script], text=True, env={**os.environ, **environment})


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_rayon_num_threads():
    script = """
import os, gcano
before = len(os.listdir("/proc/self/task"))
gcano.gcca(gcano.datasets.load_wine().data).permutation_test(99)
print(len(os.listdir("/proc/self/task")) - before)
"""
    assert run(script, RAYON_NUM_THREADS="7").strip() == "7"


def test_importing_loads_no_extra():
    loaded = run("import sys, gcano; print(*sys.modules)").split()
    assert not {"matplotlib", "sklearn", "dask", "pandas", "scipy", "narwhals", "tqdm"} & set(loaded)


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [("matplotlib", "gcano.ca([[1, 2], [3, 1]]).plot()", "plot"), ("sklearn", "import gcano.sklearn", "sklearn")],
)
def test_a_missing_extra_says_how_to_install_it(module, call, extra):
    script = f"""
import sys, gcano
sys.modules["{module}"] = None
try:
    {call}
except ImportError as error:
    print(error)
"""
    assert f'pip install "gcano[{extra}]"' in run(script)


def all_numbers():
    plain = [one for fit in fits().values() for one in everything(fit(), 16)]
    return np.concatenate([np.ravel(one) for one in plain + kernels.replicates()])


@pytest.mark.parametrize("path", ["avx2", "portable"])
def test_each_vector_path_gives_the_same_values(path, tmp_path):
    script = f"""
import sys, numpy as np
sys.path.insert(0, {os.path.dirname(os.path.dirname(__file__))!r})
from running.test_process import _core, all_numbers
np.save({str(tmp_path / "all.npy")!r}, all_numbers())
print(_core.vector_path())
"""
    if run(script, GCANO_SIMD=path).strip() != path:
        assert path != "portable"
        pytest.skip(f"this processor has {_core.vector_path()} and not {path}")
    assert_allclose(np.load(tmp_path / "all.npy"), all_numbers(), atol=1e-9)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are read from /proc")
@pytest.mark.parametrize("room", [20, 110])
def test_pickling_under_a_ulimit_raises(room):
    script = f"""
import pickle, resource, numpy as np, gcano
products = gcano.CrossProducts(n_jobs=1).update(list(np.random.default_rng(0).normal(size=(2, 2, 1400))))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + ({room} << 20),) * 2)
try:
    pickle.dumps(products)
except MemoryError:
    print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "refused"
