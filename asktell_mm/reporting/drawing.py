"""The views as a matplotlib figure."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.result import Result, with_ridges
from ..base import checks, extras
from ..base.errors import InputError
from ..base.numerals import tick_labels
from . import style, views

extras.require("matplotlib", extra="report")

from matplotlib.axes import Axes  # noqa: E402
from matplotlib.collections import LineCollection  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.lines import Line2D  # noqa: E402
from matplotlib.ticker import Formatter  # noqa: E402

MOST_IN_LEGEND = 10

_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$" and "_" in users' text
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}


class NotebookFigure(Figure):
    """Shows itself in a notebook even if pyplot was never used there."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Compact(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick_labels([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values)


def draw(result: Result, highlight: int | None, figure: Figure | None) -> Figure:
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, as from .result(), got {checks.brief(result)}")
    marked = []
    if highlight is not None:
        others = result.alternatives(highlight).tolist()  # which also checks the row
        marked = [int(highlight), *others]
    if figure is None:
        figure = NotebookFigure(figsize=(11, 4.8), layout="constrained")
    if not len(result):
        figure.text(0.5, 0.5, style.shorten(result.message, 140), ha="center", **_LITERAL)
        return figure

    is_single, result = result.problem.goals.is_single, with_ridges(result)
    first = views.improvement_view(result) if is_single else views.front_view(result)
    designs = views.design_view(result)
    for place, view in enumerate((first, designs), start=1):
        axes = figure.add_subplot(1, 2, place)
        axes.set_title(view.title, loc="left", fontweight="bold")
        axes.set_title(view.note, loc="right", fontsize="x-small", color=style.MUTED)
        if is_single and view is first:
            _steps(axes, view)
        else:
            (_parallel if view.parallel else _scatter)(axes, view, result, marked)
    for row in views.niche_tops(result, designs):
        x, y = (scale.values[row] for scale in designs.scales)
        above: dict[str, Any] = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
        axes.annotate(str(result.niche[row]), (x, y), fontsize="small", **above)
    _legend(figure, result.n_niches)
    return figure


def _steps(axes: Axes, view: views.View) -> None:
    x, y = (scale.values for scale in view.scales)
    axes.step(x, y, where="post", color=style.INK, marker="o", ms=3, markevery=slice(-1))
    _frame(axes, view)
    axes.locator_params("x", integer=True)


def _scatter(axes: Axes, view: views.View, result: Result, marked: list[int]) -> None:
    x, y = (scale.values for scale in view.scales)
    colours, rows = _colours(result), views.drawing_order(result)
    size = 14 if len(result) > 200 else 28
    axes.scatter(x[rows], y[rows], size, colours[rows], alpha=0.4 if marked else 0.85, lw=0)
    if marked:
        top = marked[::-1]
        axes.scatter(x[top], y[top], 70, colours[top], edgecolors=style.INK)
    _frame(axes, view)


def _frame(axes: Axes, view: views.View) -> None:
    for axis, scale, label in zip("xy", view.scales, view.labels(), strict=True):
        axes.set(**{f"{axis}scale": "log" if scale.log else "linear", f"{axis}lim": scale.limits()})
        line = axes.xaxis if axis == "x" else axes.yaxis
        line.set_label_text(label, **_LITERAL)
        if scale.ticks:
            line.set_ticks([*scale.ticks], [*scale.ticks.values()], **_LITERAL)
            line.set_ticks([], minor=True)
        elif not scale.log:
            line.set_major_formatter(Compact())
    if sum(map(len, view.scales[0].ticks.values())) > 40:
        axes.tick_params("x", labelrotation=35)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=style.GRID)
    axes.set_axisbelow(True)


def _parallel(axes: Axes, view: views.View, result: Result, marked: list[int]) -> None:
    places = np.arange(len(view.scales))
    lines = np.stack(np.broadcast_arrays(places, view.heights()), axis=-1)
    colours, rows = _colours(result), views.drawing_order(result)
    alpha = style.opacity(len(result)) / (3 if marked else 1)
    axes.add_collection(LineCollection([*lines[rows]], colors=colours[rows], alpha=alpha, lw=0.9))
    for row in reversed(marked):
        axes.plot(*lines[row].T, color="white", lw=4)
        axes.plot(*lines[row].T, color=colours[row], lw=2)
    axes.vlines(places, 0, 1, color=style.RULE, lw=1)
    for place, height, text in view.marks():
        axes.text(
            place, height, text, ha="center", va="center", size="x-small", bbox=_BACKING, **_LITERAL
        )
    lean: dict[str, Any] = {"rotation": view.slant(), "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(
        places, view.labels(), size="small", **(lean if view.slant() else {}), **_LITERAL
    )
    axes.set(xlim=(-0.4, len(places) - 0.6), ylim=(-0.08, 1.08), yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _colours(result: Result) -> NDArray[np.str_]:
    return np.array([style.colour(niche) for niche in range(result.n_niches)])[result.niche]


def _legend(figure: Figure, n_niches: int) -> None:
    handles = [
        Line2D([], [], ls="", marker="o", color=style.colour(niche), label=f"niche {niche}")
        for niche in range(min(n_niches, MOST_IN_LEGEND))
    ]
    if n_niches > MOST_IN_LEGEND:
        handles.append(Line2D([], [], ls="", label=f"and {n_niches - MOST_IN_LEGEND:,} more"))
    figure.legend(
        handles=handles, loc="outside right center", frameon=False, fontsize="small", handlelength=1
    )
