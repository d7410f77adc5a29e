"""Renders formulas as MathML, which a browser shows without any script or network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    # The converter knows this layout only by its other name.
    latex = node.astext().replace("{aligned}", "{align*}")
    mathml = convert(latex, display="block" if is_block else "inline")
    # As an operator, a slash would get the wide spacing of a plus.
    mathml = mathml.replace("<mo>&#x0002F;</mo>", "<mi>/</mi>")
    if "\\" in mathml:
        logging.getLogger(__name__).warning("unknown command in %s", latex, location=node)
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
