"""Terms, canonical correspondence analysis, distances and partitions: against vegan, and against NumPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import gcano
from fits.test_peers import assert_same, signs_between
from fits.test_peers import load as load_fixture
from literal import prepare, related, same_columns, shuffles

TERMS = ["water", "cover", "moss"]


@pytest.fixture(params=["drawn", "spider"])
def sites(request):
    """The descriptors, the counts, and what vegan finds."""
    data, theirs = load_fixture("vegan_terms")
    if request.param == "drawn":
        return data["x"], data["y"], theirs["drawn"]
    spider = request.getfixturevalue("load")("spider")
    return (
        spider.assign(cover=pd.cut(spider.herbs, [-1, 5, 7, 9], labels=list("abc"))),
        spider.iloc[:, :12],
        theirs["spider"],
    )


def bray(counts):
    return gcano.Distances(pdist(counts, "braycurtis"))


@pytest.mark.parametrize("form", ["", "partial_"])
@pytest.mark.parametrize("method", ["cca", "rda", "dbrda"])
@pytest.mark.filterwarnings("ignore:.*only through what it shares")
def test_vegan(sites, method, form):
    (x, y, theirs), n = sites, len(sites[0])
    theirs, options = theirs[form + method], {"covariates": x[["twigs"]] if form else None, "n_components": "all"}
    if method == "cca":
        fit, unit, norm = gcano.ca(y, constraints=x[TERMS], **options), 1, 1
    elif method == "rda":
        fit, unit, norm = gcano.rda(x[TERMS], y, y_transform="hellinger", **options), n / (n - 1), np.sqrt(n)
    else:
        fit, unit, norm = gcano.rda(x[TERMS], bray(y), **options), n, np.sqrt(n)
    assert_same(fit.eigenvalues * unit, theirs["eig"])
    assert_same([fit.total_inertia * unit, fit.r2], [theirs["total"], theirs["r2"]])
    # For cca, vegan's is a mean over random shuffles, and beside covariates it is another quantity: see docs/peers.md.
    if (method, form) != ("cca", "partial_"):
        assert_allclose(fit.adjusted_r2, theirs["adjusted"], atol=0.015 if method == "cca" else 1e-6)
    scale = np.sqrt(fit.eigenvalues[:2]) * norm
    signs = signs_between(fit.partial_row_coordinates[:, :2], theirs["u"])
    assert_same(fit.partial_row_coordinates[:, :2] / scale * signs, theirs["u"])
    assert_same(fit.site_coordinates[:, :2] / scale * signs, theirs["wa"])
    if method != "dbrda":
        assert_same(fit.column_coordinates[:, :2] * signs, theirs["v"])
    for by in ("margin", "sequence"):
        table = fit.test_terms(19, by=by)
        assert table.names == tuple(TERMS)
        assert [*table.df, table.residual_df] == theirs[by]["df"]
        assert_same(table.statistics, theirs[by]["F"])
        assert_same([*table.r2, table.residual_r2], theirs[by]["squares"])


def test_adonis_chords_and_partitions(sites):
    x, y, theirs = sites
    table = gcano.rda(x[TERMS], bray(y)).test_terms(19)
    assert_same(table.statistics, theirs["adonis"]["F"])
    assert_same([*table.r2, table.residual_r2], theirs["adonis"]["r2"])
    assert_same(gcano.rda(x.water, y, y_transform="chord").eigenvalues[0] * len(y) / (len(y) - 1), theirs["chord"])
    sets = {"a": x.water, "b": x.cover, "c": x[["moss", "twigs"]]}
    for name, found in [
        ("parts", gcano.partition_variance(sets, y, y_transform="hellinger")),
        ("distance_parts", gcano.partition_variance(sets, bray(y))),
    ]:
        # vegan lists the pairs as ab, bc, ac.
        assert_same([*found.fractions[[0, 1, 2, 3, 5, 4, 6]], found.residual], theirs[name])
        assert found.combinations[4] == ("a", "c")


def literal_f(x, given, later, gram, weights, order):
    """Ter Braak and te Beest's: the residuals of the tested columns move unweighted."""
    roots = np.sqrt(weights)[:, None]

    def hat(*columns):
        weighted = roots * np.column_stack([np.ones(len(x)), *columns])
        return weighted @ np.linalg.pinv(weighted)

    own = (roots * x - hat(given) @ (roots * x)) / roots
    rest = (roots * later - hat(given, x) @ (roots * later)) / roots
    own, rest, gram = own[np.argsort(order)], rest[np.argsort(order)], roots * gram * roots.T
    residual_df = len(x) - 1 - sum(one.shape[1] for one in (x, given, later))
    explained = np.trace((hat(given, own) - hat(given)) @ gram) / x.shape[1]
    return explained / (np.trace(gram - hat(given, own, rest) @ gram) / residual_df)


