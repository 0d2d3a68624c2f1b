"""The codings that a column can be given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from gcano._options import count, reals


@dataclass(frozen=True)
class Spline:
    """A B-spline coding of a numeric column, by which a fit finds a smooth transformation of it.

    Parameters
    ----------
    degree
        That of the polynomial pieces. 0 gives bins, closed on the left.
    knots
        The interior knots, ascending.
    n_knots
        In the place of ``knots``: this many, at quantiles. Knots that coincide count once.
    bounds
        The range to which values are clamped. By default that of the training rows.

    Examples
    --------
    >>> import gcano
    >>> x, y = [-3, -2, -1, 0, 1, 2, 3], [9, 4, 1, 0, 1, 4, 9]
    >>> gcano.cca(x, y, coding={"x": gcano.Spline(1, knots=[0])}).canonical_correlations.round(2)
    array([0.96])
    """

    degree: int
    knots: Sequence[float] | None = None
    n_knots: int | None = None
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if (self.knots is None) == (self.n_knots is None):
            raise ValueError("a Spline takes either knots or n_knots")
        checked: dict[str, Any] = {"degree": count("degree", self.degree, 0)}
        if self.knots is None:
            checked["n_knots"] = count("n_knots", self.n_knots, 0)
        else:
            knots = reals("knots", self.knots, 1)
            if not np.isfinite(knots).all() or (np.diff(knots) < 0).any():
                raise ValueError(f"knots must be finite and ascending, but are {knots.tolist()}")
            checked["knots"] = tuple(knots.tolist())
        if self.bounds is not None:
            checked["bounds"] = tuple(reals("bounds", self.bounds, 1).tolist())
            if len(checked["bounds"]) != 2:
                raise ValueError(f"bounds must be (low, high), but are {self.bounds!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


ColumnCoding: TypeAlias = Literal["numeric", "categorical"] | Spline
Coding: TypeAlias = ColumnCoding | Mapping[Any, ColumnCoding]
"""One coding for all columns, or a dict from columns to their codings."""
