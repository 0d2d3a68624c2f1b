"""Assembles the sets, covariates and weights of a call."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gcano._input import text
from gcano._input.coding import SetReader, factorize, near, read_again, resolve, whole_items
from gcano._input.columns import Levels, has_large_masked_integers, native_numbers
from gcano._input.distances import as_set
from gcano._input.formula_text import named_columns
from gcano._input.identifiers import warn_of_shared_codes
from gcano._input.joining import on_rows_of, pair, pair_new, with_index
from gcano._input.labels import has_row_labels
from gcano._input.schema import Block, Data, Schema, Set, SetSchema
from gcano._input.selection import check_not_sizes, places_of, set_positions
from gcano._input.tables import JoinedTable, PandasTable, Table, as_table, library_of, modalities
from gcano._messages import Message
from gcano._options import reals, warn
from gcano._types import AnyArray, Array

COVARIATES = "covariates"
# Codes take a byte a cell and are quicker to read again. Past this many cells, memory matters more.
_MOST_COPIED_CODES = 64_000_000
_MOST_VIEWS_OF_ONE_BASE = 256


def split(
    data: Any, sets: Any, *, by_column: bool = False, index: Hashable = None
) -> tuple[dict[Hashable, Table], Table | None]:
    """Each set by its key, and the one table from which they were taken, if they were.

    With ``by_column``, a table without ``sets`` has a set for each column.
    """
    data = modalities(data)
    if sets is None and isinstance(data, Mapping):
        return {key: as_set(value, f"set '{key}'", key) for key, value in data.items()}, None
    is_list = isinstance(data, list | tuple)
    is_rows = is_list and all(isinstance(row, list | tuple) and all(map(_is_cell, row[:1])) for row in data)
    if sets is None and is_list and not (by_column and is_rows):
        return {key: as_set(value, f"set '{key}'", key) for key, value in enumerate(data)}, None
    if (
        sets is not None
        and is_list
        and not is_rows
        and any(not as_table(item, "each set").is_vector for item in data if not _is_cell(item))
    ):
        raise ValueError("sets picks columns from one table, but the data are a list of sets already; drop sets")
    table = as_table(data, "the data")
    text.check_header(table, "the table", is_whole=True)
    table = with_index(table, index)
    if sets is not None:
        check_not_sizes(sets, len(table.names))
        return {key: table.select(own) for key, own in set_positions(table.names, sets).items()}, table
    if not by_column:
        raise ValueError(
            "at least two sets are needed, but the data are one table; pass a list or dict of sets, or "
            "sets={name: columns}"
        )
    if len(set(table.names)) < len(table.names):
        twice = next(name for name in table.names if table.names.count(name) > 1)
        raise ValueError(f"the table has two columns named {twice!r}, and each column is a set here; rename one")
    return {name: table.select(range(position, position + 1)) for position, name in enumerate(table.names)}, table


def _is_cell(value: Any) -> bool:
    if isinstance(value, str | bytes | np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return True
    return not isinstance(value, Table) and not hasattr(type(value), "__getitem__")


def read(
    tables: dict[Hashable, Table],
    whole: Table | None = None,
    *,
    coding: Any = None,
    default: str | None = None,
    covariates: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    join: str | None = None,
    index: Hashable = None,
    formula: str | None = None,
    n_jobs: int | None = None,
) -> tuple[Data, Schema]:
    """``default`` codes the columns of the sets, not of the covariates, that ``coding`` leaves out.

    Of the first set, only the columns that a ``formula`` names are read.
    """
    given = {"sample_weight": sample_weight, "survey_weight": survey_weight}
    others = {name: as_table(value, name) for name, value in given.items() if value is not None}
    if covariates is not None:
        if COVARIATES in tables:
            raise ValueError("a set is named 'covariates', like the covariates themselves; rename it")
        check_not_by_set(covariates, tables)
        others = {f"set '{COVARIATES}'": as_covariates(covariates), **others}
    twins = None if whole is None else _positions_of_twins(whole, tables)
    names = _names_of(tables)
    paired = pair({names[key]: table for key, table in tables.items()}, others, join, index)
    tables = {key: paired.tables[names[key]] for key in tables}
    if formula is not None:
        tables[next(iter(tables))] = named_columns(formula, next(iter(tables.values())))
    everything = tables if covariates is None else {**tables, COVARIATES: paired.tables[f"set '{COVARIATES}'"]}
    weights, survey_weights = (as_weights(paired.tables.get(name), name) for name in given)
    if coding is not None and not isinstance(coding, Mapping):
        codings = {COVARIATES: {}, **resolve(coding, tables)}
    else:
        codings = resolve(coding, everything, one_table=whole is not None and (covariates is None or whole.named))
    in_place = sum(table.n_rows * len(table.names) for table in everything.values()) > _MOST_COPIED_CODES
    items = {}
    all_coding = default if coding is None else coding
    if whole is not None and join is None and isinstance(all_coding, str) and all_coding == "categorical":
        items = _code_items(tables, whole, in_place, n_jobs)
    sets, schemas = [], []
    for key, table in everything.items():
        own_default = default if key in tables else None
        one, schema = SetReader(key, table, codings[key], own_default, n_jobs, in_place, items.get(key)).read()
        sets.append(one)
        schemas.append(schema)
    if sum(len(one.blocks) for one in sets) > _MOST_VIEWS_OF_ONE_BASE:
        sets = [Set(one.name, [_with_own_base(block) for block in one.blocks]) for one in sets]
    query = next((table.query for table in tables.values()), None)
    extra = (sets.pop(), schemas.pop()) if covariates is not None else (None, None)
    labels = paired.index.to_numpy(copy=True) if has_row_labels(paired.index) else None
    data = Data(sets, covariates=extra[0], weights=weights, survey_weights=survey_weights, row_labels=labels)
    warn_of_shared_codes(data)
    return data, Schema(
        schemas,
        extra[1],
        library_of(list(everything.values())),
        labels,
        () if labels is None else tuple(paired.index.names),
        None if whole is None else whole.names,
        unordered_step=query.unordered_step if query else None,
        table_positions=twins,
        joined=paired.joined,
        index_column=index,
    )


def _names_of(keys: Collection[Hashable]) -> dict[Hashable, str]:
    """What messages call each set. The keys 1 and "1" must not get one name."""
    names = {key: f"set '{key}'" for key in keys}
    return names if len(set(names.values())) == len(names) else {key: f"set {key!r}" for key in keys}


def _positions_of_twins(whole: Table, tables: dict[Hashable, Table]) -> dict[Hashable, Sequence[int]] | None:
    """Where the sets lie in ``whole``, if its names cannot tell."""
    if not whole.named or len(set(whole.names)) == len(whole.names):
        return None
    return {key: own for key, table in tables.items() if (own := table.positions_in(whole))}


def _with_own_base(block: Block) -> Block:
    """The same memory. rust-numpy compares each view that it borrows with all others that have the same base."""
    if block.numbers is None or block.numbers.base is None:
        return block
    return block._replace(numbers=np.lib.stride_tricks.as_strided(block.numbers))


def _code_items(
    tables: dict[Hashable, Table], whole: Table, in_place: bool, n_jobs: int | None
) -> dict[Hashable, Block | None]:
    """Codes all items at once. Column by column, a row-major matrix would be read once for each, and pandas is slow."""
    if [tuple(table.names) for table in tables.values()] != [(name,) for name in whole.names]:
        return {}
    if declared := whole.declared_items():
        return {
            key: Block([], codes=one.codes, levels=one.levels, declared=True)
            for key, one in zip(tables, declared, strict=True)
        }
    # Columns of several dtypes would be rounded to one.
    is_uniform = not whole.library or (isinstance(whole, PandasTable) and len(set(whole.native.dtypes.tolist())) == 1)
    numbers = whole.numbers() if is_uniform else None
    if not isinstance(numbers, np.ndarray) or has_large_masked_integers(numbers):
        return {}
    return dict(zip(tables, whole_items(native_numbers(numbers, "the data"), in_place, n_jobs), strict=True))


def as_weights(table: Table | None, name: str = "sample_weight") -> Array | None:
    if table is None:
        return None
    if len(table.names) != 1:
        raise ValueError(f"{name} must be a vector, but has shape {(table.n_rows, len(table.names))}")
    return reals(name, table.cells(0), 1).copy()


def check_not_by_set(covariates: Any, sets: Collection[Hashable]) -> None:
    """Other options take a dict by the names of the sets, but a dict of covariates holds columns."""
    named = [key for key in covariates if key in sets] if isinstance(covariates, Mapping) else []
    if named:
        warn(
            f"covariates has the key {named[0]!r}, like a set, but its keys name columns, and every covariate is "
            "removed from every set; for one set alone, regress it out beforehand, and else rename the key"
        )


def as_covariates(covariates: Any) -> Table:
    """A list of vectors is a list of columns, as a list of sets is."""
    is_list = isinstance(covariates, list | tuple) and len(covariates) > 0
    if is_list and all(hasattr(item, "name") and len(getattr(item, "shape", ())) == 1 for item in covariates):
        names = [key if item.name is None else item.name for key, item in enumerate(covariates)]
        # Two of one name must both count.
        names = [f"{name}_{key}" if names.count(name) > 1 else name for key, name in enumerate(names)]
        covariates = dict(zip(names, covariates, strict=True))
    return as_table(covariates, f"set '{COVARIATES}'", COVARIATES)


def match_columns(schema: SetSchema, table: Table) -> Table:
    """New rows of one set, with their columns in the fit's order."""
    width = len(schema.columns)
    if table.is_vector and width > 1 and table.n_rows == width:
        return _as_row(schema, table)
    if (
        schema.named
        and table.named
        and not (table.is_vector and width == 1)
        and list(table.names) != list(schema.columns)
    ):
        places = places_of(table.names)
        for name in schema.columns:
            if len(places.get(name, [])) != 1:
                problem = "have twice" if name in places else f"lack{near(name, table.names)}"
                raise ValueError(f"set '{schema.key}' needs the column {name!r}, which the new rows {problem}")
        return table.select([places[name][0] for name in schema.columns])
    if len(table.names) != width:
        advice = "; transpose them if their rows are the variables" if table.n_rows == width > 1 else ""
        raise ValueError(
            f"set '{schema.key}' has {width} columns in the fit, but {len(table.names)} in the new rows{advice}"
        )
    return table


