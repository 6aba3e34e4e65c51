"""``pvbench check``: validate a study and show its plan, without running it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from orchestrator.cli import options
from orchestrator.terminal import print_json, print_table
from pvcore.text import plural

if TYPE_CHECKING:
    from experiments.plan.plan import Configuration, Plan


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    as_json: options.Json = False,
) -> None:
    """Check a study and show what it would run. This imports any optimizer of your own."""
    from experiments.plan.builder import make_plan, narrow
    from experiments.study.study import load_study

    plan = narrow(make_plan(load_study(study)), seeds=seeds, optimizers=options.names(optimizers))
    if as_json:
        print_json(_as_data(plan))
        return
    print(": ".join(filter(None, (plan.name, plan.description))), end="\n\n")
    _print_problems(plan)
    _print_optimizers(plan)
    _print_totals(plan)


def _as_data(plan: "Plan") -> dict[str, Any]:
    return {
        "name": plan.name,
        "runs": plan.runs,
        "seeds": len(plan.seeds),
        "configurations": [
            {
                "problem": c.problem.name,
                "objective": c.problem.objective,
                "best_known": c.problem.best_known,
                "optimizer": c.optimizer.name,
                "label": c.label,
                "population": c.population,
                "settings": dict(c.settings),
                "evaluations": c.evaluations,
            }
            for c in plan.configurations
        ],
    }


def _print_problems(plan: "Plan") -> None:
    header = ("problem", "model", "points", "cells", "°C", "objective", "best known RMSE")
    rows = [
        (
            p.name + (" (synthetic)" if p.synthetic else ""),
            p.model,
            *(f"{count:g}" for count in (len(p.voltage), p.cells_in_series, p.temperature)),
            p.objective,
            f"{p.best_known:.8e}",
        )
        for p in plan.problems
    ]
    print_table("", header, rows, left=(0, 1, 5))
    for source in dict.fromkeys(p.source for p in plan.problems if not p.synthetic):
        print(f"Data: {source}")
    print()


def _print_optimizers(plan: "Plan") -> None:
    by_label: dict[str, list[Configuration]] = {}
    for configuration in plan.configurations:
        by_label.setdefault(configuration.label, []).append(configuration)
    rows = [
        (
            label,
            group[0].optimizer.name,
            group[0].optimizer.fidelity,
            _each(c.population for c in group),
            _each(c.evaluations for c in group),
            _changed_settings(group[0]),
        )
        for label, group in by_label.items()
    ]
    header = ("label", "optimizer", "fidelity", "population", "evaluations", "settings")
    print_table("", header, rows, left=(0, 1, 2, 5))


def _changed_settings(configuration: "Configuration") -> str:
    declared = configuration.optimizer.settings
    changed = [
        f"{name}={value}"
        for name, value in configuration.settings.items()
        if name not in declared or value != declared[name].default
    ]
    return " ".join(changed) or ("defaults" if declared else "")


def _print_totals(plan: "Plan") -> None:
    configurations, seeds = len(plan.distinct), len(plan.seeds)
    if twins := len(plan.configurations) - configurations:
        print(f"Configurations that repeat another under a new label, and share its runs: {twins}")
    evaluations = seeds * sum(c.evaluations for c in plan.distinct)
    print(
        f"{plural(plan.runs, 'run')}: {plural(configurations, 'configuration')} with "
        f"{plural(seeds, 'seed')}, {plural(evaluations, 'evaluation')} in all."
    )
    print(f"The study is valid. Run it with: {plan.command}")


def _each(values: Iterable[int | None]) -> str:
    return " / ".join("-" if value is None else f"{value:,}" for value in dict.fromkeys(values))
