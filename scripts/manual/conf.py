"""Sphinx's settings for the manual. Its source folder is the checkout, and its home the README."""

import sys
from importlib import metadata
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

sys.path.insert(0, str(Path(__file__).parent))

project = "pnsurvey"
release = metadata.version("pnsurvey")
root_doc = "README"
include_patterns = ["README.md", "docs", "docs/*.md", "docs/*.ipynb"]
source_suffix = {".md": "markdown", ".ipynb": "markdown"}
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "manual_contents",
    "manual_formulas",
    "manual_notebook",
    "manual_reference",
]

# The pages are Markdown as GitHub reads it.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes_action = "D"
lexers["csv"] = TextLexer()

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pnsurvey {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
