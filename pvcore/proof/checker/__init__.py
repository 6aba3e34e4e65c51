"""Checks a certificate in ball arithmetic (Arb, through python-flint).

This package shares no arithmetic with the prover, and is all that a sceptic has to read.
It supposes that some point inside the bounds has an RMSE below the claim, and shows for each
box that the point is not there. docs/proofs.md derives the inequalities.
"""

from collections.abc import Iterator

from flint import ctx

from pvcore.problems.problem import Problem
from pvcore.proof.certificate import Certificate, Cut, Leaf
from pvcore.proof.checker.balls import Range, RejectedError, dot, most_of, require
from pvcore.proof.checker.current import CurrentCheck
from pvcore.proof.checker.residual import ResidualCheck

__all__ = ["RejectedError", "verify"]


def verify(certificate: Certificate, problem: Problem) -> int:
    """Raise ``RejectedError`` unless the claim is proven. Returns the number of boxes."""
    require(problem.is_standard, "only the RMSE of a built-in model can be bounded")
    claim, points = certificate.lower_bound, len(problem.voltage)
    with ctx.workprec(128):
        if problem.objective == "current":
            check: ResidualCheck = CurrentCheck(problem, claim, certificate.expansion or [])
        else:
            check = ResidualCheck(problem, claim)
        _check_point(check, certificate.x, certificate.best)
        leaves = list(_tiles(certificate.tree, problem))
        for number, (box, leaf) in enumerate(leaves, start=1):
            shaped = len(leaf.direction) == points and len(leaf.nodes) == len(box) - 1
            require(shaped and 0 <= leaf.reference <= points, "a leaf does not fit the problem")
            require(0 < max(map(abs, leaf.direction)) < 1e100, "a direction is zero or huge")
            require(
                claim == 0 or check.excludes(box, leaf),
                f"box {number} of {len(leaves)} (Rs from {box[0][0]:.9g} to {box[0][1]:.9g} Ω) "
                f"does not reach the claimed bound of {claim!r}",
            )
    return len(leaves)


def _check_point(check: ResidualCheck, x: list[float], best: float) -> None:
    problem = check.problem
    require(len(x) == len(problem.lower), "the best point has the wrong number of parameters")
    inside = all(problem.lower <= x) and all(x <= problem.upper)
    require(inside, "the best point is outside the bounds")
    errors = check.errors(x)
    norm = dot(errors, errors).nonnegative_part().sqrt()
    # The stated value is a double's, so it may be off by the rounding of the currents.
    allowed = 1e-9 * norm + 1e-11 * most_of(map(abs, check.i))
    agrees = abs(norm - best * check.norm_per_rmse) <= allowed
    require(agrees, f"the best point does not have the stated RMSE of {best!r}")


def _tiles(tree: list[Cut | Leaf], problem: Problem) -> Iterator[tuple[list[Range], Leaf]]:
    """Each leaf with its ranges of Rs and the idealities. They tile the bounds by construction."""
    ranges = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    pending = [[ranges[2], *ranges[4::2]]]
    for entry in tree:
        require(bool(pending), "the tree goes on after the bounds are covered")
        box = pending.pop()
        if isinstance(entry, Leaf):
            yield box, entry
            continue
        require(0 <= entry.axis < len(box), f"there is no axis {entry.axis}")
        low, high = box[entry.axis]
        require(low <= entry.at <= high, f"the cut at {entry.at!r} is outside its box")
        for half in ((entry.at, high), (low, entry.at)):
            pending.append([*box[: entry.axis], half, *box[entry.axis + 1 :]])
    require(not pending, "the boxes do not cover the bounds")
