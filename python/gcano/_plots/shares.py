"""Each component's share of the whole, for the titles of axes."""

from __future__ import annotations

import numpy as np

from gcano._fit import Fit
from gcano._multiset import CAFit, MultisetFit
from gcano._options import Array


def shares(fit: Fit) -> tuple[Array, str]:
    """The shares, and what they are shares of."""
    if isinstance(fit, MultisetFit):
        return fit.eigenvalues / (fit.ranks.sum() / len(fit.ranks)), "total inertia"
    if isinstance(fit, CAFit):
        whole = "total inertia"
    else:
        whole = "explained inertia" if fit._rows_are_categories else "explained variance"
    # A column's inertia is the part that the components hold, over its share in them.
    held, shown = fit.column_contributions @ fit.eigenvalues, fit.column_cos2.sum(axis=1)
    total = (held[shown > 0] / shown[shown > 0]).sum()
    return fit.eigenvalues / max(total, np.finfo(float).tiny), whole


def axis_titles(fit: Fit, components: list[int]) -> list[str]:
    parts, whole = shares(fit)
    return [f"Component {a + 1} ({percent(parts[a])} of {whole})" for a in components]


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{share:.3%}"
