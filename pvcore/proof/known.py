"""Bounds that need no waiting: shipped for the built-in problems, and remembered for others.

``python -m pvcore.proof.table`` proves the shipped ones again.
"""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import write_atomically
from pvcore.problems.problem import Problem
from pvcore.proof.naming import fingerprint
from pvcore.proof.prover import prove

TABLE = Path(__file__).with_name("proven.json")

# Raise this if a fault is found in the prover, so that remembered bounds are proven again.
_REVISION = 1
_QUICK_GAP = 1e-8
_QUICK_SECONDS = 2.0


class OptimumRange(NamedTuple):
    """The range that a problem's least RMSE is proven to lie in [A]."""

    lower_bound: float
    best: float


_remembered: dict[str, OptimumRange] = {}


def proven_bound(problem: Problem) -> float | None:
    """An RMSE [A] that no point inside the bounds is below, or None if there is none above 0.

    A built-in problem's is looked up. Any other takes at most a few seconds, the first time.
    """
    optimum = proven_optimum(problem)
    return optimum.lower_bound if optimum and optimum.lower_bound > 0 else None


def proven_optimum(problem: Problem) -> OptimumRange | None:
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


@cache
def _shipped() -> dict[str, OptimumRange]:
    rows = json.loads(TABLE.read_bytes()).values()
    return {row["fingerprint"]: OptimumRange(row["lower_bound"], row["best"]) for row in rows}


def _recall_or_prove(problem: Problem, key: str) -> OptimumRange:
    from pvcore.compiled.jit import cache_root

    path = cache_root() / f"proofs-{_REVISION}" / f"{key}.json"
    with suppress(OSError, ValueError, TypeError):
        stored = OptimumRange(*json.loads(path.read_bytes()))
        if 0 <= stored.lower_bound <= stored.best:
            return stored
    proof = prove(problem, gap=_QUICK_GAP, time_limit=_QUICK_SECONDS)
    optimum = OptimumRange(proof.lower_bound, proof.best)
    with suppress(OSError, PvbenchError):  # Without the cache it is proven again next time.
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, json.dumps(optimum).encode(), durable=False)
    return optimum
