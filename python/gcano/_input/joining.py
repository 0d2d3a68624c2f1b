"""Pairs the rows of all inputs of a call: in the order given, or else joined by their labels."""

from __future__ import annotations

import copy
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gcano._input import text
from gcano._input.coding import near
from gcano._input.labels import RowLabels, has_row_labels, keys_of, near_miss, positions_in, require_distinct
from gcano._input.lazy import unordered_error
from gcano._input.pairing import check_fixed_order, check_labels, check_same_rows
from gcano._input.schema import Joined, Schema
from gcano._input.tables import Table
from gcano._input.taken import taken
from gcano._messages import show_label
from gcano._options import warn, word
from gcano._types import AnyArray

_HOW_TO_LABEL = 'make its IDs the index of a pandas frame, or name their column in index=, as in index="sample"'
# Past this many sets, labels that nearly match are looked for only beside the first.
_MOST_COMPARED = 8


class Paired(NamedTuple):
    """Tables with the same rows, by the names that messages give them."""

    tables: dict[str, Table]
    index: Any
    joined: Joined | None = None


def pair(
    sets: Mapping[str, Table], others: Mapping[str, Table], join: str | None = None, index: Hashable = None
) -> Paired:
    """The ``sets`` decide which rows a ``join`` has, and the ``others``, such as covariates, must have them all."""
    if join is not None and word("join", join) not in ("inner", "outer"):
        raise ValueError(f'join must be None, "inner" or "outer", but is {join!r}')
    tables = {**sets, **others} if index is None else _indexed_by(index, sets, others)
    if join is None:
        return Paired(tables, check_same_rows(tables))
    labels = {where: _labels(tables[where], where, [tables[other] for other in sets]) for where in tables}
    keys: dict[str, list[Hashable]] = {}
    known: dict[int, list[Hashable]] = {}
    for where, own in labels.items():
        # The sets of one table share their index.
        if id(own) not in known:
            known[id(own)] = keys_of(own)
            require_distinct(own, known[id(own)], where)
        keys[where] = known[id(own)]
    of_sets = {where: keys[where] for where in sets}
    wanted = _inner(of_sets) if join == "inner" else _outer(of_sets)
    orders = {where: positions_in(own, wanted) for where, own in keys.items()}
    common = _joined_index([labels[where] for where in sets], [orders[where] for where in sets])
    for where in others:
        _require_all(orders[where], common, keys[where], where, "the joined sets have")
    joined = Joined(join, tuple(len(own) for own in of_sets.values()), len(wanted))
    return Paired({where: taken(table, orders[where], common) for where, table in tables.items()}, common, joined)


def refuse_outer(join: str | None) -> None:
    if isinstance(join, str) and join == "outer":
        raise ValueError('join="outer" is for the multiple-set methods, in which a set may be absent; use "inner"')


def pair_new(sets: Mapping[str, Table], others: Mapping[str, Table], schema: Schema) -> Paired:
    """New rows are paired as the fit's were, if they have labels. None is ever dropped."""
    tables = {where: with_index(table, schema.index_column) for where, table in {**sets, **others}.items()}
    if schema.joined is None or len(tables) == 1 or not all(has_row_labels(table.index) for table in tables.values()):
        return pair(tables, {})
    (first, *rest), others = (tables[where] for where in sets), {where: tables[where] for where in others}
    if schema.joined.how == "inner" and any(set(keys_of(one.index)) != set(keys_of(first.index)) for one in rest):
        raise ValueError(
            'the new sets hold different rows, and a fit with join="inner" cannot score a row that lacks a set; pass '
            'the rows that they share, or fit with join="outer"'
        )
    return pair({where: tables[where] for where in sets}, others, schema.joined.how)


def on_rows_of(schema: Schema, table: Table, where: str) -> Table:
    """An input that describes the rows of a fit, in their order. After a join its labels decide."""
    table = with_index(table, schema.index_column)
    own = None if schema.row_index is None else RowLabels(schema.row_index)
    given = table.index if table.index is not None else table.weak_index
    if schema.joined is not None and own is not None and given is not None:
        keys = keys_of(given)
        order = positions_in(keys, keys_of(own))
        if has_row_labels(given) or (order >= 0).all():
            require_distinct(given, keys, where)
            _require_all(order, own, keys, where, "the fit has")
            return taken(table, order, own)
    if schema.unordered_step:
        raise unordered_error("the fit", schema.unordered_step, where)
    check_fixed_order(table, where, "the fit")
    if own is None and given is not None and schema.library == "pandas" and not schema.categories:
        own = sys.modules["pandas"].RangeIndex(table.n_rows)
    if own is not None and schema.joined is None:
        check_labels(own, table, "the fit's rows", where)
    return table


