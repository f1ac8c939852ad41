"""A program written against any release keeps working. snapshot.py recorded what it could use."""

import json
import re
from functools import reduce
from importlib import import_module

import pytest

import matchfn as mf
from release import snapshot

RELEASED = {r.name: json.loads((r / "interface.json").read_bytes()) for r in snapshot.RELEASES}


def entries(section):
    return [(version, name) for version in RELEASED for name in RELEASED[version][section]]


@pytest.fixture(scope="module")
def objects():
    return snapshot.instances()


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_every_name_is_still_public_and_keeps_its_bases(version):
    assert set(RELEASED[version]["names"]) <= set(mf.__all__)
    for name, bases in RELEASED[version]["bases"].items():
        assert set(bases) <= {base.__name__ for base in getattr(mf, name).__mro__}, name


@pytest.mark.parametrize("version", RELEASED)
def test_every_documented_attribute_is_there(version, objects):
    released = RELEASED[version]["attributes"].items()
    assert [
        (kind, n) for kind, names in released for n in names if n not in dir(objects[kind])
    ] == []


@pytest.mark.parametrize(("version", "name"), entries("parameters"))
def test_every_released_call_means_the_same(version, name, objects):
    """Arguments keep their names, places and defaults, and each new one is optional."""
    kind, _, method = name.partition(".")
    function = getattr(objects[kind], method) if method else getattr(mf, name)
    old, new = (
        [line.split(" ", 2) for line in lines]
        for lines in (RELEASED[version]["parameters"][name], snapshot.parameters(function))
    )
    now = {each[0]: each for each in new}
    for place, (argument, passed, default) in enumerate(old):
        if passed == "positional_or_keyword":
            assert new[place][:2] == [argument, passed]
        assert now[argument][1].startswith("var_") == passed.startswith("var_")
        assert default in ("required", now[argument][2]), argument
        del now[argument]
    assert [
        n for n, passed, default in now.values() if default == "required" and "var_" not in passed
    ] == []


@pytest.mark.parametrize(("version", "module"), entries("modules"))
def test_every_import_path_gives_the_same_objects(version, module, objects):
    found = import_module(module)
    assert reduce(getattr, module.split(".")[1:], mf) is not None
    for name in RELEASED[version]["modules"][module]:
        assert getattr(found, name) is (getattr(mf, name, None) or type(objects[name]))


@pytest.mark.parametrize("release", snapshot.RELEASES, ids=RELEASED)
def test_the_released_manuals_examples_print_the_same(release, capsys):
    page = (release / "examples.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    session = {"__name__": "__main__"}
    for code, shown in examples:
        exec(code, session)
        assert capsys.readouterr().out == shown, code
