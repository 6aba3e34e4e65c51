"""Every optimizer's time for an evaluation, as a multiple of the bare objective's.

Names on the command line narrow the list. The objective alone is timed twice: on independent
points, which the processor overlaps, and on points that each wait for the last result, as they
do in an optimizer that replaces members in place.
"""

import sys
from functools import partial

import numpy as np
from harness import show, side_by_side

import pvcore
from pvcore import jit, registry
from pvcore.kernels.pointers import call_objective
from pvcore.problems import Floats

EVALUATIONS = 50_000


@jit.compiled
def one_after_another(function: int, data: int, points: Floats, point: Floats) -> None:
    value = 0.0
    for row in points:
        for j in range(len(row)):
            point[j] = row[j] + 1e-300 * value
        value = call_objective(function, data, point)


def main() -> None:
    problem, names = pvcore.problem("rtc-sdm"), sys.argv[1:] or registry.builtin_names()
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (EVALUATIONS, 5))
    addresses = problem.kernel.function, problem.kernel.data.ctypes.data
    cases = {
        "batch": partial(problem, points),
        "single": partial(one_after_another, *addresses, points, np.empty(5)),
    }
    for name in names:
        cases[name] = partial(pvcore.minimize, problem, name, evaluations=EVALUATIONS)
    times = {case: 1e9 * s / EVALUATIONS for case, s in side_by_side(cases, rounds=25).items()}
    batch, single = times.pop("batch"), times.pop("single")
    rows = [("objective, in a batch", batch), ("objective, one point", single)]
    rows += sorted(times.items(), key=lambda row: row[1])
    show(
        ("rtc-sdm", "ns an evaluation", "× one point", "× in a batch"),
        [(name, f"{ns:.0f}", f"{ns / single:.1f}", f"{ns / batch:.1f}") for name, ns in rows],
    )


if __name__ == "__main__":
    main()
