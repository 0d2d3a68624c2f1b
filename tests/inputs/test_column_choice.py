"""The columns that a call uses are those that were meant."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gcano
from drawn import related_sets
from gcano.sklearn import GCCAClassifier

X, Y = related_sets(30, 3)
BOTH = np.hstack([X, Y])
TWINS, HALVES = pd.DataFrame(BOTH, columns=list("tabtcd")), {"rna": slice(0, 3), "protein": slice(3, 6)}


def test_sizes_in_the_place_of_columns():
    with pytest.raises(ValueError, match=r"column 3 to itself.*pass sets=\[slice\(0, 3\), slice\(3, 6\)\]"):
        gcano.mfa(BOTH, sets=[3, 3])
    with pytest.warns(gcano.DataWarning, match=r"sets=\{'a': slice\(0, 4\), 'b': slice\(4, 6\)\}"):
        gcano.CrossProducts(sets={"a": 4, "b": 2}).update(BOTH)
    for sets, pair in (([[4], [2]], (4, 2)), ([1, 2], (1, 2))):
        assert_allclose(gcano.gcca(BOTH, sets=sets).eigenvalues[:1], gcano.cca(*BOTH.T[list(pair)]).eigenvalues)


def test_two_columns_of_one_name_go_by_position():
    fit = gcano.gcca(TWINS, sets=HALVES)
    for new in (TWINS, BOTH):
        assert_allclose(fit.transform(new), gcano.gcca([X, Y]).scores, atol=1e-12)
    assert_allclose(fit.transform(BOTH[4]), fit.scores[4:5])
    sums = gcano.CrossProducts(sets=HALVES).update(TWINS[:10]).update(TWINS[10:])
    assert_allclose(gcano.gcca(sums).eigenvalues, fit.eigenvalues)
    with pytest.raises(ValueError, match="several columns named 't'"):
        fit.transform(TWINS.iloc[:, [3, 4, 5, 0, 1, 2]])


def test_a_name_that_two_columns_have():
    with pytest.raises(ValueError, match="2 columns named 't', so sets cannot tell"):
        gcano.gcca(TWINS, sets=[list("tab"), list("tcd")])
    with pytest.raises(ValueError, match="several predictors are called so"):
        gcano.rda(TWINS.iloc[:, :4], Y[:, 1:]).test_terms(9, terms={"first": ["t"]})
    unaffected = gcano.gcca(TWINS, sets=[list("ab"), list("cd")])
    assert_allclose(unaffected.transform(TWINS.iloc[:, ::-1]), unaffected.scores)
    listed = gcano.cca(X[:, 1:], Y[:, 1:], covariates=[TWINS.iloc[:, 0], TWINS.iloc[:, 3]])
    assert_allclose(listed.eigenvalues, gcano.cca(X[:, 1:], Y[:, 1:], covariates=BOTH[:, [0, 3]]).eigenvalues)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("names", [list("uvwxyz"), [5, 4, 3, 2, 1, 0]])
def test_a_classifier_takes_arrays_by_position(names):
    frame, labels = pd.DataFrame(BOTH, columns=names), X[:, 0] > Y[:, 2]
    plain = GCCAClassifier(sets=[[0, 1], [2, 3, 4, 5]]).fit(BOTH, labels)
    model = GCCAClassifier(sets=[names[:2], names[2:]]).fit(frame, labels)
    for found in (model.predict_proba(BOTH), model.predict_proba(frame), plain.predict_proba(frame)):
        assert_allclose(found, plain.predict_proba(BOTH))


def test_covariates_named_like_the_sets_apply_to_all():
    batches = {"rna": X[:, 0], "protein": Y[:, 0]}
    with pytest.warns(gcano.DataWarning, match="key 'rna'.*removed from every set"):
        fit = gcano.gcca({"rna": X[:, 1:], "protein": Y[:, 1:]}, covariates=batches)
    assert_allclose(fit.eigenvalues, gcano.gcca([X[:, 1:], Y[:, 1:]], covariates=BOTH[:, [0, 3]]).eigenvalues)
    with pytest.warns(gcano.DataWarning, match="key 'x'"):
        gcano.rda(da.from_array(X[:, 1:]), Y, covariates={"x": X[:, 0]})


def test_codes_of_sites_in_two_inputs(rng):
    codes = np.array([100 * plot + core for plot in range(1, 11) for core in range(1, 4)])
    counts = pd.DataFrame({"site": codes, **{name: rng.poisson(5, 30) for name in "uvw"}})
    sites = pd.DataFrame({"depth": X[:, 0], "site": codes})
    for call in (
        lambda: gcano.ca(counts, constraints=sites),
        lambda: gcano.nsca(counts, covariates=sites[["site"]]),
        lambda: gcano.rda(sites.to_numpy(), counts.to_numpy()),
        lambda: gcano.cca(sites.assign(site=codes[::-1]), counts),
        lambda: gcano.mfa([sites.rename(columns={"site": "ID"}), counts]),
    ):
        with pytest.warns(gcano.DataWarning, match="hold the same distinct whole numbers"):
            call()
    # The suite makes any warning an error.
    assert gcano.cca(sites.assign(site=codes + 7), counts).canonical_correlations[0] == pytest.approx(1)
