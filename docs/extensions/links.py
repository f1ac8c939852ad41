"""Links that are written for the repository, and names of the library, lead to the site's pages."""

import os
import re
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx

import matchfn

DOCS = Path(__file__).resolve().parents[1]
# The files outside docs/ that a page includes.
INCLUDED = {
    DOCS.parent / "README.md": DOCS / "index.md",
    DOCS.parent / "config" / "README.md": DOCS / "configuration.md",
}
# Elsewhere `estimate` or `bootstrap` is more likely a column or a target than a function.
LIBRARY_PAGES = ("api", "library", "formulas", "solving", "tutorials/")
VARIABLES = {"mf": "", "fit": "Fit.", "family": "Family.", "matching": "Matching."}


def _relinked(text: str, written_in: Path, shown_in: Path) -> str:
    def moved(link: re.Match[str]) -> str:
        target = (written_in / link[0]).resolve()
        return Path(os.path.relpath(INCLUDED.get(target, target), shown_in)).as_posix()

    return re.sub(r"(?<=\]\()(?!https?:)[\w./-]+(?=[#)])", moved, text)


def _in_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = _relinked(source[0], (DOCS / page).parent, (DOCS / page).parent)


def _in_included(app: Sphinx, path: Path, page: str, source: list[str]) -> None:
    source[0] = _relinked(source[0], (DOCS / path).parent, DOCS)


def _link_names(app: Sphinx, tree: nodes.document) -> None:
    page = app.env.docname
    for code in list(tree.findall(nodes.literal)):
        found = re.fullmatch(r"(?:(\w+)\.)?([\w.]+)(?:\(.*\))?", code.astext())
        taken = nodes.reference | nodes.title | pending_xref | desc_signature
        if not found or isinstance(code.parent, taken):
            continue
        owner, name = found.groups()
        target = VARIABLES.get(owner, f"{owner}.") + name if owner else name
        clear = owner or name[0].isupper() or "_" in name or page.startswith(LIBRARY_PAGES)
        if clear and target.split(".")[0] in matchfn.__all__ and page != f"api/matchfn.{target}":
            attributes = {"refdomain": "py", "reftype": "obj", "reftarget": f"matchfn.{target}"}
            code.replace_self(pending_xref("", code.deepcopy(), refdoc=page, **attributes))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _in_page)
    app.connect("include-read", _in_included)
    app.connect("doctree-read", _link_names)
