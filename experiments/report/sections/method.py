"""All that is needed to describe the study in a paper, and to repeat it."""

import json
from collections.abc import Iterator
from decimal import ROUND_FLOOR, Context

from experiments.plan.plan import Plan
from experiments.report import formatting, parameters
from experiments.report.document import Appended, Block, Cell, Folded, Number, Section, Table, Text
from experiments.report.optima import PROOF_GAP
from experiments.report.view import View
from pvcore.problems.problem import Problem
from pvcore.runtime.specification import FIDELITIES

_OBJECTIVES = {
    "residual": "The residual objective takes the mismatch of the model's equation at the "
    "measured points as the errors, as most of the literature does.",
    "current": "The current objective takes the measured current minus the current that solves "
    "the model's equation as the errors.",
}
_LOSSES = {"rmse": "the root mean square error (RMSE)", "mae": "the mean absolute error (MAE)"}
_MOST_OPEN_ROWS = 30


def section(view: View) -> Section:
    plan = view.plan
    blocks: list[Block] = [Text(_protocol(view))]
    for title, table in (
        ("The problems", _problems(view)),
        ("The bounds", _bounds(view)),
        ("Optimizers and their settings", _optimizers(view)),
    ):
        blocks.append(Folded(title, [table]) if len(table.rows) > _MOST_OPEN_ROWS else table)
    blocks.append(Folded("What the sources leave open, and what was chosen", list(_readings(view))))
    blocks += _machines(view)
    if plan.command:
        blocks += repeating(plan, "the study", plan.command)
    if plan.study_text:
        blocks.append(Folded("The study file", [Text(plan.study_text, "code")]))
    return Section("Method", blocks, "Problems, bounds, settings, hardware and versions")


def repeating(plan: Plan, what: str, command: str) -> list[Text]:
    """A command that repeats ``what``, and where to run it."""
    on_copy = plan.command_for_copy(command)
    if on_copy != command:
        lead = (
            "The folder of these results, which holds plan.json, has a copy of the study and its "
            f"files. Run there, this command repeats {what}:"
        )
    else:
        lead = f"This command repeats {what}:"
    return [Text(lead), Text(on_copy, "code")]


def _protocol(view: View) -> str:
    plan, seeds = view.plan, view.plan.seeds
    span = len(seeds) > 2 and isinstance(seeds, range)
    which = f"{seeds[0]} to {seeds[-1]}" if span else formatting.listing(map(str, seeds), 100)
    used = dict.fromkeys(problem.objective for problem in plan.problems)
    names = dict.fromkeys(problem.loss_name for problem in plan.problems)
    losses = [_LOSSES.get(name, f"the study's own function {name}") for name in names]
    return " ".join(
        [
            f"Each optimizer runs on each problem with {formatting.plural(len(seeds), 'seed')} "
            f"({which}). The framework counts every call of the objective, and stops a run at its "
            "budget.",
            *(_OBJECTIVES[objective] for objective in used),
            f"The loss that is minimized is {' or '.join(losses)}. Values of different objectives "
            "or losses cannot be compared.",
            f"A run succeeds when its value is within {plan.tolerance:g}, relative, of the best "
            "known one, and values that close to each other tie. CPU time is a run's own, without "
            "compilation; the CPU time to a target is in proportion to the evaluations.",
        ]
    )


def _problems(view: View) -> Table:
    rows = []
    for problem in view.plan.problems:
        budgets = {row["evaluations"] for row in view.rows[problem.name]}
        known = None if problem.best_known is None else view.results.best(problem)
        rows.append(
            [
                *(formatting.problem_name(problem), problem.model_name),
                *(problem.objective, problem.loss_name),
                formatting.count(len(problem.voltage)),
                formatting.number(None if problem.conditions else problem.temperature, "g"),
                f"{problem.cells_in_series} × {problem.cells_in_parallel}",
                "; ".join(map(formatting.count, sorted(budgets))),
                formatting.scientific(known, 10),
                _rounded_down(view.optima.lower_bound(problem)),
                view.optima.status(problem),
            ]
        )
    caption = "Problems. Cells are in series × in parallel. "
    if any(view.optima.lower_bound(problem) for problem in view.plan.problems):
        caption += (
            "No parameters inside the bounds have a value below the lower bound. A best known "
            f"value within {PROOF_GAP:g}, relative, of that counts as the optimum."
        )
    else:
        caption += "No lower bound is known, so a better value than the best known may exist."
    return Table(
        "problems",
        caption,
        [
            *("Problem", "Model", "Objective", Appended("Loss"), "Points", "T [°C]", "Cells"),
            *("Evaluations", "Best known", "Lower bound", "Optimum"),
        ],
        rows,
        context={
            Appended("Remarks"): [view.optima.remarks(p) for p in view.plan.problems],
            Appended("Irradiance [W/m²]"): [
                formatting.number(p.irradiance, "g") for p in view.plan.problems
            ],
            **{
                Appended(tag): [str(p.tags.get(tag, "")) for p in view.plan.problems]
                for tag in dict.fromkeys(tag for p in view.plan.problems for tag in p.tags)
            },
        },
    )


