"""Ambiguous or wrong inputs get a message that names the cause."""

import io
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

import gcano
from literal import answers, related

Y = np.random.default_rng(1).normal(size=(12, 3))
ENTRIES = {
    "gcca": lambda x: gcano.gcca({"s": x, "t": Y}),
    "cca": lambda x: gcano.cca(Y, x),
    "rda": lambda x: gcano.rda(x, Y),
    "criterion": lambda x: gcano.rda(Y, x),
    "covariates": lambda x: gcano.cca(Y[:, 0], Y[:, 1], covariates=x),
    "screen": lambda x: gcano.screen(Y, [x], n_resamples=9),
    "constraints": lambda x: gcano.nsca(abs(Y), constraints=x),
    "kpl": lambda x: gcano.kpl([x, Y]),
    "products": lambda x: gcano.CrossProducts().update([x, Y]),
}
entries = pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)


@entries
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("cells", "cell"),
    [
        ([f"{i},5" for i in range(12)], "'0,5' in row 0"),
        (["7"] + [f"{i} 200" for i in range(1, 12)], "'1 200' in row 1"),
        ([f"{i}%" for i in range(12)], "'0%'"),
        ([f"${i},000.50" for i in range(12)], "in row 0"),
        (["1.5", "2", "n/a"] * 4, "'n/a' in row 2"),
        (["n/a"] * 9 + ["1", "2", "3"], "'n/a' in row 0"),
        (["1", "2", "3"] * 4, "'1' in row 0"),
    ],
)
def test_numbers_as_text(entry, frame, cells, cell):
    with pytest.raises(ValueError, match=f"column 'dose' is text, but mostly numbers.*{cell}.*categorical"):
        entry(frame({"dose": cells}))


def test_coding_settles_text():
    cells = pd.DataFrame({"dose": ["1", " 2", "4.0"] * 4})
    assert_allclose(gcano.cca(cells, Y, coding={"dose": "numeric"}).weights, gcano.cca([1, 2, 4] * 4, Y).weights)
    assert (
        gcano.cca(cells, Y, coding={"dose": "categorical"}).ranks[0]
        == gcano.cca(cells.astype("category"), Y).ranks[0]
        == 2
    )
    with pytest.raises(ValueError, match="must be numeric, but has 'x' in row 1"):
        gcano.cca(cells.replace(" 2", "x"), Y, coding={"dose": "numeric"})


@entries
@pytest.mark.parametrize(
    ("column", "error", "message"),
    [
        (pd.date_range("2020-01-01", periods=12), TypeError, "dates"),
        (pd.date_range("2020-01-01", periods=12).date, TypeError, "dates"),
        (pd.date_range("2020-01-01", periods=12).strftime("%d.%m.%Y"), TypeError, "dates"),
        (Y[:, 0] + 1j, TypeError, "complex"),
        (np.where(np.arange(12) == 4, -np.inf, Y[:, 0]), ValueError, "infinite value in row 4"),
        (np.where(np.arange(12) == 5, np.nan, Y[:, 0]), ValueError, "missing value .NaN. in row 5"),
        (["a", "b", None] * 4, ValueError, "missing value .NaN. in row 2"),
        (Y[:, 0] * 1e200, ValueError, "too large or too small"),
        (Y[:, 0] * 1e-200, ValueError, "too large or too small"),
        ([[1]] * 12, TypeError, "lists"),
    ],
)
def test_bad_columns(entry, column, error, message):
    with pytest.raises(error, match=f"set '.*', column 'bad' .*{message}"):
        entry(pd.DataFrame({"good": np.arange(12) % 5, "bad": column}))


