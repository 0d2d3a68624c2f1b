"""Ordinary inputs give the result of clean ones, at every entry point."""

import io
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gcano
from literal import answers, related, same_columns

ENTRIES = {
    "gcca": lambda x, y: gcano.gcca([x, y], ridge=1).weights,
    "scores": lambda x, y: gcano.cca(x, y).scores,
    "transform": lambda x, y: gcano.cca(y[:, :3], y[:, 3:]).transform_set("x", x),
    "mca": lambda x, y: gcano.mca(x).weights,
    "ca": lambda x, y: gcano.ca(x).row_coordinates,
    "nsca": lambda x, y: gcano.nsca(x).weights,
    "constraints": lambda x, y: gcano.nsca(abs(y), constraints=x).weights,
    "rda": lambda x, y: gcano.rda(y, x).coefficients,
    "predict": lambda x, y: gcano.rda(x, y).predict(x),
    "covariates": lambda x, y: gcano.cca(y[:, :3], y[:, 3:], covariates=x).permutation_test(9, seed=0).null,
    "bootstrap": lambda x, y: gcano.cca(x, y).bootstrap(5, seed=0).scores.std_error,
    "validation": lambda x, y: gcano.cca(x, y, ridge="cv").cv.losses,
    "screen": lambda x, y: gcano.screen(x, [x, y], n_resamples=9, seed=0).statistics,
    "supplementary": lambda x, y: gcano.cca(y[:, :3], y[:, 3:]).supplementary(x).coordinates,
    "burt": lambda x, y: gcano.burt_table(x),
    "kpl": lambda x, y: gcano.kpl([x, y]).eigenvalues,
    "products": lambda x, y: gcano.gcca(gcano.CrossProducts().update([x, y])).weights,
}


def read_only(x):
    x = x.astype(float)
    x.flags.writeable = False
    return x


def unaligned(x):
    packed = np.zeros(x.shape, dtype=[("pad", "u1"), ("value", "f8")])
    packed["value"] = x
    return packed["value"]


def untidy_sparse(x):
    """Every cell is stored twice, as two halves."""
    rows, columns = np.tile(np.indices(x.shape).reshape(2, -1), 2)
    order = np.argsort(rows, kind="stable")
    return sparse.csr_matrix((np.tile(x.ravel() / 2, 2)[order], columns[order], np.arange(len(x) + 1) * 2 * x.shape[1]))


def named(x):
    return dict(zip("abc", x.T, strict=True))


