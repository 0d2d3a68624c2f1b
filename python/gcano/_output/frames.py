"""Builds a labelled frame from an array and the labels of its axes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from gcano._output.axes import Axis
from gcano._types import AnyArray


def _installed(library: str | None) -> str:
    library = library or next((one for one in ("pandas", "polars", "pyarrow") if find_spec(one)), None)
    if library is None:
        raise ImportError("frame() needs pandas, polars or pyarrow; install one, such as with: pip install pandas")
    return library


def build(name: str, values: AnyArray, axes: Sequence[Axis], library: str | None) -> Any:
    """The last of several axes gives the columns, and the others are stacked as rows."""
    library = _installed(library)
    if values.ndim == 1:
        values, axes = values[:, None], [*axes, {"": [name]}]
    positions = np.indices(values.shape[:-1]).reshape(values.ndim - 1, -1)
    labels: dict[Hashable, Any] = {}
    for axis, own in zip(axes[:-1], positions, strict=True):
        for title, column in axis.items():
            labels[f"{title}_2" if title in labels else title] = (
                column if values.ndim == 2 else [column[i] for i in own]
            )
    values = values.reshape(-1, values.shape[-1])
    if library == "pandas":
        import pandas

        return pandas.DataFrame(values, index=_index(labels), columns=_index(axes[-1]), copy=True)
    titles = [
        " ".join(str(part) for part in parts if part is not None) for parts in zip(*axes[-1].values(), strict=True)
    ]
    return _without_index(labels, titles, values.T.copy(), library)


def build_table(axis: Axis, columns: Mapping[Any, Any], library: str | None, names: Sequence[Hashable] = ()) -> Any:
    """Named columns along one axis. Each keeps its type. ``names``, which may repeat, take the place of the keys."""
    library, arrays = _installed(library), {name: np.array(column) for name, column in columns.items()}
    if library == "pandas":
        import pandas

        frame = pandas.DataFrame(arrays, index=_index(axis))
        return frame.set_axis(list(names), axis=1) if len(names) else frame
    cells = [_one_type(array.tolist()) if array.dtype == object else array for array in arrays.values()]
    return _without_index(axis, [*map(str, names if len(names) else arrays)], cells, library)


def _index(axis: Axis) -> Any:
    import pandas

    titles = [title or None for title in axis]
    if len(axis) > 1:
        return pandas.MultiIndex.from_arrays([list(column) for column in axis.values()], names=titles)
    return pandas.Index(next(iter(axis.values())), name=titles[0], tupleize_cols=False)


def _without_index(labels: Axis, titles: Sequence[str], values: Iterable[Any], library: Any) -> Any:
    """The labels become the first columns."""
    import narwhals

    contents: list[Any] = [*map(_one_type, labels.values()), *values]
    columns: dict[str, Any] = {}
    for name, content in zip([*map(str, labels), *titles], contents, strict=True):
        while name in columns:
            name += "_"
        columns[name] = content
    return narwhals.from_dict(columns, backend=library).to_native()


def _one_type(column: Sequence[Any]) -> list[Any]:
    """Arrow columns have one type, so mixed labels become text."""
    kinds = {type(label) for label in column if label is not None}
    return (
        list(column)
        if len(kinds) == 1 and kinds <= {int, float, bool}
        else [None if label is None else str(label) for label in column]
    )
