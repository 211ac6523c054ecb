"""Tables for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape

# For versions 2 and 3 of MathJax, which would typeset a name with dollar signs in it.
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'


def html_table(title: str, header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        start = f'<{tag} style="white-space: nowrap">'
        return f"<tr>{''.join(f'{start}{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line(cells, "td") for cells in lines)
    table = f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"
    heading = f"<p {NO_MATHJAX}><b>{escape(title)}</b></p>"
    return f'{heading}<div {NO_MATHJAX} style="overflow-x: auto">{table}</div>'
