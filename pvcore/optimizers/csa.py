"""Cooperation search: a member steps towards the elite, and competes with its opposite point."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves, swarm

ELITE = 3


@kit.optimizer(
    name="csa",
    title="Cooperation search algorithm",
    reference="Feng, Niu and Liu 2021, doi:10.1016/j.asoc.2020.106734",
    fidelity="original",
    population=50,
    min_population=6,
    settings={
        "alpha": kit.Real(0.1, 0, 1, "pull of the elite's mean"),
        "beta": kit.Real(0.15, 0, 1, "pull of the mean of the personal bests"),
    },
    readings=(
        "A generation costs 2N evaluations. The authors' code evaluates each winner again, which "
        "makes 3N.",
    ),
)
def search(run: Run, size: int, alpha: float, beta: float) -> None:
    x, p, personal = swarm.initialize(run, size)
    elite, elite_values, tree = members.elite_of(run, p, personal, ELITE)
    trials, values = members.allocate(run, 2 * size)
    f, elite_mean, team_mean = kit.vector(run, size), members.point(run), members.point(run)
    while kit.generation(run, x):
        members.find_mean(elite_mean, elite)
        members.find_mean(team_mean, p)
        for i in range(size):
            u = trials[2 * i]
            for j in range(run.dimensions):
                own, chair = x[i, j], elite[kit.below(run, ELITE), j]
                u[j] = own - math.log(1 - kit.uniform(run)) * (chair - own)
                u[j] += alpha * kit.uniform(run) * (elite_mean[j] - own)
                u[j] += beta * kit.uniform(run) * (team_mean[j] - own)
            kit.clip(run, u)
            _reflective_learning(run, trials[2 * i + 1], u)
        kit.evaluate_all(run, trials, values)
        for i in range(size):
            winner = 2 * i + (values[2 * i + 1] < values[2 * i])
            kit.replace(x, f, i, trials[winner], values[winner])
        members.keep_better(p, personal, x, f)
        members.merge(tree, elite, elite_values, x, f)


@kit.inlined
def _reflective_learning(run: Run, v: Array, u: Array) -> None:
    """Draw a point between the image of ``u`` and the box's centre, or the bound beyond it."""
    for j in range(run.dimensions):
        low, high = run.lower[j], run.upper[j]
        centre, image = (low + high) / 2, low + high - u[j]
        bound = low if u[j] >= centre else high
        end = centre if abs(u[j] - centre) < kit.uniform(run) * moves.width(run, j) else bound
        v[j] = image + kit.uniform(run) * (end - image)
    kit.clip(run, v)
