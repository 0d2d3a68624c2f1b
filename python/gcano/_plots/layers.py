"""The points of a map, with their names, groups and importance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gcano._fits.bootstrap import BootstrapResult, Estimate
from gcano._fits.fit import Fit
from gcano._fits.redundancy import RedundancyFit
from gcano._input.schema import Block, Data, Label, Set
from gcano._output.axes import Axis
from gcano._plots import choices
from gcano._plots.style import COLOURS, MOST_STYLES, Style, nth_style
from gcano._types import AnyArray, Array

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
    # Whether any point may get a label.
    takes_labels: bool = True
    # Whether each name tells its group, which then needs no legend.
    names_tell_groups: bool = False
    as_arrows: bool = False
    # What ``points`` have been multiplied by.
    stretch: float = 1.0
    signs: tuple[float, ...] = (1.0, 1.0)
    # What has been added to the estimate's values, before ``factors``.
    shift: Array | None = None
    # Correlations lie within a circle of radius ``stretch``, and so must their regions.
    are_correlations: bool = False
    # The names of cases give way to those of other layers.
    are_cases: bool = False
    # Up to this many points all get a label and an arrow.
    few: int = FEW
    # The heading of the groups in the legend.
    title: str = "Points"
    # Another name by which ``select`` takes the whole layer.
    alias: str | None = None
    # The share of each group that an ellipse holds, and the points' weights in it.
    group_coverage: float | None = None
    masses: Array | None = None
    # What the caption says of where the points lie.
    notes: tuple[str, ...] = ()
    # Whether each point is drawn hollow, as a row that lacks a set is.
    are_hollow: AnyArray | None = None
    # What each component of ``points`` has been multiplied by, besides ``stretch``.
    scales: tuple[float, ...] = (1.0, 1.0)
    # The points that each line joins, and those that get a label by default, if not the leading ones.
    paths: Sequence[AnyArray] = ()
    tops: AnyArray | None = None
    is_supplementary: bool = False

    @property
    def factors(self) -> Array:
        """What turns the estimate's numbers into ``points``, for each component."""
        return np.array([self.stretch * sign * scale for sign, scale in zip(self.signs, self.scales, strict=False)])

    def scaled(self, scales: Array) -> Layer:
        is_kept = self.are_correlations and bool((scales == 1).all())
        return replace(self, points=self.points * scales, scales=tuple(scales), are_correlations=is_kept)

    def from_estimate(self, values: Array, points: AnyArray) -> Array:
        """Takes the estimate's (..., points, components shown), such as replicates, to the map."""
        return (values if self.shift is None else values + self.shift[points]) * self.factors

    def style(self, point: int) -> Style:
        return self.groups[int(self.codes[point])].style

    def in_one_group(self, name: str, style: Style, title: str = "Points") -> Layer:
        codes = np.zeros(len(self.points), dtype=int)
        return replace(self, groups=[Group(name, style)], codes=codes, names_tell_groups=False, title=title)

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
        if labels is None and self.tops is not None and total > self.few:
            tops = self.tops[np.isin(self.tops, self.members)]
            return np.asarray(tops[np.argsort(-self.importance[tops], kind="stable")])
        default = total if total <= self.few else min(_LABELS_AMONG_MANY, self.few) * self.is_named
        return self.leading(choices.label_count(labels, default, total))

    def left_out(self, n_shown: int) -> str:
        total = len(self.members)
        return f"The {n_shown:,} leading {self.noun} of {total:,}; {total - n_shown:,} left out."

    def featured(self, labelled: AnyArray) -> AnyArray:
        """The members that get an arrow or a region: all of a few, else the labelled or the leading ones."""
        if len(self.members) <= self.few:
            return self.members
        return labelled if len(labelled) else self.leading(min(_LABELS_AMONG_MANY, self.few))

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


def resampling_notes(source: Mapped) -> list[str]:
    """What the bootstrap drew, lest a reader take it for the sets."""
    # Studies draw cases of their own, and earlier versions did not store the unit.
    if isinstance(source, Fit) or source._unit is None:
        return []
    fit = fit_of(source)
    are_counted = fit._rows_are_categories or (isinstance(fit._source, Data) and fit._source.weights is not None)
    drawn = {
        "patterns": "patterns of rows",
        "clusters": "clusters of rows",
        "sets": "the sets",
        "rows": "the table's rows",
        "cases": "cases" if are_counted else "rows",
    }
    return [f"Only {drawn[source._unit]} were resampled."]


def blocks_by_variable(one: Set) -> list[Block]:
    """The block of each variable of a set."""

    def width(block: Block) -> int:
        return block.sparse[0] if block.sparse else 1 if block.numbers is None else block.numbers.shape[1]

    return [block for block in one.blocks for _ in range(width(block))]


