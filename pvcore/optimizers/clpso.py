"""CLPSO: each coordinate follows some particle's best point, until the particle stalls."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import comprehensive, members, partners, swarm


@kit.optimizer(
    name="clpso",
    title="Comprehensive learning particle swarm",
    reference="Liang et al. 2006",
    fidelity="original",
    population=40,
    min_population=6,
    settings={"gap": kit.Integer(5, 1, 30, "failures after which a particle gets new exemplars")}
    | comprehensive.SETTINGS,
    readings=(
        "As in the authors' code, an improvement does not reset the count of failures.",
        *comprehensive.READINGS,
    ),
)
def search(run: Run, size: int, gap: int, w_start: float, w_end: float, c: float) -> None:
    x, p, f = swarm.initialize(run, size)
    v = swarm.velocities(run, size, comprehensive.V_MAX)
    exemplars, stalls, idle = kit.indices(run, size * run.dimensions), kit.vector(run, size), 0
    for i in range(size):
        _choose_exemplars(run, exemplars[i * run.dimensions :], f, i)
    while kit.generation(run, x):
        w, idle = swarm.inertia(run, w_start, w_end), idle + 1
        for i in range(size):
            own = exemplars[i * run.dimensions :]
            if stalls[i] >= gap:
                _choose_exemplars(run, own, f, i)
                stalls[i] = 0
            if comprehensive.move_particle(run, x[i], v[i], p, own, w, c):
                stalls[i] += not members.try_replace(run, p, f, i, x[i])
                idle = 0
        idle = comprehensive.reset_if_idle(run, x, v, idle)


@kit.inlined
def _choose_exemplars(run: Run, exemplars: Array, f: Array, i: int) -> None:
    chance, learning = 0.5 * math.expm1(5 * i / (len(f) - 1)) / math.expm1(5), False
    for j in range(run.dimensions):
        exemplars[j] = i
        if kit.uniform(run) < chance:
            exemplars[j], learning = partners.tournament(run, f, 2), True
    if not learning:
        exemplars[kit.below(run, run.dimensions)] = partners.tournament(run, f, 2)
