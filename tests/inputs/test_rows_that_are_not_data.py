"""Rows and columns that are not data get one warning, and clean data get none."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gcano
from literal import answers, related


def messages(call, *data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*data, **options)
    return [str(one.message) for one in caught]


def only(call, *data, **options):
    [message] = messages(call, *data, **options)
    return message


@pytest.fixture
def pair(rng):
    return [pd.DataFrame(one).add_prefix(name) for one, name in zip(related(rng, 40, [3, 3]), "xy", strict=True)]


@pytest.mark.parametrize("numbers", [np.arange(40), np.arange(1, 41), np.arange(1001, 1041), np.arange(40) * 7 % 40])
def test_a_column_that_numbers_the_rows(rng, pair, numbers):
    (x, y), table, column = pair, rng.poisson(5, (40, 4)), pd.DataFrame({"id": numbers})
    wide = np.column_stack([rng.normal(size=(40, 300)), numbers])
    for message, place in [
        (only(gcano.cca, x, y.assign(id=numbers), sample_weight=np.arange(40) % 3), "'y', column 'id'"),
        (only(gcano.cca, wide, y, ridge=1), "'x', column '300'"),
        (only(gcano.rda, x, y, covariates=column), "'covariates', column 'id'"),
        (only(gcano.nsca, table, covariates=column), "'covariates', column 'id'"),
        (only(gcano.nsca, table, constraints=column), "'constraints', column 'id'"),
        (only(gcano.nsca, np.arange(40).repeat(4), rng.integers(0, 3, 160), constraints=column), "'id'"),
    ]:
        assert place in message and "numbers the rows" in message


def test_the_first_column_of_a_table_is_named_once(rng):
    table = np.column_stack([np.arange(1, 9), rng.poisson(9, (8, 3))])
    named = pd.DataFrame(table, columns=["id", "a", "b", "c"])
    for form in (table, pd.DataFrame(table), named, named.set_axis(list("stuvwxyz"))):
        assert "numbers the rows" in only(gcano.ca, form)


def test_ranks_years_and_declared_trends_are_data(pair):
    x, y = pair
    assert not messages(gcano.cca, x.rank(), y.rank())
    assert not messages(gcano.cca, x.assign(year=np.arange(2001, 2041)), y)
    assert not messages(gcano.cca, x.assign(day=np.arange(40)), y, coding={"day": gcano.Spline(1, knots=[])})


@pytest.mark.parametrize("options", [{}, {"center": False}, {"sample_weight": np.arange(41) % 3 + 1}])
def test_totals_under_numeric_sets(pair, options):
    x, y = (pd.concat([one.abs(), one.abs().sum().to_frame().T], ignore_index=True).round(1) for one in pair)
    assert "row, 40, holds the totals" in only(gcano.cca, x, y, **options)


def test_totals_of_both_signs_and_margins_of_means(pair):
    x, y = (pd.concat([one, one.sum().to_frame("Total").T]) for one in pair)
    assert "holds the totals" in only(gcano.rda, x, y)
    x, y = (pd.concat([one, one.mean().to_frame("All").T]) for one in pair)
    assert "called 'All'" in only(gcano.rda, x, y)


def test_a_column_of_totals_in_a_set(pair):
    x, y = pair
    assert "'Total' is the total" in only(gcano.rda, x, y.assign(Total=y.sum(axis=1)))
    assert not messages(gcano.rda, x, y.assign(Total=x.x0**2))


def test_totals_under_items(rng):
    items = answers(rng, 50, 4)
    assert "holds the totals" in only(gcano.mca, np.vstack([items, items.sum(0)]))
    words = np.array(["lo", "mid", "hi"], dtype=object)[items]
    assert "holds the totals" in only(gcano.mca, np.vstack([words, ["Total", None, None, None]]))


@pytest.mark.parametrize("digits", [0, 1, 2])
def test_totals_of_rounded_percentages(rng, digits):
    for _ in range(20):
        counts = rng.poisson(30, (4, 3))
        by_all, by_row = 100 * counts / counts.sum(), 100 * counts / counts.sum(1, keepdims=True)
        below = np.vstack([by_all, by_all.sum(0)])
        for table, part in [
            (below, "row"),
            (np.column_stack([below, below.sum(1)]), "row and column"),
            (np.column_stack([by_row, by_row.sum(1)]), "column"),
        ]:
            assert f"last {part} of the table" in only(gcano.ca, table.round(digits))


def test_a_margin_by_its_name(rng):
    cells = rng.poisson(20, (4, 3))
    assert "row of the table is called 'All'" in only(gcano.ca, pd.DataFrame(cells, index=[*"abc", "All"]))
    assert "column of the table is called 'TOTAL'" in only(gcano.nsca, pd.DataFrame(cells, columns=[*"ab", "TOTAL"]))
    assert not messages(
        gcano.ca, pd.DataFrame(cells, index=["CLL", "CML", "AML", "ALL"], columns=["None", "Some", "All"])
    )


@pytest.mark.parametrize("call", [gcano.cca, gcano.rda])
@pytest.mark.parametrize("ridge", [0, 2])
def test_a_column_that_the_covariates_explain(rng, pair, call, ridge):
    (x, y), patient = pair, np.arange(40) // 4
    options = {"covariates": patient.astype(str).astype(object) + "p", "ridge": ridge}
    assert "explain set 'x', column 'age' in full" in only(call, x.assign(age=patient**2), y, **options)
    assert "explain set 'y', column 'sex' in full" in only(call, x, y.assign(sex=patient < 4), **options)
    both = messages(call, x.assign(age=patient**2, one=1), y, **options)
    assert ["'age' in full" in both[0], "'one' is constant" in both[1]] == [True, True]
    assert not messages(call, x.assign(age=patient + 0.01 * rng.normal(size=40)), y, **options)


def test_a_measurement_as_an_item(rng):
    items = pd.DataFrame(answers(rng, 300, 3)).assign(age=rng.integers(18, 70, 300))
    assert "'age' has 52 distinct numbers" in only(gcano.mca, items)
    assert not messages(gcano.mca, items, coding={"age": gcano.Spline(0, n_knots=3)})
    assert not messages(gcano.mca, items.astype({"age": "category"}))


def test_codes_as_supplementary_numbers(rng):
    fit, extra = gcano.mca(answers(rng, 300, 3)), {"age": rng.integers(18, 70, 300), "region": rng.integers(1, 5, 300)}
    assert "column 'region' as a measurement" in only(fit.supplementary, extra)
    for coding in ("categorical", "numeric"):
        assert not messages(fit.supplementary, extra, coding={"region": coding})


def test_small_random_data_are_clean(rng):
    found = []
    for n in np.tile([6, 8, 12, 30], 50):
        found += messages(gcano.cca, *rng.normal(size=(2, n, 1)), n_jobs=1)
        found += messages(gcano.cca, *rng.integers(1, 8, (2, n, 2)), n_jobs=1)
        found += messages(gcano.ca, rng.poisson(rng.uniform(3, 30, (3 + n % 4, 1)), (3 + n % 4, 4)), n_jobs=1)
    assert [message for message in found if "total" in message or "numbers" in message] == []


def test_the_reference_tables_are_clean(load):
    spider, russett, wine, design = load("spider"), load("russett"), load("wine"), load("nutrimouse_design")
    genes, lipids = load("nutrimouse_gene"), load("nutrimouse_lipid")
    tumours = [load(f"breast_tcga_{name}") for name in ("mrna", "mirna", "protein", "subtype")]
    assert not [
        *messages(gcano.gcca, tumours, ridge=9),
        *messages(gcano.cca, genes, lipids, ridge=9, covariates=design),
        *messages(gcano.rda, genes, lipids, ridge=9, covariates=design),
        *messages(gcano.rda, spider.iloc[:, 12:], spider.iloc[:, :12]),
        *messages(gcano.nsca, spider.iloc[:, :12], constraints=spider.iloc[:, 12:]),
        *(
            one
            for data in (russett, wine, load("leeuw_sets", None))
            for one in messages(gcano.gcca, dict(data.items()))
        ),
        *(
            one
            for data in (load("survey"), load("sorting_aroma"), load("leeuw_normal", None))
            for one in messages(gcano.mca, data, ridge=1)
        ),
        *(one for data in (load("therapy"), load("shoplifting", [0, 1])) for one in messages(gcano.ca, data)),
    ]
