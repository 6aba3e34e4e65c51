"""From a study to its plan, and from a plan to the part that the command line asks for."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from experiments.plan.plan import Configuration, Plan
from experiments.plan.problems import pose, with_best_known
from experiments.study.entries import EVERY_OPTIMIZER, Misplaced, OptimizerEntry
from experiments.study.study import MAX_RUNS, Study
from experiments.tuning.space import search_space
from pvcore.errors import InputError, unknown
from pvcore.problems.problem import Problem
from pvcore.runtime import registry
from pvcore.runtime.registry import normal_name
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import MAX_EVALUATIONS

MAX_CONFIGURATIONS = 20_000


@dataclass(frozen=True)
class Contender:
    """An optimizer entry, checked against what its optimizer declares."""

    index: int  # Of its entry in the study.
    entry: OptimizerEntry
    optimizer: Optimizer
    populations: Sequence[int | None]  # None is the optimizer's default.
    settings: dict[str, Any]

    @property
    def label(self) -> str:
        own_name = self.entry.name if self.entry.source else None
        return self.entry.label or own_name or self.optimizer.name

    def configurations(
        self, problem: Problem, budget: int, diversity: bool
    ) -> Iterator[Configuration]:
        evaluations = self.entry.evaluations or round(budget * (self.entry.budget_factor or 1))
        if not 1 <= evaluations <= MAX_EVALUATIONS:
            cause = f"{evaluations:,} evaluations are not from 1 to {MAX_EVALUATIONS:,}"
            raise Misplaced(("budget_factor",), cause)
        for size in self.populations:
            yield Configuration(
                problem=problem,
                optimizer=self.optimizer,
                label=self.label,
                title=f"{self.label} (N={size})" if len(self.populations) > 1 else self.label,
                population=self.optimizer.checked_population(size, len(problem.lower)),
                settings=self.settings,
                evaluations=evaluations,
                diversity=diversity,
            )


def make_plan(study: Study) -> Plan:
    """Check the study's names, settings and files, and lay out its configurations."""
    seeds = range(study.seeds) if isinstance(study.seeds, int) else study.seeds
    with study.at("seeds"):  # At once: before any file is read or code imported.
        _check_size(len(study.problems) * _least_variants(study), len(seeds))
    field = contenders(study)
    with study.at("seeds"):
        _check_size(len(study.problems) * sum(len(c.populations) for c in field), len(seeds))
    configurations: list[Configuration] = []
    for entry, problem in zip(study.problems, _problems(study), strict=True):
        budget = entry.evaluations or study.evaluations
        for contender in field:
            with study.at("optimizers", contender.index):
                configurations += contender.configurations(problem, budget, study.diversity)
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


def contenders(study: Study) -> list[Contender]:
    """The study's optimizers, with ``all`` spelt out."""
    named = {normal_name(entry.label or entry.name or "") for entry in study.optimizers}
    found: dict[str, Contender] = {}
    for index, entry in enumerate(study.optimizers):
        entries = [entry]
        if entry.is_every:
            rest = [name for name in registry.builtin_names() if name not in named]
            entries = [entry.model_copy(update={"name": name}) for name in rest]
        with study.at("optimizers", index):
            for one in entries:
                contender = _contender(index, one, study, shared=entry.is_every)
                if found.setdefault(contender.label, contender) is not contender:
                    raise InputError(
                        f"two optimizers are called {contender.label!r}. Give one a label, "
                        "or list several populations in one entry"
                    )
    return list(found.values())


def _contender(index: int, entry: OptimizerEntry, study: Study, *, shared: bool) -> Contender:
    optimizer = _optimizer(entry)
    # A population that is meant for many passes over an optimizer that has none.
    passed_over = optimizer.population is None and (shared or not entry.population)
    given = None if passed_over else entry.population or study.population
    sizes: list[int | None] = [*given] if given else [None]
    key = "population"
    try:
        for size in sizes:
            optimizer.checked_population(size, 1)
        key = "settings"
        settings = optimizer.checked_settings(_as_declared(entry.settings, optimizer))
    except InputError as error:
        raise Misplaced((key,), error) from None
    search_space(entry, optimizer, None)  # A fault in `tune` shows in `pvbench check` too.
    return Contender(index, entry, optimizer, sizes, settings)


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
    posed: dict[str, Problem] = {}
    for index, entry in enumerate(study.problems):
        with study.at("problems", index):
            if entry.title in posed:
                raise InputError(f"two problems are called {entry.title!r}. Give one a label")
            posed[entry.title] = pose(entry, study.objective)
    solved = []
    for index, problem in enumerate(posed.values()):  # Last, since it may have to compile.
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
    settings = optimizer.checked_settings({})
    contender = Contender(0, OptimizerEntry(name=name), optimizer, [None], settings)
    rivals: dict[Problem, list[Configuration]] = {}
    for configuration in plan.configurations:
        rivals.setdefault(configuration.problem, []).append(configuration)
    for problem, field in rivals.items():
        budget = Counter(sorted(c.evaluations for c in field)).most_common(1)[0][0]
        yield from contender.configurations(problem, budget, field[0].diversity)
