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
    return markup


def inline(writer, node):
    writer.body.append(typeset(node, "inline"))
    raise nodes.SkipNode


def block(writer, node):
    writer.body.append(f'<div class="equation">{typeset(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    return {"parallel_read_safe": True}
