"""Where a map puts the rows, so that groups do not part merely because the fit was told of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gcano._fits.bootstrap import Estimate
from gcano._fits.multiset import MultisetFit
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.sites import DistanceFit
from gcano._input.schema import Block, Data, Set
from gcano._options import flag
from gcano._plots import style
from gcano._plots.groups import grouped, has_group
from gcano._plots.layers import Layer, Mapped, blocks_by_variable, fit_of, is_partial_rda, row_layer
from gcano._types import AnyArray, Array

_FITTED = "Rows lie at their fitted values, so the groups of a predictor part even by chance."
_NO_COVARIATES = "The covariates are removed from the rows."


def placed_rows(
    source: Mapped, shown: list[int], groups: Any, ellipse: Any, fitted: Any, *, needs_regions: bool
) -> Layer:
    """The rows under the options ``groups``, ``group_ellipse`` and ``fitted``.

    A bootstrap has regions only for the rows as the fit has them. ``needs_regions`` keeps them there by default.
    """
    fit = fit_of(source)
    layer = grouped(row_layer(source, shown), fit, groups, ellipse)
    keeps_place = needs_regions and layer.estimate is not None
    if isinstance(fit, RedundancyFit) and fit._has_sites:
        by_default = keeps_place or not isinstance(fit._source, Data)
        if by_default if fitted is None else flag("fitted", fitted):
            return replace(layer, notes=(_FITTED, *[_NO_COVARIATES] * is_partial_rda(fit)))
        return _by_responses(layer, source, fit, shown)
    if fitted is not None:
        raise ValueError("fitted applies to rda, and to ca and nsca with constraints; this fit has one kind of rows")
    if isinstance(fit, MultisetFit):
        sets = np.ones(len(fit.slices), dtype=bool)
        if groups is not None:
            layer, sets = _without_labels(layer, fit, shown, keeps_place=keeps_place)
        return layer if fit._source is None else completed(layer, fit, sets)
    return replace(layer, notes=(_NO_COVARIATES,) * is_partial_rda(fit))


def _moved(layer: Layer, points: Array, *notes: str) -> Layer:
    importance = (points**2).sum(axis=1) if layer.are_cases else layer.importance
    return replace(layer, points=points, importance=importance, estimate=None, shift=None, notes=notes)


def _by_responses(layer: Layer, source: Mapped, fit: RedundancyFit, shown: list[int]) -> Layer:
    if isinstance(source, Estimate):
        raise ValueError('an estimate is of the fitted rows; draw the others with fit.plot("rows")')
    own = "distances" if isinstance(fit, DistanceFit) else "profile" if fit._rows_are_categories else "responses"
    notes = [f"Each row is placed by its own {own}.", *[_NO_COVARIATES] * bool(fit._schema.covariates)]
    return _moved(layer, fit.site_coordinates[:, shown], *notes)


def _without_labels(layer: Layer, fit: MultisetFit, shown: list[int], *, keeps_place: bool) -> tuple[Layer, AnyArray]:
    """The rows, and the sets that place them. The score of a set of labels is nothing but its groups."""
    sets, known = fit._rows("groups").sets, np.flatnonzero(has_group(layer))
    is_label = np.array([_tells_groups(one, known, layer.codes[known]) for one in sets])
    if not is_label.any():
        return layer, ~is_label
    names = ", ".join(style.shortened(one.name) for one, own in zip(sets, is_label, strict=True) if own)
    # The rows of MCA must stay among their categories.
    if keeps_place or is_label.all() or fit._preset.reads_items:
        return replace(layer, notes=(f"The groups are in the fit ({names}), so they part even by chance.",)), np.ones(
            len(sets), dtype=bool
        )
    note = (
        f"The rows leave out the scores of set {names}, which holds the groups. "
        "The fit still sought them, so new rows will part less."
    )
    return _moved(layer, fit.set_scores[~is_label][:, :, shown].mean(axis=0), note), ~is_label


def completed(layer: Layer, fit: MultisetFit, sets: AnyArray) -> Layer:
    """Moves the rows that lack one of the ``sets`` which place them to where their other sets expect them."""
    lacks = np.asarray(fit._lacks[:, sets].any(axis=1))
    if not lacks.any():
        return layer
    count, rows = f"{lacks.sum():,} rows lack a set", fit._rows("a map")
    try:
        points = fit._fit.completed_from(rows, layer.points, np.flatnonzero(sets).tolist(), fit._n_jobs)
    except ValueError:
        notes = (*layer.notes, f"Hollow: {count}, and shrink toward 0, since too few are complete to place them.")
        return replace(layer, are_hollow=lacks, notes=notes)
    notes = (*layer.notes, f"Hollow: {count}, and lie where their other sets expect them.")
    # A bootstrap's regions move with their rows.
    shift = None if layer.estimate is None else points - layer.points
    return replace(layer, points=points, shift=shift, importance=(points**2).sum(axis=1), are_hollow=lacks, notes=notes)


def among(layer: Layer, has_sets: AnyArray) -> Layer:
    """Leaves out the rows that lack a set whose own scores are drawn, also of their groups' ellipses."""
    if has_sets.all():
        return layer
    masses = has_sets * (1.0 if layer.masses is None else layer.masses)
    notes = (*layer.notes, f"{(~has_sets).sum():,} rows lack a set that is drawn, and are left out.")
    return replace(layer, members=layer.members[has_sets[layer.members]], masses=masses, notes=notes)


def _tells_groups(one: Set, rows: AnyArray, groups: AnyArray) -> bool:
    """Whether the set is the groups in numbers, or has labels that are the groups, merge them or split them."""
    for block in (block for block in one.blocks if block.is_categorical):
        labels = _cells(block, rows)[:, 0]
        is_seen = ~np.isnan(labels) if block.codes is None else labels >= 0
        if _follows(labels[is_seen], groups[is_seen]) or _follows(groups[is_seen], labels[is_seen]):
            return True
    if any(block.numbers is None for block in one.blocks) or len(blocks_by_variable(one)) > groups.max(initial=0) + 1:
        return False
    cells = np.hstack([_cells(block, rows) for block in one.blocks])
    is_seen = ~np.isnan(cells).any(axis=1)
    return _follows(cells[is_seen], groups[is_seen])


def _cells(block: Block, rows: AnyArray) -> AnyArray:
    cells = block.numbers if block.codes is None else block.codes[:, None]
    assert cells is not None
    return cells[rows]


def _follows(values: AnyArray, keys: AnyArray) -> bool:
    """Whether the values vary, but never between the rows that share a key."""
    # The first rows settle it for nearly every set.
    for end in (256, len(keys)):
        _, firsts, places = np.unique(keys[:end], return_index=True, return_inverse=True)
        if (values[:end] != values[firsts[places]]).any():
            return False
    return len(firsts) < len(keys) and bool((values != values[:1]).any())
