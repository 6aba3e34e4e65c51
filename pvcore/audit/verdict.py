"""A claimed RMSE against the proven optimum. Verdicts are about numbers, never about authors."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pvcore.audit.printed import Printed, rounded_down
from pvcore.errors import InputError
from pvcore.problems import builtin
from pvcore.problems.problem import Problem
from pvcore.proof.known import OptimumRange, proven_optimum
from pvcore.proof.naming import built_in_name, mark_if_modified

if TYPE_CHECKING:
    from pvcore.audit.recomputation import Parameters, Recomputation

# Two programs' values for one optimum differ by less than this, relative.
_SAME = 1e-8


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What can be said about a claimed RMSE inside a problem's bounds."""

    status: str  # "possible", "impossible" (proven), or "undecided".
    summary: str
    lower_bound: float | None  # [A]
    best: float  # The least RMSE that is known [A].
    causes: tuple[str, ...]  # Likely ones, of "objective", "cells", "units", "rounding", "bounds".
    parameters: "Recomputation | None"

    @property
    def possible(self) -> bool:
        """False only if the claim is proven impossible."""
        return self.status != "impossible"


def audit(problem: Problem, rmse: str, parameters: "Parameters | None" = None) -> Verdict:
    """Judge an RMSE [A], given as text since its printed digits matter.

    ``parameters`` are also text as printed, in the order of a point or by name.
    """
    claim = Printed.read(rmse, "the RMSE")
    if claim.value < 0:
        raise InputError(f"an RMSE cannot be negative, as {claim.text} is")
    recomputed = None
    if parameters is not None:
        from pvcore.audit.recomputation import recompute

        recomputed = recompute(problem, claim, parameters)

    optimum = proven_optimum(problem) or OptimumRange(0.0, _best_known(problem, problem.objective))
    status, summary = _judge(problem, claim, optimum)
    causes = recomputed.causes if recomputed else ()
    if status == "impossible" and not (recomputed and recomputed.reproduced):
        other = _best_known(problem, "current")
        if claim.high >= other * (1 - _SAME):
            causes += ("objective",)
            summary += (
                f" The current objective goes down to {other:.5e}, so it may be one of those."
            )
    return Verdict(
        status=status,
        summary=summary,
        lower_bound=optimum.lower_bound or None,
        best=optimum.best,
        causes=causes,
        parameters=recomputed,
    )


def _judge(problem: Problem, claim: Printed, optimum: OptimumRange) -> tuple[str, str]:
    subject = f"A {problem.objective} RMSE of {claim.text} on {mark_if_modified(problem).name}"
    bound, best = rounded_down(optimum.lower_bound), f"{optimum.best:.9e}"
    if claim.high <= optimum.lower_bound:
        return "impossible", (
            f"{subject} is impossible, even allowing for its digits: no parameters inside the "
            f"bounds give less than {bound} (proven)."
        )
    attained = optimum.best * (1 - _SAME)
    if claim.high < attained:
        proven = f"the proven bound is {bound}" if optimum.lower_bound else "no bound is proven"
        return "undecided", f"{subject} is below the best known, {best}, but {proven}."
    least = "the proven optimum" if optimum.lower_bound >= attained else "the best known value"
    if claim.value + claim.last_place / 2 < attained:
        relation = f"it is {least}, {best}, but only if cut off rather than rounded"
    elif claim.low <= optimum.best * (1 + _SAME):
        relation = f"to its digits, it is {least}, {best}"
    else:
        relation = f"it is above {least}, {best}"
    return "possible", f"{subject} is possible: {relation}."


def _best_known(problem: Problem, objective: str) -> float:
    if name := built_in_name(problem):
        return builtin.problem(name, objective=objective).best_known or 0.0
    from pvcore.fitting import solve

    return solve(replace(problem, objective=objective, best_known=None))[1]
