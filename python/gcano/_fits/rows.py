"""What a call says of its rows: how they depend on each other, and how a test may move them."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcano import _core
from gcano._input.schema import Schema
from gcano._input.sets import row_labels
from gcano._options import count, word
from gcano._types import AnyArray


def study_of(schema: Schema, *, strata: Any = None, clusters: Any = None, unit: str | None = None) -> _core.Study:
    """Without a ``unit`` the core takes the fit's own."""
    return _core.Study(
        unit=None if unit is None else word("unit", unit),
        strata=row_labels("strata", strata, schema),
        clusters=row_labels("clusters", clusters, schema),
    )


def test_of(
    n_resamples: Any, seed: int, scheme: str, study: _core.Study, permutations: Any, stop_after: Any
) -> _core.Test:
    return _core.Test(
        n_resamples=count("n_resamples", n_resamples),
        seed=seed,
        scheme=word("scheme", scheme),
        study=study,
        permutations=None if permutations is None else _orders(permutations),
        stop_after=None if stop_after is None else count("stop_after", stop_after),
    )


def folds_of(folds: Any, schema: Schema) -> int | AnyArray | None:
    """Their number, their labels, or None to leave one out."""
    if isinstance(folds, str):
        if folds != "loo":
            raise ValueError(f'folds must be a number, "loo" or a label for each row, but is {folds!r}')
        return None
    are_labels = hasattr(folds, "__len__") or hasattr(folds, "collect_schema")
    return row_labels("folds", folds, schema) if are_labels else count("folds", folds, 2)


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
