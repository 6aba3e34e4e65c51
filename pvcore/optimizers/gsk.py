"""Gaining-sharing knowledge: junior moves give way to senior ones as the budget is spent.

The two moves and the symbols are in dpgsk.py.
"""

from pvcore import kit
from pvcore.operators import members
from pvcore.optimizers import dpgsk


@kit.optimizer(
    name="gsk",
    title="Gaining-sharing knowledge",
    reference=dpgsk.REFERENCE,
    fidelity="adjusted",
    population=20,
    min_population=4,
    settings=dpgsk.SETTINGS
    | {"k": kit.Real(10, 0.1, 100, "knowledge rate: how soon junior moves fade", log=True)},
    readings=(
        dpgsk.GENERATIONAL,
        dpgsk.OWN_PARTNER,
        "Eq. 8 gives a fractional number of junior coordinates. Its share is each coordinate's "
        "chance of a junior move.",
        *dpgsk.READINGS,
    ),
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float, k: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    order, junior, senior = kit.indices(run, size), members.point(run), members.point(run)
    while kit.generation(run, x):
        kit.rank(order, f)
        share = (1 - (run.used // size) / (run.budget // size)) ** k  # Eq. 8
        for place in range(size):
            i = order[place]
            dpgsk.junior_step(run, junior, x, f, order, place)
            dpgsk.senior_step(run, senior, x, f, order, i, p)
            for j in range(run.dimensions):
                step = junior[j] if kit.uniform(run) < share else senior[j]
                trials[i, j] = x[i, j] + (kf * step if kit.uniform(run) < kr else 0.0)
            kit.midpoint(run, trials[i], x[i])
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)
