"""From a study to its plan, and from a plan to the part that the command line asks for."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from experiments.plan.plan import Configuration, Plan
from experiments.plan.problems import build_problem, with_best_known
from experiments.study.entries import EVERY_OPTIMIZER, NestedInputError, OptimizerEntry, located
from experiments.study.study import MAX_RUNS, Study
from experiments.study.tuning_ranges import tuning_ranges
from pvcore.errors import InputError, unknown
from pvcore.problems.problem import Problem
from pvcore.runtime import registry
from pvcore.runtime.registry import normal_name
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import MAX_EVALUATIONS

MAX_CONFIGURATIONS = 20_000


def make_plan(study: Study) -> Plan:
    """Check the study's names, settings and files, and lay out its configurations."""
    seeds = range(study.seeds) if isinstance(study.seeds, int) else study.seeds
    with study.at("seeds"):  # At once: before any file is read or code imported.
        _check_size(len(study.problems) * _least_variants(study), len(seeds))
    entries = _checked_entries(study)
    with study.at("seeds"):
        variants = sum(len(entry.population or [None]) for _, entry, _ in entries)
        _check_size(len(study.problems) * variants, len(seeds))
    configurations: list[Configuration] = []
    for stated, problem in zip(study.problems, _problems(study), strict=True):
        budget = stated.evaluations or study.evaluations
        for index, entry, optimizer in entries:
            with study.at("optimizers", index):
                configurations += _configurations(
                    entry, optimizer, problem, budget, study.diversity
                )
    return Plan(
        name=study.name,
        configurations=configurations,
        seeds=seeds,
        tolerance=study.tolerance,
        description=study.description.strip(),
        paper=study.paper,
        study_text=study.text,
        command=_command(study),
    )


def narrow(
    plan: Plan, *, seeds: int | None = None, optimizers: Sequence[str] | None = None
) -> Plan:
    """The plan with seeds 0 to ``seeds`` - 1, and only these optimizers, by name or label.

    A built-in optimizer that the plan lacks is added, with its default population and settings.
    """
    options = []
    if seeds is not None:
        if seeds < 1:
            raise InputError(f"the number of seeds must be 1 or more, not {seeds}")
        _check_size(1, seeds)
        plan = replace(plan, seeds=range(seeds))
        options += ["--seeds", str(seeds)]
    if optimizers is not None:
        names = [name.strip() for name in optimizers if name.strip()]
        plan = replace(plan, configurations=_picked(plan, names))
        options += ["--optimizers", ",".join(names)]
    _check_size(len(plan.configurations), len(plan.seeds))
    if options and plan.command:
        return replace(plan, command=f"{plan.command} {shlex.join(options)}")
    return plan


def label_of(entry: OptimizerEntry, optimizer: Optimizer | None = None) -> str:
    """What results call an entry."""
    own_name = entry.name if entry.source else None
    return entry.label or own_name or (optimizer or _optimizer(entry)).name


def _checked_entries(study: Study) -> list[tuple[int, OptimizerEntry, Optimizer]]:
    """Each entry's index in the study, the entry, and its optimizer. ``all`` gives many."""
    named = {normal_name(entry.label or entry.name or "") for entry in study.optimizers}
    found: dict[str, tuple[int, OptimizerEntry, Optimizer]] = {}
    for index, stated in enumerate(study.optimizers):
        entries = [stated]
        if stated.is_every:
            rest = [name for name in registry.builtin_names() if name not in named]
            entries = [stated.model_copy(update={"name": name}) for name in rest]
        with study.at("optimizers", index):
            for entry in entries:
                optimizer = _optimizer(entry)
                # A population that is meant for many passes over an optimizer that has none.
                passed_over = optimizer.population is None and (
                    stated.is_every or not entry.population
                )
                sizes = None if passed_over else entry.population or study.population
                entry = entry.model_copy(update={"population": sizes})
                _check_entry(entry, optimizer)
                if (label := label_of(entry, optimizer)) in found:
                    raise InputError(
                        f"two optimizers are called {label!r}. Give one a label, "
                        "or list several populations in one entry"
                    )
                found[label] = index, entry, optimizer
    return list(found.values())


def _check_entry(entry: OptimizerEntry, optimizer: Optimizer) -> None:
    with located("population"):
        for size in entry.population or [None]:
            optimizer.checked_population(size, 1)
    with located("settings"):
        optimizer.checked_settings(_as_declared(entry.settings, optimizer))
    tuning_ranges(entry, optimizer, None)  # A fault in `tune` shows in `pvbench check` too.


