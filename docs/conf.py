"""Sphinx's settings. The site is the README and the pages that it leads to, as they stand."""

import re
import shutil
from pathlib import Path

import msx
import msx.plot

project, release, root_doc = "msx", msx.__version__, "README"
copyright = "The msx developers"
include_patterns = [
    *("*.md", "docs/**.md", "docs/generated/*.rst"),
    *("msx/_kernels/README.md", "tests/data/README.md"),
]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme, html_title, default_role, myst_heading_anchors = "furo", "msx", "py:obj", 3
templates_path = [str(Path(__file__).parent / "templates")]
autodoc_typehints, toc_object_entries = "none", False
numpydoc_show_class_members = False

#: The pages that these link to, from the given heading on, go under them in the sidebar.
_PARENTS = {"docs/validation": "## More tables", "docs/contributing": "# ", "docs/gallery": "# "}


def _toctree(text, caption=""):
    links = dict.fromkeys(re.findall(r"(?<!!)\[[^\]]*\]\(([^)#]+)\.md\)", text))
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, *links, "```", ""])


def _list_pages(app, name, source):
    """Each row of the README's table of pages is a group of the sidebar."""
    if name == "README":
        rows = re.findall(r"^\| ([\w -]+) \| (\[.*)$", source[0].partition("## Manual")[2], re.M)
        source[0] += "".join(_toctree(links, caption) for caption, links in rows)
    elif name in _PARENTS:
        source[0] += _toctree(source[0].partition(_PARENTS[name])[2])


def _add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _list_pages)
    app.connect("build-finished", _add_index)
