"""TLABC: a bee colony whose employed bees are taught, and whose onlookers learn in pairs."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, opposition, partners, teaching


@kit.optimizer(
    name="tlabc",
    title="Teaching-learning-based artificial bee colony",
    reference="Chen et al. 2018",
    fidelity="secondary",
    population=50,
    min_population=6,
    settings={
        "limit": kit.Integer(200, 5, 1000, "failures after which a member is abandoned", log=True)
    },
    readings=(
        "Public ports differ on the onlookers and the scout. Here an onlooker's failure is not "
        "counted, and the scout replaces its member whatever the result.",
    ),
)
def search(run: Run, size: int, limit: int) -> None:
    x, f = kit.populate(run, size)
    failures, wheel = kit.vector(run, size), kit.vector(run, size)
    u, mutant, mean = members.point(run), members.point(run), members.point(run)
    low, high = members.point(run), members.point(run)
    while kit.generation(run, x):
        _employed_phase(run, x, f, failures, u, mutant, mean)
        _onlooker_phase(run, x, f, wheel, u)
        abandoned = kit.worst_of(failures)
        if failures[abandoned] > limit:
            failures[abandoned] = 0
            members.find_extremes(low, high, x)
            opposition.opposite(u, x[abandoned], kit.uniform(run), low, high)
            kit.redraw(run, u)
            kit.scatter(run, x[abandoned])
            f[abandoned] = kit.evaluate(run, x[abandoned])
            members.try_replace(run, x, f, abandoned, u)


@kit.inlined
def _employed_phase(
    run: Run, x: Array, f: Array, failures: Array, u: Array, mutant: Array, mean: Array
) -> None:
    members.find_mean(mean, x)
    best = kit.best_of(f)
    for i in range(len(x)):
        teaching.teach(run, u, x[i], x[best], mean)
        differential.rand_1(run, mutant, x, i, kit.uniform(run))
        for j in range(run.dimensions):
            taught, mutated = u[j], mutant[j]
            u[j] = mutated if kit.uniform(run) < 0.5 else taught
        kit.reflect(run, u)
        failures[i] = 0 if teaching.try_replace(run, x, f, i, u, mean) else failures[i] + 1
        best = i if f[i] < f[best] else best


@kit.inlined
def _onlooker_phase(run: Run, x: Array, f: Array, wheel: Array, u: Array) -> None:
    total = 0.0
    for i in range(len(x)):
        total += 1 / (1 + f[i])
        wheel[i] = total
    for _ in range(len(x)):
        i = partners.roulette(run, wheel)
        teaching.learn(run, u, x, f, i)
        kit.reflect(run, u)
        members.try_replace(run, x, f, i, u)