@pytest.mark.parametrize("width", [3, 300])
def test_the_first_bad_cell_is_named(rng, width):
    x, y = related(rng, 20, [width, 3])
    x[9, 0], y[4, 2], y[6, 0] = np.nan, np.nan, np.inf
    with pytest.raises(ValueError, match=r"set 'y', column '2' has a missing value .NaN. in row 4"):
        gcano.cca(x, y)
    with pytest.raises(ValueError, match="set 'y', column '0' has an infinite value in row 6"):
        gcano.cca(x, y, missing="passive")
    with pytest.raises(ValueError, match="row 4"):
        gcano.cca(x[10:], y[10:], ridge=1).transform([x, y])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gcano.mca(Y), r"column '0' has fractions.*coding=.*Spline"),
        (lambda: gcano.mca({"a": ["1,5", "2"] * 3, "b": [1, 2] * 3}), "'1,5' in row 0"),
        (lambda: gcano.mca([[1, 2], [np.inf, 1]]), "infinite value in row 1"),
        (lambda: gcano.ca([[1, 2], [-1, 3]]), "row '1', column '0' has -1"),
        (lambda: gcano.nsca([[1, 2], [np.nan, 3]]), "missing"),
        (lambda: gcano.ca(pd.DataFrame({"a": ["1 200", "3"], "b": [1, 2]})), "'1 200'"),
        (lambda: gcano.cca(Y, Y, sample_weight=Y[:, 0]), "sample_weight.*not negative"),
        (lambda: gcano.cca(Y, Y, sample_weight=[1, 2]), "each of the 12 rows"),
        (lambda: gcano.cca(Y, Y, sample_weight=np.full(12, 1.5)).bootstrap(9), "whole numbers"),
        (lambda: gcano.cca(Y, Y, ridge=-1), "ridge.*not negative"),
        (lambda: gcano.rda(Y, Y, ridge=np.nan), "ridge.*finite"),
        (lambda: gcano.cca(Y, Y, ridge=[1, 2, 3]), "each of the 2 sets"),
        (lambda: gcano.cca(Y, Y, ridge=1e300), "so large"),
        (lambda: gcano.cca(Y, Y, ridge="auto"), '"cv"'),
        (lambda: gcano.cca(Y, Y, ridge=1, penalty=[None, -np.eye(3)]), "set 'y' must be non-negative definite"),
        (lambda: gcano.cca(Y, Y, ridge=1, penalty=[np.eye(2), None]), "set 'x' must be 3 × 3"),
        (lambda: gcano.cca(Y, Y, penalty={"x": np.eye(3)}), "needs a ridge above 0"),
        (lambda: gcano.cca(Y, Y[:9]), "set 'y' has 9 rows, but set 'x' has 12"),
        (lambda: gcano.cca(pd.DataFrame(Y), pd.DataFrame(Y)[::-1]), "same index labels.*another order"),
        (lambda: gcano.rda(pd.DataFrame(Y), pd.DataFrame(Y, index=range(1, 13))), "indexes.*differ"),
        (
            lambda: gcano.cca(pd.DataFrame(Y), Y).permutation_test(9, strata=pd.Series([0, 1] * 6)[::-1]),
            "another order",
        ),
        (lambda: gcano.gcca([Y]), "at least two sets"),
        (lambda: gcano.gcca(Y), "at least two sets"),
        (lambda: gcano.gcca([]), "at least two sets"),
        (lambda: gcano.cca(Y[:0], Y[:0]), "no rows"),
        (lambda: gcano.cca(Y[:, :0], Y), "no columns"),
        (lambda: gcano.cca(Y, np.ones(12)), "set 'y' has no variation"),
        (lambda: gcano.cca(Y, Y[:, :2], covariates=Y[:, :2]), "explain all of set 'y'"),
        (lambda: gcano.cca(Y, Y[:, :2], n_components=3), "maximum for these data is 2"),
        (lambda: gcano.cca(Y, Y, n_components=0), "at least 1"),
        (lambda: gcano.cca(Y, Y, solver="qr"), "one of"),
        (lambda: gcano.cca(Y, Y, coding={0: "categorical"}), r"write \('x', 0\)"),
        (lambda: gcano.mca({"colour": [1, 2], "b": [1, 2]}, coding={"color": "numeric"}), "did you mean 'colour'"),
        (
            lambda: gcano.gcca(pd.DataFrame({"a ": Y[:, 0], "b": Y[:, 1]}), sets={"s": ["a"], "t": ["b"]}),
            "did you mean 'a '",
        ),
        (lambda: gcano.cca(Y, Y).transform([Y, Y[:, :2]]), "3 columns in the fit, but 2"),
        (lambda: gcano.Spline(2), "knots or n_knots"),
        (lambda: gcano.Spline(2, [1, 0]), "ascending"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_warnings(rng):
    items, table = answers(rng, 40, 3), rng.poisson(9, (4, 3))
    totals = np.pad(table, (0, 1))
    totals[-1] = totals.sum(0)
    totals[:, -1] = totals.sum(1)
    for call, message in [
        (lambda: gcano.mca(np.array(["Yes", "yes ", "no"])[items]), r'"Yes", "yes "'),
        (lambda: gcano.mca({"id": np.arange(40), "a": items[:, 0]}, ridge=1), "'id' has 40 levels.*ID"),
        (lambda: gcano.mca(np.array(["a", "b", "NA"])[items]), "'NA', which counts as a category"),
        (lambda: gcano.mca(np.vstack([items, [np.nan] * 3])), "empty in every set, first row 40"),
        (lambda: gcano.mca(np.array(["no", "no.", "yes"])[items]), "almost alike"),
        (lambda: gcano.mca(np.array(["\u00e9", "e\u0301", "x"])[items]), "almost alike"),
        (lambda: gcano.gcca(pl.DataFrame({"": Y[:, 0], "a": Y[:, 1], "b": Y[:, 2]}), sets=[[0, 1], [2]]), "no name"),
        (lambda: gcano.ca(totals), "last row and column"),
        (lambda: gcano.nsca(totals), "last row and column"),
        (lambda: gcano.cca(*related(rng, 10, [5, 5])), 'ridge="cv"'),
        (lambda: gcano.rda(*related(rng, 10, [9, 5])), 'ridge="cv"'),
    ]:
        with pytest.warns(gcano.DataWarning, match=message) as caught:
            call()
        assert caught[0].filename == __file__
    assert gcano.cca(*related(rng, 10, [5, 4])).eigenvalues[0] < 1


NUMBERS = "a,b,c\n" + "".join(f"{a:.2f},{b:.2f},{c:.2f}\n" for a, b, c in Y)
SURVEY = "drink,size,mood\n" + "".join(
    f"{['thé', 'café'][i % 2]},{'SML'[i % 3]},{['up', 'down'][i < 5]}\n" for i in range(12)
)
COUNTS = "site,red,blue,green\nx,1200,2,4\ny,3,8,1\nz,1,1,7\n"
SAVED = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "latin-1": lambda text: text.encode("latin-1"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "spaces after commas": lambda text: text.replace(",", ", ").encode(),
    "a stray space": lambda text: (text[:-1] + " \n").encode(),
    "empty rows": lambda text: (text + ("," * text.split("\n")[0].count(",") + "\n") * 2).encode(),
    "a title": lambda text: ("Results" + "," * text.split("\n")[0].count(",") + "\n" + text).encode(),
    "a bare title": lambda text: ("Results\n" + text).encode(),
    "a repeated header": lambda text: (text + text.split("\n")[0] + "\n").encode(),
    "a row of units": lambda text: text.replace(
        "\n", "\nunit" + ",unit" * text.split("\n")[0].count(",") + "\n", 1
    ).encode(),
    "an index column": lambda text: "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(text.splitlines())
    ).encode(),
}


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv], ids=["pandas", "polars"])
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    ("text", "fit"),
    [(NUMBERS, lambda x: gcano.cca(x, Y**2)), (SURVEY, gcano.mca), (COUNTS, gcano.nsca)],
    ids=["numbers", "survey", "counts"],
)
def test_a_file_as_people_save_it_is_never_misread_in_silence(read, saved, text, fit):
    try:
        frame = read(io.BytesIO(SAVED[saved](text)))
    except (UnicodeDecodeError, pl.exceptions.ComputeError):
        pytest.skip("the reader refuses the file itself")
    try:
        found = fit(frame).eigenvalues
    except (ValueError, gcano.DataWarning):
        assert saved not in ("byte-order mark", "windows")
    else:
        assert_allclose(found, fit(read(io.BytesIO(text.encode()))).eigenvalues)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_text_that_stands_once_among_numeric_items(frame):
    items = {"a": ["1", "2", "3"] * 4, "b": ["1", "2", "2", "many"] * 2 + ["1", "3-4", "5+", "9 or more"]}
    gcano.mca(frame({**items, "age": ["18-24", "25-64", "65+"] * 3 + ["18-24", "65+", "refused"]}))
    items["a"][4] = "a"
    with pytest.warns(gcano.DataWarning, match="'a' in row 4"):
        gcano.mca(frame(items))
    items["a"][4] = "about 2"
    with pytest.warns(gcano.DataWarning, match="column 'a' is mostly numbers, but has 'about 2' in row 4"):
        fit = gcano.mca(frame(items))
    assert_array_equal(gcano.mca(frame(items), coding={"a": "categorical"}).weights, fit.weights)


