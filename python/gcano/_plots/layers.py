"""The points of a map, with their names, groups and importance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gcano._bootstrap import BootstrapResult, Estimate
from gcano._fit import Fit
from gcano._input.coding import factorize
from gcano._input.columns import Levels
from gcano._input.schema import Label
from gcano._input.sets import check_training_index
from gcano._input.tables import as_table
from gcano._options import AnyArray, Array
from gcano._output.result import Axis
from gcano._plots import choices
from gcano._plots.style import COLOURS, GREY, MOST_STYLES, Style, nth_style

Mapped = Fit | BootstrapResult | Estimate

# Up to this many points are all labelled.
FEW = 40
_LABELS_AMONG_MANY = 20
_MOST_DRAWN = 20_000
_LEAST_DRAWN_OF_A_GROUP = 200


class Group(NamedTuple):
    name: str
    style: Style


@dataclass(frozen=True)
class Layer:
    """Points of one sort. Arrays have a row for every point, and ``members`` picks those to show."""

    noun: str
    points: Array
    members: AnyArray
    importance: Array
    name: Callable[[int], str]
    groups: Sequence[Group]
    codes: AnyArray
    estimate: Estimate | None = None
    # The name of the variable that each point is a level of.
    variables: Sequence[str] | None = None
    # Whether the names tell a reader more than a row number does.
    is_named: bool = True
    # Whether each name tells its group, which then needs no legend.
    names_tell_groups: bool = False
    as_arrows: bool = False
    # What ``points`` have been multiplied by.
    stretch: float = 1.0
    signs: tuple[float, ...] = (1.0, 1.0)

    @property
    def factors(self) -> Array:
        """What turns the estimate's numbers into ``points``, for each component."""
        return np.array([self.stretch * sign for sign in self.signs])

    def style(self, point: int) -> Style:
        return self.groups[int(self.codes[point])].style

    def in_one_group(self, name: str, style: Style) -> Layer:
        codes = np.zeros(len(self.points), dtype=int)
        return replace(self, groups=[Group(name, style)], codes=codes, names_tell_groups=False)

    def each_in_own_colour(self) -> Layer:
        codes = np.zeros(len(self.points), dtype=int)
        codes[self.members] = np.arange(len(self.members))
        groups = [Group(self.name(point), nth_style(position)) for position, point in enumerate(self.members.tolist())]
        return replace(self, groups=groups, codes=codes, names_tell_groups=True)

    def reach(self) -> float:
        """The largest distance from the origin."""
        return float(np.sqrt((self.points[self.members] ** 2).sum(axis=1).max(initial=0)))

    def leading(self, count: int) -> AnyArray:
        """The most important members. A few groups take turns, so that none goes without."""
        if count == 0:
            return self.members[:0]
        order = self.members[np.argsort(-self.importance[self.members], kind="stable")]
        if not 1 < len(self.groups) <= len(COLOURS):
            return order[:count]
        turns = np.zeros(len(order), dtype=int)
        for code in range(len(self.groups)):
            own = self.codes[order] == code
            turns[own] = np.arange(own.sum())
        return order[np.argsort(turns, kind="stable")[:count]]

    def labelled(self, labels: Any) -> AnyArray:
        total = len(self.members)
        default = total if total <= FEW else _LABELS_AMONG_MANY * self.is_named
        return self.leading(choices.label_count(labels, default, total))

    def drawn(self) -> AnyArray:
        """All members or, of very many, a random sample that keeps the outermost and the small groups."""
        if len(self.members) <= _MOST_DRAWN:
            return self.members
        codes, importance = self.codes[self.members], self.importance[self.members]
        chance = np.maximum(_MOST_DRAWN / len(codes), _LEAST_DRAWN_OF_A_GROUP / np.bincount(codes)[codes])
        kept = np.random.default_rng(0).random(len(codes)) < chance
        kept[np.argpartition(importance, -FEW)[-FEW:]] = True
        return np.asarray(self.members[kept])


def fit_of(source: Mapped) -> Fit:
    return source if isinstance(source, Fit) else source._parent if isinstance(source, Estimate) else source.fit


def label_name(label: Label) -> str:
    return str(label.variable) if label.level is None else f"{label.variable}: {label.level}"


def _values(source: Mapped, quantity: str) -> tuple[Array, Estimate | None]:
    found = source if isinstance(source, Estimate) else getattr(source, quantity)
    return (found.value, found) if isinstance(found, Estimate) else (found, None)


