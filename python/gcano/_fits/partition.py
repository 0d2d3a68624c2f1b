"""How much of the responses each set of predictors explains alone, and how much they share."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from gcano import _core
from gcano._fits.fitting import read_prediction
from gcano._fits.schemes import explain_join
from gcano._input.distances import Distances
from gcano._input.remedies import NO_MISSING, explained, warn_of
from gcano._input.schema import Data
from gcano._input.source import ReadOptions
from gcano._input.spline import Coding
from gcano._options import jobs
from gcano._output.report import Report
from gcano._output.result import Result, draw
from gcano._types import AnyArray, Array, RowTransform, TableLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class VariancePartition(Result):
    """The result of ``partition_variance``, with an entry for each combination of the sets.

    Attributes
    ----------
    names
        Those of the sets.
    combinations
        The names in each: first the sets alone, then the pairs, and so on.
    df, r2, adjusted_r2
        Of the sets of each combination together.
    fractions
        The adjusted R-squared that all sets of a combination share, and no other set does. It may be negative.
    residual
        1 less the sum of the fractions.
    """

    names: tuple[Hashable, ...]
    combinations: tuple[tuple[Hashable, ...], ...]
    df: AnyArray
    r2: Array
    adjusted_r2: Array
    fractions: Array
    residual: float
    _notes: tuple[str, ...] = ()

    def _axis(self) -> dict[Hashable, Sequence[Any]]:
        return {"sets": [" + ".join(map(str, names)) for names in self.combinations]}

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys(["df", "r2", "adjusted_r2", "fractions"], (self._axis,))

    def _main_frame(self) -> Any:
        columns = {"df": self.df, "r2": self.r2, "adjusted_r2": self.adjusted_r2, "fraction": self.fractions}
        return self._frame_of(self._axis(), columns)

    def _report(self) -> Report:
        together = {"df": self.df.tolist(), "R-squared": self.r2.tolist(), "adjusted": self.adjusted_r2.tolist()}
        parts = [
            " and ".join(map(str, names)) + (" only" if len(names) == 1 else " share") for names in self.combinations
        ]
        shares = [*self.fractions.tolist(), self.residual]
        tables: list[Mapping[str, Sequence[Any]]] = [
            {"sets": self._axis()["sets"], **together},
            {"fraction": [*parts, "residual"], "adjusted R-squared": [round(one, 12) + 0.0 for one in shares]},
        ]
        note = (
            "A shared fraction is a difference, so it may be negative, and has no test. To test a set's own, group its "
            "variables in test_terms()."
        )
        return Report(
            f"Partition of the variance among {len(self.names)} sets of predictors", tables, [*self._notes, note]
        )

    def plot(self, kind: Literal["venn"] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the fractions as a Venn diagram.

        Parameters
        ----------
        kind
            There is only "venn".
        ax
            The Matplotlib Axes to draw on. By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, {})


def partition_variance(
    x: Mapping[Any, TableLike] | Sequence[TableLike],
    y: TableLike | Distances,
    *,
    y_transform: RowTransform | None = None,
    coding: Coding | None = None,
    join: Literal["inner"] | None = None,
    index: Hashable | None = None,
    n_jobs: int | None = None,
) -> VariancePartition:
    """Split the adjusted R-squared of ``rda`` among two to four sets of predictors, as vegan's ``varpart`` does.

    Parameters
    ----------
    x
        A dict or list of the sets of predictors.
    y
        The responses, or ``Distances``.
    y_transform, coding, join, index, n_jobs
        As in ``rda``.

    Returns
    -------
    VariancePartition
        What each set explains alone, and what each combination shares.

    Examples
    --------
    >>> import gcano
    >>> x = {"soil": [1, 2, 4, 4, 7, 8], "light": [2, 1, 7, 3, 8, 4]}
    >>> gcano.partition_variance(x, [2, 3, 5, 6, 9, 9]).fractions.round(2)
    array([ 0.69, -0.01,  0.27])
    """
    if not isinstance(x, Mapping | list | tuple):
        raise TypeError("x must be a dict or a list of two to four sets of predictors")
    sets = dict(x) if isinstance(x, Mapping) else dict(enumerate(x))
    if not 2 <= len(sets) <= 4:
        raise ValueError(f"a partition takes two to four sets of predictors, but there are {len(sets)}")
    key = next(name for name in ("y", "responses", "y_", "y__", "y___") if name not in sets)
    data, schema = read_prediction(
        {**sets, key: y}, ReadOptions(coding=coding, join=join, index=index, n_jobs=n_jobs), y_transform
    )
    if not isinstance(data, Data):
        raise ValueError("partition_variance needs the rows in memory; compute the Dask collections first")
    with explained(data, NO_MISSING):
        found = _core.partition_variance(data, jobs(n_jobs))
    warn_of(found.warnings, data)
    # The core numbers a combination by the bits of its sets.
    members = [[k for k in range(len(sets)) if bits >> k & 1] for bits in range(1, 2 ** len(sets))]
    order, names = sorted(range(len(members)), key=lambda i: (len(members[i]), members[i])), tuple(sets)
    return VariancePartition(
        df=found.df[order],
        r2=found.r2[order],
        adjusted_r2=found.adjusted_r2[order],
        fractions=found.fractions[order],
        names=names,
        combinations=tuple(tuple(names[k] for k in members[i]) for i in order),
        residual=found.residual,
        _notes=tuple(explain_join(schema)),
        _library=schema.library,
    )
