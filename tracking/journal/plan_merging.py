"""Merging what several commands asked of one study, so that its stored plan shows it all."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from experiments.plan.plan import Configuration, Plan


def merge_plans(plan: Plan, earlier: Plan, whole: Plan) -> Plan:
    """``plan`` with the seeds and configurations of ``earlier`` that ``whole`` still allows."""
    edited = earlier.study_text != plan.study_text
    asked, before = _by_place(plan.configurations), _by_place(earlier.configurations)
    valid = _by_place(whole.configurations) | asked
    if not edited:
        valid |= _by_place(_added_by_option(earlier, list(valid.values())))
    if valid.keys().isdisjoint(before):
        return plan
    order = {problem.name: index for index, problem in enumerate(whole.problems)}
    configurations = sorted(
        (c for place, c in valid.items() if place in asked or place in before),
        key=lambda c: order.get(c.problem.name, len(order)),
    )
    seeds = _union(_common(earlier.seeds, whole.seeds) if edited else earlier.seeds, plan.seeds)
    if len(configurations) == len(asked) and len(seeds) == len(plan.seeds):
        return plan
    merged = replace(plan, configurations=configurations, seeds=seeds)
    return replace(merged, command=_command(merged, whole))


def _by_place(configurations: Sequence[Configuration]) -> dict[tuple[str, ...], Configuration]:
    return {(c.problem.name, c.label, c.id): c for c in configurations}


def _added_by_option(earlier: Plan, current: Sequence[Configuration]) -> list[Configuration]:
    """What ``--optimizers`` or tuning added to the study, where problem and code are unchanged."""
    labels = {c.label for c in current}
    names = {c.optimizer.name for c in current}
    codes = {(c.optimizer.name, c.optimizer.revision) for c in current}
    now = {c.problem.name: c.problem for c in current}
    unchanged = {
        problem.name
        for problem in earlier.problems
        if problem.name in now and problem.identity() == now[problem.name].identity()
    }
    return [
        replace(c, problem=now[c.problem.name])
        for c in earlier.configurations
        if c.label not in labels and c.problem.name in unchanged
        if c.optimizer.name not in names or (c.optimizer.name, c.optimizer.revision) in codes
    ]


def _command(merged: Plan, whole: Plan) -> str:
    options = []
    if merged.seeds != whole.seeds and isinstance(merged.seeds, range):
        options += ["--seeds", str(len(merged.seeds))]
    labels = {c.label for c in whole.configurations}
    # A tuned configuration is no option of `run`; the report gives its command beside it.
    titles = dict.fromkeys(
        c.title for c in merged.configurations if c.label in labels or c.label == c.optimizer.name
    )
    if titles.keys() != {c.title for c in whole.configurations}:
        options += ["--optimizers", ",".join(titles)]
    return whole.command and f"{whole.command} {shlex.join(options)}".strip()


def _union(first: Sequence[int], second: Sequence[int]) -> Sequence[int]:
    if first == range(len(first)) and second == range(len(second)):
        return max(first, second, key=len)
    return sorted({*first, *second})


def _common(first: Sequence[int], second: Sequence[int]) -> Sequence[int]:
    if first == range(len(first)) and second == range(len(second)):
        return min(first, second, key=len)
    return sorted({*first} & {*second})
