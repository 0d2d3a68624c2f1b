"""Labels, masks and dtypes are never lost on the way in."""

import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gcano
from gcano._input import sets as reading
from gcano._options import ridge_grid
from gcano.sklearn import CCA, GCCA, MCA, RDA
from literal import answers, related


def test_options_as_a_series_go_by_name(rng):
    sets = dict(zip(["rna", "protein"], related(rng, 40, [3, 2]), strict=True))
    options = {"ridge": {"protein": 90, "rna": 1}, "scale": {"protein": False, "rna": True}}
    options["penalty"] = {"protein": np.diag([1.0, 5.0])}
    expected = gcano.gcca(sets, **options).weights
    assert_array_equal(gcano.gcca(sets, **{name: pd.Series(one) for name, one in options.items()}).weights, expected)
    assert gcano.gcca(sets, ridge=pd.Series([1, 90])).ridge.tolist() == [1, 90]
    assert gcano.gcca(list(sets.values()), ridge=pd.Series({1: 90, 0: 1})).ridge.tolist() == [1, 90]
    assert gcano.ca([[5, 1], [2, 7]], ridge=pd.Series({"columns": 2, "rows": 1})).ridge.tolist() == [1, 2]
    for labels in (["rna", "lipid"], ["rna", "rna"]):
        with pytest.raises(ValueError, match="must name"):
            gcano.gcca(sets, ridge=pd.Series([1, 2], labels))


def test_a_penalty_as_a_frame_goes_by_name(rng):
    x, y = related(rng, 40, [3, 2])
    x, penalty = pd.DataFrame(x, columns=list("abc")), pd.DataFrame(np.diag([1.0, 9, 80]), list("abc"), list("abc"))
    assert_array_equal(
        gcano.cca(x, y, ridge=1, penalty=[penalty.iloc[::-1, [1, 2, 0]], None]).weights,
        gcano.cca(x, y, ridge=1, penalty=[penalty.to_numpy(), None]).weights,
    )


def test_a_grid_of_ridges_goes_by_name():
    keys, columns, expected = (
        ["rna", "protein"],
        {"protein": [10, 20, 30], "rna": [1, 2, 3]},
        [[1, 10], [2, 20], [3, 30]],
    )
    frame = pd.DataFrame(columns)
    for grid in (
        columns,
        frame,
        pl.DataFrame(columns),
        pa.table(columns),
        frame.to_dict("records"),
        [row for _, row in frame.iterrows()],
        expected,
        pd.DataFrame(expected),
    ):
        assert ridge_grid(grid, keys).tolist() == expected
    assert ridge_grid(None, keys) is None
    assert ridge_grid(3, keys).tolist() == [3]
    assert ridge_grid(pd.Series([4, 5]), keys).tolist() == ridge_grid(pd.Series([4, 5]), [0, 1]).tolist() == [4, 5]
    assert ridge_grid(pd.DataFrame({"ridge": [4, 5]}), keys).tolist() == [[4], [5]]
    assert ridge_grid(frame.iloc[0], keys).tolist() == [[1, 10]]
    assert ridge_grid({"protein": 7, "rna": [1, 2]}, keys).tolist() == [[1, 7], [2, 7]]
    for grid in (frame[["rna"]], frame.rename(columns={"rna": "dna"}), {"rna": [1, 2], "protein": [1, 2, 3]}):
        with pytest.raises(ValueError, match="ridges must"):
            ridge_grid(grid, keys)


def test_the_estimators_keep_masks(rng):
    (x, y), items, mask = related(rng, 60, [3, 2]), answers(rng, 60, 3), rng.random((60, 3)) < 0.1
    for estimator, cells in ((CCA, x), (RDA, x), (GCCA, x), (MCA, items), (MCA, items.astype(str)), (MCA, items > 0)):
        masked = np.ma.masked_array(cells, mask)
        plain = np.where(mask, None, cells.astype(object))
        expected = estimator(missing="passive").fit(plain, y)
        for given in (masked, list(masked)):
            found = estimator(missing="passive").fit(given, y)
            assert_allclose(found.transform(given), expected.transform(plain), atol=1e-12)
            assert found.score(given, y) == pytest.approx(expected.score(plain, y))
    masked = np.ma.masked_array(x, mask)
    for call in (
        lambda: CCA().fit(masked, y),
        lambda: CCA().fit(y, masked),
        lambda: RDA().fit(y, masked),
        lambda: RDA().fit(y, x).score(y, masked),
        lambda: CCA().fit(x, y, sample_weight=np.ma.masked_array(np.ones(60), mask[:, 0])),
    ):
        with pytest.raises(ValueError, match="NaN"):
            call()


