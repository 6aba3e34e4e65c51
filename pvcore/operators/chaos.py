"""The logistic map, and the chaotic local search around the best member."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves

READING = "The chaotic sequence is drawn afresh if it reaches exactly 0 or 1, where it would stick."


@kit.inlined
def logistic_map(run: Run, z: float) -> float:
    z = 4 * z * (1 - z)
    return z if 0 < z < 1 else kit.uniform(run)


@kit.inlined
def local_search(
    run: Run, x: Array, f: Array, u: Array, z: float, repair: int, relative: bool
) -> float:
    """Try a point near the best in place of the worst member, and return the advanced ``z``.

    A step is up to 1 in any unit or, if ``relative``, up to the coordinate's own size.
    """
    z = logistic_map(run, z)
    best = x[kit.best_of(f)]
    for j in range(run.dimensions):
        u[j] = best[j]
        if kit.uniform(run) < 1 - run.progress:
            u[j] += (best[j] if relative else kit.uniform(run)) * (2 * z - 1)
    moves.repair(run, u, best, repair)
    members.try_replace(run, x, f, kit.worst_of(f), u)
    return z
