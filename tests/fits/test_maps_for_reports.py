"""Principal components, supplementary sets, the tables of a report, and the bootstrap of a panel's judges."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import orthogonal_procrustes

import gcano

FIXTURE = json.loads((Path(__file__).parents[1] / "peers" / "factominer_maps.json").read_text())
SETS = {name: pd.DataFrame(columns) for name, columns in FIXTURE["data"].items()}
R = FIXTURE["results"]
NUMBERS = pd.concat([SETS[name] for name in ("taste", "price", "look")], axis=1)


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("case", ["scaled", "plain"])
def test_pca_is_factominers(case):
    fit, theirs = gcano.pca(NUMBERS, scale=case == "scaled", n_components=3), R[case]
    signs = np.sign((fit.row_coordinates * theirs["ind"]["coord"]).sum(axis=0))
    assert_same([fit.eigenvalues, 100 * fit.shares], [theirs["eig"], theirs["shares"]])
    for side, own in (("rows", theirs["ind"]), ("columns", theirs["var"])):
        table = fit.frame(side)
        assert_same(table.filter(like="coordinate") * signs, own["coord"])
        assert_same(100 * table.filter(like="contribution"), own["contrib"])
        assert_same(table.filter(like="cos2"), own["cos2"])
    assert_same(fit.supplementary(SETS["origin"].region).coordinates * signs, theirs["levels"])


@pytest.mark.parametrize("shape", [(40, 5), (6, 300), (30, 1)])
def test_pca_is_the_weighted_svd(shape, rng):
    x, weights = rng.normal(size=shape) * 1e4, rng.integers(1, 4, shape[0])
    rows = np.repeat(x, weights, axis=0)
    values = np.linalg.svd(rows - rows.mean(axis=0), compute_uv=False) ** 2 / len(rows)
    fit = gcano.pca(x, scale=False, sample_weight=weights, n_components="all")
    assert_same(fit.eigenvalues, values[: min(shape[0] - 1, shape[1])])
    assert_same(fit.row_cos2.sum(axis=1), 1)
    assert np.isfinite(gcano.pca(x).bootstrap(9, seed=0).loadings.std_error).all()


def test_supplementary_sets_lie_where_factominer_puts_them():
    fit = gcano.mfa(SETS, n_components=3, supplementary_sets=["origin", "price"], scale=[True, False, True, True])
    table = fit.frame("set_coordinates")
    assert list(table.index) == list(SETS)
    assert_same(table.loc[["taste", "look"]], R["active"])
    assert_same(table.loc[["price", "origin"]], R["apart"])
    assert_same(fit.transform({name: SETS[name] for name in ("taste", "look")}), fit.scores)


def test_the_table_of_a_side_has_what_the_fit_has():
    items = gcano.mca(SETS["origin"])
    columns = items.frame("columns")
    assert_same(columns.mass.loc["region"], SETS["origin"].region.value_counts().sort_index() / 60)
    assert_same(columns.filter(like="vtest"), items.vtest)
    assert_same(items.frame("rows").mass, 1 / 30)

    counts = pd.crosstab(SETS["origin"].region, SETS["origin"].soil)
    table = gcano.ca(counts)
    assert_same(table.frame("rows").mass, counts.sum(axis=1) / 30)
    assert_same(table.frame("columns").mass, counts.sum() / 30)
    assert_same(table.frame("columns").filter(like="vtest"), table.vtest[3:])

    prediction = gcano.rda(SETS["taste"], SETS["look"])
    assert_same(prediction.frame("rows").filter(like="site"), prediction.site_coordinates)
    assert list(prediction.frame("columns")) == [
        f"{name}_{a}" for name in ("coordinate", "contribution", "cos2") for a in (1, 2)
    ]
    assert "cos2_1" not in gcano.pls([SETS["taste"], SETS["look"]]).frame("rows")


@pytest.mark.parametrize("method", ["mfa", "mca", "gcca"])
def test_drawn_sets_are_fits_of_those_sets_rotated_onto_the_map(method, rng):
    latent = rng.normal(size=(14, 2))
    sets = [latent @ rng.normal(size=(2, 3)) + rng.normal(size=(14, 3)) for _ in range(7)]

    def fit_of(own):
        if method == "mca":
            return gcano.mca(np.column_stack([one.argmax(axis=1) for one in own]))
        return getattr(gcano, method)(own)

    fit = fit_of(sets)
    boot = fit.bootstrap(5, unit="sets", seed=0)
    assert (boot.align, boot.n_degenerate) == ("procrustes", 0)
    for replicate, found in enumerate(boot.row_coordinates.replicates):
        again = fit_of([sets[k] for k in np.repeat(range(7), boot.counts(replicate).astype(int))]).row_coordinates
        assert_same(found, again @ orthogonal_procrustes(again, fit.row_coordinates)[0])
    with pytest.raises(ValueError, match="drew the sets"):
        boot.weights.std_error  # noqa: B018
