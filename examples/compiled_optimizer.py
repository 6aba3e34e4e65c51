"""DE with a fresh scale for each member, compiled. Built-in optimizers are files like this."""

from pvbench import kit


@kit.optimizer(
    name="dithered-de",
    population=30,
    min_population=4,
    settings={"scale": kit.Real(0.7, 0.1, 1.5, "mean length of a step")},
)
def search(run, size, scale):
    x, f = kit.populate(run, size)
    trial = kit.vector(run, run.dimensions)
    while kit.generation(run, x):
        for i in range(size):
            a = kit.other(run, size, (i,))
            b = kit.other(run, size, (i, a))
            c = kit.other(run, size, (i, a, b))
            step = scale * kit.between(run, 0.7, 1.3)
            for j in range(run.dimensions):
                mutant = x[a, j] + step * (x[b, j] - x[c, j])
                trial[j] = mutant if kit.uniform(run) < 0.9 else x[i, j]
            kit.redraw(run, trial)
            value = kit.evaluate(run, trial)
            if value <= f[i]:
                kit.replace(x, f, i, trial, value)
