"""``validate`` against refits in NumPy, and the tuning of a signature."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, confusion_matrix, roc_auc_score

import gcano
from drawn import caption, points, related_sets, tagged, ticks
from gcano import DataWarning, Study
from gcano.sklearn import GCCAClassifier

N = 60
FOLDS = np.arange(N) % 5


def weights_of(sets, ridge):
    """For columns in their own units. Without a ridge, those of PLS."""
    parts = [np.linalg.svd(stats.zscore(x), full_matrices=False) for x in sets]
    factors = [1 if ridge is None else 1 / np.sqrt(s * s + ridge) for _, s, _ in parts]
    left, right = (u * s * f for (u, s, _), f in zip(parts, factors, strict=True))
    u, _, vt = np.linalg.svd(left.T @ right, full_matrices=False)
    vectors = zip(parts, factors, (u.T[:2], vt[:2]), sets, strict=True)
    return [((v * f) @ basis / x.std(0)).T for (_, _, basis), f, v, x in vectors]


def refitted_scores(fit, sets, ridge):
    found = np.zeros((2, N, 2))
    for fold in range(5):
        kept = fold != FOLDS
        weights = weights_of([x[kept] for x in sets], ridge)
        scores = np.array([(x - x[kept].mean(0)) @ w for x, w in zip(sets, weights, strict=True)])
        scores /= scores[:, kept].std(1, keepdims=True)
        found[:, ~kept] = scores[:, ~kept] * np.sign((scores * fit.set_scores)[:, kept].sum((0, 1)))
    return found


def two_factors(rng, widths):
    factors = rng.normal(size=(N, 2)) * [3, 1.2]
    return [factors @ np.linalg.qr(rng.normal(size=(p, 2)))[0].T * p**0.5 / 2 + rng.normal(size=(N, p)) for p in widths]


@pytest.mark.parametrize(
    ("widths", "ridge"), [((8, 6), 60), ((90, 70), 500), ((8, 6), None), ((300, 9), None), ((9, 300), None)]
)
def test_held_out_scores_equal_refits(rng, widths, ridge):
    sets = two_factors(rng, widths)
    fit = gcano.pls(sets) if ridge is None else gcano.gcca(sets, ridge=ridge)
    assert_allclose(fit.validate(FOLDS).scores, refitted_scores(fit, sets, ridge), atol=1e-8)


def jackknife(a, b, units):
    without = [np.arctanh(np.corrcoef(a[units != unit], b[units != unit])[0, 1]) for unit in np.unique(units)]
    return np.arctanh(np.corrcoef(a, b)[0, 1]), max(np.var(without) * (len(without) - 1), 1 / (N - 3))


@pytest.mark.parametrize("units", [np.arange(N), np.arange(N) % 20])
def test_intervals_and_pvalues_follow_the_formulas(rng, units):
    x, y = two_factors(rng, (8, 6))
    result, df = gcano.cca(x, y, ridge=5, study=Study(units)).validate(FOLDS), units.max()
    z, variance = jackknife(*result.scores[:, :, 1], units)
    half = stats.t.ppf(0.95, df) * np.sqrt((3.5 - 1.5 * np.tanh(max(z, 0)) ** 2) * variance)
    assert_allclose(result.correlations[1, 0, 1], np.tanh(z))
    ends = [z - half + min(half / 4, abs(z - half) / 2), max(z, 0) + 1.25 * half]
    assert_allclose([end[1, 0, 1] for end in result.interval(0.9)], np.tanh(ends))
    z, variance = np.transpose([jackknife(column, result.scores[1, :, 1], units) for column in x.T])
    pvalues = 2 * stats.t.sf(np.abs(z) / np.sqrt(1.25 * variance), df)
    assert_allclose(result.loadings[:8, 1], np.tanh(z))
    assert_allclose(result.pvalues[:8, 1], pvalues)
    assert_allclose(result.pvalues_fdr[:8, 1], stats.false_discovery_control(pvalues))
    holm = np.minimum(np.maximum.accumulate(np.sort(pvalues) * np.arange(8, 0, -1)), 1)
    assert_allclose(np.sort(result.pvalues_fwer[:8, 1]), holm)


@pytest.fixture
def tumours(rng):
    codes = np.arange(N) % 6 // 2 - (np.arange(N) % 6 == 2)
    sets = {name: rng.normal(size=(N, p)) for name, p in [("rna", 40), ("protein", 20)]}
    for x in sets.values():
        x[:, :3] += 1.5 * np.eye(3)[codes]
    return {**sets, "kind": np.array(list("abc"))[codes]}


def test_classes_are_those_of_refits_and_their_errors_those_of_sklearn(tumours):
    options = {"keep": [4, 3, None], "design": "kind"}
    result, truth = gcano.sparse_gcca(tumours, **options).validate(FOLDS, target="kind"), tumours["kind"]
    chances, alone = np.zeros((N, 3)), np.zeros(N, dtype=object)
    for fold in range(5):
        part = gcano.sparse_gcca({name: x[fold != FOLDS] for name, x in tumours.items()}, **options)
        new = {name: tumours[name][fold == FOLDS] for name in ("rna", "protein")}
        chances[fold == FOLDS] = part.classify("kind", new, probabilities=True)
        alone[fold == FOLDS] = part.classify("kind", {"rna": new["rna"]})
    guesses = np.array(list("abc"))[chances.argmax(1)]
    assert_allclose(result.probabilities, chances, atol=1e-7)
    assert_allclose(result.confusion, confusion_matrix(truth, guesses))
    assert_allclose(
        [result.error, result.balanced_error], [np.mean(guesses != truth), 1 - balanced_accuracy_score(truth, guesses)]
    )
    assert_allclose(result.auc, [roc_auc_score(truth == level, chances[:, k]) for k, level in enumerate("abc")])
    assert_allclose(result.frame("errors").loc[("rna", 2), "error"], np.mean(alone != truth))


def test_a_numeric_target_gets_the_r2_of_refits(rng):
    x, y = two_factors(rng, (8, 3))
    errors, totals = 0, 0
    for fold in range(5):
        kept = fold != FOLDS
        errors += ((gcano.cca(x[kept], y[kept], ridge=3).predict_set("y", {"x": x[~kept]}) - y[~kept]) ** 2).sum(0)
        totals += ((y[~kept] - y[kept].mean(0)) ** 2).sum(0)
    assert_allclose(gcano.cca(x, y, ridge=3).validate(FOLDS, target="y").r2, 1 - errors / totals)


def test_random_labels_are_classified_at_chance_also_after_tuning(rng):
    honest, flattering = [], []
    for _ in range(12):
        fit = gcano.sparse_gcca([rng.normal(size=(40, 60)), np.array(list("ab") * 20)], keep=[2, None])
        tuned = fit.cross_validate({0: [1, 2, 3, 5, 8, 15, 30]}, target=1, seed=0)
        flattering.append(tuned.losses.min())
        honest.append(tuned.best_fit.validate(5, 1, target=1, seed=0).balanced_error)
    assert abs(np.mean(honest) - 0.5) < 0.06
    assert np.mean(flattering) < np.mean(honest) - 0.04


def test_the_subtypes_of_the_tumours_are_told_apart(load):
    data = {name: load(f"breast_tcga_{name}") for name in ("mrna", "mirna", "protein", "subtype")}
    fit = gcano.sparse_gcca(data, keep="error", design="subtype")
    assert max(fit.keep[name] for name in ("mrna", "mirna", "protein")) <= 15
    assert fit.validate(5, 1, target="subtype", seed=0).balanced_error < 0.1


def test_stability_tells_a_factor_from_noise(rng):
    factor = rng.normal(size=(200, 1))
    stability = gcano.pls([factor + rng.normal(size=(200, 30)) for _ in range(2)]).validate(seed=0).stability
    assert (stability[:, 0] > 0.95).all()
    assert (np.abs(stability[:, 1]) < 0.4).all()


def test_in_time_the_folds_hold_out_patterns(rng):
    def covers(study):
        fit = gcano.cca(*rng.normal(size=(2, 100, 3)).cumsum(1), n_components=1, ridge=1, study=study)
        return fit.validate(5, 1, seed=0).interval()[0][0, 0, 1] <= 0

    time = Study(time=np.arange(100))
    assert np.mean([covers(time) for _ in range(50)]) >= 0.9
    assert np.mean([covers(Study()) for _ in range(20)]) <= 0.3
    x = rng.normal(size=(100, 3)).cumsum(0)
    result = gcano.cca(x, np.where(np.arange(100) // 7 % 2, "on", "off"), study=time).validate(target="y", seed=0)
    assert "blocks of neighbouring rows" in repr(result)


def test_the_result_depends_on_the_seed_alone_and_pickles(tumours):
    fit, seen = gcano.gcca(tumours, ridge=10, design="kind"), []
    result = fit.validate(5, 2, target="kind", seed=1, progress=lambda done, total: seen.append((done, total)))
    with ThreadPoolExecutor(2) as pool:
        sent = fit.validate(5, 2, target="kind", seed=1, executor=pool)
    for other in (sent, fit.validate(5, 2, target="kind", seed=1, n_jobs=1), pickle.loads(pickle.dumps(result))):
        assert_allclose(other.probabilities, result.probabilities, atol=1e-12)
        assert repr(other) == repr(result)
    assert seen[-1][0] == seen[-1][1]
    assert not np.allclose(fit.validate(5, 2, target="kind", seed=2).scores, result.scores)
    assert result.frame().shape == (6, 3)
    assert result.frame("columns")["pvalue"].iloc[:63].is_monotonic_increasing


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"folds": 61}, "60 rows"),
        ({"study": Study(np.arange(N) % 4)}, "4 clusters"),
        ({"folds": 15, "target": "kind"}, "'b'"),
        ({"target": "Kind"}, "'Kind'.*'kind'"),
        ({"repeats": 0}, "repeats"),
    ],
)
def test_bad_input_names_its_cause(tumours, options, words):
    with pytest.raises(ValueError, match=words):
        gcano.pls(tumours).validate(**options)


def test_skewed_scores_on_few_rows_get_a_warning(rng):
    factor = np.exp(1.5 * rng.normal(size=(30, 1)))
    with pytest.warns(DataWarning, match="skewed"):
        gcano.pls([factor + 0.2 * rng.normal(size=(30, 5)) for _ in range(2)], n_components=1).validate(seed=0)


def test_a_grid_may_cross_the_sets(tumours):
    fit = gcano.sparse_gcca(tumours, keep=[4, 3, None], design="kind")
    crossed = fit.cross_validate({"rna": [3, 20], "protein": [2, 9]}, cross=True, target="kind", folds=FOLDS)
    assert_array_equal(crossed.ridges[:, :2], [[3, 2], [3, 9], [20, 2], [20, 9]])
    for (rna, protein, _), losses in zip(crossed.ridges, crossed.losses, strict=True):
        own = gcano.sparse_gcca(tumours, keep=[int(rna), int(protein), None], design="kind")
        assert_allclose(losses[-1], own.validate(FOLDS, target="kind").balanced_error)
    is_near = crossed.losses[:, -1] <= crossed.losses[:, -1].min() + crossed.standard_errors + 1e-12
    assert crossed.best_ridge[:2].sum() == crossed.ridges[is_near, :2].sum(axis=1).min()
    assert "choice among 4 values" in repr(crossed.best_fit.permutation_test(9, seed=0))
    with pytest.raises(ValueError, match="dna"):
        fit.cross_validate({"dna": [1, 2]})
    with pytest.raises(ValueError, match="cross=True"):
        fit.cross_validate({"rna": [1, 2, 3], "protein": [1, 2]})
    with pytest.raises(ValueError, match="categorical column"):
        fit.cross_validate(target="rna")


def test_each_component_may_keep_its_own_count(tumours):
    fit = gcano.sparse_gcca(tumours, keep={"rna": [6, 2], "protein": 3, "kind": None}, design="kind")
    assert [[len(own) for own in fit.selected[name]] for name in ("rna", "protein")] == [[6, 2], [3, 3]]
    assert pickle.loads(pickle.dumps(fit)).keep == {"rna": (6, 2), "protein": (3, 3), "kind": None}
    first = gcano.sparse_gcca(tumours, keep=[6, 3, None], design="kind")
    assert_allclose(fit.weights[:, 0], first.weights[:, 0])
    assert_allclose(fit.permutation_test(9, seed=0).null[:, 0], first.permutation_test(9, seed=0).null[:, 0])
    assert np.count_nonzero(fit.bootstrap(5, seed=0).weights.replicates[:, :40], axis=1).sum(axis=1).tolist() == [8] * 5


def test_the_classifier_takes_all_of_these(tumours):
    X, y = np.hstack([tumours["rna"], tumours["protein"]]), tumours["kind"]
    sets = {"rna": slice(0, 40), "protein": slice(40, 60)}
    grid = {"rna": [3, 20], "protein": [2, 9]}
    tuned = GCCAClassifier(sets=sets, keep="error", grid=grid, cross=True, design=0.1).fit(X, y).fit_
    assert (tuned.cv.criterion, len(tuned.cv.ridges)) == ("balanced_error", 4)
    assert_allclose(tuned.design[0], [0, 0.1, 1])
    listed = GCCAClassifier(sets=sets, keep={"rna": [6, 2], "protein": 3}).fit(X, y)
    assert listed.fit_.keep["rna"] == (6, 2)
    assert GCCAClassifier(ridge="error").fit(X, y).score(X, y) > 0.9


def test_the_plots_of_a_validation_show_its_numbers(tumours):
    result = gcano.sparse_gcca(tumours, keep=[4, 3, None], design="kind").validate(5, 1, target="kind", seed=0)
    scores = result.plot("scores", sets=("protein", "rna"))
    assert_allclose(points(scores), result.scores[[1, 0], :, 0].T)
    assert_allclose(tagged(scores, "regression")[0].get_slope(), np.polyfit(*points(scores).T, 1)[0])
    areas = [np.diff(line.get_xdata()) @ line.get_ydata()[1:] for line in tagged(result.plot(), "roc")]
    assert_allclose(areas, result.auc)
    bars = [bar.get_width() for bar in tagged(result.plot("columns"), "bar")]
    assert_allclose(sorted(bars), np.sort(result.loadings[result.pvalues_fdr[:, 0] <= 0.05, 0]))
    assert "came nearest" in caption(result.plot("columns", alpha=1e-30))


def test_the_figures_of_a_signature(tumours):
    named = {name: pd.DataFrame(tumours[name]).add_prefix(name) for name in ("rna", "protein")}
    fit = gcano.sparse_gcca({**named, "kind": tumours["kind"]}, keep=[4, 3, None], design="kind")
    chosen = {name for key in named for own in fit.selected[key] for name in own}
    heat = fit.plot("heatmap")
    assert set(ticks(heat, "x")) == chosen
    expected = stats.zscore(pd.concat(named.values(), axis=1)[ticks(heat, "x")].to_numpy())
    assert_allclose(np.sort(heat.images[0].get_array(), axis=0), np.sort(expected, axis=0))
    assert {text.get_text() for text in tagged(fit.plot("loadings"), "label")} == chosen
    panels = fit.plot("set_rows").figure.axes
    assert [panel.get_title() for panel in panels] == ["rna", "protein"]
    assert_allclose(points(panels[1]), fit.set_scores[1])
    assert gcano.pls(related_sets(30, 4)).plot("set_scores").get_aspect() == "auto"


def test_rows_that_are_large_in_every_set_do_not_leak_through_the_patterns(rng):
    def validated():
        sets = np.exp(0.6 * rng.normal(size=(100, 1))) * rng.normal(size=(2, 100, 40))
        return gcano.pls(list(sets), n_components=1, study=Study(time=np.arange(100))).validate(5, 1, seed=0)

    results = [validated() for _ in range(30)]
    assert abs(np.mean([result.correlations[0, 0, 1] for result in results])) < 0.15
    assert np.mean([(result.pvalues_fdr <= 0.05).any() for result in results]) <= 0.1
