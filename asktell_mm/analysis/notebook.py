"""A table for a notebook to show."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from ..base.numerals import digits_for, numeral

MAX_ROWS, MAX_COLUMNS = 20, 30


def html_table(caption: str, columns: dict[str, list[Any]], *, is_ranked: bool) -> str:
    """Of many rows, the best or an even sample; of many columns, the first and the last."""
    names, half = list(columns), MAX_COLUMNS // 2
    n_rows = len(columns[names[0]])
    n_shown = min(n_rows, MAX_ROWS)
    rows = np.linspace(0, (n_shown if is_ranked else n_rows) - 1, n_shown).astype(int).tolist()
    shown = names if len(names) <= MAX_COLUMNS else names[:half] + names[-half:]
    for what, n, total in ("rows", len(rows), n_rows), ("columns", len(shown), len(names)):
        caption += f"; {n} of {total:,} {what} are shown" * (n < total)
    texts = [map(str, rows), *(_texts([columns[name][row] for row in rows]) for name in shown)]
    lines = [_line("th", ["row", *shown]), *(_line("td", row) for row in zip(*texts, strict=True))]
    # The classes keep MathJax away from users' dollar signs.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{escape(caption)}</caption>{''.join(lines)}</table>"


def _texts(cells: list[Any]) -> list[str]:
    digits = digits_for((cell for cell in cells if isinstance(cell, float)), 6)
    return [numeral(cell, digits) if isinstance(cell, float) else str(cell) for cell in cells]


def _line(tag: str, texts: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