def _as_row(schema: SetSchema, vector: Table) -> Table:
    """A vector as long as a set is wide is one row."""
    column = vector.column(0, f"set '{schema.key}'")
    cells = [[*column.levels, None][code] for code in column.codes] if isinstance(column, Levels) else column.tolist()
    named = schema.named and has_row_labels(vector.index)
    parts = [as_table(np.array([cell], dtype=object), "the row") for cell in cells]
    return match_columns(schema, JoinedTable(parts, vector.index.tolist() if named else schema.columns, 1, named=named))


def new_table(schema: Schema, value: Any, where: str, key: Hashable = 0) -> Table:
    """New rows, labelled by the fit's ``index`` column if they have it."""
    return with_index(as_table(value, where, key), schema.index_column)


def match_sets(schema: Schema, data: Any) -> list[Table]:
    """The sets of new rows, in the fit's order."""
    keys, data = [one.key for one in schema.sets], modalities(data)
    if isinstance(data, Mapping) and all(key in data for key in keys):
        tables = [new_table(schema, data[key], f"set '{key}'", key) for key in keys]
    elif isinstance(data, list | tuple) and (
        schema.table_columns is None
        or any(hasattr(type(item), name) for item in data for name in ("shape", "collect_schema"))
    ):
        if len(data) != len(keys):
            raise ValueError(f"the fit has {len(keys)} sets, but the new rows have {len(data)}")
        given = [new_table(schema, value, f"set '{key}'", key) for key, value in zip(keys, data, strict=True)]
        tables = [_holder(one, own, given) for one, own in zip(schema.sets, given, strict=True)]
    elif isinstance(data, Mapping) and schema.table_columns is None:
        raise ValueError(f"the fit has the sets {keys}, but the new rows have {list(data)}")
    else:
        tables = _from_one_table(schema, new_table(schema, data, "the data"))
    return [match_columns(one, table) for one, table in zip(schema.sets, tables, strict=True)]


