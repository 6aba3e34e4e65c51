"""Agreement with other people's implementations, stopped part of the way to a minimum.

There the final values spread over decades, and a wrong rule shows as a different pace.
"""

import numpy as np
import pytest
from scipy import optimize, stats

import pvcore
from pvcore import kit
from pvcore.operators import simplex
from pvcore.runtime.task import Task
from tests.pvcore.optimizers.landscapes import final_values, landscape

pytestmark = pytest.mark.slow

SIZE, GENERATIONS, SEEDS = 20, 50, 30
BUDGET = SIZE * (GENERATIONS + 1)


def alike(ours, theirs):
    return stats.mannwhitneyu(ours, theirs).pvalue > 0.002


def ours(problem, name, **settings):
    return final_values(problem, name, 200, evaluations=BUDGET, population=SIZE, settings=settings)


def scipy_de(problem, strategy, updating):
    def run(rng):
        return optimize.differential_evolution(
            (lambda x: problem(x.T)) if updating == "deferred" else problem,
            optimize.Bounds(problem.lower, problem.upper),
            strategy=strategy,
            init=rng.uniform(problem.lower, problem.upper, (SIZE, len(problem.lower))),
            maxiter=GENERATIONS,
            mutation=0.7,
            recombination=0.9,
            tol=0,
            polish=False,
            updating=updating,
            vectorized=updating == "deferred",
            rng=rng,
        ).fun

    return [run(np.random.default_rng(seed)) for seed in range(SEEDS)]


@pytest.mark.parametrize(
    "strategy", ["rand1bin", "best1bin", "currenttobest1bin", "rand2bin", "best2bin"]
)
def test_de_keeps_pace_with_scipy(strategy):
    problem = landscape("bowl")
    theirs = scipy_de(problem, strategy, "deferred")
    assert alike(ours(problem, "de", strategy=strategy), theirs)
    assert not alike(ours(problem, "de", strategy=strategy, f=0.85), theirs)


def test_de_in_place_keeps_pace_with_scipy():
    problem = landscape("bowl")
    theirs = scipy_de(problem, "rand1bin", "immediate")
    assert alike(ours(problem, "de-inplace"), theirs)
    assert not alike(ours(problem, "de-inplace", f=0.85), theirs)


class PygmoProblem:
    def __init__(self, problem):
        self.fitness = lambda x: [problem(x)]
        self.get_bounds = lambda: (problem.lower, problem.upper)


def pygmos(problem, name, seeds, **options):
    pygmo, values = pytest.importorskip("pygmo"), []
    for seed in range(seeds):
        algorithm = pygmo.algorithm(getattr(pygmo, name)(gen=GENERATIONS, seed=seed, **options))
        start = pygmo.population(PygmoProblem(problem), SIZE, seed=1000 + seed)
        values.append(algorithm.evolve(start).champion_f[0])
    return values


NEVER_STOP = {"ftol": 0, "xtol": 0}
PULLS = {"eta1": 1.5, "eta2": 1.5, "omega": 0.6, "max_vel": 0.2, "variant": 1}
SAME_PULLS = {"c1": 1.5, "c2": 1.5, "w_start": 0.6, "w_end": 0.6}


@pytest.mark.parametrize(
    ("name", "settings", "rival", "options"),
    [
        ("de", {}, "de", {"F": 0.7, "CR": 0.9, "variant": 7, **NEVER_STOP}),
        ("jde", {}, "sade", {"variant": 7, "variant_adptv": 1, **NEVER_STOP}),
        ("pso", SAME_PULLS, "pso", {"neighb_type": 1, **PULLS}),
        ("pso", SAME_PULLS | {"topology": "ring"}, "pso", {"neighb_param": 2, **PULLS}),
    ],
)
def test_keeps_pace_with_pygmo(name, settings, rival, options):
    problem = landscape("bowl")
    mine, theirs = ours(problem, name, **settings), pygmos(problem, rival, SEEDS, **options)
    assert alike(mine, theirs), (np.median(mine), np.median(theirs))


def plain_gwo(problem, seed, *, like_pygmo):
    """pygmo's leaders change after each wolf, and its last generation has no reach left."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(problem.lower, problem.upper, (SIZE, 5))
    leaders = x[np.argsort(problem(x))[:3]]
    for age in range(1, GENERATIONS + 1):
        reach = 2 * (1 - age / (GENERATIONS + (not like_pygmo)))
        for wolves in np.split(x, SIZE if like_pygmo else 1):
            r1, r2 = rng.random((2, len(wolves), 3, 5))
            aims = leaders - reach * (2 * r1 - 1) * abs(2 * r2 * leaders - wolves[:, None])
            wolves[:] = aims.mean(axis=1).clip(problem.lower, problem.upper)
            rivals = np.vstack([leaders, wolves])
            leaders = rivals[np.argsort(problem(rivals))[:3]]
    return problem(leaders[0])


def test_gwo_differs_from_pygmos_only_in_two_known_ways():
    problem = landscape("bowl")
    mine, theirs = ours(problem, "gwo"), pygmos(problem, "gwo", 100)
    assert alike(mine, [plain_gwo(problem, seed, like_pygmo=False) for seed in range(100)])
    assert alike(theirs, [plain_gwo(problem, seed, like_pygmo=True) for seed in range(100)])
    assert not alike(mine, theirs)


@pytest.mark.parametrize(("shape", "generations"), [("bowl", 75), ("valley", 200)])
def test_cmaes_keeps_pace_with_hansens(shape, generations):
    """In the valley the pace shows only once the covariance is learnt."""
    from cma import purecma

    problem, theirs = landscape(shape), []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        strategy = purecma.CMAES(rng.uniform(size=5), 0.3, popsize=8, randn=rng.normal)
        for _ in range(generations):
            points = strategy.ask()
            strategy.tell(points, list(problem(10 * (1 - abs(1 - np.mod(points, 2))))))
        theirs.append(strategy.best.f)
    assert alike(final_values(problem, "cmaes", 200, evaluations=8 * generations), theirs)
    assert not alike(final_values(problem, "cmaes", 200, evaluations=6 * generations), theirs)


@kit.optimizer(name="simplex")
def nelder_mead(run):
    x, f = kit.populate(run, 1)
    simplex.refine(run, simplex.make(run), x, f, 0)


@pytest.mark.parametrize("shape", ["valley", "rastrigin"])
def test_the_simplex_of_made_takes_scipys_steps(shape):
    problem = landscape(shape, upper=100.0)
    task = Task(
        problem=problem, optimizer=nelder_mead, population=None, settings={}, evaluations=1001
    )
    compared = 0
    for seed in range(10):
        start = pvcore.minimize(problem, "random", evaluations=1, seed=seed).x
        if start.max() * 1.05 > 100:  # SciPy reflects such a vertex, where MADE clips it.
            continue
        theirs = optimize.minimize(problem, start, method="Nelder-Mead", bounds=[(0, 100)] * 5)
        mine = task.run(seed)
        assert mine.evaluations == pytest.approx(theirs.nfev, abs=2)
        assert mine.x == pytest.approx(theirs.x, rel=1e-3, abs=1e-3)
        compared += 1
    assert compared >= 5
