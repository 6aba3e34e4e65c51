"""Comprehensive learning: each coordinate of a particle follows the best point of an exemplar."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import moves, swarm

V_MAX = 0.2  # In widths of the box.
MAX_IDLE = 50  # Generations without an evaluation.
SETTINGS = {
    "w_start": kit.Real(0.9, 0, 1, "inertia at the start"),
    "w_end": kit.Real(0.2, 0, 1, "inertia at the end of the budget"),
    "c": kit.Real(1.49445, 0, 3, "pull of an exemplar"),
}
READINGS = (
    "A particle outside the box flies on and is not evaluated. So that a run always ends, the "
    f"swarm is clipped and stopped after {MAX_IDLE} generations without an evaluation.",
)


@kit.inlined
def move_particle(
    run: Run, x: Array, v: Array, p: Array, exemplars: Array, w: float, c: float
) -> bool:
    """Move one particle at ``x`` with the velocity ``v``, and say whether it is in the box."""
    inside = True
    for j in range(run.dimensions):
        pull = c * kit.uniform(run) * (p[exemplars[j], j] - x[j])
        v[j] = swarm.clamp_velocity(run, j, w * v[j] + pull, V_MAX)
        x[j] += v[j]
        inside &= moves.within(x[j], run.lower[j], run.upper[j])
    return inside


@kit.inlined
def reset_if_idle(run: Run, x: Array, v: Array, idle: int) -> int:
    """Clip and stop a swarm with no evaluation for MAX_IDLE generations; return the new count."""
    if idle < MAX_IDLE:
        return idle
    for i in range(len(x)):
        kit.clip(run, x[i])
        for j in range(run.dimensions):
            v[i, j] = 0.0
    return 0
