"""Phasor PSO: a particle's angle sets its two pulls and the next particle's top speed."""

import math

from pvcore import kit
from pvcore.operators import members, swarm


@kit.optimizer(
    name="ppso",
    title="Phasor particle swarm",
    reference="Ghasemi et al. 2019",
    fidelity="secondary",
    population=40,
    min_population=6,
    readings=(
        "A sine or cosine counts as at least 1e-100 in size, so that its powers stay finite.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, p, f = swarm.initialize(run, size)
    angles, sines, cosines = kit.vector(run, size), kit.vector(run, size), kit.vector(run, size)
    for i in range(size):
        angles[i] = 2 * math.pi * kit.uniform(run)
        sines[i], cosines[i] = math.sin(angles[i]), math.cos(angles[i])
    v_max = 0.5
    while kit.generation(run, x):
        for i in range(size):
            sin, cos = sines[i], cosines[i]
            own, social = max(abs(cos), 1e-100) ** (2 * sin), max(abs(sin), 1e-100) ** (2 * cos)
            for j in range(run.dimensions):
                speed = own * (p[i, j] - x[i, j]) + social * (run.best_x[j] - x[i, j])
                x[i, j] += swarm.clamp_velocity(run, j, speed, v_max)
            kit.clip(run, x[i])
            members.try_replace(run, p, f, i, x[i])
            angles[i] += 2 * math.pi * abs(2 * sin + 2 * cos)
            sines[i], cosines[i] = math.sin(angles[i]), math.cos(angles[i])
            v_max = cosines[i] ** 2
