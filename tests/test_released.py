"""Programs, pickles and seeds of the release go on working."""

import inspect
import lzma
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

import gcano
from released import python_api, seeded
from released.reading import agree, ask

FOLDER = Path(__file__).with_name("released")
API = (FOLDER / "api.txt").read_text()
ANSWERS = pickle.loads(lzma.decompress((FOLDER / "answers.pickle.xz").read_bytes()))
# The release counted a column that is constant in a replicate as 0 there. Intervals now leave it out.
CORRECTED = [("bootstrap", "it.weights.interval()"), ("bootstrap", "it.loadings.interval()")]

# What is suspicious in the data may grow from one release to the next.
pytestmark = pytest.mark.filterwarnings("ignore::gcano.DataWarning")


def test_the_api_has_only_grown():
    assert python_api.breaks(API, python_api.stub(Path(gcano.__file__).parent.parent)) == []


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
    assert python_api.breaks(API, API.replace(old, new))


@pytest.mark.parametrize("name", ANSWERS["stored"])
def test_a_pickle_gives_the_answers_that_it_gave(name):
    stored, answers = ANSWERS["stored"][name]
    for question, expected in answers.items():
        assert agree(ask(question, pickle.loads(stored)), expected) != ((name, question) in CORRECTED), question
        plt.close("all")


@pytest.mark.parametrize("name", ANSWERS["stored"])
def test_a_pickle_has_what_came_later(name):
    """The summary works, and so does every attribute, unless it says why this object lacks it."""
    it = pickle.loads(pickle.dumps(pickle.loads(ANSWERS["stored"][name][0])))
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


def test_every_released_class_has_a_pickle():
    held = {type(pickle.loads(stored)).__name__ for stored, _ in ANSWERS["stored"].values()}
    released = {line.split()[1].rstrip(":") for line in API.splitlines() if line.startswith("    class ")}
    assert released - held == {"DataWarning", "Fit"}


@pytest.mark.parametrize("case", ANSWERS["seeded"])
def test_a_seed_gives_the_numbers_that_it_gave(case):
    """The last bits depend on the processor and the back end."""
    found = seeded.results(case)
    for name, expected in ANSWERS["seeded"][case].items():
        assert_allclose(found[name], expected, rtol=1e-10, atol=1e-10, err_msg=name)
