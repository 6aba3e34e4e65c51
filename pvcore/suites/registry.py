"""The suites by name: their fixed problems, and others of the same kind."""

import json
from dataclasses import replace
from functools import cache
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.models.model import DIODES, Model
from pvcore.problems import builtin
from pvcore.problems.problem import Problem
from pvcore.runtime.task import MAX_SEED

DATA = Path(__file__).with_name("data")
MAX_SIZE = 10_000


class Suite(NamedTuple):
    """What is known of a suite without loading it."""

    size: int
    description: str
    generator: str | None = None  # The module whose ``draw`` makes one problem.
    version: int = 1  # The fixed problems of a version never change.


SUITES = {
    "classic": Suite(7, "The field's usual problems, on four measured curves"),
    "modules": Suite(100, "Synthetic single-diode curves of CEC library modules", "modules"),
    "two-diode": Suite(30, "Synthetic cells and modules that need two diodes", "two_diode"),
    "joint": Suite(10, "Synthetic modules at six conditions, for one De Soto model", "joint"),
}


def suite(name: str, *, size: int | None = None, seed: int | None = None) -> list[Problem]:
    """Return the problems of a benchmark suite.

    Without ``size`` and ``seed`` these are the suite's fixed problems, which are the same on
    every machine and come with their best known RMSE [A]. With either, they are other problems
    of the same kind, whose ``best_known`` is None until a study solves them.

    Parameters
    ----------
    name : str
        A name from ``pvbench list suites``, such as ``"modules"``.
    size : int, optional
        How many problems to generate, at most 10,000. By default as many as the fixed suite has.
    seed : int, optional
        Chooses the generated problems, and is 0 by default. A larger ``size`` with the same seed
        starts with the same problems.

    Returns
    -------
    list of Problem
        Generated ones are marked ``synthetic`` and have ``true_parameters``.

    Raises
    ------
    InputError
        If the name is unknown, or if ``classic``, which is measured, is given a size or a seed.

    Examples
    --------
    >>> import pvbench
    >>> problems = pvbench.suite("modules")
    >>> len(problems), problems[0].name, problems[0].tags["technology"]
    (100, 'modules-001', 'Mono-c-Si')
    >>> [problem.name for problem in pvbench.suite("two-diode", size=2, seed=5)]
    ['two-diode-s5-001', 'two-diode-s5-002']
    """
    name = _checked_name(name)
    if size is None and seed is None:
        return list(_fixed(name))
    if SUITES[name].generator is None:
        raise InputError(f"the suite {name} has measured curves, so it takes no size or seed")
    size = SUITES[name].size if size is None else _whole("size", size, 1, MAX_SIZE)
    return generate(name, size, _whole("seed", 0 if seed is None else seed, 0, MAX_SEED))


def fixed_problem(name: str) -> Problem | None:
    """The problem of a fixed generated suite with this name, such as ``modules-007``."""
    prefix = name.lower().rpartition("-")[0]
    problems = _fixed(prefix) if prefix in SUITES else ()
    return next((problem for problem in problems if problem.name == name.lower()), None)


def generate(name: str, size: int, seed: int | None) -> list[Problem]:
    """Draw problems. The seed None, which no user can give, is that of the fixed suite."""
    draw = import_module(f"pvcore.suites.{SUITES[name].generator}").draw
    prefix = name if seed is None else f"{name}-s{seed}"
    stream = [] if seed is None else divmod(seed, 2**32)
    problems = []
    for index in range(size):
        # NumPy promises that RandomState's numbers never change, which Generator's may.
        rng = np.random.RandomState([SUITES[name].version, index, len(stream), *stream])
        problem = draw(f"{prefix}-{index + 1:03d}", index, rng)
        problems.append(replace(problem, tags={"suite": name, **problem.tags}))
    return problems


def data_file(name: str) -> Path:
    return DATA / f"{name}-v{SUITES[name].version}.json"


@cache
def _fixed(name: str) -> tuple[Problem, ...]:
    if SUITES[name].generator is None:
        measured = map(builtin.problem, builtin.problem_names())
        return tuple(replace(each, tags={"suite": name, **each.tags}) for each in measured)
    rows = json.loads(data_file(name).read_bytes())
    return tuple(Problem(**row | {"model": _model(row["model"])}) for row in rows)


def _model(name: str) -> str | Model:
    """The data holds no code, so it refers to a model of a whole module by its name."""
    return name if name in DIODES else getattr(import_module("pvcore.models.module"), name)


def _checked_name(name: str) -> str:
    if str(name).strip().lower() not in SUITES:
        raise unknown("suite", name, SUITES)
    return name.strip().lower()


def _whole(what: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"a suite's {what} must be a whole number from {low} to {high:,}, not {value!r}"
        )
    return int(value)
