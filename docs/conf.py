"""Sphinx's settings for `make docs`."""

import runpy
from pathlib import Path

import jaxsched

project = "jaxsched"
release = jaxsched.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

# Docstrings mark code as Markdown does, so that they also read well in `help`.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_use_ivar = True
myst_heading_anchors = 3
# The notebook is stored with its output, and a test runs it.
nb_execution_mode = "off"
suppress_warnings = ["misc.highlighting_failure"]


def setup(app):
    def skip(app, what, name, member, would_skip, options):
        return would_skip or (member.__doc__ or "").startswith("Kept from the first release")

    for_site = runpy.run_path(str(Path(__file__).with_name("generate.py")))["for_site"]

    def expand(app, name, source):
        source[0] = for_site(source[0])

    app.connect("source-read", expand)
    app.connect("autodoc-skip-member", skip)
