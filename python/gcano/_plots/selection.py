"""The columns that sparse weights choose, and how often the bootstrap chooses them again."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from gcano._fits.bootstrap import BootstrapResult
from gcano._fits.sparse import SparseFit
from gcano._plots import choices, legends, style
from gcano._plots.aids import draw_bars
from gcano._plots.layers import column_layer, selected


def weights(fit: SparseFit, ax: Axes | None, *, component: Any = 1, labels: Any = None, select: Any = None) -> Axes:
    a = choices.component(component, fit.n_components)
    layer, values = column_layer(fit, "weights", [a]), fit.weights[:, a]
    (layer,) = selected([replace(layer, members=np.flatnonzero(values), importance=np.abs(values))], select)
    ax, bars, sections = draw_bars(ax, layer, labels, values, by_group=True)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.name_axes(ax, f"Weight on component {a + 1}", "")
    legends.draw(ax, sections)
    if len(bars) < len(layer.members):
        style.caption(ax, [f"The largest {len(bars)} of the {len(layer.members):,} chosen columns."])
    return ax


def frequencies(
    boot: BootstrapResult, ax: Axes | None, *, component: Any = 1, labels: Any = None, select: Any = None
) -> Axes:
    a = choices.component(component, boot.fit.n_components)
    layer, values = column_layer(boot.fit, "weights", [a]), boot.selection_frequency[:, a]
    is_chosen = boot.fit.weights[:, a] != 0
    members, order = np.flatnonzero(is_chosen | (values >= 0.5)), values + 1e-9 * np.abs(boot.fit.weights[:, a])
    (layer,) = selected([replace(layer, members=members, importance=order)], select)
    ax, bars, sections = draw_bars(ax, layer, labels, values, by_group=True)
    for patch in np.array(ax.patches[-len(bars) :])[~is_chosen[bars]]:
        patch.set_alpha(0.35)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.name_axes(ax, f"Replicates that choose the column for component {a + 1}", "")
    legends.draw(ax, sections)
    notes = [f"The most frequent {len(bars)} of {len(layer.members):,}."] * (len(bars) < len(layer.members))
    style.caption(ax, notes + ["The fit itself did not choose the pale ones."] * bool((~is_chosen[bars]).any()))
    return ax
