"""How often the intervals of ``validate`` cover, how wide they are, and how many of its columns are false.

It crosses the choices below, and lists the worst designs.

Usage: python benches/interval_coverage.py [--crossed 200] [--data-sets 100]
"""

from __future__ import annotations

import argparse
import os
import warnings
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import gcano
from crossed_places import places

Array = np.ndarray[Any, Any]
LEAST_COVERAGE, LEAST_IN_PLACES, MOST_FALSE = 0.93, 0.90, 0.06
_NEW_ROWS = 3000
CHOICES: dict[str, Sequence[Any]] = {
    "method": ["gcca", "gcca", "pls", "sparse", "mfa"],
    "rows": [30, 50, 100, 100, 300],
    "widths": [(8, 8), (20, 12), (12, 8, 8), (100, 60)],
    "signal": [0.0, 0.4, 0.7, 1.5],
    "component": [1, 1, 2],
    "is_skewed": [False, False, True],
    "uneven": [0.0, 0.0, 0.4],
    "has_covariate": [False, False, False, True],
    "study": [""] * 5 + ["families", "series", "even"],
}


def design_number(index: int) -> dict[str, Any]:
    design = {
        name: values[int(np.random.default_rng([zlib.crc32(name.encode()), index]).integers(len(values)))]
        for name, values in CHOICES.items()
    }
    if design["study"] in ("series", "even"):
        design["rows"] = 100 if design["study"] == "even" else max(design["rows"], 100)
    return design


def trial(design: dict[str, Any], rng: Generator) -> list[float]:
    """Whether the interval covers, its width, the share of false discoveries, and whether it was warned of."""
    rows, a, widths = design["rows"], design["component"] - 1, design["widths"]
    signal = np.array([1.5] * a + [design["signal"]])
    loadings = [np.arange(p) // (p // 4) == np.arange(a + 1)[:, None] for p in widths]
    private = [0.4 * rng.normal(size=(3, p)) for p in widths]
    placed = places(design["study"], rows, "short", "plain") if design["study"] in ("series", "even") else None
    families = np.arange(rows) // 3 if design["study"] == "families" else None

    def draw(count: int) -> list[Array]:
        def normal(width: int) -> Array:
            values = placed.draw(rng, width) if placed and count == rows else rng.normal(size=(count, width))
            is_shared = families is not None and count == rows
            return (values + rng.normal(size=values.shape)[families]) / 2**0.5 if is_shared else values

        factors, levels = normal(a + 1), np.exp(design["uneven"] * rng.normal(size=(count, 1)))
        factors = signal * (np.exp(factors) / 2.16 if design["is_skewed"] else factors)
        return [
            factors @ own + levels * (normal(3) @ more + normal(own.shape[1]))
            for own, more in zip(loadings, private, strict=True)
        ]

    sets, options = draw(rows), {"n_components": a + 1, "study": placed.study if placed else gcano.Study(families)}
    if design["has_covariate"]:
        options["covariates"] = rng.normal(size=(rows, 1))
        sets = [x + options["covariates"] * rng.normal(size=x.shape[1]) for x in sets]
    options |= {"gcca": {"ridge": widths[0]}, "sparse": {"keep": [p // 4 for p in widths]}}.get(design["method"], {})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = getattr(gcano, design["method"].replace("sparse", "sparse_gcca"))(sets, **options)
        caught.clear()
        result = fit.validate(seed=rng)
    extra = {"covariates": np.zeros((_NEW_ROWS, 1))} if design["has_covariate"] else {}
    truth = np.corrcoef([fit.transform_set(k, x, **extra)[:, a] for k, x in enumerate(draw(_NEW_ROWS)[:2])])[0, 1]
    low, high = (end[a, 0, 1] for end in result.interval())
    is_found, is_real = result.pvalues_fdr[: widths[0], a] <= 0.05, loadings[0][signal > 0].any(axis=0)
    return [low <= truth <= high, high - low, (is_found & ~is_real).sum() / max(is_found.sum(), 1), bool(caught)]


def rates(index: int, count: int) -> Array:
    """The coverage, the width, the false discoveries, and the share that neither covers nor is warned of."""
    found = np.array([trial(design_number(index), np.random.default_rng([index, one])) for one in range(count)])
    return np.append(found[:, :3].mean(axis=0), np.mean((1 - found[:, 0]) * (1 - found[:, 3])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crossed", type=int, default=200)
    parser.add_argument("--data-sets", type=int, default=100)
    arguments = parser.parse_args()
    os.environ["RAYON_NUM_THREADS"] = "1"
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(partial(rates, count=arguments.data_sets), range(arguments.crossed))))
        print("Mean coverage {:.1%}, width {:.2f}, false discoveries {:.1%}".format(*found.mean(axis=0)))
        worst = sorted({*np.argsort(found[:, 0])[:10], *np.argsort(-found[:, 2])[:4]})
        for index, own in zip(worst, pool.map(partial(rates, count=5 * arguments.data_sets), worst), strict=True):
            design = design_number(index)
            least = LEAST_IN_PLACES if design["study"] in ("series", "even") else LEAST_COVERAGE
            verdict = "OVER" * bool(own[0] < least or own[2] > MOST_FALSE)
            print(
                index,
                "covers {:.1%}, width {:.2f}, false {:.1%}, misses in silence {:.1%}".format(*own),
                design,
                verdict,
            )


if __name__ == "__main__":
    main()
