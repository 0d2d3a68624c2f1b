"""The scikit-learn estimators: scikit-learn's own checks, and their use in pipelines and searches."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import gcano
from gcano.sklearn import CCA, GCCA, MCA, MFA, PLS, RDA, GCCAClassifier, SparseGCCA

N = 60
SETS = {"first": ["a", "b", "colour"], "second": ["c", "size"], "third": ["d", "flag"]}
ITEMS = ["colour", "size", "flag"]
CHECKS_WITH_FRACTIONS = (
    "check_positive_only_tag_during_fit",
    "check_sample_weight_equivalence_on_dense_data",
    "check_sample_weight_equivalence_on_sparse_data",
)


def expected_failures(estimator):
    if isinstance(estimator, SparseGCCA):
        checks = ("check_sample_weights_pandas_series", "check_sample_weights_not_an_array")
        return dict.fromkeys(checks, "its columns are exactly uncorrelated, so there is no component to find")
    if not isinstance(estimator, MCA):
        return {}
    return dict.fromkeys(CHECKS_WITH_FRACTIONS, "it ignores the categorical tag, and MCA refuses fractions as levels")


@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
@estimator_checks.parametrize_with_checks(
    [GCCA(), CCA(), MCA(), RDA(), PLS(), MFA(), SparseGCCA(keep=2), GCCAClassifier()],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
@pytest.mark.parametrize("check", CHECKS_WITH_FRACTIONS)
def test_mca_passes_the_checks_with_fractions_once_they_are_binned(check):
    knots = [-2.0, 0.0, 2.0] if "positive" in check else [0.5]
    getattr(estimator_checks, check)("MCA", MCA(coding=gcano.Spline(0, knots)))


@pytest.mark.filterwarnings("ignore::gcano.DataWarning", "ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", [GCCA(), CCA(), MCA(coding="categorical"), RDA()], ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_checks_of_feature_names_and_output(estimator, check):
    # Under the name "CCA" these expect the pair of arrays that scikit-learn's own CCA returns.
    getattr(estimator_checks, check)("estimator", estimator)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(N, 1)) + 0.7 * rng.normal(size=(N, 9))
    frame = pd.DataFrame(values[:, :6], columns=["a", "b", "c", "d", "y1", "y2"], index=np.arange(N) + 100)
    frame["colour"] = np.array(["red", "green", "blue"])[np.digitize(values[:, 6], [-0.5, 0.5])]
    frame["size"] = pd.Categorical.from_codes(np.digitize(values[:, 7], [-0.5, 0.5]), [30, 10, 20])
    frame["flag"] = values[:, 8] > 0
    return frame


@pytest.fixture(params=["gcca", "cca", "mca", "rda"])
def case(request, table):
    """An estimator, its X and y, and the gcano call that it stands for."""
    y = table[["y1", "y2"]]
    x = table[ITEMS] if request.param == "mca" else table.drop(columns=y.columns)
    estimator, function = {
        "gcca": (GCCA(sets=SETS), lambda **options: gcano.gcca(x, sets=SETS, **options)),
        "cca": (CCA(), lambda **options: gcano.cca(x, y, **options)),
        "mca": (MCA(), lambda **options: gcano.mca(x, **options)),
        "rda": (RDA(), lambda **options: gcano.rda(x, y, **options)),
    }[request.param]
    return estimator, x, y, function


def test_equals_the_function_on_mixed_weighted_frames(case):
    estimator, x, y, function = case
    weights = np.arange(N) % 3 + 0.5
    scores = estimator.set_params(ridge=2.0).fit_transform(x, y, sample_weight=weights)
    fit = function(ridge=2.0, sample_weight=weights)
    assert estimator.fit_.labels == fit.labels
    assert_allclose(estimator.fit_.weights, fit.weights)
    assert_allclose(scores, fit.set_scores[0] if isinstance(estimator, CCA) else fit.scores, atol=1e-12)


def test_pandas_output_has_names_and_the_index(case):
    estimator, x, y, _ = case
    scores = estimator.set_output(transform="pandas").fit_transform(x, y)
    prefix = type(estimator).__name__.lower()
    assert list(estimator.feature_names_in_) == list(x.columns)
    assert list(scores.columns) == [f"{prefix}0", f"{prefix}1"]
    assert scores.index.equals(x.index)


def test_polars_frames_keep_their_labels(case):
    estimator, x, y, _ = case
    x = x.drop(columns="size").assign(size=x["size"].map({30: "large", 10: "small", 20: "medium"}).astype(str))
    other_x, other_y = pl.DataFrame(x.to_dict("list")), pl.DataFrame(y.to_dict("list"))
    assert_allclose(clone(estimator).fit(other_x, other_y).score(other_x, other_y), estimator.fit(x, y).score(x, y))


def test_a_weight_in_score_repeats_the_row(case):
    estimator, x, y, _ = case
    weights = np.arange(N) % 3
    rows = np.repeat(np.arange(N), weights)
    estimator.fit(x, y)
    assert_allclose(estimator.score(x, y, sample_weight=weights), estimator.score(x.iloc[rows], y.iloc[rows]))


def test_unseen_levels_raise_or_are_passive(case):
    estimator, x, y, _ = case
    x = x.assign(colour=["violet", *x["colour"].iloc[1:]])
    with pytest.raises(ValueError, match="violet"):
        estimator.fit(x.iloc[1:], y.iloc[1:]).transform(x)
    search = GridSearchCV(estimator.set_params(unknown="passive"), {"ridge": [0.0, 5.0]}, cv=3, error_score="raise")
    assert np.isfinite(search.fit(x, y).cv_results_["mean_test_score"]).all()


def test_is_a_step_before_a_classifier(case):
    estimator, x, y, _ = case
    labels = (y["y1"] > 0).astype(int)
    assert cross_val_score(make_pipeline(estimator, LogisticRegression()), x, labels, cv=3).mean() > 0.65


def test_ridge_may_be_cross_validated_and_the_fit_tested(case):
    estimator, x, y, function = case
    fit = estimator.set_params(ridge="cv").fit(x, y).fit_
    assert_allclose(fit.ridge, function(ridge="cv").ridge)
    assert fit.permutation_test(19, seed=0).pvalues[0] < 0.2


def test_bad_arguments_fail_in_fit(case):
    estimator, x, y, _ = case
    with pytest.raises(ValueError, match="unknown must be"):
        clone(estimator).set_params(unknown="ignore").fit(x, y)
    with pytest.raises(ValueError, match="none negative"):
        estimator.fit(x, y, sample_weight=-np.ones(N))


@pytest.mark.parametrize("case", ["gcca", "cca", "mca"], indirect=True)
def test_score_is_the_agreement_of_cross_validation(case):
    estimator, x, y, _ = case
    estimator.set_params(ridge=3.0)
    # With the same rows in both folds, the pooled agreement is that of either fold.
    x, y = (pd.concat([part, part], ignore_index=True) for part in (x, y))
    folds = np.repeat([0, 1], N)
    agreement = clone(estimator).fit(x, y).fit_.cross_validate([3.0], folds=folds).agreement
    assert_allclose(cross_val_score(estimator, x, y, cv=PredefinedSplit(folds)), agreement.mean())


def test_unrelated_sets_score_about_one_over_their_number():
    x = np.random.default_rng(0).normal(size=(4000, 8))
    estimator = GCCA(sets=[[0, 7], [1, 6], slice(2, 4), [4, 5]]).fit(x[:100])
    assert estimator.score(x[100:]) == pytest.approx(1 / 4, abs=0.02)


def test_gcca_without_sets_is_pca(table):
    x = table[["a", "b", "c", "d"]].to_numpy()
    assert_allclose(4 * GCCA("all").fit(x).fit_.eigenvalues, np.linalg.eigvalsh(np.corrcoef(x.T))[::-1])


def test_text_survives_as_objects_and_lists(table):
    x = table[["a", "b", "colour"]]
    expected = GCCA().fit_transform(x)
    assert_allclose(make_pipeline(SimpleImputer(strategy="most_frequent"), GCCA()).fit_transform(x), expected)
    assert_allclose(GCCA().fit_transform(x.to_numpy().tolist()), expected)


def test_missing_cells_raise_or_are_passive(table):
    x = table[["a", "b", "c"]].to_numpy(copy=True)
    x[0, 0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        GCCA().fit(x)
    assert np.isfinite(GCCA(missing="passive").fit(x).score(x))


@pytest.mark.parametrize("convert", [list, np.asarray, pd.Categorical])
def test_cca_takes_labels_as_y(table, convert):
    x, y = table[["a", "b", "c"]], convert(table["colour"])
    estimator = CCA().fit(x, y)
    assert_allclose(estimator.fit_.eigenvalues, gcano.cca(x, table["colour"]).eigenvalues)
    assert estimator.score(x, y) > 0.5


def test_rda_at_full_rank_is_least_squares(table):
    x, y = table[["a", "b", "c"]], table[["y1", "y2"]]
    ours, theirs = RDA("all").fit(x, y), LinearRegression().fit(x, y)
    assert_allclose(ours.predict(x), theirs.predict(x))
    assert_allclose(ours.score(x, y), theirs.score(x, y))


@pytest.mark.parametrize("coding", ["categorical", {0: "categorical"}])
def test_rda_codes_x_alone(table, coding):
    x, y = table[["size"]].to_numpy(int), table[["y1", "y2"]].to_numpy()
    assert_allclose(RDA(coding=coding).fit(x, y).predict(x), gcano.rda(table["size"], y).predict(table["size"]))


def test_rda_takes_booleans_as_numbers_and_refuses_text(table):
    x = table[["a", "b"]]
    assert_allclose(RDA().fit(x, table["flag"]).predict(x), LinearRegression().fit(x, table["flag"]).predict(x))
    with pytest.raises(ValueError, match="could not convert"):
        RDA().fit(x, table["colour"])


def test_scikit_learn_is_imported_on_demand_and_named_if_missing():
    code = "import sys, gcano; assert 'sklearn' not in sys.modules; sys.modules['sklearn'] = None; import gcano.sklearn"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.stderr.strip().endswith('pip install "gcano[sklearn]"')
