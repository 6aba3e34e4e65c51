import hashlib
import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import pvcore
from pvcore import InputError
from pvcore.fitting.bounded import solve
from pvcore.fitting.remarks import optimum_remarks
from pvcore.problems.builtin import problem_names
from pvcore.proof.known import best_point, is_proven, proven_bound
from pvcore.suites import suite
from pvcore.suites.build import proven_row
from pvcore.suites.registry import SUITES, fixed_problem, generate
from pvcore.suites.two_diode import qualifies

# These never change. Other problems need a new version of the suite, in a file of its own.
CHECKSUMS = {
    "classic": "e2e4cc1fc005ca51",
    "modules": "b88fda2160243571",
    "joint": "127bd97e88de0330",
    "two-diode": "e7d76973b0cc1386",
}
DIODE_SUITES = ["modules", "two-diode"]


def noise_of(problem):
    return float(problem.tags["noise"].rstrip("%")) / 100 * problem.current[0]


@pytest.mark.parametrize("name", SUITES)
def test_the_fixed_suites_never_change(name):
    problems = suite(name)
    content = [
        [
            p.name,
            p.identity() | {"model": p.model_name},
            p.best_known,
            dict(p.tags),
            p.irradiance,
            p.synthetic,
        ]
        + ([] if p.true_parameters is None else p.true_parameters.tolist())
        for p in problems
    ]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
    assert (len(problems), digest) == (SUITES[name].size, CHECKSUMS[name])


def test_classic_is_the_built_in_problems():
    expected = [pvcore.problem(name).identity() for name in problem_names()]
    assert [problem.identity() for problem in suite("classic")] == expected


def test_loading_needs_neither_pvlib_nor_a_compiler():
    script = (
        "import sys\n"
        "from pvcore.proof.known import is_proven\n"
        "from pvcore.suites import suite\n"
        "assert all(map(is_proven, suite('modules') + suite('two-diode')))\n"
        "assert not {'numba', 'pvlib', 'scipy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_modules_spans_the_stated_ranges():
    problems = suite("modules")
    technologies = Counter(problem.tags["technology"] for problem in problems)
    assert technologies == {
        "Mono-c-Si": 30,
        "Multi-c-Si": 30,
        "Thin Film": 20,
        "CdTe": 10,
        "CIGS": 10,
    }
    conditions = np.array([(p.irradiance, p.temperature, len(p.voltage)) for p in problems])
    low, high = np.array([[100, 15, 20], [1100, 75, 200]])
    assert ((low <= conditions) & (conditions <= high)).all()
    assert (np.ptp(conditions, axis=0) > 0.9 * (high - low)).all()


def test_a_modules_curve_is_pvlibs_at_its_true_parameters_plus_the_stated_noise():
    scaled = []
    for problem in suite("modules"):
        *parameters, ideality = problem.true_parameters
        exact = i_from_v(problem.voltage, *parameters, ideality * problem.thermal_voltage)
        assert abs(exact[-1]) < 1e-3 * exact[0]
        scaled.extend((problem.current - exact) / noise_of(problem))
    assert (np.mean(scaled), np.std(scaled)) == pytest.approx((0, 1), abs=0.03)


@pytest.mark.parametrize("name", DIODE_SUITES)
def test_bounds_follow_the_rule_and_hold_the_truth(name):
    for problem in suite(name) + suite(name, size=10, seed=3):
        i_sc, v_oc, cells = problem.current[0], problem.voltage[-1], problem.cells_in_series
        upper = [2 * i_sc, 1e-4 * i_sc, v_oc / i_sc, 1e4 * v_oc / i_sc, 5 * v_oc / cells]
        assert problem.upper[:5] == pytest.approx(upper, rel=5e-3)
        assert problem.lower[:5] == pytest.approx([0, 0, 0, 0, v_oc / cells], rel=5e-3)
        truth = problem.true_parameters
        assert ((problem.lower < truth) & (truth < problem.upper)).all()
        assert 0.5 < replace(problem, objective="current")(truth) / noise_of(problem) < 1.6
        assert (problem.synthetic, problem.tags["suite"]) == (True, name)


@pytest.mark.parametrize("name", DIODE_SUITES)
def test_every_fixed_optimum_is_proven_and_attained(name):
    for problem in suite(name):
        assert is_proven(problem)
        assert problem(best_point(problem)) == pytest.approx(problem.best_known, rel=1e-8)
        assert proven_bound(problem) < problem.best_known < problem(problem.true_parameters)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["modules-003", "modules-045", "modules-100", "two-diode-003"])
def test_shipped_bounds_are_proven_and_checked_again(name):
    problem = fixed_problem(name)
    assert proven_row(problem)["lower_bound"] == pytest.approx(proven_bound(problem), rel=1e-8)


def test_two_diode_optima_are_physical_and_need_the_second_diode():
    fixed = [(problem, best_point(problem)) for problem in suite("two-diode")]
    drawn = [(problem, solve(problem)[0]) for problem in suite("two-diode", size=4, seed=1)]
    for problem, x in fixed + drawn:
        one_diode = solve(problem.with_model("sdm"))[1]
        assert problem(x) < 0.9 * one_diode
        assert qualifies(problem, x, problem(x), one_diode)
        assert optimum_remarks(problem, x) == []
    assert {problem.cells_in_series for problem, _ in fixed} == {1, 36, 60, 72}


def test_a_joint_optimum_is_near_the_truth_and_is_not_called_proven():
    for problem in suite("joint"):
        assert 0.8 < problem.best_known / problem(problem.true_parameters) < 1
        assert not is_proven(problem)


def test_the_generator_still_draws_the_fixed_problems():
    # Only two-diode, since `modules` follows the library of the installed pvlib.
    for drawn, fixed in zip(generate("two-diode", 4, None), suite("two-diode"), strict=False):
        assert drawn.current == pytest.approx(fixed.current, abs=2e-5)


@pytest.mark.parametrize("name", DIODE_SUITES)
def test_a_seed_gives_other_problems_and_always_the_same(name):
    def curves(**options):
        return [problem.current.tobytes() for problem in suite(name, **options)]

    assert curves(size=3, seed=1) == curves(size=5, seed=1)[:3]
    assert curves(size=2) == curves(size=2, seed=0)
    every = curves() + [c for seed in (0, 1, 2**32, 2**63 - 1) for c in curves(size=3, seed=seed)]
    assert len(set(every)) == len(every)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("module", {}, "Did you mean 'modules'"),
        ("classic", {"size": 3}, "takes no size or seed"),
        ("modules", {"size": 0}, "size must be a whole number from 1 to 10,000"),
        ("modules", {"size": 10**9}, "size must be"),
        ("modules", {"size": 2.5}, "size must be"),
        ("modules", {"seed": -1}, "seed must be"),
    ],
)
def test_bad_requests(name, options, message):
    with pytest.raises(InputError, match=message):
        suite(name, **options)
