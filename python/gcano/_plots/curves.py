"""Losses and errors against the ridge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, StrMethodFormatter

from gcano._fits.sampling import SamplingStudyResult
from gcano._fits.validation import CrossValidationResult
from gcano._plots import choices, legends, style
from gcano._types import AnyArray, Array

_MOST_CURVES = len(style.COLOURS)
_MOST_TICKS = 9
_SIZE = (7.0, 4.2)
_TITLES = {"ridge": "Ridge λ", "keep": "Columns kept", "sparsity": "Sparsity"}
# Errors that span more than this factor go on a logarithmic axis.
_WIDEST_LINEAR_SPAN = 50


def loss(result: CrossValidationResult, ax: Axes | None) -> Axes:
    if not _has_candidates(result):
        ax = _by_component(ax, result.losses[0], "Number of components")
        ax.set_ylabel(_loss_title(result))
        return ax
    total = result.losses.shape[1]
    decisive = (result.best_n_components or total) - 1
    shown = sorted({*range(min(total, _MOST_CURVES - 1)), decisive})
    ax, places = _ridge_axes(ax, result)
    entries = _curves(ax, places, {f"{a + 1} component{'s' * (a > 0)}": result.losses[:, a] for a in shown})
    best = result._best
    ring = _ring(ax, [places[best]], [result.losses[best, decisive]])
    _fit_errors(ax, result.losses[:, shown])
    ax.set_ylabel(_loss_title(result))
    if result.standard_errors is None:
        legends.draw(ax, {"Loss with": entries, "Ridge": [(ring, f"best: λ = {result._names()[best]}")]})
        return ax
    ends, colour = result.losses[:, decisive], style.nth_style(len(shown) - 1).colour
    ax.vlines(places, ends - result.standard_errors, ends + result.standard_errors, color=colour, gid="errors")
    legends.draw(
        ax, {"Loss with": entries, "Chosen": [(ring, f"{result.best_fit._facts.tunes} = {result._names()[best]}")]}
    )
    style.caption(ax, ["A bar is one standard error of the difference from the least loss."])
    return ax


def _has_candidates(result: CrossValidationResult) -> bool:
    """PLS and MFA have no ridge and no sparsity to choose."""
    return result.best_fit._facts.takes_ridge or result.best_fit._facts.is_sparse


def _loss_title(result: CrossValidationResult) -> str:
    is_prediction = result.best_n_components is not None
    return "Mean squared prediction error" if is_prediction else f"Loss ({result.criterion.replace('_', ' ')})"


def _by_component(ax: Axes | None, values: Array, title: str) -> Axes:
    ax = style.axes(ax, _SIZE)
    _curves(ax, np.arange(1.0, len(values) + 1), {"": values})
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel(title)
    return ax


def agreement(result: CrossValidationResult, ax: Axes | None) -> Axes:
    assert result.agreement is not None
    if _has_candidates(result):
        ax, places = _ridge_axes(ax, result)
        shown = result.agreement.T[: style.MOST_STYLES]
        entries = _curves(ax, places, {f"component {a + 1}": values for a, values in enumerate(shown)})
    else:
        ax, entries = _by_component(ax, result.agreement[0], "Component"), []
    facts = result.best_fit._facts
    level = 1 / ((result.best_fit.ranks > 0).sum() if facts.design is None else 1 + facts.radius)
    chance = ax.axhline(level, color=style.GREY, linestyle="--", linewidth=1)
    ax.set_ylabel("Agreement of the sets on held-out rows")
    legends.draw(ax, {"Agreement": [*entries, (chance, "no agreement" + ", 1/K" * (facts.design is None))]})
    return ax


def mse(result: SamplingStudyResult, ax: Axes | None) -> Axes:
    ax, places = _ridge_axes(ax, result)
    entries = _curves(ax, places, {f"n = {n:,}": row for n, row in zip(result.sample_sizes, result.mse, strict=True)})
    best = np.argmin(np.nan_to_num(result.mse, nan=np.inf), axis=1)
    ring = _ring(ax, places[best], result.mse[np.arange(len(best)), best])
    _fit_errors(ax, result.mse)
    ax.set_ylabel(f"MSE of the {result.quantity.replace('_', ' ')}")
    legends.draw(ax, {"Sample size": entries, "Ridge": [(ring, "least MSE")]})
    return ax


def bias_variance(result: SamplingStudyResult, ax: Axes | None, *, size: Any = None) -> Axes:
    sizes = result.sample_sizes.tolist()
    if size is not None and (len(choices.listed(size)) != 1 or size not in sizes):
        raise ValueError(f"size must be one of {sizes}, but is {size!r}")
    row = 0 if size is None else sizes.index(size)
    ax, places = _ridge_axes(ax, result)
    parts = {"MSE": result.mse[row], "squared bias": result.squared_bias[row], "variance": result.variance[row]}
    entries = _curves(ax, places, parts)
    ax.update_datalim([(places[0], 0)])
    ax.set_ylabel(f"Error of the {result.quantity.replace('_', ' ')}")
    legends.draw(ax, {f"n = {sizes[row]:,}": entries})
    return ax


def _ridge_axes(ax: Axes | None, result: CrossValidationResult | SamplingStudyResult) -> tuple[Axes, Array]:
    """The Axes, and where each candidate lies on their x axis."""
    ax, ridges = style.axes(ax, _SIZE), result.ridges
    title = _TITLES[result.best_fit._facts.tunes if isinstance(result, CrossValidationResult) else "ridge"]
    if isinstance(result, CrossValidationResult) and ridges.ndim == 2:
        names, step = result._names(), len(ridges) // 30 + 1
        names = [name if place % step == 0 else "" for place, name in enumerate(names)]
        style.name_ticks(ax, "x", names, rotation=45, ha="right", rotation_mode="anchor", fontsize="small")
        ax.set_xlabel(f"{title} of each set")
        return ax, np.arange(len(ridges), dtype=float)
    ax.set_xlabel(title)
    positive = np.unique(ridges[ridges > 0])
    if len(positive) < 2:
        ax.set_xticks(np.unique(ridges))
        return ax, ridges
    decades = float(np.log10(positive[-1] / positive[0]))
    ticks = _ridge_ticks(positive, decades)
    if ridges.min() > 0:
        ax.set_xscale("log")
    else:
        # Linear up to the least ridge above 0, so that 0 has a place a short step to its left.
        ax.set_xscale("symlog", linthresh=positive[0], linscale=decades / 7)
        ticks = [0, *ticks]
    ax.xaxis.set_major_locator(FixedLocator(ticks))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    return ax, ridges


def _ridge_ticks(positive: Array, decades: float) -> list[float]:
    """The ridges themselves if they are round and apart, and else round numbers among them."""
    if np.diff(np.log10(positive)).min() > decades / 14 and all(float(f"{x:.2g}") == x for x in positive):
        return [float(ridge) for ridge in positive]
    powers = range(int(np.floor(np.log10(positive[0]))), int(np.ceil(np.log10(positive[-1]))) + 1)
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 1 else range(1, 10)
    ticks = [step * 10.0**power for power in powers for step in steps]
    ticks = [tick for tick in ticks if positive[0] * 0.999 <= tick <= positive[-1] * 1.001]
    return ticks[:: len(ticks) // _MOST_TICKS + 1] if len(ticks) > 1 else [positive[0], positive[-1]]


def _curves(ax: Axes, places: Array, curves: dict[str, Array]) -> list[tuple[Artist, str]]:
    order, entries = np.argsort(places), list[tuple[Artist, str]]()
    for position, (name, values) in enumerate(curves.items()):
        colour, marker, dash = style.nth_style(position)
        (line,) = ax.plot(places[order], values[order], color=colour, marker=marker, linestyle=dash, markersize=4)
        entries.append((line, name))
    return entries


def _ring(ax: Axes, x: Sequence[float] | AnyArray, y: Sequence[float] | AnyArray) -> Artist:
    return ax.plot(x, y, "o", markersize=11, markerfacecolor="none", color=style.INK, gid="best")[0]


def _fit_errors(ax: Axes, errors: Array) -> None:
    finite = errors[np.isfinite(errors)]
    if len(finite) and 0 < finite.min() * _WIDEST_LINEAR_SPAN < finite.max():
        ax.set_yscale("log")
