import json
import math
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from pvlib.singlediode import bishop88
from scipy.optimize import brentq

import pvcore
from pvcore.compiled import exponential, jit
from pvcore.fitting.multistart import best_point
from pvcore.models.model import load_model, model
from pvcore.problems.problem import Problem
from pvcore.runtime.checks import check_problem
from tests.pvcore.models.own import BOUNDS, largest, one_diode, random_points

RTC = pvcore.problem("rtc-sdm")
EXAMPLES = Path(__file__).parents[3] / "examples"
FILE = """
from pvcore.models.model import model
from helper import slope

@model(bounds={"a": (-2, 2)})
def line(v, i, vt, a):
    return a + slope(v) - i
"""


def in_notebook(cell):
    scope = {"__name__": "__main__", "model": model}
    exec(cell, scope)
    return scope


@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize("name", ["rtc-sdm", "pwp201-lumped", "stp6"])
def test_a_copy_of_the_single_diode_model_gives_its_values(name, objective):
    built_in = replace(pvcore.problem(name, objective=objective), cells_in_parallel=2)
    own = replace(built_in, model=one_diode)
    points = random_points(built_in, 300)
    np.testing.assert_allclose(own(points), built_in(points), rtol=1e-11)
    x, voltage = best_point(built_in)[0], np.linspace(-1, 1.1 * built_in.voltage.max(), 13)
    np.testing.assert_allclose(own.errors(x), built_in.errors(x), atol=1e-13)
    np.testing.assert_allclose(own.simulate(x, voltage), built_in.simulate(x, voltage), atol=1e-12)


def test_the_thin_film_example_agrees_with_pvlib_and_recovers_its_parameters():
    thin_film, cells = load_model("thin_film.py:thin_film", EXAMPLES), 116
    true = iph, i0, rs, rsh, n, d2mutau = 1.2, 2e-9, 0.04, 60.0, 1.5, 0.012
    vt = 1.3806503e-23 * 298.15 / 1.60217646e-19
    diode_voltage = np.linspace(0, 0.77, 40) * cells
    module = (iph, i0, rs * cells, rsh * cells, n * cells * vt)
    current, voltage, _ = bishop88(diode_voltage, *module, d2mutau * cells, NsVbi=0.9 * cells)
    problem = Problem(
        name="CdTe", voltage=voltage, current=current, model=thin_film, cells_in_series=cells
    )
    assert problem(true) < 1e-14
    between = bishop88(diode_voltage[1:] - 1, *module, d2mutau * cells, NsVbi=0.9 * cells)
    np.testing.assert_allclose(problem.simulate(true, between[1]), between[0], atol=1e-13)
    for objective in ("residual", "current"):
        np.testing.assert_allclose(best_point(replace(problem, objective=objective))[0], true, 1e-5)

    # Beside the pole at the built-in voltage, the solver still finds the root below it.
    for x in random_points(problem, 20):
        for v, i in zip(problem.model_voltage[::6], problem.simulate(x)[::6], strict=True):
            top = (0.9 - v) / x[2] * (1 - 1e-12)
            root = brentq(lambda i, v=v, x=x: thin_film(v, i, vt, *x), -1e4, top, xtol=1e-14)
            assert i == pytest.approx(root, abs=1e-11)


@pytest.mark.parametrize("count", [1, pytest.param(30, marks=pytest.mark.slow)])
def test_any_number_of_parameters_with_negative_bounds(count):
    names = [f"c{k}" for k in range(count)]
    terms = " + ".join(f"c{k} * math.cos({k} * v)" for k in range(count))
    series = in_notebook(
        f"import math\n@model(bounds=dict.fromkeys({names}, (-2, 1)))\n"
        f"def series(v, i, vt, {', '.join(names)}): return {terms} - i"
    )["series"]
    voltage, true = np.linspace(0, np.pi, 64), np.linspace(-1.5, 0.5, count)
    current = np.cos(np.outer(voltage, range(count))) @ true
    problem = Problem(name="series", voltage=voltage, current=current, model=series)
    assert problem.parameter_names == tuple(names)
    np.testing.assert_allclose(best_point(problem)[0], true, atol=1e-8)
    result = pvcore.minimize(problem, "de", evaluations=3000)
    assert (result.rejected, result.value) == (0, problem(result.x))
    assert result.value < problem(random_points(problem, 100)).min()


def test_conditions_reach_the_function_that_names_them():
    @model(bounds={"gain": (0, 2)})
    def joint(v, i, vt, temperature, gain, irradiance):
        if gain > 1.5:
            raise ValueError("too large")
        return math.sqrt(gain - 0.5) * irradiance / 1000 + temperature * vt - v - i

    conditions = {"irradiance": [1000, 500], "temperature": [0, 50]}
    problem = Problem(name="p", voltage=[0, 1], current=[0, 0], model=joint, conditions=conditions)
    hot = 50 * 1.3806503e-23 * 323.15 / 1.60217646e-19
    np.testing.assert_allclose(problem.errors([1.5]), [1, hot - 0.5])
    one = {"irradiance": 200, "temperature": 50}
    np.testing.assert_allclose(problem.simulate([1.5], [0, 1, 2], one), hot + 0.2 - np.arange(3))
    for objective in ("residual", "current"):  # An exception, and NaN.
        assert replace(problem, objective=objective)([[1.6], [0.4]]).tolist() == [np.inf] * 2
    warmer = replace(problem, conditions=conditions | {"temperature": 50})
    single = replace(problem, conditions={}, irradiance=800)
    variants = (problem, warmer, single, replace(single, irradiance=900))
    assert len({json.dumps(each.identity()) for each in variants}) == 4
    with pytest.raises(pvcore.InputError, match="needs an irradiance"):
        replace(problem, conditions={})


