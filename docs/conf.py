"""Sphinx's settings. The site is the README and the pages that it leads to, as they stand."""

import re
import shutil
from pathlib import Path

import msx

project, release, root_doc = "msx", msx.__version__, "README"
include_patterns = ["*.md", "docs/**.md", "msx/_kernels/README.md", "tests/data/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, default_role, myst_heading_anchors = "furo", "py:obj", 3
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_use_param = napoleon_use_rtype = False

_PARENTS = {"README": "## Manual", "docs/validation": "## More tables", "docs/contributing": "# "}


def _list_pages(app, name, source):
    """The pages that a parent links to, from the given heading on, go under it in the sidebar."""
    if name in _PARENTS:
        links = re.findall(r"\]\(([^)#]+)\.md", source[0].partition(_PARENTS[name])[2])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *dict.fromkeys(links), "```", ""])


def _add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _list_pages)
    app.connect("build-finished", _add_index)
