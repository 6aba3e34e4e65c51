"""DPGSK: a random half of the members makes junior moves, and the other half senior moves.

This is Algorithm 2 of Xiong et al. 2023. In each generation:

1. Sort the members, and divide them at random into pop1 and pop2.
2. A member of pop1 makes the junior move, with its two neighbours in rank and a random member:

       x_new = x_i + kf·[(x_{i−1} − x_{i+1}) ± (x_r − x_i)]                     Eq. 10

   A member of pop2 makes the senior move, with one of the best, one of the worst and one between:

       x_new = x_i + kf·[(x_pbest − x_pworst) ± (x_m − x_i)]                    Eq. 11

   The sign is + if x_r or x_m is better than x_i. Each coordinate moves with the probability kr.
3. x_new replaces x_i unless it is worse.

Paper                   Here
NP                      size
x_i, f(x_i)             x[i], f[i]; its rank is place + 1
x_new                   trials[i]
k_f, k_r, p             kf, kr, p
x_{i−1}, x_pbest        x[better]
x_{i+1}, x_pworst       x[worse]
x_r, x_m                x[peer]
the square bracket      step
"""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, partners

REFERENCE = "Xiong et al. 2023, doi:10.1155/2023/3788453"
JUNIOR_SETTINGS = {
    "kf": kit.Real(0.5, 0, 1, "knowledge factor: the scale of a move"),
    "kr": kit.Real(0.9, 0, 1, "knowledge ratio: the chance that a coordinate moves"),
}
SETTINGS = JUNIOR_SETTINGS | {"p": kit.Real(0.1, 0, 0.3, "share of best and of worst partners")}
GENERATIONAL = (
    "Departure: all of a generation's trials are built before any is accepted, which keeps the "
    "ranks true. The listings accept each trial at once."
)
OWN_PARTNER = (
    "Departure: a senior move's partners may include the member itself. The text under Eq. 11 "
    "says that they differ from x_{i−1}, which we take for a misprint of x_i. Read that way, "
    "most runs fall short of the optimum."
)
WHOLE_POPULATION = "Partners come from the whole population, not only from a member's own half."
READINGS = (
    "The listings leave out kr. It applies to each coordinate, as in the original GSK.",
    "No repair is stated. It is the original GSK's: halfway from the parent to the bound.",
)


@kit.optimizer(
    name="dpgsk",
    title="Dual-population gaining-sharing knowledge",
    reference=REFERENCE,
    fidelity="adjusted",
    population=20,
    min_population=4,
    settings=SETTINGS,
    readings=(GENERATIONAL, OWN_PARTNER, WHOLE_POPULATION, *READINGS),
)
def search(run: Run, size: int, kf: float, kr: float, p: float) -> None:
    evolve(run, size, size // 2, kf, kr, p)


@kit.inlined
def evolve(run: Run, size: int, juniors: int, kf: float, kr: float, p: float) -> None:
    """Run Algorithm 2 with ``juniors`` members in pop1. The ablations have all or none."""
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    order, shuffled, step = kit.indices(run, size), kit.indices(run, size), members.point(run)
    while kit.generation(run, x):
        kit.rank(order, f)
        if 0 < juniors < size:
            kit.shuffle(run, shuffled, size)
        for place in range(size):
            i = order[place]
            if shuffled[i] < juniors:
                junior_step(run, step, x, f, order, place)
            else:
                senior_step(run, step, x, f, order, i, p)
            build_trial(run, trials[i], x[i], step, kf, kr)
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)


@kit.inlined
def junior_step(run: Run, step: Array, x: Array, f: Array, order: Array, place: int) -> None:
    """Write the step of Eq. 10. The best and the worst member use the two nearest in rank."""
    centre = min(max(place, 1), len(x) - 2)
    better = order[centre if place == 0 else centre - 1]
    worse = order[centre if place == len(x) - 1 else centre + 1]
    i = order[place]
    write_step(step, x, f, i, better, worse, kit.other(run, len(x), (i, better, worse)))


@kit.inlined
def senior_step(run: Run, step: Array, x: Array, f: Array, order: Array, i: int, p: float) -> None:
    """Write the step of Eq. 11."""
    better, peer, worse = partners.best_middle_worst(run, order, group_size(len(x), p))
    write_step(step, x, f, i, better, worse, peer)


@kit.inlined
def group_size(size: int, p: float) -> int:
    return max(1, members.rounded(p * size))


@kit.inlined
def write_step(step: Array, x: Array, f: Array, i: int, better: int, worse: int, peer: int) -> None:
    sign = 1.0 if f[i] > f[peer] else -1.0
    for j in range(len(step)):
        step[j] = x[better, j] - x[worse, j] + sign * (x[peer, j] - x[i, j])


@kit.inlined
def build_trial(run: Run, u: Array, own: Array, step: Array, kf: float, kr: float) -> None:
    for j in range(run.dimensions):
        u[j] = own[j] + (kf * step[j] if kit.uniform(run) < kr else 0.0)
    kit.midpoint(run, u, own)
