"""rda and nsca against their formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import orth

import gcano
import literal
from literal import indicators, prepare, related, same_columns


def assert_fit(fit, expected):
    assert_allclose(fit.singular_values, expected.singular_values)
    same_columns(fit.column_coordinates, expected.v, 1e-8)
    assert fit.explained == pytest.approx(expected.explained)


@pytest.mark.parametrize(
    ("n", "widths", "ridge"), [(50, [4, 6, 2], 0), (50, [4, 6, 2], 9), (20, [150, 200, 3], 30), (20, [3, 200, 1], 0)]
)
@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("scale", [True, False])
def test_rda(rng, n, widths, ridge, partial, scale):
    x, y, z = (one * rng.uniform(0.02, 2, one.shape[1]) + 3 for one in related(rng, n, widths, 3))
    x[:, 0] = z[:, 0] + x[:, 1]
    covariates = z if partial else None
    fit = gcano.rda(x, y, ridge=ridge, covariates=covariates, scale=scale)
    expected = literal.rda(prepare(x, scale), prepare(y, False), ridge, 2, prepare(z, scale) if partial else None)
    assert_fit(fit, expected)
    same_columns(fit.weights, expected.weights, 1e-8)
    assert_allclose(fit.eigenvalues, fit.singular_values**2 / n)
    assert_allclose(fit.coefficients, expected.coefficients, atol=1e-8)
    assert_allclose(fit.row_coordinates, prepare(x, scale) @ fit.weights, atol=1e-9)
    assert_allclose(fit.loadings, np.corrcoef(x.T, fit.row_coordinates.T)[:-2, -2:], atol=1e-9)
    assert_allclose(fit.transform(x[:2]), fit.scores[:2])
    predicted = prepare(x, scale) @ expected.coefficients + y.mean(0)
    if partial:
        assert_allclose(fit.covariate_coefficients, expected.covariate_coefficients, atol=1e-8)
        predicted += prepare(z, scale) @ expected.covariate_coefficients
    assert_allclose(fit.predict(x, covariates), predicted, atol=1e-8)


def test_mixed_predictors_at_full_rank_are_least_squares(rng):
    x, y = related(rng, 60, [2, 4])
    frame, weights = pd.DataFrame({"a": x[:, 0], "kind": rng.choice(["u", "v", "w"], 60)}), rng.uniform(0.5, 2, 60)
    design = pd.get_dummies(frame, dtype=float).to_numpy()
    slopes = np.linalg.lstsq(design * np.sqrt(weights)[:, None], y * np.sqrt(weights)[:, None], rcond=None)[0]
    fit = gcano.rda(frame, y, n_components="all", sample_weight=weights)
    assert_allclose(fit.predict(frame), design @ slopes)
    for shares in (
        fit.row_cos2.sum(1),
        fit.column_cos2.sum(1),
        fit.row_contributions.sum(0),
        fit.column_contributions.sum(0),
    ):
        assert_allclose(shares, 1)


@pytest.fixture
def table(rng):
    return rng.poisson(rng.gamma(2, 4, (8, 5)))


def cases_of(table):
    return [np.repeat(side.ravel(), table.ravel()) for side in np.indices(table.shape)]


@pytest.mark.parametrize("ridge", [0, 12])
@pytest.mark.parametrize("scaling", [None, "standard", "orthonormal"])
@pytest.mark.parametrize("partial", [False, True])
def test_all_four_forms_from_a_table_and_from_its_cases(rng, table, ridge, scaling, partial):
    (rows, columns), descriptors, side = cases_of(table), rng.normal(size=(8, 3)), np.array(list("aabbabab"))
    options = {"ridge": ridge, **({"constraints": descriptors, "constraint_scale": scaling} if scaling else {})}
    fit = gcano.nsca(table, covariates=side if partial else None, **options)
    by_case = gcano.nsca(rows, columns, covariates=side[rows] if partial else None, **options)
    coded = {None: np.eye(8), "standard": descriptors, "orthonormal": orth(prepare(descriptors, False))}[scaling]
    x, z = prepare(coded[rows], scaling == "standard"), prepare(indicators(side[rows] == "a"), False)
    expected = literal.rda(x, prepare(indicators(columns), False), ridge, 2, z if partial else None)
    assert_fit(fit, expected)
    same_columns(fit.row_coordinates[rows], x @ expected.weights)
    for name in (
        "singular_values",
        "weights",
        "row_coordinates",
        "loadings",
        "predictive_power",
        "row_cos2",
        "row_contributions",
    ):
        assert_allclose(getattr(by_case, name), getattr(fit, name), atol=1e-10)
    predicted = fit.predict(rows, side[rows] if partial else None)
    assert_allclose(
        predicted,
        x @ expected.coefficients
        + partial * z @ np.resize(expected.covariate_coefficients, (2, 5))
        + table.sum(0) / table.sum(),
        atol=1e-10,
    )
    if scaling == "standard" and not partial:
        assert_allclose(fit.predict(descriptors[rows]), predicted)


def test_plain_nsca_gives_profiles_and_tau(table):
    fit, margin, profiles = (
        gcano.nsca(table, n_components="all"),
        table.sum(0) / table.sum(),
        table / table.sum(1, keepdims=True),
    )
    assert_allclose(fit.predictive_power, profiles - margin, atol=1e-12)
    assert fit.explained == pytest.approx(
        ((table * profiles).sum() / table.sum() - margin @ margin) / (1 - margin @ margin)
    )
    assert_allclose(
        fit.coordinates("columns") @ fit.coordinates("rows", "standard").T, fit.predictive_power.T, atol=1e-12
    )


def test_orthonormal_constraints_depend_on_their_span_alone(rng, table):
    descriptors = rng.normal(size=(8, 3))
    first, second = (
        gcano.nsca(table, constraints=one, constraint_scale="orthonormal", ridge=5)
        for one in (descriptors, descriptors @ rng.normal(size=(3, 5)) + 7)
    )
    same_columns(first.row_coordinates, second.row_coordinates)


@pytest.mark.filterwarnings("ignore:the counts vary")
@pytest.mark.parametrize("scaling", [None, "standard", "orthonormal"])
def test_empty_rows_and_columns_change_nothing(rng, table, scaling):
    descriptors = rng.normal(size=(9, 3))
    options = [
        {"constraints": one, "constraint_scale": scaling} if scaling else {} for one in (descriptors[1:], descriptors)
    ]
    fit, padded = gcano.nsca(table, ridge=3, **options[0]), gcano.nsca(np.pad(table, (1, 0)), ridge=3, **options[1])
    for name in ("row_coordinates", "column_coordinates"):
        assert_allclose(getattr(padded, name), np.pad(getattr(fit, name), ((1, 0), (0, 0))), atol=1e-12)
    assert_allclose(padded.permutation_test(50, seed=0).null, fit.permutation_test(50, seed=0).null)


def test_a_table_is_never_expanded(table):
    huge = gcano.nsca(table * 10**11)
    assert_allclose(huge.eigenvalues, gcano.nsca(table).eigenvalues)
    assert huge.permutation_test(99, seed=0).pvalues[0] == 0.01
    assert huge.bootstrap(9, seed=0).eigenvalues.std_error[0] < 1e-6
    assert huge.cross_validate([0, 1e13], seed=0).best_ridge == 0


def test_constraints_match_by_label(rng, table):
    names = list("abcdefgh")
    counts, descriptors = (
        pd.DataFrame(table, index=names),
        pd.DataFrame(rng.normal(size=(8, 2)), index=names, columns=["u", "v"]),
    )
    expected = gcano.nsca(table, constraints=descriptors.to_numpy()).weights
    for given in (descriptors.iloc[::-1], descriptors.iloc[::-1].reset_index()):
        assert_allclose(gcano.nsca(counts, constraints=given).weights, expected)
    with pytest.raises(ValueError, match="no row for 'c'"):
        gcano.nsca(counts, constraints=descriptors.rename({"c": "C"}))


def test_bad_input(rng, table):
    x, y = related(rng, 30, [2, 3])
    for call, message in [
        (lambda: gcano.nsca(table, constraints=x[:7]), "each of the 8 predictor categories, but have 7"),
        (lambda: gcano.nsca(table, covariates=x[:7]), "each of the table's 8 rows"),
        (lambda: gcano.rda(x, y, covariates=x[:, ::-1] * 2), "explain all of set 'x'"),
        (lambda: gcano.rda(x, y, covariates=x, ridge=3), "explain all of set 'x'"),
        (lambda: gcano.nsca(table[:, :1]), "one category"),
        (lambda: gcano.nsca(x[:, 0] > 0, ["a"] * 30), "set 'y'.*one category"),
        (lambda: gcano.nsca(table + 0.5).permutation_test(9), "whole numbers"),
        (lambda: gcano.nsca(table, n_components=5), "maximum.* 4"),
        (lambda: gcano.nsca(table).predict([8]), "level '8'"),
        (lambda: gcano.rda(x[:, 0], y, covariates=x[:, 1]).predict(x[:, 0]), "has covariates"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_rows_by_category_match_integer_labels_too(rng, table):
    order, descriptors = rng.permutation(8), pd.DataFrame(rng.normal(size=(8, 2)))
    expected = gcano.nsca(table, constraints=descriptors).weights
    assert_allclose(gcano.nsca(pd.DataFrame(table).iloc[order], constraints=descriptors).weights, expected)
    for fit in (gcano.nsca(*cases_of(table)), gcano.ca(table)):
        assert_allclose(
            fit.supplementary(descriptors.iloc[order]).coordinates, fit.supplementary(descriptors).coordinates
        )


def test_the_form_of_new_rows_tells_a_descriptor_from_a_category(table):
    depth = pd.DataFrame({"depth": [5.0, 3, 1, 0, 2, 4, 7, 6]})
    fit = gcano.nsca(table, constraints=depth)
    for descriptors in (depth[:2], depth["depth"][:2], [[5], [3]]):
        assert_allclose(fit.predict(descriptors), fit.predict([0, 1]))


def test_a_ridge_tempers_wide_covariates(rng):
    x, y, z = related(rng, 20, [3, 2, 40])
    expected = literal.rda(prepare(x), prepare(y, False), 10, 2, prepare(z))
    assert_fit(gcano.rda(x, y, covariates=z, ridge=10), expected)
