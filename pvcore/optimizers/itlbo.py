"""ITLBO: in both phases, members better than the population's mean move in their own way."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves, partners, teaching


@kit.optimizer(
    name="itlbo",
    title="Improved TLBO",
    reference="Li et al. 2019",
    fidelity="original",
    population=50,
    min_population=6,
    readings=("Evaluating the mean counts, so a generation costs 2N + 2 evaluations.",),
)
def search(run: Run, size: int) -> None:
    x, f = kit.populate(run, size)
    order = kit.indices(run, size)
    u, mean, teacher = members.point(run), members.point(run), members.point(run)
    while kit.generation(run, x):
        for teacher_phase in (True, False):
            kit.rank(order, f)
            kit.copy(teacher, x[order[0]])
            members.find_mean(mean, x)
            kit.clip(run, mean)  # Rounding can carry a mean past a bound.
            average = kit.evaluate(run, mean)
            for place in range(size):
                i = order[place]
                if teacher_phase:
                    _teach(run, u, x, i, f[i] <= average, teacher, mean)
                else:
                    _learn(run, u, x, order, place, f[i] <= average)
                kit.redraw(run, u)
                members.try_replace(run, x, f, i, u)


@kit.inlined
def _teach(run: Run, u: Array, x: Array, i: int, good: bool, teacher: Array, mean: Array) -> None:
    if good:
        a, b = partners.two(run, len(x), i)
        moves.move(u, x[i], kit.uniform(run), teacher, x[i])
        moves.move(u, u, kit.uniform(run), x[a], x[b])
    else:
        teaching.teach_scalar(run, u, x[i], teacher, mean)


@kit.inlined
def _learn(run: Run, u: Array, x: Array, order: Array, place: int, good: bool) -> None:
    i = order[place]
    if good:
        better = order[kit.below(run, max(place, 1))]
        moves.move(u, x[i], kit.uniform(run), x[better], x[kit.other(run, len(x), (i, better))])
    else:
        a, b, c, d = partners.four(run, len(x), i)
        moves.move(u, x[i], kit.uniform(run), x[a], x[b])
        moves.move(u, u, kit.uniform(run), x[c], x[d])
