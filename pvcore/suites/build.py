"""Writes what is shipped for a suite: its fixed problems, and their proven bounds.

    python -m pvcore.suites.build modules two-diode

Every proof is checked in ball arithmetic before its bound is written. A change to the problems
changes the keys of users' runs, so it needs a new version of the suite in ``registry.py``.
"""

import json
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvcore.fitting.bounded import solve
from pvcore.problems import builtin
from pvcore.problems.names import OBJECTIVES
from pvcore.problems.problem import Problem
from pvcore.proof.checker import verify
from pvcore.proof.known import TABLES, study_gap
from pvcore.proof.naming import fingerprint
from pvcore.proof.prover import certify, prove, why_unprovable
from pvcore.suites.registry import SUITES, data_file, generate

# With several diodes a gap of the current objective never closes, and more work gains little.
_WORK_LIMITS = {"residual": 50_000, "current": 1_500}


def shipped_gap(problem: Problem) -> float:
    """The gap that a shipped proof aims for. Papers print many digits for the measured curves."""
    return study_gap(problem) if problem.synthetic else 1e-9


def proven_row(problem: Problem) -> dict[str, Any]:
    """Prove and check a problem's bound, and return its row of a shipped table."""
    gap = shipped_gap(problem)
    proof = prove(
        problem, gap=gap, work_limit=_WORK_LIMITS[problem.objective], starts=[solve(problem)[0]]
    )
    verify(certify(proof), problem)
    print(
        f"{problem.name}, {problem.objective}: gap {proof.gap:.1e} in {proof.boxes:,} boxes",
        flush=True,
    )
    return {
        "problem": problem.name,
        "objective": problem.objective,
        "fingerprint": fingerprint(problem),
        # The search passes its target by a margin that differs between processors.
        "lower_bound": min(proof.lower_bound, proof.best * (1 - gap)),
        "best": proof.best,
        "x": proof.x.tolist(),
    }


def build(name: str) -> None:
    if SUITES[name].generator is None:
        names = builtin.problem_names()
        problems = [builtin.problem(each, objective=goal) for goal in OBJECTIVES for each in names]
    else:
        drawn = generate(name, SUITES[name].size, None)
        problems = [replace(problem, best_known=solve(problem)[1]) for problem in drawn]
        _write(data_file(name), (p.to_dict() | {"model": p.model_name} for p in problems))
    if provable := [problem for problem in problems if not why_unprovable(problem)]:
        _write(TABLES / f"{name}.json", map(proven_row, provable))


def _write(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    lines = ",\n".join(json.dumps(row, separators=(",", ":"), ensure_ascii=False) for row in rows)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(f"[\n{lines}\n]\n".encode())
    print(f"Wrote {path}")


if __name__ == "__main__":
    for wanted in sys.argv[1:] or SUITES:
        build(wanted)
