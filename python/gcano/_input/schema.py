"""The data as the core reads them, and the names that a fit remembers.

These classes are part of the stored format: their module, names and fields must stay.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from gcano._input.spline import Spline
from gcano._types import AnyArray, Array


class Label(NamedTuple):
    """What a coded column stands for.

    Attributes
    ----------
    set
        The name of its set.
    variable
        The name or position of the column that it came from.
    level
        Its category; in a spline the index of its function; and None if it is numeric.
    """

    set: Hashable
    variable: Hashable
    level: Hashable


class Block(NamedTuple):
    """Numeric columns, or one categorical or spline-coded column.

    A categorical one has ``codes``, or ``numbers`` that are among its ``levels`` and are read in place.
    """

    names: Sequence[str]
    numbers: AnyArray | None = None
    sparse: tuple[int, AnyArray, AnyArray, Array] | None = None
    codes: AnyArray | None = None
    levels: Sequence[Hashable] = ()
    declared: bool = False
    spline: Spline | None = None
    # What numbers stand for: "variables", the "coordinates" of distances, or the centred "distances" themselves.
    meaning: str = "variables"

    @property
    def is_categorical(self) -> bool:
        return self.codes is not None or bool(self.levels)


class Set(NamedTuple):
    name: str
    blocks: list[Block]


class Counts(NamedTuple):
    """A table has ``cells``, or compressed ``sparse`` rows like those of a block."""

    cells: Array | None
    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    sparse: tuple[int, AnyArray, AnyArray, Array] | None = None

    @property
    def values(self) -> Array:
        """Its cells; of a sparse table, those that are stored."""
        values = self.sparse[3] if self.sparse else self.cells
        assert values is not None
        return values


class Data(NamedTuple):
    sets: list[Set]
    counts: Counts | None = None
    covariates: Set | None = None
    constraints: Set | None = None
    weights: Array | None = None
    survey_weights: Array | None = None
    # For messages: a sequence or a pandas index, or None if the rows have no labels.
    row_labels: Any = None

    @property
    def n_rows(self) -> int:
        """Those of the sets, or of the table."""
        if self.counts is not None:
            return len(self.counts.rows)
        block = self.sets[0].blocks[0]
        return (
            len(block.sparse[1]) - 1
            if block.sparse
            else len(next(one for one in (block.numbers, block.codes) if one is not None))
        )


class SetSchema(NamedTuple):
    key: Hashable
    columns: Sequence[Hashable]
    # Whether the columns have labels, by which new rows are then matched.
    named: bool
    # The coding of each position that is not numeric.
    codings: dict[int, str | Spline]


class Joined(NamedTuple):
    """How sets were joined, how many rows each had, and how many are used."""

    how: str
    had: tuple[int, ...]
    used: int


class FormulaTerm(NamedTuple):
    name: str
    # The expressions that it multiplies.
    factors: frozenset[str]
    # Its variables among the predictors.
    positions: range


class Formula(NamedTuple):
    """What makes a fit's predictors, and some of its covariates, of the columns that the user gave."""

    text: str
    # The columns that it names, and the covariates that were given apart from it.
    columns: SetSchema
    covariates: SetSchema | None
    # What the training rows taught it: the levels of each categorical expression, and the like of polynomials.
    levels: dict[str, list[Hashable]]
    state: dict[str, Any]
    # The columns of nested terms that no row has.
    dropped: frozenset[str]
    terms: tuple[FormulaTerm, ...]


class Schema(NamedTuple):
    sets: list[SetSchema]
    covariates: SetSchema | None = None
    # The frame library of the input, and the labels of its rows unless they just count.
    library: str | None = None
    row_index: AnyArray | None = None
    row_index_names: tuple[Hashable, ...] = ()
    # The columns of the one table from which the sets were taken.
    table_columns: Sequence[Hashable] | None = None
    # The labels of a contingency table's rows and columns.
    categories: tuple[Sequence[Hashable], Sequence[Hashable]] | None = None
    # The step that left the rows of a lazy table in no fixed order.
    unordered_step: str | None = None
    # Where each set lies among ``table_columns``, if some of those share a name.
    table_positions: dict[Hashable, Sequence[int]] | None = None
    joined: Joined | None = None
    # The column that labels the rows of any input which has it.
    index_column: Hashable = None
    formula: Formula | None = None

    def labels(self, raw: list[tuple[int, int, Any]]) -> tuple[Label, ...]:
        sets = [*self.sets, *([self.covariates] if self.covariates else [])]
        return tuple(Label(sets[k].key, sets[k].columns[j], level) for k, j, level in raw)


_MOST_COPIED_BYTES = 4 << 20


def kept(data: Data) -> Data:
    """The data for a fit to keep. Small ones are copied; a change in large ones is an error later."""
    sets = [*data.sets, data.covariates, data.constraints]
    blocks = [block for one in sets if one for block in one.blocks]
    arrays = [array for block in blocks for array in (block.numbers, block.codes, *(block.sparse or ())[1:])]
    if sum(array.nbytes for array in arrays if array is not None) > _MOST_COPIED_BYTES:
        return data

    def copy(block: Block) -> Block:
        if block.sparse:
            width, starts, columns, values = block.sparse
            return block._replace(sparse=(width, starts.copy(), columns.copy(), values.copy()))
        numbers, codes = block.numbers, block.codes
        numbers, codes = None if numbers is None else numbers.copy(), None if codes is None else codes.copy()
        return Block(block.names, numbers, None, codes, *block[4:])

    *main, covariates, constraints = (one and Set(one.name, [copy(block) for block in one.blocks]) for one in sets)
    return data._replace(sets=[one for one in main if one], covariates=covariates, constraints=constraints)
