"""gcano against numbers stored from other packages. docs/peers.md says how to make them again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gcano

TOLERANCE = 1e-6


def load(name):
    fixture = json.loads((Path(__file__).parents[1] / "peers" / f"{name}.json").read_text())
    data = {key: pd.DataFrame(value) if isinstance(value, dict) else value for key, value in fixture["data"].items()}
    return data, fixture["results"]


def assert_same(ours, theirs):
    assert np.shape(ours) == np.shape(theirs)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=TOLERANCE, equal_nan=False)


def signs_between(ours, theirs):
    """One sign a component. All arrays of a fit share it, so that rows cannot flip against columns."""
    return np.sign((ours * np.asarray(theirs)).sum(axis=0))


def assert_same_points(fit, side, theirs, signs):
    assert_same(getattr(fit, f"{side}_coordinates") * signs, theirs["coord"])
    assert_same(100 * getattr(fit, f"{side}_contributions"), theirs["contrib"])
    assert_same(getattr(fit, f"{side}_cos2"), theirs["cos2"])


@pytest.mark.parametrize("case", ["plain", "weighted"])
class TestFactoMineRMCA:
    @pytest.fixture(autouse=True)
    def fitted(self, case):
        self.data, results = load("factominer_mca")
        self.theirs = results[case]
        self.weights = self.data["weights"] if case == "weighted" else None
        self.fit = gcano.mca(self.data["items"], n_components=3, sample_weight=self.weights)
        self.signs = signs_between(self.fit.row_coordinates, self.theirs["ind"]["coord"])

    def test_eigenvalues(self):
        fit = gcano.mca(self.data["items"], n_components="all", sample_weight=self.weights)
        assert_same(fit.eigenvalues, self.theirs["eig"])

    def test_rows(self):
        assert_same_points(self.fit, "row", self.theirs["ind"], self.signs)

    def test_columns(self):
        assert_same_points(self.fit, "column", self.theirs["var"], self.signs)

    def test_eta2(self):
        assert_same(self.fit.eta2, self.theirs["var"]["eta2"])

    def test_vtest(self):
        assert_same(self.fit.vtest * self.signs, self.theirs["var"]["v.test"])

    def test_supplementary_numeric_variables(self):
        placed = self.fit.supplementary(self.data["numeric"])
        assert_same(placed.correlations * self.signs, self.theirs["quanti.sup"])

    def test_supplementary_categorical_variables(self):
        placed = self.fit.supplementary(self.data["categorical"])
        assert_same(placed.coordinates * self.signs, self.theirs["quali.sup"])

    def test_supplementary_rows(self):
        placed = self.fit.transform(self.data["new_items"]) * np.sqrt(self.fit.eigenvalues)
        assert_same(placed * self.signs, self.theirs["ind.sup"])


def test_factominer_ca():
    data, theirs = load("factominer_ca")
    table = np.array(data["table"])
    fit = gcano.ca(table, n_components=3)
    signs = signs_between(fit.row_coordinates, theirs["row"]["coord"])
    assert_same(gcano.ca(table, n_components="all").eigenvalues, theirs["eig"])
    assert_same_points(fit, "row", theirs["row"], signs)
    assert_same_points(fit, "column", theirs["col"], signs)
    assert_same(fit.transform(np.array(data["new_rows"])) * np.sqrt(fit.eigenvalues) * signs, theirs["row.sup"])


def test_factominer_famd():
    data, theirs = load("factominer_famd")
    table = data["table"]
    n_sets, n_numeric = table.shape[1], len(theirs["quanti.var"])
    fit = gcano.gcca(table, sets={name: [name] for name in table}, n_components=3)
    signs = signs_between(fit.row_coordinates, theirs["ind"]["coord"])
    assert_same(n_sets * fit.eigenvalues, theirs["eig"])
    assert_same(np.sqrt(n_sets) * fit.row_coordinates * signs, theirs["ind"]["coord"])
    assert_same(100 * fit.row_contributions, theirs["ind"]["contrib"])
    assert_same(fit.row_cos2, theirs["ind"]["cos2"])
    assert_same(fit.eta2, theirs["var"])
    assert_same(fit.loadings[:n_numeric] * signs, theirs["quanti.var"])
    levels = fit.column_coordinates[n_numeric:] * np.sqrt(n_sets * fit.eigenvalues)
    assert_same(levels * signs, theirs["quali.var"])


def test_mjca_greenacre():
    data, theirs = load("ca_mjca")
    inertias, shares = gcano.mca(data["items"]).adjusted_inertia("greenacre")
    assert_same(inertias, theirs["inertias"])
    assert_same(shares, theirs["shares"])


def test_benzecri_formula_on_mjca_eigenvalues():
    data, theirs = load("ca_mjca")
    n_items, eigenvalues = data["items"].shape[1], np.array(theirs["indicator_inertias"])
    expected = ((n_items * eigenvalues[eigenvalues > 1 / n_items] - 1) / (n_items - 1)) ** 2
    inertias, shares = gcano.mca(data["items"]).adjusted_inertia("benzecri")
    assert_same(inertias, expected)
    assert_same(shares, expected / expected.sum())


@pytest.mark.parametrize("method", ["mca", "ca"])
def test_prince(method):
    data, theirs = load(f"prince_{method}")
    table = data["items"] if method == "mca" else np.array(data["table"])
    fit = getattr(gcano, method)(table, n_components=3)
    signs = signs_between(fit.row_coordinates, theirs["row_coordinates"])
    for name in ("row_coordinates", "column_coordinates"):
        assert_same(getattr(fit, name) * signs, theirs[name])
    for name in ("eigenvalues", "row_contributions", "column_contributions", "row_cos2", "column_cos2"):
        assert_same(getattr(fit, name), theirs[name])


@pytest.mark.parametrize("correction", ["benzecri", "greenacre"])
def test_prince_corrections(correction):
    data, results = load("prince_mca")
    theirs = results[correction]
    inertias, shares = gcano.mca(data["items"]).adjusted_inertia(correction)
    # prince lists a 0 for each eigenvalue below 1/K.
    padding = (0, len(theirs["inertias"]) - len(inertias))
    assert_same(np.pad(inertias, padding), theirs["inertias"])
    assert_same(np.pad(100 * shares, padding), theirs["percentages"])


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("case", ["numeric", "factor", "partial"])
def test_vegan_rda(case, scale):
    data, results = load("vegan_rda")
    theirs, y, n = results[case], data["y"].to_numpy(), len(data["y"])
    x = data["x"].drop(columns="soil") if case == "numeric" else data["x"]
    covariates = data["z"] if case == "partial" else None
    fit = gcano.rda(x, y, n_components="all", covariates=covariates, scale=scale)
    signs = signs_between(fit.column_coordinates, theirs["v"])
    assert_same(fit.eigenvalues * n / (n - 1), theirs["eig"])
    assert_same(fit.explained, theirs["constrained"] / theirs["total"])
    assert_same(fit.column_coordinates * signs, theirs["v"])
    # vegan adds the means of y to its residuals.
    assert_same(y - fit.predict(x, covariates) + y.mean(axis=0), theirs["residuals"])
    if covariates is None:
        assert_same(fit.predict(x), theirs["fitted"])
        scores = fit.scores
    else:
        # vegan's scores are free of the covariates; ours are x times the weights.
        design = np.column_stack([np.ones(n), pd.get_dummies(covariates, dtype=float)])
        scores = fit.scores - design @ np.linalg.lstsq(design, fit.scores, rcond=None)[0]
    assert_same(scores / np.sqrt(n) * signs, theirs["u"])


def test_ade4_nsc():
    data, theirs = load("ade4_nsc")
    table = np.array(data["table"])
    n_columns = table.shape[1]
    fit = gcano.nsca(table, n_components="all")
    signs = signs_between(fit.row_coordinates, theirs["li"])
    assert_same(n_columns * fit.eigenvalues, theirs["eig"])
    assert_same(np.sqrt(n_columns) * fit.row_coordinates * signs, theirs["li"])
    assert_same(fit.scores * signs, theirs["l1"])
    assert_same(np.sqrt(n_columns) * fit.column_coordinates * signs, theirs["c1"])
    assert_same(n_columns * fit.coordinates("columns", "principal") * signs, theirs["co"])


def test_cancor():
    data, theirs = load("stats_cancor")
    fit = gcano.cca(data["x"], data["y"], n_components="all", scale=False)
    coefficients = np.vstack([np.array(theirs[name])[:, : fit.n_components] for name in ("xcoef", "ycoef")])
    assert_same(fit.canonical_correlations, theirs["cor"])
    assert_same(fit.weights / np.sqrt(fit.n_cases) * signs_between(fit.weights, coefficients), coefficients)


def fit_like_cca_zoo(case):
    data, results = load("cca_zoo_ridge")
    shrinkage = np.array(results[case]["shrinkage"])
    views = [np.array(view) for view in data["views"][: len(shrinkage)]]
    n = len(views[0])
    return gcano.gcca(views, ridge=(n - 1) * shrinkage / (1 - shrinkage), scale=False), results[case]


@pytest.mark.parametrize("case", ["two_sets", "two_shrinkages", "three_sets", "three_sets_without_ridge"])
def test_cca_zoo(case):
    fit, theirs = fit_like_cca_zoo(case)
    n, weights = fit.n_cases, np.vstack(theirs["weights"])
    signs = signs_between(fit.weights, weights)
    for k, shrinkage in enumerate(theirs["shrinkage"]):
        factor = signs * np.sqrt((n - 1) / (n * (1 - shrinkage)))
        assert_same(fit.weights[fit.slices[k]] * factor, theirs["weights"][k])
        assert_same(fit.set_scores[k] * factor, theirs["scores"][k])


@pytest.mark.parametrize("case", ["plain", "weighted"])
def test_factominer_shares_and_supplementary_tests(case):
    data, results = load("factominer_reading")
    fit = gcano.mca(data["items"], sample_weight=data["weights"] if case == "weighted" else None)
    placed, theirs = fit.supplementary(data["extra"]), results[case]
    assert_same(100 * fit.shares, theirs["percent"][:2])
    assert_same(placed.vtest[1:] * signs_between(placed.vtest[1:], theirs["v.test"]), theirs["v.test"])
    assert_same(placed.eta2[1:], theirs["eta2"])
    if case == "plain":
        np.testing.assert_allclose(placed.pvalues, results["pvalues"], rtol=TOLERANCE)


def test_factominer_supplementary_columns():
    data, results = load("factominer_reading")
    table, theirs = np.array(data["table"]), results["ca"]
    fit = gcano.ca(table[:, :5], n_components=3)
    placed = fit.supplementary(table[:, 5:], counts=True)
    assert_same(100 * fit.shares, theirs["percent"][:3])
    assert_same(placed.coordinates * signs_between(fit.row_coordinates, theirs["row"]), theirs["col.sup"]["coord"])
    assert_same(placed.eta2, theirs["col.sup"]["cos2"])


@pytest.mark.parametrize("case", ["plain", "partial"])
def test_vegan_r2_and_partial_rows(case):
    data, results = load("vegan_reading")
    theirs, n = results[case], len(data["y"])
    fit = gcano.rda(data["x"], data["y"], covariates=data["z"] if case == "partial" else None, n_components="all")
    assert_same([fit.r2, fit.adjusted_r2], [theirs["r.squared"], theirs["adj.r.squared"]])
    assert_same(fit.shares, theirs["shares"])
    assert_same(fit.total_inertia * n / (n - 1), theirs["total"])
    rows = fit.partial_row_coordinates / fit.singular_values
    assert_same(rows * signs_between(rows, theirs["u"]), theirs["u"])


@pytest.mark.parametrize("case", ["plain", "partial"])
def test_statsmodels_manova(case):
    data, results = load("statsmodels_manova")
    x, y, z = (np.array(data[name]) for name in "xyz")
    test = gcano.cca(x, y, covariates=z if case == "partial" else None, n_components=1).wilks_test()
    theirs = [results[case][name] for name in ("Value", "F Value", "Num DF", "Den DF", "Pr > F")]
    np.testing.assert_allclose(test.frame().iloc[0], theirs, rtol=TOLERANCE)
