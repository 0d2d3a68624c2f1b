"""Turns the columns that a formula names into predictors and covariates, by formulaic."""

from __future__ import annotations

import copy
import itertools
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gcano._input.columns import as_level
from gcano._input.formula_text import parse
from gcano._input.schema import Block, Data, Formula, FormulaTerm, Schema, Set, SetSchema
from gcano._input.sets import COVARIATES
from gcano._messages import naming_rows
from gcano._options import require_extra
from gcano._types import AnyArray


def expanded(text: str, data: Data, schema: Schema) -> tuple[Data, Schema]:
    """The predictors, or the constraints, are the columns that the formula names."""
    columns, given = schema.sets[0], data.constraints or data.sets[0]
    untaught = Formula(text, columns, schema.covariates, {}, {}, frozenset(), ())
    with naming_rows(data.row_labels):
        model = _Model(untaught, given, is_training=True)
    predictors, covariates = model.sets(data.covariates)
    if data.constraints:
        data = data._replace(constraints=predictors, covariates=covariates)
    else:
        data = data._replace(sets=[predictors, *data.sets[1:]], covariates=covariates)
    extra = schema.covariates
    if model.conditions:
        extra = _described(extra or SetSchema(COVARIATES, [], True, {}), model.conditions)
    own = _described(SetSchema(columns.key, [], True, {}), model.predictors)
    return data, schema._replace(sets=[own, *schema.sets[1:]], covariates=extra, formula=model.formula)


def expanded_again(formula: Formula, columns: Set, covariates: Set | None) -> tuple[Set, Set | None]:
    """The predictors and the covariates of new rows."""
    return _Model(formula, columns, is_training=False).sets(covariates)


def _described(schema: SetSchema, blocks: list[Block]) -> SetSchema:
    """The ``schema`` with the variables of more ``blocks``."""
    names, codings = list(schema.columns), dict(schema.codings)
    for block in blocks:
        codings |= {len(names): "categorical"} if block.is_categorical else {}
        names += block.names
    return schema._replace(columns=names, codings=codings)


def _columns(given: Set) -> Iterator[Any]:
    """Each variable as pandas holds it."""
    import pandas

    for block in given.blocks:
        if block.spline or block.sparse:
            raise ValueError("a formula takes dense columns without a Spline; write a spline in it, as bs(x, df=4)")
        if block.codes is not None:
            yield pandas.Categorical.from_codes(block.codes, pandas.Index(list(block.levels), dtype=object))
        elif block.numbers is not None:
            yield from (pandas.Categorical(one) if block.levels else one for one in block.numbers.T.astype(np.float64))