def label_name(label: Label) -> str:
    return str(label.variable) if label.level is None else f"{label.variable}: {label.level}"


def _values(source: Mapped, quantity: str) -> tuple[Array, Estimate | None]:
    found = source if isinstance(source, Estimate) else getattr(source, quantity)
    return (found.value, found) if isinstance(found, Estimate) else (found, None)


def _joined(axis: Axis, point: int) -> str:
    parts = (column[point] for title, column in axis.items() if title != "set")
    flat = (item for part in parts for item in (part if isinstance(part, tuple) else [part]))
    return ": ".join(str(item) for item in flat if item is not None)


def is_partial_rda(fit: Fit) -> bool:
    return (
        isinstance(fit, RedundancyFit)
        and (fit._facts.weighs_levels or not fit._rows_are_categories)
        and fit._schema.covariates is not None
    )


def row_layer(source: Mapped, components: list[int]) -> Layer:
    fit = fit_of(source)
    values, estimate = _values(source, "row_coordinates")
    points, shift, axis = values[:, components], None, fit._row_axis()
    if isinstance(fit, RedundancyFit) and is_partial_rda(fit):
        shift = (fit.partial_row_coordinates - fit.row_coordinates)[:, components]
        if estimate is not None and estimate._quantity == "scores":
            shift = shift / np.where(fit.eigenvalues > 0, np.sqrt(fit.eigenvalues), np.inf)[components]
        points = points + shift
    if fit._rows_are_categories:
        importance = fit.row_contributions[:, components] @ fit.eigenvalues[components]
    else:
        importance = (points**2).sum(axis=1)
    return Layer(
        "rows",
        points,
        np.arange(len(points)),
        importance,
        str if axis is None else lambda point: _joined(axis, point),
        [Group("rows", nth_style(0))],
        np.zeros(len(points), dtype=int),
        estimate,
        is_named=axis is not None,
        shift=shift,
        are_cases=not fit._rows_are_categories,
    )


def column_layer(source: Mapped, quantity: str, components: list[int]) -> Layer:
    """The layer of "column_coordinates", "weights", "loadings" or "eta2", coloured by set."""
    fit = fit_of(source)
    values, estimate = _values(source, quantity)
    points, axis = values[:, components], fit._labels(quantity)[0]
    if quantity == "column_coordinates":
        importance = fit.column_contributions[:, components] @ fit.eigenvalues[components]
    else:
        importance = (points if quantity == "eta2" else points**2).sum(axis=1)
    noun = "variables" if quantity == "eta2" else "columns"
    sets = [str(key) for key in axis.get("set", [""] * len(points))]
    variables = [str(name) for name in axis["variable"]] if "variable" in axis else None
    names = [_joined(axis, point) for point in range(len(points))]
    positions = {key: position for position, key in enumerate(dict.fromkeys(sets))}
    if len(positions) > MOST_STYLES and len(set(names)) < len(names):
        # Without colours, only the name can tell the sets apart.
        names = [f"{key}: {name}" for key, name in zip(sets, names, strict=True)]
    layer = Layer(
        noun,
        points,
        np.arange(len(points)),
        importance,
        names.__getitem__,
        [Group(f"set {key}" if key.isdigit() else key, nth_style(position)) for key, position in positions.items()],
        np.array([positions[key] for key in sets]),
        estimate,
        variables,
        names_tell_groups=sets == variables,
        are_correlations=quantity == "loadings",
        title="Variable" if sets == variables else "Set",
    )
    return layer if 1 < len(positions) <= MOST_STYLES else layer.in_one_group(noun, nth_style(0))


def selected(layers: list[Layer], select: Any) -> list[Layer]:
    """Only the points that ``select`` names, by their own name, their variable's or their group's.

    It picks among the fit's own points, and among the supplementary ones, only where it names any of those.
    """
    if select is None:
        return layers
    wanted = dict.fromkeys(str(name) for name in choices.listed(select))
    if not wanted:
        raise ValueError("select must name at least one point")
    found: set[str] = set()
    kept = {}
    for place, layer in enumerate(layers):
        members = []
        for point in layer.members.tolist():
            names = {layer.name(point), layer.groups[layer.codes[point]].name, layer.alias}
            if layer.variables:
                names.add(layer.variables[point])
            if hits := wanted.keys() & names:
                found |= hits
                members.append(point)
        if members:
            kept[place] = replace(layer, members=np.array(members), is_named=True, few=max(layer.few, FEW))
    for name in wanted:
        if name not in found:
            raise choices.unknown_name(
                name, [layer.name(point) for layer in layers[::-1] for point in layer.members[:13]]
            )
    sides = {layer.is_supplementary for layer in kept.values()}
    return [
        kept.get(place, layer)
        for place, layer in enumerate(layers)
        if place in kept or layer.is_supplementary not in sides
    ]
