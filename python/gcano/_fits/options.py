"""The options of a fit, from the call to the core."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gcano import _core
from gcano._fits import arguments
from gcano._input.schema import Schema, SetSchema
from gcano._input.source import ReadOptions, Source
from gcano._input.study import Study
from gcano._options import by_set, components, flag, flags, jobs, labelled, reals, word
from gcano._types import Array, Components, ConstraintScale, Design, Penalty, Ridge, Scale, Solver, Sparsity


@dataclass(frozen=True, kw_only=True)
class FitOptions(ReadOptions):
    """All arguments of a fit but its data. Some are checked against the sets, so none is until those are read."""

    # The function that was called, such as "mca".
    preset: str
    n_components: Components = None
    ridge: Ridge | Literal["cv"] = 0.0
    center: bool = True
    scale: Scale = True
    penalty: Penalty | None = None
    solver: Solver = "auto"
    constraint_scale: ConstraintScale = "standard"
    design: Design | None = None
    exclude: Mapping[Any, Any] | None = None
    sparsity: Sparsity | None = None
    keep: Sparsity | None = None
    study: Study | None = None

    @classmethod
    def of_call(cls, preset: str, arguments: Mapping[str, Any]) -> FitOptions:
        """Those of a function's ``arguments`` that are options, so that none can be forgotten on the way."""
        return cls(preset=preset, **{name: arguments[name] for name in arguments.keys() & cls.__dataclass_fields__})

    @property
    def is_tuned(self) -> bool:
        if isinstance(self.ridge, str) and self.ridge != "cv":
            raise ValueError(f'ridge must be a number, one number for each set, or "cv", but is {self.ridge!r}')
        return isinstance(self.ridge, str) or bool(self._words)

    @property
    def _words(self) -> set[str]:
        return arguments.tuning_words(self.sparsity) | arguments.tuning_words(self.keep)

    def target(self, schema: Schema) -> int | None:
        """The set of labels whose errors tune the fit, if any do."""
        name = "sparsity" if self.keep is None else "keep"
        return arguments.sole_label(f'{name}="error"', schema.sets) if "error" in self._words else None

    def estimator(self, schema: Schema) -> _core.Gcca:
        """The options, checked and in the order of the sets."""
        keys = [one.key for one in schema.sets]
        # Any valid ridge serves for the fit that is then cross-validated.
        ridge = 1.0 if self.is_tuned and isinstance(self.ridge, str) else by_set("ridge", self.ridge, keys)
        keep = None if self.keep is None else arguments.kept_counts(self.keep, schema.sets)
        listed = len(keep) if keep and len(keep) > 1 else None
        return _core.Gcca(
            self.preset,
            n_components=components(listed if self.n_components is None else self.n_components),
            missing="passive" if self.join == "outer" and self.missing == "raise" else word("missing", self.missing),
            ridge=np.atleast_1d(reals("ridge", ridge, 0, 1)).tolist(),
            center=flag("center", self.center),
            scale=flags("scale", by_set("scale", self.scale, keys)),
            penalty=_penalties(self.penalty, schema),
            solver=word("solver", self.solver),
            design=arguments.design_matrix(self.design, keys),
            exclude=arguments.excluded_levels(self.exclude, schema),
            sparsity=None if self.sparsity is None else arguments.sparse_limits("sparsity", self.sparsity, schema.sets),
            keep=keep,
        )

    def fit_redundancy(self, source: Source) -> _core.Fit:
        return _core.fit_redundancy(
            source,
            self.preset,
            n_components=components(self.n_components),
            missing=word("missing", self.missing),
            ridge=0.0 if self.is_tuned else float(reals("ridge", self.ridge, 0)),
            scale=flag("scale", self.scale),
            constraint_scale=word("constraint_scale", self.constraint_scale),
            n_jobs=jobs(self.n_jobs),
        )


def _penalties(penalty: Any, schema: Schema) -> list[Array | None]:
    if penalty is None:
        return []
    keys = [one.key for one in schema.sets]
    penalty = labelled(penalty, keys)
    if isinstance(penalty, Mapping):
        penalty = by_set("penalty", {**dict.fromkeys(keys), **penalty}, keys)
    if not (isinstance(penalty, list | tuple) or np.ndim(penalty) == 3):
        raise TypeError("penalty must be a list or dict with one matrix, or None, for each set")
    return [None if one is None else _penalty_matrix(one, schema.sets[k : k + 1]) for k, one in enumerate(penalty)]


def _penalty_matrix(penalty: Any, owners: list[SetSchema]) -> Array:
    """A pandas frame whose labels are the columns of its set is put in their order."""
    for one in owners:
        if one.named and not one.codings and hasattr(penalty, "loc") and len(set(one.columns)) == len(one.columns):
            names = list(one.columns)
            if penalty.shape == (len(names), len(names)) and set(getattr(penalty, "columns", ())) == set(names):
                rows = penalty.index if set(penalty.index) == set(names) else penalty.columns
                penalty = penalty.set_axis(rows).loc[names, names]
    return reals("each penalty", penalty, 2)
