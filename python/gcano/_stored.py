"""The format in which objects are pickled."""

from __future__ import annotations

import copyreg
from collections.abc import Mapping
from typing import Any

from gcano import _core

FORMAT = 1


def _reduce(stored: Any) -> tuple[Any, ...]:
    return type(stored), stored.__getnewargs__()


# Pickle's protocols 0 and 1 do not know __getnewargs__.
for _kind in vars(_core).values():
    if isinstance(_kind, type) and hasattr(_kind, "__getnewargs__"):
        copyreg.pickle(_kind, _reduce)


def stored_fields(state: Mapping[str, Any]) -> dict[str, Any]:
    if state.get("format") != FORMAT:
        raise ValueError(f"this object was stored in format {state.get('format')!r}; upgrade gcano to open it")
    return dict(state["fields"])
