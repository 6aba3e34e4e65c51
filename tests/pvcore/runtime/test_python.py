import contextlib
import random
import sys
from collections import deque
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pvcore
from pvcore.runtime import registry
from pvcore.user_code.revision import is_loose

PROBLEM = pvcore.problem("rtc-sdm")
OPTIMUM = np.array([0.7607755, 3.230209e-7, 0.03637709, 53.71853, 1.481184])


def minimize(search, evaluations=100, **options):
    return pvcore.minimize(PROBLEM, search, evaluations=evaluations, **options)


def sampler(objective, lower, upper, rng, rows=7):
    while True:
        objective(rng.uniform(lower, upper, (rows, len(lower))))


def test_the_budget_ends_inside_a_matrix():
    def search(objective, lower, upper, rng):
        objective(np.array([upper, upper * 0.9, OPTIMUM]))

    result = minimize(search, evaluations=2)
    assert (result.evaluations, result.rmse) == (
        2,
        PROBLEM([PROBLEM.upper, PROBLEM.upper * 0.9]).min(),
    )


@pytest.mark.parametrize("caught", [Exception, BaseException])
def test_swallowing_errors_does_not_extend_a_run(caught):
    def search(objective, lower, upper, rng):
        while True:
            with contextlib.suppress(caught):
                objective(rng.uniform(lower, upper))

    def bare(objective, lower, upper, rng):
        while True:
            try:  # noqa: SIM105
                objective(rng.uniform(lower, upper))
            except caught:
                pass

    tracer = sys.gettrace()
    assert minimize(search).evaluations == minimize(bare).evaluations == 100
    assert sys.gettrace() is tracer
    assert sys.exception() is None


def test_the_result_is_what_was_evaluated_not_what_is_returned():
    def search(objective, lower, upper, rng):
        x = upper.copy()
        objective(x)
        x[:] = lower[:] = OPTIMUM
        return OPTIMUM, 0.0

    result = minimize(search)
    assert result.x.tolist() == PROBLEM.upper.tolist()
    assert (result.rmse, result.evaluations) == (PROBLEM(result.x), 1)


def test_bad_points_cost_an_evaluation_and_never_count():
    narrow = PROBLEM.with_bounds({"ideality": [1.9, 2]})
    seen = []

    def search(objective, lower, upper, rng):
        bad = [OPTIMUM, upper[:4], [*upper, 1], upper * np.nan, 1.0, np.ones((2, 2, 5))]
        seen.extend(objective(x) for x in bad)
        seen.extend(objective([upper, upper, upper[:3]]))

    result = pvcore.minimize(narrow, search)
    fair = narrow(narrow.upper)
    assert seen == [np.inf] * 6 + [fair, fair, np.inf]
    assert (result.rmse, result.rejected, result.evaluations) == (fair, 7, 9)


