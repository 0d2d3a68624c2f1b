"""The labels along the axes of an array."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from gcano._input.schema import Label

# The labels along one axis of an array: one or more named columns.
Axis = Mapping[Hashable, Sequence[Any]]


def component_axis(count: int) -> Axis:
    return {"component": [f"component_{a + 1}" for a in range(count)]}


def index_axis(index: Any, names: Sequence[Hashable]) -> Axis:
    """The labels of a pandas index, whose levels have ``names``."""
    if len(names) > 1:
        return {name or f"level_{j}": [label[j] for label in index] for j, name in enumerate(names)}
    return {(names[0] if names and names[0] is not None else ""): index}


def label_axis(labels: Sequence[Label]) -> Axis:
    """The set, the variable and, unless all are numeric, the level."""
    axis: dict[Hashable, Sequence[Any]] = {
        "set": [label.set for label in labels],
        "variable": [label.variable for label in labels],
    }
    if any(label.level is not None for label in labels):
        axis["level"] = [label.level for label in labels]
    return axis


def point_name(label: Label) -> str:
    return str(label.variable) if label.level is None else f"{label.variable}: {label.level}"
