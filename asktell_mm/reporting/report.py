"""One HTML page that holds all it needs, and so opens without a network."""

import json
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from ..analysis.result import Result
from ..base import checks, extras
from ..record.history import Evaluation
from . import style, views
from .failures import failures_by_reason

extras.require("bokeh", extra="report")
extras.require("moocore", extra="report")

from bokeh.document import Document  # noqa: E402
from bokeh.resources import Resources  # noqa: E402

from . import charts, comparison, progress  # noqa: E402


def render(title: str, result: Result, history: Sequence[Evaluation]) -> str:
    course = progress.measure(result, history)
    plots: dict[str, charts.Plot] = {}
    if len(result):
        panels = {"front": views.front_view(result), "designs": views.design_view(result)}
        plots |= charts.linked_plots(result, panels)
        charts.number_niches(plots["designs"], result, panels["designs"])
        plots["hypervolume"] = charts.hypervolume_plot(course)
        choice = Template(_asset("choice.html")).substitute(
            {f"{name}_note": escape(view.note) for name, view in panels.items()},
            legend=_legend(result),
        )
    else:
        choice = f'<section id="empty">{escape(result.message)}</section>'
    if course.failures[-1]:
        plots["failures"] = charts.failure_plot(course)

    document = Document()
    for plot in plots.values():
        document.add_root(plot)
    data = {
        "document": document.to_json(deferred=False),
        "targets": {plot.id: name for name, plot in plots.items()},
        "result": comparison.describe(result) if len(result) else None,
    }
    return Template(_asset("page.html")).substitute(
        title=escape(checks.text(title)),
        figures=_figures(result, history),
        choice=choice,
        progress=_progress(result, course),
        failures=_failures(history),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # no </script>
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        css=_asset("page.css"),
        script=_asset("page.js"),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text("utf-8")


def _figures(result: Result, history: Sequence[Evaluation]) -> str:
    counts = Counter[str](
        e.status for e in history if e.id is not None and (e.applies or e.status != "pending")
    )
    results = [e for e in history if e.status == "ok"]
    counts["added"] = sum(e.id is None for e in results)
    counts["no longer counted"] = sum(not e.applies for e in results)
    figures = {
        "designs": len(result),
        "niches": result.n_niches,
        "evaluated": counts["ok"] + counts["failed"],
        "failed": counts["failed"],
    } | {kind: counts[kind] for kind in ("pending", "added", "no longer counted") if counts[kind]}
    return "".join(f"<div><dt>{name}</dt><dd>{n:,}</dd></div>" for name, n in figures.items())


def _legend(result: Result) -> str:
    sizes = np.bincount(result.niche).tolist()
    items = [
        f'<li><i style="background:{style.colour(niche)}"></i>'
        f"niche {niche} <small>({size:,})</small></li>"
        for niche, size in enumerate(sizes[: views.MOST_NICHES])
    ]
    if len(sizes) > len(items):
        items.append(f"<li>and {len(sizes) - len(items):,} more</li>")
    return "".join(items)


def _progress(result: Result, course: progress.Progress) -> str:
    if not len(result):
        return "<p>There is no feasible design to measure.</p>"
    return (
        f"<p>{'Hypervolume' if course.exact else 'Estimated hypervolume'} of the feasible results. "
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
