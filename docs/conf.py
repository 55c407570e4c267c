"""Sphinx's settings for `make docs`.

Sphinx's source folder is the top of the repository, so that the links between the changelog and
the pages under docs/ are the same on the site as in plain Markdown.
"""

import re

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

project = "Perilune"
extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["docs/**.md", "CHANGELOG.md"]
exclude_patterns = [".*", "build", "*.zarr"]  # Not even searched, as they hold many files.

myst_heading_anchors = 4
highlight_language = "text"

html_theme = "furo"
html_title = "Perilune"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["manual.css"]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """List in the sidebar the pages that open the index's table rows, under the index's headings.

    The index thus needs no directive, which plain Markdown would show as code.
    """
    if page != root_doc:
        return
    for section in source[0].split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^\| \[.+?\]\((\S+\.md)\)", section, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.add_lexer("csv", TextLexer)  # Pygments has none.