class _Model:
    """The blocks that a formula makes of some rows. Training rows also teach it their levels."""

    def __init__(self, formula: Formula, given: Set, *, is_training: bool) -> None:
        self.library = require_extra("formulaic", "formula")
        self.formula, self.name, self.is_training = formula, given.name, is_training
        self.frame = self._frame(given)
        conditions, predictors = parse(formula.text, list(self.frame))
        self.terms = [*conditions, *predictors]
        matrix = self._matrix(self.terms)
        spec = matrix.model_spec
        if is_training:
            states = {name: state for name, (_, state) in spec.encoder_state.items()}
            levels = {name: list(state["categories"]) for name, state in states.items() if "categories" in state}
            self.formula = formula._replace(levels=levels, state=dict(spec.transform_state))
        factors = {factor.expr: factor for term in self.terms for factor in term.factors}
        self.codes = {name: self._codes(factors[name]) for name in self.formula.levels}
        if is_training:
            for term in predictors:
                self._require_filled_cells(term)
        blocks = [self._block(term, matrix) for term in self.terms]
        self.conditions, self.predictors = blocks[: len(conditions)], blocks[len(conditions) :]
        ends = [0, *itertools.accumulate(len(block.names) for block in self.predictors)]
        terms = zip(predictors, ends, ends[1:], strict=False)
        self.formula = self.formula._replace(
            terms=tuple(FormulaTerm(_name(term), _factors(term), range(start, end)) for term, start, end in terms)
        )

    def sets(self, covariates: Set | None) -> tuple[Set, Set | None]:
        blocks = [*(covariates.blocks if covariates else []), *self.conditions]
        return Set(self.name, self.predictors), Set(COVARIATES, blocks) if blocks else None

    def _frame(self, given: Set) -> Any:
        import pandas

        frame = pandas.DataFrame(dict(zip(map(str, self.formula.columns.columns), _columns(given), strict=True)))
        for name, column in frame.items():
            if column.isna().any():
                row = int(column.isna().argmax())
                raise ValueError(f"a formula takes no gaps, but column {name!r} has one in row {row}; drop such rows")
            if column.dtype == "category":
                frame[name] = column.cat.remove_unused_categories()
        return frame

    def _matrix(self, terms: Sequence[Any], *, has_intercept: bool = True) -> Any:
        kind = self.library.parser.types.Factor.Kind.CATEGORICAL
        spec = self.library.ModelSpec(
            self.library.Formula([*self.library.Formula("1" if has_intercept else "0"), *terms], _ordering="none"),
            na_action="ignore",
            output="sparse",
            transform_state=copy.deepcopy(self.formula.state),
            encoder_state={name: (kind, {"categories": own}) for name, own in self.formula.levels.items()},
        )
        try:
            # A new level and a value out of range get errors of their own.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return spec.get_model_matrix(self.frame, context={})
        except Exception as error:
            # The formula is code, and so may raise anything.
            raise ValueError(f"the formula {self.formula.text!r} cannot be computed: {error}") from None

    def _codes(self, factor: Any) -> AnyArray:
        indicators = self._matrix([self.library.parser.types.Term([factor])], has_intercept=False).tocsr()
        is_known = np.asarray(indicators.sum(axis=1)).ravel() == 1
        if not is_known.all():
            row = int(is_known.argmin())
            shown = f"the level {self.frame[factor.expr][row]!r}" if factor.expr in self.frame else "a level"
            raise ValueError(
                f"{factor.expr!r} has {shown} in row {row}, which the fit never saw; a formula has no place for a new "
                "level, so drop such rows"
            )
        return np.asarray(indicators @ np.arange(indicators.shape[1])).astype(np.int32)

    def _levels(self, name: str) -> list[Hashable]:
        return [as_level(level, name) for level in self.formula.levels[name]]

    def _require_filled_cells(self, term: Any) -> None:
        """Of factors that are crossed. Nested ones lack most of their combinations as a matter of course."""
        names = [factor.expr for factor in term.factors if factor.expr in self.codes]
        margins = {_factors(other) for other in self.terms}
        if len(names) < 2 or any(_factors(term) - {name} not in margins for name in names):
            return
        levels = [self._levels(name) for name in names]
        filled = set(zip(*(self.codes[name].tolist() for name in names), strict=True))
        cells = itertools.product(*(range(len(own)) for own in levels))
        if (empty := next((cell for cell in cells if cell not in filled), None)) is not None:
            cell = " and ".join(f"{name} = {own[code]!r}" for name, own, code in zip(names, levels, empty, strict=True))
            raise ValueError(
                f"the interaction {_name(term)!r} has an empty cell: no row has {cell}; drop or merge a level, leave "
                "the interaction out, or write a / b if one factor lies within the other"
            )

    def _block(self, term: Any, matrix: Any) -> Block:
        """A factor alone stays one categorical column, so that its levels keep their names and their places."""
        if _name(term) in self.codes and len(term.factors) == 1:
            return Block([_name(term)], codes=self.codes[_name(term)], levels=self._levels(_name(term)), declared=True)
        places = list(matrix.model_spec.term_indices[term])
        names, values = [matrix.model_spec.column_names[j] for j in places], matrix[:, places].toarray()
        if self.is_training and values.any():
            unused = {name for name, column in zip(names, values.T, strict=True) if not column.any()}
            self.formula = self.formula._replace(dropped=self.formula.dropped | unused)
        kept = [j for j, name in enumerate(names) if name not in self.formula.dropped]
        if not kept:
            raise ValueError(f"the term {_name(term)!r} has no columns, since a factor of it has one level; drop it")
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).all(axis=1).argmin())
            raise ValueError(f"the term {_name(term)!r} is not finite in row {row}, as the log of 0 is not; mend it")
        if np.delete(values, kept, axis=1).any():
            raise ValueError(f"the new rows combine levels of {_name(term)!r} that the fit never saw together")
        return Block([names[j] for j in kept], np.ascontiguousarray(values[:, kept], dtype=np.float64))


def _name(term: Any) -> str:
    return ":".join(factor.expr for factor in term.factors)


def _factors(term: Any) -> frozenset[str]:
    return frozenset(factor.expr for factor in term.factors)
