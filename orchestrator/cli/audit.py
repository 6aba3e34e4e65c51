"""``pvbench audit``: is a printed RMSE possible, and do its parameters give it?"""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from orchestrator.cli import problem_options
from orchestrator.cli.audit_table import audit_table
from orchestrator.cli.fit_reading import with_reading_options
from orchestrator.cli.options import Json
from orchestrator.terminal import print_json, print_table
from pvcore.errors import InputError

if TYPE_CHECKING:
    from pvcore.audit.recomputation import Recomputation
    from pvcore.io.curves import ReadOptions
    from pvcore.problems.problem import Problem


@with_reading_options
def command(
    problem: Annotated[str | None, problem_options.PROBLEM] = None,
    rmse: Annotated[
        str | None,
        Option(metavar="TEXT", help="The claimed RMSE in A, with the digits as printed."),
    ] = None,
    parameters: Annotated[
        str | None,
        Option(
            metavar="A,B,...",
            help="The claimed Iph, I0, Rs, Rsh, n, then I0 and n of each further diode; "
            "or by name, as in Iph=0.76,Rs=0.036,...",
        ),
    ] = None,
    table: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Check a whole table of problem, optimizer, min, mean, max and std instead. "
            "- reads what you paste.",
        ),
    ] = None,
    runs: Annotated[
        int | None, Option(min=1, metavar="N", help="The runs behind each row of the table.")
    ] = None,
    objective: problem_options.Objective = "residual",
    model: problem_options.Model = None,
    cells: problem_options.Cells = None,
    temperature: problem_options.Temperature = None,
    curve: problem_options.CurveName = None,
    bounds: problem_options.Bounds = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Say whether a claimed RMSE, or a whole table of them, is possible."""
    from pvcore.audit import audit

    options = problem_options.ProblemOptions(model, cells, temperature, curve, bounds, reading)
    if table is not None:
        if rmse is not None or parameters is not None:
            raise InputError("--table checks a table, so it takes neither --rmse nor --parameters")
        audit_table(table, options, problem, objective, runs, as_json=as_json)
        return
    if problem is None or rmse is None or runs is not None:
        raise InputError("give a PROBLEM with --rmse, or else --table FILE, which may have --runs")
    chosen = options.problem(problem, objective)
    verdict = audit(chosen, rmse, None if parameters is None else _split(parameters))
    if as_json:
        claim = {"problem": chosen.name, "objective": chosen.objective, "rmse": rmse}
        print_json(claim | {"possible": verdict.possible} | asdict(verdict))
        return
    if verdict.parameters:
        _print_recomputation(chosen, verdict.parameters)
    print(verdict.summary)
    for finding in verdict.parameters.findings if verdict.parameters else ():
        print(finding)


def _split(text: str) -> list[str] | dict[str, str]:
    """Values between semicolons, which leaves room for decimal commas, else commas, else spaces."""
    text = re.sub(r"\s*=\s*", "=", text.strip().strip("[]"))
    separator = next((mark for mark in ";," if mark in text), None)
    items = [item.strip() for item in text.split(separator) if item.strip()]
    if "=" not in text:
        return items
    named = {name: value for name, _, value in (item.partition("=") for item in items)}
    if len(named) < len(items) or not all(named.values()):
        raise InputError(f"--parameters needs each name once with its value, or no names: {text!r}")
    return named


def _print_recomputation(problem: "Problem", found: "Recomputation") -> None:
    problem_options.print_bounds(problem, "as read", found.x.values())
    rows = [("as printed", found.as_printed)]
    if found.as_read != found.as_printed:
        rows.append(("as read", found.as_read))
    print_table(
        "",
        [f"RMSE of the parameters, {problem_options.units(problem)['rmse']}", *found.as_printed],
        ([label, *(f"{rmse:.9e}" for rmse in scores.values())] for label, scores in rows),
    )
