"""The move of Jaya, which its variants share."""

from pvcore import kit
from pvcore.kit import Array, Run


@kit.inlined
def copy_best_and_worst(best: Array, worst: Array, x: Array, f: Array) -> float:
    """Copy the best and the worst member, and return the weight (f_best / f_worst)²."""
    first, last = kit.best_of(f), kit.worst_of(f)
    kit.copy(best, x[first])
    kit.copy(worst, x[last])
    return (f[first] / f[last]) ** 2 if f[last] != 0 else 1.0


@kit.inlined
def move(run: Run, u: Array, own: Array, best: Array, worst: Array, weight: float) -> None:
    """Step towards the best member and, by ``weight``, away from the worst."""
    for j in range(run.dimensions):
        towards = kit.uniform(run) * (best[j] - abs(own[j]))
        away = kit.uniform(run) * (worst[j] - abs(own[j]))
        u[j] = own[j] + towards - weight * away
