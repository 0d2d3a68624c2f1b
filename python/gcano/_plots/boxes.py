"""The spread of each group in a test of dispersion."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from gcano._fits.dispersion import DispersionResult
from gcano._output.report import pvalue
from gcano._plots import style

# Past this many rows, only those beyond the whiskers are drawn.
_MOST_DOTS = 400


def boxes(result: DispersionResult, ax: Axes | None) -> Axes:
    count, has_dots = len(result.levels), len(result.distances) <= _MOST_DOTS
    ax = style.axes(ax, (min(max(4.5, 2 + 0.5 * count), 12), 4.2))
    ax.boxplot(
        [result.distances[result.groups == group] for group in range(count)],
        positions=range(count),
        widths=0.55,
        showfliers=not has_dots,
        medianprops={"color": style.INK, "linewidth": 1.6},
        flierprops={"markersize": 3, "markeredgecolor": style.GREY},
        boxprops={"color": style.GREY},
        whiskerprops={"color": style.GREY},
        capprops={"color": style.GREY},
    )
    if has_dots:
        aside = np.random.default_rng(0).uniform(-0.15, 0.15, len(result.groups))
        colour = style.COLOURS[0]
        ax.scatter(result.groups + aside, result.distances, 16, colour, alpha=0.7, linewidths=0, zorder=3, gid="points")
    names = [str(level) for level in result.levels]
    is_crowded = count * max(map(len, names)) > 45
    style.name_ticks(ax, "x", names, **({"rotation": 45, "ha": "right"} if is_crowded else {}))
    ax.set_ylim(bottom=0)
    style.name_axes(ax, "Group", "Distance to the group's centre")
    style.caption(ax, [f"F = {result.statistic:.3g}, p = {pvalue(result.pvalue)}."])
    return ax
