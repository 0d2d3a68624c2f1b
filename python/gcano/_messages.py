"""Errors and warnings as data. They become text last, when the rows have their labels and the remedy fits the call."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np

from gcano import _core

# The words for some remedies, by their names.
Remedies = Mapping[str, str]

REMEDIES: Remedies = {
    "AllowGaps": ', or pass missing="passive"',
    "AllowUnknown": 'pass unknown="passive" to let it contribute 0',
    "AutoMethod": 'use method="auto"',
    "AutoSolver": ' with solver="auto"',
    "BinValues": "bin it with coding={column: gcano.Spline(0, n_knots=3)}, or give it a categorical dtype if they are "
    "labels",
    "ByMargin": 'use by="margin"',
    "Centre": "fit with center=True",
    "ClustersAlone": "drop the time, and let the test flip whole clusters",
    "CoordinatesOfDistances": "pass the variables that they came from as the responses",
    "DeclareStudy": "say so with study=gcano.Study(time=, positions= or clusters=); Study() declares independent rows",
    "DropPermutations": "drop permutations, or pass study=gcano.Study() to use yours",
    "Positions": "drop permutations, and pass study=gcano.Study(positions=...)",
    "ConstraintsOrCases": 'pass constraints to nsca, or use unit="cases"',
    "FewerStrata": 'those cost each stratum a row, so merge strata, or use scheme="flip"',
    "Flip": 'use scheme="flip" or "auto"',
    "GapsAsLevel": '; gaps are a level under missing="category"',
    "NameAgainst": "name that set in against=",
    "NoRidge": "fit with ridge=0 to test terms",
    "Restricted": 'use method="restricted"',
    "RestrictedOrAuto": 'use method="restricted" or "auto"',
    "StandardConstraints": 'fit with constraint_scale="standard" to test them',
    "StrataAsClusters": "pass those as clusters=",
    "StrataAsCovariates": "pass the strata to the fit as covariates=, so that it shows what was tested",
    "SurveyWeights": "pass sampling weights as survey_weight, never rounded, and resample a table with constraints by "
    'unit="rows"',
    "SurveyWeightsAndTest": "pass sampling weights as survey_weight, and use permutation_test",
    "TuneRidge": 'try ridge="cv"',
    "UnitRows": 'use unit="rows"',
    "WholePlots": "pass the whole plots, such as the subjects, as clusters=",
    # The readers have these of their own.
    "CodeAsLabels": 'pass coding={column: "categorical"} if these are labels',
    "CodeFractions": 'pass coding={column: gcano.Spline(0, n_knots=3)} to bin it, or "numeric" or "categorical"',
    "DropColumn": "drop the column",
}


class Message(NamedTuple):
    """A ``_core.Notice`` that pickles. The numbers in ``finding`` are the positions of rows."""

    finding: Sequence[str | int]
    remedy: str | None = None
    kind: str = ""
    set: str | None = None
    column: str | None = None

    @classmethod
    def of(cls, notice: _core.Notice) -> Message:
        return cls(notice.finding, notice.remedy, notice.kind, notice.set, notice.column)

    @classmethod
    def saying(cls, finding: str, remedy: str | None = None) -> Message:
        return cls(_core.pieces(finding), remedy)

    @property
    def row(self) -> int | None:
        return next((piece for piece in self.finding if isinstance(piece, int)), None)

    def calling_rows(self, name: Callable[[int], str]) -> Message:
        return self._replace(finding=[name(piece) if isinstance(piece, int) else piece for piece in self.finding])

    def labelled(self, labels: Any) -> Message:
        """``labels`` is a sequence or a pandas index, or None if the rows have none."""
        return self if labels is None else self.calling_rows(lambda row: _row_name(row, labels))

    def advising(self, *choices: Remedies) -> Message:
        """With the remedy in the words of the first of ``choices`` that has any for it."""
        words = next((own[self.remedy] for own in choices if self.remedy in own), None) if self.remedy else None
        return self if words is None else self._replace(finding=[*self.finding, words], remedy=None)

    def error(self) -> ValueError:
        error = ValueError(str(self))
        vars(error)["_message"] = self
        return error

    def __str__(self) -> str:
        return "".join(map(str, self.advising(REMEDIES).finding))


_core.word_errors_with(lambda notice: Message.of(notice).error())


def show_label(label: Any) -> str:
    """A label as the user would type it, without NumPy's or pandas' type."""
    if isinstance(label, tuple):
        return f"({', '.join(map(show_label, label))})"
    if isinstance(label, np.datetime64):
        return repr(str(np.datetime_as_string(label, "auto")))
    return str(label) if isinstance(label, int | float | np.number | np.bool_) else repr(str(label))


def _row_name(row: int, labels: Any) -> str:
    if row >= len(labels):
        return str(row)
    shown = show_label(labels[row])
    if shown in ("nan", "''", "'nan'", "'None'", "'<NA>'", "'NaT'"):
        return f"at position {row}"
    if shown == str(row) and all(str(label) == str(position) for position, label in enumerate(labels)):
        return shown
    is_shared = sum(show_label(label) == shown for label in labels) > 1
    return "labelled " * (not shown.startswith("'")) + shown + f" (at position {row})" * is_shared


@contextmanager
def reworded(change: Callable[[Message], Message]) -> Iterator[None]:
    """Changes the messages of the errors within."""
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError:
            message = vars(error)["_message"] = change(vars(error).get("_message") or Message.saying(str(error)))
            error.args = (str(message),)
        raise


def naming_rows(labels: Any) -> AbstractContextManager[None]:
    return reworded(lambda message: message.labelled(labels))
