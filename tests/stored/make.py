"""Stores each object that no file of the present format holds yet, with the numbers that it must give.

Run it after adding an object or raising the format: python tests/stored/make.py. It never rewrites a file.
"""

import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import gcano
from gcano._stored import FORMAT
from gcano.datasets import load_survey, load_therapy, load_wine

WINE, SURVEY, THERAPY = load_wine().data, load_survey().data, load_therapy().data


def objects():
    rng = np.random.default_rng(0)
    x, y, z = (rng.normal(size=(23, 1)) + rng.normal(size=(23, width)) for width in (4, 3, 1))
    x[2, 0] = np.nan
    options = {
        "coding": {("x", 1): gcano.Spline(2, n_knots=1)},
        "missing": "passive",
        "sample_weight": np.arange(23) % 3 + 1,
    }
    wine, survey, counts = gcano.gcca(WINE, ridge=10), gcano.mca(SURVEY, ridge="cv"), gcano.nsca(THERAPY, ridge=2)
    products, boot = (
        gcano.CrossProducts(coding="categorical").update(SURVEY),
        wine.bootstrap(20, seed=0, match_size=True),
    )
    items = np.where(np.isnan(x), np.nan, np.digitize(x, [-0.5, 0.5]) * 500 - 1)
    groups = np.array(list("abc") * 8)[:23]
    with mock.patch("gcano._input.sets._MOST_COPIED_CODES", 0):
        in_place = gcano.mca(items)
    return {
        "gcca": wine,
        "cca": gcano.cca(x, y, covariates=z > 0, ridge=1, penalty={"y": gcano.difference_penalty(3)}, **options),
        "mca": survey,
        "ca": gcano.ca(THERAPY),
        "rda": gcano.rda(x, y, covariates=z > 0, **options),
        "nsca": gcano.nsca(THERAPY, constraints=y[:5]),
        "orthonormal": gcano.nsca(THERAPY, constraints=y[:5], constraint_scale="orthonormal", ridge=1),
        "items": gcano.mca(items),
        "items in place": in_place,
        "without data": survey.without_data(),
        "products": products,
        "fit of products": gcano.mca(products),
        "test": wine.permutation_test(20, seed=0),
        "validation": counts.cross_validate(seed=0),
        "bootstrap": boot,
        "estimate": boot.scores,
        "study": counts.sampling_study([200], [0, 5], 10, seed=0),
        "screen": gcano.screen(z, [y, y**2], n_resamples=20, seed=0),
        "supplementary": survey.supplementary(y),
        "pairwise": gcano.pairwise_correlations(WINE, ridge=1),
        "kpl": gcano.kpl(WINE, ridge=1),
        "wilks": gcano.cca(y, z).wilks_test(),
        "flipped test": gcano.cca(y, z).permutation_test(20, seed=0, clusters=np.arange(23) // 2),
        "pls": gcano.pls(WINE, design="expert1"),
        "mfa": gcano.mfa(WINE),
        "sparse": gcano.sparse_gcca(WINE, keep=2),
        "specific": gcano.mca(items, exclude={1: [-1.0]}, missing="passive"),
        "constrained": gcano.ca(THERAPY, constraints=y[:5, :2]),
        "of distances": gcano.rda(y, gcano.Distances(np.abs(z - z.T) ** 0.7)),
        "terms": gcano.rda(y, z).test_terms(20, seed=0),
        "partition": gcano.partition_variance({"one": y[:, :2], "other": y[:, 2]}, z),
        "held out": gcano.gcca({"y": y, "kind": groups}, coding={"kind": "categorical"}).validate(
            3, target="kind", seed=0
        ),
        "series": gcano.cca(y, z, study=gcano.Study(time=np.arange(23))),
        "joined": gcano.gcca([pd.DataFrame(y), pd.DataFrame(x[3:], index=range(3, 23))], join="outer"),
        "formula": gcano.rda({"group": groups, "z": z[:, 0]}, y, formula="group * z"),
        "pca": gcano.pca(y),
        "pcoa": gcano.pcoa(gcano.Distances(np.abs(z - z.T) ** 0.7)),
        "pairs": gcano.rda({"group": groups}, y).test_pairs("group", 20, seed=0),
        "dispersion": gcano.test_dispersion(y, groups, 20, seed=0),
        "supplementary test": gcano.pca(y).test_supplementary({"group": groups, "z": z[:, 0]}, 20, seed=0),
    }


def numbers(name, stored):
    """Everything that can be read from an object, or computed with it."""
    if isinstance(stored, gcano.CrossProducts):
        return {"weights": gcano.mca(stored.update(SURVEY)).weights}
    if isinstance(stored, gcano.BootstrapResult):
        return {"counts": stored.counts(3), **numbers(name, stored.scores)}
    if name in ("without data", "fit of products"):
        return {"weights": stored.weights, "transform": stored.transform(SURVEY)}
    found = {key: np.asarray(getattr(stored, key)) for key in stored._axes() if key not in ("methods", "schemes")}
    if isinstance(stored, gcano.Fit) and name not in ("pca", "pcoa"):
        found.update(
            null=stored.permutation_test(5, seed=0, scheme="flip" if name == "series" else "shuffle").null,
            replicates=stored.bootstrap(3, seed=0).weights.replicates,
        )
    if isinstance(stored, gcano.SamplingStudyResult):
        found["replicates"] = stored.estimate(200, 5).replicates
    return found


if __name__ == "__main__":
    earlier = list(Path(__file__).parent.glob(f"format{FORMAT}[.-]*"))
    held = {name for path in earlier for name in pickle.loads(path.read_bytes())[0]}
    pickles = {name: pickle.dumps(one, 4) for name, one in objects().items() if name not in held}
    assert pickles, "every object is stored already"
    expected = {
        name: {key: values.tolist() for key, values in numbers(name, pickle.loads(one)).items()}
        for name, one in pickles.items()
    }
    with Path(__file__).with_name(f"format{FORMAT}-{len(earlier) + 1}.pickle").open("xb") as file:
        pickle.dump((pickles, expected), file, 4)
