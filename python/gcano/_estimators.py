"""The functions that fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from gcano import _core
from gcano._cross_products import CrossProducts
from gcano._fit import Fit
from gcano._input import sets as reading
from gcano._input.contingency import check_not_counts, read_by_category, read_table
from gcano._input.lazy import is_dask
from gcano._input.schema import Data, Schema, SetSchema, kept
from gcano._multiset import CAFit, MultisetFit
from gcano._options import Array, by_set, components, flag, flags, jobs, labelled, reals, warn, word
from gcano._redundancy import RedundancyFit
from gcano._remedies import IN_NSCA, NO_SOLVER, NO_TUNING, explained, name_cause, reword

F = TypeVar("F", bound=Fit)
Source = Data | _core.Products

_SURVEY_IN_CHUNKS = (
    "survey_weight needs the rows in memory; for Dask or chunks, divide the weights by their mean and pass them as "
    "sample_weight, which gives the same fit"
)


def read_source(
    data: Any, *, default: str | None = None, missing: Any, n_jobs: Any, **given: Any
) -> tuple[Source, Schema]:
    """Reads rows, cross-products or Dask collections. ``given`` are sets, coding, covariates and the weights."""
    parts = list(data.values()) if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else [data]
    if any(is_dask(part) for part in parts):
        from gcano._dask import accumulate

        if given.pop("survey_weight") is not None:
            raise ValueError(_SURVEY_IN_CHUNKS)
        data, given = accumulate(data, default=default, missing=missing, **given), {}
        default = None
    if not isinstance(data, CrossProducts):
        tables, whole = reading.split(data, given.pop("sets"), by_column=default == "categorical")
        rows, schema = reading.read(tables, whole, default=default, n_jobs=jobs(n_jobs), **given)
        return kept(rows), schema
    if given.get("survey_weight") is not None:
        raise ValueError(_SURVEY_IN_CHUNKS)
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"{name} cannot change once the rows are summed; pass it to CrossProducts or its update")
    if data._schema is None:
        raise ValueError("the cross-products have no rows")
    if default == "categorical" and not all(one.codings for one in data._schema.sets):
        raise ValueError('these cross-products have numeric sets; sum items with CrossProducts(coding="categorical")')
    return data._products, data._schema


def _is_tuned(ridge: Any) -> bool:
    if isinstance(ridge, str) and ridge != "cv":
        raise ValueError(f'ridge must be a number, one number for each set, or "cv", but is {ridge!r}')
    return isinstance(ridge, str)


def _penalty_matrix(penalty: Any, owners: list[SetSchema]) -> Array:
    """A pandas frame whose labels are the columns of its set is put in their order."""
    for one in owners:
        if one.named and not one.codings and hasattr(penalty, "loc") and len(set(one.columns)) == len(one.columns):
            names = list(one.columns)
            if penalty.shape == (len(names), len(names)) and set(getattr(penalty, "columns", ())) == set(names):
                rows = penalty.index if set(penalty.index) == set(names) else penalty.columns
                penalty = penalty.set_axis(rows).loc[names, names]
    return reals("each penalty", penalty, 2)


def multiset_options(
    schema: Schema,
    preset: str,
    n_components: Any,
    ridge: Any,
    center: Any,
    scale: Any,
    penalty: Any,
    missing: Any,
    solver: Any,
    n_jobs: Any,
) -> dict[str, Any]:
    keys = [one.key for one in schema.sets]
    penalty = labelled(penalty, keys)
    if isinstance(penalty, Mapping):
        penalty = by_set("penalty", {**dict.fromkeys(keys), **penalty}, keys)
    if penalty is not None and not (isinstance(penalty, list | tuple) or np.ndim(penalty) == 3):
        raise TypeError("penalty must be a list or dict with one matrix, or None, for each set")
    if _is_tuned(ridge):
        # Any valid ridge serves for the fit that is then cross-validated.
        ridge = 1.0
    return {
        "preset": preset,
        "n_components": components(n_components),
        "ridge": np.atleast_1d(reals("ridge", by_set("ridge", ridge, keys), 0, 1)).tolist(),
        "center": flag("center", center),
        "scale": flags("scale", by_set("scale", scale, keys)),
        "penalty": [
            None if one is None else _penalty_matrix(one, schema.sets[k : k + 1])
            for k, one in enumerate([] if penalty is None else penalty)
        ],
        "missing": word("missing", missing),
        "solver": word("solver", solver),
        "n_jobs": jobs(n_jobs),
    }


def _finish(kind: type[F], core: _core.Fit, source: Source, schema: Schema, options: dict[str, Any], ridge: Any) -> F:
    fit = kind(
        _fit=core, _schema=schema, _source=source, _method=options["preset"], _n_jobs=options["n_jobs"], _tuning=None
    )
    if _is_tuned(ridge):
        fit = fit._validated(None, 10, None, 0, None, None, keep_components=True)
    lacking = [NO_SOLVER] * ("solver" not in options) + [NO_TUNING] * (not isinstance(source, Data))
    warn(*(reword(name_cause(message, source), *lacking) for message in fit._facts["warnings"]))
    return fit


def _multiset(
    preset: str,
    data: Any,
    n_components: Any,
    ridge: Any,
    center: Any,
    scale: Any,
    penalty: Any,
    missing: Any,
    solver: Any,
    n_jobs: Any,
    **given: Any,
) -> MultisetFit:
    source, schema = read_source(
        data, default="categorical" if preset == "mca" else None, missing=missing, n_jobs=n_jobs, **given
    )
    options = multiset_options(schema, preset, n_components, ridge, center, scale, penalty, missing, solver, n_jobs)
    with explained(source):
        core = _core.fit_multiset(source, options)
    return _finish(MultisetFit, core, source, schema, options, ridge)


def gcca(
    data: Any,
    *,
    n_components: int | str | None = None,
    ridge: Any = 0.0,
    sets: Any = None,
    coding: Any = None,
    center: bool = True,
    scale: Any = True,
    penalty: Any = None,
    covariates: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    missing: str = "raise",
    solver: str = "auto",
    n_jobs: int | None = None,
) -> MultisetFit:
    """Find what several sets of variables have in common: regularized multiple-set canonical correlation.

    Parameters
    ----------
    data : A list or dict of sets, each (n, columns) or (n,); one table, with ``sets``; or ``CrossProducts``.
        A set is an array, a sparse matrix, a pandas, polars or PyArrow frame, a dict of columns,
        or a Dask array or frame.
    n_components : A count, or "all" for the rank of the data. None means two, or one if only one exists.
    ridge : λ, on the scale of sums of squares: a number, one for each set, or "cv".
    sets : A dict from each set's name to its columns in ``data``.
    coding : {column: "numeric" | "categorical" | Spline(...)}, or one of these for all columns. Name a
        column by its label, its position in an array, or (set, column). By default the dtype decides.
    center, scale : Whether numeric columns are centred, and divided by their standard deviation.
        ``scale`` may have one flag for each set.
    penalty : For each set, a non-negative definite matrix (coded columns, coded columns) in the place
        of the plain ridge, or None.
    covariates : (n, columns) Regressed out of every set.
    sample_weight : (n,) A row with weight w counts as w rows, which tests take as independent cases.
    survey_weight : (n,) Sampling weights, which may be fractions. They are scaled to mean 1, and a row stays one case.
    missing : "raise"; "passive", where a missing value contributes 0; or "category", where it is a level.
    solver : "eigen", "dual", "gsvd", or "auto" for the fastest that is accurate for each set.
    n_jobs : Threads, here and in the fit's methods. By default all cores.
    """
    given = {
        "sets": sets,
        "coding": coding,
        "covariates": covariates,
        "sample_weight": sample_weight,
        "survey_weight": survey_weight,
    }
    return _multiset("gcca", data, n_components, ridge, center, scale, penalty, missing, solver, n_jobs, **given)


def cca(
    x: Any,
    y: Any = None,
    *,
    n_components: int | str | None = None,
    ridge: Any = 0.0,
    coding: Any = None,
    center: bool = True,
    scale: Any = True,
    penalty: Any = None,
    covariates: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    missing: str = "raise",
    solver: str = "auto",
    n_jobs: int | None = None,
) -> MultisetFit:
    """Canonical correlation of the sets "x" (n, p) and "y" (n, q). With labels as y, discriminant analysis.

    This is not vegan's ``cca``, which is canonical *correspondence* analysis: see ``nsca`` with
    ``constraints`` for its nonsymmetric kin. ``x`` alone may be ``CrossProducts`` of two sets.
    The options are those of ``gcca``.
    """
    given = {
        "sets": None,
        "coding": coding,
        "covariates": covariates,
        "sample_weight": sample_weight,
        "survey_weight": survey_weight,
    }
    return _multiset("cca", _pair(x, y), n_components, ridge, center, scale, penalty, missing, solver, n_jobs, **given)


def mca(
    data: Any,
    *,
    n_components: int | str | None = None,
    ridge: Any = 0.0,
    sets: Any = None,
    coding: Any = None,
    center: bool = True,
    scale: Any = True,
    penalty: Any = None,
    covariates: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    missing: str = "passive",
    solver: str = "auto",
    n_jobs: int | None = None,
) -> MultisetFit:
    """Multiple correspondence analysis of a table (n, items): each column is a categorical set.

    That holds whatever its dtype, unless ``coding`` says otherwise. ``sets`` groups items.
    The options are those of ``gcca``, but gaps are passive by default.
    """
    given = {
        "sets": sets,
        "coding": coding,
        "covariates": covariates,
        "sample_weight": sample_weight,
        "survey_weight": survey_weight,
    }
    return _multiset("mca", data, n_components, ridge, center, scale, penalty, missing, solver, n_jobs, **given)


def ca(table: Any, *, n_components: int | str | None = None, ridge: Any = 0.0, n_jobs: int | None = None) -> CAFit:
    """Correspondence analysis of a table (R, C) of non-negative numbers.

    Its index, or its leading columns of text, label the rows. ``ridge`` is a number, one for the
    rows and one for the columns, or "cv".
    """
    data, schema = read_table(table)
    options = multiset_options(schema, "ca", n_components, ridge, True, True, None, "raise", "auto", n_jobs)
    return _finish(CAFit, _core.fit_multiset(data, options), data, schema, options, ridge)


def _pair(x: Any, y: Any) -> Any:
    if isinstance(x, CrossProducts) != (y is None):
        raise TypeError("pass both x and y, or CrossProducts of the two alone")
    return x if y is None else {"x": x, "y": y}


def _redundancy(
    preset: str,
    source: Source,
    schema: Schema,
    n_components: Any,
    ridge: Any,
    scale: Any,
    missing: Any,
    constraint_scale: Any,
    n_jobs: Any,
) -> RedundancyFit:
    options = {
        "preset": preset,
        "n_components": components(n_components),
        "ridge": 0.0 if _is_tuned(ridge) else float(reals("ridge", ridge, 0)),
        "scale": flag("scale", scale),
        "missing": word("missing", missing),
        "constraint_scale": word("constraint_scale", constraint_scale),
        "n_jobs": jobs(n_jobs),
    }
    with explained(source):
        core = _core.fit_redundancy(source, options)
    return _finish(RedundancyFit, core, source, schema, options, ridge)


def rda(
    x: Any,
    y: Any = None,
    *,
    n_components: int | str | None = None,
    ridge: float | str = 0.0,
    covariates: Any = None,
    coding: Any = None,
    scale: bool = True,
    sample_weight: Any = None,
    survey_weight: Any = None,
    missing: str = "raise",
    n_jobs: int | None = None,
) -> RedundancyFit:
    """Ridge redundancy analysis: the components of x (n, p) that best predict y (n, q).

    x and the ``covariates`` are prepared as in ``gcca`` and share the ridge; y is only centred.
    ``x`` alone may be ``CrossProducts`` of the two. The options are those of ``gcca``.
    """
    given = {
        "sets": None,
        "coding": coding,
        "covariates": covariates,
        "sample_weight": sample_weight,
        "survey_weight": survey_weight,
    }
    source, schema = read_source(_pair(x, y), missing=missing, n_jobs=n_jobs, **given)
    return _redundancy("rda", source, schema, n_components, ridge, scale, missing, "standard", n_jobs)


def nsca(
    x: Any,
    y: Any = None,
    *,
    constraints: Any = None,
    constraint_scale: str = "standard",
    n_components: int | str | None = None,
    ridge: float | str = 0.0,
    covariates: Any = None,
    sample_weight: Any = None,
    survey_weight: Any = None,
    missing: str = "raise",
    n_jobs: int | None = None,
) -> RedundancyFit:
    """Nonsymmetric correspondence analysis: how categories predict categories.

    Parameters
    ----------
    x : A table (R, C) whose rows predict its columns; or, with ``y``, (n,) each case's category.
    y : (n,) Each case's criterion category.
    constraints : (R, descriptors) One row for each predictor category: matched by label if both
        have labels, and else in the order of the table's rows or of the sorted levels.
    constraint_scale : "standard" standardizes the descriptors over the cases. "orthonormal" takes an
        orthonormal basis of their span over the categories, so that only the span matters.
    covariates : One row for each case, or for each row of the table.

    The other options are those of ``gcca``.
    """
    source: Source
    if y is None and not isinstance(x, CrossProducts):
        for name, weights in (("sample_weight", sample_weight), ("survey_weight", survey_weight)):
            if weights is not None:
                raise ValueError(f"{name} needs one row a case; the cells of a table are its weights")
        with explained(None, IN_NSCA):
            source, schema = read_table(x, covariates)
    else:
        given = {
            "sets": None,
            "coding": None,
            "covariates": covariates,
            "sample_weight": sample_weight,
            "survey_weight": survey_weight,
        }
        with explained(None, IN_NSCA):
            source, schema = read_source(_pair(x, y), default="categorical", missing=missing, n_jobs=n_jobs, **given)
        if isinstance(source, Data) and constraints is None:
            check_not_counts(source)
    if constraints is not None:
        if not isinstance(source, Data):
            raise ValueError("constraints need the rows, and cross-products do not keep them; pass the table")
        levels = (
            schema.categories[0] if schema.categories else next((block.levels for block in source.sets[0].blocks), ())
        )
        with explained(None, IN_NSCA):
            descriptors, described = read_by_category(constraints, levels, unordered_step=schema.unordered_step)
        source, schema = source._replace(constraints=descriptors), schema._replace(sets=[described, *schema.sets[1:]])
    source = kept(source) if isinstance(source, Data) else source
    return _redundancy("nsca", source, schema, n_components, ridge, True, missing, constraint_scale, n_jobs)
