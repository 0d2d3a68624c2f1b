"""How a long run is followed: threads, a progress bar, and an executor."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from gcano._input.schema import Data
from gcano._options import flag, jobs
from gcano._types import Progress

_QUIET_SECONDS = 2.0


class Watch(NamedTuple):
    n_jobs: int | None
    report: Callable[[int, int], object]
    dispatcher: Any


class _Bar:
    """A tqdm bar that appears, and is imported, only after a delay."""

    def __init__(self, delay: float) -> None:
        self.due = time.monotonic() + delay
        self.bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if self.bar is None and time.monotonic() >= self.due:
            from tqdm.auto import tqdm

            self.bar = tqdm(total=total, initial=done, desc="gcano", unit="")
        if self.bar is not None:
            self.bar.total = total
            self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def _is_interactive() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or _is_terminal(sys.stderr)


def _is_terminal(stream: Any) -> bool:
    """Loggers and GUIs put their own objects in the place of a stream, and it may be None or closed."""
    try:
        return bool(stream.isatty())
    except (AttributeError, OSError, ValueError):
        return False


@contextmanager
def watching(data: Data, n_jobs: Any, progress: Progress, executor: Any = None) -> Iterator[Watch]:
    with ExitStack() as stack:
        if callable(progress):
            report = progress
        else:
            shown = _is_interactive() if progress is None else flag("progress", progress)
            report = bar = _Bar(float("inf") if not shown else _QUIET_SECONDS if progress is None else 0.0)
            stack.callback(bar.close)
        dispatcher = None
        if executor is not None:
            from gcano._running.executors import dispatcher_for

            dispatcher = dispatcher_for(executor, data, jobs(n_jobs) or 1, report)
            stack.callback(dispatcher.close)
        yield Watch(jobs(n_jobs), report, dispatcher)
