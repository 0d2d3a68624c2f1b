"""Sums Dask arrays and frames into cross-products, by a tree of merges."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gcano._input.cross_products import CrossProducts
from gcano._input.dask_order import is_renumbered, racing_tasks
from gcano._input.labels import has_row_labels
from gcano._input.lazy import Query, is_dask, unordered_error
from gcano._input.sets import as_covariates, check_not_by_set, split
from gcano._input.tables import Table, as_table
from gcano._messages import Message, reworded

_FAN_IN = 4


class _Survey(NamedTuple):
    """The rows of one piece. The hashes of its index tell the same labels, and the same order, without holding them."""

    length: int
    # None if it has no index.
    labels: int | None = None
    order: int = 0
    just_counts: bool = True


def _survey(piece: Any) -> _Survey:
    index = piece.index if isinstance(piece, Table) or hasattr(piece, "iloc") else None
    length = piece.n_rows if isinstance(piece, Table) else piece.shape[0]
    if index is None:
        return _Survey(length)
    from pandas.util import hash_pandas_object

    hashes = hash_pandas_object(index).to_numpy()
    order = (hashes * np.arange(length, dtype=np.uint64)).sum()
    return _Survey(length, int(hashes.sum()), int(order), not has_row_labels(index))


def _check_labels(surveys: dict[str, list[_Survey]]) -> None:
    """Refuses the same index labels in another order. Other indexes pass, since partitions often count anew."""
    seen: dict[int, list[tuple[str, int, bool]]] = {}
    for name, parts in surveys.items():
        if any(part.labels is None for part in parts):
            continue
        labels = order = start = 0
        for part in parts:
            labels, order = labels + (part.labels or 0), order + part.order + start * (part.labels or 0)
            start += part.length
        just_counts, alike = all(part.just_counts for part in parts), seen.setdefault(labels % 2**64, [])
        for other, other_order, other_just_counts in alike:
            if order % 2**64 != other_order and not (just_counts and other_just_counts):
                raise ValueError(
                    f"{name} has the same index labels as {other}, but in another order; sort both by their index "
                    "(dask.dataframe.from_pandas does so unless sort=False)"
                )
        alike.append((name, order % 2**64, just_counts))


def _check_order(inputs: dict[str, Any]) -> None:
    """Arrays keep the graph that they were made from, so those that share a shuffle get the same run of it."""
    if all(is_dask(value) and hasattr(type(value), "map_blocks") for value in inputs.values()):
        shuffles = {racing_tasks(value.__dask_graph__()) for value in inputs.values()}
        if len(shuffles) == 1:
            return
    for name, value in inputs.items():
        query = value.query if isinstance(value, Table) else Query(value)
        if query and query.unordered_step:
            raise unordered_error(name, query.unordered_step, next(other for other in inputs if other != name))


def _pieces(value: Any) -> list[Any]:
    """Delayed runs of whole rows."""
    if hasattr(type(value), "map_blocks"):
        return list(value.rechunk(dict.fromkeys(range(1, value.ndim), -1)).to_delayed().ravel())
    return list(value.to_delayed())


def _surveys(inputs: dict[str, Any], pieces: dict[str, list[Any]]) -> dict[str, list[_Survey]]:
    """Counts the very pieces that are summed. Dask may partition any other query of the same frame differently."""
    from dask.delayed import delayed

    def of(name: str, value: Any) -> list[Any]:
        if isinstance(value, Table):
            return [_survey(value)]
        if hasattr(type(value), "map_blocks") and not np.isnan(value.shape[0]):
            return [_Survey(length) for length in value.chunks[0]]
        return list(delayed(list(map(delayed(_survey), pieces[name]))).compute())

    return {name: of(name, value) for name, value in inputs.items()}


def _cut(piece: Any, start: int, stop: int | None, length: int | None, name: str) -> Any:
    if length is not None and piece.shape[0] != length:
        raise ValueError(
            f"a chunk of {name} has {piece.shape[0]} rows, where {length} were expected; if its rows change from run "
            "to run, .persist() it first"
        )
    return piece.iloc[start:stop] if hasattr(piece, "iloc") else piece[start:stop]


def _aligned(inputs: dict[str, Any]) -> list[list[Any]]:
    """For each run of rows that no input's chunks divide, that run of every input: a Dask collection or a Table."""
    from dask.delayed import delayed

    pieces = {name: _pieces(value) for name, value in inputs.items() if is_dask(value)}
    if len(inputs) == 1:
        return [[delayed(_cut)(piece, 0, None, None, name)] for name in pieces for piece in pieces[name]]
    _check_order(inputs)
    surveys = _surveys(inputs, pieces)
    ends = {name: np.cumsum([0, *(part.length for part in parts)]) for name, parts in surveys.items()}
    first = next(iter(ends))
    for name, own in ends.items():
        if own[-1] != ends[first][-1]:
            widths = {one: _width(inputs[one]) for one in (name, first)}
            turned = [one for one, other in ((name, first), (first, name)) if widths[one] == ends[other][-1]]
            advice = (
                f"transpose {turned[0]} if its rows are the variables"
                if turned
                else "every set must describe the same rows"
            )
            raise ValueError(f"{name} has {own[-1]} rows, but {first} has {ends[first][-1]}; {advice}")
    _check_labels({name: parts for name, parts in surveys.items() if not is_renumbered(inputs[name])})

    def run(name: str, start: int, stop: int) -> Any:
        if name not in pieces:
            return delayed(inputs[name].rows(start, stop), traverse=False)
        index = np.searchsorted(ends[name], start, side="right") - 1
        offset = int(ends[name][index])
        return delayed(_cut)(pieces[name][index], start - offset, stop - offset, surveys[name][index].length, name)

    cuts = np.unique(np.concatenate(list(ends.values()))).tolist()
    return [[run(name, start, stop) for name in inputs] for start, stop in pairwise(cuts)]


