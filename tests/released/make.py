"""Records the release in `api.txt` and `answers.pickle.xz`. Only the release itself may run it:

git worktree add ../release 02fbb1a && (cd ../release && scripts/setup test)
../release/.venv/bin/python -m pip install griffe
cd tests && ../../release/.venv/bin/python -m released.make ../../release
"""

import contextlib
import inspect
import lzma
import pickle
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl

import gcano
import gcano.sklearn
from gcano import _plots
from released import python_api, seeded
from released.reading import ask
from released.seeded import SURVEY, THERAPY, THIRDS, V, X, Y, Z

# They hid behind **options.
OPTIONS_OF_KPL = (
    "data, *, sets=None, coding=None, covariates=None, sample_weight=None, ridge=0.0, center=True, scale=True, "
    "penalty=None, missing='raise', solver='auto', n_jobs=None"
)
INPUTS = ("WINE", "SURVEY", "THERAPY", "X[:5]", "[X[:5], Y[:5]]", "X[:5], covariates=Z[:5] > 0")
# Each object is asked all of these, and those that it answers are kept.
CALLS = [
    *(f"it.{method}({given})" for method in ("transform", "predict") for given in INPUTS),
    *(f"it.without_data().transform({given})" for given in INPUTS),
    "it.transform([X[:5] / 9, Y[:5]], covariates=Z[:5, :1] > 0)",
    "it.predict(X[:5] / 9, Z[:5, :1] > 0)",
    "it.transform(ITEMS[:5, :4] * 500 - 1)",
    "it.transform(THERAPY['diagnosis'])",
    "it.predict(THERAPY['diagnosis'])",
    "it.transform([table[:3, :14] for table in WIDE[:2]])",
    "it.transform_set(0, WINE['expert1'])",
    "it.coordinates('columns', 'standard')",
    "it.coordinates('rows')",
    "it.adjusted_inertia()",
    *(f"it.supplementary(V[:{rows}]).coordinates" for rows in (5, 6, 23, 48)),
    "it.permutation_test(5, seed=0, **SHUFFLE).null",
    "it.bootstrap(3, seed=0).weights.replicates",
    "it.cross_validate([1, 9], folds=3, seed=0).losses",
    "it.sampling_study([200], [1], 3, seed=0).mse",
    "it.n_significant()",
    "it.best_fit.weights",
    "it.cv.losses",
    "it.fit_.weights",
    "it.counts(3)",
    *(f"it.{name}.interval()" for name in ("eigenvalues", "weights", "loadings", "scores", "row_coordinates")),
    "it.interval(0.9, 'basic')",
    "it.estimate(200, 5).replicates",
    "it.get_params()",
    "it.get_feature_names_out()",
    "it.score(X, Y)",
    "gcano.mca(gcano.CrossProducts(coding='categorical').update(SURVEY).merge(it)).weights",
    "gcano.cca(X, Y, coding={('x', 0): it}).eigenvalues",
]


def more_objects():
    """What `tests/stored` lacked at the release."""
    labelled = pd.DataFrame(X, columns=list("abcd"), index=pd.Index([f"case {i}" for i in range(48)], name="case"))
    fits = {name: seeded.FITS[name]() for name in ("sparse", "tuned rda", "partial rda", "constrained nsca")}
    return {
        **fits,
        "pandas": gcano.cca(labelled, Y, ridge=1),
        "polars": gcano.mca(pl.DataFrame(SURVEY)),
        "dual": gcano.cca(*(table[:12, :14] for table in seeded.WIDE[:2]), ridge=5, solver="dual"),
        "test in strata": gcano.cca(X, Y, covariates=Z).permutation_test(9, seed=0, strata=THIRDS),
        "test of rows": fits["constrained nsca"].permutation_test(9, seed=0, unit="rows"),
        "bootstrap of clusters": fits["partial rda"].bootstrap(5, seed=0, clusters=np.arange(48) // 2),
        "bootstrap of a table": gcano.ca(THERAPY).bootstrap(5, seed=0, align="procrustes"),
        "validation of sets": gcano.cca(X, Y).cross_validate([0, 5], seed=0),
        "spline": gcano.Spline(2, [0.0], bounds=(-9, 9)),
        "label": fits["sparse"].labels[0],
        "dataset": gcano.datasets.load_wine(),
        "CCA": gcano.sklearn.CCA(ridge=1).fit(X, Y),
        "GCCA": gcano.sklearn.GCCA(sets=[[0, 1], [2, 3]]).fit(X),
        "MCA": gcano.sklearn.MCA().fit(seeded.ITEMS[:30, :4] * 500 - 1),
        "RDA": gcano.sklearn.RDA().fit(X, V),
    }


def plots(it):
    """Each kind of plot, with every option at its default."""
    for kind, draw in _plots._kinds(it)[0].items():
        options = [
            f", {name}={parameter.default!r}"
            for name, parameter in inspect.signature(draw).parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY
            and not (isinstance(it, gcano.Fit) and name in _plots._REGION_OPTIONS)
        ]
        yield f"it.plot({kind!r}{''.join(options)})"


def answers(stored, drawn):
    it, found = pickle.loads(stored), {}
    questions = [f"it.{name}" for name in dir(it) if name[0] != "_" and not callable(getattr(type(it), name, None))]
    if hasattr(it, "frame"):
        with contextlib.suppress(NotImplementedError):
            questions += [f"it.frame({name!r})" for name in it._axes()]
    if hasattr(it, "plot"):
        questions += [one for one in plots(it) if (type(it), one) not in drawn]
    for question in questions + CALLS:
        with contextlib.suppress(AttributeError, LookupError, TypeError, ValueError):
            found[question] = ask(question, pickle.loads(stored))
            drawn.add((type(it), question))
        plt.close("all")
    return found


if __name__ == "__main__":
    assert not seeded.SHUFFLE, "this is a later gcano"
    warnings.simplefilter("ignore", gcano.DataWarning)
    release, here, drawn = Path(sys.argv[1]), Path(__file__).parent, set()
    api = python_api.stub(release / "python").replace("(data, **options)", f"({OPTIONS_OF_KPL})")
    (here / "api.txt").write_text(api)
    objects = runpy.run_path(release / "tests/stored/make.py")["objects"]() | more_objects()
    pickles = {name: pickle.dumps(one, 4) for name, one in objects.items()}
    stored = {name: (one, answers(one, drawn)) for name, one in pickles.items()}
    # Without a ridge all its correlations are 1, so rounding picks the truth of a study.
    del stored["dual"][1]["it.sampling_study([200], [1], 3, seed=0).mse"]
    record = {
        "stored": stored,
        "seeded": {case: {name: one.tolist() for name, one in seeded.results(case).items()} for case in seeded.CASES},
    }
    (here / "answers.pickle.xz").write_bytes(lzma.compress(pickle.dumps(record, 4)))
