"""Maps of one set: principal components, and the principal coordinates of distances."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from gcano import _core
from gcano._fits.fit import Fit
from gcano._fits.fitting import fitted, read_prediction
from gcano._fits.multiset import MultisetFit
from gcano._fits.options import FitOptions
from gcano._fits.summaries import closing_notes, component_table, leaders, namer
from gcano._input.coding import read_again
from gcano._input.distances import Distances
from gcano._input.sets import match_columns, new_table
from gcano._input.source import read_source
from gcano._input.spline import Coding
from gcano._input.study import Study
from gcano._input.tables import Table
from gcano._options import components
from gcano._output.report import Report, amount, percent
from gcano._output.result import frozen
from gcano._types import Array, Components, Frame, Missing, RowTransform, TableLike, Unknown, VectorLike

_NO_TEST = "The components have no test, since there is no other set to hold them against; see test_supplementary()."


class PCAFit(MultisetFit):
    """The result of ``pca``. Its ``row_coordinates``, ``column_coordinates`` and ``shares`` are FactoMineR's."""

    _reads_by_shares = True
    _weights_are_coordinates = False
    _y_transform: str | None = None

    def transform(
        self,
        data: TableLike,
        *,
        covariates: TableLike | None = None,
        unknown: Unknown = "raise",
        as_frame: bool = False,
    ) -> Frame:
        """Score new rows.

        Parameters
        ----------
        data
            Their columns, which get the fit's ``y_transform``.
        covariates, unknown, as_frame
            As in ``MultisetFit.transform``.

        Returns
        -------
        numpy.ndarray or Frame
            The ``scores`` of the new rows, (rows, components).
        """
        schema = self._schema.sets[0]
        table = match_columns(schema, new_table(self._schema, data, f"set '{schema.key}'", schema.key))
        if self._y_transform is not None:
            cells = _core.transform_rows(read_again(schema, table, self._n_jobs), self._y_transform)
            given, table = table, Table(cells, table.names, table.n_rows, named=table.named)
            table.index, table.library = given.index, given.library
        return super().transform({schema.key: table}, covariates=covariates, unknown=unknown, as_frame=as_frame)

    def _report(self) -> Report:
        title = f"{self._preset.title}: {amount(self.n_cases)} cases, {len(self.weights):,} columns"
        largest = leaders(self, "largest contributions", {"": (self.column_contributions, namer(self, 0))}, percent)
        notes = [f"Shares are of the total variance, {self.total_inertia:.4g}.", _NO_TEST, *self._gap_notes()]
        return Report(title, [component_table(self), largest], notes + closing_notes(self))


class PCoAFit(Fit):
    """The result of ``pcoa``. Distances have no columns, so it has only what is about the rows.

    Its ``eigenvalues`` are the variances of the ``row_coordinates``: those of R's ``cmdscale`` over the rows' number.

    Attributes
    ----------
    negative_share
        The sum of the negative eigenvalues, over the trace. It is 0 for Euclidean distances.
    """

    negative_share: float
    # The diagonal of G.
    _squares: Array
    _has_more_components = False

    @property
    def total_inertia(self) -> float:
        """The trace of G over the number of rows, with any negative eigenvalues."""
        return float(self._squares.mean())

    @cached_property
    def shares(self) -> Array:
        """Each eigenvalue over ``total_inertia``. With negative eigenvalues, all of them sum to more than 1."""
        return frozen(self.eigenvalues / self.total_inertia)

    @cached_property
    def row_cos2(self) -> Array:
        """Each squared coordinate over the row's squared distance from the centre, (rows, components)."""
        squares: Array = np.where(self._squares > 0, self._squares, np.inf)
        return frozen(self.row_coordinates**2 / squares[:, None])

    def _by_column(self, name: str) -> NoReturn:
        raise AttributeError(f"distances have no columns, and so no {name}; see supplementary")

    def _columns(self, principal: bool) -> NoReturn:
        raise ValueError("distances have no columns; place variables among the rows with supplementary")

    def _refuse_resampling(self, what: str) -> NoReturn:
        raise ValueError(f"principal coordinates have no {what}, since drawn rows need distances of their own; see rda")

    def _axes(self) -> dict[str, Sequence[Any]]:
        of_columns = ("column", "weights", "loadings")
        return {name: axes for name, axes in super()._axes().items() if not name.startswith(of_columns)}

    def _report(self) -> Report:
        notes = ["Shares are of the sum of all eigenvalues.", _NO_TEST]
        if self.negative_share < 0:
            notes.append(
                f"These distances are not Euclidean: negative eigenvalues make up {percent(self.negative_share)} of "
                "that sum, and no map shows them. The square roots of such distances often have none."
            )
        title = f"Principal coordinates analysis: {amount(self.n_cases)} rows"
        return Report(title, [component_table(self)], notes + closing_notes(self))


def pca(
    x: TableLike,
    scale: bool = True,
    y_transform: RowTransform | None = None,
    *,
    n_components: Components = None,
    coding: Coding | None = None,
    covariates: TableLike | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
    missing: Missing = "raise",
    study: Study | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> PCAFit:
    """Principal component analysis: the directions in which one set varies most.

    Categorical columns enter as in ``mca``. The components have no test, since there is no other set.

    Parameters
    ----------
    x
        The set.
    scale
        Whether to divide the numeric columns by their standard deviations. Ecologists set it to False.
    y_transform
        As in ``rda``, for counts of species. It comes before the scaling.
    n_components, coding, covariates, sample_weight, survey_weight, missing, study, index, n_jobs
        As in ``gcca``.

    Returns
    -------
    PCAFit
        The components, with the coordinates of the rows and of the columns.

    Examples
    --------
    >>> import gcano
    >>> gcano.pca({"moss": [1, 3, 2, 6, 5, 8], "heath": [9, 8, 6, 7, 3, 4]}).shares.round(2)
    array([0.83, 0.17])
    """
    options = FitOptions.of_call("pca", locals())
    if isinstance(x, Distances):
        raise TypeError("pca takes variables; for Distances, use pcoa")
    fit = fitted(PCAFit, *read_prediction({"x": x}, options, y_transform), options)
    return fit._changed(_y_transform=y_transform)


def pcoa(
    distances: Distances, n_components: Components = None, *, study: Study | None = None, n_jobs: int | None = None
) -> PCoAFit:
    """Principal coordinates analysis: the map whose distances are most like the given ones, as R's ``cmdscale``.

    Parameters
    ----------
    distances
        ``Distances``, or anything that those take.
    n_components
        How many axes to keep, or "all" with a positive eigenvalue. By default two, or one if only one exists.
    study, n_jobs
        As in ``gcca``.

    Returns
    -------
    PCoAFit
        The ``row_coordinates``, and the ``shares`` of the axes.

    Examples
    --------
    >>> import gcano
    >>> gcano.pcoa(gcano.Distances([3, 4, 5])).shares.round(2)  # the corners of a triangle
    array([0.78, 0.22])
    """
    options = FitOptions(preset="pca", n_components=n_components, scale=False, study=study, n_jobs=n_jobs)
    distances = distances if isinstance(distances, Distances) else Distances(distances)
    wanted, found = components(n_components), _core.principal_coordinates(distances._gram)
    # The axes are their own principal components, so one kind of fit serves maps, groups and supplementary variables.
    axes = found.coordinates[:, : 2 if wanted is None else wanted or None]
    table = distances._as_table(np.ascontiguousarray(axes), "coordinates")
    fit = fitted(PCoAFit, *read_source({"distances": table}, options), options)
    return fit._changed(negative_share=found.negative_share, _squares=distances._gram.diagonal().copy())
