"""PLS, designs, multiple factor analysis and specific MCA."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSSVD

import gcano
from fits.test_peers import assert_same, load, signs_between
from literal import answers, indicators, prepare, related, residuals, same_columns, shuffles, whiten

STAR = np.array([[0, 2, 1, 4], [2, 0, 0, 0], [1, 0, 0, 0], [4, 0, 0, 0.0]])
CHAIN = np.array([[0, 1, 0, 0], [1, 0, 2, 0], [0, 2, 0, 1], [0, 0, 1, 0.0]])


def coupled(sets, links):
    """The eigenvalues and vectors of the matrix with the blocks C_jk Y_j'Y_k."""
    blocks = [[links[j, k] * x.T @ y for k, y in enumerate(sets)] for j, x in enumerate(sets)]
    values, vectors = np.linalg.eigh(np.block(blocks))
    return values[::-1], vectors[:, ::-1]


@pytest.mark.parametrize("widths", [(5, 4), (70, 90)])
def test_pls_is_plssvd(rng, widths):
    x, y = related(rng, 30, widths, 3)
    fit, peer = gcano.pls([x, y], n_components=3), PLSSVD(3).fit(x, y)
    same_columns(fit.weights, np.vstack([peer.x_weights_, peer.y_weights_]))
    covariances = np.linalg.svd(prepare(x).T @ prepare(y) / 30)[1]
    assert_allclose(fit.eigenvalues, covariances[:3])
    assert_allclose((fit.set_scores[0] * fit.set_scores[1]).mean(0), fit.eigenvalues)
    assert_allclose(fit.shares, covariances[:3] ** 2 / (covariances**2).sum())
    assert not hasattr(fit, "total_inertia")


@pytest.mark.parametrize("design", [None, STAR, CHAIN])
@pytest.mark.parametrize("widths", [(3, 4, 2, 5), (40, 60, 3, 50)])
def test_designs_follow_their_formulas(rng, design, widths):
    *sets, z = related(rng, 30, [*widths, 2], 2)
    links = 1 - np.eye(4) if design is None else design / design.max()
    prepared = [residuals(prepare(x), z) for x in sets]
    fit = gcano.pls(sets, design=design, covariates=z)
    values, vectors = coupled(prepared, links)
    assert_allclose(fit.eigenvalues, values[:2] / 30)
    assert_allclose(fit.shares, values[:2] ** 2 / (values[values > 0] ** 2).sum())
    same_columns(fit.weights, 2 * vectors[:, :2])
    assert_allclose(fit.column_contributions, vectors[:, :2] ** 2, atol=1e-10)
    if design is not None:
        fit = gcano.gcca(sets, design=design, ridge=5, covariates=z)
        values = coupled([whiten(x, 5) for x in prepared], links)[0]
        assert_allclose(fit.eigenvalues, (1 + values[:2]) / (1 + np.linalg.eigvalsh(links)[-1]))
        assert not hasattr(fit, "shares")
    mean = fit.set_scores.mean(0)
    assert_allclose(fit.scores, mean / mean.std(0), atol=1e-9)
    assert_allclose(fit.transform(sets, covariates=z), fit.scores, atol=1e-9)
    assert_allclose(fit.loadings, np.corrcoef(np.hstack(prepared).T, fit.scores.T)[:-2, -2:], atol=1e-9)


def test_only_positive_components_exist(rng):
    sets = {
        "x": related(rng, 40, [6])[0],
        "y": related(rng, 40, [5])[0],
        "kind": np.array(list("abc"))[np.arange(40) % 3],
    }
    assert gcano.gcca(sets, design="kind", n_components="all").n_components == 2
    with pytest.raises(ValueError, match="maximum for these data is 2"):
        gcano.pls(sets, design="kind", n_components=3)


