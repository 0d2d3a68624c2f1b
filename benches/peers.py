"""The other packages. Each function gives None if its package is not installed."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from workloads import Array

# Off where only gcano is timed.
wanted = True


def cca_zoo(sets: Sequence[Array], ridge: float) -> Callable[[], Any] | None:
    """A fit of standardized sets. It gives the weights of the first set."""
    if not (wanted and find_spec("cca_zoo")):
        return None
    from cca_zoo.linear import MCCA

    standard, shrinkage = [(x - x.mean(0)) / x.std(0) for x in sets], ridge / (ridge + len(sets[0]) - 1)
    return lambda: MCCA(n_components=1, shrinkage=shrinkage).fit(standard).weights_[0][:, 0]


def prince(frame: Any) -> Callable[[], Any] | None:
    """A fit of items. It gives the first eigenvalue."""
    if not (wanted and find_spec("prince")):
        return None
    from prince import MCA

    return lambda: MCA(n_components=1, n_iter=10, random_state=0).fit(frame).eigenvalues_[0]


_VEGAN = """
suppressMessages(library(vegan)); x <- as.matrix(read.table("x")); y <- as.matrix(read.table("y")); count <- {count}
if ({predicts}) {{
  fit <- rda(y, x); first <- fit$CCA$eig[1]
  seconds <- system.time(anova(fit, first = TRUE, permutations = count))[3]
}} else {{
  seconds <- system.time(first <- CCorA(y, x, permutations = count)$CanCorr[1])[3]
}}
cat(seconds / count, format(first, digits = 15))
"""


def vegan(x: Array, y: Array, count: int, *, predicts: bool) -> tuple[float, float] | None:
    """Seconds a shuffle of anova.cca or CCorA, and the first eigenvalue or correlation."""
    if not (wanted and shutil.which("Rscript")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x"), x)
        np.savetxt(Path(folder, "y"), y)
        Path(folder, "race.R").write_text(_VEGAN.format(count=count, predicts=str(predicts).upper()))
        done = subprocess.run(["Rscript", "race.R"], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        return None
    seconds, first = map(float, done.stdout.split())
    return seconds, first
