"""AGDE: a mid-ranked member is mutated by the difference of a good and a poor member."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

LOW, HIGH = range(2)  # The two pools of CR.


@kit.optimizer(
    name="agde",
    title="Adaptive guided differential evolution",
    reference="Mohamed and Mohamed 2019",
    fidelity="secondary",
    revision=2,
    population=50,
    min_population=6,
    settings={"p": kit.Real(0.1, 0, 0.3, "share of best and of worst members")},
    readings=(
        "F is drawn for each member, and trials replace their parents after the generation. The "
        "third-party code draws one F in a generation and replaces in place.",
    ),
)
def search(run: Run, size: int, p: float) -> None:
    x, f, trials, values = members.populate_in_groups(run, size)
    each, order, pools = kit.for_each(run), kit.indices(run, size), kit.indices(run, size)
    part, low_share, generation = max(1, members.rounded(p * size)), 0.5, 0
    while kit.generation(run, x):
        kit.rank(order, f)
        for i in kit.groups(x):
            top, middle, bottom = partners.best_middle_worst(each, order, part)
            moves.move(trials[i], x[middle], kit.between(each, 0.1, 1.0), x[top], x[bottom])
            pools[i] = kit.where(kit.uniform(each) < low_share, LOW, HIGH)
            cr = kit.where(pools[i] == LOW, 0.05, 0.9) + 0.1 * kit.uniform(each)
            differential.crossover(each, trials[i], x[i], cr)
            kit.reflect(each, trials[i])
        kit.evaluate_all(run, trials, values)
        low, high = _success_rate(LOW, pools, f, values), _success_rate(HIGH, pools, f, values)
        generation += 1
        low_share += (low / (low + high) - low_share) / generation
        members.keep_better(x, f, trials, values)


@kit.inlined
def _success_rate(pool: int, pools: Array, f: Array, values: Array) -> float:
    tried = won = 0
    for i in range(len(f)):
        tried += pools[i] == pool
        won += (pools[i] == pool) & (values[i] < f[i])
    return 0.01 + won / max(tried, 1)
