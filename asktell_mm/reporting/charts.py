"""The views and the progress as Bokeh plots."""

import math
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    IndexFilter,
    NoOverlap,
    NumeralTickFormatter,
    PlainText,
)
from bokeh.plotting import figure

from ..analysis.result import Result
from ..base.arrays import Floats
from . import style, views
from .progress import Course
from .scales import objective_scales

Plot = Any  # a figure, whose annotations refuse much that Bokeh accepts

FONT = "system-ui, sans-serif"
FAILURE = "#c8463d"

_CENTRED: dict[str, Any] = {"text_align": "center", "text_font": {"value": FONT}}


class Marks(NamedTuple):
    """What all plots draw. The page's scripts find these models by their names."""

    source: ColumnDataSource
    shown: CDSView  # within the limits
    chosen: CDSView


def linked_plots(result: Result, panels: dict[str, views.View], faint: Floats) -> dict[str, Plot]:
    """Plots of one table of designs, so that they share its selection and its limits.

    `faint` has the objectives of other evaluations.
    """
    order = views.drawing_order(result)
    colours = [style.colour(niche) for niche in result.niche[order].tolist()]
    sizes = np.where(result.behind[order], 0.6, 1) * (7 if len(result) > 200 else 9)
    source = ColumnDataSource({"row": order, "colour": colours, "size": sizes}, name="rows")
    others = ColumnDataSource({f"f{k}": f.copy() for k, f in enumerate(faint.T)}, name="faint")
    for k, scale in enumerate(objective_scales(result)):
        source.data[f"f{k}"] = scale.values[order]
    marks = Marks(source, _view("shown", None), _view("chosen", []))
    plots = {}
    for name, view in panels.items():
        x, y = f"{name}_x", f"{name}_y"
        if view.parallel:
            source.data[x] = [list(range(len(view.scales)))] * len(result)
            source.data[y] = view.heights()[order].round(4).tolist()
            plot = _parallel(view, marks, x, y)
        else:
            source.data[x], source.data[y] = (scale.values[order] for scale in view.scales)
            plot = _scatter(view, marks, x, y)
            if name != "designs":
                others.data[x], others.data[y] = others.data["f0"], others.data["f1"]
                look = {"size": 4, "color": style.RULE, "alpha": 0.35, "line_width": 0}
                dots = plot.scatter(x, y, source=others, view=_view("faintShown", None), **look)
                dots.level = "underlay"
        plot.name = name
        # Bokeh's own tap needs a direct hit and takes all designs there; we want the nearest.
        for event in ("tap", "mousemove", "mouseleave"):
            plot.js_on_event(event, CustomJS(args={"plot": plot}, code="onPointer(plot, cb_obj)"))
        plots[name] = plot
    return plots


def number_niches(plot: Plot, result: Result, view: views.View) -> None:
    if rows := views.niche_tops(result, view):
        x, y = (scale.values[rows] for scale in view.scales)
        text = [str(niche) for niche in result.niche[rows]]
        look = {"y_offset": -12, "text_font_size": "12px", "color": style.INK, **_CENTRED}
        plot.text(x, y, text, view=_view("numbered", None), **look)


def hypervolume_plot(progress: Course) -> Plot:
    plot = _over_time(progress, "hypervolume", float(progress.hypervolume.max()))
    x, y = progress.evaluations, progress.hypervolume
    plot.varea(x, 0, y, color=style.colour(0), alpha=0.1)
    line = plot.line(x, y, color=style.colour(0), line_width=2)
    plot.scatter(x[-1:], y[-1:], color=style.colour(0), size=7)
    tooltips = [("evaluations", "@x{0,0}"), ("hypervolume", "@y")]
    plot.add_tools(HoverTool(renderers=[line], tooltips=tooltips, mode="vline"))
    return plot


def improvement_plot(view: views.View) -> Plot:
    plot, (x, y) = _frame(view), (scale.values for scale in view.scales)
    plot.name, plot.xaxis.ticker.min_interval = "improvement", 1
    plot.step(x, y, mode="after", color=style.INK, line_width=2)
    dots = plot.scatter(x[:-1], y[:-1], color=style.INK, size=6)
    tooltips = [("evaluations", "@x{0,0}"), ("best", "@y{%.6g}")]
    plot.add_tools(HoverTool(renderers=[dots], tooltips=tooltips, formatters={"@y": "printf"}))
    return plot


def failure_plot(progress: Course) -> Plot:
    steps = progress.evaluations
    shares = np.diff(progress.failures) / np.diff(steps)
    plot = _over_time(progress, "failed", float(shares.max(initial=0)), height=150)
    plot.quad(steps[:-1], steps[1:], shares, 0, color=FAILURE, line_color="white")
    plot.yaxis.formatter = NumeralTickFormatter(format="0.[00]%")
    plot.yaxis.ticker.desired_num_ticks = 3
    return plot


