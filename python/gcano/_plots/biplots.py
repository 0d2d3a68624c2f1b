"""What a biplot shows beside its rows, and how it shares the eigenvalues out between the two."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gcano._fits.correspondence import CAFit
from gcano._fits.fit import Fit
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.sites import ConstrainedCAFit, DistanceFit
from gcano._input.schema import Data
from gcano._plots.layers import FEW, Layer, Mapped, column_layer, fit_of
from gcano._plots.ordered import joined
from gcano._plots.style import nth_style
from gcano._types import Array

# The power of its eigenvalue that a component's rows get. Its columns get the rest of the root.
_POWERS = {"rows": 0.5, "columns": 0.0, "symmetric": 0.25}
_NOTES = {
    "rows": "Scaling: distances between rows are true.",
    "columns": "Scaling: distances between columns are true.",
    "symmetric": "Scaling: symmetric.",
}


def scales_of(fit: Fit, scaling: Any) -> tuple[Array, Array, tuple[str, ...]]:
    """What ``row_coordinates`` and ``column_coordinates`` are multiplied by, and what the caption says of that."""
    if scaling is None and not isinstance(fit, ConstrainedCAFit):
        return np.ones(fit.n_components), np.ones(fit.n_components), ()
    scaling = "columns" if scaling is None else scaling
    if not isinstance(scaling, str) or scaling not in _POWERS:
        raise ValueError(f'scaling must be "rows", "columns" or "symmetric", but is {scaling!r}')
    sizes = np.where(fit.eigenvalues > 0, fit.eigenvalues, 1.0)
    # The columns of a prediction are in standard coordinates, and all others in principal ones.
    own = 0.0 if isinstance(fit, RedundancyFit) else 0.5
    return sizes ** (_POWERS[scaling] - 0.5), sizes ** (0.5 - _POWERS[scaling] - own), (_NOTES[scaling],)


def beside_rows(
    source: Mapped, shown: list[int], rows: Layer, scales: Array, lines: Any, is_whole: bool
) -> list[Layer]:
    """The columns are multiplied by ``scales``. Unless the map ``is_whole``, far and rare ones are left out."""
    fit, reach = fit_of(source), rows.reach()
    if isinstance(fit, DistanceFit):
        return _predictors(source, shown, rows)
    points = column_layer(source, "column_coordinates", shown).scaled(scales[shown])
    if isinstance(fit, ConstrainedCAFit):
        species = _best_first(points.in_one_group("columns", nth_style(0)), fit, shown)
        return [species if is_whole else _within_view(species, reach), *_predictors(source, shown, rows)]
    if isinstance(fit, CAFit):
        return [points.in_one_group("columns", nth_style(1))]
    if isinstance(fit, RedundancyFit):
        # The responses were once called criteria, and ``select`` still takes that name.
        responses = replace(points, noun="responses", alias="criteria").in_one_group("responses", nth_style(0))
        return [_as_arrows(responses, reach, "Arrows"), *_predictors(source, shown, rows)]
    is_numeric = np.array([label.level is None for label in fit.labels])
    points = joined(replace(points, members=np.flatnonzero(~is_numeric)), fit, lines)
    arrows = column_layer(source, "loadings", shown).scaled(scales[shown])
    layers = [
        replace(points, noun="categories", title="Categories" if len(points.groups) > 1 else points.title),
        _as_arrows(replace(arrows, members=np.flatnonzero(is_numeric), noun="loadings"), reach, "Loadings"),
    ]
    return [layer for layer in layers if len(layer.members)]


def _best_first(species: Layer, fit: Fit, shown: list[int]) -> Layer:
    """A column fits well if the plane shows much of it, and it is much of the plane. A rare one is seldom both."""
    return replace(species, importance=species.importance * fit.column_cos2[:, shown].sum(axis=1))


def _within_view(species: Layer, reach: float) -> Layer:
    if len(species.members) <= FEW:
        return species
    lengths = np.linalg.norm(species.points, axis=1)
    members = np.flatnonzero(lengths <= max(1.2 * reach, lengths[species.labelled(None)].max()))
    note = f"{len(lengths) - len(members):,} rare columns lie further out; labels=True draws all."
    return species if len(members) == len(lengths) else replace(species, members=members, notes=(note,))


def _predictors(source: Mapped, shown: list[int], rows: Layer) -> list[Layer]:
    """Numbers as arrows, and the levels of factors at the centres of their rows."""
    fit = fit_of(source)
    # Without constraints, the predictors of a table are its rows themselves.
    if fit._rows_are_categories and not fit._facts.has_constraints:
        return []
    schema, formula = fit._schema.sets[0], fit._schema.formula
    factors = {schema.columns[j] for j, coding in schema.codings.items() if coding == "categorical"}
    crossed = (
        [term for term in formula.terms if len(term.factors) > 1 and term.factors & {*formula.levels}]
        if formula
        else []
    )
    cells = {schema.columns[j] for term in crossed for j in term.positions}
    is_level, is_cell = (np.array([label.variable in own for label in fit.labels]) for own in (factors, cells))
    layer = replace(column_layer(source, "loadings", shown), noun="predictors")
    arrows = replace(layer, members=np.flatnonzero(~is_level & ~is_cell)).in_one_group("predictors", nth_style(1))
    layers = [_as_arrows(arrows, rows.reach(), "Arrows")]
    if is_level.any() and isinstance(fit._source, Data):
        data = fit._source
        placed = fit._fit.supplementary_among(rows.points, data.constraints or data.sets[0], data, fit._n_jobs)
        centres = placed.coordinates
        if len(centres) == len(is_level):
            levels = replace(layer, points=centres, members=np.flatnonzero(is_level), noun="levels", estimate=None)
            levels = replace(levels, are_correlations=False, alias="predictors")
            layers.append(levels.in_one_group("centres of levels", nth_style(1)._replace(marker="D")))
    layers = [layer for layer in layers if len(layer.members)]
    notes = ("Interactions with factors are not drawn.",) * bool(cells)
    return [replace(layer, notes=notes) for layer in layers]


def _as_arrows(layer: Layer, reach: float, title: str) -> Layer:
    """Arrows about as long as the rows are far out. A common factor keeps the projections in proportion."""
    stretch = float(f"{reach / layer.reach():.1g}") if reach > 0 and layer.reach() > 0 else 1.0
    return replace(layer, points=layer.points * stretch, stretch=stretch, as_arrows=True, title=title)
