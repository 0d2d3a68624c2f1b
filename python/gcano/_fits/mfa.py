"""The fit of mfa."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gcano._fits.multiset import MultisetFit
from gcano._fits.summaries import shown_components
from gcano._output.report import percent
from gcano._types import Array


class MFAFit(MultisetFit):
    """The result of ``mfa``. Its ``column_coordinates`` are FactoMineR's: a level lies at the mean of its rows."""

    _reads_by_shares = _shows_each_set = True
    _weights_are_coordinates = _has_more_components = False

    @cached_property
    def partial_coordinates(self) -> Array:
        """Each row as each set alone places it, (sets, rows, components). Their mean is ``row_coordinates``."""
        return self.set_scores

    @cached_property
    def set_contributions(self) -> Array:
        """Each set's share of each component, (sets, components)."""
        return self._arrays().set_contributions

    @cached_property
    def rv(self) -> Array:
        """The RV coefficient of each pair of sets: 1 if they place the rows alike, (sets, sets)."""
        return self._arrays().rv

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = super()._axes()
        own = {"partial_coordinates": "set_scores", "set_contributions": "set_variance", "rv": "design"}
        return {**axes, **{name: axes[like] for name, like in own.items()}}

    def _set_columns(self) -> dict[str, Sequence[Any]]:
        parts = {"contribution": self.set_contributions, "explained": self.explained_variance}
        shown = shown_components(self)
        return {f"{name} {a + 1}": [*map(percent, values[:, a])] for name, values in parts.items() for a in shown}

    def _notes(self) -> list[str]:
        sets = len(self.ranks)
        return [
            "A contribution is a set's share of a component. Explained is the share of the set that it shows.",
            f"The first eigenvalue lies between 1 and {sets}, and is high if all sets share their main axis.",
        ]
