"""The CPU time of a run, as bars."""

from collections.abc import Sequence

import numpy as np

from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Panel, Strokes
from experiments.report.document import Section
from experiments.report.view import View, row_figures
from experiments.statistics.descriptive import quantile
from pvcore.problems.problem import Floats, Problem


def section(view: View) -> Section:
    scopes = view.scopes if len(view.titles) > 1 else {view.all_problems: view.problems}
    times = {name: found for name, problems in scopes.items() if (found := _times(view, problems))}
    titles = [title for title in view.drawn if any(title in found for found in times.values())]
    languages = {title: view.samples[title].optimizer.language for title in titles}
    caption = [
        "The CPU time of a run, without compilation: a bar is the mean, and its line spans the "
        "quartiles. A run goes on to the end of its budget after it has succeeded.",
        *formatting.cpu_legend(set(languages.values())),
    ]
    if unknown := [view.names[title] for title in view.drawn if title not in titles]:
        caption.append(f"Left out, for want of CPU times: {formatting.listing(unknown)}.")
    names = [view.names[title] + formatting.cpu_mark(languages[title]) for title in titles]
    panels = [_panel(view, name, titles, found) for name, found in times.items()]
    figures = row_figures("cpu-time", " ".join(caption), panels, names)
    return Section("CPU time", list(figures), "The cost of a run")


def _times(view: View, problems: Sequence[Problem]) -> dict[str, Floats]:
    """The CPU time [ms] of each run, for the titles that have any."""
    seconds: dict[str, list[Floats]] = {}
    for c in (c for problem in problems for c in view.members(problem, view.drawn)):
        seconds.setdefault(c.title, []).append(view.results.column(c, "cpu_seconds"))
    times = {title: 1000 * np.concatenate(parts) for title, parts in seconds.items()}
    return {title: each for title, each in times.items() if np.isfinite(each).all()}


def _panel(view: View, name: str, titles: list[str], times: dict[str, Floats]) -> Panel:
    rows = [titles.index(title) for title in times]
    means = [float(each.mean()) for each in times.values()]
    spans = [[float(quantile(each, share)) for share in (0.25, 0.75)] for each in times.values()]
    low, high = min(means), max(*means, *(span[1] for span in spans), 1e-3)
    log = 0 < 50 * low < high  # Python beside compiled code would leave the other bars unseen.
    start = low / 3 if log else 0.0
    bars = Bars(rows, [start] * len(rows), means, [view.styles[title].colour for title in times])
    whiskers = Strokes([(span, [row, row]) for span, row in zip(spans, rows, strict=True)])
    axis = Axis("CPU time [ms]", log, (start, high * (1.5 if log else 1.05)))
    return Panel(name, axis, Axis(), [bars, whiskers])
