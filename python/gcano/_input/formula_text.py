"""Parses a formula, and tells which columns it names."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gcano._input.coding import near
from gcano._input.tables import Table
from gcano._options import require_extra

_QUOTED = re.compile(r"`[^`]*`|\"[^\"]*\"|'[^']*'")
_CONDITION = re.compile(r"(?<![\w.])Condition\s*\(")


class Parsed(NamedTuple):
    """The terms of formulaic, each list in R's order."""

    conditions: list[Any]
    predictors: list[Any]


def parse(text: Any, available: Sequence[str]) -> Parsed:
    """A dot stands for the ``available`` columns."""
    if not isinstance(text, str):
        raise TypeError(f'formula must be text, such as "dose * week", but is a {type(text).__name__}')
    rest, inner = _without_conditions(text)
    conditions = _terms(" + ".join(f"({one})" for one in inner) or "1", text, available)
    predictors = [term for term in _terms(rest, text, available) if term not in conditions]
    if not predictors:
        raise ValueError(f"the formula {text!r} has no predictor; name at least one outside Condition()")
    return Parsed(conditions, predictors)


def _without_conditions(text: str) -> tuple[str, list[str]]:
    # Blanks in the place of names keep their signs from being read.
    bare = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
    left, tilde, _ = bare.rpartition("~")
    if left.strip():
        raise ValueError(f"the formula {text!r} names responses, but those are passed apart; begin it after the ~")
    rest, inner, start = "", [], len(left + tilde)
    while found := _CONDITION.search(bare, start):
        end = next((at for at in range(found.end(), len(bare)) if _depth(bare[found.start() : at + 1]) == 0), None)
        before, after = bare[len(left + tilde) : found.start()].strip(), "" if end is None else bare[end + 1 :].strip()
        if end is None or _depth(before) or before[-1:] not in ("", "+") or after[:1] not in ("", "+", "-"):
            raise ValueError(f'in the formula {text!r}, Condition(...) must be added whole, as in "a + Condition(b)"')
        rest, start = f"{rest}{text[start : found.start()]}1", end + 1
        inner.append(text[found.end() : end])
    return rest + text[start:], inner


def _depth(text: str) -> int:
    return text.count("(") - text.count(")")


def _terms(part: str, text: str, available: Sequence[str]) -> list[Any]:
    formulaic = require_extra("formulaic", "formula")
    try:
        parsed = formulaic.Formula(part, _context={"__formulaic_variables_available__": list(available)})
    except Exception as error:
        # Its parser raises several kinds, with the formula in colour under the first line.
        cause = str(error).partition("\n")[0]
        raise ValueError(f"the formula {text!r} has bad syntax: {cause}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(f"the formula {text!r} has several parts; write covariates as Condition(...)")
    return [term for term in parsed if term.degree > 0]


def _names(factor: Any) -> Iterator[tuple[str, bool]]:
    """Each name in an expression that is not called, and whether it must be a column."""
    if factor.eval_method.value == "lookup":
        yield factor.expr, True
        return
    yield from ((quoted[1:-1], True) for quoted in _QUOTED.findall(factor.expr) if quoted[0] == "`")
    try:
        nodes = list(ast.walk(ast.parse(_QUOTED.sub("(0)", factor.expr), mode="eval")))
    except SyntaxError:
        raise ValueError(f"the formula has bad syntax in {factor.expr!r}") from None
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    yield from ((node.id, False) for node in nodes if isinstance(node, ast.Name) and id(node) not in called)


def named_columns(text: Any, table: Table) -> Table:
    """Only those columns of a ``table`` that a formula names."""
    if not table.named:
        raise ValueError("a formula needs columns with names; pass a frame or a dict of columns")
    names = [str(name) for name in table.names]
    parsed = parse(text, names)
    functions = require_extra("formulaic.transforms", "formula").TRANSFORMS
    named = set()
    for factor in (factor for term in (*parsed.conditions, *parsed.predictors) for factor in term.factors):
        for name, is_column in _names(factor):
            if name not in names and (is_column or name not in functions):
                quoting = "; write a name with spaces or signs in backticks" * any(name in other for other in names)
                hint = near(name, names) or quoting
                raise ValueError(f"the formula names the column {name!r}, which the data do not have{hint}")
            if names.count(name) > 1:
                raise ValueError(f"the formula names {name!r}, and the data have two such columns; rename one")
            named.add(name)
    return table.select([position for position, name in enumerate(names) if name in named])