def test_weights_in_another_order_are_refused(rng):
    x, y = map(pd.DataFrame, related(rng, 30, [3, 2]))
    weights = pd.Series(rng.integers(1, 4, 30))[::-1]
    with pytest.raises(ValueError, match="another order"):
        gcano.CrossProducts().update([x, y]).update([x, y], sample_weight=weights)


@pytest.mark.parametrize("estimator", [CCA, RDA])
def test_the_estimators_go_by_position_as_scikit_learn_does(rng, estimator):
    x, y = map(pd.DataFrame, related(rng, 30, [3, 2]))
    weights = pd.Series(rng.integers(1, 4, 30))[::-1]
    labelled = estimator().fit(x, y[::-1], sample_weight=weights)
    plain = estimator().fit(x, y.to_numpy()[::-1], sample_weight=weights.to_numpy())
    assert_allclose(labelled.transform(x), plain.transform(x))
    assert labelled.score(x, y[::-1]) == pytest.approx(plain.score(x, y.to_numpy()[::-1]))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_booleans_in_a_table(rng, frame):
    cells = (rng.random((12, 5)) < 0.6).astype(int)
    expected = gcano.ca(cells)
    for n_flags in (1, 4, 5):
        columns = {name: cells[:, j] > 0 if j < n_flags else cells[:, j] for j, name in enumerate("vwxyz")}
        for given in (frame(columns), frame({"site": list("abcdefghijkl"), **columns})):
            assert_allclose(gcano.ca(given).eigenvalues, expected.eigenvalues)
            assert_allclose(gcano.ca(given).transform(given[:2]), expected.scores[:2])
    counts = {"low": [9, 2, 4, 7], "mid": [3, 8, 1, 2], "high": [1, 1, 7, 5]}
    grouped = frame({"sex": list("mmff"), "smokes": [True, False] * 2, **counts})
    assert_allclose(gcano.ca(grouped).eigenvalues, gcano.ca(frame(counts)).eigenvalues)


def test_large_integers_beside_a_gap_stay_distinct(rng):
    items = answers(rng, 50, 2)
    small = [None, *items[1:, 0].tolist()]
    large = [None, *(items[1:, 0] + 2**60).tolist()]
    expected = gcano.mca({"a": small, "b": items[:, 1]})
    masked = np.ma.masked_array(items + 2**60, np.arange(100).reshape(50, 2) == 0)
    assert_allclose(gcano.mca(masked).weights, expected.weights)
    assert_allclose(MCA().fit(masked).fit_.weights, expected.weights)
    for column in (
        large,
        [np.nan, *large[1:]],
        [None, *map(Decimal, large[1:])],
        pl.Series(large),
        pl.Series(large, dtype=pl.Int128),
        pa.array(large),
        *(pd.Series(pd.array(large, dtype=dtype)) for dtype in ("Int64", "UInt64", "int64[pyarrow]")),
    ):
        fit = gcano.mca({"a": column, "b": items[:, 1]})
        assert [label.level for label in fit.labels[:3]] == [2**60, 2**60 + 1, 2**60 + 2]
        assert_allclose(fit.transform({"a": column, "b": items[:, 1]}), expected.scores, atol=1e-12)
    spread = [None, *(2**54 * value for value in small[1:])]
    for column in (pl.Series(spread), pa.array(spread)):
        assert_allclose(*(gcano.cca(x, items[:, 1], missing="passive").weights for x in (column, small)))


