"""A program written against release 0.1.0 keeps working. snapshot.py recorded what it could use."""

import json
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import matchfn as mf
from release import snapshot

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_bytes())


@pytest.fixture(scope="module")
def objects():
    return snapshot.instances()


def test_every_name_is_still_public_and_keeps_its_bases():
    assert set(RELEASED["names"]) <= set(mf.__all__)
    for name, bases in RELEASED["bases"].items():
        assert set(bases) <= {base.__name__ for base in getattr(mf, name).__mro__}, name


def test_every_documented_attribute_is_there(objects):
    released = RELEASED["attributes"].items()
    assert [
        (kind, n) for kind, names in released for n in names if n not in dir(objects[kind])
    ] == []


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_every_released_call_means_the_same(name, objects):
    """Arguments keep their names, places and defaults, and each new one is optional."""
    kind, _, method = name.partition(".")
    function = getattr(objects[kind], method) if method else getattr(mf, name)
    old, new = (
        [line.split(" ", 2) for line in lines]
        for lines in (RELEASED["parameters"][name], snapshot.parameters(function))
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


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_every_import_path_gives_the_same_objects(module, objects):
    found = import_module(module)
    assert reduce(getattr, module.split(".")[1:], mf) is not None
    for name in RELEASED["modules"][module]:
        assert getattr(found, name) is (getattr(mf, name, None) or type(objects[name]))


def test_the_released_manuals_examples_print_the_same(capsys):
    page = (HERE / "examples.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    session = {"__name__": "__main__"}
    for code, shown in examples:
        exec(code, session)
        assert capsys.readouterr().out == shown, code
