"""Draws results with Matplotlib: which kinds each result has, and which options each kind takes."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from gcano._fits.bootstrap import BootstrapResult, Estimate
from gcano._fits.dispersion import DispersionResult
from gcano._fits.fit import Fit
from gcano._fits.mfa import MFAFit
from gcano._fits.multiset import MultisetFit
from gcano._fits.partition import VariancePartition
from gcano._fits.permutation import PermutationResult
from gcano._fits.principal import PCAFit, PCoAFit
from gcano._fits.replication import ValidationResult
from gcano._fits.sampling import SamplingStudyResult
from gcano._fits.screen import ScreenResult
from gcano._fits.sites import DistanceFit
from gcano._fits.sparse import SparseFit
from gcano._fits.supplementary_test import SupplementaryTest
from gcano._fits.validation import CrossValidationResult
from gcano._input.schema import Data
from gcano._options import word
from gcano._output.result import Result
from gcano._plots import (
    aids,
    boxes,
    correlations,
    curves,
    heatmap,
    held_out,
    maps,
    ordered,
    pairs,
    selection,
    sets,
    significance,
    splines,
    venn,
)

# Each takes the result and the Axes or None. Its keyword-only parameters are the kind's options.
Kinds = dict[str, Callable[..., Axes]]

_MAPS: Kinds = {
    "columns": maps.columns,
    "rows": maps.rows,
    "biplot": maps.biplot,
    "loadings": maps.loadings,
    "weights": maps.weights,
}
_OF_FITS: Kinds = {**_MAPS, "scree": significance.scree, "contributions": aids.contributions}
_KIND_OF_QUANTITY = {"column_coordinates": "columns", "row_coordinates": "rows", "scores": "rows"}
_REGION_OPTIONS = ("region", "level")
# What other libraries call ``groups``.
_COLOUR_OPTIONS = ("c", "color", "colors", "colour", "colours", "hue", "habillage", "color_by", "colour_by")


def draw(result: Result, kind: str | None, ax: Axes | None, options: dict[str, Any]) -> Axes:
    kinds, default = _kinds(result)
    kind = default if kind is None else word("kind", kind)
    if kind not in kinds:
        raise ValueError(f"kind must be one of {list(kinds)} for this {type(result).__name__}, but is {kind!r}")
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, but is a {type(ax).__name__}")
    known = _options(result, kinds[kind])
    for name in options:
        if name not in known:
            takes = f"takes the options {known}" if known else "takes no options"
            hint = _hint(result, kinds, known, name)
            raise TypeError(f"the {kind!r} plot of a {type(result).__name__} {takes}, not {name!r}{hint}")
    if isinstance(options.get("supplementary"), SupplementaryTest):
        options["supplementary"] = options["supplementary"].supplementary
    return kinds[kind](result, ax, **options)


def _hint(result: Result, kinds: Kinds, known: list[str], name: str) -> str:
    """The option that was probably meant, and the kinds that take it."""
    if isinstance(result, Fit) and name in _REGION_OPTIONS:
        return "; confidence regions need fit.bootstrap().plot()"
    options = {kind: _options(result, plot) for kind, plot in kinds.items()}
    every = sorted({option for own in options.values() for option in own})
    meant = ["groups"] if name in _COLOUR_OPTIONS else difflib.get_close_matches(name, every, 3, 0.75)
    if not set(meant) & set(every):
        return "; to change its looks, use the Axes that it returns"
    option = next((one for one in meant if one in known), meant[0])
    what = "groups= colours the rows" if name in _COLOUR_OPTIONS else f"did you mean {option}=?"
    if option in known:
        return f"; {what}"
    takers = [kind for kind, own in options.items() if option in own]
    return f"; {what} in the kinds {takers}" if name in _COLOUR_OPTIONS else f"; {option}= is for the kinds {takers}"


def _options(result: Result, plot: Callable[..., Axes]) -> list[str]:
    return [
        name
        for name, parameter in inspect.signature(plot).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and not (isinstance(result, Fit) and name in _REGION_OPTIONS)
    ]


def _kinds(result: Result) -> tuple[Kinds, str]:
    """All kinds of a result, and the default."""
    kinds: Kinds
    if isinstance(result, PCoAFit):
        return {"rows": maps.rows, "scree": significance.scree}, "rows"
    if isinstance(result, PCAFit):
        return {**_OF_FITS, "eta2": aids.eta2}, _natural_map(result)
    if isinstance(result, MultisetFit):
        kinds = {**_OF_FITS, "eta2": aids.eta2, "correlations": correlations.correlations}
        kinds |= {"set_scores": pairs.set_scores, "splines": splines.splines}
        kinds |= {"set_rows": sets.row_maps, "heatmap": heatmap.heatmap}
        if isinstance(result, SparseFit):
            return {**kinds, "selected": selection.weights}, "selected"
        if isinstance(result, MFAFit):
            kinds |= {"partial": sets.partial_points, "sets": sets.sets}
        only_splines = isinstance(result._source, Data) and all(
            block.spline for one in result._source.sets for block in one.blocks
        )
        return kinds, "splines" if only_splines else _natural_map(result)
    if isinstance(result, DistanceFit):
        return _without_columns(_MAPS), _natural_map(result)
    if isinstance(result, Fit):
        of_cases: Kinds = {} if result._rows_are_categories else {"correlations": correlations.correlations}
        return {**_OF_FITS, **of_cases}, _natural_map(result)
    if isinstance(result, BootstrapResult):
        resampled: Kinds = {**_MAPS, "scree": significance.scree}
        if result._unit == "sets":
            return {kind: resampled[kind] for kind in ("rows", "loadings", "scree")}, "rows"
        if isinstance(result.fit, SparseFit):
            return {**resampled, "selected": selection.frequencies}, "selected"
        if isinstance(result.fit, DistanceFit):
            return _without_columns(_MAPS), _natural_map(result.fit)
        return resampled, _natural_map(result.fit)
    if isinstance(result, DispersionResult):
        return {"boxes": boxes.boxes}, "boxes"
    if isinstance(result, VariancePartition):
        return {"venn": venn.venn}, "venn"
    if isinstance(result, Estimate):
        if result._quantity == "eigenvalues":
            return {"scree": significance.scree}, "scree"
        kind = _KIND_OF_QUANTITY.get(result._quantity, result._quantity)
        return {kind: _MAPS[kind]}, kind
    if isinstance(result, PermutationResult):
        default = "scree" if len(result.statistics) > 1 else "null"
        return {"scree": significance.scree_against_null, "null": significance.null}, default
    if isinstance(result, CrossValidationResult):
        if result.agreement is None:
            return {"loss": curves.loss}, "loss"
        return {"loss": curves.loss, "agreement": curves.agreement}, "loss"
    if isinstance(result, ValidationResult):
        kinds = {"scores": held_out.scores, "columns": held_out.columns}
        return (kinds, "scores") if result.auc is None else ({**kinds, "roc": held_out.roc}, "roc")
    if isinstance(result, SamplingStudyResult):
        default = "mse" if len(result.sample_sizes) > 1 else "bias_variance"
        return {"mse": curves.mse, "bias_variance": curves.bias_variance}, default
    if isinstance(result, ScreenResult):
        return {"pvalues": significance.screen_pvalues}, "pvalues"
    raise TypeError(f"a {type(result).__name__} has no plot")


def _without_columns(kinds: Kinds) -> Kinds:
    return {**{name: plot for name, plot in kinds.items() if name != "columns"}, "scree": significance.scree}


def _natural_map(fit: Fit) -> str:
    if isinstance(fit, DistanceFit):
        return "biplot" if isinstance(fit._source, Data) else "loadings"
    if isinstance(fit, PCAFit) and isinstance(fit._source, Data):
        return "biplot"
    if ordered.is_sorting(fit):
        return "rows"
    if isinstance(fit, MultisetFit):
        return "loadings" if any(label.level is None for label in fit.labels) else "columns"
    # The cases of an RDA are gone with its data.
    return "biplot" if fit._rows_are_categories or isinstance(fit._source, Data) else "columns"
