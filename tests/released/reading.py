"""Asks a stored object a question, which is an expression in ``it``, and gives the answer in plain types."""

import narwhals as nw
import numpy as np

from released import seeded


def ask(question, it):
    return _plain(eval(question, {**vars(seeded), "it": it}))


def _plain(value):
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(one) for one in value]
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if nw.dependencies.is_pandas_dataframe(value):
        return _plain(value.to_dict("tight"))
    if nw.dependencies.is_into_dataframe(value):
        return _plain(nw.from_native(value).to_dict(as_series=False))
    if value is None or isinstance(value, str | int | float | slice):
        return value
    return type(value).__name__


def agree(found, expected):
    if isinstance(expected, dict):
        # An estimator may gain parameters.
        kept = isinstance(found, dict) and [item for item in found.items() if item[0] in expected]
        return agree(kept, list(expected.items()))
    if isinstance(expected, list | tuple):
        return type(found) is type(expected) and len(found) == len(expected) and all(map(agree, found, expected))
    if isinstance(expected, float) and isinstance(found, float):
        return abs(found - expected) <= 1e-8 * max(1, abs(expected)) or str(found) == str(expected)
    return found == expected
