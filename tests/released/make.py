"""Records a release in the folder named for its commit. Only the release itself may run it:

git worktree add ../release COMMIT && (cd ../release && scripts/setup test)
cd tests && ../../release/.venv/bin/python -m released.make ../../release COMMIT

The record of an earlier release was made by this script as it stood at the next one.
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

import gcano
import gcano.sklearn
from gcano import _plots
from released import python_api, seeded, seeded_methods
from released.reading import ask
from released.seeded import V, X, Y
from released.seeded_methods import LABELS, PAIRS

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
    "it.predict_set(1, {0: X[:5]})",
    "it.classify('kind', {'x': X[:5]}, probabilities=True)",
    "it.without_data().classify('kind', {'x': X[:5]})",
    "it.test_terms(19, seed=0).pvalues",
    "it.wilks_test().pvalues",
    "it.predict_proba(X[:5])",
    "it.frame()",
    "gcano.rda(X, it).r2",
]


def more_objects():
    """What `tests/stored` lacked at the release."""
    names = ("survey weights", "star of labels", "chain", "pls", "tuned sparse weights", "partial ca", "distances")
    fits = {f"seeded {name}": seeded_methods.FITS[name]() for name in names}
    wine = gcano.datasets.load_wine()
    return {
        **fits,
        "bootstrap of sparse weights": seeded_methods.FITS["sparse weights"]().bootstrap(5, seed=0),
        "validation of clusters": gcano.cca(X, Y).cross_validate([0, 5], seed=0, clusters=PAIRS),
        "stopped screen": gcano.screen(X, [Y, V], n_resamples=99, stop_after=3, seed=0),
        "chi-square": gcano.ca(seeded.THERAPY).chi_square,
        "distances": seeded_methods.distances(),
        "spline": gcano.Spline(2, [0.0], bounds=(-9, 9)),
        "label": fits["seeded pls"].labels[0],
        "dataset": wine,
        "CCA": gcano.sklearn.CCA(ridge=1).fit(X, Y),
        "GCCA": gcano.sklearn.GCCA(sets=[[0, 1], [2, 3]]).fit(X),
        "MCA": gcano.sklearn.MCA().fit(seeded.ITEMS[:30, :4] * 500 - 1),
        "RDA": gcano.sklearn.RDA().fit(X, V),
        "PLS": gcano.sklearn.PLS().fit(X, Y),
        "MFA": gcano.sklearn.MFA(sets=[[0, 1], [2, 3]]).fit(X),
        "SparseGCCA": gcano.sklearn.SparseGCCA(sets=[[0, 1], [2, 3]], keep=1).fit(X),
        "GCCAClassifier": gcano.sklearn.GCCAClassifier(sets=[[0, 1], [2, 3]]).fit(X, LABELS),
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
    warnings.simplefilter("ignore", gcano.DataWarning)
    release, folder, drawn = Path(sys.argv[1]).resolve(), Path(__file__).with_name(sys.argv[2]), set()
    assert Path(gcano.__file__).is_relative_to(release), "this is another gcano"
    (folder / "api.txt").write_text(python_api.stub(release / "python"))
    objects = runpy.run_path(release / "tests/stored/make.py")["objects"]() | more_objects()
    pickles = {name: pickle.dumps(one, 4) for name, one in objects.items()}
    found = {case: seeded_methods.results(case) for case in seeded_methods.CASES}
    record = {
        "stored": {name: (one, answers(one, drawn)) for name, one in pickles.items()},
        "seeded": {case: {name: one.tolist() for name, one in own.items()} for case, own in found.items()},
    }
    (folder / "answers.pickle.xz").write_bytes(lzma.compress(pickle.dumps(record, 4)))
