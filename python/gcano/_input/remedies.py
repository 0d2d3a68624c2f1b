"""Fits a message to the function that was called: its remedy must be one that the function has."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager

import numpy as np

from gcano import _core
from gcano._input.schema import Block, Data, Set
from gcano._messages import Message, Remedies, reworded
from gcano._options import warn
from gcano._types import AnyArray

# Each has what a function can offer in the place of the remedies of gcca.
NO_MISSING: Remedies = {"AllowGaps": ""}
NEW_ROWS: Remedies = {"DropColumn": "fill it", "AllowGaps": ', or fit again with missing="passive"'}
NEW_CATEGORIES: Remedies = {"AllowGaps": ', or pass unknown="passive"'}
NO_TUNING: Remedies = {"TuneRidge": "pass a ridge above 0"}
NO_SOLVER: Remedies = {"AutoSolver": ""}
IN_NSCA: Remedies = {
    "CodeAsLabels": "give it a categorical dtype if these are labels",
    "CodeFractions": "bin it first, or pass it in constraints= if it describes the rows of a table",
}
IN_CHUNKS: Remedies = {
    "AllowGaps": ', or begin with CrossProducts(missing="passive")',
    "CodeAsLabels": 'begin with CrossProducts(coding={column: "categorical"}) if these are labels',
}
IN_TABLES: Remedies = {"CodeAsLabels": "make it the index of a pandas frame if these are labels"}


def explained(data: object, *remedies: Remedies) -> AbstractContextManager[None]:
    """Puts the errors within in the user's terms."""
    return reworded(lambda message: in_users_terms(message, data).advising(*remedies))


def warn_of(notices: Iterable[_core.Notice], data: object, *remedies: Remedies) -> None:
    warn(*(str(in_users_terms(Message.of(notice), data).advising(*remedies)) for notice in notices))


def in_users_terms(message: Message, data: object) -> Message:
    """If ``data`` are rows, names a row by its label, and says when a gap is part of an empty row or column."""
    if not isinstance(data, Data):
        return message
    labels = data.row_labels
    if data.constraints and not data.counts and message.set == data.constraints.name:
        # Constraints have a row for each category, and not for each case.
        labels = data.sets[0].blocks[0].levels
    return _name_cause(message, data).labelled(labels)


def _gaps(block: Block, rows: slice, columns: slice) -> AnyArray:
    if block.codes is not None:
        return block.codes[rows, None] < 0
    if block.numbers is None:
        return np.zeros((1, 1), dtype=bool)
    return np.asarray(np.isnan(block.numbers[rows, columns]))


def _is_empty(one: Set, name: str) -> bool:
    start = 0
    for block in one.blocks:
        width = block.sparse[0] if block.sparse else 1 if block.numbers is None else block.numbers.shape[1]
        # The core numbers the columns that have no names.
        names = list(block.names) or [str(start + j) for j in range(width)]
        if name in names:
            gaps = _gaps(block, slice(None), slice(names.index(name), names.index(name) + 1))
            return len(gaps) > 1 and bool(gaps.all())
        start += width
    return False


def _is_empty_row(sets: list[Set], row: int) -> bool:
    cells = [_gaps(block, slice(row, row + 1), slice(None)) for one in sets for block in one.blocks]
    return sum(part.size for part in cells) > 1 and all(part.all() for part in cells)


def _name_cause(message: Message, data: Data) -> Message:
    """The core stops at the first missing cell, and takes an empty column for a constant one."""
    sets = (*data.sets, data.covariates, data.constraints)
    own, row = next((one for one in sets if one and one.name == message.set), None), message.row
    if own is None or message.column is None or message.kind not in ("MissingCell", "ConstantColumns"):
        return message
    if _is_empty(own, message.column):
        empty = f"set '{own.name}', column '{message.column}' is empty"
        if row is None:
            return Message([f"{empty} and gets weight 0"])
        return Message([f"{empty}: every value is missing; "], "DropColumn")
    if row is not None:
        everywhere = len(data.sets) > 1 and own is not data.constraints and _is_empty_row(data.sets, row)
        if everywhere or _is_empty_row([own], row):
            where = "every set" if everywhere else f"set '{own.name}'"
            finding = f" is empty in {where}: every value is missing (NaN); drop the row"
            message = Message(["row ", row, finding], message.remedy)
    # No option lets the constraints have gaps.
    return message.advising(NO_MISSING) if own is data.constraints else message
