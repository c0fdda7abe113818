"""Sphinx's settings for the manual. Build it with `sphinx-build -EW -c docs . site`."""

import logging
import sys
from importlib.metadata import version as installed
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))
logging.getLogger("pytensor.configparser").setLevel(logging.WARNING)

project = html_title = "bayes-stock"
release = installed("bayes-stock")

# The source folder is the repository, so a relative link works both there and on the site.
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "models/*/README.md"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "mathml",
    "navigation",
]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_merge_streams = True
highlight_language = "text"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
default_role = "literal"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
templates_path = ["_site/templates"]
html_additional_pages = {"index": "redirect.html"}
html_show_copyright = False
html_copy_source = False


def is_internal(app, what, name, member, skip, options):
    """A public method has an example, and a class's docstring lists its public attributes."""
    return skip or "Examples" not in (member.__doc__ or "")


def setup(app):
    app.connect("autodoc-skip-member", is_internal)
