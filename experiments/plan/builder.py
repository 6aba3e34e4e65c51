"""From a study to its plan, and from a plan to the part that the command line asks for."""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from experiments.plan import optimizers as entries
from experiments.plan.inputs import source_files
from experiments.plan.plan import Configuration, Plan
from experiments.plan.problems import matched_files, study_problems
from experiments.study.optimizer_entry import EVERY_OPTIMIZER, OptimizerEntry
from experiments.study.study import BUNDLED, MAX_RUNS, Study
from pvcore.errors import InputError, unknown
from pvcore.problems.problem import Problem
from pvcore.runtime import registry
from pvcore.runtime.registry import normal_name

MAX_CONFIGURATIONS = 100_000

# An entry with its index in the study and its variants, which outside runs lack.
_Checked = tuple[int, OptimizerEntry, list[entries.Variant]]


def make_plan(study: Study) -> Plan:
    """Check the study's names, settings and files, and lay out its configurations."""
    seeds = range(study.seeds) if isinstance(study.seeds, int) else study.seeds
    problems = sum(entry.size or 1 for entry in study.problems)
    with study.at("seeds"):  # At once: before any file is read or code imported.
        _check_size(problems * _count(study, study.optimizers), len(seeds))
    checked = list(_checked_entries(study))
    variants = sum(_count(study, [v.entry for v in own] or [entry]) for _, entry, own in checked)
    with study.at("seeds"):
        _check_size(problems * variants, len(seeds))
    matched = matched_files(study)
    budgets = study_problems(study, matched=matched)
    with study.at("seeds"):
        _check_size(len(budgets) * variants, len(seeds))
    configurations = _configurations(study, checked, budgets)
    bundled = study.path is not None and study.path.parent == BUNDLED.resolve()
    plan = Plan(
        name=study.name,
        configurations=by_problem(configurations, [problem for problem, _ in budgets]),
        seeds=seeds,
        tolerance=study.tolerance,
        description=study.description.strip(),
        paper=study.paper,
        study_text=study.text,
        command=shlex.join(["pvbench", "run", study.origin]) if study.origin else "",
        origin=study.path.stem if study.path and bundled else str(study.path or ""),
        sources=list(map(str, source_files(study, matched))),
        quoted=_quoted(study, [problem for problem, _ in budgets]),
    )
    with study.at("control"):
        return with_control(plan, study.control) if study.control else plan


def with_control(plan: Plan, label: str) -> Plan:
    """The plan with this label, title or optimizer as the one that others are tested against."""
    wanted = normal_name(label)
    titles = list(dict.fromkeys(c.title for c in plan.configurations))
    matches = (
        [title for title in titles if title == label]
        or [title for title in titles if normal_name(title) == wanted]
        or list(dict.fromkeys(c.title for c in plan.configurations if wanted in _names(c)))
    )
    if not matches:
        raise unknown("control", label, titles)
    if len(matches) > 1:
        raise InputError(f"the control {label!r} could be {' or '.join(map(repr, matches[:5]))}")
    return replace(plan, control=matches[0])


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


def by_problem(
    configurations: Iterable[Configuration], problems: Sequence[Problem]
) -> list[Configuration]:
    """The configurations in the order of ``problems``, and otherwise as they were."""
    order = {problem.name: index for index, problem in enumerate(problems)}
    return sorted(configurations, key=lambda c: order.get(c.problem.name, len(order)))


def _checked_entries(study: Study) -> Iterator[_Checked]:
    for index, stated in enumerate(study.optimizers):
        with study.at("optimizers", index):
            for entry in entries.entries_of(study, index):
                if entry.results is not None:
                    yield index, entry, []
                    continue
                optimizer = entries.load_optimizer(entry)
                variants = entries.checked_variants(entry, optimizer, study, shared=stated.is_every)
                yield index, entry, variants


def _configurations(
    study: Study, checked: Sequence[_Checked], budgets: entries.Budgets
) -> list[Configuration]:
    found: list[Configuration] = []
    taken: set[str] = set()
    left_out: entries.LeftOut = {}
    for index, entry, variants in checked:
        with study.at("optimizers", index):
            if not variants:
                from experiments.plan.external import external_configurations

                own = external_configurations(entry, budgets)
            else:
                own = [
                    c
                    for variant in variants
                    for c in variant.configurations(budgets, left_out, diversity=study.diversity)
                ]
            if not own:
                raise InputError("its space applies to none of the problems")
            if twice := taken & {c.label for c in own}:
                raise InputError(
                    f"two optimizers are called {min(twice)!r}. Give one a label, "
                    "or list several populations in one entry"
                )
            taken |= {c.label for c in own}
            found += own
    entries.note_left_out(left_out)
    return found


def _quoted(study: Study, problems: Sequence[Problem]) -> list[dict[str, Any]]:
    if study.quote is None:
        return []
    from pvcore.audit.table import quoted_rows

    with study.at("quote"):
        return quoted_rows(study.quote, problems)


def _count(study: Study, optimizers: Sequence[OptimizerEntry]) -> int:
    return sum(entries.variant_count(entry, study) for entry in optimizers)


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
    return by_problem(chosen, plan.problems)


def _names(c: Configuration) -> set[str]:
    return set(map(normal_name, (c.optimizer.name, c.series or c.label, c.label, c.title)))


def _added(plan: Plan, name: str) -> Iterator[Configuration]:
    """A built-in optimizer on each problem, with the budget and space that most rivals have."""
    try:
        optimizer = registry.optimizer(name)
    except InputError:
        labels = {c.label for c in plan.configurations} - set(registry.optimizer_names())
        if get_close_matches(name, labels):
            raise unknown("optimizer", name, labels) from None
        raise
    budgets: dict[Problem, list[int]] = {}
    for c in plan.configurations:
        budgets.setdefault(c.problem, []).append(c.evaluations)
    usual = [(problem, Counter(sorted(b)).most_common(1)[0][0]) for problem, b in budgets.items()]
    spaces = Counter(c.space for c in plan.configurations if c.seeds is None)
    entry = OptimizerEntry(name=name, space=[max(spaces, key=spaces.__getitem__, default="linear")])
    diversity = any(c.diversity for c in plan.configurations)
    for added in entries.configurations_of(entry, optimizer, usual, diversity=diversity):
        yield replace(added, entry=None)
