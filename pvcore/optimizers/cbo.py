"""Colliding bodies: each of the worse half runs into one of the better half, and both rebound."""

from pvcore import kit
from pvcore.operators import moves


@kit.optimizer(
    name="cbo",
    title="Colliding bodies optimization",
    reference="Kaveh and Mahdavi 2014",
    fidelity="secondary",
    population=50,
    min_population=6,
    readings=(
        "Bodies collide in pairs, so an odd population is rounded down.",
        "This is the plain algorithm, without the memory and mutation of its enhanced variant.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    pairs = size // 2
    x, f = kit.populate(run, 2 * pairs)
    order = kit.indices(run, 2 * pairs)
    while kit.generation(run, x):
        kit.rank(order, f)
        restitution = 1 - run.progress
        for place in range(pairs):
            still, moving = order[place], order[place + pairs]
            m_still, m_moving = 1 / max(f[still], 1e-300), 1 / max(f[moving], 1e-300)
            push = (1 + restitution) * m_moving / (m_still + m_moving)
            rebound = (m_moving - restitution * m_still) / (m_still + m_moving)
            for j in range(run.dimensions):
                origin, velocity = x[still, j], x[still, j] - x[moving, j]
                x[still, j] = origin + moves.signed_uniform(run) * velocity * push
                x[moving, j] = origin + moves.signed_uniform(run) * velocity * rebound
            kit.clip(run, x[still])
            kit.clip(run, x[moving])
        kit.evaluate_all(run, x, f)
