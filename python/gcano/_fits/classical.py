"""The results of the classical tests, which rest on a distribution and not on resampling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from gcano._output.axes import Axis, component_axis
from gcano._output.report import Report, amount, pvalue
from gcano._output.result import Result
from gcano._types import Array


class ChiSquare(NamedTuple):
    """Pearson's test that a table's rows and columns are independent.

    Attributes
    ----------
    statistic
        The chi-square, without continuity correction.
    df
        Its degrees of freedom.
    pvalue
        NaN unless the cells are whole counts.
    """

    statistic: float
    df: int
    pvalue: float


class WilksTest(Result):
    """The result of ``wilks_test``: for each component, whether it or any after it has a correlation.

    Attributes
    ----------
    wilks
        Wilks' lambda: the product of one minus each squared correlation, from this component to the last that exists.
    statistics
        Rao's F, for each component.
    df
        The degrees of freedom of its numerator and its denominator, (components, 2).
    pvalues
        One for each component. They assume independent cases and normal data.
    """

    wilks: Array
    statistics: Array
    df: Array
    pvalues: Array

    def _components(self) -> Axis:
        return component_axis(len(self.wilks))

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {
            **dict.fromkeys(["wilks", "statistics", "pvalues"], (self._components,)),
            "df": [self._components, lambda: {"": ["df1", "df2"]}],
        }

    def _main_frame(self) -> Any:
        above, below = self.df.T
        columns = {"wilks": self.wilks, "statistic": self.statistics, "df1": above, "df2": below}
        return self._frame_of(self._components(), {**columns, "pvalue": self.pvalues})

    def _report(self) -> Report:
        table = {
            "from component": range(1, len(self.wilks) + 1),
            "Wilks": self.wilks.tolist(),
            "F": self.statistics.tolist(),
            "df1": [amount(df) for df in self.df[:, 0]],
            "df2": [amount(df) for df in self.df[:, 1]],
            "p": [pvalue(p) for p in self.pvalues],
        }
        notes = [
            "Each row tests that component and all after it. Stop at the first that is not significant.",
            "It assumes normal data and independent cases. If some rows are noisier than others, p is far too small.",
        ]
        return Report("Wilks' test of the canonical correlations, by Rao's F", [table], notes)