def _joined(axis: Axis, point: int) -> str:
    parts = (column[point] for title, column in axis.items() if title != "set")
    flat = (item for part in parts for item in (part if isinstance(part, tuple) else [part]))
    return ": ".join(str(item) for item in flat if item is not None)


def row_layer(source: Mapped, components: list[int], groups: Any) -> Layer:
    fit = fit_of(source)
    values, estimate = _values(source, "row_coordinates")
    points, axis = values[:, components], fit._row_axis()
    if fit._rows_are_categories:
        importance = fit.row_contributions[:, components] @ fit.eigenvalues[components]
    else:
        importance = (points**2).sum(axis=1)
    layer = Layer(
        "rows",
        points,
        np.arange(len(points)),
        importance,
        str if axis is None else lambda point: _joined(axis, point),
        [Group("rows", nth_style(0))],
        np.zeros(len(points), dtype=int),
        estimate,
        is_named=axis is not None,
    )
    return layer if groups is None else _grouped(layer, groups, fit)


def _grouped(layer: Layer, groups: Any, fit: Fit) -> Layer:
    table = as_table(groups, "groups")
    if len(table.names) != 1 or table.n_rows != len(layer.points):
        raise ValueError(
            f"groups must have one label for each of the {len(layer.points):,} rows, "
            f"but has {table.n_rows:,} rows and {len(table.names):,} columns"
        )
    if not fit._rows_are_categories or fit._schema.categories:
        check_training_index(fit._schema, table, "groups")
    column = table.column(0, "groups")
    found = column if isinstance(column, Levels) else next(factorize(column[:, None], None))
    # The last place is for missing labels, whose code is -1.
    own = np.where(found.codes < 0, len(found.levels), found.codes.astype(int))
    sizes = np.bincount(own, minlength=len(found.levels) + 1)[:-1]
    largest = np.sort(np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_STYLES)])
    styled = [Group(str(found.levels[level]), nth_style(position)) for position, level in enumerate(largest)]
    recoded = np.full(len(sizes) + 1, len(styled))
    recoded[largest] = np.arange(len(styled))
    rest = Group("(other)" if np.count_nonzero(sizes) > len(styled) else "(missing)", Style(GREY, "."))
    codes = recoded[own]
    return replace(layer, groups=styled + [rest] * bool(codes.max() == len(styled)), codes=codes)


def column_layer(source: Mapped, quantity: str, components: list[int]) -> Layer:
    """The layer of "column_coordinates", "weights" or "loadings", coloured by set."""
    fit = fit_of(source)
    values, estimate = _values(source, quantity)
    points, axis = values[:, components], fit._labels(quantity)[0]
    if quantity == "column_coordinates":
        importance = fit.column_contributions[:, components] @ fit.eigenvalues[components]
    else:
        importance = (points**2).sum(axis=1)
    sets = [str(key) for key in axis.get("set", [""] * len(points))]
    variables = [str(name) for name in axis["variable"]] if "variable" in axis else None
    names = [_joined(axis, point) for point in range(len(points))]
    positions = {key: position for position, key in enumerate(dict.fromkeys(sets))}
    if len(positions) > MOST_STYLES and len(set(names)) < len(names):
        # Without colours, only the name can tell the sets apart.
        names = [f"{key}: {name}" for key, name in zip(sets, names, strict=True)]
    layer = Layer(
        "columns",
        points,
        np.arange(len(points)),
        importance,
        names.__getitem__,
        [Group(f"set {key}" if key.isdigit() else key, nth_style(position)) for key, position in positions.items()],
        np.array([positions[key] for key in sets]),
        estimate,
        variables,
        names_tell_groups=sets == variables,
    )
    return layer if 1 < len(positions) <= MOST_STYLES else layer.in_one_group("columns", nth_style(0))


def selected(layers: list[Layer], select: Any) -> list[Layer]:
    """Only the points that ``select`` names, by their own name, their variable's or their group's."""
    if select is None:
        return layers
    wanted = dict.fromkeys(str(name) for name in choices.listed(select))
    if not wanted:
        raise ValueError("select must name at least one point")
    found: set[str] = set()
    kept = []
    for layer in layers:
        members = []
        for point in layer.members.tolist():
            names = {layer.name(point), layer.groups[layer.codes[point]].name}
            if layer.variables:
                names.add(layer.variables[point])
            if hits := names & wanted.keys():
                found |= hits
                members.append(point)
        if members:
            kept.append(replace(layer, members=np.array(members), is_named=True))
    for name in wanted:
        if name not in found:
            raise choices.unknown_name(
                name, [layer.name(point) for layer in layers[::-1] for point in layer.members[:13]]
            )
    return kept
