"""The manual as a site: `envs/run sphinx-build docs build/manual`."""

import sys
import tomllib
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE / "extensions"), str(HERE.parent / "workflow" / "scripts")]

import matchfn  # noqa: E402

project = "matchfn"
release = tomllib.loads((HERE.parent / "pyproject.toml").read_text("utf-8"))["project"]["version"]

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    # Ours, in extensions/.
    "config_keys",
    "links",
    "mathml",
    "reference",
    "tutorials",
]
exclude_patterns = ["templates"]
templates_path = ["templates"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # it would make a dash of --cores

default_role = "literal"
add_module_names = False
autodoc_inherit_docstrings = False
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# numpydoc's own aliases lead to other projects' manuals, which the build would have to fetch.
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | {
    name: f"matchfn.{name}" for name in matchfn.__all__ if name[0].isupper()
}

html_theme = "furo"
html_title = f"matchfn {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = False
