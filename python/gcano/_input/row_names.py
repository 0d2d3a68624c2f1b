"""Names rows in messages. The core and the readers count them, and users know them by their labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

# Quoted text comes first and stays as it is, because a column may be called 'row 3'.
_COUNTED_ROW = r"(?<!\w)'[^']*'|\b(row,?) (\d+)\b"


def show_label(label: Any) -> str:
    """A label as the user would type it, without NumPy's or pandas' type."""
    if isinstance(label, tuple):
        return f"({', '.join(map(show_label, label))})"
    if isinstance(label, np.datetime64):
        return repr(str(np.datetime_as_string(label, "auto")))
    return str(label) if isinstance(label, int | float | np.number | np.bool_) else repr(str(label))


def rename_rows(message: str, name: Callable[[int], str]) -> str:
    """Replaces the number of each counted row."""
    return re.sub(_COUNTED_ROW, lambda found: f"{found[1]} {name(int(found[2]))}" if found[1] else found[0], message)


def name_rows(message: str, labels: Any) -> str:
    """``labels`` is a sequence or a pandas index, or None if the rows have none."""
    if labels is None:
        return message

    def name(row: int) -> str:
        if row >= len(labels):
            return str(row)
        shown = show_label(labels[row])
        if shown in ("nan", "''", "'nan'", "'None'", "'<NA>'", "'NaT'"):
            return f"at position {row}"
        if shown == str(row) and all(str(label) == str(position) for position, label in enumerate(labels)):
            return shown
        is_shared = sum(show_label(label) == shown for label in labels) > 1
        return "labelled " * (not shown.startswith("'")) + shown + f" (at position {row})" * is_shared

    return rename_rows(message, name)


@contextmanager
def reworded(change: Callable[[str], str]) -> Iterator[None]:
    """Changes the messages of the errors within."""
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError:
            error.args = (change(str(error)),)
        raise


def naming_rows(labels: Any) -> AbstractContextManager[None]:
    """Applies ``name_rows`` to the errors within."""
    return reworded(lambda message: name_rows(message, labels))
