"""The test of whether groups differ in their spread."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gcano import _core
from gcano._fits.fitting import read_prediction
from gcano._fits.rows import row_options, test_of
from gcano._fits.schemes import explain_join
from gcano._input.distances import Distances
from gcano._input.remedies import NO_MISSING, explained, warn_of
from gcano._input.schema import Data
from gcano._input.source import ReadOptions
from gcano._input.study import Study, study_of_rows
from gcano._options import seed_of
from gcano._output.axes import Axis, index_axis
from gcano._output.report import Report, pvalue
from gcano._output.result import Result, draw
from gcano._running.watch import watching
from gcano._types import AnyArray, Array, Executor, MatrixLike, Progress, RowTransform, Seed, TableLike, VectorLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DispersionResult(Result):
    """The result of ``test_dispersion``.

    Attributes
    ----------
    statistic
        F of the ``distances`` between the groups.
    pvalue
        From shuffles of the rows' residuals, which are then centred again.
    distances
        Each row's distance to the centre of its group of m rows, times √(m/(m − 1)).
    levels
        The groups.
    groups
        For each row, the position of its group among ``levels``.
    null
        F in each replicate.
    n_resamples
        The replicates that were asked for.
    seed
        The one given or drawn. It repeats the run.
    """

    statistic: float
    pvalue: float
    distances: Array
    levels: tuple[Hashable, ...]
    groups: AnyArray
    null: Array
    n_resamples: int
    seed: int
    _rows: Axis | None
    _notes: tuple[str, ...]

    @property
    def means(self) -> Array:
        """The mean of each group's ``distances``."""
        means: Array = np.bincount(self.groups, self.distances) / np.bincount(self.groups)
        return means

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {"distances": [lambda: self._rows], "means": [lambda: {"group": self.levels}]}

    def _main_frame(self) -> Any:
        groups = np.array(self.levels, dtype=object)[self.groups]
        return self._frame_of(self._labels("distances")[0], {"group": groups, "distance": self.distances})

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "group": [*map(str, self.levels)],
            "rows": np.bincount(self.groups).tolist(),
            "mean distance": self.means.tolist(),
        }
        df = f"{len(self.levels) - 1} and {len(self.groups) - len(self.levels):,} df"
        notes = [
            f"F = {self.statistic:.4g} on {df}, p = {pvalue(self.pvalue)}.",
            "A small p says that the groups differ in their spread, whether or not their centres do.",
        ]
        title = f"Test of dispersion: {self.n_resamples:,} shuffles, seed {self.seed}"
        return Report(title, [table], [*notes, *self._notes], most_rows=200)

    def plot(self, kind: Literal["boxes"] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw a box plot of each group's distances.

        Parameters
        ----------
        kind
            There is only one.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, {})


def test_dispersion(
    y: TableLike | Distances,
    groups: VectorLike,
    n_resamples: int = 9999,
    *,
    y_transform: RowTransform | None = None,
    seed: Seed = None,
    strata: TableLike | None = None,
    study: Study | None = None,
    permutations: MatrixLike | None = None,
    stop_after: int | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> DispersionResult:
    """Test whether groups differ in their spread, as vegan's ``betadisper`` does.

    Parameters
    ----------
    y
        ``Distances``, or a table whose Euclidean distances are meant.
    groups
        A label for each row. Every group needs two rows.
    study
        Only ``Study()``, which declares that the rows are independent. The test holds for no others.
    y_transform, join, index
        As in ``rda``.
    n_resamples, seed, strata, permutations, stop_after, n_jobs, executor, progress
        As in ``Fit.permutation_test``.

    Returns
    -------
    DispersionResult
        Each row's distance to its group's centre, and their test.

    Examples
    --------
    >>> import gcano
    >>> cover = [5, 6, 5, 4, 5, 6, 4, 5, 1, 9, 2, 10, 0, 8, 1, 9]
    >>> gcano.test_dispersion(cover, ["mown"] * 8 + ["wild"] * 8, 999, seed=0).pvalue < 0.05
    True
    """
    options = ReadOptions(coding={("groups", 0): "categorical"}, join=join, index=index, n_jobs=n_jobs)
    data, schema = read_prediction({"groups": groups, "y": y}, options, y_transform)
    if not isinstance(data, Data):
        raise ValueError("a test of dispersion needs the rows in memory")
    seed = seed_of(seed)
    rows = row_options(schema, study_of_rows(study, schema, data.n_rows), strata=strata)
    test = test_of(n_resamples, seed, "auto", rows, permutations, stop_after)
    with explained(data, NO_MISSING), watching(data, n_jobs, progress, executor) as watch:
        found = _core.test_dispersion(test, data, watch)
    warn_of(found.warnings, data)
    notes = [f"Rows were shuffled within {found.n_strata:,} strata."] * (found.n_strata > 1)
    return DispersionResult(
        **{name: getattr(found, name) for name in ("statistic", "pvalue", "distances", "groups", "null")},
        levels=tuple(found.levels),
        n_resamples=int(n_resamples) if permutations is None else len(np.asarray(permutations)),
        seed=seed,
        _rows=None if schema.row_index is None else index_axis(schema.row_index, schema.row_index_names),
        _notes=(*notes, *explain_join(schema)),
        _library=schema.library,
    )


# Or pytest would collect it from every test file that imports it.
vars(test_dispersion)["__test__"] = False