def match_others(schema: Schema, target: int, data: Any) -> list[tuple[SetSchema, Table]]:
    """Those of the sets but the ``target`` that new rows have."""
    others, data = {one.key: one for k, one in enumerate(schema.sets) if k != target}, modalities(data)
    name = schema.sets[target].key
    is_list = isinstance(data, list | tuple) and any(hasattr(item, "shape") for item in data[:1])
    if (isinstance(data, Mapping) and name in data) or (is_list and len(data) == len(schema.sets)):
        raise ValueError(f"set '{name}' is the target, so it cannot be among the predictors; leave it out")
    if is_list and len(data) != len(others):
        raise ValueError(f"a list must hold all {len(others)} other sets, but has {len(data)}; or name them in a dict")
    if is_list or (isinstance(data, Mapping) and (schema.table_columns is None or set(data) <= set(others))):
        given = dict(zip(others, data, strict=True)) if is_list else data
        if not given or not set(given) <= set(others):
            raise ValueError(f"the new rows must have some of the sets {list(others)}, but have {list(given)}")
        tables = {key: new_table(schema, given[key], f"set '{key}'", key) for key in others if key in given}
    else:
        tables = _others_in_one_table(list(others.values()), new_table(schema, data, "the data"))
    return [(others[key], match_columns(others[key], table)) for key, table in tables.items()]


