"""The aids to reading a component: contributions and η²."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from gcano._fits.fit import Fit
from gcano._fits.multiset import MultisetFit
from gcano._fits.redundancy import RedundancyFit
from gcano._options import word
from gcano._plots import choices, legends, style
from gcano._plots.layers import FEW, Layer, column_layer, row_layer, selected
from gcano._plots.plane import draw_plane
from gcano._plots.regions import NO_REGION
from gcano._types import AnyArray

_BARS_AMONG_MANY = 20


def contributions(
    fit: Fit, ax: Axes | None, *, components: Any = 1, which: Any = "columns", labels: Any = None, select: Any = None
) -> Axes:
    shown = choices.components(components, fit.n_components)
    if word("which", which) not in ("columns", "rows"):
        raise ValueError(f'which must be "columns" or "rows", but is {which!r}')
    if which == "rows":
        layer, parts = row_layer(fit, shown), fit.row_contributions
    else:
        layer, parts = column_layer(fit, "column_coordinates", shown), fit.column_contributions
        if isinstance(fit, RedundancyFit):
            layer = replace(layer, noun="responses").in_one_group("responses", style.nth_style(0))
    # Two components count by their eigenvalues, so that the shares still sum to 1.
    sizes = fit.eigenvalues[shown]
    shares = np.average(parts[:, shown], axis=1, weights=sizes if sizes.any() else None)
    (layer,) = selected([replace(layer, importance=shares)], select)
    ax, bars, sections = draw_bars(ax, layer, labels)
    equal = ax.axvline(1 / len(shares), color=style.INK, linestyle="--", linewidth=1, gid="mean")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    numbers = " and ".join(str(a + 1) for a in shown)
    style.name_axes(ax, f"Contribution to component{'s' * (len(shown) > 1)} {numbers}", "")
    legends.draw(ax, {**sections, "Line": [(equal, f"mean of all {layer.noun}")]})
    if len(bars) < len(layer.members):
        style.caption(ax, [layer.left_out(len(bars)), f"Those shown make up {shares[bars].sum():.0%}."])
    return ax


def eta2(fit: MultisetFit, ax: Axes | None, *, components: Any = None, labels: Any = None, select: Any = None) -> Axes:
    shown = choices.components(components, fit.n_components)
    layer = column_layer(fit, "eta2", shown)
    if layer.names_tell_groups:
        # Each variable is a set, so a colour would only repeat its name.
        layer = layer.in_one_group(layer.noun, style.nth_style(0))
    (layer,) = selected([layer], select)
    titles = [f"η² with component {a + 1}" for a in shown]
    notes = ["η² is the share of a component's variance that a variable explains."]
    if len(shown) == 2:
        return draw_plane(ax, [layer], shown, titles, labels, NO_REGION, notes)
    ax, bars, sections = draw_bars(ax, layer, labels)
    ax.set_xlim(0, 1)
    style.name_axes(ax, titles[0], "")
    legends.draw(ax, sections)
    style.caption(ax, notes + [layer.left_out(len(bars))] * (len(bars) < len(layer.members)))
    return ax


def draw_bars(
    ax: Axes | None, layer: Layer, labels: Any, lengths: AnyArray | None = None, *, by_group: bool = False
) -> tuple[Axes, AnyArray, legends.Sections]:
    """The largest values of ``importance``, from the top. Also returns their points, and the legend's sections."""
    total = len(layer.members)
    default = total if total <= FEW else FEW if by_group else _BARS_AMONG_MANY
    count = choices.label_count(labels, default, total) or default
    bars = layer.members[np.argsort(-layer.importance[layer.members], kind="stable")[:count]]
    bars = bars[np.argsort(layer.codes[bars], kind="stable")] if by_group else bars
    lengths = (layer.importance if lengths is None else lengths)[bars]
    ax = style.axes(ax, (7.6, float(np.clip(1.5 + 0.2 * len(bars), 2.8, 20))))
    ax.barh(range(len(bars)), lengths, color=[layer.style(point).colour for point in bars], gid="bar")
    names = [layer.name(point) if labels is None or labels else "" for point in bars]
    style.name_ticks(ax, "y", names, fontsize="small")
    ax.set_ylim(len(bars) - 0.4, -0.6)
    if len(layer.groups) == 1:
        return ax, bars, {}
    present = [layer.groups[code] for code in np.unique(layer.codes[bars])]
    return ax, bars, {layer.title: [(Patch(color=looks.colour), name) for name, looks in present]}
