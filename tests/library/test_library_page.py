"""docs/library.md: its examples run, and print what it says."""

import re

import matchfn as mf
from runner import ROOT

PAGE = (ROOT / "docs/library.md").read_text(encoding="utf-8")


def test_each_example_prints_what_the_page_shows(capsys):
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == PAGE.count("```python") > 0
    session = {"__name__": "__main__"}
    for code, shown in examples:
        exec(code, session)
        assert capsys.readouterr().out == shown, code


def test_the_page_names_all_that_is_public():
    assert [name for name in mf.__all__ if not re.search(rf"(`|mf\.){name}\b", PAGE)] == []