def with_index(table: Table, column: Hashable) -> Table:
    """Takes the ``column`` out of a table that has it, as the labels of its rows."""
    if column is None or not table.named or table.is_vector or column not in table.names:
        return table
    position = list(table.names).index(column)
    rest = copy.copy(table.select([j for j in range(len(table.names)) if j != position]))
    rest.index, rest.query = RowLabels(table.cells(position), column), None
    return rest


def _indexed_by(column: Hashable, sets: Mapping[str, Table], others: Mapping[str, Table]) -> dict[str, Table]:
    if not isinstance(column, str | int | tuple):
        raise TypeError(f"index must be the name of the column that labels the rows, but is a {type(column).__name__}")
    tables = {where: with_index(table, column) for where, table in {**sets, **others}.items()}
    is_found = any(table.index is not None and column in table.index.names for table in tables.values())
    for where, table in ((where, tables[where]) for where in sets):
        is_frame = table.named and not table.is_vector
        if not is_found or (
            is_frame and not has_row_labels(table.index) and column not in getattr(table.index, "names", ())
        ):
            text.check_header(table, where)
            raise ValueError(
                f"index names the column {column!r}, which {where} does not have{near(column, table.names)}"
            )
    return tables


def _labels(table: Table, where: str, sets: Sequence[Table]) -> Any:
    """An index that just counts is taken only where it has a name, or another set is plainly a selection from it."""
    index = table.index if table.index is not None else table.weak_index
    if index is not None and (has_row_labels(index) or any(name is not None for name in index.names)):
        text.check_types_row(table, where)
        return index
    selections = (one.index for one in sets if has_row_labels(one.index) and one.index.names[0] is None)
    if index is not None and any(all(isinstance(key, int) for key in keys_of(own)) for own in selections):
        return index
    text.check_header(table, where)
    if index is not None and not len(index):
        raise ValueError(f"{where} has no rows")
    counts = "" if index is None else ", since its index just counts the rows"
    raise ValueError(f"a join pairs rows by their labels, but {where} has none{counts}; {_HOW_TO_LABEL}")


def _inner(keys: Mapping[str, list[Hashable]]) -> list[Hashable]:
    (first, wanted), *others = keys.items()
    for number, (where, own) in enumerate(others):
        if own is not keys[first]:
            shared = set(own)
            kept = [key for key in wanted if key in shared]
            if not kept:
                raise _unshared(where, own, first if number == 0 else "the sets before it", wanted)
            wanted = kept
    _warn_of_near_misses(keys)
    return wanted


def _outer(keys: Mapping[str, list[Hashable]]) -> list[Hashable]:
    times: dict[Hashable, int] = {}
    for key in (key for own in keys.values() for key in own):
        times[key] = times.get(key, 0) + 1
    # An empty set comes first, since it is why the others share nothing.
    for where, own in sorted(keys.items(), key=lambda one: bool(one[1])) if len(keys) > 1 else ():
        if all(times[key] == 1 for key in own):
            raise _unshared(where, own, "any other set", next(one for one in keys.values() if one is not own))
    _warn_of_near_misses(keys)
    return list(times)


def _unshared(where: str, own: Sequence[Hashable], other: str, theirs: Sequence[Hashable]) -> ValueError:
    if not own or not theirs:
        return ValueError(f"{other if own else where} has no rows")
    hint = (
        near_miss(theirs, own) or f"its labels begin with {show_label(own[0])}, and theirs with {show_label(theirs[0])}"
    )
    return ValueError(f"{where} shares no rows with {other}: {hint}")


def _warn_of_near_misses(keys: Mapping[str, list[Hashable]]) -> None:
    names = list(keys)
    for at, first in enumerate(names[: 1 if len(names) > _MOST_COMPARED else None]):
        for second in (name for name in names[at + 1 :] if keys[name] is not keys[first]):
            if hint := near_miss(keys[first], keys[second]):
                warn(f"in {first} and {second}, the labels {hint}, and count as two rows; respell one if they match")
                return


def _require_all(order: AnyArray, index: Any, keys: Sequence[Hashable], where: str, owner: str) -> None:
    lacking = np.flatnonzero(order < 0)
    if len(lacking):
        hint = near_miss(keys_of(index), keys)
        raise ValueError(
            f"{where} lacks {len(lacking):,} of the {len(order):,} rows that {owner}, first "
            f"{show_label(index[lacking[0]])}; {hint or 'add them there, or drop them from the sets'}"
        )


def _joined_index(indexes: Sequence[Any], orders: Sequence[AnyArray]) -> RowLabels:
    """Each row has its label as the first set that holds it spells it."""
    labels, lacks = indexes[0].to_numpy()[orders[0]], orders[0] < 0
    for index, order in zip(indexes[1:], orders[1:], strict=True):
        new = lacks & (order >= 0)
        if new.any():
            found = index.to_numpy()[order[new]]
            labels = labels if found.dtype == labels.dtype else labels.astype(object)
            labels[new], lacks = found, lacks & ~new
    joined = RowLabels(labels)
    joined.names = list(indexes[0].names)
    return joined
