"""The Nelder-Mead simplex search, started again from a random point whenever it has converged."""

from pvcore import kit
from pvcore.kit import Run
from pvcore.operators import members, moves, simplex
from pvcore.operators.simplex import Simplex

TOLERANCE = 1e-12


@kit.optimizer(
    name="nelder-mead",
    title="Nelder-Mead simplex search with restarts",
    reference="Nelder and Mead 1965",
    fidelity="original",
    settings={
        "step": kit.Real(0.1, 0.001, 0.5, "edge of a first simplex, in widths of the box", log=True)
    },
    readings=(
        "The steps are SciPy's: the coefficients are 1, 2, 0.5 and 0.5, and a vertex is clipped.",
        "A search starts from a uniform random point. It ends when the vertices' values agree "
        f"within {TOLERANCE:g}, relative, or their coordinates within {TOLERANCE:g} of the box.",
    ),
)
def search(run: Run, step: float) -> None:
    local, start = simplex.make(run), members.point(run)
    while run.used < run.budget:
        kit.scatter(run, start)
        kit.replace(local.vertices, local.values, run.dimensions, start, kit.evaluate(run, start))
        for j in range(run.dimensions):
            edge = step * moves.width(run, j)
            kit.copy(local.vertices[j], start)
            local.vertices[j, j] += edge if start[j] + edge <= run.upper[j] else -edge
            simplex.evaluate_vertex(run, local, j)
        kit.rank(local.order, local.values)
        while run.used < run.budget and not _converged(run, local):
            simplex.iterate(run, local)


@kit.inlined
def _converged(run: Run, local: Simplex) -> bool:
    best, worst = local.order[0], local.order[run.dimensions]
    if local.values[worst] - local.values[best] <= TOLERANCE * abs(local.values[best]):
        return True
    for k in local.order:
        for j in range(run.dimensions):
            if abs(local.vertices[k, j] - local.vertices[best, j]) > TOLERANCE * moves.width(
                run, j
            ):
                return False
    return True