def _rounded_down(bound: float | None) -> Number:
    """A lower bound that is still one as it is printed."""
    if bound is None:
        return formatting.MISSING
    return Number(
        formatting.scientific(float(Context(10, ROUND_FLOOR).create_decimal(bound)), 10), bound
    )


def _bounds(view: View) -> Table:
    spans = [dict(_spans(problem)) for problem in view.plan.problems]
    headings = list(dict.fromkeys(heading for each in spans for heading in each))
    rows = [
        [
            formatting.problem_name(problem),
            "module" if problem.whole_module else "cell",
            *(each.get(heading, "") for heading in headings),
        ]
        for problem, each in zip(view.plan.problems, spans, strict=True)
    ]
    diodes = all(problem.diodes for problem in view.plan.problems)
    per = Cell("Rs and Rsh per" if diodes else "Model of one", "Rs and Rsh per")
    return Table("bounds", "Bounds of the search.", ["Problem", per, *headings], rows)


def _spans(problem: Problem) -> Iterator[tuple[Cell, Cell]]:
    """Each parameter's heading, and its bounds."""
    for name, *ends in zip(problem.parameter_names, problem.lower, problem.upper, strict=True):
        low, high = (parameters.value(problem, name, end, ".4g") for end in ends)
        span = Cell(f"{low} to {high}", f"{low.value:.4g} to {high.value:.4g}")
        yield parameters.heading(problem, name), span


def _optimizers(view: View) -> Table:
    # A setup is listed once, with its problems if it differs between them.
    setups: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for c in view.plan.configurations:
        settings = ", ".join(f"{name}={value}" for name, value in c.settings.items())
        cells = (c.optimizer.title, c.optimizer.fidelity, str(c.optimizer.revision)[:8])
        setup = (*cells, c.optimizer.language, c.space, str(c.population or ""), settings)
        setups.setdefault(c.title, {}).setdefault(setup, []).append(c.problem.name)
    rows = []
    for title, found in setups.items():
        for described, problems in found.items():
            where = f" on {formatting.listing(problems, 7)}" * (len(found) > 1)
            every = f" on {', '.join(problems)}" * (len(found) > 1)
            rows.append(
                [Cell(view.names[title] + where, view.names[title].value + every), *described]
            )
    present = {c.optimizer.fidelity for c in view.samples.values()}
    meanings = "; ".join(f"{k} ({v})" for k, v in FIDELITIES.items() if k in present)
    header = [
        *("Optimizer", "Name", "Fidelity", "Revision", Appended("Language"), Appended("Space")),
        *("Population", "Settings"),
    ]
    return Table("optimizers", f"Optimizers. Fidelity: {meanings}.", header, rows)


def _readings(view: View) -> Iterator[Text]:
    for optimizer in {c.optimizer.name: c.optimizer for c in view.plan.configurations}.values():
        if optimizer.readings:
            yield Text(f"{optimizer.name}: {' '.join(optimizer.readings)}")


def _machines(view: View) -> list[Table]:
    runs = view.results.runs
    runs = runs[runs.cpu_seconds.notna()]  # Outside runs were made on an unknown machine.
    if runs.empty:
        return []
    rows = []
    for (processor, versions), group in runs.groupby(["processor", "versions"], observed=True).host:
        software = ", ".join(f"{name} {number}" for name, number in json.loads(versions).items())
        rows.append(
            [processor, software, formatting.count(group.nunique()), formatting.count(len(group))]
        )
    caption = "Hardware and versions. Results are bit-identical on one kind of processor."
    if runs.processor.nunique() > 1:
        caption += " These runs used several kinds, so their CPU times are not like for like."
    return [Table("machines", caption, ["Processor", "Versions", "Hosts", "Runs"], rows)]
