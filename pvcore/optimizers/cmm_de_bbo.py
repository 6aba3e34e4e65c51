"""CMM-DE/BBO: DE/BBO in which some members migrate along the population's principal axes."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import eigen, members, migration, partners


@kit.optimizer(
    name="cmm-de-bbo",
    title="DE/BBO with covariance-matrix migration",
    reference="Chen et al. 2016",
    fidelity="original",
    revision=2,
    population=100,
    min_population=6,
    settings=migration.SETTINGS
    | {"rotation": kit.Real(0.5, 0, 1, "chance of migrating along the principal axes")},
)
def search(run: Run, size: int, cr: float, rotation: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    order, wheel = kit.indices(run, size), partners.rank_wheel(run, size, 1)
    scales, mean, parts = members.point(run), members.point(run), members.point(run)
    scatter = kit.matrix(run, run.dimensions, run.dimensions)
    axes = kit.matrix(run, run.dimensions, run.dimensions)
    rotated = kit.matrix(run, size, run.dimensions)
    while kit.generation(run, x):
        kit.rank(order, f)
        _find_scatter(scatter, mean, x)
        eigen.diagonalize(scatter, axes)
        for i in range(size):
            eigen.onto_axes(rotated[i], axes, x[i])
        for place in range(size):
            u, turned = trials[order[place]], kit.uniform(run) < rotation
            for j in range(run.dimensions):
                scales[j] = kit.uniform(run)
            migration.migrate(run, u, rotated if turned else x, order, place, wheel, scales, cr)
            if turned:
                kit.copy(parts, u)
                eigen.from_axes(u, axes, parts)
            kit.reflect(run, u)
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)


@kit.inlined
def _find_scatter(scatter: Array, mean: Array, x: Array) -> None:
    """The covariance times N − 1, which has the same axes."""
    members.find_mean(mean, x)
    for j in range(len(mean)):
        for k in range(j + 1):
            total = 0.0
            for i in range(len(x)):
                total += (x[i, j] - mean[j]) * (x[i, k] - mean[k])
            scatter[j, k] = scatter[k, j] = total
