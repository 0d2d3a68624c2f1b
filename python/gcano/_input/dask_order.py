"""Finds the step after which a Dask collection has its rows in no fixed order."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable
from typing import Any

_SHUFFLE = "a shuffle (merge, groupby, shuffle, or sort_values or set_index with ties)"
_REGROUPED = "a step that depends on the partitions of Parquet files, which Dask joins anew for each choice of columns"

# These hand on rows as they arrive.
_RACING = {"DiskShuffle", "P2PShuffle", "HashJoinP2P"}
_RACING_TASKS = ("zpartd-", "shuffle-transfer-", "hash-join-transfer-")
# These give the same order for the same partitions.
_BY_PARTITION = {"TaskShuffle", "SimpleShuffle", "BroadcastJoin", "BlockwiseMerge", "Sample"}
_SORTS = {"SortValuesBlockwise", "SortIndexBlockwise"}


def racing_tasks(keys: Iterable[Hashable]) -> frozenset[str]:
    """The names of the shuffles in a graph."""
    names = (key[0] if isinstance(key, tuple) else key for key in keys)
    return frozenset(name for name in names if isinstance(name, str) and name.startswith(_RACING_TASKS))


def unordered_step(collection: Any) -> str | None:
    """None if the order is fixed. A sort fixes it if its keys are distinct, which takes a pass over the data."""
    if not hasattr(collection, "map_partitions") or not hasattr(type(collection), "optimize"):
        return _SHUFFLE if racing_tasks(collection.__dask_graph__()) else None
    pending, seen = [collection.optimize(fuse=False).expr], set()
    while pending:
        step = pending.pop()
        kind, inputs = type(step).__name__, step.dependencies()
        if step._name in seen:
            continue
        seen.add(step._name)
        if kind in _RACING or (("Graph" in kind or "Delayed" in kind) and racing_tasks(step._layer())):
            return _SHUFFLE
        if kind in _SORTS and not _has_ties(step):
            continue
        if kind in _BY_PARTITION | _SORTS and _reads_joined_files(step) and not _is_lookup(step):
            return _REGROUPED
        # A scalar, such as a mean, has no order to hand on.
        pending += [one for one in inputs if "Delayed" in type(one).__name__ or one.ndim > 0]
    return None


def is_renumbered(value: Any) -> bool:
    """Whether it is a Dask frame whose index was made up along the way, and so identifies no row."""
    if not hasattr(type(value), "optimize") or value.index.name is not None:
        return False
    return any(type(step).__name__ in ("Merge", "JoinRecursive", "ResetIndex") for step in value.expr.walk())


def _reads_joined_files(step: Any) -> bool:
    return any(type(one).__name__ in ("FusedIO", "FusedParquetIO") for one in step.walk())


def _is_lookup(step: Any) -> bool:
    """Whether it merges a small table into each partition, which keeps the partition's order."""
    if type(step).__name__ != "BlockwiseMerge" or step.right.npartitions != 1:
        return False
    # Before pandas 2.2, an inner merge groups the rows by their key.
    version = tuple(map(int, sys.modules["pandas"].__version__.split(".")[:2]))
    return bool(step.how == "left" or (step.how == "inner" and version >= (2, 2)))


def _has_ties(sort: Any) -> bool:
    """Equal keys lie in one partition by now."""
    from dask.delayed import Delayed, delayed
    from dask.highlevelgraph import HighLevelGraph

    by = sort.sort_kwargs["by"] if type(sort).__name__ == "SortValuesBlockwise" else None
    graph = HighLevelGraph.from_collections(sort._name, sort.__dask_graph__(), dependencies=())
    parts = (Delayed(key, graph, layer=sort._name) for key in sort.__dask_keys__())  # type: ignore[no-untyped-call]
    return bool(delayed(any)([delayed(_repeats_a_key)(part, by) for part in parts]).compute())


def _repeats_a_key(part: Any, by: list[Hashable] | None) -> bool:
    if by is None:
        return bool(part.index.has_duplicates)
    return bool((part if set(by) <= set(part.columns) else part.reset_index()).duplicated(by).any())
