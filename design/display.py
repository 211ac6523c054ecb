"""Tables for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape

# For versions 2 and 3 of MathJax, which would typeset a name with dollar signs in it.
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'


def html_table(title: str, header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """A bold title over a table that scrolls sideways. All text is escaped."""
    body = "".join(_html_row(cells, "td") for cells in lines)
    head = _html_row(header, "th")
    table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    heading = f"<p {NO_MATHJAX}><b>{escape(title)}</b></p>"
    return f'{heading}<div {NO_MATHJAX} style="overflow-x: auto">{table}</div>'


def _html_row(cells: Sequence[object], tag: str) -> str:
    opening = f'<{tag} style="white-space: nowrap">'
    html_cells = "".join(f"{opening}{escape(str(cell))}</{tag}>" for cell in cells)
    return f"<tr>{html_cells}</tr>"
