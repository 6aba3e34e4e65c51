"""The PROBLEM of ``bound`` and ``audit``: a built-in name or a curve file, with its options."""

import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from orchestrator.terminal import print_table, say
from pvcore.errors import InputError, unknown

if TYPE_CHECKING:
    from pvcore.io.curves import ReadOptions
    from pvcore.problems.problem import Problem

ProblemName = Annotated[
    str,
    Argument(metavar="PROBLEM", help="A built-in problem (pvbench list problems) or a curve file."),
]
Model = Annotated[str | None, Option(metavar="sdm|ddm|tdm", help="One, two or three diodes.")]
Cells = Annotated[int | None, Option(min=1, max=10**6, metavar="N", help="Cells in series.")]
Temperature = Annotated[float | None, Option(metavar="CELSIUS", help="The cells' temperature.")]
CurveName = Annotated[
    str | None, Option("--curve", metavar="NAME", help="Which of a file's curves: name or number.")
]
Bounds = Annotated[
    list[str] | None,
    Option(metavar="NAME=LOW:HIGH", help="Other bounds, such as ideality=1:3. May be repeated."),
]
Objective = Annotated[str, Option(metavar="residual|current", help="What the RMSE is of.")]


def chosen_problem(
    name: str,
    objective: str,
    model: str | None,
    cells: int | None,
    temperature: float | None,
    curve: str | None,
    bounds: list[str] | None,
    reading: "ReadOptions",
) -> "Problem":
    """The problem that the command line describes. A built-in name wins over a file's."""
    from experiments.plan.problems import altered
    from pvcore.io.curves import ReadOptions
    from pvcore.problems import builtin
    from pvcore.proof.naming import mark_if_modified

    objective, model = objective.lower(), model and model.lower()
    if name.lower() in builtin.problem_names():
        unset = ReadOptions()
        given = [key for key, value in asdict(reading).items() if value != getattr(unset, key)]
        if given := ["curve"] * (curve is not None) + given:
            option = given[0].replace("_", "-")
            raise InputError(f"--{option} is for a file, and {name} is a built-in problem")
        built_in = builtin.problem(name, objective=objective)
        problem = altered(built_in, model=model, cells_in_series=cells, temperature=temperature)
    elif os.path.lexists(name) or "." in name or os.sep in name:
        from pvcore.fitting import file_problem

        problem = file_problem(
            name,
            reading,
            curve=curve,
            model=model,
            objective=objective,
            cells_in_series=cells,
            temperature=temperature,
        )
        if cells is None:
            say("note: without --cells the device counts as one cell, so the ideality is its total")
    else:
        raise unknown("problem or file", name, builtin.problem_names())
    return mark_if_modified(problem.with_bounds(dict(map(_range, bounds or []))))


def print_bounds(problem: "Problem", title: str, x: Any) -> None:
    """Show a point beside the bounds, since every proof holds only inside them."""
    rows = zip(problem.parameter_names, x, problem.lower, problem.upper, strict=True)
    print_table(
        f"{problem.name}: {problem.model}, {len(problem.voltage):,} points, "
        f"{problem.cells_in_series} in series, {problem.temperature:g} °C",
        ["parameter", title, "from", "to"],
        ([name, *(f"{value:.9g}" for value in values)] for name, *values in rows),
    )


def _range(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, ends = text.split("=")
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(f"--bounds is NAME=LOW:HIGH, as in ideality=1:3, not {text!r}") from None
    return name.strip().lower(), (low, high)
