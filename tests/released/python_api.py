"""The public Python API as one stub, in which no private module or base class shows. A module is a class there."""

import griffe

MODULES = ("gcano", "gcano.linalg", "gcano.sklearn", "gcano.datasets")


def stub(folder):
    """Of the package in ``folder``."""
    package = griffe.load("gcano", search_paths=[folder], allow_inspection=False)
    return "".join(
        f"{line}\n" for name in MODULES for line in _lines(name.split(".")[-1], package.modules_collection[name])
    )


def breaks(old, new):
    """What a program that was written against the stub ``old`` may miss in ``new``."""
    old, new = (griffe.visit("api", filepath=None, code=code) for code in (old, new))
    return [f"{one.obj.path}: {one.kind.value}: {one.old_value}" for one in griffe.find_breaking_changes(old, new)]


def _lines(name, member):
    if member.is_function:
        return [f"def {name}({', '.join(_parameters(member.parameters))}): ..."]
    if member.is_module:
        names = [one for one in member.exports if not member[one].is_module]
    elif member.is_class:
        names = [one for one in member.all_members if one[0] != "_" or one == "__init__"]
    else:
        return [f"{name}: ..."]
    body = [line for one in sorted(names) for line in _lines(one, member.all_members[one])]
    return [f"class {name}:", *(f"    {line}" for line in body or ["pass"])]


def _parameters(parameters):
    kinds = griffe.ParameterKind
    by_kind = {kind: [] for kind in kinds}
    for one in parameters:
        variadic = one.kind in (kinds.var_positional, kinds.var_keyword)
        by_kind[one.kind].append(one.name if variadic or one.default is None else f"{one.name}={one.default}")
    if by_kind[kinds.positional_only]:
        yield from [*by_kind[kinds.positional_only], "/"]
    yield from by_kind[kinds.positional_or_keyword]
    if by_kind[kinds.var_positional] or by_kind[kinds.keyword_only]:
        yield "*" + "".join(by_kind[kinds.var_positional])
    yield from by_kind[kinds.keyword_only]
    yield from (f"**{name}" for name in by_kind[kinds.var_keyword])
