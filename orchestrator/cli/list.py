"""``pvbench list``: the bundled studies, the built-in problems, the suites and the optimizers."""

import textwrap
from enum import StrEnum
from typing import Annotated, Any

from typer import Argument

from orchestrator.cli import options
from orchestrator.terminal import print_json, print_table

Item = dict[str, Any]


class Kind(StrEnum):
    studies = "studies"
    problems = "problems"
    suites = "suites"
    optimizers = "optimizers"


def command(
    kind: Annotated[Kind, Argument(case_sensitive=False, help="What to list.")] = Kind.studies,
    as_json: options.Json = False,
) -> None:
    """List the bundled studies, the built-in problems, the suites or the optimizers."""
    gather, show = {
        Kind.studies: (_studies, _show_studies),
        Kind.problems: (_problems, _show_problems),
        Kind.suites: (_suites, _show_suites),
        Kind.optimizers: (_optimizers, _show_optimizers),
    }[kind]
    (print_json if as_json else show)(gather())


def _studies() -> list[Item]:
    from experiments.study.study import BUNDLED, bundled_names, load_study

    return [
        {
            "name": study.name,
            "description": study.description,
            "paper": study.paper,
            "file": str(BUNDLED / f"{study.name}.yaml"),
        }
        for study in map(load_study, bundled_names())
    ]


def _show_studies(studies: list[Item]) -> None:
    rows = [(study["name"], study["description"]) for study in studies]
    print_table("", ("study", "what it runs"), rows, left=(0, 1))
    print("`pvbench check STUDY` shows a study's plan, and `pvbench run STUDY` runs it.")


def _problems() -> list[Item]:
    from pvcore.problems.builtin import problem, problem_names
    from pvcore.problems.names import OBJECTIVES

    return [
        {
            "name": p.name,
            "model": p.model,
            "points": len(p.voltage),
            "cells_in_series": p.cells_in_series,
            "temperature": p.temperature,
            "bounds": dict(zip(p.parameter_names, zip(p.lower, p.upper, strict=True), strict=True)),
            "best_known": {o: problem(p.name, objective=o).best_known for o in OBJECTIVES},
            "source": p.source,
        }
        for p in map(problem, problem_names())
    ]


def _show_problems(problems: list[Item]) -> None:
    header = ("problem", "device", "model", "points", "cells", "°C", "residual", "current")
    rows = [
        (
            p["name"],
            p["source"].partition(". ")[0],
            p["model"],
            *(f"{p[key]:g}" for key in ("points", "cells_in_series", "temperature")),
            *(f"{rmse:.8e}" for rmse in p["best_known"].values()),
        )
        for p in problems
    ]
    print_table("", header, rows, left=(0, 1, 2))
    print("The last two columns are the best known RMSE [A] of each objective.")


def _suites() -> list[Item]:
    from pvcore.suites.registry import SUITES

    return [
        {"name": name, "problems": suite.size, "description": suite.description}
        for name, suite in SUITES.items()
    ]


def _show_suites(suites: list[Item]) -> None:
    rows = [(suite["name"], f"{suite['problems']:,}", suite["description"]) for suite in suites]
    print_table("", ("suite", "problems", "what it holds"), rows, left=(0, 2))
    print("A study takes one as a problem: {suite: modules}.")


def _optimizers() -> list[Item]:
    from orchestrator.terminal import say
    from pvcore import InputError
    from pvcore.runtime import registry

    found = []
    for name in registry.optimizer_names():
        try:
            found.append(registry.optimizer(name).to_dict())
        except InputError as error:  # One broken plug-in must not hide the rest.
            say(f"warning: {error}")
    return found


def _show_optimizers(optimizers: list[Item]) -> None:
    from pvcore.runtime.settings import setting_from_dict
    from pvcore.runtime.specification import FIDELITIES

    for item in optimizers:
        print(f"{item['name']}: {item['title']} [{item['fidelity']}]")
        _detail("reference", item["reference"])
        if item["population"] is not None:
            each = " per parameter" if item["population_per_dimension"] else ""
            _detail("population", f"{item['population']}{each} (at least {item['min_population']})")
        for name, data in item["settings"].items():
            setting = setting_from_dict(data)
            about = f": {setting.about}" if setting.about else ""
            _detail("setting", f"{name} = {setting.default} ({setting.span}){about}")
        for reading in item["readings"]:
            _detail("reading", reading)
        print()
    for fidelity, meaning in FIDELITIES.items():
        print(f"[{fidelity}] {meaning}")


def _detail(kind: str, text: str) -> None:
    if text:
        indents: Item = {"initial_indent": f"  {kind:<12}", "subsequent_indent": " " * 14}
        print(textwrap.fill(text, 100, break_on_hyphens=False, **indents))
