"""Scree plots, null distributions and p-values."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gcano._fits.bootstrap import Estimate
from gcano._fits.fit import Fit
from gcano._fits.multiset import MultisetFit
from gcano._fits.permutation import PermutationResult
from gcano._fits.screen import ScreenResult
from gcano._output.report import pvalue
from gcano._plots import choices, legends, style
from gcano._plots.labels import Labels
from gcano._plots.layers import Mapped, fit_of, resampling_notes
from gcano._plots.shares import shares
from gcano._plots.style import COLOURS, FAINT, GREY, Style
from gcano._types import AnyArray, Array

_MOST_PVALUES = 12
_MOST_CANDIDATE_NAMES = 10
_ALPHA = 0.05


def scree(source: Mapped, ax: Axes | None, *, level: Any = 0.95) -> Axes:
    fit, level = fit_of(source), choices.level(level)
    estimate = None if isinstance(source, Fit) else source if isinstance(source, Estimate) else source.eigenvalues
    ax, numbers, line = _scree_axes(ax, fit.eigenvalues if estimate is None else estimate.value, "Eigenvalue")
    notes = []
    if estimate is not None:
        ax.vlines(numbers, *estimate.interval(level), color=COLOURS[0], linewidth=1.4, gid="intervals")
        notes += [f"{100 * level:g}% basic bootstrap intervals.", *resampling_notes(source)]
    if isinstance(fit, MultisetFit) and fit._facts.takes_ridge:
        chance = fit._facts.at_chance
        unrelated = ax.axhline(chance, color=GREY, linestyle="--", linewidth=1, gid="mean")
        # The shares' axis takes the legend's usual place.
        entries = [(line, "of each component"), (unrelated, f"of uncorrelated set scores, 1/{1 / chance:.3g}")]
        legends.draw(ax, {"Eigenvalue": entries}, loc="best")
        notes.append("Chance can lie far above the dashed line; a permutation test gives it.")
    style.caption(ax, notes)
    ax.update_datalim([(1, 0)])
    ax.autoscale_view()
    parts, whole = shares(fit)
    # In CA with ridge the shares are not quite proportional to the eigenvalues, and no axis fits both.
    if parts[0] > 0 and np.allclose(parts / parts[0], fit.eigenvalues / fit.eigenvalues[0]):
        total = fit.eigenvalues[0] / parts[0]
        side = ax.secondary_yaxis("right", functions=(lambda y: np.divide(y, total), lambda y: np.multiply(y, total)))
        side.yaxis.set_major_formatter(PercentFormatter(1))
        side.set_ylabel(f"Share of {whole}")
    return ax


def scree_against_null(result: PermutationResult, ax: Axes | None, *, level: Any = 0.95) -> Axes:
    level = choices.level(level)
    ax, numbers, observed = _scree_axes(ax, result.statistics, result._statistic.capitalize())
    least, middle, critical = np.nanquantile(result.null, [0, 0.5, level], axis=0)
    bars = ax.bar(numbers, critical - least, 0.3, least, color=FAINT, zorder=1)
    for bar in bars:
        bar.sticky_edges.y.clear()
    medians = ax.hlines(middle, numbers - 0.15, numbers + 0.15, color=GREY, zorder=1.5)
    placer = Labels.of(ax)
    corners = np.column_stack([numbers, result.statistics])
    placer.avoid(np.linspace(corners[:-1], corners[1:], 20).reshape(-1, 2))
    for side in (-0.15, 0, 0.15):
        placer.avoid(np.column_stack([np.tile(numbers + side, 8), np.linspace(least, critical, 8).ravel()]))
    for corner, p in zip(corners[:_MOST_PVALUES], result.pvalues, strict=False):
        placer.add(corner, f"p = {pvalue(p)}", COLOURS[0])
    ax.margins(y=0.12)
    nulls = [(bars[0], f"lowest {100 * level:g}% of the null"), (medians, "median of the null")]
    legends.draw(ax, {result._statistic.capitalize(): [(observed, "observed"), *nulls]})
    return ax


def _scree_axes(ax: Axes | None, values: Array, title: str) -> tuple[Axes, AnyArray, Artist]:
    ax, numbers = style.axes(ax), np.arange(1, len(values) + 1)
    size = 5 if len(values) <= 40 else 2
    (line,) = ax.plot(numbers, values, "o-", color=COLOURS[0], markersize=size, linewidth=1, zorder=3)
    ax.set_xlim(0.5, len(values) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.name_axes(ax, "Component", title)
    return ax, numbers, line


def null(result: PermutationResult, ax: Axes | None, *, component: Any = 1) -> Axes:
    a = choices.component(component, len(result.statistics))
    ax, values = style.axes(ax), result.null[:, a][np.isfinite(result.null[:, a])]
    # Resamples that differ only by rounding cannot be split into bins.
    counts, edges = np.histogram(values.round(10), int(np.clip(np.sqrt(len(values)), 5, 60)))
    histogram = ax.stairs(counts, edges, fill=True, color=FAINT)
    observed = ax.axvline(result.statistics[a], color=COLOURS[0], linewidth=1.8)
    style.name_axes(ax, f"{result._statistic.capitalize()} of component {a + 1}", "Resamples")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    entries = [
        (observed, f"observed, p = {pvalue(result.pvalues[a])}"),
        (histogram, f"null, {len(values):,} resamples"),
    ]
    legends.draw(ax, {result._statistic.capitalize(): entries})
    return ax


def screen_pvalues(result: ScreenResult, ax: Axes | None, *, labels: Any = None) -> Axes:
    total = len(result.pvalues)
    family_wise, discovered = result.pvalues_fwer <= _ALPHA, result.pvalues_fdr <= _ALPHA
    default = (
        total if total <= _MOST_CANDIDATE_NAMES else min(int((family_wise | discovered).sum()), _MOST_CANDIDATE_NAMES)
    )
    count = choices.label_count(labels, default, total)
    ax, order = style.axes(ax, (7.0, 4.6)), np.lexsort((-result.statistics, result.pvalues))
    points = -np.log10(np.column_stack([np.arange(1, total + 1) / (total + 1), result.pvalues[order]]))
    classes = np.where(family_wise, 0, np.where(discovered, 1, 2))[order]
    looks = [Style(COLOURS[1], "D"), Style(COLOURS[0], "s"), Style(GREY)]
    entries: list[tuple[Artist, str]] = []
    for code, name in enumerate([f"FWER ≤ {_ALPHA}", f"only FDR ≤ {_ALPHA}", "not significant"]):
        own = points[classes == code]
        if len(own):
            colour, marker, _ = looks[code]
            ax.scatter(
                own[:, 0],
                own[:, 1],
                s=18,
                color=colour,
                marker=marker,
                linewidths=0,
                rasterized=total > 2000,
                gid="points",
            )
            entries.append((legends.key(looks[code]), f"{name} ({len(own):,})"))
    (chance,) = ax.plot([0, points[0, 0]], [0, points[0, 0]], color=GREY, linewidth=1, zorder=0.5)
    floor = ax.axhline(np.log10(result.n_resamples + 1), color=GREY, linewidth=1, linestyle=":", zorder=0.5)
    placer = Labels.of(ax)
    placer.avoid(points)
    for rank in range(min(count, total)):
        placer.add(points[rank], str(result.names[order[rank]]), looks[classes[rank]].colour)
    ax.margins(0.06, 0.12)
    style.name_axes(ax, "−log₁₀ p expected by chance", "−log₁₀ p observed")
    legends.draw(ax, {"Candidates": entries, "Lines": [(chance, "chance"), (floor, "least possible p")]})
    if 0 < count < total:
        style.caption(ax, [f"Labels for the {count:,} leading candidates of {total:,}; {total - count:,} left out."])
    return ax
