"""Formulas, split plots, pairs, dispersion, supplementary tests and the maps of one set, against R's numbers."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import gcano

FORMULAS = {
    "crossed": "dose * week + water",
    "slopes": "dose * water + poly(moss, 2) + log(depth)",
    "nested": "dose / water",
    "partial": "dose * week + Condition(C(block) + moss)",
}
FIXTURE = json.loads((Path(__file__).parents[1] / "peers" / "vegan_workflows.json").read_text())
X, Y = (pd.DataFrame(FIXTURE["data"][name]) for name in "xy")
R = FIXTURE["results"]
BRAY = gcano.Distances(pdist(Y, "braycurtis"))


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10)


def fit_of(method, formula, x=X, y=Y, **options):
    if method == "cca":
        return gcano.ca(y, constraints=x, formula=formula, **options)
    return gcano.rda(x, BRAY if method == "dbrda" else y, formula=formula, **options)


@pytest.mark.parametrize("method", ["rda", "cca", "dbrda"])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_has_vegans_terms(method, name):
    fit, theirs = fit_of(method, FORMULAS[name]), R[method][name]
    assert_same(fit.r2, theirs["r2"])
    assert_same(fit.vif, theirs["vif"][-len(fit.vif) :])
    for by in ("margin", "sequence"):
        table = fit.test_terms(9, by=by, seed=0)
        assert [*table.df, table.residual_df] == theirs[by]["df"]
        assert_same(table.statistics, theirs[by]["F"])


def test_by_margin_a_term_within_an_interaction_is_left_out_and_named():
    table = fit_of("rda", "week * dose + water").test_terms(9, seed=0)
    assert table.names == ("water", "week:dose")
    assert "not tested: week, dose" in repr(table)
    grouped = fit_of("rda", "dose + water + moss").test_terms(9, terms={"site": ["water", "moss"]}, seed=0)
    assert (grouped.names, grouped.df.tolist()) == (("site", "dose"), [2, 2])


@pytest.mark.parametrize("method", ["rda", "cca"])
@pytest.mark.parametrize("name", FORMULAS)
def test_new_rows_are_raw_columns_also_after_pickling(method, name):
    fit = fit_of(method, FORMULAS[name], n_components="all")
    stored = pickle.loads(pickle.dumps(fit.without_data()))
    # These rows lack most levels, and have other means than all.
    rows = [7, 3, 40]
    assert_same(stored.transform(X.iloc[rows, ::-1]), fit.scores[rows])
    assert_same(stored.predict(X.iloc[rows]), fit.predict(X)[rows])
    if method == "rda":
        explained = fit.predict(X).var(axis=0).sum() / Y.var(ddof=0).sum()
        assert_same(explained, fit.r2 + fit._totals.covariate_r2)


def test_conditions_join_the_covariates():
    both = gcano.rda(X, Y, formula="dose + Condition(moss)", covariates=X[["depth"]])
    plain = gcano.rda(X[["dose"]], Y, covariates=X[["depth", "moss"]])
    assert_same(both.predict(X, X[["depth"]]), plain.predict(X[["dose"]], X[["depth", "moss"]]))


def test_only_named_columns_are_read_and_no_name_is_run():
    hostile = "__import__('sys').exit(1)"
    x = X.rename(columns={"water": "soil water", "moss": hostile, "depth": "C"})
    x = x.assign(seen=pd.Timestamp("2020-01-01"), note=np.nan)
    expected = gcano.rda(X[["water", "moss"]].assign(depth=np.log(X.depth)), Y).r2
    assert_same(gcano.rda(x, Y, formula=f"~ I(2 * `soil water`) + `{hostile}` + log(C)").r2, expected)
    assert_same(gcano.rda(x[["soil water", hostile, "C"]], Y, formula=". - C + log(C)").r2, expected)


def test_a_formula_follows_joins_labels_and_other_libraries():
    import polars

    names = [f"s{row}" for row in range(len(X))]
    x, y = X.set_axis(names), Y.set_axis(names)
    expected = fit_of("cca", "dose * water").eigenvalues
    assert_same(fit_of("cca", "dose * water", x[::-1], y).eigenvalues, expected)
    assert_same(fit_of("cca", "dose * water", polars.from_pandas(x[::-1].reset_index()), y).eigenvalues, expected)
    joined = gcano.rda(x[::-1], y[4:], formula="dose * water", join="inner")
    assert_same(joined.eigenvalues, gcano.rda(X[4:], Y[4:], formula="dose * water").eigenvalues)
    coded = gcano.ca(Y, constraints=X[["block"]], coding="categorical")
    assert_same(coded.eigenvalues, fit_of("cca", "C(block)").eigenvalues)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_of("rda", "dose + watr"), "column 'watr'.*did you mean 'water'"),
        (lambda: fit_of("cca", "log(dept)"), "column 'dept'"),
        (lambda: fit_of("rda", "dose + * week"), "bad syntax"),
        (lambda: fit_of("rda", "log(water +) + dose"), "bad syntax"),
        (lambda: fit_of("rda", "V1 ~ dose"), "names responses"),
        (lambda: fit_of("rda", "dose | week"), "several parts"),
        (lambda: fit_of("rda", "dose * Condition(week)"), "added whole"),
        (lambda: fit_of("rda", "Condition(week)"), "no predictor"),
        (lambda: fit_of("rda", "log(depth - 3)"), "not finite in row"),
        (lambda: fit_of("rda", "nothing(depth)"), "cannot be computed"),
        (lambda: fit_of("rda", "dose * plot"), "empty cell: no row has dose = 'high' and plot = 'p02'"),
        (lambda: fit_of("rda", "water", X.assign(water=X.water.where(X.index != 5))), "'water' has one in row 5"),
        (lambda: fit_of("rda", "x0", X[["water"]].to_numpy()), "columns with names"),
        (lambda: gcano.ca(Y, formula="dose"), "pass the descriptors as constraints"),
        (lambda: fit_of("rda", "dose * water").predict(X[:2].assign(dose="vast")), "level 'vast' in row 0"),
        (lambda: fit_of("rda", "C(block)").predict(X[:2].assign(block=[1, 9])), "row 1, which the fit never saw"),
        (lambda: fit_of("rda", "dose / plot").predict(X[:1].assign(plot="p05")), "never saw together"),
        (lambda: fit_of("rda", "dose * week").test_terms(9, split_plot=True), "without clusters.*clusters="),
        (lambda: fit_of("rda", "plot + week").test_terms(9, split_plot=True, clusters=X["plot"]), "12 clusters allow"),
        (lambda: fit_of("rda", "dose + water").test_pairs("water"), "one categorical predictor"),
        (lambda: fit_of("rda", "dose").test_pairs("doze"), "doze"),
        (lambda: gcano.rda(["a"] + ["b", "c"] * 4, Y[:9]).test_pairs("x"), "'a' of .* is a group of one"),
        (lambda: gcano.test_dispersion(Y[:9], ["a"] + ["b", "c"] * 4), "group of one, 'a'"),
        (lambda: gcano.test_dispersion(Y, ["a"] * 48), "at least two"),
        (lambda: gcano.test_dispersion(Y, X.dose.where(X.index != 3)), "row 3"),
        (lambda: gcano.test_dispersion(Y, X.dose, study=gcano.Study(clusters=X["plot"])), "independent rows"),
        (lambda: gcano.pca(Y).permutation_test(9), "no other set"),
        (lambda: gcano.pcoa(BRAY).permutation_test(9), "no other set"),
        (lambda: gcano.pca(Y).cross_validate(), "no other set"),
        (lambda: gcano.pca(Y).validate(), "no other set"),
        (lambda: gcano.pcoa(BRAY).bootstrap(9), "no bootstrap"),
        (lambda: gcano.pca(Y).test_supplementary(X[["moss"]], 9, components=(1, 3)), "among the fit's 2"),
        (lambda: gcano.pca(Y).bootstrap(9, unit="sets"), "three or more"),
        (lambda: gcano.mfa([Y, X.moss, X.water]).permutation_test(9, unit="sets"), "only in a bootstrap"),
    ],
)
def test_bad_input_is_told_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_groups_under_a_false_name_or_out_of_turn_are_warned_of():
    fit = gcano.rda(X[["water", "dose", "week"]], Y)
    with pytest.warns(gcano.DataWarning, match='not their interaction.*formula="dose \\* week"'):
        fit.test_terms(9, terms={"dose:week": ["dose", "week"]}, seed=0)
    with pytest.warns(gcano.DataWarning, match="'design' comes before 'water'"):
        fit.test_terms(9, by="sequence", terms={"design": ["dose", "week"]}, seed=0)


def test_an_aliased_predictor_has_no_vif():
    vif = gcano.rda(X[["water", "moss"]].assign(both=X.water - X.moss), Y).frame("vif")["vif"]
    assert_same(vif[:2], [1 / (1 - X.water.corr(X.moss) ** 2)] * 2)
    assert np.isnan(vif["both"])


@pytest.mark.parametrize("y", [Y[["V1"]], gcano.Distances(pdist(Y[["V1"]]))])
def test_a_split_plot_has_the_ratios_of_aov(y):
    fit = gcano.rda(X, y, formula="dose * week", study=gcano.Study(clusters=X["plot"], time=X.index % 4))
    table = fit.test_terms(99, by="sequence", split_plot=True, seed=0)
    assert_same(table.statistics, R["aov"]["F"])
    assert [table.df[0], table.error_df[0], *table.df[1:], table.residual_df] == R["aov"]["df"]
    assert table.is_between == (True, False, False)
    assert_same(table.r2.sum() + table.error_r2[0] + table.residual_r2, 1)


def test_visits_that_one_dose_lacks_are_no_effect_between_plots():
    x = X[~((X.dose == "high") & (X.week == "w4"))]
    noise = np.random.default_rng(0).normal(size=len(x))
    ratios = [
        gcano.rda(x, noise + size * (x.week == "w4"), formula="dose + week")
        .test_terms(9, split_plot=True, clusters=x["plot"], seed=0)
        .statistics[0]
        for size in (0, 100)
    ]
    assert_same(*ratios)


def test_pairs_are_tests_of_their_own_rows():
    pairs = fit_of("dbrda", "dose + water").test_pairs("dose", 199, seed=0)
    assert pairs.names == (("high", "low"), ("high", "none"), ("low", "none"))
    assert_same([pairs.statistics, pairs.r2], R["pairs"][:2])
    assert_same(fit_of("cca", "dose + water").test_pairs("dose", 9, seed=0).statistics, R["pairs"][2])
    ranked = np.sort(pairs.pvalues)
    assert_same(np.sort(pairs.pvalues_fwer), np.minimum(np.maximum.accumulate(ranked * [3, 2, 1]), 1))

    rows = X.dose != "low"
    for options in ({}, {"scheme": "flip"}, {"clusters": X["plot"]}):
        own = {name: value[rows] if name == "clusters" else value for name, value in options.items()}
        alone = fit_of("rda", "dose + week", X[rows], Y[rows]).test_terms(59, seed=1, **own)
        among = fit_of("rda", "dose * week").test_pairs("dose", 59, seed=1, **options)
        assert_same([among.statistics[1], among.pvalues[1]], [alone.statistics[0], alone.pvalues[0]])


@pytest.mark.parametrize("name", ["bray", "euclidean"])
def test_dispersion_is_betadispers(name):
    groups = X.dose[[*range(40), *[0] * 8]].to_numpy()
    found = gcano.test_dispersion(BRAY if name == "bray" else Y, groups, 9, seed=0)
    assert_same(found.distances, R["dispersion"][name]["distances"])
    assert_same(found.statistic, R["dispersion"][name]["F"])


@pytest.mark.parametrize("width", [2, 40, "distances"])
def test_the_null_of_dispersion_shuffles_lifted_residuals_and_centres_them_again(width, rng):
    from scipy.stats import f_oneway

    groups, y = np.repeat([0, 1, 2], [4, 9, 12]), rng.normal(size=(25, 5 if width == "distances" else width))
    sizes = np.bincount(groups)[groups]

    def lifted(rows):
        return (rows - pd.DataFrame(rows).groupby(groups).transform("mean").to_numpy()) * np.sqrt(sizes / (sizes - 1))[
            :, None
        ]

    def ratio(rows):
        return f_oneway(*(np.linalg.norm(lifted(rows), axis=1)[groups == group] for group in range(3))).statistic

    orders = np.array([rng.permutation(25) for _ in range(19)])
    found = gcano.test_dispersion(gcano.Distances(pdist(y)) if width == "distances" else y, groups, permutations=orders)
    null = np.array([ratio(lifted(y)[order]) for order in orders])
    assert_same(found.null, null)
    assert found.pvalue == (1 + (null >= ratio(y)).sum()) / 20


@pytest.mark.parametrize("name", ["pca", "pcoa", "ca", "cca", "rda"])
def test_supplementary_variables_have_envfits_shares(name):
    fit = {
        "pca": lambda: gcano.pca(Y, scale=False),
        "pcoa": lambda: gcano.pcoa(BRAY, 3),
        "ca": lambda: gcano.ca(Y),
        "cca": lambda: fit_of("cca", "water + dose"),
        "rda": lambda: fit_of("rda", "water + dose"),
    }[name]()
    # vegan moves the variables, and the orders here move the map.
    orders = np.argsort(FIXTURE["data"]["orders"], axis=1)
    components = (1, 3) if name == "pcoa" else (1, 2)
    found = fit.test_supplementary(X[["moss", "depth", "week"]], components=components, permutations=orders)
    assert_same(found.r2, R["envfit"][name]["r2"])
    if name in ("pca", "pcoa", "rda"):
        assert_same(found.pvalues, R["envfit"][name]["p"])
    else:
        np.testing.assert_allclose(found.r2, R["envfit"][name]["envfit"], atol=0.002)


def test_a_supplementary_variable_is_tested_on_its_own_rows_and_weights():
    moss = X.moss.where(X.index % 5 > 0)
    weights = 1 + X.index.to_numpy() % 3
    found = gcano.pca(Y, sample_weight=weights).test_supplementary(moss, 99, seed=0)
    repeated = X.index.repeat(weights)
    same = gcano.pca(Y.loc[repeated].to_numpy()).test_supplementary(
        moss[repeated].to_numpy(), 99, seed=0, study=gcano.Study()
    )
    assert_same([found.r2, found.pvalues], [same.r2, same.pvalues])
    assert found.n_rows[0] == weights[moss.notna()].sum()
    survey = gcano.pca(Y, survey_weight=weights).test_supplementary(moss, 99, seed=0)
    assert_same(survey.r2, found.r2)
    assert survey.schemes == ("flip",)


@pytest.mark.parametrize(
    ("fit", "columns"),
    [
        (lambda: gcano.pca(Y), {"renamed": 3 - 2 * Y.V2}),
        (lambda: fit_of("cca", "dose + water"), {"renamed": X.dose.str.upper()}),
        (lambda: fit_of("rda", "log(depth)"), {"depth": X.depth}),
    ],
)
def test_a_variable_that_entered_the_fit_is_warned_of(fit, columns):
    with pytest.warns(gcano.DataWarning, match=f"'{next(iter(columns))}' entered the fit") as caught:
        fit().test_supplementary({**columns, "week": X.week}, 9, seed=0)
    assert len(caught) == 1


def test_principal_coordinates_are_cmdscales():
    fit, values = gcano.pcoa(BRAY, 3), np.array(R["pcoa"]["eig"])
    assert_same(np.abs(fit.row_coordinates), np.abs(R["pcoa"]["points"]))
    assert_same(fit.shares, values[:3] / values.sum())
    assert_same(fit.negative_share, values[values < -1e-9].sum() / values.sum())
    assert "not Euclidean" in repr(pickle.loads(pickle.dumps(fit)))
    euclidean, plain = gcano.pcoa(gcano.Distances(pdist(Y))), gcano.pca(Y, scale=False)
    assert euclidean.negative_share == 0
    assert_same(euclidean.row_cos2, plain.row_cos2)
    assert_same(euclidean.eigenvalues, plain.eigenvalues)


def test_new_rows_of_a_pca_get_its_transformation():
    fit = gcano.pca(Y, scale=False, y_transform="hellinger")
    assert_same(fit.eigenvalues, gcano.pca(np.sqrt(Y.div(Y.sum(axis=1), axis=0)), scale=False).eigenvalues)
    assert_same(fit.transform(Y[:3]), fit.scores[:3])


def test_the_new_tests_run_on_an_executor_and_in_parts(rng):
    x, y = pd.DataFrame(rng.normal(size=(30_000, 15))), rng.normal(size=30_000)
    calls = [
        lambda **how: gcano.rda(x, y).test_terms(9, seed=0, **how).pvalues,
        lambda **how: fit_of("rda", "dose").test_pairs("dose", 49, seed=0, **how).pvalues,
        lambda **how: gcano.test_dispersion(Y, X.dose, 49, seed=0, **how).null,
        lambda **how: gcano.pca(Y).test_supplementary(X[["depth", "week"]], 49, seed=0, **how).pvalues,
        lambda **how: gcano.mfa([Y, X.moss, X.water]).bootstrap(9, unit="sets", seed=0, **how).scores.std_error,
    ]
    with ThreadPoolExecutor(2) as pool:
        for call in calls:
            seen = []
            np.testing.assert_array_equal(
                call(executor=pool, progress=lambda *now, seen=seen: seen.append(now)), call(n_jobs=1)
            )
            assert [done for done, _ in seen] == sorted(done for done, _ in seen)


def test_a_term_borrows_nothing_from_its_own_interactions(rng):
    design = pd.DataFrame(
        {"dose": np.repeat(list("abcd"), 24), "week": list("uvwxyz") * 16, "ditch": np.arange(96) // 6}
    )
    y = rng.normal(size=(96, 5)) + (design.week > "w").to_numpy()[:, None]
    fit = gcano.rda(design, y, formula="dose * week", study=gcano.Study(design.ditch))
    # A warning would be an error.
    assert fit.test_terms(99, by="sequence", split_plot=True, seed=0).pvalues[1] == 0.01


def test_an_interaction_that_only_the_distances_make_is_warned_of(rng):
    design = pd.DataFrame({"a": list("uv") * 30, "b": list("xxyy") * 15})
    y = 9 * (design == ["u", "x"]).to_numpy() @ rng.normal(size=(2, 6)) + rng.normal(size=(60, 6))
    assert gcano.rda(design, y, formula="a * b").test_terms(99, seed=0).pvalues[0] > 0.05
    apart = gcano.Distances(np.abs(y[:, None] - y).sum(axis=2))
    with pytest.warns(gcano.DataWarning) as caught:
        gcano.rda(design, apart, formula="a * b").test_terms(99, seed=0)
    assert any("'a:b' is significant beside other effects" in str(one.message) for one in caught)
