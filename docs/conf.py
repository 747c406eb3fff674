"""The settings of the site that `make docs` builds. It needs no network, to build or to read."""

import sys
from pathlib import Path

import treeprune

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "treeprune"
release = treeprune.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "entries", "live_page", "reference", "repository_links"]
highlight_language = "none"
# Smart quotes would turn a flag's two hyphens into a dash.
smartquotes = False

myst_heading_anchors = 4
myst_url_schemes = {"http": None, "https": None, "mailto": None}
# For the links of repository_links.py, from a page that lies so many folders deep.
myst_url_schemes |= {f"repository{depth}": "../" * depth + "repository/{{path}}.html" for depth in (0, 1)}

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
# The docstrings give the types in words; the annotations are long unions.
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
# Every parameter is documented, and every documented parameter exists.
numpydoc_validation_checks = {"PR01", "PR02"}
# These classes are not called.
numpydoc_validation_exclude = {
    r"^treeprune\.(Loss|Solution|Strategy|TreeLike)$",
    r"^treeprune\.(Choice|Comparison|Cut|Partition|Path|Posterior|Problem|Significance|Stability|Tree|Vote)$",
}

html_theme = "furo"
html_title = f"treeprune {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
