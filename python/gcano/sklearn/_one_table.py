"""The estimators whose sets are the columns of one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, TypeVar

import gcano
from gcano import _core
from gcano._input.sets import match_sets
from gcano._input.spline import Coding
from gcano._input.tables import as_table
from gcano._types import (
    Array,
    Components,
    Design,
    Missing,
    Ridge,
    Scale,
    SetColumns,
    Sparsity,
    TableLike,
    Unknown,
    VectorLike,
)
from gcano.sklearn._base import Transformer, checked_weights

S = TypeVar("S", bound="_OfSets")


class _OneTable(Transformer):
    """The sets are columns of X."""

    fit_: gcano.MultisetFit

    def transform(self, X: TableLike) -> Array:
        """Score rows on the components.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.

        Returns
        -------
        numpy.ndarray
            The scores, with a row for each row of X and a column for each component.
        """
        X = self._new_rows(X)
        return self.fit_.transform(X, unknown=self.unknown)

    def score(self, X: TableLike, y: object = None, sample_weight: VectorLike | None = None) -> float:
        """Measure how well the sets agree on these rows.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` saw.
        y
            Ignored.
        sample_weight
            How much each row counts.

        Returns
        -------
        float
            The mean agreement of the components: 1 if the K sets agree fully, and about 1/K if they are unrelated.
        """
        X = self._new_rows(X)
        matched: list[Any] = match_sets(self.fit_._schema, X)
        tables = zip(self.fit_.slices, matched, strict=True)
        set_scores = [self.fit_.transform_set(key, table, unknown=self.unknown) for key, table in tables]
        varying = [scores for scores, rank in zip(set_scores, self.fit_.ranks, strict=True) if rank]
        return float(_core.agreement(varying, checked_weights(sample_weight, X)).mean())


class _OfSets(_OneTable):
    """Sets that are groups of a table's columns."""

    sets: SetColumns | None
    _function: ClassVar[Callable[..., Any]]

    def fit(
        self: S,
        X: TableLike,
        y: object = None,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> S:
        """Find the components of a table.

        Parameters
        ----------
        X
            A row for each case, with the columns of all sets.
        y
            Ignored.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        object
            This estimator, fitted.
        """
        X = self._training_rows(X, least_columns=2)
        options = self._options(X, sample_weight, survey_weight)
        if self.sets is None:
            options["sets"] = {name: [name] for name in as_table(X, "X").names}
        self.fit_ = type(self)._function(X, **options)
        return self


class GCCA(_OfSets):
    """Regularized multiple-set canonical correlation of the columns of one table.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    sets
        A dict from each set's name to its columns, or a list of the sets' columns. By default each column is a set,
        which is PCA of numbers and FAMD of mixed columns.
    ridge
        The ridge, on the scale of sums of squares: one number, one for each set, or "cv" to choose it by cross-
        validation.
    coding
        "numeric", "categorical" or a ``gcano.Spline``, for all columns or in a dict by column. By default the dtype
        decides.
    design
        Which sets should agree, as in ``gcano.gcca``. By default all pairs.
    scale
        Whether numeric columns are divided by their standard deviation. Each set may have its own flag.
    missing
        A missing value is an error ("raise"), contributes 0 ("passive"), or is a level ("category").
    unknown
        A level that the fit never saw is an error ("raise"), or contributes 0 ("passive").
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import GCCA
    >>> table = np.random.default_rng(0).normal(size=(30, 5))
    >>> GCCA(sets=[[0, 1], [2, 3, 4]], ridge=1).fit_transform(table).shape
    (30, 2)
    """

    _function = gcano.gcca
    # For estimators that were pickled without it.
    design: Design | None = None

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        ridge: Ridge | Literal["cv"] = 0.0,
        design: Design | None = None,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.sets = sets
        self.design = design
        self.ridge = ridge
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs


class MCA(_OneTable):
    """Regularized multiple correspondence analysis: each column is a categorical set.

    Parameters
    ----------
    n_components
        How many components to find, or "all". By default two, or one if only one exists.
    ridge
        The ridge, on the scale of sums of squares: one number, one for each item, or "cv" to choose it by cross-
        validation.
    exclude
        For specific MCA, a dict from columns to the levels that shape no component.
    coding
        "numeric", "categorical" or a ``gcano.Spline``, for all columns or in a dict by column. By default every
        column is categorical.
    missing
        A missing value is an error ("raise"), contributes 0 ("passive"), or is a level ("category").
    unknown
        A level that the fit never saw is an error ("raise"), or contributes 0 ("passive").
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    fit_ : gcano.MultisetFit
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.datasets import load_survey
    >>> from gcano.sklearn import MCA
    >>> answers = np.column_stack(list(load_survey().data.values()))
    >>> MCA(ridge=2).fit_transform(answers).shape
    (23, 2)
    """

    # For estimators that were pickled without it.
    exclude: Mapping[Any, object] | None = None

    def __init__(
        self,
        n_components: Components = None,
        *,
        ridge: Ridge | Literal["cv"] = 0.0,
        exclude: Mapping[Any, object] | None = None,
        coding: Coding | None = None,
        missing: Missing = "passive",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.ridge = ridge
        self.exclude = exclude
        self.coding = coding
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags

    def fit(
        self,
        X: TableLike,
        y: object = None,
        sample_weight: VectorLike | None = None,
        *,
        survey_weight: VectorLike | None = None,
    ) -> MCA:
        """Find the components of a table of items.

        Parameters
        ----------
        X
            A row for each case, and a column for each item.
        y
            Ignored.
        sample_weight
            A weight for each row. A row with weight w counts as w rows.
        survey_weight
            A sampling weight for each row, which stays one case.

        Returns
        -------
        MCA
            This estimator, fitted.
        """
        X = self._training_rows(X, least_columns=2)
        self.fit_ = gcano.mca(X, **self._options(X, sample_weight, survey_weight))
        return self


class MFA(_OfSets):
    """Multiple factor analysis of groups of the columns of one table.

    Parameters
    ----------
    n_components, sets, coding, scale, missing, unknown, n_jobs
        As in ``GCCA``.

    Attributes
    ----------
    fit_ : gcano.MFAFit
        The fit, with its summary, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import MFA
    >>> table = np.random.default_rng(0).normal(size=(30, 5))
    >>> MFA(3, sets=[[0, 1], [2, 3, 4]]).fit_transform(table).shape
    (30, 3)
    """

    _function = gcano.mfa

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.sets = sets
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs


class SparseGCCA(_OfSets):
    """Components with sparse weights, which groups of the columns of one table share.

    Parameters
    ----------
    sparsity, keep
        How many columns stay, as in ``gcano.sparse_gcca``. By default ``keep`` is chosen by cross-validation.
    n_components, sets, design, coding, scale, missing, unknown, n_jobs
        As in ``GCCA``.

    Attributes
    ----------
    fit_ : gcano.SparseFit
        The fit, with its ``selected`` columns, plots and inference.

    Examples
    --------
    >>> import numpy as np
    >>> from gcano.sklearn import SparseGCCA
    >>> table = np.random.default_rng(0).normal(size=(30, 6))
    >>> len(SparseGCCA(1, sets=[[0, 1, 2], [3, 4, 5]], keep=1).fit(table).fit_.frame("selected"))
    2
    """

    _function = gcano.sparse_gcca

    def __init__(
        self,
        n_components: Components = None,
        *,
        sets: SetColumns | None = None,
        sparsity: Sparsity | None = None,
        keep: Sparsity | None = None,
        design: Design | None = None,
        coding: Coding | None = None,
        scale: Scale = True,
        missing: Missing = "raise",
        unknown: Unknown = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.sets = sets
        self.sparsity = sparsity
        self.keep = keep
        self.design = design
        self.coding = coding
        self.scale = scale
        self.missing = missing
        self.unknown = unknown
        self.n_jobs = n_jobs
