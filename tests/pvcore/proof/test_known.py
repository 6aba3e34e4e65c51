import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import pvcore
from pvcore.problems.builtin import problem_names
from pvcore.proof import known
from pvcore.proof.known import ProofJob, is_proven, prove_missing, proven_bound, remember, unproven
from pvcore.suites.build import proven_row
from tests.pvcore.proof.oracle import one_diode

RTC = pvcore.problem("rtc-sdm")
OTHER = RTC.with_bounds({"saturation_current": [0, 1e-7]})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(known, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(known, "_in_memory", {})
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize("name", problem_names())
def test_the_shipped_bounds_are_proven_and_checked_again(name, objective):
    problem = pvcore.problem(name, objective=objective)
    row = proven_row(problem)
    # Where a gap stays open, the place at which the search ends depends on the processor.
    slack = 1e-10 if is_proven(problem) else 1e-3
    assert proven_bound(problem) <= row["lower_bound"] * (1 + slack)


@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize("name", problem_names())
def test_a_built_in_problem_is_looked_up_under_any_name(name, objective):
    problem = replace(pvcore.problem(name, objective=objective), name="mine")
    closed = objective == "residual" or problem.diodes == 1
    assert 0 < 1 - proven_bound(problem) / problem.best_known < (1.1e-9 if closed else 2e-2)
    assert (is_proven(problem), unproven([problem])) == (closed, [])
    assert problem(known.best_point(problem)) == pytest.approx(problem.best_known, rel=1e-9)


@pytest.mark.parametrize("problem", [OTHER, replace(OTHER, objective="current")])
def test_a_lookup_never_proves_and_a_job_is_needed_once(cache, problem):
    assert (proven_bound(problem), is_proven(problem)) == (None, False)
    assert unproven([problem, RTC, problem]) == [problem]
    job = pickle.loads(pickle.dumps(ProofJob(problem)))
    job.warm()
    remember(problem, pickle.loads(pickle.dumps(job.run(0))))
    known._in_memory.clear()
    assert proven_bound(problem) == pytest.approx(pvcore.lower_bound(problem).best, rel=2e-7)
    assert proven_bound(problem) > 1.5 * RTC.best_known
    assert (is_proven(problem), unproven([problem])) == (True, [])


def test_a_best_known_value_above_the_optimum_is_not_called_proven():
    assert not is_proven(replace(RTC, best_known=1.001 * RTC.best_known))


def test_an_open_gap_is_tried_again_by_the_next_process(cache, monkeypatch):
    with monkeypatch.context() as hurried:
        hurried.setattr(known, "_WORK_LIMIT", 5)
        prove_missing([OTHER])
    assert (is_proven(OTHER), unproven([OTHER])) == (False, [])
    known._in_memory.clear()
    prove_missing([OTHER])
    assert is_proven(OTHER)


@pytest.mark.parametrize("damage", ["", "[1", "[2, 1]", "[0, 1]", '{"a": 1}', '["a", 1]'])
def test_a_damaged_cache_is_proven_again(cache, damage):
    problem = RTC.with_bounds({"resistance_series": [0, 0]})
    prove_missing([problem])
    (stored,) = cache.glob("proofs-*/*")
    stored.write_text(damage)
    known._in_memory.clear()
    assert unproven([problem]) == [problem]


@pytest.mark.parametrize(
    "problem",
    [
        replace(RTC, loss="mae"),
        RTC.with_model(one_diode),
        RTC.with_bounds({"resistance_shunt": [0, 0]}),
    ],
)
def test_nothing_is_called_proven_where_the_prover_does_not_apply(cache, problem):
    prove_missing([problem])
    assert (proven_bound(problem), is_proven(problem), unproven([problem])) == (None, False, [])


def test_a_report_waits_on_no_heavy_import():
    script = (
        "import sys, pvcore, pvcore.audit\n"
        "assert not pvcore.audit.audit(pvcore.problem('rtc-sdm'), '9.84e-4').possible\n"
        "assert not {'numba', 'scipy', 'flint', 'pydantic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
