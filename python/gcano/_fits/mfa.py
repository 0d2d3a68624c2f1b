"""The fit of mfa."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gcano._fits.arguments import position_of
from gcano._fits.fitting import fitted
from gcano._fits.multiset import MultisetFit
from gcano._fits.options import FitOptions
from gcano._fits.summaries import shown_components
from gcano._input.remedies import explained
from gcano._input.schema import Data
from gcano._input.source import read_source
from gcano._options import by_set, flags
from gcano._output.axes import Axis
from gcano._output.report import percent
from gcano._output.result import frozen
from gcano._types import Array


class MFAFit(MultisetFit):
    """The result of ``mfa``. Its ``column_coordinates`` are FactoMineR's: a level lies at the mean of its rows."""

    _reads_by_shares = _shows_each_set = True
    _weights_are_coordinates = _has_more_components = False
    # The position among all sets, the name and the ``set_coordinates`` of each supplementary one.
    _supplementary_sets: tuple[tuple[int, Hashable, Array], ...] = ()

    @property
    def supplementary_sets(self) -> tuple[Hashable, ...]:
        """The sets that took no part in the fit."""
        return tuple(key for _, key, _ in self._supplementary_sets)

    @cached_property
    def set_coordinates(self) -> Array:
        """How strongly each component is a direction of each set, from 0 to 1, (all sets, components).

        It is 1 for a set's own first component. The supplementary sets are among them, in the order given.
        """
        rows = list(self._arrays().set_coordinates)
        for position, _, coordinates in self._supplementary_sets:
            rows.insert(position, coordinates)
        return frozen(np.array(rows))

    def _all_sets(self) -> Axis:
        keys = list(self.slices)
        for position, key, _ in self._supplementary_sets:
            keys.insert(position, key)
        return {"set": keys}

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
        axes["set_coordinates"] = [self._all_sets, self._components]
        return {**axes, **{name: axes[like] for name, like in own.items()}}

    def _set_columns(self) -> dict[str, Sequence[Any]]:
        parts = {"contribution": self.set_contributions, "explained": self.explained_variance}
        shown = shown_components(self)
        return {f"{name} {a + 1}": [*map(percent, values[:, a])] for name, values in parts.items() for a in shown}

    def _notes(self) -> list[str]:
        sets, others = len(self.ranks), ", ".join(map(str, self.supplementary_sets))
        return [
            "A contribution is a set's share of a component. Explained is the share of the set that it shows.",
            f"The first eigenvalue lies between 1 and {sets}, and is high if all sets share their main axis.",
            *[f"Supplementary, in set_coordinates alone: {others}."] * bool(others),
        ]


def fit_mfa(data: Any, options: FitOptions, supplementary_sets: Any) -> MFAFit:
    source, schema = read_source(data, options)
    keys = [one.key for one in schema.sets]
    names = [supplementary_sets] if isinstance(supplementary_sets, str | int) else supplementary_sets
    apart = sorted({position_of("supplementary_sets", name, keys) for name in (() if names is None else names)})
    if not apart:
        return fitted(MFAFit, source, schema, options)
    if not isinstance(source, Data):
        raise ValueError("supplementary_sets need the rows in memory; leave those sets out of the cross-products")
    scales = flags("scale", by_set("scale", options.scale, keys))
    if len(scales) not in (1, len(keys)):
        raise ValueError(f"scale must have one value, or one for each of the {len(keys)} sets, but has {len(scales)}")
    scales *= len(keys) // len(scales)
    active = [k for k in range(len(keys)) if k not in apart]
    joined = schema.joined and schema.joined._replace(had=tuple(schema.joined.had[k] for k in active))
    rows = source._replace(sets=[source.sets[k] for k in active])
    schema = schema._replace(sets=[schema.sets[k] for k in active], joined=joined)
    fit = fitted(MFAFit, rows, schema, replace(options, scale=[scales[k] for k in active]))
    with explained(source):
        placed = [(k, keys[k], fit._fit.supplementary_set(rows, source.sets[k], scales[k], fit._n_jobs)) for k in apart]
    return fit._changed(_supplementary_sets=tuple(placed))
