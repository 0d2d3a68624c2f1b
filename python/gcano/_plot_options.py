"""The kinds and options of each ``plot`` method, for editors and type checkers. A kind takes some of the options."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, Literal, TypedDict

BootstrapPlotKind = Literal["columns", "rows", "biplot", "loadings", "weights", "scree", "selected"]
FitPlotKind = Literal[
    BootstrapPlotKind,
    "contributions",
    "correlations",
    "eta2",
    "set_scores",
    "splines",
    "partial",
    "sets",
    "set_rows",
    "heatmap",
]
TestPlotKind = Literal["scree", "null"]
ValidationPlotKind = Literal["loss", "agreement"]
ReplicationPlotKind = Literal["scores", "columns", "roc"]
ScreenPlotKind = Literal["pvalues"]
StudyPlotKind = Literal["mse", "bias_variance"]


class MapOptions(TypedDict, total=False):
    """The options that the maps of fits and of bootstraps share."""

    components: int | Iterable[int] | None
    """Two components or one, counted from 1. By default the first two."""
    reflect: int | Iterable[int]
    """A component, or several, whose sign to reverse."""
    labels: bool | int | None
    """Whether to label the points, or how many of the leading ones. By default all of up to 40, and else 20."""
    select: Hashable | Iterable[Hashable]
    """Draw only these: names as the plot shows them, or names of variables, sets or groups. Supplementary ones too."""
    groups: Any
    """One column with a label for each row, to colour the rows by."""
    group_ellipse: float | bool | None
    """The share of each group that its ellipse holds, by default 0.95. False for no ellipses."""
    fitted: bool | None
    """With predictors: whether rows lie at their fitted values, and not where their own responses put them."""
    supplementary: Any
    """The result of ``fit.supplementary(columns)`` or of ``test_supplementary``, to add to the map."""
    scaling: Literal["rows", "columns", "symmetric"] | None
    """For "biplot": whose distances are true, as vegan's 1, 2 and 3. A constrained ``ca`` is symmetric by default."""
    lines: bool | None
    """Whether a line joins the levels of each item. By default it does for those that have an order."""


class FitPlotOptions(MapOptions, total=False):
    """The options of a fit's ``plot``."""

    component: int
    """For "set_scores", "splines" and "selected": the component, counted from 1. By default the first."""
    sets: Iterable[Hashable] | None
    """For "set_scores" and "correlations": two sets, by name or position. By default the first two."""
    which: Literal["columns", "rows"]
    """For "contributions": whose to show. By default the columns'."""


class BootstrapPlotOptions(MapOptions, total=False):
    """The options of ``plot`` for a bootstrap, or for one of its estimates."""

    region: Literal["auto", "ellipse", "hull", "cloud"] | None
    """How to draw the uncertainty. By default as ellipses, and in a sampling study as clouds of replicates."""
    component: int
    """For "selected": the component, counted from 1. By default the first."""
    level: float
    """The coverage of the regions and intervals, by default 0.95."""


class TestPlotOptions(TypedDict, total=False):
    """The options of a permutation test's ``plot``."""

    level: float
    """For "scree": the share of the null that a bar covers, by default 0.95."""
    component: int
    """For "null": the component, counted from 1. By default the first."""


class ValidationPlotOptions(TypedDict, total=False):
    """A cross-validation's ``plot`` has no options."""


class ReplicationPlotOptions(TypedDict, total=False):
    """The options of ``plot`` for the result of ``validate``."""

    component: int
    """For "scores" and "columns": the component, counted from 1. By default the first."""
    sets: Iterable[Hashable] | None
    """For "scores": two sets, by name or position. By default the first two."""
    groups: Any
    """For "scores": one column with a label for each row, to colour the rows by."""
    group_ellipse: float | bool | None
    """The share of each group that its ellipse holds, by default 0.95. False for no ellipses."""
    labels: bool | int | None
    """Whether to label the points or bars, or how many of the leading ones."""
    alpha: float
    """For "columns": the false discovery rate, by default 0.05."""
    select: Hashable | Iterable[Hashable]
    """For "columns": draw only these columns or sets."""


class ScreenPlotOptions(TypedDict, total=False):
    """The options of a screen's ``plot``."""

    labels: bool | int | None
    """Whether to name the candidates, or how many of the leading ones. By default up to 10 significant ones."""


class StudyPlotOptions(TypedDict, total=False):
    """The options of a sampling study's ``plot``."""

    size: int | None
    """For "bias_variance": one of the study's sample sizes. By default the first."""
