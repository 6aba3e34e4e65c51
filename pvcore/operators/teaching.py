"""The moves of teaching-learning-based optimization, which its variants and Jaya's share."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves, partners


@kit.inlined
def teaching_factor(run: Run) -> int:
    return 1 + kit.below(run, 2)


@kit.inlined
def teach(run: Run, u: Array, own: Array, teacher: Array, mean: Array) -> None:
    """u = x_i + R·(teacher − TF·mean), with a fresh R for each coordinate."""
    factor = teaching_factor(run)
    for j in range(run.dimensions):
        u[j] = own[j] + kit.uniform(run) * (teacher[j] - factor * mean[j])


@kit.inlined
def teach_scalar(run: Run, u: Array, own: Array, teacher: Array, mean: Array) -> None:
    """u = x_i + r·(teacher − TF·mean), with one r for all coordinates."""
    factor, r = teaching_factor(run), kit.uniform(run)
    for j in range(run.dimensions):
        u[j] = own[j] + r * (teacher[j] - factor * mean[j])


@kit.inlined
def learn(run: Run, u: Array, x: Array, f: Array, i: int) -> None:
    """Step towards another member, or away from it if it is worse."""
    head, tail = _better_first(f, i, kit.other(run, len(x), (i,)))
    moves.move_by_coordinate(run, u, x[i], x[head], x[tail])


@kit.inlined
def ordered_pair(run: Run, f: Array, i: int) -> tuple[int, int]:
    """Draw two other members, and return the better one first."""
    a, b = partners.two(run, len(f), i)
    return _better_first(f, a, b)


@kit.inlined
def learn_from_pair(run: Run, u: Array, x: Array, f: Array, i: int) -> None:
    head, tail = ordered_pair(run, f, i)
    moves.move_by_coordinate(run, u, x[i], x[head], x[tail])


@kit.inlined
def _better_first(f: Array, a: int, b: int) -> tuple[int, int]:
    better = a if f[a] < f[b] else b
    return better, a + b - better


@kit.inlined
def try_replace(run: Run, x: Array, f: Array, i: int, u: Array, mean: Array) -> bool:
    """Like ``members.try_replace``, and keep the population's ``mean`` current."""
    value = kit.evaluate(run, u)
    better = value < f[i]
    if better:
        moves.move(mean, mean, 1 / len(x), u, x[i])
        kit.replace(x, f, i, u, value)
    return better


@kit.inlined
def both_phases(run: Run, x: Array, f: Array, u: Array, mean: Array, repair: int) -> None:
    """Run a generation of TLBO: the teacher phase for every member, then the learner phase."""
    members.find_mean(mean, x)
    for i in range(len(x)):
        teach(run, u, x[i], run.best_x, mean)
        moves.repair(run, u, x[i], repair)
        try_replace(run, x, f, i, u, mean)
    for i in range(len(x)):
        learn(run, u, x, f, i)
        moves.repair(run, u, x[i], repair)
        members.try_replace(run, x, f, i, u)