@pytest.mark.parametrize("by", ["margin", "sequence"])
@pytest.mark.parametrize("kind", ["narrow", "wide", "distances", "table"])
def test_every_replicate_is_literal(rng, kind, by):
    n = 70 if kind == "distances" else 18
    x, orders, weights = rng.normal(size=(n, 4)), shuffles(rng, 59, 1, n)[:, 0], np.ones(n)
    y = rng.gamma(1, 3, (n, 90 if kind == "wide" else 5)) * rng.gamma(3, 1, (n, 1))
    if kind == "table":
        weights, profiles = y.sum(1), y / y.sum(1, keepdims=True) / np.sqrt(y.sum(0))
        fit, gram = gcano.ca(y, constraints=x), profiles @ profiles.T
    elif kind == "distances":
        fit, gram = gcano.rda(x, bray(y)), -0.5 * squareform(pdist(y, "braycurtis")) ** 2
    else:
        fit, gram = gcano.rda(x, y), y @ y.T
    table = fit.test_terms(by=by, terms={"first": [0], "pair": [1, 2]}, permutations=orders)
    parts = (x[:, 1:3], x[:, [0, 3]], x[:, :0]) if by == "margin" else (x[:, 1:3], x[:, :1], x[:, 3:])
    observed, *null = (literal_f(*parts, gram, weights, order) for order in [np.arange(n), *orders])
    assert_allclose(table.statistics[1], observed)
    assert table.pvalues[1] == (1 + (np.array(null) >= observed).sum()) / 60


