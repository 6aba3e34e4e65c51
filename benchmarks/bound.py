"""The time of a proof, and of checking it, as multiples of one DE run of 50,000 evaluations."""

from functools import partial

from harness import show, side_by_side

import pvbench
from pvcore.problems.builtin import problem_names
from pvcore.problems.names import OBJECTIVES
from pvcore.proof.checker import verify
from pvcore.proof.prover import certify


def row(problem: pvbench.Problem) -> list[object]:
    proof = pvbench.lower_bound(problem)
    cases = {
        "de": partial(pvbench.minimize, problem, "de", evaluations=50_000),
        "prove": partial(pvbench.lower_bound, problem),
        "check": partial(verify, certify(proof), problem),
    }
    seconds = side_by_side(cases, rounds=1)
    return [
        f"`{problem.name}`",
        f"`{problem.objective}`",
        f"{proof.gap:.1e}",
        proof.boxes,
        f"{seconds['prove']:.2f}",
        f"{seconds['prove'] / seconds['de']:.0f}",
        f"{seconds['check'] / seconds['de']:.0f}",
    ]


def main() -> None:
    header = [
        "Problem",
        "Objective",
        "Gap",
        "Boxes",
        "Proof, s",
        "Proof, DE runs",
        "Check, DE runs",
    ]
    problems = [pvbench.problem(name, objective=o) for o in OBJECTIVES for name in problem_names()]
    # With several diodes, the gap of the current objective does not close.
    show(
        header, (row(each) for each in problems if each.objective == "residual" or each.diodes == 1)
    )


if __name__ == "__main__":
    main()
