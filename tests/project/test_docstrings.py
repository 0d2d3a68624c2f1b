"""The docstrings are the reference manual: they list every parameter, and their examples run."""

import ast
import doctest
import inspect
import re
from functools import cached_property

import pytest

import gcano
import gcano.sklearn
from gcano import _types


def exported():
    for module in (gcano, gcano.linalg, gcano.sklearn, gcano.datasets):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield value


def is_ours(value):
    return getattr(value, "__module__", "").startswith("gcano")


EXPORTED = list(dict.fromkeys(exported()))
FUNCTIONS = [value for value in EXPORTED if inspect.isfunction(value)]
CLASSES = [value for value in EXPORTED if inspect.isclass(value)]
MEMBERS = [
    (owner, value)
    for owner in dict.fromkeys(base for kind in CLASSES for base in kind.__mro__ if is_ours(base))
    for name, value in vars(owner).items()
    if not name.startswith("_")
]
# scikit-learn wraps some methods, and adds others.
METHODS = [inspect.unwrap(value) for _, value in MEMBERS if inspect.isfunction(value) and is_ours(value)]
PROPERTIES = [value for _, value in MEMBERS if isinstance(value, property | cached_property)]
# Users make these themselves. The other classes are results, which have attributes.
MADE = [
    gcano.CrossProducts,
    gcano.Spline,
    gcano.Study,
    *(kind for kind in CLASSES if kind.__module__ == "gcano.sklearn"),
]
CALLABLES = [*FUNCTIONS, *METHODS, *MADE]


def each(values):
    return pytest.mark.parametrize("value", values, ids=lambda value: value.__qualname__)


def parameters(value):
    return [one for one in inspect.signature(value).parameters.values() if one.name != "self"]


def section(value, title):
    """The names in a numpydoc section that have a description under them."""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(value) or "", re.M | re.S)
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", found[1] if found else "", re.M)
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


@each(CALLABLES)
def test_every_parameter_is_described(value):
    assert inspect.getdoc(value)
    assert section(value, "Parameters") == {one.name for one in parameters(value)}


@each(FUNCTIONS)
def test_functions_have_a_result_and_an_example(value):
    assert section(value, "Returns")
    assert "Examples\n--------\n>>> " in inspect.getdoc(value)


@each([kind for kind in CLASSES if kind not in MADE])
def test_every_attribute_is_described(value):
    assert value.__doc__
    assert section(value, "Attributes") == {name for name in inspect.get_annotations(value) if name[0] != "_"}


def test_every_property_is_described_in_words():
    assert [one.__doc__ for one in PROPERTIES if len(re.findall(r"[a-z]{2,}", one.__doc__ or "")) < 3] == []


@each([value for value in (*EXPORTED, *METHODS) if ">>>" in (value.__doc__ or "")])
def test_examples_print_what_they_show(value):
    example = doctest.DocTestParser().get_doctest(value.__doc__, {}, value.__qualname__, None, 0)
    assert doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0


def test_at_most_a_tenth_of_the_parameters_take_anything():
    annotations = [str(one.annotation) for value in CALLABLES for one in parameters(value)]
    loose = [text for text in annotations if re.search(r"(^|\| |typing\.)Any( \||$)|_empty", text)]
    assert len(loose) <= len(annotations) / 10


def test_the_choices_of_an_option_are_those_that_the_core_takes():
    fit = gcano.mca(gcano.datasets.load_survey().data)
    for choices, call in [
        (_types.Missing, lambda word: gcano.CrossProducts(missing=word)),
        (_types.Solver, lambda word: gcano.mca([[0, 1], [1, 0]], solver=word)),
        (_types.ConstraintScale, lambda word: gcano.nsca([[1, 2], [3, 1]], constraint_scale=word)),
        (_types.Unknown, lambda word: fit.transform(gcano.datasets.load_survey().data, unknown=word)),
        (_types.Scheme, lambda word: fit.permutation_test(scheme=word)),
        (_types.TestMethod, lambda word: fit.permutation_test(method=word)),
        (_types.DrawnUnit, lambda word: fit.bootstrap(unit=word)),
        (_types.Alignment, lambda word: fit.bootstrap(align=word)),
        (_types.IntervalMethod, lambda word: fit.bootstrap(5, seed=0).weights.interval(method=word)),
        (_types.Criterion, lambda word: fit.cross_validate(criterion=word)),
        (_types.Adjustment, fit.adjusted_inertia),
    ]:
        with pytest.raises(ValueError, match="must be one of") as error:
            call("?")
        assert set(ast.literal_eval(re.search(r"\[.*\]", str(error.value))[0])) == set(choices.__args__)
