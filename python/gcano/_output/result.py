"""The base of every fit and result."""

from __future__ import annotations

import copyreg
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np

from gcano import _core
from gcano._input.schema import Label
from gcano._options import require_extra
from gcano._output.report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The labels along one axis of an array: one or more named columns.
Axis = Mapping[Hashable, Sequence[Any]]
T = TypeVar("T")

FORMAT = 1


def _reduce(stored: Any) -> tuple[Any, ...]:
    return type(stored), stored.__getnewargs__()


# Pickle's protocols 0 and 1 do not know __getnewargs__.
for _kind in vars(_core).values():
    if isinstance(_kind, type) and hasattr(_kind, "__getnewargs__"):
        copyreg.pickle(_kind, _reduce)


def frozen(value: T) -> T:
    """Makes an array, or the arrays in a tuple, read-only."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple) and not hasattr(value, "_fields"):
        for item in value:
            frozen(item)
    return value


def stored_fields(state: Mapping[str, Any]) -> dict[str, Any]:
    if state.get("format") != FORMAT:
        raise ValueError(f"this object was stored in format {state.get('format')!r}; upgrade gcano to open it")
    return dict(state["fields"])


def component_axis(count: int) -> Axis:
    return {"component": [f"component_{a + 1}" for a in range(count)]}


class Result:
    """An immutable object that pickles, prints as a summary, and gives its arrays as frames."""

    _library: str | None

    def __init__(self, **fields: Any) -> None:
        vars(self).update({name: frozen(value) for name, value in fields.items()})

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def _fields(self) -> dict[str, Any]:
        """Everything but what was computed on first use."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "fields": self._fields()}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        Result.__init__(self, **stored_fields(state))

    def _axes(self) -> dict[str, Sequence[Any]]:
        """For each array, a function for each axis that gives its labels."""
        raise NotImplementedError

    def _labels(self, name: str) -> list[Axis]:
        """The labels along each axis of one array. An axis without any counts its rows."""
        sizes = np.shape(getattr(self, name))
        return [axis() or {"row": range(size)} for axis, size in zip(self._axes()[name], sizes, strict=True)]

    def _report(self) -> Report:
        raise NotImplementedError

    def _main_frame(self) -> Any:
        """What ``frame()`` gives without a name; see ``_frame_of``."""
        raise ValueError(f"name must be one of {sorted(self._axes())}")

    def _frame_of(self, axis: Axis, columns: Mapping[str, Any]) -> Any:
        """A frame of named columns, each with a value for every label of ``axis``."""
        from gcano._output.frames import build_table

        return build_table(axis, columns, self._library)

    def frame(self, name: str | None = None) -> Any:
        """The attribute ``name``, or else the main table, as a labelled frame in the library that the input came in.

        For arrays that is pandas, or else whichever of polars and PyArrow is installed. The labels
        are the index in pandas, and the first columns in the others.
        """
        from gcano._output.frames import build

        if name is None:
            return self._main_frame()
        if name not in self._axes():
            raise ValueError(f"name must be one of {sorted(self._axes())}, but is {name!r}")
        return build(name, np.asarray(getattr(self, name)), self._labels(name), self._library)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def draw(result: Result, kind: str | None, ax: Axes | None, options: dict[str, Any]) -> Axes:
    require_extra("matplotlib", "plot")
    from gcano import _plots

    return _plots.draw(result, kind, ax, options)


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
