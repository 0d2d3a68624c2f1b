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


def _in_r(script: str, **tables: Array) -> list[float] | None:
    """The numbers that the script prints. Each table is in a file of its name."""
    if not (wanted and shutil.which("Rscript")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            np.savetxt(Path(folder, name), table)
        Path(folder, "race.R").write_text(script)
        done = subprocess.run(["Rscript", "race.R"], cwd=folder, capture_output=True, text=True, check=False)
    return [float(word) for word in done.stdout.split()] if done.returncode == 0 else None


def vegan(x: Array, y: Array, count: int, *, predicts: bool) -> list[float] | None:
    """Seconds a shuffle of anova.cca or CCorA, and the first eigenvalue or correlation."""
    return _in_r(_VEGAN.format(count=count, predicts=str(predicts).upper()), x=x, y=y)


_ADONIS = """
suppressMessages(library(vegan)); x <- read.table("x"); d <- as.dist(as.matrix(read.table("d")))
run <- function(count) system.time(found <<- adonis2(d ~ V1 + V2 + factor(V3), x, count, by = "margin"))[3]
cat((run(109) - run(9)) / 100, format(found$F[1:3], digits = 15))
"""


def adonis(x: Array, distances: Array) -> list[float] | None:
    """Seconds a shuffle of three terms, of which the last is a factor, without the time to set up; and their F."""
    return _in_r(_ADONIS, x=x, d=distances)


_ECOLOGY = """
suppressMessages(library(vegan)); x <- read.table("x"); y <- read.table("y"); x$V3 <- factor(x$V3); d <- vegdist(y)
map <- rda(y); of_pair <- function(pair) {{
  own <- x$V3 %in% pair
  found <- adonis2(as.dist(as.matrix(d)[own, own]) ~ V1 + V2 + V3, droplevels(x[own, ]), 999, by = "margin")
  found$F[3]
}}
run <- list(
  terms = function() adonis2(d ~ V3 * V1 + V2, x, 999, by = "terms")$F[1:4],
  pairs = function() combn(levels(x$V3), 2, of_pair),
  dispersion = function() permutest(betadisper(d, x$V3, "centroid", bias.adjust = TRUE), permutations = 999)$tab$F[1],
  supplementary = function() with(envfit(map, x, 999, scaling = 1), c(vectors$r, factors$r))
)${kind}
seconds <- system.time(found <- run())[3]
if (seconds < 3) seconds <- min(replicate(3, system.time(run())[3]))
cat(seconds, format(found, digits = 15))
"""


def ecology(kind: str, x: Array, counts: Array) -> list[float] | None:
    """Seconds for 999 shuffles of one of vegan's tests, and its statistics. The last predictor is a factor."""
    return _in_r(_ECOLOGY.format(kind=kind), x=x, y=counts)


_PMA = """
x <- as.matrix(read.table("x")); y <- as.matrix(read.table("y")); set.seed(0)
fit <- function(y) PMA::CCA(x, y, "standard", "standard", {sparsity}, {sparsity}, niter = 5000, trace = FALSE)
first <- fit(y)
cat(system.time(for (i in 1:20) fit(y[sample(nrow(y)), ]))[3] / 20, format(first$u, digits = 15))
"""


def pma(x: Array, y: Array, sparsity: float) -> list[float] | None:
    """Seconds a converged fit of shuffled rows, and the first set's weights for the rows as they are."""
    return _in_r(_PMA.format(sparsity=sparsity), x=x, y=y)


def prince_ca(table: Array) -> Callable[[], Any] | None:
    """A fit of two components. It gives the first eigenvalue."""
    if not (wanted and find_spec("prince")):
        return None
    from pandas import DataFrame
    from prince import CA

    frame = DataFrame(table)
    return lambda: CA(n_components=2, random_state=0).fit(frame).eigenvalues_[0]


def plskit(x: Array, y: Array) -> Callable[[], Any] | None:
    """A fit of sets that are standardized already. It gives the weights of the first set."""
    if not (wanted and find_spec("plskit")):
        return None
    from plskit import pls3_fit

    return lambda: pls3_fit(x, y, 1, pre_standardized_X=True, pre_standardized_Y=True).U[:, 0]


def permanova(distances: Array, groups: Array, count: int) -> Callable[[], Any] | None:
    """scikit-bio's test of one factor. It gives F."""
    if not (wanted and find_spec("skbio")):
        return None
    from skbio.stats import distance

    matrix = distance.DistanceMatrix(distances)
    return lambda: distance.permanova(matrix, groups, permutations=count, seed=0)["test statistic"]
