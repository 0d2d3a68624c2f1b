"""The tables and notes that the summaries of all fits share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gcano._fits.fit import Fit
from gcano._fits.schemes import explain_join
from gcano._output.axes import point_name
from gcano._output.report import Words, percent
from gcano._types import Array

_SHARES = ("share", "cumulative")
# How many components are described, and by how many names.
_MOST_COMPONENTS, _MOST_NAMES = 3, 3
_LONGEST_NAME = 28


def shown_components(fit: Fit) -> range:
    return range(min(fit.n_components, _MOST_COMPONENTS))


def closing_notes(fit: Fit) -> list[str]:
    tuned = fit._facts.tunes if fit._facts.is_sparse else "The ridge"
    tuning = [f"{tuned} was chosen by cross-validation."] * fit._facts.is_tuned
    return (
        explain_join(fit._schema)
        + [fit._study_note] * bool(fit._study_note)
        + tuning
        + [f"Warning: {message}." for message in fit._warnings]
    )


def component_table(fit: Fit) -> dict[str, Sequence[Any]]:
    table: dict[str, Sequence[Any]] = {"component": range(1, fit.n_components + 1)}
    for name, values in fit._component_columns().items():
        if not np.isnan(values).all():
            table[name.replace("held_out", "held-out").replace("_", " ")] = (
                [percent(x) for x in values] if name in _SHARES else values.tolist()
            )
    return table


def namer(fit: Fit, start: int) -> Callable[[int], str]:
    """Names the coded columns from ``start`` on. Numeric sets may be too wide to label whole for a summary."""

    def name(position: int) -> str:
        column = start + position
        for one, (first, end) in zip(fit._schema.sets, fit._facts.slices, strict=False):
            if first <= column < end and not one.codings:
                return str(one.columns[column - first]) if one.named else f"{one.key}[{one.columns[column - first]}]"
        return point_name(fit._all_labels[column])

    return name


def leaders(
    fit: Fit, title: str, sides: dict[str, tuple[Array, Callable[[int], str]]], show: Callable[[float], str]
) -> dict[str, Sequence[Any]]:
    """For each component and side, the points whose values are largest in size."""
    numbers, owners, lines = [], Words(), Words()
    for a in shown_components(fit):
        for side, (values, name) in sides.items():
            # Rounding lets ties go to the first on every machine.
            sizes, entries = np.abs(values[:, a]).round(10), []
            for _ in range(min(_MOST_NAMES, max(int(np.count_nonzero(values[:, a])), 1))):
                at = int(sizes.argmax())
                entries.append(f"{_short(name(at))} ({show(values[at, a])})")
                sizes[at] = -1
            numbers.append(a + 1)
            owners.append(side)
            lines.append(", ".join(entries))
    return {"component": numbers, **({"of": owners} if any(owners) else {}), title: lines}


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2 - 1
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}..{name[-half:]}"
