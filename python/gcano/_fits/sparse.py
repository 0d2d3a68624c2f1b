"""The fit of sparse_gcca."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from gcano._fits.multiset import MultisetFit
from gcano._fits.summaries import leaders, namer, shown_components
from gcano._output.axes import point_name
from gcano._types import Frame


class SparseFit(MultisetFit):
    """The result of ``sparse_gcca``.

    Each set's ``weights`` have length 1, and apply to what its earlier scores leave of it. ``frame("selected")`` lists
    those that are not 0.
    """

    def _limits(self, name: str) -> Mapping[Hashable, Any] | None:
        if name != self._facts.tunes or self._facts.dense is None:
            return None
        kind = int if name == "keep" else float
        limits = [kind(value) if value < self._facts.dense else None for value in self._facts.limits]
        by_set = [tuple(limits[k :: len(self.slices)]) for k in range(len(self.slices))]
        values = [own if len(own) > 1 and any(own) else own[0] for own in by_set]
        return MappingProxyType(dict(zip(self.slices, values, strict=True)))

    @property
    def keep(self) -> Mapping[Hashable, Any] | None:
        """Each set's count, given or chosen, and None for a dense set. It is None if the fit has a ``sparsity``.

        If the components were given counts of their own, a set has a tuple of them.
        """
        return self._limits("keep")

    @property
    def sparsity(self) -> Mapping[Hashable, float | None] | None:
        """Like ``keep``, for a fit that was given a ``sparsity``."""
        return self._limits("sparsity")

    @cached_property
    def _chosen(self) -> list[list[int]]:
        return self._fit.selected()

    @cached_property
    def selected(self) -> Mapping[Hashable, tuple[tuple[Hashable, ...], ...]]:
        """For each set and then each component, the names of the chosen columns, the largest weight first."""
        names = [label.variable if label.level is None else point_name(label) for label in self.labels]
        return MappingProxyType(
            {
                key: tuple(tuple(names[j] for j in own if part.start <= j < part.stop) for own in self._chosen)
                for key, part in self.slices.items()
            }
        )

    def _selection_frame(self, **more: Any) -> Any:
        """The chosen columns by component and set, with their weights and their entries in ``more``."""
        parts = list(self.slices.values())
        places = [
            (j, a) for a, own in enumerate(self._chosen) for part in parts for j in own if part.start <= j < part.stop
        ]
        rows, components = np.array(places).T
        axis = {title: [labels[j] for j in rows] for title, labels in self._weight_axis().items()}
        arrays = {"weight": self.weights, "loading": self.loadings, **more}
        columns = {name: values[rows, components] for name, values in arrays.items()}
        return self._frame_of({"component": (components + 1).tolist(), **axis}, columns)

    def frame(self, name: str | None = None) -> Frame:
        """Give an attribute with its labels.

        Parameters
        ----------
        name
            The attribute, or "selected" for the chosen columns with their weights. By default the main table.

        Returns
        -------
        Frame
            As in ``Fit.frame``.
        """
        return self._selection_frame() if name == "selected" else super().frame(name)

    def _set_columns(self) -> dict[str, Sequence[Any]]:
        given = [own if isinstance(own, tuple) else (own,) for own in (self.keep or self.sparsity or {}).values()]
        limits = [", ".join("dense" if value is None else f"{value:g}" for value in own) for own in given]
        counts = {f"chosen {a + 1}": [len(own[a]) for own in self.selected.values()] for a in shown_components(self)}
        return {self._facts.tunes: limits, **counts}

    def _leaders(self) -> dict[str, Sequence[Any]]:
        sides = {str(key): (self.weights[part], namer(self, part.start)) for key, part in self.slices.items()}
        return leaders(self, "largest weights", sides, "{:.2f}".format)
