"""Mends griffe, which gives all parameters on one line of a docstring the type and default of the first."""

from typing import Any

import griffe


class OwnTypes(griffe.Extension):
    """Takes each parameter's type and default from the signature."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if not isinstance(obj, griffe.Function | griffe.Class) or obj.docstring is None:
            return
        for section in obj.docstring.parsed:
            for entry in section.value if section.kind is griffe.DocstringSectionKind.parameters else ():
                if entry.name in obj.parameters and not entry.name.startswith("*"):
                    own = obj.parameters[entry.name]
                    entry.annotation, entry.value = own.annotation, own.default
