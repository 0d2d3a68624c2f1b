"""The kinds that show rows and columns: which layers each has."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from gcano._fits.bootstrap import Estimate
from gcano._fits.correspondence import CAFit
from gcano._fits.fit import Fit
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.sites import ConstrainedCAFit
from gcano._fits.sparse import SparseFit
from gcano._fits.supplementary import Supplementary
from gcano._plots import choices
from gcano._plots.biplots import beside_rows, scales_of
from gcano._plots.layers import FEW, Group, Layer, Mapped, column_layer, fit_of, resampling_notes, selected
from gcano._plots.line import draw_line
from gcano._plots.ordered import joined
from gcano._plots.placement import placed_rows
from gcano._plots.places import draw_places, has_places
from gcano._plots.plane import draw_plane
from gcano._plots.regions import Region
from gcano._plots.shares import axis_titles
from gcano._plots.style import DARK_COLOURS, GREY, MOST_STYLES, Style, nth_style
from gcano._plots.supplementary import among_columns, among_rows, as_categories, as_correlations
from gcano._types import Array


def columns(
    source: Mapped,
    ax: Axes | None,
    *,
    components: Any = None,
    reflect: Any = (),
    labels: Any = None,
    select: Any = None,
    lines: Any = None,
    supplementary: Any = None,
    region: Any = "auto",
    level: Any = 0.95,
) -> Axes:
    fit = fit_of(source)
    shown = choices.components(components, fit.n_components)
    if supplementary is not None and isinstance(fit, RedundancyFit) and not _are_responses(supplementary, fit):
        raise ValueError('supplementary variables lie among the rows of this fit; use "rows", "biplot" or "loadings"')
    layer = column_layer(source, "column_coordinates", shown)
    layer = joined(layer, fit, lines if len(shown) == 2 else False)
    extra = among_columns(supplementary, fit, shown, layer.reach())
    return _draw(source, ax, selected([layer, *extra], select), shown, reflect, labels, region, level)


def rows(
    source: Mapped,
    ax: Axes | None,
    *,
    components: Any = None,
    reflect: Any = (),
    labels: Any = None,
    select: Any = None,
    groups: Any = None,
    group_ellipse: Any = 0.95,
    fitted: Any = None,
    supplementary: Any = None,
    region: Any = "auto",
    level: Any = 0.95,
) -> Axes:
    fit = fit_of(source)
    shown = choices.components(components, fit.n_components)
    if _are_responses(supplementary, fit):
        raise ValueError('columns of counts lie among the responses of this fit; use "columns" or "biplot"')
    layer, units = placed_rows(source, shown, groups, group_ellipse, fitted, needs_regions=True), _row_units(fit)
    if isinstance(source, Estimate) and source._quantity == "scores":
        units = units / np.where(fit.eigenvalues > 0, np.sqrt(fit.eigenvalues), np.inf)
    extra = among_rows(supplementary, fit, shown, layer, units)
    return _draw(source, ax, selected([layer, *extra], select), shown, reflect, labels, region, level)


def biplot(
    source: Mapped,
    ax: Axes | None,
    *,
    components: Any = None,
    reflect: Any = (),
    labels: Any = None,
    select: Any = None,
    groups: Any = None,
    group_ellipse: Any = 0.95,
    fitted: Any = None,
    scaling: Any = None,
    lines: Any = None,
    supplementary: Any = None,
    region: Any = "auto",
    level: Any = 0.95,
) -> Axes:
    fit = fit_of(source)
    shown = choices.components(components, fit.n_components)
    of_rows, of_columns, notes = scales_of(fit, scaling)
    cases = placed_rows(source, shown, groups, group_ellipse, fitted, needs_regions=False).scaled(of_rows[shown])
    if groups is None and not isinstance(fit, CAFit):
        cases = cases.in_one_group("rows", Style(GREY))
    is_whole = select is not None or labels is True
    others = beside_rows(source, shown, cases, of_columns, lines if len(shown) == 2 else False, is_whole)
    if not fit._rows_are_categories:
        cases = replace(cases, is_named=False)
    elif isinstance(fit, ConstrainedCAFit):
        cases = replace(cases, are_cases=True)
    if groups is not None:
        others = _in_dark_colours(others)
    extra = among_rows(supplementary, fit, shown, cases, _row_units(fit) * of_rows)
    if _are_responses(supplementary, fit):
        extra = as_categories(supplementary, fit, shown, others[0].stretch * of_columns)
    elif not isinstance(fit, RedundancyFit) and any(not layer.as_arrows for layer in others):
        # Where the map has categories, supplementary levels are scaled like them.
        extra = as_categories(supplementary, fit, shown, of_columns) + [one for one in extra if one.as_arrows]
    layers = selected([cases, *others, *extra], select)
    own = [layer for layer in layers if not layer.is_supplementary]
    is_crowded = sum(len(layer.members) for layer in own) > FEW
    if len(own) > 1 and layers[0].noun == "rows" and (is_crowded or not fit._rows_are_categories):
        # The regions of the rows would bury those of the columns.
        layers[0] = replace(layers[0], estimate=None)
    return _draw(source, ax, layers, shown, reflect, labels, region, level, *notes)


def _are_responses(supplementary: Any, fit: Fit) -> bool:
    return isinstance(fit, RedundancyFit) and isinstance(supplementary, Supplementary) and supplementary._of_counts


def _in_dark_colours(layers: list[Layer]) -> list[Layer]:
    """Colours that the rows' groups do not use. A set keeps one colour over all layers."""
    names = dict.fromkeys(group.name for layer in layers for group in layer.groups)
    styles = {name: nth_style(position, DARK_COLOURS)._replace(marker="P") for position, name in enumerate(names)}
    return [
        replace(layer, groups=[Group(name, styles[name]) for name, _ in layer.groups], alias=layer.alias or layer.noun)
        for layer in layers
    ]


