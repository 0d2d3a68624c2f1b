"""Programs, pickles and seeds of every release go on working."""

import inspect
import lzma
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gcano
from released import python_api, seeded, seeded_methods
from released.corrected import CORRECTIONS, corrections_of
from released.reading import agree, ask

FOLDER = Path(__file__).parent.with_name("released")
SEEDED = {"02fbb1a": seeded, "e03339e": seeded_methods}
APIS = {release: (FOLDER / release / "api.txt").read_text() for release in SEEDED}
ANSWERS = {
    release: pickle.loads(lzma.decompress((FOLDER / release / "answers.pickle.xz").read_bytes())) for release in SEEDED
}
PICKLES = [(release, name) for release in SEEDED for name in ANSWERS[release]["stored"]]
CASES = [(release, case) for release in SEEDED for case in ANSWERS[release]["seeded"]]

# What is suspicious in the data may grow from one release to the next.
pytestmark = pytest.mark.filterwarnings("ignore::gcano.DataWarning")


@pytest.mark.parametrize("release", SEEDED)
def test_the_api_has_only_grown(release):
    assert python_api.breaks(APIS[release], python_api.stub(Path(gcano.__file__).parent.parent)) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("def ca(", "def correspondence("),
        ("        vtest: ...\n", ""),
        ("def load_wine()", "def load_wine(path)"),
        ("def block_ginv(blocks)", "def block_ginv(matrices)"),
        ("n_resamples=9999", "n_resamples=999"),
        ("def cca(x, y=None, *,", "def cca(x, *, y=None,"),
        ("(self, X, y, sample_weight=None)", "(self, y, X, sample_weight=None)"),
    ],
)
def test_a_break_of_the_api_is_found(old, new):
    assert all(python_api.breaks(api, api.replace(old, new)) for api in APIS.values())


@pytest.mark.parametrize(("release", "name"), PICKLES)
def test_a_pickle_gives_the_answers_that_it_gave(release, name):
    stored, answers = ANSWERS[release]["stored"][name]
    for question, expected in answers.items():
        is_corrected = bool(corrections_of(release, name, question))
        assert agree(ask(question, pickle.loads(stored)), expected) != is_corrected, question
        plt.close("all")


@pytest.mark.parametrize(("release", "name"), PICKLES)
def test_a_pickle_has_what_came_later(release, name):
    """The summary works, and so does every attribute, unless it says why this object lacks it."""
    it = pickle.loads(pickle.dumps(pickle.loads(ANSWERS[release]["stored"][name][0])))
    assert repr(it)
    if not hasattr(it, "frame"):
        return
    assert "<table" in it._repr_html_()
    declared = [one for kind in type(it).__mro__ for one in inspect.get_annotations(kind)]
    for attribute in (one for one in {*dir(it), *declared} if one[0] != "_"):
        try:
            getattr(it, attribute)
        except (AttributeError, ValueError) as refusal:
            assert attribute in str(refusal) and "has no attribute" not in str(refusal)


@pytest.mark.parametrize("release", SEEDED)
def test_every_released_class_has_a_pickle(release):
    held = {type(pickle.loads(stored)).__name__ for stored, _ in ANSWERS[release]["stored"].values()}
    released = {line.split()[1].rstrip(":") for line in APIS[release].splitlines() if line.startswith("    class ")}
    assert released - held == {"DataWarning", "Fit"}


@pytest.mark.parametrize(("release", "case"), CASES)
def test_a_seed_gives_the_numbers_that_it_gave(release, case):
    """The last bits depend on the processor and the back end."""
    found, listed, changed = SEEDED[release].results(case), set(), set()
    for name, values in ANSWERS[release]["seeded"][case].items():
        now, expected, corrections = found[name], np.array(values), corrections_of(release, case, name)
        listed.update(corrections)
        if corrections and not np.allclose(now, expected, rtol=1e-10, atol=1e-10, equal_nan=True):
            changed.update(corrections)
            if not all(one.keeps_first for one in corrections):
                continue
            now, expected = now[..., 0], expected[..., 0]
        assert_allclose(now, expected, rtol=1e-10, atol=1e-10, err_msg=name)
    assert listed == changed, "a correction is listed for numbers that have not changed"


@pytest.mark.parametrize("correction", CORRECTIONS, ids=lambda one: one.reason[:40])
def test_a_correction_names_a_recorded_answer(correction):
    record = ANSWERS[correction.release]
    asked = [*((name, answers) for name, (_, answers) in record["stored"].items()), *record["seeded"].items()]
    assert any(correction in corrections_of(correction.release, name, one) for name, own in asked for one in own)