FORMS = {
    **{
        dtype: lambda x, dtype=dtype: x.astype(dtype)
        for dtype in ["f2", "f4", "g", "i1", "i2", "i4", "u1", "u2", "u4", "u8", ">f8", ">i4", "O"]
    },
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(np.repeat(x, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "masked": np.ma.masked_array,
    "lists": lambda x: x.tolist(),
    "records": lambda x: np.rec.fromarrays(x.T, names="a,b,c"),
    "dict": named,
    "pandas": pd.DataFrame,
    "nullable": lambda x: pd.DataFrame(x).astype({0: "Int64", 1: "Float32", 2: "UInt8"}),
    "arrow dtypes": lambda x: pd.DataFrame(x).astype({0: "int64[pyarrow]", 1: "double[pyarrow]"}),
    "objects": lambda x: pd.DataFrame(x, dtype=object),
    "polars": lambda x: pl.DataFrame(named(x)).cast({"a": pl.Decimal(9, 2), "b": pl.Float32}),
    "lazy polars": lambda x: pl.LazyFrame(named(x)),
    "pyarrow": lambda x: pa.concat_tables([pa.table(named(x[:9])), pa.table(named(x[9:]))]),
    "csr": sparse.csr_array,
    "coo": sparse.coo_matrix,
    "untidy sparse": untidy_sparse,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_at_every_entry(rng, form):
    x, y = answers(rng, 40, 3, 5) + 1, rng.normal(size=(40, 6))
    for name, entry in ENTRIES.items():
        given = FORMS[form](x)
        assert_allclose(entry(given, y), entry(x.astype(float), y), atol=1e-10, err_msg=name)
        if isinstance(given, np.ndarray) and given.ndim == 2:
            assert_array_equal(given, x)


@pytest.mark.parametrize(("gaps", "weighted"), [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize(("n", "widths"), [(20_001, [9, 30, 13]), (301, [700, 1101, 13])], ids=["tall", "wide"])
def test_rows_taken_in_place_equal_copied_ones(rng, n, widths, gaps, weighted):
    # Row-major doubles are read where they lie, column-major ones by bands, and others cell by cell.
    sets, weights = [x + 1e6 for x in related(rng, n, widths)], rng.integers(1, 4, n) if weighted else None
    if gaps:
        sets[1][::7, 4] = sets[2][5, 12] = np.nan
    fit, copied, strided = (
        gcano.gcca(given, ridge=0 if n > sum(widths) else 1, missing="passive", sample_weight=weights)
        for given in (sets, [FORMS["fortran"](x) for x in sets], [FORMS["strided"](x) for x in sets])
    )
    assert_array_equal(fit.weights, copied.weights)
    assert_array_equal(fit.weights, strided.weights)
    assert_allclose(fit.scores, copied.scores, atol=1e-9)
    sets[2][-1, -1] += 1e-9
    with pytest.raises(ValueError, match="changed"):
        fit.permutation_test(1)
    sets[2][-1, -1] = np.inf
    with pytest.raises(ValueError, match="infinit"):
        gcano.gcca(sets, missing="passive")


def test_memory_maps_and_wide_frames(rng, tmp_path):
    x, y = related(rng, 300, [2000, 4])
    np.save(tmp_path / "x.npy", x)
    expected = gcano.cca(x, y, ridge=500).weights
    for given in (np.load(tmp_path / "x.npy", mmap_mode="r"), pd.DataFrame(x), pl.DataFrame(x), sparse.csc_array(x)):
        assert_allclose(gcano.cca(given, y, ridge=500).weights, expected, atol=1e-12)


def test_tall_frames(rng):
    x, y = related(rng, 100_000, [4, 3])
    for given in (pd.DataFrame(x), pl.DataFrame(x)):
        assert_allclose(gcano.cca(given, y).weights, gcano.cca(x, y).weights, atol=1e-12)


def test_every_spelling_of_missing(rng):
    items = answers(rng, 50, 3).astype(float)
    items[[1, 7, 20], [0, 1, 0]] = np.nan
    expected, gaps = gcano.mca(items).weights, np.isnan(items)
    words = np.array(["a", "b", "c"], dtype=object)[np.nan_to_num(items).astype(int)]
    text = pd.DataFrame(np.where(gaps, None, words), columns=list("xyz"))
    for given in [
        *(
            np.where(gaps, gap, cells)
            for gap in (None, np.nan, pd.NA, "", "  ")
            for cells in (words, items.astype(object))
        ),
        np.where(gaps, "", words).astype("U"),
        np.where(gaps, "", words).astype("S"),
        np.ma.masked_array(np.nan_to_num(items, nan=7).astype(int), gaps),
        np.ma.masked_array(words.astype("U"), gaps),
        pd.DataFrame(items).astype("Int8"),
        *(text.astype(dtype) for dtype in (object, "string", "string[pyarrow]", "category")),
        *(pl.from_pandas(text).cast(dtype) for dtype in (pl.String, pl.Categorical, pl.Enum(list("abc")))),
        pa.Table.from_pandas(text),
        pa.Table.from_pandas(text.astype("category")),
        pa.Table.from_pandas(text.astype("category")).to_pandas(types_mapper=pd.ArrowDtype),
    ]:
        assert_allclose(gcano.mca(given).weights, expected, atol=1e-12)
    y = rng.normal(size=(50, 2))
    for given in (
        np.ma.masked_invalid(items),
        pd.DataFrame(items).astype("Int8"),
        pl.DataFrame(items).fill_nan(None),
        np.where(gaps, None, items),
    ):
        assert_allclose(gcano.cca(given, y, missing="passive").weights, gcano.cca(items, y, missing="passive").weights)


@pytest.mark.parametrize(
    "levels",
    [
        [-500, -3, 10**17],
        [2**62, 2**62 + 1, 2**62 + 2],
        [-2.0, 0.0, 1e6],
        ["nein", "да", "是"],
        ["$10-$20", "<b>", "_hidden"],
        ["18-24", "25-64", "65+"],
    ],
)
def test_any_levels(rng, levels):
    items = answers(rng, 50, 3)
    fit = gcano.mca(np.array(levels)[items])
    assert_allclose(fit.weights, gcano.mca(items).weights)
    assert fit.labels[:4] == (*((0, 0, level) for level in levels), (1, 1, levels[0]))


def test_booleans_and_many_levels(rng):
    flags, y = rng.random((60, 2)) < 0.5, rng.normal(size=(60, 2))
    expected = gcano.cca(flags.astype(int), y, coding={("x", 0): "categorical", ("x", 1): "categorical"}).weights
    for given in (flags, pd.DataFrame(flags).astype("boolean"), pl.DataFrame(flags), flags.tolist()):
        assert_allclose(gcano.cca(given, y).weights, expected)
    many = rng.integers(300, size=(6000, 2))
    table = np.histogram2d(*many.T, bins=np.arange(301))[0]
    assert_allclose(gcano.mca(many.astype(str)).canonical_correlations ** 2, gcano.ca(table).eigenvalues)


@pytest.mark.parametrize("ridge", [0, 2])
def test_declared_levels_keep_their_order_and_empty_ones_get_no_weight(rng, ridge):
    items, order = answers(rng, 50, 2), ["z", "unused", "y", "x"]
    words, expected = np.array(["z", "y", "x"])[items], gcano.mca(items, ridge=ridge).weights
    for given in (
        pd.DataFrame(words).astype(pd.CategoricalDtype(order)),
        pl.DataFrame(words.tolist(), orient="row").cast(pl.Enum(order)),
    ):
        fit = gcano.mca(given, ridge=ridge)
        assert [label.level for label in fit.labels] == order * 2
        assert_allclose(fit.weights, np.insert(expected, [1, 4], 0, axis=0), atol=1e-12)


@pytest.mark.parametrize("solver", ["auto", "eigen", "dual", "gsvd"])
@pytest.mark.parametrize(("width", "scale"), [(3, True), (3, False), (200, True)])
def test_a_constant_column(rng, solver, width, scale):
    (x, y), options = related(rng, 30, [width, 3]), {"ridge": 1, "scale": scale, "solver": solver}
    with pytest.warns(gcano.DataWarning, match="set 'x', column '1' is constant"):
        fit = gcano.cca(np.insert(x, 1, 0.1, axis=1), y, **options)
    for name in ("weights", "loadings"):
        assert_allclose(
            getattr(fit, name), np.insert(getattr(gcano.cca(x, y, **options), name), 1, 0, axis=0), atol=1e-10
        )


@pytest.mark.parametrize("n", [30, 3000])
def test_a_constant_item(rng, n):
    items = answers(rng, n, 3)
    with pytest.warns(gcano.DataWarning, match="column '3' is constant"):
        fit = gcano.mca(np.column_stack([items, np.ones(n)]), ridge=1)
    plain = gcano.mca(items, ridge=1)
    assert_allclose(fit.weights, np.vstack([plain.weights, [0, 0]]), atol=1e-12)
    for result in (
        lambda f: f.eigenvalues,
        lambda f: f.scores,
        lambda f: f.row_cos2,
        lambda f: f.adjusted_inertia(),
        lambda f: f.permutation_test(20, seed=0).null,
        lambda f: f.bootstrap(5, seed=0).scores.mean,
        lambda f: f.cross_validate(seed=0).losses,
    ):
        assert_allclose(result(fit), result(plain), atol=1e-10)


@pytest.mark.parametrize("n", [40, 5000])
@pytest.mark.parametrize("scale", [True, False])
def test_hard_numbers(rng, n, scale):
    x, y = related(rng, n, [5, 4], 2)
    expected, turn = gcano.cca(x, y), np.linalg.qr(rng.normal(size=(5, 5)))[0]
    graded = x * np.logspace(-9, 9, 5)
    for given in (
        x + 1e9,
        graded,
        x * 1e100,
        x * np.logspace(0, -7, 5) @ turn,
        np.column_stack([x, x[:, 0]]),
        np.column_stack([x, 100 - x.sum(1)]),
        np.column_stack([x, -x.sum(1)]) + 1e9,
        np.column_stack([graded, graded[:, 1]]),
    ):
        for solver in ("auto", "gsvd"):
            fit = gcano.cca(given, y, scale=scale, solver=solver)
            assert fit.ranks[0] == 5
            assert_allclose(fit.eigenvalues, expected.eigenvalues, atol=1e-6)
            same_columns(fit.scores, expected.scores, 1e-4)


def test_order_of_sets_and_columns(rng):
    x, y, z = (pd.DataFrame(one).add_prefix(name) for one, name in zip(related(rng, 30, [3, 2, 2]), "xyz", strict=True))
    x["kind"] = rng.choice(["u", "v", "w"], 30)
    fit, whole = gcano.gcca({"x": x, "y": y, "z": z}), pd.concat([z, y, x], axis=1)
    assert_allclose(gcano.gcca([z, x.iloc[:, ::-1], y]).scores, fit.scores, atol=1e-10)
    from_table = gcano.gcca(whole, sets={"x": x.columns, "y": list(y), "z": ["z0", "z1"]})
    for new in (
        {"z": z, "y": y.iloc[:, ::-1], "x": x.assign(extra=1).iloc[:, ::-1]},
        [z, x, y],
        whole,
        pl.from_pandas(whole),
    ):
        for one in (fit, from_table):
            assert_allclose(one.transform(new), fit.scores, atol=1e-10)
    for row in (whole.iloc[[4]], whole.iloc[4]):
        assert_allclose(from_table.transform(row), fit.scores[[4]], atol=1e-10)
    assert_allclose(fit.transform_set("y", y.to_numpy()[4]), fit.set_scores[1, [4]])


def test_a_name_twice(rng):
    x, y = map(pd.DataFrame, related(rng, 30, [3, 2]))
    assert_allclose(gcano.cca(pd.concat([x, x[0]], axis=1), y).eigenvalues, gcano.cca(x, y).eigenvalues)


def test_new_rows_with_few_or_unseen_levels(rng):
    items = answers(rng, 50, 3)
    fit = gcano.mca(items, ridge=1)
    for new in (items[:1], items[0], items[:1].astype(float), items[:1].tolist()):
        assert_allclose(fit.transform(new), fit.scores[:1])
    assert fit.transform(items[:0]).shape == (0, 2)
    with pytest.raises(ValueError, match=r"column '1' has the level '7'.*passive"):
        fit.transform([[0, 7, 1]])
    assert_allclose(fit.transform([[0, 7, 1]], unknown="passive"), fit.transform([[0, np.nan, 1]]))


@pytest.mark.filterwarnings("ignore::gcano.DataWarning")
def test_a_spline_of_tiny_mass_has_finite_contributions():
    x, y = np.zeros((2, 11))
    x[10], y[[6, 7, 10]] = 6.6, [1.45069004e178, -4.64103e5, -3.42013477e16]
    assert_allclose(gcano.cca(x, y, coding=gcano.Spline(2, n_knots=2)).column_contributions.sum(), 1)


def test_rows_of_weight_zero_may_hold_anything_finite(rng):
    x, y = related(rng, 30, [3, 2])
    x[0], x[1] = np.nan, 1e200
    assert_allclose(gcano.cca(x, y, sample_weight=np.arange(30) > 1).weights, gcano.cca(x[2:], y[2:]).weights)
    x[0] = 0
    for method in (gcano.cca, gcano.rda):
        fit = method(x, y, sample_weight=np.arange(30) > 1)
        assert_allclose(fit.row_contributions, np.pad(method(x[2:], y[2:]).row_contributions, [(2, 0), (0, 0)]))
        with pytest.raises(ValueError, match="row 1 has values too large"):
            _ = fit.row_cos2


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_a_table_straight_from_its_file(read):
    text = b"sex,age,red,blue,green\nm,young,9,2,4\nm,old,3,8,1\nf,young,1,1,7\n"
    fit = gcano.ca(read(io.BytesIO(text)))
    assert_allclose(fit.row_coordinates, gcano.ca([[9, 2, 4], [3, 8, 1], [1, 1, 7]]).row_coordinates)
    assert "m old" in str(fit.frame("row_coordinates"))
    assert_allclose(fit.transform(read(io.BytesIO(b"green,red,blue\n1,3,8\n"))), fit.scores[[1]])


@pytest.mark.parametrize("decades", [2, 4, 6, 9])
@pytest.mark.parametrize(("width", "twin"), [(12, 0), (12, 11), (5, 4), (5, 1)])
def test_a_singular_set_in_very_different_units_with_a_ridge(rng, decades, width, twin):
    """The reference inverts in exact fractions."""
    x, y = related(rng, 8, [width, 2])
    x, hats = (x * np.logspace(-decades, decades, width))[:, [*range(width), twin]], []
    for one in (x, y):
        exact = np.vectorize(Fraction)(one)
        centred, identity = exact - exact.sum(0) / 8, np.eye(8, dtype=int).astype(object)
        rows = np.hstack([centred @ centred.T + identity, identity])
        for i in range(8):
            rows[i] /= rows[i, i]
            rows -= np.outer(rows[:, i] * (np.arange(8) != i), rows[i])
        hats.append((identity - rows[:, 8:]).astype(float))
    expected = np.sqrt(np.sort(np.linalg.eigvals(hats[0] @ hats[1]).real)[::-1][:2])
    assert_allclose(gcano.cca(x, y, scale=False, ridge=1).canonical_correlations, expected, atol=1e-6)
