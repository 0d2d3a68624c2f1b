"""A p-value answers the question that the user asked, or the test says that it does not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import gcano
from literal import related, shuffles

LINKED = [[0, 0.1, 1], [0.1, 0, 1], [1, 1, 0]]


def summary(result):
    return " ".join(str(result).split())


def rate(pvalue, count):
    return np.mean([pvalue() <= 0.05 for _ in range(count)])


def tables_and_label(rng, effect=0.0):
    x, y = related(rng, 50, [12, 9])
    kind = rng.integers(2, size=50)
    return {"x": x + effect * kind[:, None], "y": y + effect * kind[:, None], "kind": np.array(["a", "b"])[kind]}


METHODS = {
    "pls": lambda data: gcano.pls(data, design=LINKED, n_components=1),
    "gcca": lambda data: gcano.gcca(data, ridge=50, n_components=1),
    "sparse": lambda data: gcano.sparse_gcca(data, design=LINKED, keep=[4, 4, None], n_components=1),
    "mfa": lambda data: gcano.mfa(data, n_components=1),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_label_against_related_tables(rng, method):
    def pvalue(effect):
        return method(tables_and_label(rng, effect)).permutation_test(19, seed=rng, against="kind").pvalues[0]

    assert rate(lambda: pvalue(0), 100) <= 0.1
    assert rate(lambda: pvalue(3), 5) == 1
    with pytest.warns(gcano.DataWarning, match="even if 'kind' is random.*against="):
        method(tables_and_label(rng)).permutation_test(19)


@pytest.mark.parametrize("alone", range(3))
def test_against_moves_that_set_alone(rng, alone):
    sets, orders = related(rng, 20, [3, 4, 2]), shuffles(rng, 3, 1, 20)
    test = gcano.gcca(sets, ridge=1, n_components=1).permutation_test(permutations=orders, against=alone)
    for null, (order,) in zip(test.null, orders, strict=True):
        moved = [x[order] if (k == alone) != (alone == 0) else x for k, x in enumerate(sets)]
        assert_allclose(null, gcano.gcca(moved, ridge=1, n_components=1).eigenvalues)


def test_every_summary_says_what_was_tested_against_what(rng):
    data = tables_and_label(rng)
    tables = {"x": data["x"], "y": data["y"]}
    assert "This tests x + y against kind." in summary(gcano.pls(data).permutation_test(9, against="kind"))
    assert "This tests x + y against kind." in summary(gcano.pls(data, design="kind").permutation_test(9))
    assert "This tests x against y." in summary(gcano.pls(tables).permutation_test(9))
    assert "each of the 9 sets against the others" in summary(gcano.gcca(related(rng, 30, [1] * 9)).permutation_test(9))
    with pytest.raises(ValueError, match="against names the set 'kinds'"):
        gcano.pls(data).permutation_test(9, against="kinds")


@pytest.mark.parametrize(
    "method",
    [
        lambda x, y, **options: gcano.cca(x, y, n_components=1, **options),
        lambda x, y, **options: gcano.sparse_gcca([x, y], keep=2, n_components=1, **options),
        lambda x, y, **options: gcano.rda(x, y, n_components=1, **options),
        lambda x, y, **options: gcano.rda(x, gcano.Distances(pdist(y)), n_components=1, **options),
    ],
)
def test_strata_that_shape_the_fits_component(rng, method):
    site, link = np.arange(120) % 3, rng.normal(size=(120, 1))
    x, y = site[:, None] * [4, 4, 0, 0] + link * [0, 0, 1, 1] + rng.normal(size=(2, 120, 4))
    with pytest.warns(gcano.DataWarning, match="component 1 .* is not the fit's.*covariates="):
        method(x, y).permutation_test(19, seed=0, strata=site)
    # Neither the remedy warns, nor strata that leave the component as it is.
    assert method(x, y, covariates=pd.Categorical(site)).permutation_test(19, seed=0, strata=site).pvalues[0] == 0.05
    assert method(x, y).permutation_test(19, seed=0, strata=np.arange(120) // 60).pvalues[0] == 0.05


@pytest.mark.parametrize("options", [{"clusters": np.arange(96) // 4}, {"scheme": "flip"}])
def test_a_term_before_a_strong_balanced_one(rng, options):
    subject, visit = np.divmod(np.arange(96), 4)
    x = pd.DataFrame({"arm": pd.Categorical(subject % 2), "visit": pd.Categorical(visit)})

    def pvalue(effect):
        y = 9 * rng.normal(size=(4, 8))[visit] + rng.normal(size=(96, 8)) + effect * (subject % 2)[:, None]
        return gcano.rda(x, y).test_terms(19, by="sequence", seed=rng, **options).pvalues[0]

    assert rate(lambda: pvalue(0), 200) <= 0.085
    assert rate(lambda: pvalue(1), 5) == 1


def test_a_term_that_borrows_from_a_later_one_by_chance(rng):
    x = pd.DataFrame(rng.normal(size=(60, 2)), columns=["treatment", "baseline"])
    y = 30 * x[["baseline"]].to_numpy() + rng.normal(size=(60, 3))
    with pytest.warns(gcano.DataWarning, match="'treatment' is significant only through what it shares"):
        assert gcano.rda(x, y).test_terms(99, by="sequence", seed=0).pvalues[0] == 0.01
    # What it shares beyond chance is its own, by the meaning of a sequence.
    x["treatment"] += x["baseline"]
    assert gcano.rda(x, y).test_terms(99, by="sequence", seed=0).pvalues[0] == 0.01


@pytest.mark.parametrize("kind", ["survey", "uneven", "distances"])
def test_a_second_axis_after_a_strong_first(rng, kind):
    def pvalue():
        factor, clusters = 14 * rng.normal(size=(80, 1)), np.arange(80) // 2
        levels = 1 if kind == "survey" else np.exp(0.6 * rng.normal(size=(80, 1)))
        x, y = (factor * rng.normal(size=p) + levels * rng.normal(size=(80, p)) for p in (4, 20))
        if kind == "survey":
            fit = gcano.rda(x + rng.normal(size=x.shape)[clusters], y, survey_weight=rng.lognormal(size=80))
            return fit.permutation_test(19, seed=rng, clusters=clusters).pvalues[1]
        fit = gcano.rda(x, y if kind == "uneven" else gcano.Distances(pdist(y)), ridge=80)
        return fit.permutation_test(19, seed=rng).pvalues[1]

    assert rate(pvalue, 150) <= 0.09


@pytest.mark.parametrize(("sizes", "distinct"), [([3, 3], 10), ([3, 4], 35), ([2, 2, 2], 15), ([1, 39], 40)])
def test_the_least_p_counts_distinct_values(rng, sizes, distinct):
    group = np.array(list("abc"))[np.repeat(range(len(sizes)), sizes)]
    y = rng.normal(size=(len(group), 2))
    for test in (
        gcano.rda(group, y).test_terms,
        gcano.rda(group, y).permutation_test,
        gcano.cca(y, group).permutation_test,
    ):
        with pytest.warns(gcano.DataWarning, match=f"below 1/{distinct}$"):
            test(9999, seed=0, scheme="shuffle")


def test_a_treatment_of_whole_strata_is_sent_to_clusters(rng):
    subject, y = np.arange(30) // 3, rng.normal(size=(30, 4))
    arm = np.where(subject < 5, "a", "b")
    for fit in (gcano.rda(arm, y), gcano.rda(arm, gcano.Distances(pdist(y))), gcano.cca(arm, y)):
        with pytest.raises(ValueError, match="pass those as clusters="):
            fit.permutation_test(9, strata=subject)
        assert fit.permutation_test(9, clusters=subject).pvalues[0] >= 0.1
    with pytest.warns(gcano.DataWarning, match="pass those as clusters="):
        gcano.rda(arm, y).test_terms(9, strata=subject)


def test_terms_of_overdispersed_cases_warn(rng):
    fit = gcano.ca(rng.poisson(rng.gamma(1, 30, (20, 5))) + 1, constraints=rng.normal(size=(20, 2)))
    assert fit.test_terms(9).unit == "rows"
    with pytest.warns(gcano.DataWarning, match='use unit="rows"'):
        fit.test_terms(9, unit="cases")


def two_factors_and_a_label(rng, levels, rows=300):
    """The tables share two strong factors, and the label follows the first alone."""
    factors = rng.normal(size=(rows, 2))
    tables = {name: np.repeat(factors * [14, 10], 2, axis=1) + rng.normal(size=(rows, 4)) for name in "ab"}
    latent = factors[:, 0] + 0.5 * rng.normal(size=rows)
    return {**tables, "label": pd.qcut(latent, levels, labels=list("xyz")[:levels])}


def test_a_label_gets_no_second_component_from_the_ties_of_the_tables(rng):
    """A restricted test finds one in about a third of these."""
    fits = (gcano.pls(two_factors_and_a_label(rng, 3), n_components=2, scale=False) for _ in range(200))
    found = np.array([fit.permutation_test(19, seed=rng, against="label").pvalues <= 0.05 for fit in fits])
    assert found[:, 0].all()
    assert found[:, 1].mean() <= 0.09


def test_components_that_only_the_kept_ties_can_make_are_not_tested(rng):
    test = gcano.pls(two_factors_and_a_label(rng, 2), n_components=2).permutation_test(99, seed=0, against="label")
    assert test.pvalues.tolist() == [0.01]
    assert test.null.shape == (99, 1)
    assert "Only the first component is tested, since a later one may come from the ties" in repr(test)
    assert "larger n_components" not in repr(test)


def test_the_summary_points_to_the_overall_p_for_a_label(rng):
    fit = gcano.pls(two_factors_and_a_label(rng, 3), n_components=2)
    assert "The overall p tells whether label is related" in repr(fit.permutation_test(99, seed=0, against="label"))
    wider = gcano.pls(two_factors_and_a_label(rng, 2), n_components=2)
    assert wider.permutation_test(19, against="label", method="stepwise").methods == ("stepwise",)
