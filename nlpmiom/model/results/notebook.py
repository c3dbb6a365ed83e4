"""The small HTML table by which a plan shows itself in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def notebook_html(
    title: str,
    summary: str,
    columns: Mapping[str, Sequence[str | None]],
    notes: Mapping[str, Sequence[str]],
) -> str:
    """Return a paragraph, a table and lists, unstyled. Empty columns and lists are left out."""
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    rows = "".join(f"<tr>{_each('td', row)}</tr>" for row in zip(*columns.values(), strict=True))
    table = f"<table><thead><tr>{_each('th', columns)}</tr></thead><tbody>{rows}</tbody></table>"
    lists = "".join(
        f"{_each('b', [heading])}<ul>{_each('li', lines)}</ul>"
        for heading, lines in notes.items()
        if lines
    )
    name = f"{_each('b', [title])}<br>" if title else ""
    # These classes keep MathJax from reading dollar signs in names.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p>{name}{escape(summary)}</p>{table if columns else ''}{lists}</div>"
    )


def _each(tag: str, texts: Iterable[str | None]) -> str:
    return "".join(f"<{tag}>{escape(text or '')}</{tag}>" for text in texts)