@pytest.mark.parametrize(
    "fit",
    [
        gcano.mca,
        lambda x, **options: gcano.gcca([x[["a"]], x[["b", "c"]]], **options),
        lambda x, **options: gcano.rda(x[["a", "b"]], x["c"], **options),
    ],
    ids=["mca", "gcca", "rda"],
)
def test_rows_that_share_no_level(rng, fit):
    items = pd.DataFrame(rng.choice(["no", "maybe", "yes"], (60, 3)), columns=list("abc"))
    # Rare answers in different rows are ordinary.
    items.loc[5, "a"] = items.loc[6, "b"] = items.loc[6, "c"] = "never"
    fit(items)
    items.loc[2] = "How often?"
    with pytest.warns(gcano.DataWarning, match="row 2 shares no level"):
        fit(items)
    for scale in (0.01, 1, 500):
        with pytest.warns(gcano.DataWarning, match="row 2 shares no level"):
            fit(items, sample_weight=scale * rng.uniform(1, 2, 60))
    for weight in (0, 2):
        fit(items, sample_weight=np.where(np.arange(60) == 2, weight, 1))
    items.loc[3] = "QID"
    with pytest.warns(gcano.DataWarning, match="row 2 and 1 more share no level"):
        fit(items)


@pytest.mark.parametrize("missing", ["passive", "category"])
def test_gaps_and_constant_items_do_not_hide_a_row_of_units(rng, missing):
    items = pd.DataFrame(rng.choice(["no", "maybe", "yes"], (60, 4)), columns=list("abcd"))
    items.loc[0], items.loc[1] = ["never", "never", None, None], [None, None, "never", None]
    gcano.mca(items, missing=missing)
    items.loc[9] = ["cm", "kg", "days", None]
    with pytest.warns(gcano.DataWarning) as caught:
        gcano.mca(items.assign(same="x"), missing=missing)
    assert any("row 9 shares no level" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("n", [50, 200_000])
@pytest.mark.parametrize("change", ["cell", "signs", "swap"])
def test_changed_input_gives_the_fits_own_result_or_an_error(rng, n, change):
    x, y = related(rng, n, [3, 3])
    fit, expected = gcano.cca(x, y), gcano.cca(x.copy(), y.copy()).scores
    if change == "cell":
        x[n // 2, 1] += 1e-9
    elif change == "signs":
        x[3, :2] *= -1
    else:
        x[[0, 1]], y[[0, 1]] = x[[1, 0]], y[[1, 0]]
    if n == 50:
        assert_array_equal(fit.scores, expected)
        return
    for use in (
        lambda: fit.scores,
        lambda: fit.permutation_test(1),
        lambda: fit.bootstrap(2),
        fit.cross_validate,
        lambda: fit.eta2,
    ):
        with pytest.raises(ValueError, match="changed"):
            use()


def test_jobs_too_large_for_memory():
    ids = np.arange(600_000)
    with pytest.raises(MemoryError, match=r"GB.*column 'person', which has 600000 levels"):
        gcano.mca({"person": ids, "visit": ids[::-1]}, solver="eigen")
    with pytest.raises(MemoryError, match="resamples"):
        gcano.cca(Y, Y**2).permutation_test(10**15)
    with pytest.raises(MemoryError, match="resamples"):
        gcano.cca(Y, Y**2).bootstrap(10**15)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are read from /proc")
def test_a_ulimit_counts():
    script = """
import resource, numpy as np, gcano
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
try:
    gcano.mca(np.column_stack([np.arange(9000)] * 2), solver="eigen", n_jobs=2)
except MemoryError as error:
    print(error)
"""
    assert "9000 levels" in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are read from /proc")
def test_large_jobs_are_done_or_refused_before_they_start():
    script = """
import re, resource, numpy as np, pandas as pd, gcano
rng = np.random.default_rng(0)
labelled = gcano.gcca([pd.Categorical(np.arange(1500) % 150), rng.normal(size=(1500, 2))], n_jobs=1)
many_terms = gcano.rda(rng.normal(size=(40_000, 70)), rng.normal(size=40_000), n_jobs=1)
new, sets = [rng.normal(size=(700_000, 2))], list(rng.normal(size=(5000, 6, 1)))
used = 1024 * int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_AS, (used + (700 << 20),) * 2)
for job in (
    lambda: len(labelled.classify(0, new)),
    lambda: labelled.classify(0, new, probabilities=True),
    lambda: len(many_terms.test_terms(9).pvalues),
    lambda: gcano.pls(sets, design=0, n_jobs=1),
):
    try:
        print(job())
    except MemoryError as error:
        print(error)
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    causes = ["700000", "150 labels in 700000 rows", "70", "a design of 5000 sets"]
    assert all(cause in line for cause, line in zip(causes, said, strict=True)), said


CELLS = st.sampled_from([0, 1, 2, 3, -1, 0.5, 1e-300, 1e300, 1e9, np.nan, np.inf, None, "a", "b", "", "1", True])


@st.composite
def odd_tables(draw, rows):
    shape = draw(
        st.sampled_from([(rows,), (rows, 0), (rows, 1), (rows, 2), (rows, 3), (rows, 9), (rows + 1, 2), (rows, 2, 1)])
    )
    small = st.integers(0, 3)
    dtype, cells = draw(
        st.sampled_from(
            [
                (float, None),
                (float, small),
                (float, small | st.just(np.nan)),
                (int, small),
                (float, st.floats(-9, 9)),
                ("i1", None),
                (bool, None),
                ("U2", None),
                (object, CELLS),
            ]
        )
    )
    return draw(arrays.arrays(dtype, shape, elements=cells, fill=st.nothing()))


@settings(max_examples=600)
@given(st.data(), st.integers(0, 12))
def test_odd_input_gives_finite_results_or_a_clear_error(data, rows):
    x, y, pick = (
        data.draw(odd_tables(rows)),
        data.draw(odd_tables(rows)),
        lambda *options: data.draw(st.sampled_from(options)),
    )
    ridge = {"ridge": pick(0, 0, 1, 1e-200, 1e20, "cv"), "n_components": pick(None, 1, "all")}
    options = {
        **ridge,
        "missing": pick("passive", "passive", "raise", "category"),
        "covariates": pick(None, None, None, np.arange(rows) % 2, np.arange(rows) % 2 > 0),
    }
    options["sample_weight"] = pick(None, None, np.arange(rows) % 3)
    call = pick(
        lambda: gcano.gcca(
            [x, y, x],
            solver=pick("auto", "eigen", "dual", "gsvd"),
            center=pick(True, False),
            scale=pick(True, False),
            **options,
        ),
        lambda: gcano.cca(x, y, coding=pick(None, "categorical", gcano.Spline(2, n_knots=2)), **options),
        lambda: gcano.mca(x, **options),
        lambda: gcano.rda(x, y, **options),
        lambda: gcano.nsca(x, y, **options),
        lambda: gcano.ca(x, **ridge),
        lambda: gcano.nsca(x, constraints=pick(None, y), constraint_scale=pick("standard", "orthonormal"), **ridge),
    )

    def finite(compute):
        try:
            result = compute()
        except (ValueError, TypeError) as error:
            assert "did not converge" not in str(error)
            return None
        assert isinstance(result, gcano.Fit) or np.isfinite(result).all()
        return result

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gcano.DataWarning)
        fit = finite(call)
        if fit is not None:
            # A predictor that is aliased with the others has no variance inflation.
            for name in set(fit._axes()) - {"vif"}:
                finite(lambda name=name: getattr(fit, name))
            finite(
                lambda: (
                    fit.permutation_test(
                        5, seed=0, strata=pick(None, np.arange(rows) % 2), unit=pick("cases", "cases", "rows")
                    ).null
                )
            )
            finite(
                lambda: _held_errors(
                    fit.bootstrap(5, seed=0, align=pick("match", "procrustes"), match_size=pick(False, True)).scores
                )
            )
            finite(lambda: fit.cross_validate(folds=3, seed=0, criterion=pick(None, "ridge_reconstruction")).losses)
            assert str(fit)


def _held_errors(estimate):
    """A level that under two replicates hold has no standard error."""
    return estimate.std_error[estimate.n_observed > 1]
