"""The functions that fit a table, or predict one set from another."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal, overload

from gcano._fits.correspondence import CAFit
from gcano._fits.fitting import fitted, pair, read_prediction
from gcano._fits.options import FitOptions
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.sites import ConstrainedCAFit, DistanceFit
from gcano._input.contingency import check_not_counts, constrained, read_table
from gcano._input.cross_products import CrossProducts
from gcano._input.distances import Distances
from gcano._input.identifiers import warn_of_shared_codes
from gcano._input.joining import refuse_outer
from gcano._input.remedies import IN_NSCA, explained
from gcano._input.schema import Data, Schema, kept
from gcano._input.source import Source, read_source
from gcano._input.spline import Coding
from gcano._input.study import Study
from gcano._types import Components, ConstraintScale, Missing, Ridge, RowTransform, TableLike, VectorLike


@overload
def ca(
    table: TableLike,
    *,
    constraints: None = ...,
    covariates: None = ...,
    formula: None = ...,
    coding: None = ...,
    n_components: Components = ...,
    ridge: Ridge | Literal["cv"] = ...,
    study: Study | None = ...,
    join: Literal["inner"] | None = ...,
    index: Hashable | None = ...,
    n_jobs: int | None = ...,
) -> CAFit: ...
@overload
def ca(
    table: TableLike,
    *,
    constraints: TableLike | None = ...,
    covariates: TableLike | None = ...,
    formula: str | None = ...,
    coding: Coding | None = ...,
    n_components: Components = ...,
    ridge: float | Literal["cv"] = ...,
    study: Study | None = ...,
    join: Literal["inner"] | None = ...,
    index: Hashable | None = ...,
    n_jobs: int | None = ...,
) -> ConstrainedCAFit: ...
def ca(
    table: TableLike,
    *,
    constraints: TableLike | None = None,
    covariates: TableLike | None = None,
    formula: str | None = None,
    coding: Coding | None = None,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    study: Study | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> CAFit | ConstrainedCAFit:
    """Correspondence analysis: how the rows and the columns of a table of counts go together.

    With ``constraints`` it is ter Braak's canonical correspondence analysis, which is vegan's ``cca``.

    Parameters
    ----------
    table
        Non-negative numbers, dense or sparse. Its index, or its leading columns of text, label the rows.
    constraints
        Descriptors of the rows, such as the environment of each site. They are matched by label if both sides have
        labels, and else by position.
    covariates
        Descriptors of the rows whose effect is set aside first.
    formula, coding
        As in ``rda``, for the ``constraints``.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        A number on the scale of the counts, or "cv". Without descriptors, also one for each side.
    study, index
        As in ``gcca``, for the rows of the table.
    join
        "inner" keeps the rows that the table and its ``constraints`` share.
    n_jobs
        The number of threads, here and in the fit's methods. By default all cores.

    Returns
    -------
    CAFit or ConstrainedCAFit
        The components, with the coordinates of the rows and of the columns.

    Examples
    --------
    >>> import gcano
    >>> fit = gcano.ca(gcano.datasets.load_therapy().data)
    >>> fit.shares.round(3)
    array([0.659, 0.341])
    """
    options = FitOptions(preset="ca", n_components=n_components, ridge=ridge, study=study, n_jobs=n_jobs)
    if constraints is None and (formula is not None or coding is not None):
        raise ValueError("formula and coding are about the constraints; pass the descriptors as constraints=")
    if constraints is None and covariates is None:
        return fitted(CAFit, *read_table(table, join=join, index=index), options)
    with explained(None, IN_NSCA):
        data, schema = read_table(
            table, covariates, constraints, join=join, index=index, coding=coding, formula=formula
        )
    warn_of_shared_codes(data)
    return fitted(ConstrainedCAFit, kept(data), schema, options)


def rda(
    x: TableLike | CrossProducts,
    y: TableLike | Distances | None = None,
    *,
    formula: str | None = None,
    n_components: Components = None,
    ridge: float | Literal["cv"] = 0.0,
    covariates: TableLike | None = None,
    y_transform: RowTransform | None = None,
    coding: Coding | None = None,
    scale: bool = True,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    study: Study | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> RedundancyFit:
    """Ridge redundancy analysis: the components of the predictors that best predict the responses.

    The predictors come first, unlike in vegan.

    Parameters
    ----------
    x
        The predictors, prepared as a set of ``gcca``; or, without ``y``, ``CrossProducts`` of [x, y].
    y
        The responses. They are only centred, so standardize them if their units differ. Or ``Distances``.
    formula
        The terms to make of the columns of ``x``, such as ``"dose * C(week) + Condition(block)"``. Only the columns
        that it names are read. It needs the extra ``formula``. It is run as code, so never take one from a stranger.
    n_components
        How many components to find, or "all". By default two, or one if only one exists. ``predict`` and
        ``coefficients`` use only these; ``r2`` counts all.
    ridge
        A number, which the predictors and the covariates share, or "cv" to choose it by cross-validation.
    covariates
        Further predictors, whose effect is set aside before the components are found.
    y_transform
        For counts of species: "hellinger" takes the roots of each row's shares, and "chord" gives each row length 1.
    scale
        Whether to divide the numeric predictors and covariates by their standard deviations.
    coding, sample_weight, survey_weight, missing, study, join, index, n_jobs
        As in ``gcca``.

    Returns
    -------
    RedundancyFit
        The components, with ``r2``, ``coefficients``, ``predict`` and ``test_terms``.

    Examples
    --------
    >>> import gcano
    >>> dose = [0, 1, 2, 3, 4]
    >>> effects = [[1.0, 9.0], [3.1, 8.2], [4.9, 6.8], [7.2, 6.1], [8.8, 4.9]]
    >>> gcano.rda(dose, effects).predict([5]).round(1)
    array([[10.9,  3.9]])
    """
    options = FitOptions.of_call("rda", locals())
    kind = DistanceFit if isinstance(y, Distances) else RedundancyFit
    return fitted(kind, *read_prediction(pair(x, y), options, y_transform), options)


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
    study: Study | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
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
    sample_weight, survey_weight, missing, study, join, index, n_jobs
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
    options = FitOptions.of_call("nsca", locals())
    with explained(None, IN_NSCA):
        source, schema = _read_categories(x, y, constraints, options)
    if isinstance(source, Data) and source.counts:
        warn_of_shared_codes(source)
    return fitted(RedundancyFit, kept(source) if isinstance(source, Data) else source, schema, options)


def _read_categories(x: Any, y: Any, constraints: Any, options: FitOptions) -> tuple[Source, Schema]:
    if y is None and not isinstance(x, CrossProducts):
        for name in ("sample_weight", "survey_weight"):
            if getattr(options, name) is not None:
                raise ValueError(f"{name} needs one row a case; the cells of a table are its weights")
        return read_table(x, options.covariates, constraints, join=options.join, index=options.index)
    refuse_outer(options.join)
    source, schema = read_source(pair(x, y), options, "categorical")
    if constraints is None:
        if isinstance(source, Data):
            check_not_counts(source)
        return source, schema
    if not isinstance(source, Data):
        raise ValueError("constraints need the rows, and cross-products do not keep them; pass the table")
    return constrained(source, schema, constraints)