def _width(value: Any) -> int:
    return len(value.names) if isinstance(value, Table) else 1 if value.ndim == 1 else int(value.shape[1])


def _in_one_chunk(message: Message) -> Message:
    return message.calling_rows("{} of one chunk".format)


class _Summer:
    """Sums one run of rows. A class, so that Dask does not search its options for tasks."""

    def __init__(self, keys: list[Hashable] | None, extras: list[str], options: dict[str, Any]) -> None:
        self.keys, self.extras, self.options = keys, extras, options

    def __call__(self, *pieces: Any) -> CrossProducts:
        """Rows match by position here, because partitions often number their rows anew. Labels serve the messages."""
        index = next((piece.index for piece in pieces if hasattr(piece, "iloc")), None)
        name = partial(Message.labelled, labels=index) if has_row_labels(index) else _in_one_chunk
        with reworded(name):
            return self._sum([piece.reset_index(drop=True) if hasattr(piece, "iloc") else piece for piece in pieces])

    def _sum(self, pieces: list[Any]) -> CrossProducts:
        options, count = self.options, len(pieces) - len(self.extras)
        extras = dict(zip(self.extras, pieces[count:], strict=True))
        chunk = pieces[0] if self.keys is None else dict(zip(self.keys, pieces[:count], strict=True))
        products = CrossProducts(coding=options["coding"], missing=options["missing"], n_jobs=1)
        tables, whole = split(chunk, options["sets"], by_column=options["default"] == "categorical")
        return products._begin(tables, whole, extras.get("covariates"), extras.get("sample_weight"), options["default"])


def _merge(*parts: CrossProducts) -> CrossProducts:
    total = copy.copy(parts[0])
    for part in parts[1:]:
        total.merge(part)
    return total


def accumulate(data: Any, covariates: Any, sample_weight: Any, **options: Any) -> CrossProducts:
    """``options`` are sets, coding, missing and the default coding."""
    from dask.delayed import delayed

    by_key = (
        dict(data) if isinstance(data, Mapping) else dict(enumerate(data)) if isinstance(data, list | tuple) else None
    )
    inputs = {"the data": data} if by_key is None else {}
    for key, value in (by_key or {}).items():
        inputs[f"set {key!r}"] = value if is_dask(value) else as_table(value, f"set '{key}'", key)
    extras = {}
    if covariates is not None:
        check_not_by_set(covariates, by_key or (options["sets"] if isinstance(options["sets"], Mapping) else ()))
        extras["covariates"] = covariates if is_dask(covariates) else as_covariates(covariates)
    if sample_weight is not None:
        extras["sample_weight"] = sample_weight if is_dask(sample_weight) else as_table(sample_weight, "sample_weight")
    summer = _Summer(None if by_key is None else list(by_key), list(extras), options)
    parts = [delayed(summer)(*run) for run in _aligned({**inputs, **extras})]
    if not parts:
        raise ValueError("the data have no rows")
    while len(parts) > 1:
        parts = [delayed(_merge)(*parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
    total: CrossProducts = parts[0].compute()
    return total
