"""What held-out rows say: their scores, the significant columns, and ROC curves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from gcano._fits.replication import ValidationResult
from gcano._plots import choices, legends, style
from gcano._plots.aids import draw_bars
from gcano._plots.groups import grouped
from gcano._plots.layers import column_layer, row_layer, selected
from gcano._plots.pairs import draw_pair
from gcano._plots.placement import among

# Where no column is significant, so many of the nearest are shown.
_NEAREST = 10


def scores(
    result: ValidationResult,
    ax: Axes | None,
    *,
    component: Any = 1,
    sets: Any = None,
    labels: Any = None,
    groups: Any = None,
    group_ellipse: Any = 0.95,
) -> Axes:
    fit = result.fit
    a, keys = choices.component(component, fit.n_components), list(fit.slices)
    j, k = choices.two_sets(sets, keys)
    points = result.scores[[j, k], :, a].T
    layer = among(grouped(row_layer(fit, [a]), fit, groups, group_ellipse), np.isnan(points).sum(axis=1) == 0)
    titles = [f"Held-out scores of set {style.shortened(str(keys[side]))}, component {a + 1}" for side in (j, k)]
    r, low, high = (values[a, j, k] for values in (result.correlations, *result.interval()))
    note = f"Held-out correlation {r:.2f}, with a 95% interval from {low:.2f} to {high:.2f}."
    return draw_pair(ax, layer, np.nan_to_num(points), titles, labels, [note])


def columns(
    result: ValidationResult,
    ax: Axes | None,
    *,
    component: Any = 1,
    alpha: Any = 0.05,
    labels: Any = None,
    select: Any = None,
) -> Axes:
    a, rate = choices.component(component, result.fit.n_components), choices.level(alpha, "alpha")
    values, is_found = result.loadings[:, a], result.pvalues_fdr[:, a] <= rate
    members = np.flatnonzero(is_found) if is_found.any() else np.argsort(result.pvalues[:, a])[:_NEAREST]
    layer = replace(column_layer(result.fit, "weights", [a]), members=members, importance=np.abs(values))
    (layer,) = selected([layer], select)
    ax, bars, sections = draw_bars(ax, layer, labels, values, by_group=True)
    for patch in np.array(ax.patches[-len(bars) :])[~is_found[bars]]:
        patch.set_alpha(0.35)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.name_axes(ax, f"Correlation with the other sets' held-out scores, component {a + 1}", "")
    legends.draw(ax, sections)
    found = f"{is_found.sum():,} of {len(values):,} columns are significant at a false discovery rate of {rate:.3g}."
    shown = [f"The largest {len(bars)} are drawn."] * bool(len(bars) < is_found.sum())
    style.caption(ax, [found, *shown] if is_found.any() else [found, "The pale bars came nearest."])
    return ax


def roc(result: ValidationResult, ax: Axes | None) -> Axes:
    assert result.auc is not None
    ax = style.axes(ax, (7.0, 4.8))
    entries: list[tuple[Artist, str]] = []
    for place, (level, curve) in enumerate(zip(result._target_axis()["class"], result._roc, strict=True)):
        looks = style.nth_style(place)
        ax.plot(*curve.T, color=looks.colour, linestyle=looks.dash, clip_on=False, gid="roc")
        entries.append((legends.key(looks, line=True), f"{level}: {result.auc[place]:.3f}"))
    ax.plot([0, 1], [0, 1], color=style.FAINT, linewidth=0.8, zorder=0.5)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    style.name_axes(ax, "False positives, as a share of the other classes", "True positives, as a share of the class")
    legends.draw(ax, {"Area under the curve": entries[: style.MOST_STYLES]})
    style.caption(ax, ["Each class against the rest, on held-out rows. The diagonal is chance."])
    return ax
