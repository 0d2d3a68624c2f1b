"""Predicting one set from the others, and AnnData and MuData as input."""

import pickle

import anndata
import mudata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import gcano
from gcano.sklearn import GCCAClassifier
from literal import related


def least_squares(x, y, new):
    return np.column_stack([np.ones(len(new)), new]) @ np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]


@pytest.mark.parametrize("method", [gcano.gcca, lambda sets, **options: gcano.cca(*sets.values(), **options)])
@pytest.mark.parametrize("widths", [(5, 3), (2, 6)])
def test_two_sets_give_least_squares(rng, method, widths):
    x, y, z = (100 + 7 * one for one in related(rng, 50, [*widths, 2]))
    fit = method({"x": x[:40], "y": y[:40]}, n_components="all")
    for one in (fit, pickle.loads(pickle.dumps(fit.without_data()))):
        assert_allclose(one.predict_set("y", x[40:]), least_squares(x[:40], y[:40], x[40:]))
    fit, both = method({"x": x[:40], "y": y[:40]}, n_components="all", covariates=z[:40]), np.hstack([x, z])
    assert_allclose(fit.predict_set("y", [x[40:]], covariates=z[40:]), least_squares(both[:40], y[:40], both[40:]))


def test_cross_products_predict_too(rng):
    x, y = related(rng, 40, [3, 2])
    fit = gcano.gcca(gcano.CrossProducts().update({"x": x, "y": y}), n_components="all")
    assert_allclose(fit.predict_set("y", {"x": x[:3]}), least_squares(x, y, x[:3]))


def test_any_of_the_other_sets_are_averaged(rng):
    sets = {key: pd.DataFrame(x).add_prefix(key) for key, x in zip("abc", related(rng, 40, [3, 4, 2], 2), strict=True)}
    sets["c"].iloc[:9, 0] = np.nan
    fit = gcano.pls(sets, missing="passive")
    for given in ("a", "b", "ba"):
        scores = fit.set_scores[["ab".index(key) for key in given]].mean(0)
        found = fit.predict_set("c", {key: sets[key] for key in given})
        assert list(found.columns) == ["c0", "c1"]
        assert_allclose(found.c0, least_squares(scores[9:], sets["c"].c0[9:], scores))
        assert_allclose(found.c1, least_squares(scores, sets["c"].c1, scores))
    assert_allclose(fit.predict_set("c", sets["a"].join(sets["b"])), found)
    for given, message in [(sets, "'c' is the target"), ({"d": 1}, "some of the sets"), ([sets["a"]], "all 2 other")]:
        with pytest.raises(ValueError, match=message):
            fit.predict_set("c", given)
    with pytest.raises(ValueError, match="not one categorical column"):
        fit.classify("c", {"a": sets["a"]})


@pytest.mark.parametrize("width", [1, 6])
def test_labels_give_discriminant_analysis(rng, width):
    codes = rng.choice(4, 120, p=[0.1, 0.2, 0.3, 0.4])
    x, labels = rng.normal(size=(4, width))[codes] + rng.normal(size=(120, width)), np.array(list("pqrs"))[codes]
    peer, fit = (
        # The divisor of the default solver differs between versions of scikit-learn.
        LinearDiscriminantAnalysis(solver="lsqr").fit(x[:80], labels[:80]),
        gcano.cca(x[:80], labels[:80], n_components="all"),
    )
    assert_allclose(fit.without_data().classify("y", x[80:], probabilities=True), peer.predict_proba(x[80:]), atol=1e-9)
    assert_array_equal(fit.classify("y", x[80:]), peer.predict(x[80:]))
    assert list(fit.classify("y", x, probabilities=True, as_frame=True).columns) == list("pqrs")
    classifier = GCCAClassifier().fit(x[:80], labels[:80])
    assert_allclose(classifier.predict_proba(x[80:]), peer.predict_proba(x[80:]), atol=1e-9)


@pytest.mark.parametrize("options", [{"ridge": "cv"}, {"keep": 5}, {"ridge": 50}])
def test_the_classifier_takes_wide_sets(rng, options):
    codes = np.arange(90) % 3
    x = np.pad(3 * rng.normal(size=(3, 10))[codes], ((0, 0), (70, 70))) + rng.normal(size=(90, 150))
    classifier = GCCAClassifier(sets=[range(75), range(75, 150)], **options).fit(x[:60], codes[:60])
    assert classifier.score(x[60:], codes[60:]) > 0.9


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata_and_mudata(rng, stored):
    names = [f"cell{i}" for i in range(30)]
    frames = {
        key: pd.DataFrame(x.clip(0), names).add_prefix(key)
        for key, x in zip("ab", related(rng, 30, [4, 3]), strict=True)
    }
    annotated = {
        key: anndata.AnnData(stored(frame.to_numpy()), obs=frame[[]], var=frame.T[[]]) for key, frame in frames.items()
    }
    expected, together = gcano.pls(frames), mudata.MuData(annotated)
    for data in (annotated, together):
        fit = gcano.pls(data)
        pd.testing.assert_frame_equal(fit.frame("scores"), expected.frame("scores"))
        pd.testing.assert_frame_equal(fit.frame("weights"), expected.frame("weights"))
    assert_allclose(expected.transform(together), expected.scores)
    assert_allclose(gcano.ca(annotated["a"][:, :3]).eigenvalues, gcano.ca(frames["a"].iloc[:, :3]).eigenvalues)
    for rows, message in [(names[::-1], "another order"), (names[1:], "29 rows")]:
        with pytest.raises(ValueError, match=message):
            gcano.gcca(mudata.MuData({"a": annotated["a"], "b": annotated["b"][rows].copy()}))
    with pytest.raises(ValueError, match="'cell0' in one and 'cell1' in the other"):
        gcano.cca(annotated["a"][:29], annotated["b"][1:])
