"""The colours and the wording that both pictures use."""

import colorsys

from ..base.words import printable

INK = "#1c2430"
MUTED = "#5d6877"
RULE = "#aab2bd"
GRID = "#e8ebef"

_PALETTE = (
    *("#2a6fbb", "#ee8a1d", "#1e9e77", "#d1403f", "#8d62c9"),
    *("#3fb8dc", "#8c5a3c", "#e377c2", "#a8b021", "#66707c"),
)
_GOLDEN_TURN = 0.381966  # hues this far apart never repeat


def colour(niche: int) -> str:
    if niche < len(_PALETTE):
        return _PALETTE[niche]
    rgb = colorsys.hls_to_rgb(niche * _GOLDEN_TURN % 1, (0.3, 0.62, 0.44)[niche % 3], 0.7)
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def opacity(n_lines: int) -> float:
    """Faint enough that the lines beneath still show."""
    return float(min(0.9, max(0.15, 5 / n_lines**0.5)))


def shorten(text: str, most: int) -> str:
    """One printable line. The middle goes, as similar names tend to differ at an end."""
    line = printable(text)
    if len(line) <= most:
        return line
    return f"{line[: most // 2]}…{line[most // 2 + 1 - most :]}"