def test_all_forms_of_a_design_agree(rng):
    sets = dict(zip("abc", related(rng, 30, [3, 2, 4]), strict=True))
    matrix = [[7, 3, 0], [3, 0, 3], [0, 3, 1]]
    frame = pd.DataFrame(matrix, list("abc"), list("abc")).loc[list("cab"), list("bca")]
    for design in ("b", 1, [("a", "b"), ("c", "b")], matrix, frame):
        assert_array_equal(gcano.gcca(sets, design=design).design, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    assert_allclose(gcano.gcca(sets, design=np.ones((3, 3))).eigenvalues, gcano.gcca(sets).eigenvalues)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([[0, 1, 1], [0, 0, 1], [1, 1, 0]], "symmetric, but links 'a' to 'b' by 1 and back by 0"),
        ([("a", "b")], "leaves set 'c' unlinked"),
        ([("a", "B")], "the set 'B', which does not exist; did you mean 'b'"),
        ("d", "the set 'd', which does not exist"),
        (np.ones((2, 2)), "must be 3 × 3"),
        (-np.ones((3, 3)), "not negative"),
    ],
)
def test_bad_designs(rng, design, message):
    with pytest.raises(ValueError, match=message):
        gcano.pls(dict(zip("abc", related(rng, 20, [2, 2, 2]), strict=True)), design=design)


def test_unlinked_sets_move_together(rng):
    sets, orders = dict(zip("abcd", related(rng, 25, [3, 4, 2, 3]), strict=True)), shuffles(rng, 4, 3, 25)
    test = gcano.pls(sets, design=STAR, n_components=1).permutation_test(permutations=orders)
    moved = [[sets["a"], *(sets[key][order[0]] for key in "bcd")] for order in orders]
    assert_allclose(test.null[:, 0], [gcano.pls(one, design=STAR).eigenvalues[0] for one in moved])
    assert "tests a against b + c + d" in str(test)


def test_mfa_is_factominers():
    data, theirs = load("factominer_mfa")
    fit = gcano.mfa({key: data[key] for key in ("taste", "look", "origin")}, scale=[True, False, True], n_components=4)
    signs = signs_between(fit.row_coordinates, theirs["ind"]["coord"])
    assert_same(fit.eigenvalues, theirs["eig"][:4])
    assert_same(fit.total_inertia, sum(theirs["eig"]))
    assert_same(fit.row_coordinates * signs, theirs["ind"]["coord"])
    assert_same(100 * fit.row_contributions, theirs["ind"]["contrib"])
    assert_same(fit.row_cos2, theirs["ind"]["cos2"])
    assert_same(fit.partial_coordinates.transpose(1, 0, 2).reshape(-1, 4) * signs, theirs["partial"])
    assert_same(100 * fit.set_contributions, theirs["sets"])
    assert_same(fit.rv, theirs["rv"])
    assert_same(fit.column_coordinates * signs, theirs["numbers"]["coord"] + theirs["levels"]["coord"])
    assert_same(100 * fit.column_contributions, theirs["numbers"]["contrib"] + theirs["levels"]["contrib"])


def test_specific_mca_is_factominers():
    data, theirs = load("factominer_mfa")
    fit, theirs = gcano.mca(data["answers"], exclude={"q1": ["a", "d"], "q2": "b"}, n_components=3), theirs["specific"]
    signs, kept = signs_between(fit.row_coordinates, theirs["ind"]["coord"]), np.delete(np.arange(14), [0, 3, 5])
    assert_same(fit.eigenvalues, theirs["eig"][:3])
    assert_same(fit.row_coordinates * signs, theirs["ind"]["coord"])
    assert_same(fit.column_coordinates[kept] * signs, theirs["var"]["coord"])
    assert_same(100 * fit.column_contributions[kept], theirs["var"]["contrib"])
    assert_allclose(fit.column_coordinates[0], fit.scores[data["answers"].q1 == "a"].mean(0))
    assert_array_equal(fit.weights[[0, 3, 5]], 0)


