"""What each component accounts for, for the titles of axes."""

from __future__ import annotations

import math

from gcano._fits.fit import Fit
from gcano._fits.multiset import MultisetFit
from gcano._fits.redundancy import RedundancyFit
from gcano._output.report import percent
from gcano._types import Array

__all__ = ["axis_titles", "percent", "shares"]

# With more sets, or longer names, a title gives the range of the sets' shares.
_MOST_SETS, _MOST_LETTERS = 3, 24


def shares(fit: Fit) -> tuple[Array, str]:
    """The shares, and what they are shares of."""
    if not fit._facts.splits_inertia:
        return (fit.shares if fit._has_shares else fit.eigenvalues * math.nan), "squared covariance"
    is_rda = isinstance(fit, RedundancyFit) and not fit._rows_are_categories
    return fit.shares, "response variance" if is_rda else "total inertia"


def axis_titles(fit: Fit, components: list[int]) -> list[str]:
    if isinstance(fit, MultisetFit) and not fit._reads_by_shares and fit._has_set_variance:
        return [f"Component {a + 1} ({_of_sets(fit, a)})" for a in components]
    parts, whole = shares(fit)
    return [
        f"Component {a + 1}" + f" ({percent(parts[a])} of {whole})" * (not math.isnan(parts[a])) for a in components
    ]


def _of_sets(fit: MultisetFit, component: int) -> str:
    names = [key if isinstance(key, str) else f"set {key}" for key in fit.slices]
    parts = fit.set_variance[:, component]
    if len(names) > _MOST_SETS or sum(map(len, names)) > _MOST_LETTERS:
        return f"{percent(parts.min())} to {percent(parts.max())} of a set's variance"
    return "variance: " + ", ".join(f"{name} {percent(part)}" for name, part in zip(names, parts, strict=True))
