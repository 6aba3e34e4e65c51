"""Tables of the best runs on one problem: their parameters, their errors and their currents."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from experiments.report import formatting, parameters
from experiments.report.document import Appended, Cell, Table
from experiments.report.optima import BestRun
from experiments.report.view import View
from pvcore.problems.problem import Floats

_MOST_CELLS = 3000  # On the page, of a table with a column for each optimizer.


def parameter_table(view: View, runs: Sequence[BestRun]) -> Table:
    problem = runs[0].configuration.problem
    names, other_loss = problem.parameter_names, problem.loss_name != "rmse"
    rows = [
        [
            view.names[run.configuration.title],
            formatting.number(run.seed, "d"),
            *(
                parameters.value(problem, *pair, "#.7g")
                for pair in zip(names, run.x.tolist(), strict=True)
            ),
            formatting.scientific(run.rmse),
            *[formatting.scientific(run.value)] * other_loss,
        ]
        for run in _by_place(view, runs)
    ]
    return Table(
        f"parameters-{problem.name}",
        f"{formatting.problem_name(problem)}: the parameters of each optimizer's best run by "
        f"{formatting.measure(problem)}, and its {problem.objective} RMSE.",
        [
            *("Optimizer", "Seed", *(parameters.heading(problem, name) for name in names)),
            *("RMSE [A]", *[Appended("Value")] * other_loss),
        ],
        formatting.best_in_bold(rows, {len(rows[0]) - 1: min}),
        context=formatting.about(problem),
    )


def statistics_table(view: View, runs: Sequence[BestRun]) -> Table:
    problem = runs[0].configuration.problem
    variance, rows = float(problem.current.var()), []
    for run in _by_place(view, runs):
        error = problem.simulate(run.x) - problem.current
        square = float((error**2).mean())
        means = math.sqrt(square), float(np.abs(error).mean()), float(error.mean())
        rows.append(
            [
                *(view.names[run.configuration.title], formatting.number(run.seed, "d")),
                *(formatting.scientific(mean, 5) for mean in means),
                formatting.number(1 - square / variance if variance else None, ".8f"),
            ]
        )
    return Table(
        f"fit-statistics-{problem.name}",
        f"{formatting.problem_name(problem)}: each optimizer's best run by "
        f"{formatting.measure(problem)}, judged by the model's current minus the given one. MAE is "
        "the mean absolute error, MBE the mean bias error, and R² the coefficient of "
        "determination.",
        ["Optimizer", "Seed", "RMSE of I [A]", "MAE [A]", "MBE [A]", "R²"],
        formatting.best_in_bold(rows, {2: min, 3: min, 5: max}),
        context=formatting.about(problem),
    )


def error_table(view: View, run: BestRun) -> Table:
    problem, name = run.configuration.problem, view.names[run.configuration.title]
    v, given, model = problem.voltage, problem.current, problem.simulate(run.x)
    columns = [_column(v, ".6g")]
    sums = []
    for ours, theirs in ((model, given), (v * model, v * given)):
        error = np.abs(theirs - ours)
        share = np.divide(
            100 * error, np.abs(theirs), out=np.full(len(v), np.nan), where=theirs != 0
        )
        columns += map(_column, (theirs, ours, error, share), ("#.6g", "#.6g", ".3e", ".4f"))
        sums.append(formatting.scientific(float(error.sum()), 5))
    is_control = run.configuration.title == view.control.title
    whose = f"the control, {name}" if is_control else f"{name}, since the control has none"
    return Table(
        f"errors-{problem.name}",
        f"{formatting.problem_name(problem)}: absolute (AE) and relative (RE) errors of the best "
        f"run of {whose} (seed {run.seed}, by {formatting.measure(problem)}). The model's current "
        f"solves its equation. The AEs sum to {sums[0]} A and {sums[1]} W.",
        [
            *("V [V]", "I [A]", "Model I [A]", "AE of I [A]", "RE of I [%]"),
            *("P [W]", "Model P [W]", "AE of P [W]", "RE of P [%]"),
        ],
        list(zip(*columns, strict=True)),
        context=formatting.about(problem) | {Appended("Optimizer"): name},
    )


def point_tables(view: View, runs: Sequence[BestRun]) -> Iterator[Table]:
    """The current of each optimizer's best run at each point, and its absolute error."""
    problem = runs[0].configuration.problem
    names = [view.names[run.configuration.title] for run in runs]
    models = [problem.simulate(run.x) for run in runs]
    errors = [np.abs(model - problem.current) for model in models]
    given = [_column(problem.voltage, ".6g"), _column(problem.current, "#.6g")]
    sums = [
        f"{name} {formatting.scientific(float(e.sum()), 5)}"
        for name, e in zip(names, errors, strict=True)
    ]
    for name, what, columns, form, notes in (
        ("currents", "the current [A]", models, "#.8g", []),
        (
            "current-errors",
            "the absolute error of the current [A]",
            errors,
            ".4e",
            [f"Sums: {', '.join(sums)}."],
        ),
    ):
        yield Table(
            f"{name}-{problem.name}",
            f"{formatting.problem_name(problem)}: {what} at each point, for each optimizer's best "
            f"run by {formatting.measure(problem)}.",
            ["V [V]", "I [A]", *names],
            list(zip(*given, *(_column(values, form) for values in columns), strict=True)),
            notes,
            context=formatting.about(problem),
            most_rows=max(_MOST_CELLS // max(len(names), 7), 30),
        )


def _by_place(view: View, runs: Sequence[BestRun]) -> list[BestRun]:
    return sorted(runs, key=lambda run: view.titles.index(run.configuration.title))


def _column(values: Floats, form: str) -> list[Cell]:
    return [formatting.number(value, form) for value in values.tolist()]
