"""Harris hawks optimization: members explore early, and later close in on the best point.

Each member X draws an energy E = 2·E0·(1 − t/T), with E0 uniform in [−1, 1), and J = 2·(1 − r5).
The rabbit is the best point, X_m is the population's mean, and r1 to r5 are uniform draws.

    |E| ≥ 1     X_rand − r1·|X_rand − 2·r2·X|,  or  X_rabbit − X_m − r3·(LB + r4·(UB − LB))
    otherwise, half of the time:
      |E| ≥ ½   X_rabbit − X − E·|J·X_rabbit − X|                   soft besiege
      |E| < ½   X_rabbit − E·|X_rabbit − X|                         hard besiege
    and the other half, a dive, which is accepted only if it is better:
      Y = X_rabbit − E·|J·X_rabbit − X|, with X_m for X if |E| < ½; if that fails, Y + S·Lévy
"""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves


@kit.optimizer(
    name="hho",
    title="Harris hawks optimization",
    reference="Heidari et al. 2019, doi:10.1016/j.future.2019.02.028",
    fidelity="original",
    population=30,
    min_population=2,
    readings=(
        "Members move in turn and see each other's new positions, as in the authors' code. The "
        "best point is fixed during a generation.",
        "A member that dives is not evaluated again, so a generation costs N to 2N evaluations. "
        "The authors' code makes up to 5N, of the same points.",
        "The Lévy step has the factor 0.01, as in EvoloPy and mealpy, and a dive is clipped before "
        "it is evaluated.",
    ),
)
def search(run: Run, size: int) -> None:
    x, f = kit.populate(run, size)
    u, rabbit, mean = members.point(run), members.point(run), members.point(run)
    moved = kit.indices(run, size)
    while kit.generation(run, x):
        kit.copy(rabbit, run.best_x)
        members.find_mean(mean, x)
        count = 0
        for i in range(size):
            energy = 2 * (1 - run.progress) * moves.signed_uniform(run)
            exploring, soft = abs(energy) >= 1, abs(energy) >= 0.5
            diving = not exploring and kit.uniform(run) < 0.5
            if diving:
                if not _dive(run, u, f, i, x[i] if soft else mean, rabbit, energy):
                    continue
            else:
                if exploring:
                    _explore(run, u, x, i, rabbit, mean)
                else:
                    _besiege(run, u, x[i], rabbit, energy)
                moved[count] = i
                count += 1
            moves.move(mean, mean, 1 / size, u, x[i])
            kit.copy(x[i], u)
        for i in moved[:count]:
            kit.clip(run, x[i])
            f[i] = kit.evaluate(run, x[i])


@kit.inlined
def _explore(run: Run, u: Array, x: Array, i: int, rabbit: Array, mean: Array) -> None:
    by_member, k = kit.uniform(run) < 0.5, kit.below(run, len(x))
    first, second = kit.uniform(run), kit.uniform(run)
    for j in range(run.dimensions):
        if by_member:
            u[j] = x[k, j] - first * abs(x[k, j] - 2 * second * x[i, j])
        else:
            u[j] = rabbit[j] - mean[j] - first * (run.lower[j] + second * moves.width(run, j))


@kit.inlined
def _besiege(run: Run, u: Array, own: Array, rabbit: Array, energy: float) -> None:
    soft = abs(energy) >= 0.5
    jump = 2 * (1 - kit.uniform(run)) if soft else 1.0
    for j in range(run.dimensions):
        u[j] = rabbit[j] - soft * own[j] - energy * abs(jump * rabbit[j] - own[j])


@kit.inlined
def _dive(run: Run, u: Array, f: Array, i: int, start: Array, rabbit: Array, energy: float) -> bool:
    """Try Y, and then Y plus a Lévy step. If one is better, leave it in ``u`` and set ``f[i]``."""
    jump = 2 * (1 - kit.uniform(run))
    for with_levy in (False, True):
        for j in range(run.dimensions):
            u[j] = rabbit[j] - energy * abs(jump * rabbit[j] - start[j])
            if with_levy:
                u[j] += kit.uniform(run) * 0.01 * moves.levy(run)
        kit.clip(run, u)
        value = kit.evaluate(run, u)
        if value < f[i]:
            f[i] = value
            return True
    return False
