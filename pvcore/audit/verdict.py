"""A claimed RMSE against the proven optimum. Verdicts are about numbers, never about authors."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pvcore.audit.printed import SAME, Printed, rounded_down
from pvcore.errors import InputError
from pvcore.problems.names import OBJECTIVES
from pvcore.problems.problem import Problem
from pvcore.proof.known import OptimumRange, proven_range
from pvcore.proof.naming import mark_if_modified
from pvcore.proof.prover import why_unsupported

if TYPE_CHECKING:
    from pvcore.audit.recomputation import Parameters, Recomputation


@dataclass(frozen=True, kw_only=True)
class ClaimGap:
    """A claimed RMSE beside the optimum of one objective."""

    lower_bound: float | None  # [A]
    best: float  # The least RMSE that is known [A].
    proven: bool  # Whether ``best`` is the proven optimum.
    distance: float | None  # (claim − best) / best, or None if ``best`` is 0.
    equal: bool  # Whether ``best`` may be printed as the claim is.

    def __str__(self) -> str:
        if self.equal:
            return "at"
        if self.distance is None:
            return "above"
        percent = float(f"{100 * abs(self.distance):.2g}")
        return f"{percent:,g}% {'above' if self.distance > 0 else 'below'}"


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What can be said about a claimed RMSE inside a problem's bounds."""

    status: str  # "possible", "impossible" (proven), or "undecided".
    summary: str
    lower_bound: float | None  # [A]
    best: float  # The least RMSE that is known [A].
    optima: dict[str, ClaimGap]  # By objective.
    causes: tuple[str, ...]  # Likely ones, by the names in docs/audit.md.
    parameters: "Recomputation | None"

    @property
    def possible(self) -> bool:
        """False only if the claim is proven impossible."""
        return self.status != "impossible"


def audit(problem: Problem, rmse: str, parameters: "Parameters | None" = None) -> Verdict:
    """Judge an RMSE [A], given as text since its printed digits matter.

    ``parameters`` are also text as printed, in the order of a point or by name.
    """
    if reason := why_unsupported(problem):
        raise InputError(f"{problem.name}: {reason}")
    claim = Printed.read(rmse, "the RMSE")
    if claim.value < 0:
        raise InputError(f"an RMSE cannot be negative, as {claim.text} is")
    recomputed = None
    if parameters is not None:
        from pvcore.audit.recomputation import recompute

        recomputed = recompute(problem, claim, parameters)

    optima = {name: _compare(claim, _optimum(problem, name)) for name in OBJECTIVES}
    own = optima[problem.objective]
    status, summary = _judge(problem, claim, own)
    distances = (
        f"{each} the {name} {'optimum' if each.proven else 'best known value'} ({each.best:.5e})"
        for name, each in optima.items()
    )
    summary += f" It is {' and '.join(distances)}."
    causes = recomputed.causes if recomputed else ()
    if status == "impossible" and not (recomputed and recomputed.reproduced):
        for name, other in optima.items():
            if claim.high >= other.best * (1 - SAME):
                causes += ("objective",)
                summary += f" The {name} objective goes down to {other.best:.5e}, so the"
                summary += " figure may be an RMSE of that objective."
    return Verdict(
        status=status,
        summary=summary,
        lower_bound=own.lower_bound,
        best=own.best,
        optima=optima,
        causes=causes,
        parameters=recomputed,
    )


def _optimum(problem: Problem, objective: str) -> OptimumRange:
    if objective != problem.objective:
        problem = replace(problem, objective=objective, best_known=None)
    if found := proven_range(problem):
        return found
    from pvcore.fitting.bounded import solve

    return OptimumRange(0.0, solve(problem)[1])


def _compare(claim: Printed, optimum: OptimumRange) -> ClaimGap:
    return ClaimGap(
        lower_bound=optimum.lower_bound or None,
        best=optimum.best,
        proven=optimum.closed,
        distance=float(claim.value) / optimum.best - 1 if optimum.best else None,
        equal=claim.stands_for(optimum.best),
    )


def _judge(problem: Problem, claim: Printed, optimum: ClaimGap) -> tuple[str, str]:
    subject = f"A {problem.objective} RMSE of {claim.text} on {mark_if_modified(problem).name}"
    bound, best = rounded_down(optimum.lower_bound or 0.0), f"{optimum.best:.9e}"
    if claim.high <= (optimum.lower_bound or 0.0):
        return "impossible", (
            f"{subject} is impossible, even allowing for its digits: no parameters inside the "
            f"bounds give less than {bound} (proven)."
        )
    attained = optimum.best * (1 - SAME)
    if claim.high < attained:
        proven = f"the proven bound is {bound}" if optimum.lower_bound else "no bound is proven"
        return "undecided", f"{subject} is below the best known, {best}, but {proven}."
    least = "the proven optimum" if optimum.proven else "the best known value"
    if claim.value + claim.last_place / 2 < attained:
        relation = f"it is {least}, {best}, but only if cut off rather than rounded"
    elif optimum.equal:
        relation = f"to its digits, it is {least}, {best}"
    else:
        relation = f"it is above {least}, {best}"
    return "possible", f"{subject} is possible: {relation}."