def _row_units(fit: Fit) -> Array:
    """What turns supplementary coordinates into the units of ``row_coordinates``."""
    return np.ones(fit.n_components) if isinstance(fit, RedundancyFit) else np.sqrt(fit.eigenvalues)


def loadings(
    source: Mapped,
    ax: Axes | None,
    *,
    components: Any = None,
    reflect: Any = (),
    labels: Any = None,
    select: Any = None,
    supplementary: Any = None,
    region: Any = "auto",
    level: Any = 0.95,
) -> Axes:
    fit = fit_of(source)
    shown = choices.components(components, fit.n_components)
    layer = column_layer(source, "loadings", shown)
    extra = as_correlations(supplementary, fit, shown)
    layers = selected([_chosen(layer, fit, shown) if select is None else layer, *extra], select)
    layers[0] = replace(layers[0], as_arrows=len(layers[0].members) <= FEW)
    whose = "predictors" if isinstance(fit, RedundancyFit) else "columns"
    note = f"Correlations of the {whose} with the component" + ("s; the circle is at 1." if len(shown) == 2 else ".")
    ax = _draw(source, ax, layers, shown, reflect, labels, region, level, note)
    if len(shown) == 2:
        ax.add_patch(Circle((0, 0), 1, fill=False, edgecolor=GREY, linewidth=0.8, zorder=0.5))
        ax.autoscale_view()
    return ax


def _chosen(layer: Layer, fit: Fit, shown: list[int]) -> Layer:
    """Of a sparse fit, only the columns that it chose, and no levels of a set of labels."""
    if not isinstance(fit, SparseFit):
        return layer
    members = fit._signature(shown)
    note = f"The {len(members):,} chosen columns of {len(layer.members):,}; select= picks others."
    return layer if len(members) == len(layer.members) else replace(layer, members=members, notes=(note,))


def weights(
    source: Mapped,
    ax: Axes | None,
    *,
    components: Any = None,
    reflect: Any = (),
    labels: Any = None,
    select: Any = None,
    region: Any = "auto",
    level: Any = 0.95,
) -> Axes:
    shown = choices.components(components, fit_of(source).n_components)
    layers = selected([column_layer(source, "weights", shown)], select)
    return _draw(source, ax, layers, shown, reflect, labels, region, level, "Weights of the columns.")


def _draw(
    source: Mapped,
    ax: Axes | None,
    layers: list[Layer],
    shown: list[int],
    reflect: Any,
    labels: Any,
    shape: Any,
    level: Any,
    *notes: str,
) -> Axes:
    fit = fit_of(source)
    # A study keeps its fit without the rows, and its truth is another fit: the one without ridge.
    is_study = isinstance(source, Estimate) and fit._source is None
    if isinstance(shape, str) and shape == "auto":
        shape = None if isinstance(source, Fit) else "cloud" if is_study else "ellipse"
    region = Region.checked(shape, level, resampling_notes(source))
    reflected = [choices.component(one, fit.n_components, "reflect") for one in choices.listed(reflect)]
    signs = tuple(-1.0 if a in reflected else 1.0 for a in shown)
    layers = [replace(layer, points=layer.points * signs, signs=signs) for layer in layers]
    if region.shape == "cloud" and len(layers) == len(layers[0].groups) == 1 and len(layers[0].members) <= MOST_STYLES:
        # Clouds have no outline, so only colour tells whose a dot is.
        layers = [layers[0].each_in_own_colour()]
    titles = [f"Component {a + 1}" for a in shown] if is_study else axis_titles(fit, shown)
    sentences = [*notes, *["The markers are the truth."] * is_study]
    sentences += [f"The {layer.noun} are drawn × {layer.stretch:g}." for layer in layers if layer.stretch != 1]
    sentences += [note for layer in layers for note in layer.notes]
    is_of_rows = len(layers) == 1 and layers[0].noun == "rows" and not labels and region.shape is None
    if len(shown) == 1 and is_of_rows and fit.study is not None and has_places(fit.study):
        return draw_places(ax, layers[0], fit.study, titles[0], sentences)
    if len(shown) == 1:
        return draw_line(ax, layers, shown[0], titles[0], labels, region, sentences)
    return draw_plane(ax, layers, shown, titles, labels, region, sentences)
