"""Every public name has a NumPy-style docstring that is true to its code, and its examples run."""

import dataclasses
import doctest
import inspect
import pkgutil
from functools import cached_property
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

import matchfn as mf

PUBLIC = {name: getattr(mf, name) for name in mf.__all__}
CLASSES = {
    name: each
    for name, each in PUBLIC.items()
    if inspect.isclass(each) and not issubclass(each, Exception)
}
MODELS = [name for name, each in CLASSES.items() if issubclass(each, mf.MatchingFunction)]
MAIN = ["solve", "estimate", "parameter_free", "kappa_profile", "Fit.counterfactual", "Fit.effect"]
MEMBERS = {
    f"{kind}.{name}": member
    for kind, each in CLASSES.items()
    for name, member in inspect.getmembers(each)
    if not name.startswith("_")
    and not hasattr(tuple, name)
    and (inspect.isroutine(member) or isinstance(member, property))
}
EVERYTHING = PUBLIC | MEMBERS


def described(each, *sections):
    parsed = NumpyDocString(inspect.getdoc(each))
    entries = (entry.name or entry.type for section in sections for entry in parsed[section])
    return [name.strip(" *") for entry in entries for name in entry.split(",")]


def has_docstring(name):
    """An override may leave it to a base. A dataclass with none is given its signature."""
    kind, _, member = name.partition(".")
    if not member:
        return PUBLIC[name].__doc__ and not PUBLIC[name].__doc__.startswith(f"{name}(")
    owners = (base for base in CLASSES[kind].__mro__ if member in vars(base))
    return any(getattr(base, member).__doc__ for base in owners)


def test_every_public_name_has_a_docstring():
    assert [name for name in EVERYTHING if not has_docstring(name)] == []


def test_parameters_lists_each_argument_and_no_other():
    def differences(function):
        arguments = set(inspect.signature(function).parameters) - {"self"}
        return arguments ^ set(described(function, "Parameters")) if arguments else None

    found = {
        name: differences(each)
        for name, each in EVERYTHING.items()
        if inspect.isroutine(each) and not isinstance(each, cached_property)
    }
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_every_field_is_described():
    missing = [
        f"{name}.{field.name}"
        for name, kind in CLASSES.items()
        if dataclasses.is_dataclass(kind)
        for field in dataclasses.fields(kind)
        if field.init
        and not field.name.startswith("_")
        and not any(field.name in described(b, "Parameters", "Attributes") for b in kind.__mro__)
    ]
    assert missing == []


def test_the_main_names_state_their_equation_and_give_an_example():
    texts = {name: inspect.getdoc(EVERYTHING[name]) for name in (*MODELS, *MAIN)}
    assert [name for name, text in texts.items() if ".. math::" not in text] == []
    assert [name for name, text in texts.items() if "Examples\n--------" not in text] == []


@pytest.mark.parametrize("module", [m.name for m in pkgutil.walk_packages(mf.__path__, "matchfn.")])
def test_the_examples_print_what_they_show(module):
    assert doctest.testmod(import_module(module)).failed == 0
