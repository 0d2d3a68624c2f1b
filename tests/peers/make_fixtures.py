"""Runs prince, cca-zoo and statsmodels on small seeded data sets, and stores data and results beside this file.

Usage: python tests/peers/make_fixtures.py [names of fixtures, by default all]
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd


def store(name, package, data, results):
    fixture = {"versions": {package: version(package)}, "data": data, "results": results}
    text = json.dumps(fixture, separators=(",", ":"), default=lambda array: np.asarray(array).tolist())
    Path(__file__).with_name(f"{name}.json").write_text(text + "\n")


def measurements(rng, latent, width):
    values = latent @ rng.normal(size=(latent.shape[1], width)) + rng.normal(size=(len(latent), width))
    # Multiples of 1/16 are short in decimal and exact in binary.
    return np.round(16 * (values * np.arange(1, width + 1) + 3)) / 16


def correspondence_results(fit, table):
    return {
        "eigenvalues": fit.eigenvalues_,
        "row_coordinates": fit.row_coordinates(table),
        "column_coordinates": fit.column_coordinates(table),
        "row_contributions": fit.row_contributions_,
        "column_contributions": fit.column_contributions_,
        "row_cos2": fit.row_cosine_similarities(table),
        "column_cos2": fit.column_cosine_similarities(table),
    }


def prince_mca(rng):
    import prince

    values = measurements(rng, rng.normal(size=(40, 2)), 4)
    items = pd.DataFrame(
        {
            f"q{j + 1}": np.asarray(pd.cut(values[:, j], size, labels=list("abcd"[:size])))
            for j, size in enumerate([3, 4, 2, 3])
        }
    )
    results = correspondence_results(prince.MCA(n_components=3, engine="scipy").fit(items), items)
    rank = int(items.nunique().sum()) - items.shape[1]
    for correction in ("benzecri", "greenacre"):
        fit = prince.MCA(n_components=rank, engine="scipy", correction=correction).fit(items)
        results[correction] = {"inertias": fit.eigenvalues_, "percentages": fit.percentage_of_variance_}
    store("prince_mca", "prince", {"items": items.to_dict("list")}, results)


def prince_ca(rng):
    import prince

    table = pd.DataFrame(rng.poisson(rng.uniform(2, 30, size=(7, 5))))
    fit = prince.CA(n_components=3, engine="scipy").fit(table)
    store("prince_ca", "prince", {"table": table}, correspondence_results(fit, table))


def cca_zoo_ridge(rng):
    from cca_zoo.linear import MCCA, RidgeCCA

    latent = rng.normal(size=(20, 2))
    views = [measurements(rng, latent, width) for width in (4, 3, 5)]
    results = {}
    for name, kind, shrinkage in [
        ("two_sets", RidgeCCA, [0.3, 0.3]),
        ("two_shrinkages", RidgeCCA, [0.1, 0.8]),
        ("three_sets", MCCA, [0.4, 0.4, 0.4]),
        ("three_sets_without_ridge", MCCA, [0.0, 0.0, 0.0]),
    ]:
        used = views[: len(shrinkage)]
        fit = kind(n_components=2, shrinkage=shrinkage).fit(used)
        results[name] = {"shrinkage": shrinkage, "weights": fit.weights_, "scores": fit.transform(used)}
    store("cca_zoo_ridge", "cca-zoo", {"views": views}, results)


def statsmodels_manova(rng):
    from statsmodels.multivariate.manova import MANOVA

    latent = 0.4 * rng.normal(size=(30, 2))
    x, y, z = (measurements(rng, latent, width) for width in (4, 3, 2))
    results = {}
    for name, others in [("plain", np.ones((30, 1))), ("partial", np.column_stack([np.ones(30), z]))]:
        design = np.column_stack([x, others])
        table = MANOVA(y, design).mv_test([("x", np.eye(4, design.shape[1]))])["x"]["stat"]
        results[name] = table.loc["Wilks' lambda"].astype(float).to_dict()
    store("statsmodels_manova", "statsmodels", {"x": x, "y": y, "z": z}, results)


if __name__ == "__main__":
    for make in (prince_mca, prince_ca, cca_zoo_ridge, statsmodels_manova):
        if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
            make(np.random.default_rng(1))