def _others_in_one_table(others: list[SetSchema], table: Table) -> dict[Hashable, Table]:
    """A set of which any column is there must be there whole, which ``match_columns`` checks."""
    if len(others) == 1:
        return {others[0].key: table}
    present = [one.key for one in others if one.named and table.named and set(one.columns) & set(table.names)]
    if not present:
        raise ValueError(f"name the sets of the new rows, in a dict with some of {[one.key for one in others]}")
    return dict.fromkeys(present, table)


def _holder(schema: SetSchema, own: Table, given: list[Table]) -> Table:
    """The table that has the set's named columns, which is usually the one in its place."""
    holders = (
        table for table in (own, *given) if schema.named and table.named and set(schema.columns) <= set(table.names)
    )
    return next(holders, own)


def _from_one_table(schema: Schema, table: Table) -> list[Table]:
    names = schema.table_columns or [name for one in schema.sets for name in one.columns]
    named = all(one.named for one in schema.sets) and len(set(names)) == len(names)
    if named and table.named and not table.is_vector:
        return [table] * len(schema.sets)
    if schema.table_columns is not None and not named and all(one.named for one in schema.sets):
        return _among_twins(schema, names, table)
    table = match_columns(SetSchema("all", names, named, {}), table)
    if schema.table_columns is not None:
        places = {name: position for position, name in enumerate(names)}
        return [table.select([places[name] for name in one.columns]) for one in schema.sets]
    ends = np.cumsum([len(one.columns) for one in schema.sets]).tolist()
    return [table.select(range(end - len(one.columns), end)) for one, end in zip(schema.sets, ends, strict=True)]


