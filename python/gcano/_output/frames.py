"""Builds a labelled frame from an array and the labels of its axes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from gcano._options import AnyArray
from gcano._output.result import Axis


def build(name: str, values: AnyArray, axes: Sequence[Axis], library: str | None) -> Any:
    """The last of several axes gives the columns, and the others are stacked as rows."""
    library = library or next((one for one in ("pandas", "polars", "pyarrow") if find_spec(one)), None)
    if library is None:
        raise ImportError("frame() needs pandas, polars or pyarrow; install one, such as with: pip install pandas")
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

        def index(columns: Axis) -> Any:
            titles = [title or None for title in columns]
            if len(columns) > 1:
                return pandas.MultiIndex.from_arrays([list(column) for column in columns.values()], names=titles)
            return pandas.Index(next(iter(columns.values())), name=titles[0], tupleize_cols=False)

        return pandas.DataFrame(values, index=index(labels), columns=index(axes[-1]), copy=True)
    import narwhals

    titles = [
        " ".join(str(part) for part in parts if part is not None) for parts in zip(*axes[-1].values(), strict=True)
    ]
    contents: list[Any] = [*map(_one_type, labels.values()), *values.T.copy()]
    columns: dict[str, Any] = {}
    for name, content in zip([*map(str, labels), *titles], contents, strict=True):
        while name in columns:
            name += "_"
        columns[name] = content
    backend: Any = library
    return narwhals.from_dict(columns, backend=backend).to_native()


def _one_type(column: Sequence[Any]) -> list[Any]:
    """Arrow columns have one type, so mixed labels become text."""
    kinds = {type(label) for label in column if label is not None}
    return (
        list(column)
        if len(kinds) == 1 and kinds <= {int, float, bool}
        else [None if label is None else str(label) for label in column]
    )
