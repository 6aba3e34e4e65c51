"""Recognises a built-in problem by its data and bounds, whatever it is called."""

import hashlib
import json
from dataclasses import replace
from functools import cache

from pvcore.problems import builtin
from pvcore.problems.problem import Problem


def fingerprint(problem: Problem) -> str:
    """A hash of all that a problem's optimum depends on."""
    return hashlib.sha256(json.dumps(problem.identity(), sort_keys=True).encode()).hexdigest()[:32]


def built_in_name(problem: Problem) -> str | None:
    """The name of the built-in problem with the same data, model and bounds."""
    return _built_in_names(problem.objective).get(fingerprint(problem))


def mark_if_modified(problem: Problem) -> Problem:
    """The problem, renamed if it has a built-in one's name but other data or bounds."""
    name = str(problem.name).strip().lower()
    if name in builtin.problem_names() and built_in_name(problem) != name:
        return replace(problem, name=f"{problem.name} (modified)")
    return problem


@cache
def _built_in_names(objective: str) -> dict[str, str]:
    names = builtin.problem_names()
    return {fingerprint(builtin.problem(name, objective=objective)): name for name in names}