def _frame(view: views.View) -> Plot:
    across, up = view.scales
    plot = _plot(
        x_range=across.limits(),
        y_range=up.limits(),
        x_axis_type="log" if across.log else "linear",
        y_axis_type="log" if up.log else "linear",
        tools="pan,box_zoom,reset,save",
        active_drag="box_zoom",
    )
    for axis, scale, label in zip(
        (plot.xaxis, plot.yaxis), view.scales, view.labels(), strict=True
    ):
        axis.axis_label = PlainText(text=label)  # Bokeh reads a bare string as possible TeX
        if scale.ticks:
            _name_ticks(axis, scale.ticks)
        else:
            axis.major_label_policy = NoOverlap()
            code = (
                "return tickLabel(tick, [tick])" if scale.log else "return tickLabel(tick, ticks)"
            )
            axis.formatter = CustomJSTickFormatter(code=code)
    if sum(map(len, across.ticks.values())) > 50:
        plot.xaxis.major_label_orientation = math.radians(35)
    return plot


def _scatter(view: views.View, marks: Marks, x: str, y: str) -> Plot:
    source, shown, chosen = marks
    plot = _frame(view)
    look = {"size": "size", "color": "colour", "alpha": 0.7, "line_width": 0}
    dots = plot.scatter(x, y, source=source, view=shown, **look)
    dots.nonselection_glyph = dots.glyph
    dots.selection_glyph = dots.glyph.clone(
        size=13, fill_alpha=1, line_alpha=1, line_color=style.INK, line_width=1.5
    )
    ring = {"source": source, "view": chosen, "line_color": style.INK, "line_width": 2}
    plot.scatter(x, y, size=23, fill_color=None, **ring)
    plot.scatter(x, y, size=13, fill_color="colour", **ring)
    return plot


def _parallel(view: views.View, marks: Marks, x: str, y: str) -> Plot:
    source, shown, chosen = marks
    places = list(range(len(view.scales)))
    plot = _plot(x_range=(-0.45, len(places) - 0.55), y_range=(-0.04, 1.04), tools="save")
    plot.grid.visible = plot.yaxis.visible = False
    plot.xaxis.axis_line_color = plot.xaxis.major_tick_line_color = None
    _name_ticks(plot.xaxis, dict(enumerate(view.labels())))
    if view.slant():
        plot.xaxis.major_label_orientation = math.radians(view.slant())
        plot.min_border_left = 4 * len(view.labels()[0])
    plot.segment(places, 0, places, 1, color=style.RULE)
    alpha = style.opacity(len(source.data["row"])) / 2
    lines = plot.multi_line(x, y, source=source, view=shown, color="colour", alpha=alpha)
    lines.nonselection_glyph = lines.glyph
    # Selected lines get a white edge, or they would vanish among those of their own colour.
    lines.selection_glyph = lines.glyph.clone(line_color="white", line_alpha=1, line_width=6)
    selected = plot.multi_line(x, y, source=source, color=None)
    selected.selection_glyph = lines.glyph.clone(line_alpha=1, line_width=2.5)
    for colour, width in ((style.INK, 6), ("colour", 3)):
        plot.multi_line(x, y, source=source, view=chosen, color=colour, line_width=width)
    if ticks := view.marks():
        plot.text(
            *map(list, zip(*ticks, strict=True)),
            text_baseline="middle",
            text_font_size="12px",
            text_color=style.INK,
            background_fill_color="white",
            background_fill_alpha=0.85,
            padding=1,
            **_CENTRED,
        )
    return plot


def _over_time(progress: Course, label: str, top: float, height: int = 260) -> Plot:
    plot = _plot(
        height=height,
        x_range=(0, 1.01 * max(1, progress.evaluations[-1])),
        y_range=(0, 1.08 * top or 1),
        x_axis_label="evaluations",
        y_axis_label=label,
        tools="",
        toolbar_location=None,
    )
    plot.xaxis.formatter = NumeralTickFormatter(format="0,0")
    plot.xaxis.ticker.min_interval = 1
    return plot


def _view(name: str, indices: list[int] | None) -> CDSView:
    return CDSView(filter=IndexFilter(indices=indices, name=name))


def _name_ticks(axis: Any, names: dict[float, str]) -> None:
    axis.ticker = FixedTicker(ticks=list(names))
    axis.major_label_overrides = {place: PlainText(text=name) for place, name in names.items()}


def _plot(height: int = 420, **options: Any) -> Plot:
    plot = figure(height=height, sizing_mode="stretch_width", outline_line_color=None, **options)
    plot.toolbar.logo = None
    plot.grid.grid_line_color = style.GRID
    for axis in plot.axis:
        axis.update(
            axis_line_color=style.RULE,
            major_tick_line_color=style.RULE,
            minor_tick_line_color=None,
            major_label_text_color=style.INK,
            major_label_text_font=FONT,
            major_label_text_font_size="12px",
            axis_label_text_color=style.INK,
            axis_label_text_font=FONT,
            axis_label_text_font_style="normal",
        )
    return plot
