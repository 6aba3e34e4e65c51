"""The parts of particle swarms: positions ``x``, velocities ``v`` and personal bests ``p``."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves


@kit.inlined
def initialize(run: Run, size: int) -> tuple[Array, Array, Array]:
    """Return uniform random positions, their copies as personal bests, and their values."""
    p, f = kit.populate(run, size)
    x = kit.matrix(run, size, run.dimensions)
    members.copy_rows(x, p)
    return x, p, f


@kit.inlined
def velocities(run: Run, size: int, v_max: float) -> Array:
    """Return uniform random velocities of up to ``v_max`` widths of the box."""
    v = kit.matrix(run, size, run.dimensions)
    for i in range(size):
        for j in range(run.dimensions):
            v[i, j] = moves.signed_uniform(run) * v_max * moves.width(run, j)
    return v


@kit.inlined
def clamp_velocity(run: Run, j: int, speed: float, v_max: float) -> float:
    limit = v_max * moves.width(run, j)
    return max(-limit, min(speed, limit))


@kit.inlined
def inertia(run: Run, w_start: float, w_end: float) -> float:
    return w_start + (w_end - w_start) * run.progress
