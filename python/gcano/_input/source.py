"""Reads the data of a fit, be they rows, cross-products or Dask collections."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from gcano import _core
from gcano._input import sets as reading
from gcano._input.cross_products import CrossProducts
from gcano._input.dask_sums import accumulate
from gcano._input.formula import expanded
from gcano._input.lazy import is_dask
from gcano._input.remedies import explained
from gcano._input.schema import Data, Schema, kept
from gcano._input.spline import Coding
from gcano._options import jobs
from gcano._types import Join, Missing, SetColumns, TableLike, VectorLike

Source: TypeAlias = Data | _core.Products


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The arguments that say how to read the data, as the user gave them."""

    sets: SetColumns | None = None
    coding: Coding | None = None
    covariates: TableLike | None = None
    sample_weight: VectorLike | None = None
    survey_weight: VectorLike | None = None
    missing: Missing = "raise"
    join: Join | None = None
    index: Hashable = None
    formula: str | None = None
    n_jobs: int | None = None


def read_source(data: Any, options: ReadOptions, default: str | None = None) -> tuple[Source, Schema]:
    """``default`` codes the columns that ``options.coding`` leaves out; None goes by dtype."""
    given = {name: getattr(options, name) for name in ("sets", "coding", "covariates", "sample_weight")}
    parts = list(data.values()) if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else [data]
    is_lazy = any(is_dask(part) for part in parts)
    if not is_lazy and not isinstance(data, CrossProducts):
        tables, whole = reading.split(data, given.pop("sets"), by_column=default == "categorical", index=options.index)
        rows, schema = reading.read(
            tables,
            whole,
            default=default,
            survey_weight=options.survey_weight,
            join=options.join,
            index=options.index,
            formula=options.formula,
            n_jobs=jobs(options.n_jobs),
            **given,
        )
        if options.join == "outer":
            _check_gaps_of_outer_join(rows, options.missing)
        if options.formula is not None:
            rows, schema = expanded(options.formula, rows, schema)
        return kept(rows), schema
    if options.formula is not None:
        raise ValueError("a formula needs the rows in memory; for Dask or chunks, make its columns beforehand")
    if options.join is not None or options.index is not None:
        raise ValueError("join and index need the rows in memory; for Dask or chunks, merge the tables beforehand")
    if options.survey_weight is not None:
        raise ValueError(
            "survey_weight needs the rows in memory; for Dask or chunks, divide the weights by their mean and pass "
            "them as sample_weight, which gives the same fit"
        )
    if is_lazy:
        return _summed(accumulate(data, default=default, missing=options.missing, **given))
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"{name} cannot change once the rows are summed; pass it to CrossProducts or its update")
    products, schema = _summed(data)
    if default == "categorical" and not all(one.codings for one in schema.sets):
        raise ValueError('these cross-products have numeric sets; sum items with CrossProducts(coding="categorical")')
    return products, schema


def _check_gaps_of_outer_join(rows: Data, missing: str) -> None:
    """An absent set is passive whatever ``missing`` says, which still rules single gaps."""
    if missing == "category":
        raise ValueError('join="outer" makes absent sets passive, so it cannot go with missing="category"; drop one')
    if missing == "raise":
        with explained(rows):
            _core.require_whole_sets(rows)


def _summed(sums: CrossProducts) -> tuple[Source, Schema]:
    if sums._schema is None:
        raise ValueError("the cross-products have no rows")
    return sums._products, sums._schema
