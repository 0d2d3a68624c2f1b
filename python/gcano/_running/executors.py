"""Sends a prepared plan to the workers of an executor once, and ranges of replicates after that."""

from __future__ import annotations

import asyncio
import concurrent.futures
import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from gcano import _core
from gcano._input.schema import Data
from gcano._types import Array

# Long enough to hide the cost of a task, and short enough for Ctrl-C and for an even finish.
_TASK_SECONDS = 0.25
_FIRST_TASK = 24
_POLL_SECONDS = 0.05
_MOST_LOSSES = 5

Request = tuple[int, int, bytes, int]
Answer = tuple[Array, float]


class Payload:
    """What a worker needs. It is decoded on first use, and then kept."""

    def __init__(self, plan: bytes, data: Data | None) -> None:
        self.plan, self.data = plan, data
        self.work: _core.Work | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Payload, (self.plan, self.data)


def compute_range(payload: Payload, request: Request) -> Answer:
    payload.work = payload.work or _core.Work(payload.plan)
    began = time.perf_counter()
    return payload.work.compute(payload.data, *request), time.perf_counter() - began


# concurrent.futures cannot address a worker, so each keeps the payloads that reach it.
_RECEIVED: dict[bytes, Payload] = {}
_MOST_RECEIVED = 2


def compute_cached(key: bytes, payload: Payload | None, request: Request) -> Answer | None:
    """None asks for the payload."""
    payload = _RECEIVED.get(key) if payload is None else _RECEIVED.setdefault(key, payload)
    for old in list(_RECEIVED)[:-_MOST_RECEIVED]:
        _RECEIVED.pop(old, None)
    return None if payload is None else compute_range(payload, request)


class Dispatcher:
    """The core calls ``load`` and ``compute``. This class serves a concurrent.futures executor."""

    def __init__(self, executor: Any, data: Data, threads: int, report: Callable[[int, int], object]) -> None:
        self.executor, self.data, self.threads, self.report = executor, data, threads, report
        self.key = b""
        # The replicates that earlier plans of this run have finished, and those of this one.
        self.earlier = self.done = 0

    def load(self, plan: bytes, needs_data: bool) -> None:
        self.close()
        self.key, self.size, self.sent, self.earlier = os.urandom(16), _FIRST_TASK, 0, self.done
        self.payload = Payload(plan, self.data if needs_data else None)

    def close(self) -> None:
        _RECEIVED.pop(self.key, None)

    def _workers(self) -> int:
        return int(getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1)

    def _submit(self, request: Request, again: bool) -> Any:
        self.sent += 1
        with_payload = again or self.sent <= self._workers()
        return self.executor.submit(compute_cached, self.key, self.payload if with_payload else None, request)

    def _finished(self, pending: list[Any]) -> list[Any]:
        return list(concurrent.futures.wait(pending, _POLL_SECONDS, concurrent.futures.FIRST_COMPLETED).done)

    def _answer(self, future: Any) -> Answer | None:
        """None if the task must be sent again."""
        answer: Answer | None = future.result()
        return answer

    def compute(self, start: int, stop: int, wanted: bytes, total: int) -> Array:
        pending: dict[Any, Request] = {}
        parts: dict[int, Array] = {}
        self.done = self.earlier + start
        try:
            while start < stop or pending:
                workers = self._workers()
                while start < stop and len(pending) < 2 * workers:
                    end = start + min(self.size, -(-(stop - start) // workers))
                    request, start = (start, end, wanted, self.threads), end
                    pending[self._submit(request, False)] = request
                for future in self._finished(list(pending)):
                    request, answer = pending.pop(future), self._answer(future)
                    if answer is None:
                        pending[self._submit(request, True)] = request
                        continue
                    parts[request[0]], seconds = answer
                    self.done += len(answer[0])
                    self.size = max(1, min(8 * self.size, int(len(answer[0]) * _TASK_SECONDS / max(seconds, 1e-6))))
                self.report(self.done, total)
        finally:
            for future in pending:
                future.cancel()
        return np.concatenate([parts[first] for first in sorted(parts)])


class DaskDispatcher(Dispatcher):
    """Scatters the payload to one worker, from which the others fetch it; a broadcast would fight the scheduler's
    policy on replicas. The scheduler reruns the tasks of a worker that dies; if the last copy of the payload dies
    with it, it is scattered again."""

    scattered: Any = None
    losses = 0
    # The seconds for which a finished result is awaited.
    patience = 15.0

    def __init__(self, executor: Any, data: Data, threads: int, report: Callable[[int, int], object]) -> None:
        super().__init__(executor, data, threads, report)
        self.nthreads: dict[str, int] = {}
        self.stale_at = 0.0
        # The worker to which each unfinished task was sent.
        self.places: dict[Any, str] = {}

    def close(self) -> None:
        if self.scattered is not None:
            self.scattered.release()
            self.scattered = None

    def _workers(self) -> int:
        if time.monotonic() >= self.stale_at:
            self.nthreads, self.stale_at = self.executor.nthreads(), time.monotonic() + _TASK_SECONDS
        return max(1, sum(self.nthreads.values()))

    def _scatter(self) -> None:
        while True:
            # An adaptive cluster starts a worker for a task, but not for data.
            probe = self.executor.submit(os.getpid, pure=False)
            try:
                probe.result()
                [self.scattered] = self.executor.scatter([self.payload], hash=False)
                self.stale_at = 0.0
                return
            except (OSError, TimeoutError):
                # The worker left in between.
                self.losses += 1
                if self.losses >= _MOST_LOSSES:
                    raise
            finally:
                probe.cancel()

    def _submit(self, request: Request, again: bool) -> Any:
        if self.scattered is None or self.scattered.status != "finished":
            self.losses += self.scattered is not None
            self._scatter()
        self._workers()
        # Left alone, the scheduler would keep every task with the one copy of a large payload.
        self.places = {future: place for future, place in self.places.items() if not future.done()}
        busy = Counter(self.places.values())
        place = min(self.nthreads, key=lambda worker: busy[worker] / self.nthreads[worker], default=None)
        wish = {} if place is None else {"workers": [place], "allow_other_workers": True}
        future = self.executor.submit(compute_range, self.scattered, request, pure=False, **wish)
        self.places[future] = place or ""
        return future

    def _finished(self, pending: list[Any]) -> list[Any]:
        due = time.monotonic() + _POLL_SECONDS
        while not (done := [future for future in pending if future.done()]) and time.monotonic() < due:
            time.sleep(0.001)
        return done

    def _answer(self, future: Any) -> Answer | None:
        try:
            answer: Answer = future.result(self.patience)
            return answer
        except (TimeoutError, asyncio.TimeoutError):
            if future.status == "error":
                raise
            # When Dask fails to fetch a finished result, it can wait for it for ever.
            future.cancel()
            self.patience *= 2
            return None
        except concurrent.futures.CancelledError:
            if self.losses >= _MOST_LOSSES or self.executor.status != "running":
                raise
            return None


def dispatcher_for(executor: Any, data: Data, threads: int, report: Callable[[int, int], object]) -> Dispatcher:
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        return DaskDispatcher(executor, data, threads, report)
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a distributed.Client or a concurrent.futures executor, but is {executor!r}")
    return Dispatcher(executor, data, threads, report)
