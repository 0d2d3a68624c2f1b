"""Sums Dask arrays and frames into cross-products, by a tree of merges."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from gcano._cross_products import CrossProducts
from gcano._input.sets import split
from gcano._input.tables import is_dask

_FAN_IN = 4


def _pieces(value: Any, with_lengths: bool) -> tuple[list[Any], list[int]]:
    """Delayed runs of whole rows, and how long each is."""
    from dask.delayed import delayed

    if not is_dask(value):
        return [delayed(value, traverse=False)], [len(value)]
    if hasattr(value, "chunks"):
        if with_lengths and np.isnan(value.shape[0]):
            value = value.copy().compute_chunk_sizes()
        value = value.rechunk(dict.fromkeys(range(1, value.ndim), -1))
        return list(value.to_delayed().ravel()), list(value.chunks[0])
    return list(value.to_delayed()), value.map_partitions(len).compute().tolist() if with_lengths else []


def _cut(piece: Any, start: int, stop: int | None) -> Any:
    """Rows match by position here, because partitions often number their rows anew."""
    return piece.iloc[start:stop].reset_index(drop=True) if hasattr(piece, "iloc") else piece[start:stop]


def _aligned(inputs: dict[str, Any]) -> list[list[Any]]:
    """For each run of rows that no input's chunks divide, that run of every input."""
    from dask.delayed import delayed

    split_up = {name: _pieces(value, len(inputs) > 1) for name, value in inputs.items()}
    if len(inputs) == 1:
        return [[delayed(_cut)(piece, 0, None)] for pieces, _ in split_up.values() for piece in pieces]
    ends = {name: np.cumsum([0, *lengths]) for name, (_, lengths) in split_up.items()}
    first = next(iter(ends))
    for name, own in ends.items():
        if own[-1] != ends[first][-1]:
            raise ValueError(
                f"{name} has {own[-1]} rows, but {first} has {ends[first][-1]}; every set must describe the same rows"
            )

    def run(name: str, start: int, stop: int) -> Any:
        index = np.searchsorted(ends[name], start, side="right") - 1
        offset = int(ends[name][index])
        return delayed(_cut)(split_up[name][0][index], start - offset, stop - offset)

    cuts = np.unique(np.concatenate(list(ends.values()))).tolist()
    return [[run(name, start, stop) for name in inputs] for start, stop in pairwise(cuts)]


class _Summer:
    """Sums one run of rows. A class, so that Dask does not search its options for tasks."""

    def __init__(self, keys: list[Hashable] | None, extras: list[str], options: dict[str, Any]) -> None:
        self.keys, self.extras, self.options = keys, extras, options

    def __call__(self, *pieces: Any) -> CrossProducts:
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
    inputs = {"the data": data} if by_key is None else {f"set {key!r}": value for key, value in by_key.items()}
    extras = {
        name: value
        for name, value in (("covariates", covariates), ("sample_weight", sample_weight))
        if value is not None
    }
    summer = _Summer(None if by_key is None else list(by_key), list(extras), options)
    parts = [delayed(summer)(*run) for run in _aligned({**inputs, **extras})]
    if not parts:
        raise ValueError("the data have no rows")
    while len(parts) > 1:
        parts = [delayed(_merge)(*parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
    total: CrossProducts = parts[0].compute()
    return total
