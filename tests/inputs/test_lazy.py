"""Lazy inputs keep all their rows, and are paired rightly or refused."""

import dask.array as da
import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import gcano
from gcano.sklearn import CCA, RDA

N = 600
REFUSAL = "cannot be paired.*collect the query once"


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(N, 7)), columns=list("astuvwx"))
    table["b"] = table["a"] + 0.3 * rng.normal(size=N)
    return table.assign(id=rng.permutation(N), group=rng.integers(5, size=N), weight=rng.integers(1, 4, N))


@pytest.fixture(scope="module")
def files(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parquet")
    dd.from_pandas(frame, npartitions=8).to_parquet(folder)
    return folder


def assert_same_fit(found, table, **options):
    expected = gcano.cca(table["a"], table["b"], **options)
    assert found.n_cases == expected.n_cases
    assert_allclose(found.eigenvalues[0], expected.eigenvalues[0], atol=1e-12)


@pytest.mark.parametrize("filesystem", ["fsspec", "arrow"])
def test_columns_of_parquet_files_keep_every_row(frame, files, filesystem):
    lazy = dd.read_parquet(files, filesystem=filesystem)
    assert_same_fit(gcano.cca(lazy[["a"]], lazy[["b"]]), frame)
    assert_same_fit(gcano.cca(lazy[["a"]].values, lazy["b"]), frame)
    assert_same_fit(gcano.cca(lazy["a"], lazy["b"], sample_weight=lazy["weight"]), frame, sample_weight=frame["weight"])
    wide = list("astuvwx")
    assert_allclose(gcano.cca(lazy[wide], lazy["b"]).weights, gcano.cca(frame[wide], frame["b"]).weights)


DASK_FIXED = {
    "filter": lambda d: d[d["s"] > 0].dropna(),
    "elementwise": lambda d: d.assign(a=(d["a"] - d["a"].mean()) / d["a"].std()),
    "repartition": lambda d: d.repartition(npartitions=3),
    "distinct sort": lambda d: d.sort_values("id"),
    "distinct index": lambda d: d.set_index("id"),
    "lookup": lambda d: d.merge(pd.DataFrame({"group": range(4), "z": 1}), on="group"),
    "sorted merge": lambda d: d.merge(d[["id"]], on="id").sort_values(["group", "id"]),
    "persisted merge": lambda d: d.merge(d[["id"]], on="id").persist(),
}
DASK_LOOSE = {
    "merge": lambda d: d.merge(d[["id"]], on="id"),
    "tied sort": lambda d: d.sort_values("group"),
    "tied index": lambda d: d.set_index("group"),
    "groupby": lambda d: d.groupby("id").mean(split_out=3),
    "shuffle": lambda d: d.shuffle("id"),
}


@pytest.mark.parametrize("step", DASK_FIXED)
def test_dask_steps_that_fix_the_order(files, step):
    lazy = DASK_FIXED[step](dd.read_parquet(files))
    eager = lazy.compute()
    assert_same_fit(gcano.cca(lazy[["a"]], lazy[["b"]]), eager)
    assert_same_fit(gcano.cca(lazy[["a"]], eager["b"].to_numpy()), eager)


@pytest.mark.parametrize("step", DASK_LOOSE)
def test_dask_steps_that_leave_the_order_open(frame, step):
    lazy = DASK_LOOSE[step](dd.from_pandas(frame, npartitions=4))
    for call in (
        lambda: gcano.cca(lazy[["a"]], lazy[["b"]]),
        lambda: gcano.cca(lazy[["a"]].values, lazy[["b"]].values),
        lambda: gcano.cca(frame["a"].to_numpy(), lazy["b"]),
        lambda: RDA().fit(lazy[["a"]].values, lazy["b"].values),
        lambda: gcano.gcca(lazy, sets=[["a"], ["b"]], sample_weight=lazy["weight"]),
        lambda: gcano.rda(frame["a"], frame["b"], covariates=lazy["s"]),
    ):
        with pytest.raises(ValueError, match=REFUSAL):
            call()
    assert_same_fit(gcano.gcca(lazy, sets=[["a"], ["b"]]), frame)
    matrix, kept = lazy[["a", "b"]].values, lazy.persist()
    assert_same_fit(gcano.cca(matrix[:, :1], matrix[:, 1:]), frame)
    assert_same_fit(gcano.cca(kept["a"], kept["b"]), frame)


def test_a_shuffle_behind_delayed_partitions(frame):
    lazy = dd.from_delayed(dd.from_pandas(frame, npartitions=4).shuffle("id").to_delayed(), meta=frame[:0])
    with pytest.raises(ValueError, match=REFUSAL):
        gcano.cca(lazy["a"], frame["b"].to_numpy())


def test_dask_sorts_by_the_index_and_pandas_does_not(frame):
    labelled = frame.set_index("id")
    with pytest.raises(ValueError, match=r"same index labels.*another order"):
        gcano.cca(dd.from_pandas(labelled[["a"]], npartitions=3), labelled["b"])
    assert_same_fit(gcano.cca(dd.from_pandas(labelled[["a"]], npartitions=3, sort=False), labelled["b"]), frame)
    assert_same_fit(gcano.cca(dd.from_pandas(labelled[["a"]], npartitions=3), labelled["b"].sort_index()), frame)
    # Partitions that each count from 0.
    x, y = (
        dd.concat([dd.from_pandas(part.reset_index(drop=True), 1) for part in (frame[:cut], frame[cut:])])
        for cut in (200, 400)
    )
    assert_same_fit(gcano.cca(x["a"], y["b"]), frame)


def test_chunks_that_are_not_as_long_as_declared(frame):
    x = da.from_array(frame[["a"]].to_numpy(), chunks=200).map_blocks(lambda block: block[1:], dtype=float)
    with pytest.raises(ValueError, match="199 rows, where 200"):
        gcano.cca(x, frame["b"])


def test_any_input_beside_a_dask_set(frame):
    x, y = da.from_array(frame[["a"]].to_numpy(), chunks=250), frame[["b", "t"]]
    expected = gcano.rda(frame[["a"]], y, covariates=frame[["s", "u"]], sample_weight=frame["weight"]).coefficients
    polars = pl.from_pandas(y)
    for given in (
        sparse.coo_matrix(y),
        y.to_dict("list"),
        y.to_numpy().tolist(),
        polars,
        polars.lazy(),
        polars.to_arrow(),
    ):
        fit = gcano.rda(x, given, covariates=[frame["s"], frame["u"]], sample_weight=frame["weight"].tolist())
        assert_allclose(fit.coefficients, expected)
    with pytest.raises(ValueError, match="transpose set 'y'"):
        gcano.cca(x, y.T)


POLARS_FIXED = {
    "elementwise": lambda q: q.filter(pl.col("s") > 0).with_columns(pl.col("a").exp(), JOIN=pl.lit("UNIQUE")).head(99),
    "window": lambda q: q.with_columns(pl.col("a") - pl.col("a").mean().over("group")),
    "concat": lambda q: pl.concat([q, q]),
    "sort": lambda q: q.sort("id"),
    "ordered groups": lambda q: q.group_by("id", maintain_order=True).mean(),
    "sorted groups": lambda q: q.group_by("id").mean().sort("id"),
    "ordered unique": lambda q: q.unique(maintain_order=True),
    "ordered join": lambda q: q.join(q.select("id"), on="id", maintain_order="left"),
    "seeded sample": lambda q: q.select(pl.all().shuffle(seed=1)),
}
POLARS_LOOSE = {
    "groups": lambda q: q.group_by("id").mean(),
    "unique": lambda q: q.unique(),
    "join": lambda q: q.join(q.select("id"), on="id"),
    "sorted, then grouped": lambda q: q.sort("id").group_by("id").mean(),
    "groups sorted with ties": lambda q: q.group_by("id").mean().sort("group"),
    "shuffle": lambda q: q.select(pl.all().shuffle()),
}


@pytest.mark.parametrize("step", POLARS_FIXED)
def test_polars_steps_that_fix_the_order(frame, files, step):
    for source in (pl.from_pandas(frame).lazy(), pl.scan_parquet(files)):
        query = POLARS_FIXED[step](source)
        eager = query.collect()
        fit = gcano.cca(query.select("a"), query.select("b"), sample_weight=query.select("weight"))
        assert_same_fit(fit, eager, sample_weight=eager["weight"])
        assert_same_fit(gcano.cca(nw.from_native(query.select("a")), eager["b"]), eager)


@pytest.mark.parametrize("step", POLARS_LOOSE)
def test_polars_steps_that_leave_the_order_open(frame, step):
    query = POLARS_LOOSE[step](pl.from_pandas(frame).lazy())
    with pytest.raises(ValueError, match=REFUSAL):
        gcano.cca(query.select("a"), query.select("b"))


def test_every_entry_refuses_an_open_order(frame):
    query = pl.from_pandas(frame).lazy().group_by("id").mean()
    a, b, group = query.select("a"), query.select("b"), query.select("group")
    x, y, counts = frame[["a"]].to_numpy(), frame[["b"]].to_numpy(), frame[["weight", "group"]].to_numpy()
    fit, partial, one = gcano.cca(x, y), gcano.rda(x, y, covariates=frame["s"]), gcano.gcca(query, sets=["a", "b"])
    assert_same_fit(one, frame)
    assert_allclose(np.sort(one.transform(query), axis=0), np.sort(one.scores, axis=0), atol=1e-12)
    for call in (
        lambda: gcano.rda(x, b),
        lambda: gcano.cca(x, y, covariates=a),
        lambda: gcano.cca(x, y, sample_weight=query.select("weight")),
        lambda: gcano.cca({"a": a, "b": b}, y),
        lambda: gcano.cca(da.from_array(x), b),
        lambda: gcano.kpl([a, b]),
        lambda: CCA().fit(a, y),
        lambda: CCA().fit(x, y).score(x, b),
        lambda: gcano.screen(a, query, sets=["b", "s"]),
        lambda: gcano.nsca(counts, covariates=a),
        lambda: gcano.nsca(counts, constraints=a),
        lambda: gcano.nsca(query.select("weight", "group"), constraints=x),
        lambda: gcano.CrossProducts().update([a, b]),
        lambda: gcano.CrossProducts().update([x, y]).update([x, y], sample_weight=query.select("weight")),
        lambda: fit.transform([a, b]),
        lambda: one.transform([a, b]),
        lambda: partial.predict(a, frame["s"]),
        lambda: fit.supplementary(a),
        lambda: fit.permutation_test(9, strata=group),
        lambda: fit.bootstrap(9, clusters=group),
        lambda: one.permutation_test(9, strata=frame["group"]),
        lambda: one.cross_validate(folds=frame["group"]),
    ):
        with pytest.raises(ValueError, match=REFUSAL):
            call()


def test_labels_pair_constraints_in_any_order(rng):
    table = pl.DataFrame({"site": list("pqrstu"), **dict(zip("abc", rng.integers(1, 30, (3, 6)), strict=True))})
    sites = pl.DataFrame({"site": list("pqrstu"), "depth": rng.normal(size=6)})
    fit = gcano.nsca(table.lazy().unique(), constraints=sites.lazy().unique())
    assert_allclose(fit.eigenvalues, gcano.nsca(table, constraints=sites).eigenvalues)


def test_duckdb_relations(frame):
    rows = pytest.importorskip("duckdb").connect().from_df(frame)
    grouped = rows.aggregate("id, mean(a) as a, mean(b) as b")
    for fixed in (rows, rows.filter("s > 0"), grouped.order("id")):
        assert_same_fit(gcano.cca(fixed.select("a"), fixed.select("b")), fixed.df())
    for loose in (grouped, rows.distinct(), rows.join(rows.select("id").set_alias("other"), "id")):
        with pytest.raises(ValueError, match=REFUSAL):
            gcano.cca(loose.select("a"), loose.select("b"))
        assert_same_fit(gcano.gcca(loose, sets=["a", "b"]), frame)


def test_duckdb_windows_reorder_the_rows(frame):
    rows = pytest.importorskip("duckdb").connect().from_df(frame)
    ranked = rows.query("t", "select id, a, b, rank() over (partition by weight order by s) as place from t")
    for x, y in ((ranked.select("place"), ranked.select("b")), (ranked.select("a"), ranked.df()["b"].to_numpy())):
        with pytest.raises(ValueError, match="after a window function"):
            gcano.cca(x, y)
    counted = rows.query("t", "select row_number() over () + a as a, b from t")
    for fixed in (ranked.order("id"), counted):
        assert_same_fit(gcano.cca(fixed.select("a"), fixed.select("b")), fixed.df())


def test_duckdb_filters_by_a_list_keep_the_order_of_one_piece(frame, files):
    connection, wanted = pytest.importorskip("duckdb").connect(), f"id in {tuple(range(0, N, 7))}"
    few = connection.from_df(frame).filter(wanted)
    assert_same_fit(gcano.cca(few.select("a"), few.select("b")), frame[frame["id"] % 7 == 0])
    many = connection.from_df(pd.concat([frame[["id", "a", "b"]]] * 200))
    for source in (many, connection.read_parquet(str(files / "*.parquet"))):
        with pytest.raises(ValueError, match="after a filter by a list"):
            gcano.cca(source.filter(wanted).select("a"), source.filter(wanted).select("b"))


def test_an_inner_lookup_groups_its_rows_before_pandas_2_2(frame, files, monkeypatch):
    inner, left = (
        dd.read_parquet(files).merge(pd.DataFrame({"group": range(5), "z": 1}), on="group", how=how)
        for how in ("inner", "left")
    )
    monkeypatch.setattr(pd, "__version__", "2.1.4")
    with pytest.raises(ValueError, match=REFUSAL):
        gcano.cca(inner[["a"]], inner[["b"]])
    assert_same_fit(gcano.cca(left[["a"]], left[["b"]]), frame)
