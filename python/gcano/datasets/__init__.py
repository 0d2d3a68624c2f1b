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
    """``data`` is ready to fit, ``extra`` has the columns that take no part, and ``credit`` names the source."""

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
    """Six wines, rated by three experts on 3, 4 and 3 scales: one set an expert, for ``gcca``."""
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
    """The answers of 23 people to four items, for ``mca``."""
    table = _read("survey")
    extra = {"respondent": table.pop("respondent")}
    return Dataset(
        table, extra, "Nishisato (1994), as printed in Takane and Hwang, Regularized multiple correspondence analysis"
    )


def load_therapy() -> Dataset:
    """1,442 patients by diagnosis and therapy, for ``nsca`` or ``ca``. The first column labels the rows."""
    return Dataset(
        _read("therapy"),
        {},
        "Haberman (1978), as printed in Takane and Jung, Regularized nonsymmetric correspondence analysis",
    )
