"""The rule of numpy_optimizer.py, compiled. The built-in optimizers are files like this one."""

from pvcore import kit


@kit.optimizer(
    name="toward-best",
    population=30,
    min_population=3,
    settings={"scale": kit.Real(0.8, 0.1, 1.5, "mean length of a step")},
)
def search(run, size, scale):
    x, f = kit.populate(run, size)
    trial = kit.vector(run, run.dimensions)
    while kit.generation(run, x):
        for i in range(size):
            a = kit.other(run, size, (i,))
            b = kit.other(run, size, (i, a))
            step = scale * kit.between(run, 0.5, 1.2)
            for j in range(run.dimensions):
                trial[j] = x[i, j] + step * (run.best_x[j] - x[i, j] + x[a, j] - x[b, j])
            kit.redraw(run, trial)
            value = kit.evaluate(run, trial)
            if value <= f[i]:
                kit.replace(x, f, i, trial, value)
