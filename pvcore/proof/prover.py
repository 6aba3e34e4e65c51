"""Proves a lower bound on a problem's RMSE, and turns the proof into a certificate."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pvcore.errors import InputError
from pvcore.io.files import write_atomically
from pvcore.problems.problem import Floats, Problem
from pvcore.proof.boxes import SATURATIONS, SERIES
from pvcore.proof.naming import mark_if_modified
from pvcore.proof.search import BranchAndBound, Node, residual_rmse

if TYPE_CHECKING:
    from pvcore.proof.certificate import Certificate

MAX_POINTS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Proof:
    """The optimum of a problem lies between ``lower_bound`` and ``best``."""

    problem: Problem
    lower_bound: float  # No point inside the bounds has a lower ``residual`` RMSE [A].
    best: float  # The RMSE of ``x`` [A].
    x: Floats
    stopped_by: str  # "gap", "time limit", or "rounding" where doubles resolve no smaller gap.
    boxes: int
    seconds: float
    _root: Node = field(repr=False)

    @property
    def gap(self) -> float:
        """(best − lower_bound) / best."""
        return 1 - self.lower_bound / self.best if self.best else 0.0

    def save(self, path: str | PathLike[str]) -> None:
        """Write a certificate, which ``pvbench verify`` checks without the prover."""
        content = certify(self).model_dump_json().encode() + b"\n"
        write_atomically(Path(path), content, advice="")


def certify(proof: Proof) -> "Certificate":
    """The certificate of a proof, whose tree ends at the first boxes that reach its bound."""
    from pvcore.proof.certificate import FORMAT, Certificate, Cut, Leaf  # Imports pydantic.

    tree: list[Cut | Leaf] = []
    pending = [proof._root]
    while pending:
        node = pending.pop()
        if node.bound < proof.lower_bound:
            tree.append(Cut(axis=node.axis, at=node.at))
            pending += reversed(node.halves)
        else:
            nodes = [grid[1:-1].tolist() for grid in node.box.grids]
            direction = node.direction.tolist()
            tree.append(Leaf(direction=direction, reference=node.reference, nodes=nodes))
    return Certificate(
        format=FORMAT,
        problem=mark_if_modified(proof.problem).to_dict(),
        lower_bound=proof.lower_bound,
        best=proof.best,
        x=proof.x.tolist(),
        tree=tree,
    )


def lower_bound(problem: Problem, *, gap: float = 1e-6, time_limit: float = 30.0) -> Proof:
    """Prove a lower bound on the ``residual`` RMSE inside the problem's bounds.

    The search ends when the bound is within ``gap``, relative, of the best point found, or
    after ``time_limit`` [s]. The bound is valid either way, with rounding accounted for.
    """
    from pvcore.fitting import solve

    _check(problem, gap, time_limit)
    return prove(problem, gap=gap, time_limit=time_limit, starts=[solve(problem)[0]])


def prove(
    problem: Problem, *, gap: float, time_limit: float, starts: Sequence[Floats] = ()
) -> Proof:
    """The search alone, which compiles nothing. It finds good points itself if given none."""
    _check(problem, gap, time_limit)
    start = min([*starts, _least_conducting(problem)], key=partial(residual_rmse, problem))
    if math.isinf(residual_rmse(problem, start)):
        raise InputError(f"{problem.name}: the model overflows or divides by zero in these bounds")
    import_module("scipy.optimize")  # Before the clock starts.
    started = time.monotonic()
    search = BranchAndBound(problem, start, gap, started + time_limit)
    search.run()
    seconds = time.monotonic() - started
    if search.bound >= search.best * (1 - gap):
        stopped_by = "gap"
    elif search.bound < search.target and seconds >= time_limit:
        stopped_by = "time limit"
    else:
        stopped_by = "rounding"
    return Proof(
        problem=problem,
        lower_bound=search.bound,
        best=search.best,
        x=search.x,
        stopped_by=stopped_by,
        boxes=search.boxes,
        seconds=seconds,
        _root=search.root,
    )


def _check(problem: Problem, gap: float, time_limit: float) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pvbench.problem('rtc-sdm'), not {problem!r}")
    if problem.objective != "residual":
        raise InputError(
            f"{problem.name}: a bound can be proven for the residual objective only. The method "
            f"needs a model that is linear in Iph, I0 and 1/Rsh, and {problem.objective} is not"
        )
    if len(problem.voltage) > MAX_POINTS:
        raise InputError(
            f"{problem.name}: a proof takes at most {MAX_POINTS:,} points, "
            f"and this curve has {len(problem.voltage):,}"
        )
    if not 0 < gap < 1:
        raise InputError(f"the gap must be above 0 and below 1, such as 1e-6, not {gap}")
    if not time_limit >= 0:
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit}")


def _least_conducting(problem: Problem) -> Floats:
    """The point whose diodes and shunt carry the least, which is the last to overflow."""
    x = problem.upper.copy()
    places = [SERIES, *SATURATIONS[: problem.diodes]]
    x[places] = problem.lower[places]
    return x
