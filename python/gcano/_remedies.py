"""Fits a message to the function that was called: its remedy must be one that the function has."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from gcano._input.schema import Block, Data
from gcano._options import AnyArray

# Each maps a remedy of gcca to what another function can offer in its place.
Rewording = Mapping[str, str]

CODE_AS_LABELS = 'pass coding={column: "categorical"}'
CODE_FRACTIONS = 'pass coding={column: gcano.Spline(0, n_knots=3)} to bin it, or "numeric" or "categorical"'
_PASSIVE = ', or pass missing="passive"'
_TUNE = 'try ridge="cv"'

NO_MISSING: Rewording = {_PASSIVE: ""}
NEW_ROWS: Rewording = {_PASSIVE: ', or fit again with missing="passive"'}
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

_GAP = r"set '(.*)', column '(.*)' has a missing value \(NaN\) in row (\d+); fill or drop it"


def reword(message: str, *rewordings: Rewording) -> str:
    for rewording in rewordings:
        for old, new in rewording.items():
            message = message.replace(old, new)
    return message


@contextmanager
def explained(data: object, *rewordings: Rewording) -> Iterator[None]:
    """Rewords the errors within. If ``data`` are rows, it also says when a gap is part of an empty row or column."""
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError:
            error.args = (reword(_widen_gap(str(error), data) if isinstance(data, Data) else str(error), *rewordings),)
        raise


def _gaps(block: Block, rows: slice, columns: slice) -> AnyArray:
    if block.codes is not None:
        return block.codes[rows, None] < 0
    if block.numbers is None:
        return np.zeros((1, 1), dtype=bool)
    return np.asarray(np.isnan(block.numbers[rows, columns]))


def _widen_gap(message: str, data: Data) -> str:
    """The core stops at the first missing cell."""
    found = re.match(_GAP, message)
    sets = [one for one in (*data.sets, data.covariates, data.constraints) if one]
    own = next((one for one in sets if found and one.name == found[1]), None)
    if found is None or own is None:
        return message
    name, row, rest, every = found[2], int(found[3]), message[found.end() :], slice(None)
    start = 0
    for block in own.blocks:
        width = block.sparse[0] if block.sparse else 1 if block.numbers is None else block.numbers.shape[1]
        names = list(block.names) or [str(start + j) for j in range(width)]
        start += width
        gaps = _gaps(block, every, slice(names.index(name), names.index(name) + 1)) if name in names else None
        if gaps is not None and len(gaps) > 1 and gaps.all():
            return f"set '{own.name}', column '{name}' is empty: every value is missing; drop the column"
    for group in (data.sets, [own]):
        cells = [_gaps(block, slice(row, row + 1), every) for one in group for block in one.blocks]
        if (
            any(one is own for one in group)
            and sum(part.size for part in cells) > 1
            and all(part.all() for part in cells)
        ):
            where = "every set" if len(group) > 1 else f"set '{own.name}'"
            return f"row {row} is empty in {where}: every value is missing (NaN); drop the row{rest}"
    return message
