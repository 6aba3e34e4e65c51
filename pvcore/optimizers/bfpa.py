"""Boosting flower pollination: Gaussian steps, good-minus-poor differences and a chaotic step.

This is the algorithm of section 2.3.2 of Liu et al. 2023. In each generation:

1. Sort the members into the better half B and the poorer half C.
2. Each member makes a global move with the probability p (Eq. 17), and otherwise a local one:

       global   X_i + Gauss(0, α)·(G − X_i)                                     Eq. 18
       local    X_i + r4·(B_i1 − C_i2)                                          Eq. 19

3. One member of B makes a chaotic step. For each coordinate, z ← η·z·(1 − z) (Eq. 20), and

       G_j + step·(2z − 1)   if r5 < Fes/Fes_max, and otherwise P_j             Eq. 21

A coordinate that passes a bound by at most φ = (Ub + Lb)/2 is mirrored in it, and any other is
put on it (Eq. 22, 23). A trial replaces its member unless it is worse.

Paper               Here
N                   size
X_i, P_i            x[i]; a member is its own personal best, since it never gets worse
G                   run.best_x
B, C                good, poor
p, α, η, z          p, alpha, eta, z
Fes/Fes_max         spent
Lb, Ub              low, high
r3, r4, r5, step    uniform draws from [0, 1)
"""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves

REFERENCE = "Liu et al. 2023, doi:10.3390/s23198324"
ALPHA = {"alpha": kit.Real(1, 0, 2, "scale of a global move")}
READINGS = (
    "The population of 30 and alpha = 1 are not in the paper's text.",
    "The random factors of Eq. 18 and 19 are drawn once for a member.",
    "The chaotic step goes to one member of the better half in each generation, as in "
    "Algorithm 2. The prose speaks of helping the poorer half.",
    "The mirror's threshold is half the sum of the bounds, as printed, and a clip follows it.",
)


@kit.optimizer(
    name="bfpa",
    title="Boosting flower pollination algorithm",
    reference=REFERENCE,
    fidelity="adjusted",
    population=30,
    min_population=2,
    settings={"p": kit.Real(0.2, 0, 1, "chance of a global move")} | ALPHA,
    readings=(
        "Departure: one move in five is global. Eq. 17 with p = 0.8 makes it four in five, against "
        "the sentence before it; read that way, the search does not converge.",
        "Departure: the members are ranked into the two halves once in a generation. Algorithm 1 "
        "clusters them again at each local move.",
        *READINGS,
    ),
)
def search(run: Run, size: int, p: float, alpha: float) -> None:
    evolve(run, size, p, alpha, rank_at_each_move=False)


@kit.inlined
def evolve(run: Run, size: int, p: float, alpha: float, rank_at_each_move: bool) -> None:
    x, f = kit.populate(run, size)
    order, u = kit.indices(run, size), members.point(run)
    good, poor = order[: size // 2], order[size // 2 :]
    while kit.generation(run, x):
        kit.rank(order, f)
        for i in range(size):
            if kit.uniform(run) < p:  # Eq. 17
                moves.move(u, x[i], alpha * kit.normal(run), run.best_x, x[i])  # Eq. 18
            else:
                if rank_at_each_move:  # Line 2 of Algorithm 1
                    kit.rank(order, f)
                i1, i2 = good[kit.below(run, len(good))], poor[kit.below(run, len(poor))]
                moves.move(u, x[i], kit.uniform(run), x[i1], x[i2])  # Eq. 19
            _repair(run, u)
            members.try_replace_no_worse(run, x, f, i, u)
        i = good[kit.below(run, len(good))]
        _chaotic_step(run, u, x[i])
        _repair(run, u)
        members.try_replace_no_worse(run, x, f, i, u)


@kit.inlined
def _chaotic_step(run: Run, u: Array, own: Array) -> None:
    """Write the trial of Algorithm 2."""
    eta, z, spent = kit.between(run, 3.57, 4.0), kit.uniform(run), run.used / run.budget
    for j in range(run.dimensions):
        z = eta * z * (1 - z)  # Eq. 20
        near_best = run.best_x[j] + kit.uniform(run) * (2 * z - 1)
        u[j] = near_best if kit.uniform(run) < spent else own[j]  # Eq. 21


@kit.inlined
def _repair(run: Run, u: Array) -> None:
    """Apply Eq. 22 and 23, and clip what the mirror carries past the other bound."""
    for j in range(run.dimensions):
        low, high = run.lower[j], run.upper[j]
        if not moves.within(u[j], low, high):
            bound = high if u[j] > high else low
            u[j] = 2 * bound - u[j] if abs(u[j] - bound) <= (high + low) / 2 else bound
    kit.clip(run, u)
