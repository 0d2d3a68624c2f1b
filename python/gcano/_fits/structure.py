"""The structure of the association between sets, after de Leeuw."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from gcano import _core
from gcano._fits.options import FitOptions
from gcano._input import sets as reading
from gcano._input.cross_products import CrossProducts
from gcano._input.lazy import is_dask
from gcano._input.remedies import explained, warn_of
from gcano._input.schema import Schema
from gcano._input.source import Source, read_source
from gcano._input.spline import Coding
from gcano._options import jobs
from gcano._output.axes import Axis, component_axis
from gcano._output.report import Report
from gcano._output.result import Result
from gcano._types import Array, Missing, Penalty, Ridge, Scale, SetColumns, SetsLike, Solver, TableLike, VectorLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class StructureOptions(TypedDict, total=False):
    """The options of ``gcca`` that ``pairwise_correlations`` and ``kpl`` take."""

    sets: SetColumns | None
    coding: Coding | None
    covariates: TableLike | None
    sample_weight: VectorLike | None
    survey_weight: VectorLike | None
    ridge: Ridge
    center: bool
    scale: Scale
    penalty: Penalty | None
    missing: Missing
    solver: Solver
    n_jobs: int | None


class PairwiseCorrelations(Result):
    """The result of ``pairwise_correlations``.

    Attributes
    ----------
    matrix
        A row and a column for each dimension of each set. The blocks on the diagonal are identities, and each other
        block has its pair's canonical correlations down its own diagonal.
    correlations
        ``[j][k]`` holds the canonical correlations of the sets at positions j and k.
    eigenvalues
        Those of ``matrix``, over the number of sets.
    names
        The names of the sets.
    """

    matrix: Array
    correlations: tuple[tuple[Array, ...], ...]
    eigenvalues: Array
    names: tuple[Hashable, ...]

    def _axes(self) -> dict[str, Sequence[Any]]:
        def dimensions() -> Axis:
            pairs = [(name, a + 1) for k, name in enumerate(self.names) for a in range(len(self.correlations[k][k]))]
            return {"set": [name for name, _ in pairs], "dimension": [a for _, a in pairs]}

        return {"matrix": [dimensions, dimensions], "eigenvalues": [lambda: component_axis(len(self.eigenvalues))]}

    def _main_frame(self) -> Any:
        return self.frame("matrix")

    def _report(self) -> Report:
        pairs = [(j, k) for j in range(len(self.names)) for k in range(j + 1, len(self.names))]
        table = {
            "sets": [f"{self.names[j]}, {self.names[k]}" for j, k in pairs],
            "largest correlations": [" ".join(f"{rho:.4f}" for rho in self.correlations[j][k][:5]) for j, k in pairs],
        }
        return Report("Pairwise canonical correlations", [table])


class KPLResult(Result):
    """The result of ``kpl``.

    Attributes
    ----------
    criterion
        What was maximized: the sum of squares of the diagonals of all blocks between sets.
    rotations
        For each set, a square matrix of its new directions among its whitened columns.
    blocks
        For each dimension, the correlations between the sets that have it.
    eigenvalues
        Those of all ``blocks``, over the number of sets, from the largest down.
    n_iterations
        The number of Jacobi sweeps.
    """

    criterion: float
    rotations: tuple[Array, ...]
    blocks: tuple[Array, ...]
    eigenvalues: Array
    n_iterations: int

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {"eigenvalues": [lambda: component_axis(len(self.eigenvalues))]}

    def _main_frame(self) -> Any:
        return self.frame("eigenvalues")

    def _report(self) -> Report:
        table = {"component": range(1, len(self.eigenvalues) + 1), "eigenvalue": self.eigenvalues.tolist()}
        return Report(f"KPL diagonalization: criterion {self.criterion:.6f} after {self.n_iterations} sweeps", [table])


def _prepare(data: Any, given: StructureOptions) -> tuple[Source, Schema, _core.Gcca]:
    known = list(StructureOptions.__annotations__)
    for name in given.keys() - known:
        raise TypeError(f"{name!r} is not an option here; the options are {known}")
    options = FitOptions(preset="gcca", **given)
    if isinstance(options.ridge, str):
        raise ValueError('ridge must be a number here, or one for each set; take it from a fit with ridge="cv"')
    is_table = not isinstance(data, list | tuple | dict) and hasattr(data, "shape") and not is_dask(data)
    if is_table and options.sets is None:
        data, _ = reading.split(data, None, by_column=True)
    source, schema = read_source(data, options)
    return source, schema, options.estimator(schema)


def pairwise_correlations(data: SetsLike | CrossProducts, **options: Unpack[StructureOptions]) -> PairwiseCorrelations:
    """Find the canonical correlations of each pair of sets.

    Parameters
    ----------
    data
        The sets, as in ``gcca``. In one table without ``sets``, each column is a set.
    **options
        Those of ``gcca``, except ``n_components`` and ``ridge="cv"``.

    Returns
    -------
    PairwiseCorrelations
        The correlations of each pair, and all of them as one matrix.

    Examples
    --------
    >>> import gcano
    >>> pairs = gcano.pairwise_correlations(gcano.datasets.load_wine().data, ridge=10)
    >>> pairs.correlations[0][1].round(3)  # of the first two sets
    array([0.644, 0.06 , 0.019])
    """
    source, schema, estimator = _prepare(data, options)
    with explained(source):
        found = estimator.pairwise_correlations(source, jobs(options.get("n_jobs")))
    warn_of(found.warnings, source)
    return PairwiseCorrelations(
        matrix=found.matrix,
        eigenvalues=found.eigenvalues,
        correlations=tuple(map(tuple, found.correlations)),
        names=tuple(one.key for one in schema.sets),
        _library=schema.library,
    )


def kpl(data: SetsLike | CrossProducts, **options: Unpack[StructureOptions]) -> KPLResult:
    """Rotate within each set, so that all blocks between the sets are as nearly diagonal as they can be.

    Parameters
    ----------
    data
        The sets, as in ``gcca``. In one table without ``sets``, each column is a set.
    **options
        Those of ``gcca``, except ``n_components`` and ``ridge="cv"``.

    Returns
    -------
    KPLResult
        Each set's rotation, and the correlations between the sets in each dimension.

    Examples
    --------
    >>> import gcano
    >>> found = gcano.kpl(gcano.datasets.load_wine().data, ridge=10)
    >>> found.eigenvalues[:2].round(3)
    array([0.733, 0.386])
    """
    source, schema, estimator = _prepare(data, options)
    with explained(source):
        found = estimator.kpl(source, jobs(options.get("n_jobs")))
    warn_of(found.warnings, source)
    return KPLResult(
        criterion=found.criterion,
        eigenvalues=found.eigenvalues,
        n_iterations=found.n_iterations,
        rotations=tuple(found.rotations),
        blocks=tuple(found.blocks),
        _library=schema.library,
    )


def burt_table(
    data: TableLike,
    *,
    coding: Coding | None = None,
    sample_weight: VectorLike | None = None,
    survey_weight: VectorLike | None = None,
) -> Array:
    """Cross-tabulate all items with each other: the cross-products of their uncentred indicators.

    Parameters
    ----------
    data
        A table with a row for each case and a column for each item. A missing value counts nowhere.
    coding
        As in ``gcca``, but columns are categorical by default. A ``Spline`` gives fuzzy indicators.
    sample_weight, survey_weight
        As in ``gcca``.

    Returns
    -------
    numpy.ndarray
        A row and a column for each level, in the order of the ``labels`` of ``mca``.

    Examples
    --------
    >>> import gcano
    >>> gcano.burt_table({"smokes": ["no", "no", "yes"], "coughs": ["no", "yes", "yes"]})
    array([[2., 0., 1., 1.],
           [0., 1., 0., 1.],
           [1., 0., 1., 0.],
           [1., 1., 0., 2.]])
    """
    tables, whole = reading.split(data, None, by_column=True)
    rows, _ = reading.read(
        tables, whole, coding=coding, default="categorical", sample_weight=sample_weight, survey_weight=survey_weight
    )
    with explained(rows):
        return _core.burt_table(rows)
