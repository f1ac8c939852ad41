"""The library's pages: their examples run, and print what they say."""

import re

import pytest

import matchfn as mf
from runner import ROOT


@pytest.mark.parametrize("name", ["library", "formulas"])
def test_each_example_prints_what_the_page_shows(name, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    session = {"__name__": "__main__"}
    for code, shown in examples:
        exec(code, session)
        assert re.sub(" +\n", "\n", capsys.readouterr().out) == shown, code


def test_the_reference_lists_each_public_name_once():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   (\w+)$", page, re.MULTILINE)) == sorted(mf.__all__)