@pytest.mark.slow
def test_a_file_s_model_follows_edits_and_needs_its_files_no_longer(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    problems = []
    for slope in (2, 3):
        (tmp_path / "helper.py").write_text(f"def slope(v): return {slope} * v")
        problems.append(RTC.with_model(f"{tmp_path / 'mine.py'}:line").with_loss(largest))
    for file in tmp_path.glob("*.py"):
        file.unlink()
    assert problems[0].identity() != problems[1].identity()
    assert [problem.simulate([1], 1) for problem in problems] == [3, 4]
    stored = json.dumps(problems[1].to_dict())
    assert Problem.from_dict(json.loads(stored)).identity() == problems[1].identity()
    program = (
        "import json, sys, pvbench\nprint(pvbench.Problem.from_dict(json.load(sys.stdin))([1]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], input=stored, stdout=-1, text=True, cwd=tmp_path
    )
    assert float(done.stdout) == problems[1]([1])
    with pytest.raises(pvcore.InputError, match="is not a model"):
        Problem(**json.loads(stored))


def test_a_notebook_s_model_is_fixed_when_a_problem_takes_it():
    scope = in_notebook(
        "@model({'a': (0, 1)})\ndef flat(v, i, vt, a): return a * K[1] - i\nK = [0, 2.0]"
    )
    first, twin = RTC.with_model(scope["flat"]), RTC.with_model(scope["flat"])
    scope["K"][1] = 3.0
    second = RTC.with_model(scope["flat"])
    assert first.identity() == twin.identity() != second.identity()
    assert [pickle.loads(pickle.dumps(p)).simulate([1], 0) for p in (first, second)] == [2, 3]


def test_the_compile_cache_follows_data_that_a_file_reads(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    (tmp_path / "helper.py").write_text(
        "import pathlib\nK = float(pathlib.Path(__file__).with_name('k').read_text())\n"
        "def slope(v): return K * v"
    )
    for slope in (2, 3):
        (tmp_path / "k").write_text(str(slope))
        assert RTC.with_model(load_model("mine.py:line", tmp_path)).simulate([0], 1) == slope


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return scipy.special.erf(v)", r"(?s)line 7\n    return scipy.special.erf\(v\)\n.*erf"),
        ("return helper(v)", r"(?s)line 4\n    return missing\(v\)\n.*missing"),
        ("import os", r"line 7\n    import os"),
        ("v * a", "must always return one real number"),
        ("return (1.0, 2.0)[int(a) + 5]", r"(?s)inf at every point.*line 7.*IndexError"),
    ],
)
def test_a_faulty_model_is_shown_by_its_line(tmp_path, body, message):
    (tmp_path / "mine.py").write_text(
        "import scipy.special\nfrom pvcore.models.model import model\n"
        "def helper(v):\n    return missing(v)\n"
        f"@model(bounds={{'a': (0, 1)}})\ndef faulty(v, i, vt, a):\n    {body}\n"
    )
    with pytest.raises(pvcore.InputError, match=message) as caught:
        check_problem(RTC.with_model(load_model("mine.py:faulty", tmp_path)))
    assert str(tmp_path / "mine.py") in str(caught.value)


@pytest.mark.parametrize(
    ("options", "function", "message"),
    [
        ({"bounds": {"a": (0, 1)}}, lambda v, i, a: 0, r"\(v, i, vt\) first"),
        ({"bounds": {"a": (0, 1)}}, lambda v, i, vt, a, b: 0, "no bounds for b"),
        ({"bounds": {"rs": (0, 1)}}, lambda v, i, vt, rss: 0, "Did you mean 'rss'"),
        ({"bounds": {"a": (1, 0)}}, lambda v, i, vt, a: 0, "the lower one first"),
        ({"bounds": {"a": (0, math.inf)}}, lambda v, i, vt, a: 0, "finite"),
        ({"bounds": {"a": 1}}, lambda v, i, vt, a: 0, "two finite numbers"),
        ({"bounds": {}}, lambda v, i, vt: 0, "1 to 64"),
        ({"bounds": {"a": (0, 1)}}, lambda v, i, vt, *a: 0, "must list its arguments"),
        ({"bounds": {"a": (0, 1)}, "log": ["b"]}, lambda v, i, vt, a: 0, "unknown parameter"),
        ({"bounds": BOUNDS}, 3, "must be a function"),
        ({"bounds": print}, None, "needs bounds"),
    ],
)
def test_a_wrong_declaration_is_refused(options, function, message):
    with pytest.raises(pvcore.InputError, match=message):
        model(**options)(function)


@jit.compiled
def exponentials(x):
    return exponential.exp(x), exponential.expm1(x)


def test_the_vectorised_exponentials_keep_their_digits():
    arguments = np.random.default_rng(0).uniform(-1, 1, 600) * np.repeat([1e-9, 2, 708], 200)
    with mpmath.workdps(40):
        for x in arguments:
            exp, expm1 = exponentials(x)
            assert abs(exp - mpmath.exp(x)) <= 2 * np.spacing(exp)
            assert abs(expm1 - mpmath.expm1(x)) <= 4 * np.spacing(abs(expm1))
    extremes = [exponentials(x) for x in (0.0, 800.0, -800.0, np.nan)]
    np.testing.assert_array_equal(extremes, [(1, 0), (np.inf, np.inf), (0, -1), (np.nan, np.nan)])
