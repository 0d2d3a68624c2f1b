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
    data
        A list or dict of sets that describe the same rows; one table, with ``sets``; or ``CrossProducts``. A set is an
        array, a sparse matrix, a pandas, polars or PyArrow frame, a dict of columns, or a Dask array or frame.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        What is added to each set's sums of squares, to steady its weights: a number, one for each set, or "cv" to
        choose it by cross-validation. A standardized column's sum of squares is the number of rows.
    sets
        If ``data`` is one table, a dict from each set's name to its columns.
    coding
        How columns are read: "numeric", "categorical" or a ``Spline``, for all or as a dict by column. Name a column by
        its label, its position in an array, or (set, column). By default the dtype decides.
    center
        Whether to subtract the mean of each numeric column.
    scale
        Whether to divide each numeric column by its standard deviation: one flag, or one for each set.
    penalty
        For each set, None or a non-negative definite matrix that ``ridge`` multiplies in the place of the identity. It
        has a row and a column for each coded column. See ``difference_penalty``.
    covariates
        Columns to regress out of every set.
    sample_weight
        How many cases each row stands for. Tests take them as independent.
    survey_weight
        Each row's sampling weight, which may be a fraction. They are scaled to mean 1, and a row stays one case.
    missing
        What a missing value does: "raise" an error, stay "passive" and contribute 0, or form a "category".
    solver
        How each set is decomposed. "auto" takes the fastest way that is accurate for it.
    n_jobs
        The number of threads, here and in the fit's methods. By default all cores.

    Returns
    -------
    MultisetFit
        The components, with their weights and scores.

    Examples
    --------
    >>> import gcano
    >>> wine = gcano.datasets.load_wine().data  # three experts' ratings of six wines
    >>> fit = gcano.gcca(wine, n_components=2, ridge=10)
    >>> fit.eigenvalues.round(3)
    array([0.733, 0.387])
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
    """Canonical correlation of two sets. With labels as ``y``, discriminant analysis.

    This is not vegan's ``cca``, which is canonical *correspondence* analysis: see ``nsca`` with
    ``constraints`` for its nonsymmetric kin.

    Parameters
    ----------
    x
        The first set, named "x"; or, without ``y``, ``CrossProducts`` of both.
    y
        The second set, named "y", with the same rows.
    n_components
        How many pairs of scores to find, or "all". By default two, or one if only one exists.
    ridge
        A number, one for each of the two sets, or "cv" to choose it by cross-validation.
    coding, center, scale, penalty, covariates, sample_weight, survey_weight, missing, solver, n_jobs
        As in ``gcca``.

    Returns
    -------
    MultisetFit
        The components, with their ``canonical_correlations``.

    Examples
    --------
    >>> import gcano
    >>> x = [[1, 2], [2, 1], [2, 5], [4, 3], [5, 4], [7, 8]]
    >>> y = [1.5, 1.0, 4.0, 4.5, 3.5, 7.0]
    >>> gcano.cca(x, y).canonical_correlations.round(3)
    array([0.95])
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
    """Multiple correspondence analysis: how the categories of several items go together.

    Parameters
    ----------
    data
        A table with a row for each case and a column for each item, or ``CrossProducts``. Each column is a categorical
        set whatever its dtype, unless ``coding`` says otherwise.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        A number, one for each item, or "cv". It acts like that many more cases of each level, at the origin.
    sets
        A dict from names to columns, to group several items into one set.
    missing
        As in ``gcca``, but a missing answer is passive by default: it pulls no point anywhere.
    coding, center, scale, penalty, covariates, sample_weight, survey_weight, solver, n_jobs
        As in ``gcca``.

    Returns
    -------
    MultisetFit
        The components, with a point in ``column_coordinates`` for each level.

    Examples
    --------
    >>> import gcano
    >>> fit = gcano.mca(gcano.datasets.load_survey().data, ridge=2)
    >>> fit.eigenvalues.round(3)
    array([0.557, 0.404])
    >>> fit.labels[0]
    Label(set='age', variable='age', level=1)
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
    """Correspondence analysis: how the rows and the columns of a table of counts go together.

    Parameters
    ----------
    table
        Non-negative numbers. Its index, or its leading columns of text, label the rows.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        A number on the scale of the counts, one for the rows and one for the columns, or "cv".
    n_jobs
        The number of threads, here and in the fit's methods. By default all cores.

    Returns
    -------
    CAFit
        The components, with the coordinates of the rows and of the columns.

    Examples
    --------
    >>> import gcano
    >>> fit = gcano.ca(gcano.datasets.load_therapy().data)
    >>> fit.shares.round(3)
    array([0.659, 0.341])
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
    """Ridge redundancy analysis: the components of the predictors that best predict the responses.

    The predictors come first, unlike in vegan.

    Parameters
    ----------
    x
        The predictors, prepared as a set of ``gcca``; or, without ``y``, ``CrossProducts`` of [x, y].
    y
        The responses. They are only centred, so standardize them if their units differ.
    n_components
        How many components to find, or "all". By default two, or one if only one exists. ``predict`` and
        ``coefficients`` use only these; ``r2`` counts all.
    ridge
        A number, which the predictors and the covariates share, or "cv" to choose it by cross-validation.
    covariates
        Further predictors, whose effect is set aside before the components are found.
    scale
        Whether to divide the numeric predictors and covariates by their standard deviations.
    coding, sample_weight, survey_weight, missing, n_jobs
        As in ``gcca``.

    Returns
    -------
    RedundancyFit
        The components, with ``r2``, ``coefficients`` and ``predict``.

    Examples
    --------
    >>> import gcano
    >>> dose = [0, 1, 2, 3, 4]
    >>> effects = [[1.0, 9.0], [3.1, 8.2], [4.9, 6.8], [7.2, 6.1], [8.8, 4.9]]
    >>> gcano.rda(dose, effects).predict([5]).round(1)
    array([[10.9,  3.9]])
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
    x
        A table of counts whose rows predict its columns; or, with ``y``, each case's predictor category.
    y
        Each case's response category.
    constraints
        Descriptors of the predictor categories, with a row for each. Rows are matched by label if both sides have
        labels, and else in the order of the table's rows or of the sorted levels.
    constraint_scale
        "standard" standardizes the descriptors over the cases. "orthonormal" takes an orthonormal basis of their span
        over the categories, so that only the span matters.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        A number on the scale of the counts, or "cv" to choose it by cross-validation.
    covariates
        Further predictors whose effect is set aside, with a row for each case or for each row of the table.
    sample_weight, survey_weight, missing, n_jobs
        As in ``gcca``. A table takes no weights, since its cells are those.

    Returns
    -------
    RedundancyFit
        The components. Its rows are the predictor categories, and its columns the response categories.

    Examples
    --------
    >>> import gcano
    >>> fit = gcano.nsca(gcano.datasets.load_therapy().data)
    >>> fit.predict(["senile"]).round(2)  # the share of each therapy
    array([[0.11, 0.06, 0.83]])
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
        fit = fit._validated(keep_components=True)
    warn(*fit._warnings)
    return fit
