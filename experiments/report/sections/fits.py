"""The control's best fits, as I-V and P-V curves with errors, and every optimizer's tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os.path import commonprefix

import numpy as np

from experiments.report import formatting
from experiments.report.charts import Chart, CurvePanel
from experiments.report.document import Block, Figure, Folded, Section, Text
from experiments.report.optima import BestRun, best_run
from experiments.report.sections import fit_tables
from experiments.report.styles import style
from experiments.report.view import View, chunks, grid_figures, numbered
from pvcore.errors import PvbenchError
from pvcore.iv_plot import FittedCurve
from pvcore.problems.problem import Problem

_ERROR = "An error is the given value minus the model's, whose current solves its equation."

# The rows of a figure: each has a title, and problems with their names in the legend.
Family = Sequence[tuple[str, Mapping[Problem, str]]]


def section(view: View) -> Section:
    runs = {problem: found for problem in view.detailed if (found := _best_runs(view, problem))}
    if not runs:
        return Section("Fits", [])
    faults = {p: fault for p, found in runs.items() if (fault := _why_not_simulated(found[0]))}
    simulated = {problem: found for problem, found in runs.items() if problem not in faults}
    # The control's run comes first wherever it has one.
    shown = {problem: found[0] for problem, found in simulated.items()}
    families = list(_families(shown))
    grouped = {problem for rows in families for _, members in rows for problem in members}
    whose = _whose(view, list(shown.values()))
    blocks: list[Block] = [
        *(
            Text(f"The fits to {p.name} cannot be shown: {why}", "caution")
            for p, why in faults.items()
        ),
        *_single_figures([run for problem, run in shown.items() if problem not in grouped], whose),
        *_family_figures(families, shown, whose),
        Folded("Errors of power", list(_power_figures(list(shown.values()), whose))),
        Folded(
            "Each optimizer's best parameters",
            [fit_tables.parameter_table(view, found) for found in runs.values()],
        ),
        Folded(
            "MAE, MBE and R² of each optimizer's best fit",
            [fit_tables.statistics_table(view, found) for found in simulated.values()],
        ),
        Folded(
            "The control's errors at each point",
            [fit_tables.error_table(view, run) for run in shown.values()],
        ),
        Folded(
            "Each optimizer's current and error at each point",
            [
                table
                for found in simulated.values()
                for table in fit_tables.point_tables(view, found)
            ],
        ),
    ]
    return Section("Fits", blocks, "Curves, parameters and errors of the best runs")


def _best_runs(view: View, problem: Problem) -> list[BestRun]:
    titles = list(dict.fromkeys([view.control.title, *view.titles]))
    return [run for c in view.members(problem, titles) if (run := best_run(view.results, c))]


def _why_not_simulated(run: BestRun) -> str:
    """A stored study may lack what its user's model needs to run."""
    try:
        run.configuration.problem.simulate(run.x)
    except PvbenchError as error:
        return str(error)
    return ""


def _whose(view: View, runs: Sequence[BestRun]) -> str:
    """The sentence of a caption that says whose fits are shown."""
    others = [
        f"{view.names[c.title]} on {formatting.problem_name(c.problem)}"
        for c in (run.configuration for run in runs)
        if c.title != view.control.title
    ]
    text = f"The fits are the best runs of the control, {view.names[view.control.title]}"
    instead = f", or where it has none, of {formatting.listing(others, 24)}"
    return f"{text}{instead * bool(others)}."


def _curves(run: BestRun, **look: str) -> list[FittedCurve]:
    """A problem's curve, or one for each pair of irradiance and temperature of a joint fit."""
    problem = run.configuration.problem
    v, i = problem.voltage, problem.current
    if not problem.conditions:
        return [FittedCurve.of(v, i, partial(problem.simulate, run.x), **look)]
    model = problem.simulate(run.x)
    conditions = np.column_stack(list(problem.conditions.values()))
    which = np.unique(conditions, axis=0, return_inverse=True)[1].ravel()
    parts = [np.flatnonzero(which == index) for index in range(which.max() + 1)]
    parts = [part[v[part].argsort()] for part in parts]
    return [FittedCurve(v[k], i[k], model[k], (v[k], model[k]), **look) for k in parts]


def _row(title: str, curves: Sequence[FittedCurve], measure: str) -> list[CurvePanel]:
    return [
        CurvePanel(title, "current", curves),
        CurvePanel("Power", "power", curves),
        CurvePanel(f"Error (fitted by {measure})", "current error", curves),
    ]


def _single_figures(runs: Sequence[BestRun], whose: str) -> Iterator[Figure]:
    caption = f"I-V curve, P-V curve and errors. {whose} {_ERROR}"
    for name, page in numbered("fits", chunks(runs, 4)):
        panels = []
        for run in page:
            problem = run.configuration.problem
            look = (
                {"label": "synthetic", "marker": "s"}
                if problem.synthetic
                else {"label": "measured"}
            )
            curves = _curves(run, model_label="model", **look)
            panels += _row(formatting.problem_name(problem), curves, formatting.measure(problem))
        yield Figure(name, caption, Chart(panels, height=1.35))


def _power_figures(runs: Sequence[BestRun], whose: str) -> Iterator[Figure]:
    panels = [
        CurvePanel(formatting.problem_name(run.configuration.problem), "power error", _curves(run))
        for run in runs
    ]
    caption = f"The error of the power at each point. {whose} {_ERROR}"
    return grid_figures("power-errors", caption, panels, height=1.35)


def _families(runs: Mapping[Problem, BestRun]) -> Iterator[Family]:
    """For each module, rows of curves that differ in irradiance or in temperature alone."""
    modules: dict[tuple[str, ...], list[Problem]] = {}
    for p in runs:
        if p.synthetic and p.irradiance is not None and "module" in p.tags:
            modules.setdefault((p.tags["module"], p.model_name, formatting.measure(p)), []).append(
                p
            )
    for problems in modules.values():
        name = re.sub(r"[-_ ][^-_ ]*$", "", commonprefix([p.name for p in problems]))  # noqa: RUF071
        held: dict[str, dict[Problem, str]] = {}
        for p in problems:
            light, heat = f"{p.irradiance:g} W/m²", f"{p.temperature:g} °C"
            held.setdefault(heat, {})[p] = light
            held.setdefault(light, {})[p] = heat
        rows = [
            (f"{name or problems[0].name}, {condition} [synthetic]", curves)
            for condition, curves in held.items()
            if len(set(curves.values())) > 1
        ]
        yield from chunks(rows, 4)


def _family_figures(
    families: Sequence[Family], runs: Mapping[Problem, BestRun], whose: str
) -> Iterator[Figure]:
    caption = (
        "Synthetic curves of one module, by irradiance and by temperature (markers), and the fit "
        f"to each (lines). {whose} {_ERROR}"
    )
    for name, rows in numbered("families", families):
        labels = dict.fromkeys(label for _, curves in rows for label in curves.values())
        styles = {label: style(index) for index, label in enumerate(labels)}
        panels = []
        for title, members in rows:
            curves = []
            for problem, label in members.items():
                colour, marker = styles[label].colour, styles[label].marker
                look = {"colour": colour, "model_colour": colour, "marker": marker}
                curves += _curves(runs[problem], label=label, **look)
            panels += _row(title, curves, formatting.measure(next(iter(members))))
        yield Figure(name, caption, Chart(panels, height=1.7))
