"""Builds the README and these pages into a site that needs no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.ext.napoleon import GoogleDocstring

project, html_title, html_theme = "txrx", "txrx", "furo"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["README.md", "docs/*.md"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, html_math_renderer = "literal", "mathml"
autodoc_typehints, autodoc_preserve_defaults = "none", True
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
smartquotes = html_show_copyright = html_copy_source = False


def complete(app, name, source):
    """Adds what would clutter the Markdown: the contents, and the docstrings."""
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[.*?\]\((docs/\S+)\.md\)", source[0])
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```"])
    source[0] = re.sub(
        r"<!-- docstrings: (\w+) -->", r"```{eval-rst}\n.. automodule:: \1\n```", source[0]
    )


def list_arguments(app, what, name, member, options, lines):
    """Not for properties, whose first words would be taken for a type."""
    if what != "property":
        lines[:] = GoogleDocstring(lines).lines()


def as_mathml(display):
    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def add_index(app, error):
    if not error:
        (app.outdir / "index.html").write_bytes((app.outdir / "README.html").read_bytes())


def setup(app):
    app.connect("source-read", complete)
    app.connect("autodoc-process-docstring", list_arguments)
    app.connect("build-finished", add_index)
    app.add_html_math_renderer("mathml", as_mathml("inline"), as_mathml("block"))
