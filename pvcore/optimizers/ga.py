"""A real-coded genetic algorithm: tournaments, crossover, mutation and survival of the best."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import heap, members, moves, partners

CROSSOVERS = ("sbx", "blend", "line")
SBX, BLEND, LINE = range(3)


@kit.optimizer(
    name="ga",
    title="Genetic algorithm",
    reference="Holland 1975; operators of Deb and Agrawal 1995",
    fidelity="approximate",
    revision=2,
    population=50,
    min_population=6,
    settings={
        "tournament": kit.Integer(2, 1, 8, "members that compete to be a parent"),
        "crossover": kit.Choice(
            "sbx", CROSSOVERS, "simulated binary, blend by coordinate, or along the parents' line"
        ),
        "crossover_rate": kit.Real(0.9, 0, 1, "share of pairs that are crossed"),
        "crossover_index": kit.Real(20, 0.5, 100, "sbx: higher stays nearer the parents", log=True),
        "alpha": kit.Real(0.5, 0, 3, "blend and line: reach past a parent, in their distance"),
        "mutations": kit.Real(1, 0, 3, "mean number of mutated coordinates in a child"),
        "mutation_index": kit.Real(20, 1, 1000, "higher makes smaller mutations", log=True),
        "repair": kit.Choice("clip", moves.REPAIRS, "way back into the bounds"),
    },
    readings=(
        "The papers that compare with a GA name no operators. The defaults are textbook parts: "
        "binary tournaments, simulated binary crossover and polynomial mutation.",
        "The best N of parents and children together survive.",
    ),
)
def search(
    run: Run,
    size: int,
    tournament: int,
    crossover: int,
    crossover_rate: float,
    crossover_index: float,
    alpha: float,
    mutations: float,
    mutation_index: float,
    repair: int,
) -> None:
    x, f = kit.populate(run, size)
    children, values = members.allocate(run, size + 1)  # With an odd size the last is not used.
    spread, worst_first = members.point(run), heap.make(run, f)
    while kit.generation(run, x):
        for first in range(0, size, 2):
            a = partners.tournament(run, f, tournament)
            b = partners.tournament(run, f, tournament)
            crossed = kit.uniform(run) < crossover_rate
            _draw_spread(run, spread, crossed, crossover, crossover_index, alpha)
            for child in children[first : first + 2]:
                for j in range(run.dimensions):
                    child[j] = (x[a, j] + x[b, j]) / 2 + spread[j] * (x[a, j] - x[b, j]) / 2
                _mutate(run, child, mutations / run.dimensions, mutation_index)
                moves.repair(run, child, x[a], repair)
                a, b = b, a
        kit.evaluate_all(run, children[:size], values)
        heap.merge(worst_first, x, f, children[:size], values)


@kit.inlined
def _draw_spread(
    run: Run, spread: Array, crossed: bool, crossover: int, index: float, alpha: float
) -> None:
    """Draw how far the children lie from their parents' midpoint; at 1 they are the parents."""
    for j in range(run.dimensions):
        if not crossed or (crossover == SBX and kit.uniform(run) < 0.5):
            spread[j] = 1.0
        elif crossover == SBX:
            y = 2 * kit.uniform(run)
            spread[j] = moves.sign(run) * (y if y <= 1 else 1 / (2 - y)) ** (1 / (index + 1))
        elif crossover == BLEND or j == 0:
            spread[j] = (1 + 2 * alpha) * moves.signed_uniform(run)
        else:
            spread[j] = spread[0]


@kit.inlined
def _mutate(run: Run, child: Array, rate: float, index: float) -> None:
    """Polynomial mutation, which is symmetric about the child."""
    for j in range(run.dimensions):
        if kit.uniform(run) < rate:
            length = 1 - kit.uniform(run) ** (1 / (index + 1))
            child[j] += moves.sign(run) * length * moves.width(run, j)
