"""The hash of a rule's code leaves out comments and docstrings, and nothing else."""

import ast

import pytest

from marriage.runtime.fingerprint import code_of
from runner import ROOT

SOURCE = '''"""A module."""
COLOUR = "#123456"  # it's blue


def f(x):
    r"""A \\ docstring, with "quotes"."""
    text = """One

    # two"""
    return x, text, 'a "#" b'
'''


def statements(source):
    """The syntax tree, with no docstring."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if documented and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


def test_all_of_the_projects_code_is_kept():
    for path in (ROOT / "workflow/scripts").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        expected = statements(source)
        # A body that is a docstring alone does not parse without it.
        if all(getattr(node, "body", True) for node in list(ast.walk(expected))[1:]):
            assert ast.dump(ast.parse(code_of(source))) == ast.dump(expected), path


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("A module.", "Another.", False),
        ("docstring", "text", False),
        ("it's blue", 'a "colour', False),
        ("    text =", "    # Why.\n\n    text =", False),
        ("#123456", "#123457", True),
        ("# two", "# three", True),
        ("One\n\n", "One\n", True),
        ('"#" b', '"#" c', True),
        ("    return", "return", True),
    ],
)
def test_only_an_edit_to_the_code_counts(old, new, counts):
    assert old in SOURCE
    assert (code_of(SOURCE.replace(old, new)) != code_of(SOURCE)) == counts
