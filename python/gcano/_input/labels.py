"""The labels of rows, and when two of them are the same."""

from __future__ import annotations

import datetime
import re
import sys
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gcano._messages import show_label
from gcano._types import AnyArray

# Longer runs of digits stay text, since Python refuses to convert thousands of them.
_MOST_DIGITS = 40


class RowLabels:
    """Stands in for a pandas index, where the input has none and pandas may be absent."""

    nlevels = 1

    def __init__(self, labels: Sequence[Any] | AnyArray, name: Hashable = None) -> None:
        is_array = isinstance(labels, np.ndarray)
        self.values: AnyArray = np.asarray(labels) if is_array else np.fromiter(labels, object, len(labels))
        self.name, self.names, self.dtype = name, [name], self.values.dtype

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __getitem__(self, row: int) -> Any:
        return self.values[row]

    def tolist(self) -> list[Any]:
        return list(self.values.tolist())

    def to_numpy(self, copy: bool = False) -> AnyArray:
        return self.values.copy() if copy else self.values


def has_row_labels(index: Any) -> bool:
    """Whether an index does more than count the rows."""
    if index is None or isinstance(index, RowLabels):
        return index is not None
    return not index.equals(sys.modules["pandas"].RangeIndex(len(index)))


def _key(label: Any) -> Hashable:
    if isinstance(label, str):
        is_number = label.isdigit() and label.isascii() and len(label) <= _MOST_DIGITS
        return int(label) if is_number else label if label.strip() else None
    if isinstance(label, tuple):
        return tuple(map(_key, label))
    if label is None or type(label).__name__ in ("NAType", "NaTType") or label != label:
        return None
    if isinstance(label, np.datetime64):
        return _key(label.astype("datetime64[us]").item())
    if type(label) is datetime.date:
        return datetime.datetime(label.year, label.month, label.day)
    key: Hashable = label
    return key


def keys_of(labels: Any) -> list[Hashable]:
    """What labels are matched by: 101, "101" and "0101" have one key, as a reader of files may make any of them.

    A missing label has None.
    """
    cells = labels.to_numpy() if hasattr(labels, "to_numpy") else labels
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu":
        return list(cells.tolist())
    plain = cells.tolist() if isinstance(cells, np.ndarray) and cells.dtype.kind != "M" else list(cells)
    keys = [_key(label) for label in plain]
    if len(set(keys)) < len(keys) and len(set(keys)) < len(set(plain)):
        # One input has both "7" and "07", so there the zeros count.
        return [
            label if isinstance(label, str) and label != str(key) and key else key
            for label, key in zip(plain, keys, strict=True)
        ]
    return keys


def positions_in(keys: Sequence[Hashable], wanted: Sequence[Hashable]) -> AnyArray:
    """Where each of ``wanted`` lies among distinct ``keys``, or -1."""
    places = dict(zip(keys, range(len(keys)), strict=True))
    return np.array([places.get(key, -1) for key in wanted], dtype=np.intp)


def require_distinct(index: Any, keys: Sequence[Hashable], where: str) -> None:
    distinct = set(keys)
    if None in distinct:
        raise ValueError(
            f"{where} has no label at position {keys.index(None)}; label that row, or drop it if it is an empty line"
        )
    if len(distinct) < len(keys):
        last = positions_in(keys, keys)
        first = int(np.argmax(last != np.arange(len(keys))))
        raise ValueError(
            f"{where} has the label {show_label(index[first])} twice, at positions {first} and {last[first]}; a join "
            "needs one row for each label, so average or drop the repeats"
        )


def _spelling(key: Hashable) -> Hashable:
    if not isinstance(key, str):
        return key
    # R puts an X before a number in a header, and a spreadsheet may add ".0".
    return _key(re.sub(r"^x(?=\d+$)|(?<=\d)\.0$", "", "".join(key.split()).casefold()))


def near_miss(first: Sequence[Hashable], second: Sequence[Hashable]) -> str | None:
    """Says how two keys, of which each side lacks the other, are almost the same."""
    shared = set(first) & set(second)
    spelled = {_spelling(key): key for key in first if key not in shared}
    for key in (key for key in second if spelled and key not in shared and _spelling(key) in spelled):
        other = spelled[_spelling(key)]
        is_by_case = "".join(str(key).split()).casefold() == "".join(str(other).split()).casefold()
        how = "letter case or spaces" if is_by_case else "how the number is written"
        return f"{show_label(other)} and {show_label(key)} differ only in {how}"
    return None
