"""The package's imports run one way: input, fit, result, plot."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import gcano

ROOT = Path(gcano.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for pattern in ("*.py", "*.pyi")
    for path in ROOT.rglob(pattern)
}
FINDS_PLOTS = ("_output.result", "_plots")


def imported(path):
    """The package's own modules, wherever in the file they are imported: also lazily, or for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, *parts in (name.split(".") for name in names):
            if package == "gcano":
                candidates = (".".join(parts[:end]) for end in range(len(parts), 0, -1))
                yield next((module for module in candidates if module in FILES), "__init__")


IMPORTS = {(module, other) for module, path in FILES.items() for other in imported(path)}


def in_order(edges):
    """Raises CycleError, which names the circle."""
    sorter = TopologicalSorter()
    for user, used in edges:
        if user != used:
            sorter.add(user, used)
    return list(sorter.static_order())


def test_folders_and_top_files_form_no_circle():
    order = in_order((user.split(".")[0], used.split(".")[0]) for user, used in IMPORTS - {FINDS_PLOTS})
    flow = ["_core", "_input", "_output", "_fits", "_plots"]
    assert sorted(flow, key=order.index) == flow


def test_results_find_plots_by_one_import():
    into_plots = {(user, used) for user, used in IMPORTS if used.split(".")[0] == "_plots" != user.split(".")[0]}
    assert into_plots == {FINDS_PLOTS}


def test_files_form_no_circle_but_for_results_that_hold_their_fit():
    hold_a_fit = {(f"_fits.{name}", "_fits.fit") for name in ("bootstrap", "sampling", "validation")}
    hold_a_fit.add(("_fits.replication", "_fits.multiset"))
    assert len(in_order(IMPORTS - hold_a_fit - {FINDS_PLOTS})) > 40
