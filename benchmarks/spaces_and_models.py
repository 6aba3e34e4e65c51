"""What a search space, a user's model and another loss cost, in CPU time."""

import math
from functools import partial

import numpy as np
from harness import Row, duration, show_rows, side_by_side

import pvbench
from pvcore.problems.spaces import SPACES, search_space

EVALUATIONS = 50_000
TARGETS = {"log": 1.3, "reduced": 4}


@pvbench.model(
    bounds={"iph": (0, 1), "i0": (0, 1e-6), "rs": (0, 0.5), "rsh": (0, 100), "n": (1, 2)}
)
def one_diode(v, i, vt, iph, i0, rs, rsh, n):
    u = v + i * rs
    return iph - i0 * (math.exp(u / (n * vt)) - 1) - u / rsh - i


def largest(errors, measured):
    return abs(errors).max()


def spaces(name):
    problem = pvbench.problem(name)
    measures = {
        "an evaluation in a DE run": {s: partial(_run, problem, s) for s in SPACES},
        "the objective alone": {s: _objective_alone(problem, s) for s in SPACES},
    }
    for measure, cases in measures.items():
        seconds = side_by_side(cases, rounds=15)
        for space, target in TARGETS.items():
            yield Row(
                f"`{name}`, {measure}: `{space}` over `linear`",
                *(duration(seconds[case] / EVALUATIONS) for case in (space, "linear")),
                seconds[space] / seconds["linear"],
                at_most=target,
            )


def models_and_losses(objective):
    problem = pvbench.problem("rtc-sdm", objective=objective)
    variants = {
        "a user's copy of the model": problem.with_model(one_diode),
        "the loss `mae`": problem.with_loss("mae"),
        "a user's loss": problem.with_loss(largest),
    }
    cases = {name: partial(_run, each) for name, each in ({"": problem} | variants).items()}
    seconds = side_by_side(cases, rounds=9)
    for name in variants:
        yield Row(
            f"DE on `rtc-sdm`, `{objective}` objective: {name} over the built-in problem",
            *(duration(seconds[case]) for case in (name, "")),
            seconds[name] / seconds[""],
            at_most=4 if "model" in name else None,
        )


def _run(problem, space="linear"):
    pvbench.minimize(problem, "de", evaluations=EVALUATIONS, space=space)


def _objective_alone(problem, space):
    """The objective at the points that a DE visits, since its cost depends on where it is asked."""
    visited = []

    def de(objective, lower, upper, rng):
        x = rng.uniform(lower, upper, (50, len(lower)))
        f = objective(x)
        while True:
            a, b, c = (rng.permutation(x) for _ in range(3))
            y = np.where(rng.random(x.shape) < 0.9, a + 0.7 * (b - c), x)
            y = np.where((lower <= y) & (y <= upper), y, rng.uniform(lower, upper, x.shape))
            visited.append(y)
            better = (values := objective(y)) <= f
            x[better], f[better] = y[better], values[better]

    pvbench.minimize(problem, de, evaluations=EVALUATIONS + 50, space=space)
    return partial(search_space(problem, space).objective, np.concatenate(visited))


def rows():
    yield from spaces("rtc-sdm")
    yield from spaces("rtc-ddm")
    yield from models_and_losses("residual")
    yield from models_and_losses("current")


if __name__ == "__main__":
    show_rows(rows())