def test_gaps_can_be_excluded(rng):
    items = np.where(rng.random((60, 4)) < 0.15, np.nan, answers(rng, 60, 4))
    fit = gcano.mca(items, missing="category", exclude=dict.fromkeys(range(4), np.nan))
    kept = np.hstack([np.nan_to_num(indicators(item)) for item in items.T])
    assert_allclose(fit.eigenvalues, np.linalg.svd((kept - kept.mean(0)) / np.sqrt(kept.sum(0)))[1][:2] ** 2 / 4)


def test_people_who_skip_many_items_make_no_component_significant(rng):
    items = rng.integers(3, size=(300, 8))
    items[rng.random(items.shape) < np.where(np.arange(300) < 90, 0.85, 0)[:, None]] = 3
    fit = gcano.mca(items, exclude=dict.fromkeys(range(8), 3), n_components=1)
    null = fit.permutation_test(999, seed=0).null[:, 0]
    literal_null = []
    for _ in range(300):
        moved = items.copy()
        for item in moved.T[1:]:
            item[item < 3] = rng.permutation(item[item < 3])
        kept = np.hstack([indicators(item)[:, :3] for item in moved.T])
        literal_null.append(np.linalg.norm((kept - kept.mean(0)) / np.sqrt(kept.sum(0)), 2) ** 2 / 8)
    assert abs(null.mean() - np.mean(literal_null)) < 0.25 * null.std()
    flipped = fit.permutation_test(999, seed=0, scheme="flip")
    assert flipped.null.mean() > flipped.statistics[0] - 2 * flipped.null.std()


