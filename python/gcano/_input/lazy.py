"""Collects lazy frames, and tells whether their rows come in the same order every time.

Each input of a call is computed alone. Its rows can be paired with another's only if their order is fixed.
"""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np

from gcano._input.dask_order import unordered_step

_VARIES = "a step that gives other rows, or another order, on each run, such as a sort with ties"

_POLARS_UNORDERED = {
    r"AGGREGATE\[maintain_order: false": "group_by",
    r"UNIQUE\[maintain_order: false": "unique",
    r"(INNER|LEFT|RIGHT|FULL|CROSS|SEMI|ANTI|IE|RANGE) ?JOIN": "join",
}
# The plan does not show whether these fix the order: that depends on ties, on a seed, or on Python code.
_POLARS_DOUBTFUL = (
    r"SORT|JOIN|AGGREGATE|UNIQUE|PIVOT|PYTHON|maintain_order: false"
    r"|\.(unique|mode|value_counts|sample|shuffle|python_udf|\w*sort\w*|top_k\w*|bottom_k\w*)\("
)
_DUCKDB_UNORDERED = (
    r"(PERFECT )?HASH GROUP BY|(HASH|NESTED LOOP|PIECEWISE MERGE|BLOCKWISE NL|IE) JOIN|CROSS PRODUCT|WINDOW"
)
_DUCKDB_SORTING_WINDOW = r"\)\s*OVER\b(?!\s*\(\s*\))"
# DuckDB's pieces have 100,000 rows or more, and its estimate after a filter is a fifth of the table.
_MOST_ROWS_OF_A_PIECE = 20_000


class Query:
    """The lazy source of a table. Tables that share one were computed together."""

    def __init__(self, source: Any, collected: Any = None) -> None:
        """``source`` is a Dask collection, or a narwhals LazyFrame with the frame ``collected`` from it."""
        self._source, self._collected = source, collected

    @cached_property
    def unordered_step(self) -> str | None:
        """What leaves the order of the rows open, or None if it is fixed."""
        if self._collected is None:
            return unordered_step(self._source)
        read_plan = {"polars": _polars_plan, "duckdb": _duckdb_plan}.get(self._source.implementation.value)
        step, is_doubtful = read_plan(self._source.to_native()) if read_plan else (None, True)
        if step is None and is_doubtful and not _are_equal(self._collected, self._source.collect()):
            return _VARIES
        return step


def is_dask(value: Any) -> bool:
    """Whether it is a Dask array, frame or series. xarray has the same methods, so the class decides."""
    return hasattr(type(value), "__dask_graph__") and any(
        hasattr(type(value), "to_delayed") and hasattr(type(value), name) for name in ("map_blocks", "map_partitions")
    )


def unordered_error(where: str, step: str, other: str) -> ValueError:
    return ValueError(
        f"the rows of {where} cannot be paired with those of {other}: they come from a lazy query, in no fixed order "
        f"after {step}. First collect the query once (.collect() in polars, .df() in DuckDB, .compute() or .persist() "
        "in Dask), and take every input from the result"
    )


def _polars_plan(frame: Any) -> tuple[str | None, bool]:
    """The step that promises no order, and whether only a second run can tell."""
    plan = re.sub(r'"[^"\n]*"|SCAN \[.*', "", frame.explain(optimized=False))
    sort_depth = None
    for line in plan.splitlines():
        depth = len(line) - len(line.lstrip())
        # A sort hides the order of its input, which is indented under it.
        if sort_depth is not None and depth > sort_depth:
            continue
        sort_depth = depth if line.startswith("SORT", depth) else None
        for pattern, step in _POLARS_UNORDERED.items():
            if re.match(pattern, line[depth:]) and not (step == "join" and _joins_keep_order(frame)):
                return f"{step} without maintain_order", False
    return None, re.search(_POLARS_DOUBTFUL, plan) is not None


def _joins_keep_order(frame: Any) -> bool:
    """The printed plan omits this option. Only the visitor that polars offers to other engines has it."""
    try:
        visitor = frame._ldf.visit()
        pending = [visitor.get_node()]
        while pending:
            visitor.set_node(pending.pop())
            node = visitor.view_current_node()
            if type(node).__name__ == "Join" and not {"left", "right", "left_right", "right_left"} & {
                *node.options[5:]
            }:
                return False
            if type(node).__name__ != "Sort":
                pending += visitor.get_inputs()
    except (AttributeError, NotImplementedError, TypeError):
        return False
    return True


def _duckdb_plan(relation: Any) -> tuple[str | None, bool]:
    """Like ``_polars_plan``. A setting or a view can undo even the order of a scan, so it always runs twice."""
    try:
        plan = relation.explain(format="text")
    except TypeError:
        plan = relation.explain()
    # The last step is drawn first. Its name is in the box's border, or in capitals within it.
    titles = re.findall(r"╭─ (.*?) ─|│ +([A-Z_]+) +(?=│)", plan or "")
    steps = ["".join(title).upper().replace("_", " ") for title in titles]
    n_lists = min(plan.count("Join Type: MARK"), steps.count("COLUMN DATA SCAN")) if plan else 0
    for name in steps:
        if name in ("ORDER BY", "TOP N"):
            return None, True
        # A filter by a list of values runs as a join, which keeps the order only within one piece of its table.
        if name == "HASH JOIN" and steps.count(name) == n_lists:
            if not _is_one_piece(plan, steps):
                return "a filter by a list, which DuckDB runs in parallel, without ORDER BY", False
        elif re.fullmatch(_DUCKDB_UNORDERED, name):
            return f"a {name.lower()}{' function' * (name == 'WINDOW')} without ORDER BY", False
    # A selection that needs no window loses it, and so has another order than the query that it came from.
    if re.search(_DUCKDB_SORTING_WINDOW, re.sub(r"'[^']*'", "''", relation.sql_query()), re.IGNORECASE):
        return "a window function without ORDER BY", False
    return None, True


def _is_one_piece(plan: str, steps: list[str]) -> bool:
    """Whether DuckDB reads a small table in memory. A plan does not show the pieces of files."""
    sizes = [int(size.replace(",", "")) for size in re.findall(r"~([\d,]+) rows?", plan, re.IGNORECASE)]
    scans = {name for name in steps if "SCAN" in name or name.startswith("READ")} - {"COLUMN DATA SCAN"}
    return scans in ({"PANDAS SCAN"}, {"SEQ SCAN"}) and 0 < max(sizes, default=0) <= _MOST_ROWS_OF_A_PIECE


def _are_equal(first: Any, second: Any) -> bool:
    """Whether two narwhals frames agree, but for the rounding of sums that were taken in another order."""
    if first.shape != second.shape:
        return False
    for one, other in zip(first.iter_columns(), second.iter_columns(), strict=True):
        if one.to_native().equals(other.to_native()):
            continue
        if not one.dtype.is_float():
            return False
        values = one.to_numpy()
        finite = values[np.isfinite(values)]
        tolerance = 64 * np.finfo(values.dtype).eps * np.abs(finite).max(initial=0)
        if not np.allclose(values, other.to_numpy(), rtol=0, atol=tolerance, equal_nan=True):
            return False
    return True
