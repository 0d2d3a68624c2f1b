"""The result of a test of supplementary variables, and the checks of its call."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from gcano import _core
from gcano._fits.schemes import replicates_of
from gcano._fits.supplementary import Supplementary
from gcano._fits.terms import shown_pvalues
from gcano._input.schema import Schema
from gcano._options import count, warn
from gcano._output.report import Report
from gcano._output.result import Result
from gcano._types import AnyArray, Array


class SupplementaryTest(Result):
    """The result of ``test_supplementary``, with an entry for each variable.

    Attributes
    ----------
    names
        The variables.
    r2
        A number's squared multiple correlation with the ``components``. For a factor, the share of their sum of squares
        that lies between its levels.
    pvalues
        They are not adjusted for the number of variables.
    n_rows
        How many rows each was tested on.
    components
        Those of the map, counted from 1.
    supplementary
        The variables as ``supplementary`` places them.
    n_used, schemes, n_resamples, seed
        As in ``TermsResult``.
    """

    names: tuple[Hashable, ...]
    r2: Array
    pvalues: Array
    n_rows: AnyArray
    components: tuple[int, ...]
    supplementary: Supplementary
    n_used: AnyArray
    schemes: tuple[str, ...]
    n_resamples: int
    seed: int
    _notes: tuple[str, ...]

    def _axes(self) -> dict[str, Sequence[Any]]:
        return dict.fromkeys(["r2", "pvalues", "n_rows", "n_used", "schemes"], (lambda: {"variable": self.names},))

    def _main_frame(self) -> Any:
        columns = {"r2": self.r2, "pvalue": self.pvalues, "n_rows": self.n_rows, "scheme": self.schemes}
        return self._frame_of({"variable": self.names}, columns)

    def _report(self) -> Report:
        table: dict[str, Sequence[Any]] = {
            "variable": [*map(str, self.names)],
            "rows": self.n_rows.tolist(),
            "R-squared": self.r2.tolist(),
            "p": shown_pvalues(self.pvalues),
        }
        table |= {"scheme": self.schemes} if len(set(self.schemes)) > 1 else {}
        shown = f"component{'s' * (len(self.components) > 1)} {', '.join(map(str, self.components))}"
        title = (
            f"Supplementary variables on {shown}: {self.n_resamples:,} {replicates_of(self.schemes)}, seed {self.seed}"
        )
        return Report(title, [table], ["The p-values are not adjusted for their number.", *self._notes], most_rows=200)


def map_components(components: Any, available: int) -> list[int]:
    """Their positions. The default plane of a fit with one component is that component."""
    if available == 1 and isinstance(components, tuple) and components == (1, 2):
        return [0]
    listed = components if isinstance(components, Iterable) else [components]
    return [count("components", component) - 1 for component in listed]


def warn_of_names(variables: Sequence[Hashable], schema: Schema, notices: Sequence[_core.Notice]) -> None:
    """The core knows a variable by its values, and so not where a formula has changed them."""
    told = " ".join(str(notice.finding) for notice in notices if notice.kind == "FittedVariable")
    for name in variables if schema.formula else ():
        if schema.formula and name in schema.formula.columns.columns and f"'{name}'" not in told:
            warn(f"'{name}' entered the fit through its formula, so its p-value cannot be trusted; see test_terms()")
