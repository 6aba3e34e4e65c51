"""``pvbench check``: validate a study and show its plan, without running it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from orchestrator.cli import options
from orchestrator.terminal import print_json, print_table
from pvcore.errors import InputError
from pvcore.text import plural

if TYPE_CHECKING:
    from experiments.plan.plan import Configuration, Plan

_PROBLEMS_SHOWN = 24


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    as_json: options.Json = False,
) -> None:
    """Check a study and show what it would run. This tries any code of your own briefly."""
    from experiments.plan.builder import make_plan, narrow
    from experiments.plan.problems import study_problems
    from experiments.study.study import load_study

    loaded = load_study(study)
    plan = narrow(make_plan(loaded), seeds=seeds, optimizers=options.names(optimizers))
    if loaded.tune_on:
        study_problems(loaded, "tune_on")
    if faults := _faults(plan):
        raise InputError("\n".join(faults))
    if as_json:
        print_json(_as_data(plan))
        return
    print(": ".join(filter(None, (plan.name, plan.description))), end="\n\n")
    _print_problems(plan)
    _print_optimizers(plan)
    _print_totals(plan)


def _faults(plan: "Plan") -> list[str]:
    """What goes wrong when the user's own code is tried, and the outside runs that are refused."""
    from experiments.plan.external import refusals
    from pvcore.runtime.checks import check_optimizers, check_problem

    for problem in plan.problems:
        check_problem(problem)
    own = (c for c in plan.distinct if c.entry is not None and c.entry.source is not None)
    return [*refusals(plan), *check_optimizers(c.task() for c in own)]


def _as_data(plan: "Plan") -> dict[str, Any]:
    return {
        "name": plan.name,
        "runs": plan.runs,
        "seeds": len(plan.seeds),
        "configurations": [
            {
                "problem": c.problem.name,
                "objective": c.problem.objective,
                "loss": c.problem.loss_name,
                "model": c.problem.model_name,
                "space": c.space,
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
    shown = plan.problems[:_PROBLEMS_SHOWN]
    header = ("problem", "model", "points", "cells", "°C", "objective", "loss", "best known")
    rows = [
        (
            p.name + (" (synthetic)" if p.synthetic else ""),
            p.model_name,
            *(f"{count:g}" for count in (len(p.voltage), p.cells_in_series, p.temperature)),
            p.objective,
            p.loss_name,
            f"{p.best_known:.8e}",
        )
        for p in shown
    ]
    print_table("", header, rows, left=(0, 1, 5, 6))
    if more := len(plan.problems) - len(shown):
        print(f"... and {plural(more, 'more problem')}, which --json lists.")
    for source in dict.fromkeys(p.source for p in shown if p.source and not p.synthetic):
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
            group[0].space,
            _each(c.population for c in group),
            _each(c.evaluations for c in group),
            _changed_settings(group[0]),
        )
        for label, group in by_label.items()
    ]
    header = ("label", "optimizer", "fidelity", "space", "population", "evaluations", "settings")
    print_table("", header, rows, left=(0, 1, 2, 3, 6))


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
    if repeats := len(plan.configurations) - configurations:
        print(
            f"Configurations that repeat another under a new label, and share its runs: {repeats}"
        )
    evaluations = sum(len(plan.seeds_of(c)) * c.evaluations for c in plan.distinct)
    print(
        f"{plural(plan.runs, 'run')}: {plural(configurations, 'configuration')} with "
        f"{plural(seeds, 'seed')}, {plural(evaluations, 'evaluation')} in all."
    )
    print(f"The study is valid. Run it with: {plan.command}")


def _each(values: Iterable[int | None]) -> str:
    return " / ".join("-" if value is None else f"{value:,}" for value in dict.fromkeys(values))
