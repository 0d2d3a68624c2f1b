"""What only the function that was called can tell of a fit. All else is in its ``_core.Facts``."""

from __future__ import annotations

from typing import NamedTuple


class Preset(NamedTuple):
    title: str = ""
    has_solver: bool = False
    # Whether each column is read as an item, even if it holds numbers.
    reads_items: bool = False


PRESETS = {
    "gcca": Preset("Multiple-set canonical correlation", has_solver=True),
    "cca": Preset("Canonical correlation", has_solver=True),
    "mca": Preset("Multiple correspondence analysis", has_solver=True, reads_items=True),
    "pls": Preset("PLS correlation"),
    "pca": Preset("Principal component analysis"),
    "mfa": Preset("Multiple factor analysis"),
    "sparse_gcca": Preset("Sparse multiple-set analysis"),
}
