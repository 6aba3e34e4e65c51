import json
import subprocess
import sys
from dataclasses import replace

import pytest

import pvcore
from pvcore.problems.builtin import problem_names
from pvcore.proof import known, proven_bound
from pvcore.proof.checker import verify
from pvcore.proof.prover import certify
from pvcore.proof.table import GAP

RTC = pvcore.problem("rtc-sdm")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("pvcore.compiled.jit.cache_root", lambda: tmp_path)
    monkeypatch.setattr(known, "_remembered", {})
    monkeypatch.setattr(known, "_QUICK_SECONDS", 300)
    return tmp_path


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * name.endswith(("ddm", "tdm")))
        for name in problem_names()
    ],
)
def test_the_shipped_bounds_are_proven_again(name):
    problem = pvcore.problem(name)
    proof = pvcore.lower_bound(problem, gap=GAP, time_limit=600)
    assert proven_bound(problem) <= proof.lower_bound
    assert verify(certify(proof), problem) > 0


@pytest.mark.parametrize("name", problem_names())
def test_a_built_in_problem_is_looked_up_under_any_name(name, monkeypatch):
    monkeypatch.setattr(known, "_recall_or_prove", None)
    problem = replace(pvcore.problem(name), name="mine")
    assert 1 - 1.1 * GAP < proven_bound(problem) / problem.best_known < 1


def test_other_bounds_under_a_built_in_name_are_proven_once(cache, monkeypatch):
    problem = RTC.with_bounds({"saturation_current": [0, 1e-7]})
    bound = proven_bound(problem)
    assert bound == pytest.approx(pvcore.lower_bound(problem).best, rel=2e-8)
    assert bound > 2 * RTC.best_known
    known._remembered.clear()
    monkeypatch.setattr(known, "prove", None)
    assert proven_bound(problem) == bound


@pytest.mark.parametrize("damage", ["", "[1", "[2, 1]", '{"a": 1}', '["a", 1]'])
def test_a_damaged_memory_is_proven_again(cache, damage):
    problem = RTC.with_bounds({"resistance_series": [0, 0]})
    bound = proven_bound(problem)
    (stored,) = cache.glob("proofs-*/*")
    stored.write_text(damage)
    known._remembered.clear()
    assert proven_bound(problem) == bound == json.loads(stored.read_text())[0]


def test_none_where_nothing_can_be_proven(cache):
    assert proven_bound(replace(RTC, objective="current")) is None
    assert proven_bound(RTC.with_bounds({"resistance_shunt": [0, 0]})) is None


def test_a_report_waits_on_no_heavy_import():
    script = (
        "import sys, pvcore, pvcore.audit\n"
        "assert not pvcore.audit.audit(pvcore.problem('rtc-sdm'), '9.84e-4').possible\n"
        "assert not {'numba', 'scipy', 'flint', 'pydantic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
