"""Results in forms that people read."""

from typing import TYPE_CHECKING

from ..analysis.result import NEARLY, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..optimizer import Optimizer
    from ..space.variables import Params
    from ..storage.files import PathLike

__all__ = ["plot", "write_report"]


def plot(
    result: Result, *, highlight: int | None = None, figure: "Figure | None" = None
) -> "Figure":
    """Draw the front and the design space side by side, coloured by niche.

    With one objective, the best value against evaluations takes the place of the front.

    It needs the `report` extra.

    Args:
        result: What `Optimizer.result` or `run` returned.
        highlight: A row to mark, together with its `alternatives`.
        figure: An empty matplotlib figure to draw on. By default a new one is made, which
            needs no screen and which pyplot does not keep.
    """
    from .drawing import draw  # matplotlib is optional, and slow to import

    return draw(result, highlight, figure)


def write_report(
    optimizer: "Optimizer",
    path: "PathLike",
    *,
    title: str | None = None,
    start: "Params | None" = None,
    size: int | None = None,
    tolerance: float = NEARLY,
) -> None:
    """Write the page of `asktell-mm report`, for an optimizer or a study.

    It needs the `report` extra.

    Args:
        title: By default the file's name.
        start: The variables of an evaluated design, such as today's, to show the gain over.
        size, tolerance: As in `Optimizer.result`.
    """
    from .report import write_checked  # Bokeh is optional, and slow to import

    write_checked(optimizer, path, title, start, size, tolerance)