def _among_twins(schema: Schema, names: Sequence[Hashable], table: Table) -> list[Table]:
    """The sets of new rows, where the fit's table had several columns of one name."""
    places, positions = places_of(names), schema.table_positions
    twins = [name for one in schema.sets for name in one.columns if len(places[name]) > 1]
    has_names = table.named and not table.is_vector
    if has_names and not twins:
        return [table] * len(schema.sets)
    is_reordered = has_names and list(table.names) != list(names)
    # Earlier versions did not store the positions.
    if twins and (is_reordered or positions is None):
        order = ", or all columns in the fit's order" * is_reordered
        raise ValueError(f"the fit's table had several columns named {twins[0]!r}; pass the sets in a dict{order}")
    table = match_columns(SetSchema("all", names, False, {}), table)
    positions = positions or {one.key: [places[name][0] for name in one.columns] for one in schema.sets}
    return [table.select(positions[one.key]) for one in schema.sets]


def _new_covariates(schema: Schema, covariates: Any) -> dict[str, Table]:
    if covariates is not None and schema.covariates is None:
        raise ValueError("the fit has no covariates, but some were passed")
    if covariates is None or schema.covariates is None:
        return {}
    return {
        "the covariates": match_columns(schema.covariates, with_index(as_covariates(covariates), schema.index_column))
    }


def read_covariates(schema: Schema, covariates: Any, predictors: Table, n_jobs: int | None) -> Set | None:
    """The covariates of new rows, in the order of their ``predictors``."""
    table = pair_new({"x": predictors}, _new_covariates(schema, covariates), schema).tables.get("the covariates")
    return None if table is None or schema.covariates is None else read_again(schema.covariates, table, n_jobs)


def read_new(
    schemas: Sequence[SetSchema],
    tables: Sequence[Table],
    schema: Schema,
    covariates: Any,
    n_jobs: int | None,
    sample_weight: Any = None,
) -> Data:
    names = _names_of([one.key for one in schemas]).values()
    others = _new_covariates(schema, covariates)
    if sample_weight is not None:
        others["sample_weight"] = as_table(sample_weight, "sample_weight")
    paired = pair_new(dict(zip(names, tables, strict=True)), others, schema)
    sets = [read_again(one, paired.tables[name], n_jobs) for one, name in zip(schemas, names, strict=True)]
    given = paired.tables.get("the covariates")
    extra = None if given is None or schema.covariates is None else read_again(schema.covariates, given, n_jobs)
    return Data(sets, covariates=extra, weights=as_weights(paired.tables.get("sample_weight")), row_labels=paired.index)


def row_labels(name: str, labels: Any, schema: Schema) -> AnyArray | None:
    """Codes for strata, clusters or folds. Several columns are crossed."""
    if labels is None:
        return None
    table = as_table(labels, name)
    text.check_types_row(table, name)
    table = on_rows_of(schema, table, name)
    parts = []
    for position in range(len(table.names)):
        try:
            column = table.column(position, name)
        except TypeError:
            # Dates are fine as labels of batches or days.
            cells = table.cells(position).astype(str)
            cells[np.isin(cells, ["NaT", "None", "nan", "<NA>"])] = ""
            column = as_table(cells, name).column(0, name)
        codes = (column if isinstance(column, Levels) else next(factorize(column[:, None], None))).codes
        if (codes < 0).any():
            problem = f"{name} has a missing label in row {np.argmax(codes < 0)}; give every row one"
            is_by_case = table.index is None and schema.row_index is not None and len(schema.row_index) == len(codes)
            raise Message.saying(problem).labelled(schema.row_index if is_by_case else table.index).error()
        parts.append(codes)
    if not parts:
        raise ValueError(f"{name} has no columns")
    crossed = parts[0] if len(parts) == 1 else np.unique(np.column_stack(parts), axis=0, return_inverse=True)[1]
    return crossed.reshape(-1).astype(np.uintp)
