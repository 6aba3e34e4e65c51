"""GOTLBO: TLBO that now and then also tries the opposite of every member."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves, opposition, teaching, tournament_tree


@kit.optimizer(
    name="gotlbo",
    title="Generalized oppositional TLBO",
    reference="Chen et al. 2016",
    fidelity="original",
    population=50,
    min_population=6,
    settings=opposition.SETTINGS,
)
def search(run: Run, size: int, jump: float) -> None:
    x, f = kit.populate(run, size)
    opposites, values = members.allocate(run, size)
    tree = tournament_tree.allocate(run, size)
    u, mean = members.point(run), members.point(run)
    low, high = members.point(run), members.point(run)
    kit.copy(low, run.lower)
    kit.copy(high, run.upper)
    _generation_jump(run, tree, x, f, opposites, values, low, high)
    while kit.generation(run, x):
        teaching.both_phases(run, x, f, u, mean, moves.REFLECT)
        if kit.uniform(run) < jump:
            members.find_extremes(low, high, x)
            _generation_jump(run, tree, x, f, opposites, values, low, high)


@kit.inlined
def _generation_jump(
    run: Run,
    tree: Array,
    x: Array,
    f: Array,
    opposites: Array,
    values: Array,
    low: Array,
    high: Array,
) -> None:
    q = kit.uniform(run)
    for i in range(len(x)):
        opposition.opposite(opposites[i], x[i], q, low, high)
        opposition.redraw_outside(run, opposites[i], run.lower, run.upper, low, high)
    kit.evaluate_all(run, opposites, values)
    members.merge(tree, x, f, opposites, values)
