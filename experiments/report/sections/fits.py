"""The best fits: I-V and P-V curves with residuals, parameters, and the error at each point."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Chart, CurvePanel
from experiments.report.document import Figure, Folded, Section, Table
from experiments.report.sections.method import HEADINGS
from experiments.report.view import View, chunks, numbered, style
from pvcore.iv_plot import FittedCurve
from pvcore.problems.problem import Floats, Problem

_IRRADIANCE = re.compile(r"([\d.e+]+) W/m²")
_TEMPERATURE = re.compile(r"[-\d.]+ °C")
_ERROR = "The error is the given current minus the one that solves the diode equation"

# The rows of a figure: each has a title, and curves with their names in the legend.
Family = Sequence[tuple[str, Mapping[Problem, str]]]


class Best(NamedTuple):
    """A configuration's best run."""

    configuration: Configuration
    seed: int
    rmse: float
    x: Floats


def section(view: View) -> Section:
    runs = {problem: _best_runs(view, problem) for problem in view.problems}
    best = {problem: min(found, key=lambda b: b.rmse) for problem, found in runs.items() if found}
    if not best:
        return Section("Fits", [])
    families = list(_families(best))
    together = {problem for rows in families for _, members in rows for problem in members}
    alone = [problem for problem in best if problem not in together]
    return Section(
        "Fits",
        [
            *_single_figures(view, [best[problem] for problem in alone]),
            *_family_figures(view, families, best),
            Folded("Each optimizer's best parameters", [_parameters(view, runs[p]) for p in best]),
            Folded("Errors at each point", [_errors(view, run) for run in best.values()]),
        ],
    )


def _best_runs(view: View, problem: Problem) -> list[Best]:
    found = []
    for c in view.members(problem, view.titles):
        least = int(view.results.column(c, "rmse").argmin())
        row = view.results.of(c, slice(least, least + 1)).iloc[0]
        if np.isfinite(row.rmse):
            found.append(Best(c, int(row.seed), float(row.rmse), np.asarray(row.parameters)))
    return found


def _single_figures(view: View, runs: Sequence[Best]) -> Iterator[Figure]:
    caption = (
        f"The best fit of the study to each curve, by {view.objective} RMSE: I-V curve, P-V curve "
        f"and residuals. {_ERROR}."
    )
    for name, page in numbered("fits", chunks(runs, 4)):
        panels = []
        for run in page:
            problem = run.configuration.problem
            kind = "synthetic" if problem.synthetic else "measured"
            curve = _curve(run, label=kind, model_label="model")
            panels += _row(formatting.problem_name(problem), [curve], problem.objective)
        yield Figure(name, caption, Chart(panels, height=1.35))


def _row(title: str, curves: Sequence[FittedCurve], objective: str) -> list[CurvePanel]:
    return [
        CurvePanel(title, "current", curves),
        CurvePanel("Power", "power", curves),
        CurvePanel(f"Error ({objective} objective)", "current error", curves),
    ]


def _curve(run: Best, **look: str) -> FittedCurve:
    problem = run.configuration.problem
    return FittedCurve.of(
        problem.voltage, problem.current, partial(problem.simulate, run.x), **look
    )


def _irradiance(problem: Problem) -> float | None:
    found = _IRRADIANCE.search(problem.source) if problem.synthetic else None
    return float(found[1]) if found else None


def _families(best: Mapping[Problem, Best]) -> Iterator[Family]:
    """For each module, rows of curves that differ in irradiance or in temperature alone."""
    modules: dict[tuple[str, str], list[Problem]] = {}
    for problem in best:
        if _irradiance(problem) is not None:
            module = _TEMPERATURE.sub("", _IRRADIANCE.sub("", problem.source.split("; ")[0]))
            modules.setdefault((module, problem.model), []).append(problem)
    for problems in modules.values():
        name = re.sub(r"[-_ ][^-_ ]*$", "", commonprefix([p.name for p in problems]))  # noqa: RUF071
        held: dict[str, dict[Problem, str]] = {}
        for p in problems:
            light, heat = f"{_irradiance(p):g} W/m²", f"{p.temperature:g} °C"
            held.setdefault(heat, {})[p] = light
            held.setdefault(light, {})[p] = heat
        rows = [
            (f"{name or problems[0].name}, {condition} [synthetic]", curves)
            for condition, curves in held.items()
            if len(set(curves.values())) > 1
        ]
        yield from chunks(rows, 4)


def _family_figures(
    view: View, families: Sequence[Family], best: Mapping[Problem, Best]
) -> Iterator[Figure]:
    caption = (
        "Synthetic curves of one module, by irradiance and by temperature (markers), and the best "
        f"fit to each by {view.objective} RMSE (lines). {_ERROR}."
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
                curves.append(_curve(best[problem], label=label, **look))
            panels += _row(title, curves, view.objective)
        yield Figure(name, caption, Chart(panels, height=1.7))


def _parameters(view: View, runs: Sequence[Best]) -> Table:
    problem = runs[0].configuration.problem
    rows = [
        [
            view.names[run.configuration.title],
            formatting.number(run.seed, "d"),
            *(formatting.number(value, "#.7g") for value in run.x.tolist()),
            formatting.scientific(run.rmse),
        ]
        for run in runs
    ]
    return Table(
        f"parameters-{problem.name}",
        f"{formatting.problem_name(problem)}: the parameters of each optimizer's best run, and its "
        f"{problem.objective} RMSE.",
        ["Optimizer", "Seed", *(HEADINGS[name] for name in problem.parameter_names), "RMSE [A]"],
        rows,
        context=formatting.about(problem),
    )


def _errors(view: View, run: Best) -> Table:
    problem = run.configuration.problem
    v, given, model = problem.voltage, problem.current, problem.simulate(run.x)
    columns = [[formatting.number(value, ".6g") for value in v.tolist()]]
    sums = []
    for ours, theirs in ((model, given), (v * model, v * given)):
        error = np.abs(theirs - ours)
        share = np.divide(
            100 * error, np.abs(theirs), out=np.full(len(v), np.nan), where=theirs != 0
        )
        parts = zip((theirs, ours, error, share), ("#.6g", "#.6g", ".3e", ".4f"), strict=True)
        columns += [[formatting.number(x, form) for x in values.tolist()] for values, form in parts]
        sums.append(formatting.scientific(float(error.sum()), 5))
    return Table(
        f"errors-{problem.name}",
        f"{formatting.problem_name(problem)}: absolute (AE) and relative (RE) errors of the best "
        f"fit by {problem.objective} RMSE ({view.names[run.configuration.title]}, seed "
        f"{run.seed}). The model's current solves the diode equation. The AEs sum to {sums[0]} "
        f"A and {sums[1]} W.",
        [
            *("V [V]", "I [A]", "Model I [A]", "AE of I [A]", "RE of I [%]"),
            *("P [W]", "Model P [W]", "AE of P [W]", "RE of P [%]"),
        ],
        list(zip(*columns, strict=True)),
        context=formatting.about(problem),
    )
