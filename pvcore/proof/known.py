"""Bounds that are already proven, and the job that proves a study's missing ones.

A lookup never proves. It reads the tables that are shipped in ``proven/``, which
``python -m pvcore.suites.build`` writes, then this process's results, then the cache folder.
"""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvcore.compiled.cache import cache_root
from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import write_atomically
from pvcore.problems.problem import Floats, Problem
from pvcore.proof.naming import fingerprint
from pvcore.proof.prover import prove, why_unprovable

TABLES = Path(__file__).with_name("proven")

# Raise this if a fault is found in the prover, so that cached bounds are proven again.
_REVISION = 2
_PROVEN_GAP = 1e-6  # Within this of its bound, a best value is called the proven optimum.
_WORK_LIMIT = 5_000  # Small boxes, or about 15 s. Most single-diode proofs need under 200.


class OptimumRange(NamedTuple):
    """The range that a problem's least RMSE is proven to lie in [A], and the best point."""

    lower_bound: float
    best: float
    x: Sequence[float] = ()

    @property
    def closed(self) -> bool:
        """Whether the range is so narrow that ``best`` counts as the proven optimum."""
        return self.lower_bound >= self.best * (1 - _PROVEN_GAP)


_in_memory: dict[str, OptimumRange] = {}


@dataclass(frozen=True, eq=False)
class ProofJob:
    """The proof of one problem, as a job for a pool. It is limited by work, and not by time."""

    problem: Problem

    def warm(self) -> None:
        import_module("scipy.optimize")

    def run(self, item: object = None, /) -> OptimumRange:
        starts = []
        if self.problem.objective == "current":  # The other search finds the optimum by itself.
            from pvcore.fitting.bounded import solve

            starts.append(solve(self.problem)[0])
        proof = prove(
            self.problem, gap=study_gap(self.problem), work_limit=_WORK_LIMIT, starts=starts
        )
        return OptimumRange(proof.lower_bound, proof.best, proof.x.tolist())


def study_gap(problem: Problem) -> float:
    """The gap that a study's proof aims for. With several diodes a smaller one costs much more."""
    return 1e-7 if problem.diodes == 1 else 8e-7


def known_range(problem: Problem) -> OptimumRange | None:
    """Look up what is proven about a problem's least RMSE."""
    if why_unprovable(problem):
        return None
    key = fingerprint(problem)
    if found := _shipped().get(key) or _in_memory.get(key):
        return found
    with suppress(OSError, ValueError, TypeError):
        stored = OptimumRange(*json.loads(_cache_file(key).read_bytes()))
        if stored.closed and 0 <= stored.lower_bound <= stored.best:
            return _in_memory.setdefault(key, stored)
    return None


def proven_bound(problem: Problem) -> float | None:
    """Look up an RMSE [A] above 0 that no point inside the bounds is below."""
    found = known_range(problem)
    return found.lower_bound if found and found.lower_bound > 0 else None


def best_point(problem: Problem) -> Floats | None:
    """Look up the best point that the problem's proof found."""
    found = known_range(problem)
    return np.array(found.x) if found and found.x else None


def is_proven(problem: Problem) -> bool:
    """Look up whether the problem's best known value is its proven optimum."""
    found = known_range(problem)
    return found is not None and found._replace(best=problem.best_known or found.best).closed


def unproven(problems: Iterable[Problem]) -> list[Problem]:
    """The problems that have no result yet and whose optimum a proof can reach, each once."""
    missing = {
        fingerprint(problem): problem
        for problem in problems
        if not why_unprovable(problem)
        and (problem.objective == "residual" or problem.diodes == 1)
        and known_range(problem) is None
    }
    return list(missing.values())


def remember(problem: Problem, found: OptimumRange) -> None:
    """Keep the result of a ``ProofJob``. An open gap is kept only until this process ends."""
    key = fingerprint(problem)
    _in_memory[key] = found
    if found.closed:
        with suppress(OSError, PvbenchError):  # Without the cache it is proven again next time.
            path = _cache_file(key)
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, json.dumps(found).encode(), durable=False)


def proven_range(problem: Problem) -> OptimumRange | None:
    """Look up a problem's range, or else prove it now. None if the prover does not apply."""
    if not why_unprovable(problem) and known_range(problem) is None:
        with suppress(InputError):
            remember(problem, ProofJob(problem).run())
    return known_range(problem)


def prove_missing(problems: Iterable[Problem]) -> None:
    """Prove, in this process, what a pool would be given."""
    for problem in unproven(problems):
        proven_range(problem)


@cache
def _shipped() -> dict[str, OptimumRange]:
    rows = (row for table in TABLES.glob("*.json") for row in json.loads(table.read_bytes()))
    return {row["fingerprint"]: OptimumRange(*map(row.get, OptimumRange._fields)) for row in rows}


def _cache_file(key: str) -> Path:
    return cache_root() / f"proofs-{_REVISION}" / f"{key}.json"
