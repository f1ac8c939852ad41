"""The library's pages: their examples run, and print what they say."""

import re

import pytest

import matchfn as mf
from runner import ROOT

PAGE = (ROOT / "docs/library.md").read_text(encoding="utf-8")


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


def test_the_page_names_all_that_is_public():
    assert [name for name in mf.__all__ if not re.search(rf"(`|mf\.){name}\b", PAGE)] == []