@pytest.mark.parametrize("options", [{"scheme": "shuffle"}, {"scheme": "flip"}, {"clusters": np.arange(40) // 2}])
def test_euclidean_distances_give_rda(rng, options):
    x, y, z = related(rng, 40, [3, 5, 1], 2, 0.3)
    plain, of_distances = (gcano.rda(x, one, covariates=z) for one in (y, gcano.Distances(pdist(y))))
    for name in ("eigenvalues", "adjusted_r2", "total_inertia", "scores", "loadings", "site_coordinates"):
        assert_allclose(getattr(of_distances, name), getattr(plain, name), atol=1e-9)
    assert_array_equal(*(fit.test_terms(199, seed=0, **options).pvalues for fit in (plain, of_distances)))
    assert_allclose(*(fit.bootstrap(5, seed=0).eigenvalues.replicates.sum(1) for fit in (plain, of_distances)))
    assert_allclose(gcano.rda(x, gcano.Distances(pdist(y)), ridge=9).eigenvalues, gcano.rda(x, y, ridge=9).eigenvalues)


def test_null_values_of_components_of_distances(rng):
    (x, y), orders = related(rng, 20, [3, 5], 2), shuffles(rng, 4, 1, 20)
    test = gcano.rda(x, gcano.Distances(pdist(y)), ridge=2).permutation_test(permutations=orders)
    whitened = prepare(x) @ np.linalg.inv(np.linalg.cholesky(prepare(x).T @ prepare(x) + 2 * np.eye(3))).T
    directions = np.linalg.svd(whitened.T @ y)[2]
    expected = [[np.linalg.norm(whitened.T @ y[order] @ directions[a:].T, 2) for a in (0, 1)] for (order,) in orders]
    assert_allclose(test.null, expected)


def test_distances_as_a_set_are_their_unscaled_coordinates(rng):
    x, y, other = related(rng, 30, [3, 4, 2])
    fit, plain = gcano.gcca([x, gcano.Distances(pdist(y))], ridge=20), gcano.gcca([x, y], ridge=20, scale=[True, False])
    same_columns(fit.scores, plain.scores)
    found = gcano.screen(gcano.Distances(pdist(y)), [x, other], ridge=[20, 0], n_resamples=9)
    assert_allclose(found.statistics, gcano.screen(y, [x, other], ridge=[20, 0], scale=False, n_resamples=9).statistics)
    with pytest.raises(TypeError, match="no new rows"):
        fit.transform([x, gcano.Distances(pdist(y))])


def test_bad_distances(rng):
    square, names = squareform(pdist(rng.normal(size=(6, 2)))), list("abcdef")
    for given, message in [
        (1 / (1 + square), "look like similarities"),
        (np.triu(square), "must be symmetric"),
        (-square, "not negative"),
        (square[:4], "square matrix"),
        (np.ones(7), "n\\(n − 1\\)/2"),
        (pd.DataFrame(square, names, names[::-1]), "another order"),
    ]:
        with pytest.raises(ValueError, match=message):
            gcano.Distances(given)
    with pytest.raises(ValueError, match="between 2 and 20,000 rows"):
        gcano.Distances(np.broadcast_to(np.float32(0), (10**6, 10**6)))
    labelled, x = gcano.Distances(pd.DataFrame(square, names, names)), pd.Series(rng.normal(size=6), names)
    assert list(gcano.rda(x, labelled).frame("scores").index) == names
    for other in (x[::-1], x.rename(str.upper)):
        with pytest.raises(ValueError, match="index"):
            gcano.rda(other, labelled)
    with pytest.raises(ValueError, match="nothing to predict"):
        gcano.rda(x, labelled).predict(x)


@pytest.mark.parametrize("width", [6, 400])
def test_canonical_correspondence_follows_its_formulas(rng, width):
    cover, x = rng.gamma(0.7, 2, (15, width)), rng.normal(size=(15, 3))
    masses, totals = cover.sum(1) / cover.sum(), cover.sum(0) / cover.sum()
    centred = x - masses @ x
    weighted = centred / np.sqrt(masses @ centred**2) * np.sqrt(masses)[:, None]
    residuals = (cover / cover.sum() - np.outer(masses, totals)) / np.sqrt(np.outer(masses, totals))
    root = np.linalg.cholesky(weighted.T @ weighted + 5 / cover.sum() * np.eye(3))
    _, sizes, directions = np.linalg.svd(np.linalg.solve(root, weighted.T @ residuals), full_matrices=False)
    fit = gcano.ca(cover, constraints=x, ridge=5)
    assert_allclose([*fit.eigenvalues, fit.total_inertia], [*sizes[:2] ** 2, (residuals**2).sum()])
    same_columns(fit.column_coordinates, directions[:2].T / np.sqrt(totals)[:, None])
    assert_allclose(fit.column_contributions, directions[:2].T ** 2)
    assert_allclose(fit.predict(x).sum(1), 1)
    assert_allclose(fit.supplementary(cover[:, :2], counts=True).coordinates, fit.column_coordinates[:2])
    boot = fit.bootstrap(3, seed=0)
    drawn = boot.counts(1).sum(1) > 0
    again = gcano.ca(boot.counts(1)[drawn], constraints=x[drawn], ridge=5)
    assert_allclose(np.sort(boot.eigenvalues.replicates[1]), np.sort(again.eigenvalues))
    assert fit.permutation_test(9).unit == "rows"
    assert gcano.ca(cover, constraints=x, covariates=x[:, 0] ** 2, ridge="cv").permutation_test(9).unit == "rows"


def test_with_a_descriptor_for_each_row_it_is_ca(rng):
    table = rng.poisson(5, (5, 7))
    fit = gcano.ca(table, constraints=np.eye(5))
    assert_allclose(fit.eigenvalues, gcano.ca(table).eigenvalues)
    same_columns(fit.row_coordinates, gcano.ca(table).row_coordinates)


def test_terms_that_cannot_be_tested(rng):
    x, y = related(rng, 12, [3, 2])
    frame = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "twice": 2 * x[:, 1]})
    with pytest.warns(gcano.DataWarning, match="explain 'twice' in full"):
        table = gcano.rda(frame, y).test_terms(19, by="sequence")
    assert table.df.tolist() == [1, 1, 0]
    assert np.isnan(table.pvalues).tolist() == [False, False, True]
    assert str(pickle.loads(pickle.dumps(table))) == str(table)
    with pytest.warns(gcano.DataWarning, match="perfect"):
        saturated = gcano.rda(rng.normal(size=(12, 11)), y)
    empty = np.vstack([np.zeros(2), np.abs(y[1:])])
    for call, message in [
        (saturated.test_terms, "11 terms are more than 12 rows allow"),
        (gcano.rda(x, y, ridge=1).test_terms, "ridge=0"),
        (lambda: gcano.rda(frame, y).test_terms(terms={"both": ["a", "c"]}), "predictor 'c', which does not exist"),
        (lambda: gcano.rda(frame, y).test_terms(terms={"one": ["a"], "two": ["a", "b"]}), "names 'a' again"),
        (lambda: gcano.ca(empty, constraints=x), "row '0' has no counts"),
        (lambda: gcano.rda(x, empty, y_transform="hellinger"), "row 0 has no counts"),
        (lambda: gcano.rda(x, y, y_transform="hellinger"), "needs counts"),
        (lambda: gcano.partition_variance({"a": x}, y), "two to four"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_terms_depend_on_the_seed_alone_and_can_stop(rng):
    x, y = related(rng, 50, [4, 3], strength=0.5)
    fit = gcano.rda(x, gcano.Distances(pdist(y, "cityblock")))
    full, other = (fit.test_terms(499, seed=1, strata=np.arange(50) % 2, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert_array_equal(full.pvalues, other.pvalues)
    stopped = fit.test_terms(499, seed=1, strata=np.arange(50) % 2, stop_after=10)
    assert_array_equal(stopped.n_used < 499, full.pvalues > 10 / 500)


def test_an_exact_fit_gives_no_p_value_of_rounding_errors(rng):
    x = rng.normal(size=(30, 3))
    with pytest.warns(gcano.DataWarning, match="no residual"):
        found = gcano.rda(x, 2 * x[:, 0] + x[:, 1]).test_terms(99, seed=0)
    assert found.statistics.tolist() == [np.inf, np.inf, 0]
    assert found.pvalues.tolist() == [0.01, 0.01, 1]


def test_distances_as_plain_responses_warn(rng):
    x = rng.normal(size=(12, 2))
    with pytest.warns(gcano.DataWarning, match="looks like distances"):
        gcano.rda(x, pd.DataFrame(np.abs(x[:, :1] - x[:, 0])))


@pytest.mark.parametrize("method", [gcano.ca, gcano.nsca])
def test_numbered_sites_in_another_order_warn(method, rng):
    sites = pd.Index(range(101, 121), name="site")
    table, soil = pd.DataFrame(rng.poisson(9, (20, 4)), sites), pd.DataFrame({"ph": rng.normal(size=20)}, sites)
    with pytest.warns(gcano.DataWarning, match="column 'site' has their labels in another order"):
        method(table, constraints=soil.sort_values("ph").reset_index())
    with pytest.warns(gcano.DataWarning, match="were reordered"):
        method(table.sort_values(0), constraints=soil.reset_index(drop=True))
    by_label, by_position = (
        method(table, constraints=one) for one in (soil.sort_values("ph"), soil.reset_index(drop=True))
    )
    assert_allclose(by_label.eigenvalues, by_position.eigenvalues)
