"""What a call says of its rows: how they depend on each other, and how a test may move them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gcano import _core
from gcano._input.schema import Schema
from gcano._input.sets import row_labels
from gcano._input.study import Study
from gcano._options import count, word
from gcano._types import AnyArray


def row_options(
    schema: Schema, study: Study | None, *, strata: Any = None, clusters: Any = None, unit: str | None = None
) -> _core.RowOptions:
    """The ``study`` is in the order of the rows. Without a ``unit`` the core takes the fit's own."""
    return _core.RowOptions(
        study=None if study is None else study._for_core(),
        unit=None if unit is None else word("unit", unit),
        strata=row_labels("strata", strata, schema),
        clusters=row_labels("clusters", clusters, schema),
    )


def test_of(
    n_resamples: Any, seed: int, scheme: str, rows: _core.RowOptions, permutations: Any, stop_after: Any
) -> _core.Test:
    return _core.Test(
        n_resamples=count("n_resamples", n_resamples),
        seed=seed,
        scheme=word("scheme", scheme),
        rows=rows,
        permutations=None if permutations is None else _orders(permutations),
        stop_after=None if stop_after is None else count("stop_after", stop_after),
    )


def folds_of(
    folds: Any, schema: Schema, n_rows: int, groups: Any
) -> int | AnyArray | list[tuple[AnyArray, AnyArray]] | None:
    """Their number, labels or splits, or None to leave one out. A splitter gets the clusters as ``groups``."""
    if isinstance(folds, str):
        if folds != "loo":
            raise ValueError(f'folds must be a number, "loo" or a label for each row, but is {folds!r}')
        return None
    if hasattr(folds, "get_n_splits"):
        # scikit-learn warns of groups that a splitter does not use.
        uses_groups = "Group" in type(folds).__name__
        folds = folds.split(
            np.empty((n_rows, 0)), groups=row_labels("clusters", groups, schema) if uses_groups else None
        )
    folds = list(folds) if isinstance(folds, Iterator) else folds
    if isinstance(folds, list | tuple) and all(
        isinstance(one, list | tuple) and len(one) == 2 and np.ndim(one[0]) for one in folds
    ):
        return [(_positions(train), _positions(test)) for train, test in folds]
    are_labels = hasattr(folds, "__len__") or hasattr(folds, "collect_schema")
    return row_labels("folds", folds, schema) if are_labels else count("folds", folds, 2)


def _positions(rows: Any) -> AnyArray:
    given = np.asarray(rows)
    if given.dtype.kind == "b":
        return np.flatnonzero(given).astype(np.uintp)
    if given.ndim != 1 or (given.size and (given.dtype.kind not in "iu" or given.min() < 0)):
        raise ValueError("each side of a split in folds must be positions of rows, counted from 0, or a mask")
    return given.astype(np.uintp)


def _orders(permutations: Any) -> AnyArray:
    orders = np.asarray(permutations)
    if orders.dtype.kind not in "iu":
        raise TypeError(f"permutations must be integers, but have the dtype {orders.dtype}")
    if orders.ndim not in (2, 3) or orders.size == 0:
        raise ValueError(
            f"permutations must be resamples × n, or resamples × (K − 1) × n, but have shape {orders.shape}"
        )
    if orders.min() < 0 or orders.max() >= orders.shape[-1]:
        raise ValueError(f"permutations must hold the row numbers 0 to {orders.shape[-1] - 1}")
    return orders.reshape(len(orders), -1, orders.shape[-1]).astype(np.uint32)