def test_arrow_dictionaries_in_pandas(rng):
    words = pd.DataFrame(np.array(["high", "low", "middle"])[answers(rng, 50, 2)], columns=["a", "b"])
    given = pa.Table.from_pandas(words.astype("category")).to_pandas(types_mapper=pd.ArrowDtype)
    assert gcano.mca(given).labels == gcano.mca(words).labels


def test_dates_as_strata(rng):
    fit, days = gcano.cca(*related(rng, 30, [2, 2])), np.arange(30) % 3
    dates = np.datetime64("2024-01-01") + days
    expected = fit.permutation_test(9, seed=0, strata=days).null
    for strata in (dates, pd.Series(dates), pl.LazyFrame({"day": dates})):
        assert_array_equal(fit.permutation_test(9, seed=0, strata=strata).null, expected)
    dates[4] = np.datetime64("NaT")
    with pytest.raises(ValueError, match="missing label in row 4"):
        fit.permutation_test(9, strata=dates)


def test_constraints_whose_labels_are_not_first(rng):
    table = pd.DataFrame(rng.integers(1, 30, (6, 3)), index=list("pqrstu"))
    sites = pd.DataFrame({"depth": rng.normal(size=6), "site": list("pqrstu")})
    expected = gcano.nsca(table, constraints=sites["depth"].to_numpy()).eigenvalues
    assert_allclose(gcano.nsca(table, constraints=sites[::-1].reset_index(drop=True)).eigenvalues, expected)


def test_xarray(rng):
    xarray = pytest.importorskip("xarray")
    x, y = related(rng, 30, [3, 2])
    labelled = xarray.DataArray(x, {"case": np.arange(30) + 5, "gene": list("abc")})
    expected = gcano.cca(x, y)
    for given in (xarray.DataArray(x), labelled, labelled.chunk(7), labelled.to_dataset("gene")):
        assert_allclose(gcano.cca(given, y).scores, expected.scores)
    assert_allclose(gcano.cca(labelled, y).transform_set("x", labelled[:, ::-1]), expected.set_scores[0])
    assert gcano.cca(x, y, ridge=xarray.DataArray([2, 1], {"set": ["y", "x"]})).ridge.tolist() == [1, 2]
    with pytest.raises(ValueError, match="another order"):
        gcano.cca(labelled, labelled[::-1])


def test_slices_of_a_wide_table_share_its_memory_but_no_base(rng):
    """The bindings take time in the square of the views that have one base."""
    table = rng.normal(size=(10, 600))
    data, _ = reading.read(*reading.split(table, [slice(j, j + 2) for j in range(0, 600, 2)]))
    views = [one.blocks[0].numbers for one in data.sets]
    assert len({id(view.base) for view in views if not isinstance(view.base, np.ndarray)}) == 300
    assert all(np.shares_memory(view, table) for view in views)
    assert_array_equal(np.hstack(views), table)


def test_many_sets_of_one_sparse_table(rng):
    (x, y), options = related(rng, 30, [80, 2]), {"sets": [[j + 1, j] for j in range(79)], "n_resamples": 9, "seed": 0}
    assert_allclose(*(gcano.screen(y, table, **options).statistics for table in (sparse.csr_array(x), x)))


def test_a_stderr_that_is_no_file(rng, monkeypatch):
    fit = gcano.cca(*related(rng, 30, [2, 2]))
    expected = fit.permutation_test(9, seed=0).null
    monkeypatch.setattr(sys, "stderr", object())
    assert_array_equal(fit.permutation_test(9, seed=0).null, expected)


def test_grids_and_screens_match_ridges_by_name(rng):
    x, y = related(rng, 40, [3, 2])
    fit, grid = gcano.cca(x, y), pd.DataFrame({"y": [50, 9], "x": [1, 2]})
    assert_array_equal(fit.cross_validate(grid, seed=0).losses, fit.cross_validate([[1, 50], [2, 9]], seed=0).losses)
    named, listed = (
        gcano.screen(x, [y], ridge=ridge, n_resamples=9)
        for ridge in (pd.Series({"candidates": 50, "fixed": 1}), [1, 50])
    )
    assert_array_equal(named.statistics, listed.statistics)
