"""Cross-validation against refitting fold by fold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

import gcano
import literal
from literal import answers, prepare, related


def held_out(sets, folds, ridge, z=None, **options):
    common = spread = 0
    for fold in np.unique(folds):
        held, extra = folds == fold, {}
        fit = gcano.gcca([x[~held] for x in sets], ridge=ridge, covariates=None if z is None else z[~held], **options)
        extra = {"covariates": None if z is None else z[held], "unknown": "passive"}
        scores = np.array([fit.transform_set(k, x[held], **extra) for k, x in enumerate(sets)]) / np.sqrt(
            (fit.set_scores**2).mean((0, 1))
        )
        common, spread = common + (scores.mean(0) ** 2).sum(0), spread + (scores**2).mean(0).sum(0)
    return common / spread


@pytest.mark.parametrize("kind", ["tall", "wide", "gaps", "items", "covariates", "singular", "outlier", "penalty"])
def test_held_out(rng, kind):
    sets, folds, options = related(rng, 60, [150, 9, 70] if kind == "wide" else [5, 4, 3], 2), np.arange(60) % 4, {}
    z = rng.normal(size=(60, 2)) if kind == "covariates" else None
    if kind == "gaps":
        sets[0][rng.random((60, 5)) < 0.1], options = np.nan, {"missing": "passive"}
    if kind == "items":
        sets, options = list(answers(rng, 60, 4).T), {"coding": "categorical"}
        sets[0][7] = 9
    if kind == "singular":
        sets[0][:, 0] = sets[0][:, 1:].sum(1)
    if kind == "outlier":
        sets[0][5, 0] = 1e9
    if kind == "penalty":
        options = {"penalty": [gcano.difference_penalty(5), None, None]}
    grid = np.array([[1.0], [30]]) * np.arange(1, len(sets) + 1)
    found = gcano.gcca(sets, ridge=1, covariates=z, **options).cross_validate(grid, folds=folds)
    agreement = np.array([held_out(sets, folds, ridge, z, **options) for ridge in grid])
    assert_allclose(found.agreement, agreement, atol=1e-9)
    assert_allclose(found.losses, 1 - agreement.cumsum(1) / [1, 2], atol=1e-9)
    assert_array_equal(found.best_ridge, grid[found.losses[:, -1].argmin()])
    assert_allclose(
        found.best_fit.weights, gcano.gcca(sets, ridge=found.best_ridge, covariates=z, **options).weights, atol=1e-9
    )


@pytest.mark.parametrize(("widths", "ridge"), [([3, 4, 2], 0), ([3, 4, 2], 6), ([140, 4], 6)])
def test_the_criteria_of_the_papers(rng, widths, ridge):
    raw, folds = related(rng, 24, widths, 2), np.arange(24) % 3
    sets = [prepare(one) for one in raw]
    x, metric = np.hstack(sets), block_diag(*(one.T @ one + ridge * literal.projector(one) for one in sets))
    rows = {"reconstruction": np.eye(24), "ridge_reconstruction": np.eye(24) + ridge * np.linalg.pinv(x @ x.T, 1e-10)}
    for criterion, m in rows.items():
        found = gcano.gcca(raw, ridge=1).cross_validate([ridge], folds=folds, criterion=criterion)
        for t in (1, 2):
            r = x @ np.linalg.pinv(metric, 1e-10)
            for fold in range(3):
                w = literal.gcca([one[folds != fold] for one in sets], ridge, t).weights / np.sqrt(16 * len(sets))
                r[folds == fold] -= x[folds == fold] @ w @ w.T
            assert found.losses[0, t - 1] == pytest.approx(np.trace(r.T @ m @ r @ metric))


@pytest.mark.parametrize("widths", [[4, 5, 2], [90, 80, 2]])
@pytest.mark.parametrize("partial", [False, True])
def test_prediction_error(rng, widths, partial):
    (x, y, z), folds, grid = related(rng, 40, widths, 2), np.arange(40) % 5, [2, 40]
    found, expected = (
        gcano.rda(x, y, covariates=z if partial else None, ridge=1, n_components=3).cross_validate(grid, folds=folds),
        np.zeros((2, 3)),
    )
    for fold, i, a in np.ndindex(5, 2, 3):
        held = folds == fold
        fit = gcano.rda(x[~held], y[~held], covariates=z[~held] if partial else None, ridge=grid[i], n_components=a + 1)
        expected[i, a] += ((fit.predict(x[held], z[held] if partial else None) - y[held]) ** 2).sum() / 40
    assert_allclose(found.losses, expected)
    i, a = np.unravel_index(expected.argmin(), expected.shape)
    assert (found.best_ridge, found.best_n_components, found.best_fit.n_components) == (grid[i], a + 1, a + 1)


def test_the_folds_of_a_table_split_its_cases(rng):
    table = rng.poisson(4, (5, 4))
    table[4], table[:, 3] = [1, 0, 0, 0], [0, 1, 0, 0, 0]
    rows, columns = (np.repeat(side.ravel(), table.ravel()) for side in np.indices(table.shape))
    found, error = gcano.nsca(table).cross_validate([3], folds="loo"), 0
    for row, column in zip(rows, columns, strict=True):
        rest = table.copy()
        rest[row, column] -= 1
        error += ((gcano.nsca(rest, ridge=3).predict([row]) - np.eye(4)[column]) ** 2).sum()
    assert found.losses[0, 1] == pytest.approx(error / len(rows))
    by_case = gcano.cca(rows, columns, coding="categorical").cross_validate([3], folds="loo")
    assert_allclose(gcano.ca(table).cross_validate([3], folds="loo").losses, by_case.losses)
    tenfold = [gcano.nsca(table).cross_validate([3], seed=seed).losses[0, 1] for seed in range(20)]
    assert np.mean(tenfold) == pytest.approx(found.losses[0, 1], rel=0.03)


def test_ridge_cv(rng):
    sets = related(rng, 40, [30, 30, 30], strength=0.5)
    fit = gcano.gcca(sets, ridge="cv")
    assert fit.cv.ridges[0] == 0
    assert_allclose(np.diff(np.log(fit.cv.ridges[1:])), np.log(10) / 2)
    assert fit.cv.best_ridge == fit.ridge[0] > 0
    assert_array_equal(gcano.gcca(sets, ridge="cv").weights, fit.weights)
    assert fit.cv.agreement[-1, 0] > 0.8
    assert fit.cv.agreement[-1, 1] < 0.5
    assert gcano.rda(*sets[:2], ridge="cv", n_components=4).n_components == 4
    assert gcano.gcca(sets, ridge=1).cv is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "at least 2"),
        ({"folds": [0] * 10}, "two different"),
        ({"ridges": []}, "at least one"),
        ({"ridges": [-1]}, "not negative"),
        ({"ridges": [[1, 2, 3]]}, "each of the 2 sets"),
        ({"criterion": "prediction"}, "criterion"),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        gcano.gcca(related(rng, 10, [2, 2])).cross_validate(**options)