def test_what_makes_no_sense_is_refused(rng):
    items, sets = pd.DataFrame(answers(rng, 40, 3), columns=list("abc")), related(rng, 30, [3, 3])
    for call, message in [
        (lambda: gcano.mca(items, exclude={"a": 7}), "level '7', but item 'a' has only '0', '1', '2'"),
        (lambda: gcano.mca(items, exclude={"z": 1}), "item 'z', which does not exist"),
        (lambda: gcano.mca(items, exclude={"a": None}), 'missing="category"'),
        (lambda: gcano.mca(items, exclude={"a": 1}, ridge=2), "ridge .* do not apply"),
        (lambda: gcano.pls(sets).cross_validate([1, 2]), "this method has none"),
        (lambda: gcano.mfa(sets).sampling_study(20, [0, 1]), "this method has none"),
        (lambda: gcano.pls(sets).bootstrap(9, match_size=True), "this method has none"),
        (lambda: gcano.pls(sets).wilks_test(), "canonical correlations"),
        (lambda: gcano.pls(sets).row_cos2, "row_cos2 has no meaning"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


METHODS = {
    "pls": gcano.pls,
    "star": lambda sets, **options: gcano.gcca(sets, design=1, ridge=3, **options),
    "mfa": gcano.mfa,
    "sparse": lambda sets, **options: gcano.sparse_gcca(sets, keep=3, **options),
    "specific": lambda sets, **options: gcano.mca(np.sign(np.hstack(sets)[:, :5].round()), exclude={0: 1}, **options),
}


@pytest.mark.filterwarnings("ignore:.*did not settle")
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("widths", [(5, 4, 6), (50, 30, 40)])
class TestEveryMethod:
    def test_a_weight_repeats_its_row(self, rng, method, widths):
        sets, weights = related(rng, 36, widths, 2), rng.integers(0, 4, 36)
        fit, repeated = method(sets, sample_weight=weights), method([x.repeat(weights, 0) for x in sets])
        for name in ("eigenvalues", "weights", "loadings", "column_coordinates"):
            assert_allclose(getattr(fit, name), getattr(repeated, name), atol=1e-7)

    def test_a_replicate_is_a_weighted_fit(self, rng, method, widths):
        sets = related(rng, 36, widths, 2)
        boot = method(sets, n_components=1).bootstrap(3, seed=0)
        again = method(sets, n_components=1, sample_weight=boot.counts(2))
        assert_allclose(boot.eigenvalues.replicates[2], again.eigenvalues)
        for name in ("weights", "loadings", "column_coordinates"):
            same_columns(getattr(boot, name).replicates[2], getattr(again, name), 1e-7)
        assert_allclose(boot.scores.value, boot.fit.scores, atol=1e-9)
        assert_allclose(boot.loadings.ratio, boot.loadings.value / boot.loadings.std_error)

    def test_a_null_value_is_a_fit_of_shuffled_rows(self, rng, method, widths):
        sets = related(rng, 36, widths, 2)
        fit, orders = method(sets, n_components=1), shuffles(rng, 2, 1, 36)[:, 0]
        if method is METHODS["specific"]:
            # Its five items are columns of the first set.
            moved = [[np.c_[sets[0][:, :1], sets[0][order, 1:]], *sets[1:]] for order in orders]
        else:
            moved = [
                [sets[0], sets[1][order], sets[2] if method is METHODS["star"] else sets[2][order]] for order in orders
            ]
        test = fit.permutation_test(permutations=orders)
        assert_allclose(test.statistics, fit.eigenvalues, rtol=1e-5)
        assert_allclose(test.null, [method(own, n_components=1).eigenvalues for own in moved], rtol=1e-5)
        assert (abs(test.null - test.statistics) > 1e-3 * test.statistics).all()

    def test_it_pickles_prints_and_depends_on_the_seed_alone(self, rng, method, widths):
        sets = related(rng, 36, widths, 2)
        sets[0][3, 1] = np.nan
        fits = [method(sets, missing="passive", covariates=np.arange(36.0) % 5, n_jobs=n_jobs) for n_jobs in (1, 3)]
        first, second = (pickle.loads(pickle.dumps(fit)).permutation_test(30, seed=0) for fit in fits)
        assert_array_equal(first.null, second.null)
        assert str(fits[0].without_data()) == str(fits[1])
        assert all(len(fits[0].frame(name)) for name in fits[0]._axes())
        assert_array_equal(*(fit.cross_validate(folds=3, seed=0).held_out_correlations for fit in fits))


@pytest.mark.parametrize("widths", [(5, 4, 6), (50, 30, 40)])
def test_null_values_of_mfa(rng, widths):
    sets, orders = related(rng, 30, widths), shuffles(rng, 3, 2, 30)
    test = gcano.mfa(sets).permutation_test(permutations=orders)
    moved = [[sets[0], sets[1][first], sets[2][second]] for first, second in orders]
    assert_allclose(test.null, [gcano.mfa(one, n_components=1).eigenvalues for one in moved])
    assert "Only the first component" in str(test)


def test_one_saturated_link_warns(rng):
    sets = {"wide": rng.normal(size=(30, 40)), "narrow": rng.normal(size=(30, 3)), "y": rng.normal(size=(30, 2))}
    with pytest.warns(gcano.DataWarning, match="sets 'wide' and 'y' let them agree perfectly"):
        fit = gcano.gcca(sets, design="y")
    assert fit.set_correlations[0, 0, 2] > 0.999
    assert gcano.gcca(sets, design="y", ridge=[50, 0, 0]).set_correlations[0, 0, 2] < 0.999


def test_the_gaps_of_all_items_can_be_excluded_though_some_have_none(rng):
    items = pd.DataFrame(answers(rng, 60, 3), columns=list("abc")).astype(float)
    items.loc[:9, "a"] = np.nan
    every, one = (gcano.mca(items, missing="category", exclude=dict.fromkeys(keys, np.nan)) for keys in ("abc", "a"))
    assert_allclose(every.eigenvalues, one.eigenvalues)
    with pytest.raises(ValueError, match="one is text and the other a number"):
        gcano.mca(items, missing="category", exclude={"b": "1"})
