"""Merging what several commands asked of one study, so that its stored plan shows it all."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from experiments.plan.plan import Configuration, Plan


def merge_plans(
    plan: Plan, whole: Plan, earlier: Plan | None, done: Mapping[str, Iterable[int]]
) -> Plan:
    """Return ``plan`` with all of ``whole`` that was asked for ``earlier`` or has been run.

    ``done`` has the journal's seeds by configuration id. What options or tuning have added to the
    study is kept too, until its file is edited.
    """
    asked = _by_place(plan.configurations)
    valid = _by_place(whole.configurations) | asked
    known = {c.id for c in earlier.configurations} if earlier else set()
    edited = earlier is None or earlier.study_text != plan.study_text
    if earlier and not edited:
        valid |= _by_place(_added_by_option(earlier, list(valid.values())))
    kept = [c for place, c in valid.items() if place in asked or c.id in known or c.id in done]
    seeds = plan.seeds
    if earlier and any(c.id in known for c in kept):
        seeds = _union(_common(earlier.seeds, whole.seeds) if edited else earlier.seeds, seeds)
    if run := {
        seed for c in kept if whole.seeds_of(c) is whole.seeds for seed in done.get(c.id, ())
    }:
        seeds = _union(_common(_simplified(run), whole.seeds), seeds)
    if len(kept) == len(asked) and len(seeds) == len(plan.seeds):
        return plan
    from experiments.plan.builder import by_problem

    control = whole.control if any(c.title == whole.control for c in kept) else plan.control
    merged = replace(
        plan, configurations=by_problem(kept, whole.problems), seeds=seeds, control=control
    )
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
    return _simplified({*first, *second})


def _common(first: Sequence[int], second: Sequence[int]) -> Sequence[int]:
    if first == range(len(first)) and second == range(len(second)):
        return min(first, second, key=len)
    return _simplified({*first} & {*second})


def _simplified(seeds: set[int]) -> Sequence[int]:
    return range(len(seeds)) if max(seeds, default=-1) == len(seeds) - 1 else sorted(seeds)
