"""The PROBLEM of ``bound`` and ``audit``: a built-in name or a curve file, with its options."""

import os
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from orchestrator.terminal import print_table, say
from pvcore.errors import InputError, unknown
from pvcore.text import plural

if TYPE_CHECKING:
    from pvcore.io.curves import ReadOptions
    from pvcore.problems.problem import Problem

PROBLEM = Argument(
    metavar="PROBLEM",
    help="A built-in problem (pvbench list problems), one like modules-007, or a curve file.",
)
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


@dataclass(frozen=True)
class ProblemOptions:
    """The options that describe a curve file's device, or change a named problem."""

    model: str | None
    cells: int | None
    temperature: float | None
    curve: str | None
    bounds: list[str] | None
    reading: "ReadOptions"

    def problem(self, name: str, objective: str) -> "Problem":
        """The problem of that name, or else the one on the curve in the file of that name."""
        from pvcore.problems import builtin
        from pvcore.problems.names import objective_name
        from pvcore.proof.naming import mark_if_modified
        from pvcore.proof.prover import unsupported_model, why_unsupported
        from pvcore.suites.registry import fixed_problem

        objective = objective_name(objective)
        if self.model and (":" in self.model or self.model.lower().endswith(".py")):
            raise InputError(unsupported_model(self.model))
        if name.lower() in builtin.problem_names():
            problem = self._changed(builtin.problem(name), objective)
        elif fixed := fixed_problem(name):
            if reason := why_unsupported(fixed):
                raise InputError(f"{fixed.name}: {reason}")
            problem = self._changed(fixed, objective)
        elif os.path.lexists(name) or "." in name or os.sep in name:
            problem = self._from_file(name, objective)
        else:
            raise unknown("problem or file", name, builtin.problem_names())
        return mark_if_modified(problem.with_bounds(dict(map(_range, self.bounds or []))))

    def _changed(self, problem: "Problem", objective: str) -> "Problem":
        from pvcore.io.curves import ReadOptions

        defaults = asdict(ReadOptions()) | {"curve": None}
        for key, value in (asdict(self.reading) | {"curve": self.curve}).items():
            if value != defaults[key]:
                option = key.replace("_", "-")
                raise InputError(
                    f"--{option} is for a file, and {problem.name} is a built-in problem"
                )
        given = {key: value for key, value in self._device().items() if value is not None}
        problem = problem.with_model(given.pop("model", problem.model))
        return replace(problem, objective=objective, best_known=None, **given)

    def _from_file(self, path: str, objective: str) -> "Problem":
        from pvcore.fitting.files import file_problem

        device = self._device()
        problem = file_problem(path, self.reading, curve=self.curve, objective=objective, **device)
        if self.cells is None:
            say("note: without --cells the device counts as one cell, so the ideality is its total")
        return problem

    def _device(self) -> dict[str, Any]:
        model = self.model and self.model.lower()
        return {"model": model, "cells_in_series": self.cells, "temperature": self.temperature}


def units(problem: "Problem") -> dict[str, str]:
    """The unit of the RMSE and of each parameter. A file of current densities has its own."""
    ampere = problem.tags.get("current_unit", "A")
    ohm = "Ω" if ampere == "A" else "Ω·cm²"
    kinds = {"photocurrent": ampere, "saturation": ampere, "resistance": ohm}
    parameters = {name: kinds.get(name.split("_")[0], "") for name in problem.parameter_names}
    return {"rmse": ampere} | parameters


def resistances_of(problem: "Problem") -> str:
    """Whether the problem's resistances are those of one "cell" or of the "device"."""
    return "device" if problem.whole_module or problem.cells_in_series == 1 else "cell"


def print_bounds(problem: "Problem", title: str, x: Any) -> None:
    """Show a point beside the bounds, since every proof holds only inside them."""
    unit, cells = units(problem), problem.cells_in_series
    rows = zip(problem.parameter_names, x, problem.lower, problem.upper, strict=True)
    print_table(
        f"{problem.name}{' (synthetic)' * problem.synthetic}: {problem.model_name}, "
        f"{len(problem.voltage):,} points, {plural(cells, 'cell')} in series, "
        f"{problem.temperature:g} °C",
        ["parameter", title, "from", "to", "unit"],
        ([name, *(f"{value:.9g}" for value in values), unit[name]] for name, *values in rows),
        left=(0, 4),
    )
    if cells == 1:
        print("The resistances and the ideality are the whole device's.\n")
    elif problem.whole_module:
        print("The resistances are the whole module's, and the ideality is one cell's.\n")
    else:
        print(f"The resistances are one cell's: multiply them by {cells} for the module's.\n")


def _range(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, ends = text.split("=")
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(f"--bounds is NAME=LOW:HIGH, as in ideality=1:3, not {text!r}") from None
    return name.strip().lower(), (low, high)
