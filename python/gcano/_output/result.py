"""The base of every fit and result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np

from gcano._options import require_extra
from gcano._output.axes import Axis
from gcano._output.frames import build, build_table
from gcano._output.report import Report
from gcano._stored import FORMAT, stored_fields
from gcano._types import Frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")


def frozen(value: T) -> T:
    """Makes an array, or the arrays in a tuple, read-only."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple) and not hasattr(value, "_fields"):
        for item in value:
            frozen(item)
    return value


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
        return build_table(axis, columns, self._library)

    def frame(self, name: str | None = None) -> Frame:
        """Give an attribute with its labels.

        Parameters
        ----------
        name
            The attribute, such as "weights". By default the main table.

        Returns
        -------
        Frame
            A frame of the library that the input came in. For arrays that is pandas, or else whichever of polars and
            PyArrow is installed. The labels are the index in pandas, and the first columns in the others.
        """
        if name is None:
            return self._main_frame()
        if name not in self._axes():
            raise ValueError(f"name must be one of {sorted(self._axes())}, but is {name!r}")
        return build(name, np.asarray(getattr(self, name)), self._labels(name), self._library)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def draw(result: Result, kind: str | None, ax: Axes | None, options: Mapping[str, Any]) -> Axes:
    require_extra("matplotlib", "plot")
    from gcano import _plots

    return _plots.draw(result, kind, ax, dict(options))
