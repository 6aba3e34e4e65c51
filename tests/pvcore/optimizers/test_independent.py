"""Agreement with other people's implementations, stopped part of the way to a minimum.

There the final values spread over decades, and a wrong rule shows as a different pace.
"""

from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from scipy import optimize, stats

import pvcore
from pvcore import kit
from pvcore.operators import simplex
from pvcore.runtime.task import Task
from tests.pvcore.optimizers.draws import Draws
from tests.pvcore.optimizers.landscapes import final_values, landscape, watched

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


def first_point(problem, seed):
    return pvcore.minimize(problem, "random", evaluations=1, seed=seed).x


def logged(problem, values):
    def objective(x):
        values.append(problem(x))
        return values[-1]

    return objective


@pytest.mark.parametrize("shape", ["valley", "rosenbrock", "rastrigin"])
def test_nelder_mead_evaluates_the_points_that_scipy_does(shape):
    problem = landscape(shape)
    for seed in range(10):
        start, values = first_point(problem, seed), []
        vertices = [start, *(start + np.diag(np.where(start <= 9, 1.0, -1.0)))]
        options = {"initial_simplex": vertices, "maxfev": 150, "xatol": 0, "fatol": 0}
        theirs = optimize.minimize(
            logged(problem, values),
            start,
            method="Nelder-Mead",
            bounds=[(0, 10)] * 5,
            options=options,
        )
        mine, *_, total = watched(problem, "nelder-mead", evaluations=theirs.nfev, seed=seed)
        assert [total, mine.rmse] == pytest.approx([sum(values), min(values)], rel=1e-8)


def residuals(problem, x):
    """The single-diode equation of one cell, written apart from pvbench's kernels."""
    iph, i0, rs, rsh, n = x
    u = problem.voltage + problem.current * rs
    vt = 1.3806503e-23 * (problem.temperature + 273.15) / 1.60217646e-19
    return iph - i0 * np.expm1(u / (n * vt)) - u / rsh - problem.current


NEAR = {
    "photocurrent": (0.7, 0.8),
    "saturation_current": (1e-7, 6e-7),
    "resistance_series": (0.02, 0.05),
    "resistance_shunt": (30, 90),
    "ideality": (1.4, 1.6),
}


def test_least_squares_pays_for_its_jacobian_and_takes_marquardts_step():
    problem = pvcore.problem("rtc-sdm").with_bounds(NEAR)
    for seed in range(10):
        x = first_point(problem, seed)
        jacobian = np.array([residuals(problem, x + 1e-30j * e).imag * 1e30 for e in np.eye(5)]).T
        normal = jacobian.T @ jacobian
        step = np.linalg.solve(normal * (1 + 0.01 * np.eye(5)), -jacobian.T @ residuals(problem, x))
        before, after = (
            pvcore.minimize(problem, "least-squares", evaluations=count, seed=seed).x
            for count in (1 + 5, 1 + 5 + 1)
        )
        assert before == pytest.approx(x, rel=1e-7)
        assert after == pytest.approx((x + step).clip(problem.lower, problem.upper), rel=1e-4)


@pytest.mark.parametrize("highest_shunt", [90, 40], ids=["inside", "on a bound"])
def test_least_squares_ends_where_scipy_does_at_a_like_cost(highest_shunt):
    problem = pvcore.problem("rtc-sdm").with_bounds(
        NEAR | {"resistance_shunt": (30, highest_shunt)}
    )
    widths, ours, theirs = problem.upper - problem.lower, [], []
    for seed in range(15):
        fit = optimize.least_squares(
            lambda z: residuals(problem, z * widths),
            first_point(problem, seed) / widths,
            bounds=(problem.lower / widths, problem.upper / widths),
            **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14),
        )
        mine = pvcore.minimize(problem, "least-squares", evaluations=2000, seed=seed)
        assert mine.x == pytest.approx(fit.x * widths, rel=1e-5)
        ours.append(mine.curve_evaluations[np.argmax(mine.curve_rmse < mine.rmse * (1 + 1e-9))])
        theirs.append(fit.nfev + 5 * fit.njev)
    assert np.median(ours) < 2 * np.median(theirs)


