"""Clocks and memory gauges."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401  Its own BLAS must be loaded before the controller looks.
from threadpoolctl import ThreadpoolController

Call = Callable[[], object]
_CONTROLLER = ThreadpoolController()


def seconds(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_of(calls: Sequence[Call], rounds: int) -> list[float]:
    """The least time of each call. They take turns, so that a slow spell of the machine hits all."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for own, call in zip(times, calls, strict=True):
            # OpenBLAS's threads spin for a while after a call, and would slow the next contestant.
            time.sleep(0.15)
            own.append(seconds(call))
    return [min(own) for own in times]


def with_threads(call: Call, threads: int) -> Call:
    def limited() -> object:
        with _CONTROLLER.limit(limits=threads):
            return call()

    return limited


def peak_megabytes(call: Call) -> float:
    """How far the resident memory rises during a call. NaN off Linux."""

    def field(name: str) -> float:
        return float(re.findall(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3

    gc.collect()
    with contextlib.suppress(OSError, AttributeError):
        # Memory that was freed but kept would be reused unseen.
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = field("VmRSS")
        call()
        return max(field("VmHWM") - before, 0.0)
    return float("nan")


def dgemm(threads: int) -> tuple[Call, int]:
    """A large product, and its floating-point operations."""
    a, b, out = np.random.default_rng(0).normal(size=(3, 2500, 2500))
    return with_threads(lambda: np.matmul(a, b, out=out), threads), 2 * len(a) ** 3


def duration(value: float) -> str:
    scale, unit = next(pair for pair in ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (0.0, "")) if value >= pair[0])
    return f"{value / (scale or 1e-6):.3g} {unit or 'µs'}"
