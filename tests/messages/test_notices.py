"""Errors and warnings cross from the core as data, and each language words its own remedies."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import gcano
from gcano import _core
from gcano._messages import REMEDIES
from literal import related


def test_every_remedy_of_the_core_has_words_in_python():
    assert set(_core.remedies()) <= set(REMEDIES)
    assert [words for words in REMEDIES.values() if "::" in words] == []


def test_an_error_keeps_its_parts_through_a_pickle(rng):
    x, y = (pd.DataFrame(one, columns=["a", "row 1"], index=range(100, 130)) for one in related(rng, 30, [2, 2]))
    y.iloc[7, 1] = np.nan
    with pytest.raises(ValueError, match="column 'row 1' has a missing value") as caught:
        gcano.cca(x, y)
    error = pickle.loads(pickle.dumps(caught.value))
    assert type(error) is ValueError
    assert str(error).endswith('in row labelled 107; fill or drop it, or pass missing="passive"')
    assert error._message[1:] == ("AllowGaps", "MissingCell", "y", "row 1")


@pytest.mark.parametrize(
    ("sentence", "rows"),
    [
        ("from row 12 to row 3, and 0.5 back", [12, 3]),
        ("the last row, 40, holds the totals", [40]),
        ("the table's row 2 is empty", [2]),
        ("column 'row 3' has 'é' in row 4", [4]),
        ("an arrow 3, a row 3b and 5 rows", []),
        ("", []),
    ],
)
def test_rows_are_found_outside_of_quotes(sentence, rows):
    pieces = _core.pieces(sentence)
    assert [piece for piece in pieces if isinstance(piece, int)] == rows
    assert "".join(map(str, pieces)) == sentence


def test_a_remedy_is_in_python_wherever_it_is_shown(rng):
    with pytest.warns(gcano.DataWarning, match='try ridge="cv"$'):
        fit = gcano.cca(*related(rng, 8, [6, 6]))
    assert 'try ridge="cv"' in repr(fit)
    with pytest.raises(ValueError, match=re.escape('use scheme="flip" or "auto"')):
        fit.permutation_test(9, scheme="shuffle", clusters=np.arange(8) // 2)
