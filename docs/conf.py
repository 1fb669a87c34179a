"""Sphinx's settings for `make docs`.

The site is built from the root of the repository, so that the same relative links work there and on GitHub.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import bbobcons

ROOT = Path(__file__).parents[1]

project = html_title = "bbobcons"
release = bbobcons.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = [".*", "output", "report", "results"]  # large folders that need not be searched
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]

myst_heading_anchors = 4
smartquotes = False  # they would turn --flag into a dash
highlight_language = "text"
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
python_maximum_signature_line_length = 1000
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the headings and links of docs/index.md, which is plain Markdown."""
    if page == root_doc:
        app.env.note_dependency(contents := ROOT / "docs" / "index.md")
        for section in contents.read_text("utf-8").split("\n## ")[1:]:
            links = re.findall(r"\[(.+?)\]\((.+?)\)", section)
            entries = "".join(f"{title.replace('`', '')} <docs/{file}>\n" for title, file in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}```\n"
    elif page == "docs/index" or page.startswith("docs/papers/results/"):  # reached by links only
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def unlink_folders(app: Sphinx, document: nodes.document) -> None:
    """GitHub can show a folder, but the site cannot."""
    for link in list(document.findall(pending_xref)):
        if link["reftype"] == "myst" and (ROOT / app.env.docname).parent.joinpath(link["reftarget"]).is_dir():
            link.replace_self(link.children)


def escape_formulas(lines: list[str]) -> None:
    """Docstrings and help are plain text, in which f* and |f| must not be read as markup."""
    for number, line in enumerate(lines):
        if not re.match(r"\.\. |\s*\*+\w+:", line):  # the line that names a flag, or *arguments
            lines[number] = re.sub(
                r"`[^`]*`|\*\*Required\*\*|([*|])", lambda m: rf"\{m[1]}" if m[1] else m[0], line
            )


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", unlink_folders)
    app.connect("autodoc-process-docstring", lambda *arguments: escape_formulas(arguments[-1]), priority=100)
    app.connect("sphinx-click-process-options", lambda app, context, lines: escape_formulas(lines))
    app.connect("build-finished", add_front_page)
