"""Every optimizer's time for an evaluation, as a multiple of the bare objective's.

The objective alone is timed twice: on independent points, which the processor overlaps, and on
points that each wait for the last result, as they do in an optimizer that replaces members in
place. docs/optimizers.md says where the rest of the time goes.

With --populations, the time is compared between 100 and 10,000 members instead.
"""

import argparse
from functools import partial

import numpy as np
from harness import show, side_by_side

import pvbench
from pvcore.compiled import jit
from pvcore.compiled.pointers import call_objective
from pvcore.problems.problem import Floats
from pvcore.runtime import registry

EVALUATIONS = 50_000
LARGE_BUDGET = 100_000


@jit.compiled
def one_after_another(function: int, data: int, points: Floats, point: Floats) -> None:
    value = 0.0
    for row in points:
        for j in range(len(row)):
            point[j] = row[j] + 1e-300 * value
        value = call_objective(function, data, point)


def growth(problem: pvbench.Problem, names: list[str]) -> None:
    rows = []
    for name in filter(lambda name: registry.optimizer(name).population, names):
        run = partial(pvbench.minimize, problem, name, evaluations=LARGE_BUDGET)
        cases = {str(size): partial(run, population=size) for size in (100, 10_000)}
        small, large = (1e9 * s / LARGE_BUDGET for s in side_by_side(cases, rounds=1).values())
        rows.append((large / small, name, f"{small:.0f}", f"{large:.0f}", f"{large / small:.1f}"))
    header = (problem.name, "ns at 100 members", "ns at 10,000", "Ratio")
    show(header, [row[1:] for row in sorted(rows)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="optimizers; by default all")
    parser.add_argument("--problem", default="rtc-sdm")
    parser.add_argument("--populations", action="store_true", help="compare two populations")
    arguments = parser.parse_args()
    problem, names = pvbench.problem(arguments.problem), arguments.names or registry.builtin_names()
    if arguments.populations:
        growth(problem, names)
        return
    shape = EVALUATIONS, len(problem.lower)
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, shape)
    addresses = problem.kernel.function, problem.kernel.data.ctypes.data
    cases = {
        "batch": partial(problem, points),
        "single": partial(one_after_another, *addresses, points, np.empty(shape[1])),
    }
    for name in names:
        cases[name] = partial(pvbench.minimize, problem, name, evaluations=EVALUATIONS)
    times = {case: 1e9 * s / EVALUATIONS for case, s in side_by_side(cases, rounds=25).items()}
    batch, single = times.pop("batch"), times.pop("single")
    rows = [("objective, in a batch", batch), ("objective, one point", single)]
    rows += sorted(times.items(), key=lambda row: row[1])
    show(
        (problem.name, "ns an evaluation", "× one point", "× in a batch"),
        [(name, f"{ns:.0f}", f"{ns / single:.1f}", f"{ns / batch:.1f}") for name, ns in rows],
    )


if __name__ == "__main__":
    main()
