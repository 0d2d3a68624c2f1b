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
    # A contribution over a cos² is the column's inertia over the component's. Where a column lies
    # at 0 on a component, the other components tell its inertia.
    eigenvalues, contributions, cos2 = fit.eigenvalues, fit.column_contributions, fit.column_cos2
    inertias = _ratio(contributions @ eigenvalues, cos2.sum(axis=1))
    relative = np.where(cos2 > 0, _ratio(contributions, cos2), _ratio(inertias[:, None], eigenvalues))
    return _ratio(np.ones(len(eigenvalues)), relative.sum(axis=0)), whole


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.inf)


def axis_titles(fit: Fit, components: list[int]) -> list[str]:
    parts, whole = shares(fit)
    return [f"Component {a + 1} ({percent(parts[a])} of {whole})" for a in components]


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{share:.3%}"
