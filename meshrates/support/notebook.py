"""Short summaries for notebooks. Every entry is escaped, so a name stays text."""

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 20  # a summary should fit on the screen


def summary_html(title: str, rows: Iterable[Sequence[object]], head: Sequence[str] = ()) -> str:
    """A title above a table. The classes keep MathJax from reading dollars in names."""
    table = list(rows)
    if len(table) > _MOST_ROWS:
        table[_MOST_ROWS:] = [[f"and {len(table) - _MOST_ROWS:,} more"]]
    body = _row("th", head) + "".join(_row("td", row) for row in table)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<strong>{escape(title)}</strong><table>{body}</table></div>"
    )


def _row(tag: str, entries: Sequence[object]) -> str:
    cells = "".join(f'<{tag} style="text-align:left">{escape(str(e))}</{tag}>' for e in entries)
    return cells and f"<tr>{cells}</tr>"
