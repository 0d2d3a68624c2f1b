"""Frames, summaries, immutability and stored objects."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gcano
from gcano._stored import FORMAT
from gcano.datasets import load_survey, load_therapy, load_wine
from stored.make import numbers, objects

KEPT = sorted(Path(__file__).parent.with_name("stored").glob("format*.pickle"))
# How many components of a seeded test stay as they were. `released/corrected.py` says why the others do not.
CORRECTED_NULLS = {"gcca": 1, "pls": 1, "sparse": 0}

# The stored constraints describe their table poorly.
pytestmark = pytest.mark.filterwarnings("ignore:the counts vary")


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_objects_of_every_released_format_open_whole(path):
    """The numbers include seeded tests and bootstraps, so this pins those too."""
    pickles, expected = pickle.loads(path.read_bytes())
    for name, stored in pickles.items():
        found = numbers(name, pickle.loads(stored))
        for key, values in expected[name].items():
            if key == "null" and name in CORRECTED_NULLS:
                found[key], values = (
                    found[key][:, : CORRECTED_NULLS[name]],
                    np.array(values)[:, : CORRECTED_NULLS[name]],
                )
            assert_allclose(found[key], values, atol=1e-8, err_msg=f"{name}: {key}")
        assert str(pickle.loads(stored))


def test_every_kind_of_object_is_kept():
    present = [path for path in KEPT if path.match(f"format{FORMAT}[.-]*")]
    held = {name: one for path in present for name, one in pickle.loads(path.read_bytes())[0].items()}
    assert set(held) == set(objects())
    kinds = {type(pickle.loads(one)) for one in held.values()}
    public = {
        one for one in map(vars(gcano).get, gcano.__all__) if isinstance(one, type) and "__setstate__" in dir(one)
    }
    assert public - kinds == {gcano.Fit, gcano.DataWarning}


def test_round_trips_and_later_formats():
    for name, one in objects().items():
        restored = pickle.loads(pickle.dumps(one))
        assert str(restored) == str(copy.deepcopy(one)) == str(one)
        with pytest.raises(ValueError, match="upgrade gcano"):
            restored.__setstate__({**one.__getstate__(), "format": 99})
        for found, expected in zip(numbers(name, restored).values(), numbers(name, one).values(), strict=True):
            assert_array_equal(found, expected)


def test_without_data(rng):
    x = pd.DataFrame(rng.normal(size=(5000, 4)), index=[f"person {i}" for i in range(5000)])
    fit = gcano.gcca(x, sets=[[0, 1], [2, 3]], ridge="cv")
    stored = pickle.dumps(fit.without_data())
    assert len(stored) < 5000
    assert_allclose(pickle.loads(stored).transform(x), fit.scores)
    with pytest.raises(ValueError, match="without_data"):
        pickle.loads(stored).permutation_test()


def test_results_are_immutable():
    fit = gcano.gcca(load_wine().data, ridge=1)
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.raises(AttributeError, match="immutable"):
            one.weights = 0
        with pytest.raises(ValueError, match="read-only"):
            one.scores[0] = 0
    assert not fit.permutation_test(9).null.flags.writeable


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_every_array_is_a_frame_in_the_library_of_the_input(make):
    survey, therapy = make(load_survey().data), make(load_therapy().data)
    fit = gcano.mca(survey, ridge="cv")
    boot, counts, wine = fit.bootstrap(9, seed=0), gcano.nsca(therapy), [make(one) for one in load_wine().data.values()]
    for result in [
        *(
            fit,
            fit.cv,
            fit.permutation_test(9),
            boot.weights,
            boot.scores,
            boot.eigenvalues,
            fit.supplementary(survey, coding="numeric"),
        ),
        *(
            gcano.ca(therapy),
            counts,
            counts.sampling_study([99], [0, 1], 5),
            gcano.rda(*wine[:2], covariates=wine[2], ridge=1),
        ),
        *(gcano.screen(wine[0], wine[1:], ridge=1, n_resamples=9), gcano.kpl(wine), gcano.pairwise_correlations(wine)),
    ]:
        for name in result._axes():
            frame, values = result.frame(name), np.asarray(getattr(result, name))
            assert type(frame) is type(survey)
            width = values.shape[-1] if values.ndim > 1 else 1
            cells = (frame if make is pd.DataFrame else frame.to_pandas()).iloc[:, -width:].to_numpy()
            assert_array_equal(cells, values.reshape(-1, width))
        assert "<table>" in result._repr_html_()
    assert boot.frame("weights").shape[0] == 24


def test_labels_of_frames():
    survey = pd.DataFrame(load_survey().data, index=pd.Index(list("abcdefghijklmnopqrstuvw"), name="who"))
    fit = gcano.mca(survey)
    assert fit.frame("weights").loc[("religion", "religion", 2), "component_2"] == fit.weights[10, 1]
    assert fit.frame("scores").index.equals(survey.index)
    assert fit.frame("set_scores").loc[("age", "c"), "component_1"] == fit.set_scores[0, 2, 0]
    assert fit.frame("eta2").index[1] == ("discipline", "discipline")
    power = gcano.nsca(load_therapy().data).frame("predictive_power")
    assert power.loc["senile", "custodial"] == pytest.approx(141 / 170 - 646 / 1442)
    with pytest.raises(ValueError, match=r"one of.*'weights'"):
        fit.frame("wieghts")


def test_summaries():
    fit = gcano.gcca(dict(zip(["<b>", "$1-$2", "c"], load_wine().data.values(), strict=True)), ridge=10)
    assert "<b>" in str(fit)
    assert "0.7327" in str(fit)
    assert "&lt;b&gt;" in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()
    assert "Significant at 0.05: 1 of 2" in str(fit.permutation_test(999, seed=0))


def test_datasets():
    assert [len(one) for one in load_wine().data.values()] == [3, 4, 3]
    assert pd.DataFrame(load_survey().data).shape == (23, 4)
    assert gcano.nsca(load_therapy().data).n_cases == 1442
    for load, author in [(load_wine, "Abdi and Valentin"), (load_survey, "Nishisato"), (load_therapy, "Haberman")]:
        assert author in load().credit


@pytest.mark.parametrize("protocol", [0, 1])
def test_the_oldest_protocols(protocol):
    for one in objects().values():
        assert str(pickle.loads(pickle.dumps(one, protocol))) == str(one)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_main_tables(make):
    survey = make(load_survey().data)
    fit = gcano.mca(survey)
    placed, adjusted = fit.supplementary(survey, coding="categorical"), fit.adjusted_inertia(as_frame=True)
    for frame, column, expected in [
        (fit.without_data().frame(), "cumulative", fit.shares.cumsum()),
        (placed.frame(), "vtest_2", placed.vtest[:, 1]),
        (adjusted, "share", fit.adjusted_inertia()[1]),
        (fit.transform(survey, as_frame=True), "component_2", fit.scores[:, 1]),
    ]:
        assert type(frame) is type(survey)
        assert_allclose(np.asarray(frame[column]), expected)


def test_new_rows_keep_their_labels(rng):
    index = pd.MultiIndex.from_product([list("abcde"), [7, 3, 5, 1]], names=["site", "visit"])
    x, y = (pd.DataFrame(rng.normal(size=(20, 2)), index=index, columns=list(names)) for names in ("ab", "cd"))
    cca, rda = gcano.cca(x, y), gcano.rda(x, y)
    same = pd.testing.assert_frame_equal
    same(cca.transform([x[5:], y[5:]], as_frame=True), cca.frame("scores")[5:])
    same(cca.transform_set("y", y, as_frame=True), cca.frame("set_scores").loc["y"])
    same(rda.transform(x, as_frame=True), rda.coordinates("rows", "standard", as_frame=True))
    same(rda.predict(x, as_frame=True), pd.DataFrame(rda.predict(x), index, y.columns), check_names=False)
    table = load_therapy().data
    same(gcano.ca(table).transform(table, as_frame=True), gcano.ca(table).frame("scores"))


def test_summaries_say_what_their_figures_are(rng):
    x, y = rng.normal(size=(2, 30, 12))
    fit = gcano.cca(x, y, ridge=50)
    assert "penalized correlation" in str(fit)
    assert f"{np.corrcoef(fit.set_scores[:, :, 0])[0, 1]:.4f}" in str(fit)
    assert f"{fit.set_variance[1, 0]:.1%}" in str(fit.without_data())
    fit = gcano.rda(x, y)
    assert all(part in str(fit) for part in (f"{fit.shares[1]:.1%}", f"{fit.r2:.4f}", f"{fit.adjusted_r2:.4f}"))
    assert f"{fit.supplementary(y[:, 0]).correlations[0, 0]:.4f}" in str(fit.supplementary(y[:, 0]))
