"""A message names the cause, and a remedy that the called function has."""

import inspect
import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gcano
from gcano.sklearn import CCA
from literal import answers, related

X, Y = related(np.random.default_rng(0), 12, [3, 2])
COUNTS = np.random.default_rng(0).integers(1, 30, (12, 3))
GAP = np.where(np.arange(36).reshape(12, 3) == 7, np.nan, X)
DOSES = pd.DataFrame({"dose": ["1", "2", "4"] * 4})


def message_of(function, *arguments, **options):
    with pytest.raises((ValueError, gcano.DataWarning)) as caught:
        function(*arguments, **options)
    return str(caught.value)


def options_in(message):
    """Without those of a CSV reader."""
    return set(re.findall(r"(\w+)=", message)) - {"decimal", "thousands", "na_values"}


@pytest.mark.parametrize(
    ("function", "arguments", "options"),
    [
        (gcano.ca, [pd.DataFrame(COUNTS).assign(dose=DOSES["dose"])], {}),
        (gcano.nsca, [pd.DataFrame(COUNTS).assign(dose=DOSES["dose"])], {}),
        (gcano.nsca, [COUNTS], {"constraints": DOSES}),
        (gcano.nsca, [COUNTS], {"covariates": DOSES}),
        (gcano.nsca, [X[:, 0], Y[:, 0] > 0], {}),
        (gcano.nsca, [["1", "2", "2"] * 3 + ["1", "2", "few"], Y[:, 0] > 0], {}),
    ],
)
def test_tables_are_not_told_to_pass_coding(function, arguments, options):
    assert options_in(message_of(function, *arguments, **options)) <= set(inspect.signature(function).parameters)


def test_the_remedies_of_tables_work():
    expected = gcano.nsca(COUNTS, constraints=list("abc") * 4).eigenvalues
    assert "categorical dtype" in message_of(gcano.nsca, COUNTS, constraints=DOSES)
    assert_allclose(gcano.nsca(COUNTS, constraints=DOSES.astype("category")).eigenvalues, expected)
    table = pd.DataFrame(COUNTS).assign(site=list("abcdefghijkl"))
    assert re.search("'site' holds labels.*put it first, make it the index", message_of(gcano.ca, table))
    for mended in (table.set_index("site"), table.iloc[:, [3, 0, 1, 2]]):
        assert_allclose(gcano.ca(mended).eigenvalues, gcano.ca(COUNTS).eigenvalues)
    assert message_of(gcano.nsca, COUNTS, constraints=GAP).endswith("in row 2; fill or drop it")
    assert 'pass missing="passive"' in message_of(gcano.nsca, COUNTS, covariates=GAP)
    with pytest.warns(gcano.DataWarning, match="has gaps"):
        assert gcano.nsca(COUNTS, missing="passive", covariates=GAP).n_cases == COUNTS.sum()


def test_the_remedies_of_cross_products_work():
    for products in (gcano.CrossProducts(), gcano.CrossProducts().update([X, Y])):
        assert 'CrossProducts(missing="passive")' in message_of(products.update, [GAP, Y])
    assert gcano.CrossProducts(missing="passive").update([GAP, Y]).n_rows == 12
    assert "CrossProducts(coding=" in message_of(gcano.CrossProducts().update, [DOSES, Y])
    assert gcano.CrossProducts(coding={"dose": "categorical"}).update([DOSES, Y]).n_rows == 12


def test_tuning_is_not_offered_where_there_is_none(rng):
    products = gcano.CrossProducts().update(related(rng, 10, [6, 6]))
    assert "pass a ridge above 0" in message_of(gcano.gcca, products)
    assert gcano.gcca(products, ridge=1).eigenvalues[0] < 1


@pytest.mark.parametrize("frame", [np.array, pd.DataFrame, pl.DataFrame])
def test_empty_rows_and_columns_are_named(frame):
    def emptied(cells, where):
        cells = cells.astype(float)
        cells[where] = np.nan
        return frame(cells)

    for fit in (gcano.cca, gcano.rda, lambda x, y: gcano.CrossProducts().update([x, y])):
        assert "row 4 is empty in every set" in message_of(fit, emptied(X, 4), emptied(Y, 4))
        assert "row 4 is empty in set" in message_of(fit, emptied(X, 4), Y)
        assert re.search("column '.*1' is empty", message_of(fit, emptied(X, np.s_[:, 1]), Y))
        assert "missing value (NaN) in row 2" in message_of(fit, frame(GAP), Y)
    assert re.search("column '.*1' is empty", message_of(gcano.mca, emptied(COUNTS % 2, np.s_[:, 1])))
    assert "row 4 is empty" in message_of(gcano.ca, emptied(COUNTS, 4))
    assert re.search("column '.*1' is empty", message_of(gcano.nsca, emptied(COUNTS, np.s_[:, 1])))


def test_a_name_in_another_case():
    table = pd.DataFrame(X, columns=["BMI", "AGE", "aged"])
    assert "did you mean 'AGE'" in message_of(gcano.gcca, table, sets=["BMI", "age"])
    assert "did you mean 'BMI'" in message_of(gcano.cca, table, Y, coding={"bmi": "numeric"})
    assert "did you mean 'bmi'" in message_of(gcano.cca(table, Y).transform_set, "x", table.rename(columns=str.lower))


