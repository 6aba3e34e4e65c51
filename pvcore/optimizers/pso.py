"""Particle swarm: each particle is pulled towards its own best point and its neighbours' best."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves, swarm

TOPOLOGIES = ("global", "ring")
DRAWS = ("coordinate", "particle")
GLOBAL = PER_COORDINATE = 0


@kit.optimizer(
    name="pso",
    title="Particle swarm optimization",
    reference="Kennedy and Eberhart 1995; inertia weight of Shi and Eberhart 1998",
    fidelity="original",
    population=50,
    min_population=6,
    settings={
        "w_start": kit.Real(0.9, 0, 1, "inertia at the start"),
        "w_end": kit.Real(0.4, 0, 1, "inertia at the end of the budget"),
        "c1": kit.Real(2, 0, 3, "pull of a particle's own best"),
        "c2": kit.Real(2, 0, 3, "pull of its neighbours' best"),
        "v_max": kit.Real(0.2, 0.01, 1, "top speed, in widths of the box", log=True),
        "topology": kit.Choice("global", TOPOLOGIES, "neighbours: all, or one on each side"),
        "draws": kit.Choice("coordinate", DRAWS, "what each random factor is drawn for"),
        "repair": kit.Choice("clip", moves.REPAIRS, "way back into the bounds"),
    },
    readings=(
        "The sources fix no top speed. It is a fifth of the box's width.",
        "A coordinate that leaves the box is clipped and loses its velocity.",
        "Particles move one at a time, and see each new best at once.",
    ),
)
def search(
    run: Run,
    size: int,
    w_start: float,
    w_end: float,
    c1: float,
    c2: float,
    v_max: float,
    topology: int,
    draws: int,
    repair: int,
) -> None:
    x, p, f = swarm.initialize(run, size)
    v, u = swarm.velocities(run, size, v_max), members.point(run)
    best = kit.best_of(f)
    while kit.generation(run, x):
        w = swarm.inertia(run, w_start, w_end)
        for i in range(size):
            g = best if topology == GLOBAL else _best_neighbour(f, i)
            for j in range(run.dimensions):
                if draws == PER_COORDINATE or j == 0:
                    r1, r2 = kit.uniform(run), kit.uniform(run)
                pull = c1 * r1 * (p[i, j] - x[i, j]) + c2 * r2 * (p[g, j] - x[i, j])
                speed = swarm.clamp_velocity(run, j, w * v[i, j] + pull, v_max)
                u[j] = x[i, j] + speed
                v[i, j] = speed if moves.within(u[j], run.lower[j], run.upper[j]) else 0.0
            moves.repair(run, u, x[i], repair)
            kit.copy(x[i], u)
            if members.try_replace(run, p, f, i, u) and f[i] < f[best]:
                best = i


@kit.inlined
def _best_neighbour(f: Array, i: int) -> int:
    left, right = (i if i > 0 else len(f)) - 1, i + 1 if i + 1 < len(f) else 0
    better = left if f[left] < f[right] else right
    return better if f[better] < f[i] else i
