"""Sphinx's settings for the manual. `make docs` builds it in build/docs."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import rsm

project = "rsm-reliability"
author = "The rsm-reliability contributors"
copyright = f"2026, {author}"
release = rsm.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_click",
    # So that the equations show without a network.
    "sphinx-mathjax-offline",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
# Flags and option values must keep their hyphens and straight quotes.
smartquotes = False

# The docstrings put code in single backticks.
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# scikit-learn adds these to every regressor, with links into its own manual.
autodoc_default_options = {"exclude-members": "set_fit_request, set_score_request"}
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
# Keeps the last underscore of a name such as coefficients_.
strip_signature_backslash = True

html_theme = "furo"
html_title = f"{project} {release}"
