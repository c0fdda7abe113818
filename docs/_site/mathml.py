"""Typeset equations as MathML while the site is built, so that a reader needs no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def typeset(node, display):
    markup = convert(node.astext(), display=display)
    # The converter passes a command that it does not know through as text.
    for command in re.findall(r"\\[A-Za-z]+", markup):
        logging.getLogger(__name__).warning(f"unknown LaTeX command {command}", location=node)
    # Without this, a slash is spaced like a plus sign, and a function has no space around its name.
    markup = re.sub(r"<mo[^>]*>(&#x0002F;|&#x0007C;)<", r'<mo lspace="0" rspace="0">\1<', markup)
    markup = markup.replace("<mi>&#x0007E;</mi>", "<mo>∼</mo>")
    return re.sub(r"<mi>(log|exp|cos)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', markup)


def inline(writer, node):
    writer.body.append(typeset(node, "inline"))
    raise nodes.SkipNode


def block(writer, node):
    writer.body.append(f'<div class="equation">{typeset(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    return {"parallel_read_safe": True}
