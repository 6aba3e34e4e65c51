"""What is known of each problem's optimum. Bounds are looked up, and never proven here."""

from typing import NamedTuple

import numpy as np

from experiments.plan.plan import Configuration
from experiments.statistics.results import Results
from pvcore.problems.problem import Floats, Problem

PROOF_GAP = 1e-6  # Relative. A value this near its lower bound counts as proven optimal.


class BestRun(NamedTuple):
    configuration: Configuration
    seed: int
    value: float
    rmse: float  # [A]
    x: Floats


def best_run(results: Results, c: Configuration) -> BestRun | None:
    """The run of a configuration with the least value, unless none is finite."""
    least = int(results.column(c, "value").argmin())
    row = results.of(c, slice(least, least + 1)).iloc[0]
    if not np.isfinite(row.value):
        return None
    return BestRun(c, int(row.seed), float(row.value), float(row.rmse), np.asarray(row.parameters))


class Optima:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._bounds: dict[str, float | None] = {}
        self._remarks: dict[str, str] = {}

    def lower_bound(self, problem: Problem) -> float | None:
        """A value that is proven to be below all that the problem has, if one is known."""
        from pvcore.proof.known import proven_bound

        if problem.name not in self._bounds:
            self._bounds[problem.name] = proven_bound(problem)
        return self._bounds[problem.name]

    def is_proven(self, problem: Problem) -> bool:
        bound = self.lower_bound(problem)
        return bound is not None and abs(self._results.best(problem) - bound) <= bound * PROOF_GAP

    def awaits_proofs(self) -> bool:
        """Whether a problem could be proven, and nobody has tried yet."""
        from pvcore.proof.known import unproven

        return bool(unproven(self._results.plan.problems))

    def status(self, problem: Problem) -> str:
        return "proven" if self.is_proven(problem) else "not proven"

    def remarks(self, problem: Problem) -> str:
        """Whether the optimum lies on a bound or is unphysical, or else an empty text."""
        from pvcore.fitting.remarks import optimum_remarks

        if problem.name not in self._remarks:
            x = self._point(problem)
            self._remarks[problem.name] = (
                "" if x is None else "; ".join(optimum_remarks(problem, x))
            )
        return self._remarks[problem.name]

    def _point(self, problem: Problem) -> Floats | None:
        """The optimum's parameters. Only the search of a user's model is too slow to repeat."""
        from pvcore.fitting.bounded import solve
        from pvcore.proof.known import best_point

        if (x := best_point(problem)) is not None:
            return x
        if problem.is_standard:
            return solve(problem)[0]
        results = self._results
        least = min(
            results.on(problem), key=lambda c: results.column(c, "value").min(), default=None
        )
        run = least and best_run(results, least)
        return run.x if run and run.value <= results.target(problem) else None
