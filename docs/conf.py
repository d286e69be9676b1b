"""How Sphinx builds the manual: ``make docs``. Nothing here reaches the network."""

import sys
from pathlib import Path

import bayeslca

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "bayeslca"
release = bayeslca.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "pages"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the hyphens of an option into a dash

autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
autosummary_generate = False  # _site/pages.py writes the pages
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bayeslca {release}"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
