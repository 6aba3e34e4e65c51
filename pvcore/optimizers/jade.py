"""JADE: members move towards one of the best, with F and CR learnt from successes."""

from pvcore import kit
from pvcore.operators import adaptive, members


@kit.optimizer(
    name="jade",
    title="Adaptive differential evolution with an archive",
    reference="Zhang and Sanderson 2009",
    fidelity="original",
    revision=2,
    population=100,
    min_population=6,
    settings={
        "p": kit.Real(0.05, 0, 0.5, "share of members that count as the best"),
        "c": kit.Real(0.1, 0, 1, "rate at which F and CR are learnt"),
    },
    readings=("The archive holds N points, which is the usual size.",),
)
def search(run: kit.Run, size: int, p: float, c: float) -> None:
    x, f, u, values = members.populate_in_groups(run, size)
    each, trials = kit.for_each(run), adaptive.make_trials(run, u, values)
    order = kit.indices(run, size)
    elite, means = max(2, members.rounded(p * size)), adaptive.make_memory(run, 1)[0]
    archive, stored = kit.matrix(run, 2 * size, run.dimensions), 0
    while kit.generation(run, x):
        kit.rank(order, f)
        for i in kit.groups(x):
            adaptive.draw_f_and_cr(each, trials, i, means[0], means[1])
            adaptive.current_to_pbest(each, trials, x, i, order, elite, archive, stored)
            kit.midpoint(each, u[i], x[i])
        kit.evaluate_all(run, u, values)
        adaptive.adapt(means, trials, f, c)
        stored = adaptive.archive_beaten(archive, stored, x, f, values)
        stored = adaptive.trim(run, archive, stored, size)
        members.keep_better(x, f, u, values)