def evolopy(name, problem, draws):
    """Every value that EvoloPy's optimizer evaluates, when its random numbers are ``draws``."""
    module, values = pytest.importorskip(f"EvoloPy.optimizers.{name}"), []
    start = draws.uniform(SIZE, 5)
    columns = iter(start.T)
    with (
        patch.object(module, "random", SimpleNamespace(random=draws.uniform)),
        patch("numpy.random.uniform", lambda *_: next(columns) if name == "WOA" else start),
        patch("numpy.random.randn", draws.normal),
    ):
        getattr(module, name)(logged(problem, values), 0, 10, 5, SIZE, GENERATIONS)
    return values


@pytest.mark.parametrize("seed", range(3))
def test_woa_evaluates_the_points_that_evolopy_does(seed):
    problem = landscape("rosenbrock")
    values = evolopy("WOA", problem, Draws(seed))
    mine, *_, total = watched(problem, "woa", evaluations=len(values), population=SIZE, seed=seed)
    assert [total, mine.rmse] == pytest.approx([sum(values), min(values)], rel=1e-8)


def plain_hho(problem, draws, budget=None):
    """Every value that HHO evaluates. Without a ``budget``, it differs as EvoloPy's does.

    That one evaluates every hawk in each generation, compares a dive with the last hawk's value
    where the hawk's own is meant, and draws S from a normal distribution.
    """
    values, r, sigma = [], draws.uniform, 0.6965745
    f = logged(problem, values)
    x = 10 * r(SIZE, 5)
    fitness, moved, rabbit, lowest = np.empty(SIZE), range(SIZE), None, np.inf
    for generation in range(budget or GENERATIONS):
        x = x.clip(0, 10)
        for i in moved if budget else range(SIZE):
            fitness[i] = f(x[i])
        if fitness.min() < lowest:
            rabbit, lowest = x[fitness.argmin()].copy(), fitness.min()
        if budget and len(values) >= budget:
            break
        time, moved = len(values) / budget if budget else generation / GENERATIONS, []
        for i in range(SIZE):
            e = 2 * (2 * r() - 1) * (1 - time)
            if abs(e) >= 1:
                q, other, r1, r2 = r(), x[draws.choice(range(SIZE))], r(), r()
                by_member = other - r1 * abs(other - 2 * r2 * x[i])
                x[i] = by_member if q < 0.5 else rabbit - x.mean(axis=0) - r1 * r2 * 10
            elif r() < 0.5:
                y = rabbit - e * abs(
                    2 * (1 - r()) * rabbit - (x[i] if abs(e) >= 0.5 else x.mean(0))
                )
                limit = fitness[i if budget else -1]
                if (value := f(y.clip(0, 10))) >= limit:
                    if budget:
                        s, u, v = np.transpose([(r(), *draws.normal(2)) for _ in range(5)])
                    else:
                        s, u, v = draws.normal(3, 5)
                    y += s * 0.01 * u * sigma / abs(v) ** (1 / 1.5)
                    value = f(y.clip(0, 10))
                if value < limit:
                    x[i] = y.clip(0, 10)
                    fitness[i] = value if budget else fitness[i]
                continue
            elif abs(e) >= 0.5:
                x[i] = rabbit - x[i] - e * abs(2 * (1 - r()) * rabbit - x[i])
            else:
                x[i] = rabbit - e * abs(rabbit - x[i])
            moved.append(i)
    return values[:budget]


@pytest.mark.parametrize("seed", range(3))
def test_hho_differs_from_evolopys_only_in_three_known_ways(seed):
    problem, close = landscape("rosenbrock"), partial(pytest.approx, rel=1e-6)
    assert evolopy("HHO", problem, Draws(seed)) == close(plain_hho(problem, Draws(seed)))
    values = plain_hho(problem, Draws(seed), BUDGET)
    mine, *_, total = watched(problem, "hho", evaluations=BUDGET, population=SIZE, seed=seed)
    assert [total, mine.rmse] == close([sum(values), min(values)])
