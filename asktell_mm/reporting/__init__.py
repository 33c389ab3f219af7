"""Results in forms that people read."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..analysis.result import Result

__all__ = ["plot"]


def plot(
    result: "Result", *, highlight: int | None = None, figure: "Figure | None" = None
) -> "Figure":
    """Draw the front and the design space side by side, coloured by niche.

    It needs the `report` extra.

    Args:
        result: What `Optimizer.result` or `run` returned.
        highlight: A row to mark, together with its `alternatives`.
        figure: An empty matplotlib figure to draw on. By default a new one is made, which
            needs no screen and which pyplot does not keep.
    """
    from .drawing import draw  # matplotlib is optional, and slow to import

    return draw(result, highlight, figure)
