"""Gaining-sharing knowledge and its variants. Equation numbers are those of Xiong et al. 2023."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, partners

REFERENCE = "Xiong et al. 2023, doi:10.1155/2023/3788453"
SETTINGS = {
    "kf": kit.Real(0.5, 0, 1, "knowledge factor: the scale of a move"),
    "kr": kit.Real(0.9, 0, 1, "knowledge ratio: the chance that a coordinate moves"),
}
SENIOR_SETTINGS = SETTINGS | {"p": kit.Real(0.1, 0, 0.3, "share of best and of worst partners")}
READINGS = (
    "The listings leave out kr. It applies to each coordinate, as in the original GSK.",
    "No repair is stated. It is the original GSK's: halfway from the parent to the bound.",
    "All of a generation's trials are built before any is accepted, which keeps the ranks true.",
)

# Which move a coordinate takes.
BY_SCHEDULE, BY_HALVES, JUNIOR, SENIOR = range(4)


@kit.inlined
def search(run: Run, size: int, scheme: int, kf: float, kr: float, p: float, k: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    order, shuffled = kit.indices(run, size), kit.indices(run, size)
    junior, senior = members.point(run), members.point(run)
    while kit.generation(run, x):
        kit.rank(order, f)
        share = (1 - (run.used // size) / (run.budget // size)) ** k  # Eq. 8
        if scheme == BY_HALVES:
            kit.shuffle(run, shuffled, size)
        for place in range(size):
            i = order[place]
            is_junior = scheme == JUNIOR or (scheme == BY_HALVES and shuffled[i] < size // 2)
            if is_junior or scheme == BY_SCHEDULE:
                _junior_step(run, junior, x, f, order, place)
            if not is_junior:
                _senior_step(run, senior, x, f, order, i, p)
            for j in range(run.dimensions):
                is_junior = kit.uniform(run) < share if scheme == BY_SCHEDULE else is_junior
                step = junior[j] if is_junior else senior[j]
                trials[i, j] = x[i, j] + (kf * step if kit.uniform(run) < kr else 0.0)
            kit.midpoint(run, trials[i], x[i])
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)


@kit.inlined
def _junior_step(run: Run, step: Array, x: Array, f: Array, order: Array, place: int) -> None:
    """Eq. 10: learn from the two nearest in rank, and from a random member."""
    centre = min(max(place, 1), len(x) - 2)
    better = order[centre if place == 0 else centre - 1]
    worse = order[centre if place == len(x) - 1 else centre + 1]
    i = order[place]
    _gain(step, x, f, i, better, worse, kit.other(run, len(x), (i, better, worse)))


@kit.inlined
def _senior_step(run: Run, step: Array, x: Array, f: Array, order: Array, i: int, p: float) -> None:
    """Eq. 11: learn from one of the best, one of the worst and one of those between."""
    top, middle, bottom = partners.best_middle_worst(
        run, order, max(1, members.rounded(p * len(x)))
    )
    _gain(step, x, f, i, top, bottom, middle)


@kit.inlined
def _gain(step: Array, x: Array, f: Array, i: int, better: int, worse: int, peer: int) -> None:
    towards = 1.0 if f[i] > f[peer] else -1.0
    for j in range(len(step)):
        step[j] = x[better, j] - x[worse, j] + towards * (x[peer, j] - x[i, j])
