"""Grey wolves: each moves to the mean of three random points around the three best so far."""

from pvcore import kit
from pvcore.operators import members


@kit.optimizer(
    name="gwo",
    title="Grey wolf optimizer",
    reference="Mirjalili, Mirjalili and Lewis 2014, doi:10.1016/j.advengsoft.2013.12.007",
    fidelity="original",
    revision=3,
    population=50,
    min_population=6,
    settings={"a": kit.Real(2, 0, 4, "reach at the start; it falls to 0")},
    readings=("The leaders are the three best points so far, fixed during a generation.",),
)
def search(run: kit.Run, size: int, a: float) -> None:
    rows, f = kit.populate(run, size)
    each, x = kit.for_each(run), kit.by_coordinate(run, rows)
    leaders, leader_values, tree = members.elite_of(run, x, f, 3)
    while kit.generation(run, x):
        reach = a * (1 - run.progress)
        for i in kit.groups(x):
            for j in range(run.dimensions):
                total = 0.0
                for k in range(3):
                    r1, r2 = kit.uniform(each), kit.uniform(each)
                    distance = abs(2 * r2 * leaders[k, j] - x[i, j])
                    total += leaders[k, j] - reach * (2 * r1 - 1) * distance
                x[i, j] = total / 3
            kit.clip(each, x[i])
        kit.evaluate_all(run, x, f)
        members.merge(tree, leaders, leader_values, x, f)