def _configurations(
    entry: OptimizerEntry, optimizer: Optimizer, problem: Problem, budget: int, diversity: bool
) -> Iterator[Configuration]:
    evaluations = entry.evaluations or round(budget * (entry.budget_factor or 1))
    if not 1 <= evaluations <= MAX_EVALUATIONS:
        cause = f"{evaluations:,} evaluations are not from 1 to {MAX_EVALUATIONS:,}"
        raise NestedInputError(("budget_factor",), cause)
    label, sizes = label_of(entry, optimizer), entry.population or [None]
    for size in sizes:
        yield Configuration(
            problem=problem,
            optimizer=optimizer,
            population=optimizer.checked_population(size, len(problem.lower)),
            settings=optimizer.checked_settings(_as_declared(entry.settings, optimizer)),
            evaluations=evaluations,
            diversity=diversity,
            label=label,
            title=f"{label} (N={size})" if len(sizes) > 1 else label,
            entry=entry,
        )


def _optimizer(entry: OptimizerEntry) -> Optimizer:
    if entry.source is None:
        return registry.optimizer(str(entry.name))
    if isinstance(entry.source, str):
        name = entry.name or entry.source.rpartition(":")[2]
        return registry.from_source(entry.source, Path.cwd(), name)
    return registry.resolve(entry.source, entry.name)


def _as_declared(settings: dict[str, Any], optimizer: Optimizer) -> dict[str, Any]:
    """The settings under their declared names: papers write F and CR for f and cr."""
    if optimizer.free_settings:
        return settings
    declared = {name.lower(): name for name in optimizer.settings}
    renamed = {declared.get(name.lower(), name): value for name, value in settings.items()}
    if len(renamed) < len(settings):
        raise InputError("a setting is given twice, in different letter case")
    return renamed


def _problems(study: Study) -> list[Problem]:
    built: dict[str, Problem] = {}
    for index, entry in enumerate(study.problems):
        with study.at("problems", index):
            if entry.title in built:
                raise InputError(f"two problems are called {entry.title!r}. Give one a label")
            built[entry.title] = build_problem(entry, study.objective)
    solved = []
    for index, problem in enumerate(built.values()):  # Last, since it may have to compile.
        with study.at("problems", index):
            solved.append(with_best_known(problem))
    return solved


def _least_variants(study: Study) -> int:
    return sum(len(entry.population or [None]) for entry in study.optimizers)


def _check_size(configurations: int, seeds: int) -> None:
    if configurations > MAX_CONFIGURATIONS:
        raise InputError(
            f"{configurations:,} combinations of problem, optimizer and population pass the limit "
            f"of {MAX_CONFIGURATIONS:,}. Split the study"
        )
    if configurations * seeds > MAX_RUNS:
        raise InputError(
            f"{configurations * seeds:,} runs pass the limit of {MAX_RUNS:,}. "
            "Use fewer seeds, or split the study"
        )


def _command(study: Study) -> str:
    """Empty for a study built in Python, which no command repeats."""
    return shlex.join(["pvbench", "run", study.origin]) if study.origin else ""


def _picked(plan: Plan, names: Sequence[str]) -> list[Configuration]:
    if not names:
        raise InputError("name at least one optimizer")
    wanted = dict.fromkeys(map(normal_name, names))
    present = set().union(*map(_names, plan.configurations))
    if EVERY_OPTIMIZER in wanted and EVERY_OPTIMIZER not in present:
        del wanted[EVERY_OPTIMIZER]
        wanted |= dict.fromkeys([*present, *registry.builtin_names()])
    chosen = [c for c in plan.configurations if wanted.keys() & _names(c)]
    for name in wanted:
        if name not in present:
            chosen += _added(plan, name)
    order = {problem.name: index for index, problem in enumerate(plan.problems)}
    return sorted(chosen, key=lambda c: order[c.problem.name])


def _names(configuration: Configuration) -> set[str]:
    return set(
        map(normal_name, (configuration.optimizer.name, configuration.label, configuration.title))
    )


def _added(plan: Plan, name: str) -> Iterator[Configuration]:
    """A built-in optimizer on each problem, at the budget that most of its rivals have there."""
    try:
        optimizer = registry.optimizer(name)
    except InputError:
        labels = {c.label for c in plan.configurations} - set(registry.optimizer_names())
        if get_close_matches(name, labels):
            raise unknown("optimizer", name, labels) from None
        raise
    by_problem: dict[Problem, list[Configuration]] = {}
    for configuration in plan.configurations:
        by_problem.setdefault(configuration.problem, []).append(configuration)
    entry = OptimizerEntry(name=name)
    for problem, rivals in by_problem.items():
        budget = Counter(sorted(c.evaluations for c in rivals)).most_common(1)[0][0]
        for added in _configurations(entry, optimizer, problem, budget, rivals[0].diversity):
            yield replace(added, entry=None)