def test_a_set_on_its_side():
    for message in (
        message_of(gcano.cca, X.T, Y),
        message_of(gcano.rda, X, Y.T),
        message_of(gcano.cca, X.T, Y.T),
        message_of(gcano.cca, X, Y, covariates=Y.T),
        message_of(gcano.screen, X, [Y.T]),
        message_of(gcano.nsca, COUNTS, constraints=Y.T),
        message_of(gcano.cca(X, Y).transform_set, "x", X.T),
    ):
        assert "transpose" in message
    assert "transpose" not in message_of(gcano.cca, X, Y[:9])
    assert "transpose" not in message_of(gcano.cca, X, X[:2])


@pytest.mark.parametrize("separator", [";", "\t", "|"])
@pytest.mark.parametrize("header", [0, None])
def test_a_file_read_with_the_wrong_separator(separator, header):
    table = pd.read_csv(
        io.StringIO(pd.DataFrame(COUNTS, columns=list("abc")).to_csv(sep=separator, index=False)), header=header
    )
    calls = [gcano.ca, gcano.mca, lambda x: gcano.gcca(x, sets=["a", "b"])] + [lambda x: gcano.cca(x, Y)] * (
        header == 0
    )
    for call in calls:
        with pytest.raises(ValueError, match=re.escape(f"sep={separator!r}")):
            call(table)
    assert gcano.cca(pd.Series(X[:, 0], name="weight; kg"), Y).n_cases == 12


@pytest.mark.parametrize("call", [gcano.ca, gcano.mca, lambda x: gcano.rda(x, x)])
def test_lines_that_were_not_split_and_became_the_index(call):
    with pytest.raises(ValueError, match="sep=';'"):
        call(pd.read_csv(io.StringIO("site;a;b\n1;2;3\n2;4;1\n3;1;1\n"), index_col=0))


def test_a_title_of_one_cell():
    assert "skiprows=" in message_of(gcano.mca, pd.read_csv(io.StringIO("Results\na,b,c\n1,2,3\n2,1,3\n")))


def test_levels_that_differ_by_a_colour_code(rng):
    assert "almost alike" in message_of(gcano.mca, np.array(["no", "\x1b[31mno\x1b[0m", "yes"])[answers(rng, 40, 3)])


def test_a_table_with_its_descriptors_as_y(load):
    spider = load("spider")
    species, sites = spider.iloc[:, :12], spider.iloc[:, 12:]
    for x, y in ((species, sites), (species, sites["water"]), (species, sites / 3), (species > 0, sites)):
        assert "constraints=" in message_of(gcano.nsca, x, y)


def test_several_items_as_predictors_are_ordinary(rng):
    items = answers(rng, 200, 6)
    assert gcano.nsca(items[:, :5], items[:, 5]).n_cases == gcano.nsca(items[:, :3] + 1, items[:, 3:]).n_cases == 200


def test_the_codes_of_a_small_survey_are_not_counts(load):
    survey = load("survey")
    assert gcano.nsca(survey[["age", "discipline", "religion"]], survey["happiness"]).n_cases == 23


class Annotated:
    """Like an AnnData, each of whose items is another."""

    shape = (12, 3)

    def __len__(self):
        return 12

    def __getitem__(self, index):
        raise AssertionError("it was walked")


def test_an_unknown_type_is_refused_by_name():
    odd, fit = Annotated(), gcano.cca(X, Y)
    for call in (
        lambda: gcano.cca(odd, Y),
        lambda: gcano.gcca(odd),
        lambda: gcano.gcca([odd, odd], sets=[0, 1]),
        lambda: gcano.mca([[odd]]),
        lambda: gcano.ca(odd),
        lambda: gcano.kpl(odd),
        lambda: gcano.cca(X, Y, covariates=[odd]),
        lambda: gcano.cca(X, Y, sample_weight=odd),
        lambda: fit.transform(odd),
        lambda: fit.permutation_test(9, strata=odd),
        lambda: CCA().fit(odd, Y),
    ):
        with pytest.raises(TypeError, match="of type Annotated"):
            call()


def test_new_rows_are_told_to_fit_again():
    def calls(missing):
        sets, prediction = gcano.cca(X, Y, missing=missing), gcano.rda(X, Y, missing=missing)
        return [
            lambda x: sets.transform([x, Y]),
            lambda x: sets.transform_set("x", x),
            prediction.transform,
            prediction.predict,
        ]

    for strict, mended in zip(calls("raise"), calls("passive"), strict=True):
        assert 'fit again with missing="passive"' in message_of(strict, GAP)
        assert np.isfinite(mended(GAP)).all()


def test_gaps_after_a_table():
    constrained, plain = gcano.nsca(COUNTS, constraints=X), gcano.nsca(COUNTS)
    assert 'pass unknown="passive"' in message_of(constrained.predict, [0, None])
    assert np.isfinite(constrained.predict([0, None], unknown="passive")).all()
    assert options_in(message_of(constrained.predict, GAP)) == set()
    assert 'fit again with missing="passive"' in message_of(plain.predict, [0, None])
    assert np.isfinite(gcano.nsca(COUNTS, missing="passive").predict([0, None])).all()


def test_a_screen_offers_only_its_own_options(rng):
    assert options_in(message_of(gcano.screen, GAP, [Y])) == set()
    assert "pass a ridge above 0" in message_of(gcano.screen, X, [rng.normal(size=(12, 10))], n_resamples=9)
    with pytest.raises(TypeError, match="of type Annotated"):
        gcano.screen(X, Annotated())
