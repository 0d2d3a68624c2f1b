"""The arguments that name sets: a design, excluded levels, how sparse each set is, and terms."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from gcano._input.coding import near
from gcano._input.schema import Schema, SetSchema
from gcano._options import by_set, count, reals
from gcano._types import Array


def position_of(option: str, name: Any, names: Sequence[Hashable], noun: str = "set") -> int:
    """By name or else, where no name is an integer, by position."""
    if isinstance(name, Hashable) and name in names:
        if list(names).count(name) > 1:
            raise ValueError(f"{option} names {name!r}, but several {noun}s are called so; rename one")
        return list(names).index(name)
    is_position = isinstance(name, Integral) and not any(isinstance(other, int) for other in names)
    if is_position and 0 <= name < len(names):
        return int(name)
    known = f"; they are {list(names)}" if len(names) <= 12 else ""
    fault = (
        f"there is no {noun} {name!r}"
        if option == noun
        else f"{option} names the {noun} {name!r}, which does not exist"
    )
    raise ValueError(f"{fault}{near(name, names) or known}")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def design_matrix(design: Any, keys: Sequence[Hashable]) -> Array | None:
    if design is None:
        return None
    if hasattr(design, "columns"):
        return _design_of_frame(design, keys)
    links = np.zeros((len(keys), len(keys)))
    if isinstance(design, str | Integral) or (isinstance(design, tuple) and design in keys):
        centre = position_of("design", design, keys)
        links[centre] = links[:, centre] = 1
        return links
    if isinstance(design, Mapping) or not isinstance(design, Iterable):
        raise TypeError(f"design must be a matrix, a list of pairs of names, or one name, but is {design!r}")
    rows = [_listed(row) for row in design]
    are_numbers = all(isinstance(cell, Real | np.bool_) for row in rows for cell in row)
    are_pairs = all(len(row) == 2 and not isinstance(row[0], float) for row in rows)
    if are_numbers and (isinstance(design, np.ndarray) or not are_pairs or len(rows) == len(keys) == 2):
        return reals("design", rows, 2)
    for row in rows:
        if len(row) != 2:
            raise ValueError(f"design must list pairs of sets, such as [('a', 'b')], but is {design!r}")
        first, second = (position_of("design", name, keys) for name in row)
        links[first, second] = links[second, first] = 1
    return links


def _design_of_frame(frame: Any, keys: Sequence[Hashable]) -> Array:
    columns = list(getattr(frame, "column_names", frame.columns))
    values, rows = reals("design", frame, 2), list(getattr(frame, "index", columns))
    if values.shape != (len(keys), len(keys)):
        for name in columns:
            position_of("design", name, keys)
        return values
    # Rows that only count follow the columns.
    sides = [columns if rows == list(range(len(rows))) else rows, columns]
    places = [[position_of("design", name, keys) for name in side] for side in sides]
    if any(len(set(side)) < len(keys) for side in places):
        raise ValueError(f"design must name each of the sets {list(keys)} once along each side")
    return values[np.ix_(*map(np.argsort, places))]


def excluded_levels(exclude: Any, schema: Schema) -> list[tuple[int, Any]]:
    """Each an item's position and a level, which is None for its gaps."""
    if exclude is None:
        return []
    if not isinstance(exclude, Mapping):
        raise TypeError(f"exclude must be a dict from items to their levels, but is {exclude!r}")
    keys, found = [one.key for one in schema.sets], []
    for item, levels in exclude.items():
        for level in _listed(levels):
            plain = level.item() if isinstance(level, np.generic) else level
            is_gap = plain is None or str(plain) in ("(missing)", "<NA>") or plain != plain
            found.append((position_of("exclude", item, keys, "item"), None if is_gap else plain))
    return found


def tuning_words(value: Any) -> set[str]:
    """Those that ask for tuning, in the place of numbers."""
    return {one for one in _listed(value.values() if isinstance(value, Mapping) else value) if isinstance(one, str)}


def is_label(one: SetSchema) -> bool:
    return len(one.columns) == 1 and bool(one.codings)


def sparse_limits(name: str, value: Any, sets: Sequence[SetSchema]) -> list[Any]:
    """One for each set. For tuning any valid value serves, and a set of labels stays dense."""
    values = _listed(by_set(name, value, [one.key for one in sets]))
    if not (words := tuning_words(values)):
        return [None if one is None else _limit(name, one) for one in values]
    if words not in ({"cv"}, {"error"}) or not all(one is None or isinstance(one, str) for one in values):
        raise ValueError(
            f'{name} must be numbers, or "cv" for all sets that None does not leave dense, or else "error" for them '
            f"all, but is {value!r}"
        )
    if isinstance(value, str):
        values = [None if is_label(one) else value for one in sets]
    return [None if one is None else 1 if name == "keep" else 0.5 for one in values]


def kept_counts(keep: Any, sets: Sequence[SetSchema]) -> list[list[Any]]:
    """For each component or for all, a count for each set. A set with too short a list repeats its last."""
    lists = [_listed(one) for one in _listed(by_set("keep", keep, [one.key for one in sets]))]
    if tuning_words(keep) or not lists:
        return [sparse_limits("keep", keep, sets)]
    if not all(lists):
        raise ValueError(f"keep must list a count for each component, but a list is empty in {keep!r}")
    by_component = [[own[min(a, len(own) - 1)] for own in lists] for a in range(max(map(len, lists)))]
    return [[None if one is None else count("keep", one) for one in own] for own in by_component]


def sole_label(option: str, sets: Sequence[SetSchema]) -> int:
    """The position of the one set of labels."""
    labels = [k for k, one in enumerate(sets) if is_label(one)]
    if len(labels) != 1:
        raise ValueError(
            f"{option} needs exactly one set that is a column of labels, but there are {len(labels)}; code numbers as "
            'labels with coding=, or name the set in cross_validate(criterion="balanced_error", target=...)'
        )
    return labels[0]


def _limit(name: str, value: Any) -> float:
    return count(name, value) if name == "keep" else float(reals(name, value, 0))


def term_groups(terms: Any, variables: Sequence[Hashable]) -> dict[Hashable, list[int]]:
    """The positions of every term's variables. Those that ``terms`` does not name follow, each alone."""
    if terms is not None and not isinstance(terms, Mapping):
        terms = {name: [name] for name in _listed(terms)}
    groups = {
        name: [position_of("terms", one, variables, "predictor") for one in _listed(members)]
        for name, members in (terms or {}).items()
    }
    taken = {position for members in groups.values() for position in members}
    rest = [(name, position) for position, name in enumerate(variables) if position not in taken]
    for name, position in rest:
        if name in groups:
            raise ValueError(f"two terms are called {name!r}; rename one, or put both variables into one group")
        groups[name] = [position]
    return groups
