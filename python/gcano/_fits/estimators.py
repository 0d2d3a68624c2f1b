"""The functions that fit several sets."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

from gcano._fits.fitting import fit_sets, pair
from gcano._fits.mfa import MFAFit, fit_mfa
from gcano._fits.multiset import MultisetFit
from gcano._fits.options import FitOptions
from gcano._fits.sparse import SparseFit
from gcano._input.cross_products import CrossProducts
from gcano._input.spline import Coding
from gcano._input.study import Study
from gcano._types import (
    Components,
    Design,
    Join,
    Missing,
    Penalty,
    Ridge,
    Scale,
    SetColumns,
    SetsLike,
    Solver,
    Sparsity,
    TableLike,
    VectorLike,
)


def gcca(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    design: Design | None = None,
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
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> MultisetFit:
    """Find what several sets of variables have in common: regularized multiple-set canonical correlation.

    Parameters
    ----------
    data
        A list or dict of sets that describe the same rows; a MuData; one table, with ``sets``; or ``CrossProducts``. A
        set is an array, a sparse matrix, a pandas, polars or PyArrow frame, an AnnData, a dict of columns, a Dask array
        or frame, or ``Distances``.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        What is added to each set's sums of squares, to steady its weights: a number, one for each set, or "cv" to
        choose it by cross-validation. A standardized column's sum of squares is the number of rows.
    design
        Which sets should agree: a symmetric matrix or labelled frame of weights, a list of pairs of names, or one name
        for the star around that set. By default all pairs.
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
    study
        How the rows depend on each other: a ``Study`` of clusters, time or positions. Tests, tuning, cross-validation
        and the bootstrap follow it.
    join
        How to pair labelled rows. "inner" keeps those in every set, in the first set's order. "outer" keeps those in
        any set, and a set that a row lacks is passive there. By default all inputs must list the same rows alike.
    index
        The name of a column that labels the rows, in every input that has it. polars and PyArrow need this for a join.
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
    return fit_sets(MultisetFit, data, FitOptions.of_call("gcca", locals()))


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
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> MultisetFit:
    """Canonical correlation of two sets. With labels as ``y``, discriminant analysis.

    This is not vegan's ``cca``, which is canonical *correspondence* analysis: see ``ca`` with ``constraints``.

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
    coding, center, scale, penalty, covariates, sample_weight, survey_weight, missing, solver
        As in ``gcca``.
    study, join, index, n_jobs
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
    return fit_sets(MultisetFit, pair(x, y), FitOptions.of_call("cca", locals()))


def mca(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    ridge: Ridge | Literal["cv"] = 0.0,
    exclude: Mapping[Any, object] | None = None,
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
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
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
    exclude
        For specific MCA, a dict from items to a level or a list of them, such as "don't know". Those shape no
        component, and are placed as supplementary ones. It takes no ridge.
    sets
        A dict from names to columns, to group several items into one set.
    missing
        As in ``gcca``, but a missing answer is passive by default: it pulls no point anywhere.
    coding, center, scale, penalty, covariates, sample_weight, survey_weight, solver, study, join, index, n_jobs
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
    return fit_sets(MultisetFit, data, FitOptions.of_call("mca", locals()), "categorical")


def pls(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    design: Design | None = None,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    scale: Scale = True,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> MultisetFit:
    """PLS correlation: the weights of length 1 whose scores have the largest covariances.

    It inverts nothing, so wide sets need no ridge. With two sets it is scikit-learn's ``PLSSVD``.

    Parameters
    ----------
    data
        The sets, as in ``gcca``.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    design, sets, coding, scale, covariates, sample_weight, survey_weight, missing, study, join, index, n_jobs
        As in ``gcca``.

    Returns
    -------
    MultisetFit
        The components. Its bootstrap gives the ``ratio`` of each weight to its standard error.

    Examples
    --------
    >>> import gcano
    >>> gcano.pls(gcano.datasets.load_wine().data).shares.round(2)
    array([1., 0.])
    """
    return fit_sets(MultisetFit, data, FitOptions.of_call("pls", locals()))


def mfa(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    supplementary_sets: Sequence[Hashable] | None = None,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    scale: Scale = True,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> MFAFit:
    """Multiple factor analysis: the principal components of all sets, balanced so that none dominates.

    Each set is divided by its largest singular value. Categorical columns enter as in ``mca``.

    Parameters
    ----------
    data
        The sets, as in ``gcca``.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    supplementary_sets
        The names of sets that shape no component, and only get their ``set_coordinates``.
    sets, coding, scale, covariates, sample_weight, survey_weight, missing, study, join, index, n_jobs
        As in ``gcca``.

    Returns
    -------
    MFAFit
        The components, with each set's ``partial_coordinates`` and the ``rv`` coefficients.

    Examples
    --------
    >>> import gcano
    >>> gcano.mfa(gcano.datasets.load_wine().data).eigenvalues.round(2)
    array([2.83, 0.36])
    """
    return fit_mfa(data, FitOptions.of_call("mfa", locals()), supplementary_sets)


def sparse_gcca(
    data: SetsLike | CrossProducts,
    *,
    n_components: Components = None,
    sparsity: Sparsity | None = None,
    keep: Sparsity | None = None,
    design: Design | None = None,
    sets: SetColumns | None = None,
    coding: Coding | None = None,
    scale: Scale = True,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    study: Study | None = None,
    join: Join | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> SparseFit:
    """Find which columns several sets have in common: ``pls`` with sparse weights.

    Give ``sparsity`` or ``keep``. With neither, ``keep`` is chosen by cross-validation.

    Parameters
    ----------
    data
        The sets, as in ``gcca``.
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    sparsity
        A number c above 0 and at most 1, as PMA's penalty: the absolute weights of a set of p columns sum to at most
        max(1, c√p). One for all sets or one for each, where None leaves a set dense; or "cv".
    keep
        How many columns of a set each component keeps, as mixOmics' ``keepX``. It is given like ``sparsity``. A set
        may have a list, with a count for each component. "cv" goes by how well the sets agree on held-out rows, and
        "error" by how well they classify the one set of labels. Both leave labels dense.
    design, sets, coding, scale, covariates, sample_weight, survey_weight, missing, study, join, index, n_jobs
        As in ``gcca``.

    Returns
    -------
    SparseFit
        The components, with their ``selected`` columns. Its bootstrap gives each one's ``selection_frequency``.

    Examples
    --------
    >>> import gcano
    >>> fit = gcano.sparse_gcca(gcano.datasets.load_wine().data, keep=2, n_components=1)
    >>> [len(components[0]) for components in fit.selected.values()]
    [2, 2, 2]
    """
    if sparsity is not None and keep is not None:
        raise ValueError("pass sparsity or keep, not both: each alone says how many columns stay")
    keep = "cv" if sparsity is None and keep is None else keep
    return fit_sets(SparseFit, data, FitOptions.of_call("sparse_gcca", locals()))
