"""One HTML page that holds all it needs, and so opens without a network."""

import json
import os
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from ..analysis.result import Result, with_ridges
from ..analysis.robustness import confirmations_on_record
from ..base import checks, extras
from ..base.arrays import LARGEST
from ..base.errors import InputError
from ..intake.designs import read_design
from ..optimizer import Optimizer, checked_optimizer
from ..persistence.history import Evaluation
from ..space.variables import Params
from ..storage.files import PathLike, replace_file
from ..study import Study
from . import confirmed, views
from .failures import failures_by_reason
from .findings import findings
from .history import history_of, other_counts
from .outlook import outlook
from .scales import objective_scales
from .shortfall import shortfall
from .start import Start, estimated, find_start

extras.require("bokeh", extra="report")
extras.require("moocore", extra="report")

from bokeh.document import Document  # noqa: E402
from bokeh.resources import Resources  # noqa: E402

from . import charts, content, progress  # noqa: E402

SCRIPTS = ("page", "numerals", "alternatives", "plots", "comparison", "curves", "limits", "table")


def write_checked(
    optimizer: Optimizer,
    path: PathLike,
    title: str | None,
    start: Params | None,
    size: int | None,
    tolerance: float,
) -> None:
    checked_optimizer(optimizer)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of the page to write, got {checks.brief(path)}")
    if isinstance(optimizer, Study) and Path(path).resolve() == optimizer.path:
        raise InputError(f"{path} is the study itself; write the report to another file")
    space, goals = optimizer.problem.space, optimizer.problem.goals
    starts = [] if start is None else [space.params(read_design(space, start, goals.recorded))]
    if starts and (found := find_start(history_of(optimizer), starts, space)) and not found.values:
        raise InputError("the start design has no result; enqueue and evaluate it, or add it")
    write(optimizer, path, Path(path).stem if title is None else title, starts, size, tolerance)


def write(
    optimizer: Optimizer,
    path: PathLike,
    title: str,
    starts: Sequence[Params],
    size: int | None,
    tolerance: float,
) -> None:
    result, history = optimizer.result(size, tolerance), history_of(optimizer)
    counts = {"evaluated": optimizer.n_evaluated, "failed": optimizer.n_failed}
    counts |= other_counts(optimizer, history, added="added")
    start = estimated(find_start(history, starts, result.problem.space), result)
    page = render(title, result, history, counts, start)
    replace_file(path, page.encode())


def render(
    title: str,
    result: Result,
    history: Sequence[Evaluation],
    counts: dict[str, int],
    start: Start | None = None,
) -> str:
    course = progress.measure(result, history)
    plots: dict[str, charts.Plot] = {}
    choice, designs = _empty(result), None
    is_single = result.problem.goals.is_single
    if len(result):
        choice, plots, designs = _choice(result, history, start, counts["evaluated"])
    if len(result) and course.evaluations[-1] and not is_single:
        plots["hypervolume"] = charts.hypervolume_plot(course)
    if course.failures[-1]:
        plots["failures"] = charts.failure_plot(course)

    document = Document()
    for plot in plots.values():
        document.add_root(plot)
    data = {
        "document": document.to_json(deferred=False),
        "targets": {plot.id: name for name, plot in plots.items()},
        "result": designs,
    }
    figures = {"designs": len(with_ridges(result)), "niches": result.n_niches} | counts
    followed = _progress(result, course, counts["evaluated"])
    return Template(_asset("page.html")).substitute(
        title=escape(checks.text(title)),
        figures="".join(f"<div><dt>{name}</dt><dd>{n:,}</dd></div>" for name, n in figures.items()),
        choice=choice,
        progress="" if is_single else f"<section><h2>Progress</h2>{followed}</section>",
        failures=_failures(history),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # no </script>
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        css=_asset("page.css"),
        script="\n".join(_asset(f"{name}.js") for name in SCRIPTS),
    )


def _empty(result: Result) -> str:
    html = f'<section id="empty">{escape(result.message)}</section>'
    if found := shortfall(result):
        lines = ("".join(f"<td>{escape(cell)}</td>" for cell in line) for line in found.lines)
        table = "".join(f"<tr>{line}</tr>" for line in lines)
        html += f'<section id="closest"><h2>{found.title}</h2><table>{table}</table></section>'
    return html


def _choice(
    result: Result,
    history: Sequence[Evaluation],
    start: Start | None,
    n_evaluated: int,
) -> tuple[str, dict[str, charts.Plot], dict[str, Any]]:
    """The part of the page on which a design is chosen: its HTML, its plots and its data."""
    is_single, shown = result.problem.goals.is_single, with_ridges(result)
    panels = {} if is_single else {"front": views.front_view(result)}
    panels["designs"], scales = views.design_view(shown), objective_scales(result)
    if len(scales) > 2:
        panels["pair"] = views.pair_view(result)
    faint = content.faint_rows(result)
    objectives = result.candidates.records["values"][faint, : len(scales)].clip(-LARGEST, LARGEST)
    plots = charts.linked_plots(shown, panels, objectives)
    charts.number_niches(plots["designs"], shown, panels["designs"])
    if is_single:
        plots["improvement"] = charts.improvement_plot(views.improvement_view(result, history))
    items = confirmations_on_record(result)
    lines = *findings(result, start), *confirmed.remarks(items), *outlook(result, n_evaluated)
    overview = Template(_asset("best.html" if is_single else "front.html")).substitute(
        {f"{name}_note": escape(view.note) for name, view in panels.items()},
        message=escape(result.message),
        pair_hidden="" if "pair" in panels else "hidden",
        findings="".join(f"<li>{escape(line)}</li>" for line in lines),
    )
    html = Template(_asset("choice.html")).substitute(overview=overview)
    axes = [{"label": scale.label(40), "limits": scale.limits()} for scale in scales]
    built = {
        shown.params.index(item.params): confirmed.cells(result.problem.goals, item)
        for item in items
        if item.params in shown.params
    }
    return html, plots, content.describe(shown, faint, start) | {"axes": axes, "confirmed": built}


def _asset(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text("utf-8")


def _progress(result: Result, course: progress.Course, n_evaluated: int) -> str:
    if not len(result):
        return "<p>There is no feasible design to measure.</p>"
    if not course.evaluations[-1]:
        return "<p>All the designs were added, so there is no search to follow.</p>"
    forgotten = " that the optimizer still remembers" * bool(course.evaluations[-1] < n_evaluated)
    return (
        f"<p>{'Hypervolume' if course.exact else 'Estimated hypervolume'} "
        f"of the feasible results{forgotten}. "
        "When it levels off the front has settled, though new niches may still turn up.</p>"
        '<div id="hypervolume"></div>'
    )


def _failures(history: Sequence[Evaluation]) -> str:
    rows = []
    for reason, group in failures_by_reason(history):
        text = escape(checks.text(reason)) or "(no reason given)"
        ids = ", ".join(str(e.id) for e in group[:3]) + (", …" if len(group) > 3 else "")
        rows.append(f"<tr><td>{len(group):,}</td><td><div>{text}</div></td><td>{ids}</td></tr>")
    if not rows:
        return "<p>No evaluation failed.</p>"
    return (
        '<div id="failures"></div><table id="reasons">'
        "<thead><tr><th>Count</th><th>Reason</th><th>Trials</th></tr></thead>"
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
