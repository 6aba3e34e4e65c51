"""Whether a study's configuration is the one that a paper ran, and how it differs."""

from functools import cache

import numpy as np

from experiments.papers.papers import Paper
from experiments.plan.plan import Configuration
from pvcore.problems import builtin
from pvcore.problems.problem import Problem


def benchmark_of(problem: Problem) -> str | None:
    """The built-in problem with this curve, model and ``residual`` objective, whatever the bounds.

    A label says nothing: a user's own curve may be called ``rtc-sdm``.
    """
    wanted = _but_bounds(problem)
    return next((name for name in builtin.problem_names() if _known(name) == wanted), None)


def other_bounds(problem: Problem, stated: Problem) -> list[str]:
    """The bounds of ``problem`` that are not the stated ones, as text."""
    return [
        f"{problem.parameter_names[i]} in [{problem.lower[i]:g}, {problem.upper[i]:g}]"
        for i in np.flatnonzero((problem.lower != stated.lower) | (problem.upper != stated.upper))
    ]


def other_settings(configuration: Configuration, paper: Paper) -> list[str]:
    """The settings that are neither the paper's nor, where it states none, the defaults."""
    optimizer = configuration.optimizer
    stated = optimizer.checked_settings(paper.settings.get(optimizer.name, {}))
    given = configuration.settings
    return [f"{name}={value}" for name, value in given.items() if value != stated.get(name)]


def is_comparable(configuration: Configuration) -> bool:
    """Say whether a built-in optimizer minimizes a built-in model's RMSE in the linear space."""
    problem = configuration.problem
    as_in_the_papers = configuration.space == "linear" and problem.loss == "rmse"
    return as_in_the_papers and isinstance(problem.model, str) and is_built_in(configuration)


def is_built_in(configuration: Configuration) -> bool:
    """False for a user's optimizer, even one that is named after a published method."""
    from pvcore.runtime import registry

    optimizer = configuration.optimizer
    return (
        optimizer.fidelity != "user"
        and optimizer.name in registry.builtin_names()
        and isinstance(optimizer.revision, int)
    )


@cache
def _known(name: str) -> dict[str, object]:
    return _but_bounds(builtin.problem(name))


def _but_bounds(problem: Problem) -> dict[str, object]:
    return problem.identity() | {"lower": None, "upper": None}
