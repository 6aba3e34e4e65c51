"""All that is needed to describe the study in a paper, and to repeat it."""

import json
from collections.abc import Iterator
from decimal import ROUND_FLOOR, Context

from experiments.report import formatting
from experiments.report.document import Block, Folded, Number, Section, Table, Text
from experiments.report.view import View
from pvcore.problems.problem import Problem
from pvcore.runtime.specification import FIDELITIES

HEADINGS = {
    "photocurrent": "Iph [A]",
    "saturation_current": "I0 [A]",
    "resistance_series": "Rs [Ω]",
    "resistance_shunt": "Rsh [Ω]",
    "ideality": "n",
    "saturation_current_2": "I02 [A]",
    "ideality_2": "n2",
    "saturation_current_3": "I03 [A]",
    "ideality_3": "n3",
}
_OBJECTIVES = {
    "residual": "The residual objective is the RMSE of the diode equation's mismatch at the "
    "measured points, as in most of the literature.",
    "current": "The current objective is the RMSE of the measured current minus the current that "
    "solves the diode equation.",
}
_PROOF_GAP = 1e-6  # Relative. A value this near its lower bound counts as proven optimal.
_MOST_OPEN_ROWS = 30


def section(view: View) -> Section:
    plan = view.plan
    blocks: list[Block] = [Text(_protocol(view)), _problems(view), _bounds(view)]
    optimizers = _optimizers(view)
    many = len(optimizers.rows) > _MOST_OPEN_ROWS
    blocks.append(Folded("Optimizers and their settings", [optimizers]) if many else optimizers)
    if readings := list(_readings(view)):
        blocks.append(Folded("What the sources leave open, and what was chosen", readings))
    blocks += _machines(view)
    if plan.command:
        blocks += [Text("This command repeats the study:"), Text(plan.command, "code")]
    if plan.study_text:
        blocks.append(Folded("The study file", [Text(plan.study_text, "code")]))
    return Section("Method", blocks)


def is_proven_optimum(view: View, problem: Problem) -> bool:
    bound = view.bounds[problem.name]
    return bound is not None and abs(view.results.best(problem) - bound) <= bound * _PROOF_GAP


def _protocol(view: View) -> str:
    plan, seeds = view.plan, view.plan.seeds
    span = len(seeds) > 2 and isinstance(seeds, range)
    which = f"{seeds[0]} to {seeds[-1]}" if span else formatting.listing(map(str, seeds), 100)
    used = dict.fromkeys(problem.objective for problem in plan.problems)
    return " ".join(
        [
            f"Each optimizer runs on each problem with {formatting.plural(len(seeds), 'seed')} "
            f"({which}). The framework counts every call of the objective, and stops a run at its "
            "budget.",
            *(_OBJECTIVES[objective] for objective in used),
            "RMSEs of the residual and of the current cannot be compared.",
            f"A run succeeds when its RMSE is within {plan.tolerance:g}, relative, of the best "
            "known value, and RMSEs that close to each other tie. CPU time is a run's own, without "
            "compilation; the CPU time to a target is in proportion to the evaluations.",
        ]
    )


def _problems(view: View) -> Table:
    rows = []
    for problem in view.plan.problems:
        budgets = {
            c.evaluations for c in view.plan.configurations if c.problem.name == problem.name
        }
        rows.append(
            [
                *(formatting.problem_name(problem), problem.model, problem.objective),
                formatting.count(len(problem.voltage)),
                formatting.number(problem.temperature, "g"),
                f"{problem.cells_in_series} × {problem.cells_in_parallel}",
                "; ".join(map(formatting.count, sorted(budgets))),
                formatting.scientific(problem.best_known, 10),
                _rounded_down(view.bounds[problem.name]),
                "proven" if is_proven_optimum(view, problem) else "not proven",
            ]
        )
    return Table(
        "problems",
        "Problems. Cells are in series × in parallel. No parameters inside the bounds have an RMSE "
        "[A] below the lower bound, which is proven for the residual objective only. The best "
        f"known value is proven optimal where it is within {_PROOF_GAP:g}, relative, of that.",
        [
            *("Problem", "Model", "Objective", "Points", "T [°C]", "Cells", "Evaluations"),
            *("Best known", "Lower bound", "Optimum"),
        ],
        rows,
    )


def _rounded_down(bound: float | None) -> Number:
    """A lower bound that is still one as it is printed."""
    if bound is None:
        return formatting.MISSING
    return Number(
        formatting.scientific(float(Context(10, ROUND_FLOOR).create_decimal(bound)), 10), bound
    )


def _bounds(view: View) -> Table:
    problems = view.plan.problems
    names = max((problem.parameter_names for problem in problems), key=len)
    rows = []
    for problem in problems:
        pairs = zip(problem.lower, problem.upper, strict=True)
        spans = [f"{low:.4g} to {high:.4g}" for low, high in pairs]
        scale = "module" if problem.whole_module else "cell"
        rows.append(
            [formatting.problem_name(problem), scale, *spans, *[""] * (len(names) - len(spans))]
        )
    header = ["Problem", "Rs and Rsh per", *(HEADINGS[name] for name in names)]
    return Table("bounds", "Bounds of the search.", header, rows)


def _optimizers(view: View) -> Table:
    # A setup is listed once, with its problems if it differs between them.
    setups: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for c in view.plan.configurations:
        settings = ", ".join(f"{name}={value}" for name, value in c.settings.items())
        cells = (c.optimizer.title, c.optimizer.fidelity, str(c.optimizer.revision)[:8])
        setup = (*cells, str(c.population or ""), settings)
        setups.setdefault(c.title, {}).setdefault(setup, []).append(c.problem.name)
    rows = [
        [view.names[title] + (f" on {', '.join(problems)}" if len(found) > 1 else ""), *setup]
        for title, found in setups.items()
        for setup, problems in found.items()
    ]
    present = {c.optimizer.fidelity for c in view.plan.configurations}
    meanings = "; ".join(f"{k} ({v})" for k, v in FIDELITIES.items() if k in present)
    header = ["Optimizer", "Name", "Fidelity", "Revision", "Population", "Settings"]
    return Table("optimizers", f"Optimizers. Fidelity: {meanings}.", header, rows)


def _readings(view: View) -> Iterator[Text]:
    for optimizer in {c.optimizer.name: c.optimizer for c in view.plan.configurations}.values():
        if optimizer.readings:
            yield Text(f"{optimizer.name}: {' '.join(optimizer.readings)}")


def _machines(view: View) -> list[Table]:
    runs = view.results.runs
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
