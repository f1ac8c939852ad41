"""Equations as MathML, which a browser draws with no script from the network."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx


def _write(writer: Any, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    # The converter leaves no space around a function's name.
    latex = node.astext().replace(r"\log", r"\,\log\,")
    writer.body.append(convert(latex, display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
