"""Fits a message to the function that was called: its remedy must be one that the function has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager

import numpy as np

from gcano._input.row_names import name_rows, reworded
from gcano._input.schema import Block, Data, Set
from gcano._types import AnyArray

# Each maps a remedy of gcca to what another function can offer in its place.
Rewording = Mapping[str, str]

CODE_AS_LABELS = 'pass coding={column: "categorical"}'
CODE_FRACTIONS = 'pass coding={column: gcano.Spline(0, n_knots=3)} to bin it, or "numeric" or "categorical"'
_PASSIVE = ', or pass missing="passive"'
_TUNE = 'try ridge="cv"'

NO_MISSING: Rewording = {_PASSIVE: ""}
NEW_ROWS: Rewording = {"; drop the column": "; fill it", _PASSIVE: ', or fit again with missing="passive"'}
NEW_CATEGORIES: Rewording = {_PASSIVE: ', or pass unknown="passive"'}
NO_TUNING: Rewording = {_TUNE: "pass a ridge above 0"}
NO_SOLVER: Rewording = {' with solver="auto"': ""}
IN_NSCA: Rewording = {
    CODE_AS_LABELS: "give it a categorical dtype",
    CODE_FRACTIONS: "bin it first, or pass it in constraints= if it describes the rows of a table",
}
IN_CHUNKS: Rewording = {
    _PASSIVE: ', or begin with CrossProducts(missing="passive")',
    CODE_AS_LABELS: 'begin with CrossProducts(coding={column: "categorical"})',
}

_GAP_OR_CONSTANT = (
    r"set '(.*)', column '(.*)' (?:has a missing value \(NaN\) in row (\d+); fill or drop it|is constant)"
)


def reword(message: str, *rewordings: Rewording) -> str:
    for rewording in rewordings:
        for old, new in rewording.items():
            message = message.replace(old, new)
    return message


def explained(data: object, *rewordings: Rewording) -> AbstractContextManager[None]:
    """Rewords the errors within. If ``data`` are rows, it also applies ``in_users_terms``."""
    return reworded(lambda message: reword(in_users_terms(message, data), *rewordings))


def in_users_terms(message: str, data: object) -> str:
    """Names a row by its label, and says when a gap is part of an empty row or column."""
    if not isinstance(data, Data):
        return message
    labels = data.row_labels
    if data.constraints and not data.counts and f"set '{data.constraints.name}'" in message:
        # Constraints have a row for each category, and not for each case.
        labels = data.sets[0].blocks[0].levels
    return name_rows(_name_cause(message, data), labels)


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


def _name_cause(message: str, data: Data) -> str:
    """The core stops at the first missing cell, and takes an empty column for a constant one."""
    found = re.match(_GAP_OR_CONSTANT, message)
    if found is None:
        return message
    own = next((one for one in (*data.sets, data.covariates, data.constraints) if one and one.name == found[1]), None)
    rest = message[found.end() :]
    if own is None:
        return message
    if _is_empty(own, found[2]):
        ending = rest if found[3] is None else ": every value is missing; drop the column"
        return f"set '{own.name}', column '{found[2]}' is empty{ending}"
    if found[3] is not None:
        row = int(found[3])
        everywhere = len(data.sets) > 1 and own is not data.constraints and _is_empty_row(data.sets, row)
        if everywhere or _is_empty_row([own], row):
            where = "every set" if everywhere else f"set '{own.name}'"
            message = f"row {row} is empty in {where}: every value is missing (NaN); drop the row{rest}"
    # No option lets the constraints have gaps.
    return reword(message, NO_MISSING) if own is data.constraints else message
