"""Sphinx's settings. `make docs` builds the manual, and needs no network."""

import sys
from pathlib import Path

import kbqd

sys.path.append(str(Path(__file__).parent / "_extensions"))

project, release = "kbqd", kbqd.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "mathml", "reference", "tutorials"]
exclude_patterns = ["_extensions"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

html_theme, html_title = "furo", "kbqd"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_js_files = ["menus.js"]
html_show_copyright = html_copy_source = False
