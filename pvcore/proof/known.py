"""Bounds that need no waiting: shipped for the built-in problems, and remembered for others.

``python -m pvcore.proof.table`` proves the shipped ones again.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pvcore.errors import InputError
from pvcore.problems import builtin
from pvcore.problems.problem import Problem
from pvcore.proof.prover import prove

TABLE = Path(__file__).with_name("proven.json")

# Raise this if a fault is found in the prover, so that remembered bounds are proven again.
_REVISION = 1
_QUICK_GAP = 1e-8
_QUICK_SECONDS = 2.0


class Optimum(NamedTuple):
    """The range that a problem's least RMSE is proven to lie in [A]."""

    lower_bound: float
    best: float


_remembered: dict[str, Optimum] = {}


def proven_bound(problem: Problem) -> float | None:
    """An RMSE [A] that no point inside the bounds is below, or None if there is none above 0.

    A built-in problem's is looked up. Any other takes at most a few seconds, the first time.
    """
    optimum = proven_optimum(problem)
    return optimum.lower_bound if optimum and optimum.lower_bound > 0 else None


def proven_optimum(problem: Problem) -> Optimum | None:
    """Like ``proven_bound``, with the best RMSE found. None where the prover does not apply."""
    if problem.objective != "residual":
        return None
    key = fingerprint(problem)
    if key in _shipped():
        return _shipped()[key]
    if key not in _remembered:
        try:
            _remembered[key] = _recall_or_prove(problem, key)
        except InputError:
            return None
    return _remembered[key]


def built_in_name(problem: Problem) -> str | None:
    """The name of the built-in problem with the same data, model and bounds."""
    return _built_in_names(problem.objective).get(fingerprint(problem))


def labelled(problem: Problem) -> Problem:
    """The problem, renamed if it has a built-in one's name but other data or bounds."""
    name = str(problem.name).strip().lower()
    if name in builtin.problem_names() and built_in_name(problem) != name:
        return replace(problem, name=f"{problem.name} (modified)")
    return problem


def fingerprint(problem: Problem) -> str:
    return hashlib.sha256(json.dumps(problem.identity(), sort_keys=True).encode()).hexdigest()[:32]


@cache
def _built_in_names(objective: str) -> dict[str, str]:
    names = builtin.problem_names()
    return {fingerprint(builtin.problem(name, objective=objective)): name for name in names}


@cache
def _shipped() -> dict[str, Optimum]:
    rows = json.loads(TABLE.read_bytes()).values()
    return {row["fingerprint"]: Optimum(row["lower_bound"], row["best"]) for row in rows}


def _recall_or_prove(problem: Problem, key: str) -> Optimum:
    from pvcore.compiled.jit import cache_root

    path = cache_root() / f"proofs-{_REVISION}" / f"{key}.json"
    with suppress(OSError, ValueError, TypeError):
        stored = Optimum(*json.loads(path.read_bytes()))
        if 0 <= stored.lower_bound <= stored.best:
            return stored
    proof = prove(problem, gap=_QUICK_GAP, time_limit=_QUICK_SECONDS)
    optimum = Optimum(proof.lower_bound, proof.best)
    with suppress(OSError):  # A full disk costs only the memory of it.
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(optimum))
        draft.replace(path)
    return optimum