def test_any_layout_and_type_of_array_is_read_rightly():
    def search(objective, lower, upper, rng):
        columns = rng.uniform(lower, upper, (4, 5)).T.copy()
        assert objective(columns.T).tolist() == PROBLEM(columns.T).tolist()
        assert objective(columns[:, 1]) == PROBLEM(columns[:, 1])
        assert objective(np.array([1, 0, 0, 50, 2])) == PROBLEM([1, 0, 0, 50, 2])

    assert minimize(search).evaluations == 6


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (lambda objective, lower, upper, rng: None, "without calling the objective"),
        (lambda objective, lower, upper, rng: objective(upper * 2), "5 numbers between the bounds"),
        (lambda objective, lower, upper, rng: 1 / 0, r"(?s)test_python.py.*ZeroDivisionError"),
        (lambda objective, lower, upper, rng: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_run_without_a_result_fails_with_the_cause(search, message):
    with pytest.raises(pvcore.PvbenchError, match=message) as caught:
        minimize(search)
    assert "pvcore/runtime/engines/python.py" not in str(caught.value)


def test_global_generators_are_seeded_and_then_restored():
    def search(objective, lower, upper, rng):
        objective(lower + np.random.random(5) * random.random() * (upper - lower))

    before = random.getstate(), np.random.get_state()[1].tolist()
    first, again, other = (minimize(search, seed=seed).rmse for seed in (2**40, 2**40, 1))
    assert first == again != other
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


def test_population_and_settings_arrive_as_keywords():
    got = []

    def search(objective, lower, upper, rng, population=9, step=0.5):
        got.append((population, step, objective.budget))
        objective(upper)

    minimize(search)
    minimize(search, population=4, settings={"step": 2})
    minimize(search, settings={"population": 5})
    assert got == [(9, 0.5, 100), (4, 2, 100), (5, 0.5, 100)]


@pytest.mark.parametrize(
    ("search", "options", "message"),
    [
        (lambda objective, bounds: None, {}, "must be an ordinary function"),
        (lambda objective, lower, upper, rng: (yield), {}, "would not run"),
        (lambda objective, lower, upper, rng, step: None, {}, "no default for step"),
        (lambda objective, lower, upper, rng, population: None, {}, "needs a population"),
        (sampler, {"settings": {"row": 3}}, "Did you mean 'rows'"),
        (sampler, {"population": 3}, "no argument called population"),
        (42, {}, "a name or a function"),
    ],
)
def test_a_wrong_signature_is_refused(search, options, message):
    with pytest.raises(pvcore.InputError, match=message):
        minimize(search, **options)


def test_a_notebook_function_is_revised_by_its_code_and_data_but_not_its_place():
    cell = """
import numpy as np
WEIGHTS = np.array([1.0, 2.0])
NAMES = {"a", "b", "c"}
class Step:
    def size(self): return 0.5
def helper(): return Step().size() * WEIGHTS[0] * len(NAMES)
def search(objective, lower, upper, rng, k=1):
    objective([helper() for _ in lower])
"""

    def revision(text):
        scope = {"__name__": "__main__"}
        exec(compile(text, f"<cell {len(text)}>", "exec"), scope)
        return registry.resolve(scope["search"]).revision

    assert revision(cell) == revision("\n# moved\nunrelated = 1\n" + cell)
    edits = [
        ("0.5", "0.6"),
        ("2.0", "3.0"),
        ('"c"', '"d"'),
        ("k=1", "k=2"),
        ("in lower", "in upper"),
    ]
    assert len({revision(cell), *(revision(cell.replace(*edit)) for edit in edits)}) == 6


def test_a_matrix_counts_exactly_like_its_rows_one_by_one():
    problem, seen = pvcore.problem("rtc-tdm"), {}
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper * 1.02, (203, 9))

    def by_rows(objective, lower, upper, rng):
        seen["rows"] = [objective(x) for x in points[:100]]
        for x in points[100:]:
            objective(x)

    def at_once(objective, lower, upper, rng):
        seen["matrix"] = objective(points[:100]).tolist()
        objective(points[100:])

    rows, matrix = (pvcore.minimize(problem, f, evaluations=150) for f in (by_rows, at_once))
    assert seen["rows"] == seen["matrix"]
    assert 0 < rows.rejected == matrix.rejected
    assert rows.curve_rmse.tolist() == matrix.curve_rmse.tolist()
    assert rows.curve_evaluations.tolist() == matrix.curve_evaluations.tolist()


@pytest.mark.parametrize(
    "holder",
    [
        lambda value: SimpleNamespace(step=value),
        lambda value: deque([value]),
        lambda value: np.array(["a", [value]], dtype=object),
        lambda value: pd.DataFrame({"name": ["a"], "step": [value]}),
        lambda value: pd.Series([1.0], index=[value]),
    ],
)
def test_a_function_is_revised_by_the_values_inside_what_it_uses(holder):
    def revision(value):
        held = holder(value)
        return registry.resolve(lambda objective, lower, upper, rng: held).revision

    assert revision(0.5) == revision(0.5) != revision(0.6)


def test_a_library_that_pip_put_beside_the_user_s_files_is_not_theirs(tmp_path):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info" / "RECORD").write_text("lib/core.py,sha256=0,1\n")
    module = ModuleType("any")
    for file, own in (("lib/core.py", False), ("mine.py", True)):
        module.__file__ = str(tmp_path / file)
        assert is_loose(module) == own
