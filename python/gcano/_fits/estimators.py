"""The functions that fit."""

from __future__ import annotations

from typing import Any, Literal, TypeVar

from gcano import _core
from gcano._fits.correspondence import CAFit
from gcano._fits.fit import Fit
from gcano._fits.multiset import MultisetFit
from gcano._fits.options import FitOptions
from gcano._fits.redundancy import RedundancyFit
from gcano._input.contingency import check_not_counts, read_by_category, read_table
from gcano._input.cross_products import CrossProducts
from gcano._input.remedies import IN_NSCA, explained
from gcano._input.schema import Data, Schema, kept
from gcano._input.source import Source, read_source
from gcano._input.spline import Coding
from gcano._options import jobs, warn
from gcano._types import (
    Components,
    ConstraintScale,
    Missing,
    Penalty,
    Ridge,
    Scale,
    SetColumns,
    SetsLike,
    Solver,
    TableLike,
    VectorLike,
)

F = TypeVar("F", bound=Fit)


def gcca(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    center: bool = True,
    scale: Scale = True,
    penalty: Penalty | None = None,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    solver: Solver = "auto",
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
    options = FitOptions(
        preset="gcca",
        n_components=n_components,
        ridge=ridge,
        sets=sets,
        coding=coding,
        center=center,
        scale=scale,
        penalty=penalty,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        missing=missing,
        solver=solver,
        n_jobs=n_jobs,
    )
    return _fit_sets(data, options)


def cca(
    x: TableLike | CrossProducts,
    y: TableLike | None = None,
    *,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    coding: Coding | None = None,
    center: bool = True,
    scale: Scale = True,
    penalty: Penalty | None = None,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    solver: Solver = "auto",
    n_jobs: int | None = None,
) -> MultisetFit:
    """Canonical correlation of the sets "x" (n, p) and "y" (n, q). With labels as y, discriminant analysis.

    This is not vegan's ``cca``, which is canonical *correspondence* analysis: see ``nsca`` with
    ``constraints`` for its nonsymmetric kin. ``x`` alone may be ``CrossProducts`` of two sets.
    The options are those of ``gcca``.
    """
    options = FitOptions(
        preset="cca",
        n_components=n_components,
        ridge=ridge,
        coding=coding,
        center=center,
        scale=scale,
        penalty=penalty,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        missing=missing,
        solver=solver,
        n_jobs=n_jobs,
    )
    return _fit_sets(_pair(x, y), options)


def mca(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    center: bool = True,
    scale: Scale = True,
    penalty: Penalty | None = None,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "passive",
    solver: Solver = "auto",
    n_jobs: int | None = None,
) -> MultisetFit:
    """Multiple correspondence analysis of a table (n, items): each column is a categorical set.

    That holds whatever its dtype, unless ``coding`` says otherwise. ``sets`` groups items.
    The options are those of ``gcca``, but gaps are passive by default.
    """
    options = FitOptions(
        preset="mca",
        n_components=n_components,
        ridge=ridge,
        sets=sets,
        coding=coding,
        center=center,
        scale=scale,
        penalty=penalty,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        missing=missing,
        solver=solver,
        n_jobs=n_jobs,
    )
    return _fit_sets(data, options, "categorical")


def ca(
    table: TableLike, *, n_components: Components = None, ridge: Ridge | Literal["cv"] = 0.0, n_jobs: int | None = None
) -> CAFit:
    """Correspondence analysis of a table (R, C) of non-negative numbers.

    Its index, or its leading columns of text, label the rows. ``ridge`` is a number, one for the
    rows and one for the columns, or "cv".
    """
    options = FitOptions(preset="ca", n_components=n_components, ridge=ridge, n_jobs=n_jobs)
    return _fit(CAFit, *read_table(table), options)


def rda(
    x: TableLike | CrossProducts,
    y: TableLike | None = None,
    *,
    n_components: Components = None,
    ridge: float | Literal["cv"] = 0.0,
    covariates: TableLike | None = None,
    coding: Coding | None = None,
    scale: bool = True,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> RedundancyFit:
    """Ridge redundancy analysis: the components of x (n, p) that best predict y (n, q).

    x and the ``covariates`` are prepared as in ``gcca`` and share the ridge; y is only centred.
    ``x`` alone may be ``CrossProducts`` of the two. The options are those of ``gcca``.
    """
    options = FitOptions(
        preset="rda",
        n_components=n_components,
        ridge=ridge,
        covariates=covariates,
        coding=coding,
        scale=scale,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        missing=missing,
        n_jobs=n_jobs,
    )
    return _fit(RedundancyFit, *read_source(_pair(x, y), options), options)


def nsca(
    x: TableLike | CrossProducts,
    y: TableLike | None = None,
    *,
    constraints: TableLike | None = None,
    constraint_scale: ConstraintScale = "standard",
    n_components: Components = None,
    ridge: float | Literal["cv"] = 0.0,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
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
    options = FitOptions(
        preset="nsca",
        constraint_scale=constraint_scale,
        n_components=n_components,
        ridge=ridge,
        covariates=covariates,
        sample_weight=sample_weight,
        survey_weight=survey_weight,
        missing=missing,
        n_jobs=n_jobs,
    )
    with explained(None, IN_NSCA):
        source, schema = _read_categories(x, y, options)
        if constraints is not None:
            source, schema = _constrained(source, schema, constraints)
        elif y is not None and isinstance(source, Data):
            check_not_counts(source)
    return _fit(RedundancyFit, kept(source) if isinstance(source, Data) else source, schema, options)


def _read_categories(x: Any, y: Any, options: FitOptions) -> tuple[Source, Schema]:
    if y is not None or isinstance(x, CrossProducts):
        return read_source(_pair(x, y), options, "categorical")
    for name in ("sample_weight", "survey_weight"):
        if getattr(options, name) is not None:
            raise ValueError(f"{name} needs one row a case; the cells of a table are its weights")
    return read_table(x, options.covariates)


def _constrained(source: Source, schema: Schema, constraints: TableLike) -> tuple[Data, Schema]:
    if not isinstance(source, Data):
        raise ValueError("constraints need the rows, and cross-products do not keep them; pass the table")
    levels = schema.categories[0] if schema.categories else next((block.levels for block in source.sets[0].blocks), ())
    descriptors, described = read_by_category(constraints, levels, unordered_step=schema.unordered_step)
    return source._replace(constraints=descriptors), schema._replace(sets=[described, *schema.sets[1:]])


def _pair(x: Any, y: Any) -> Any:
    if isinstance(x, CrossProducts) != (y is None):
        raise TypeError("pass both x and y, or CrossProducts of the two alone")
    return x if y is None else {"x": x, "y": y}


def _fit_sets(data: Any, options: FitOptions, default_coding: str | None = None) -> MultisetFit:
    return _fit(MultisetFit, *read_source(data, options, default_coding), options)


def _fit(kind: type[F], source: Source, schema: Schema, options: FitOptions) -> F:
    """Fits in the core, tunes the ridge if asked, and warns."""
    with explained(source):
        if kind is RedundancyFit:
            core = _core.fit_redundancy(source, options.for_redundancy())
        else:
            core = _core.fit_multiset(source, options.for_multiset(schema))
    fit = kind(
        _fit=core, _schema=schema, _source=source, _method=options.preset, _n_jobs=jobs(options.n_jobs), _tuning=None
    )
    if options.is_tuned:
        fit = fit._validated(None, 10, None, 0, None, None, keep_components=True)
    warn(*fit._warnings)
    return fit
