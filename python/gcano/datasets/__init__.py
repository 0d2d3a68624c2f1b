"""Three small tables that are printed in the papers.

A table here is a dict of columns, which every function of gcano takes, and so do
``pandas.DataFrame`` and ``polars.DataFrame``.
"""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np

from gcano._types import AnyArray

__all__ = ["Dataset", "load_survey", "load_therapy", "load_wine"]


class Dataset(NamedTuple):
    """A table from a paper.

    Attributes
    ----------
    data
        The columns or sets, ready to fit.
    extra
        The columns that take no part in the fit, such as the rows' names.
    credit
        Who collected the data, and where they are printed.
    """

    data: dict[str, Any]
    extra: dict[str, AnyArray]
    credit: str


def _read(name: str) -> dict[str, AnyArray]:
    with open(os.path.join(os.path.dirname(__file__), f"{name}.csv"), encoding="utf-8") as file:
        header, *rows = (line.strip().split(",") for line in file)
    columns = (np.array(cells) for cells in zip(*rows, strict=True))
    return {
        title: column.astype(np.int64) if column[0].isdigit() else column
        for title, column in zip(header, columns, strict=True)
    }


def load_wine() -> Dataset:
    """Load six wines that three experts rated, for ``gcca``.

    Returns
    -------
    Dataset
        ``data`` has a set for each expert, of 3, 4 and 3 scales. ``extra`` has each wine's name and its type of
        oak.

    Examples
    --------
    >>> from gcano.datasets import load_wine
    >>> list(load_wine().data)
    ['expert1', 'expert2', 'expert3']
    """
    table = _read("wine")
    experts = {
        f"expert{k}": {name[3:]: column for name, column in table.items() if name.startswith(f"e{k}_")}
        for k in (1, 2, 3)
    }
    credit = (
        "Abdi and Valentin (2007), as printed in Takane, Hwang and Abdi, Regularized multiple-set "
        "canonical correlation analysis"
    )
    return Dataset(experts, {name: table[name] for name in ("wine", "oak")}, credit)


def load_survey() -> Dataset:
    """Load the answers of 23 people to four items, for ``mca``.

    Returns
    -------
    Dataset
        ``data`` has a column for each item, with the answers coded 1 to 3. ``extra`` numbers the respondents.

    Examples
    --------
    >>> from gcano.datasets import load_survey
    >>> list(load_survey().data)
    ['age', 'discipline', 'happiness', 'religion']
    """
    table = _read("survey")
    extra = {"respondent": table.pop("respondent")}
    return Dataset(
        table, extra, "Nishisato (1994), as printed in Takane and Hwang, Regularized multiple correspondence analysis"
    )


def load_therapy() -> Dataset:
    """Load 1,442 patients by diagnosis and therapy, for ``nsca`` or ``ca``.

    Returns
    -------
    Dataset
        The first column of ``data`` names the diagnoses, and each of the others counts the patients of a therapy.

    Examples
    --------
    >>> from gcano.datasets import load_therapy
    >>> diagnoses, *therapies = load_therapy().data.values()
    >>> int(sum(therapies).sum())
    1442
    """
    return Dataset(
        _read("therapy"),
        {},
        "Haberman (1978), as printed in Takane and Jung, Regularized nonsymmetric correspondence analysis",
    )
