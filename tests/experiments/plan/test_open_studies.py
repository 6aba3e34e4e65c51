"""Spaces, losses, models, suites, sweeps and the control, from the study's keys to its plan."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import pvbench
from experiments.plan.builder import make_plan, narrow, with_control
from experiments.plan.plan import Plan
from experiments.study.study import Study, load_study
from pvbench import InputError

CURVE = Path(__file__).parents[3] / "examples" / "curve.csv"
MODEL = """
import pvbench

@pvbench.model(bounds={"Top": (0, 1), "slope": (-5, 5)})
def line(v, i, vt, Top, slope):
    return Top + slope * v - i

def largest(errors, measured):
    return abs(errors).max()
"""


def plan_of(**keys):
    return make_plan(Study(**{"problems": ["rtc-sdm"], "optimizers": ["de"]} | keys))


def titles(plan):
    return list(dict.fromkeys(c.title for c in plan.configurations))


def test_an_entry_has_its_own_space_and_the_default_keeps_old_keys():
    entries = ["de", {"name": "de", "label": "plain", "space": "LINEAR"}]
    inherited, own = plan_of(space="log", optimizers=entries).configurations
    assert (inherited.space, own.space) == ("log", "linear")
    assert inherited.id != own.id == plan_of().configurations[0].id


def test_a_list_of_spaces_leaves_out_what_does_not_apply_and_a_single_one_is_refused(
    tmp_path, caplog
):
    (tmp_path / "own.py").write_text(MODEL)
    problems = ["rtc-sdm", {"name": "rtc-sdm", "label": "own", "model": f"{tmp_path}/own.py:line"}]
    plan = plan_of(problems=problems, space=["linear", "reduced"])
    assert [(c.problem.name, c.label) for c in plan.configurations] == [
        ("rtc-sdm", "de (linear)"),
        ("rtc-sdm", "de (reduced)"),
        ("own", "de (linear)"),
    ]
    assert "reduced space is left out on 1 problem" in caplog.text
    with pytest.raises(InputError, match="reduced"):
        plan_of(problems=problems, space="reduced")


def test_one_study_holds_several_models_objectives_and_losses(tmp_path):
    (tmp_path / "own.py").write_text(MODEL)
    (tmp_path / "s.yaml").write_text(
        """
        loss: mae
        problems:
          - rtc-sdm
          - {name: rtc-sdm, label: a, objective: LambertW, loss: rmse}
          - {name: rtc-sdm, label: b, model: "own.py:line", loss: "own.py:largest",
             bounds: {slope: [-3, 0], top: [0, 2]}}
        optimizers: [de]
        """
    )
    plan = make_plan(load_study(tmp_path / "s.yaml"))
    mae, current, own = plan.problems
    assert (mae.loss_name, mae.objective, current.objective) == ("mae", "residual", "current")
    assert mae.best_known < pvbench.problem("rtc-sdm").best_known
    assert current.best_known == pvbench.problem("rtc-sdm", objective="current").best_known
    assert (own.lower.tolist(), own.upper.tolist()) == ([0, -3], [2, 0])
    assert plan.sources == [str(tmp_path / "own.py")]
    stored = Plan.from_dict(json.loads(json.dumps(plan.to_dict())))
    assert [c.id for c in stored.configurations] == [c.id for c in plan.configurations]

    (tmp_path / "own.py").write_text(MODEL.replace("slope * v", "slope * v * v"))
    edited = make_plan(load_study(tmp_path / "s.yaml")).configurations
    assert [a.id == b.id for a, b in zip(edited, plan.configurations, strict=True)] == [
        True,
        True,
        False,
    ]


def test_problem_objects_keep_what_they_chose():
    own = replace(pvbench.problem("stm6", objective="current"), name="mine")
    plan = plan_of(problems=[own, {"problem": pvbench.problem("stp6"), "evaluations": 99}])
    assert [(c.problem.name, c.problem.objective, c.evaluations) for c in plan.configurations] == [
        ("mine", "current", 50_000),
        ("stp6", "residual", 99),
    ]
    assert "mine" in plan.study_text


def test_suites():
    plan = plan_of(problems=[{"suite": "classic"}, {"suite": "modules", "size": 3, "seed": 1}])
    assert [p.synthetic for p in plan.problems] == [False] * 7 + [True] * 3
    assert plan.configurations[0].id == plan_of().configurations[0].id
    assert all(p.best_known <= p(p.true_parameters) for p in plan.problems[7:])
    with pytest.raises(InputError, match="Did you mean 'modules'"):
        plan_of(problems=[{"suite": "module"}])
    with pytest.raises(InputError, match="pass the limit"):
        plan_of(problems=[{"suite": "modules", "size": 10_000}], optimizers=["all"])


def test_files_gives_every_curve_of_every_file(tmp_path):
    folder = tmp_path / "odd [name]"
    for name in ("a/x.csv", "b/x.csv"):
        (folder / name).parent.mkdir(parents=True)
        shutil.copy(CURVE, folder / name)
    curve = pvbench.problem("rtc-sdm")
    points = zip(curve.voltage, curve.current, strict=True)
    rows = [f"{name},{v},{i * k}" for v, i in points for k, name in enumerate("pq", 1)]
    (folder / "b/two.csv").write_text("\n".join(["curve,V,I", *sorted(rows, key=lambda r: r[0])]))
    (folder / "s.yaml").write_text(
        'problems: [{files: "*/*.csv", cells_in_series: 2}]\noptimizers: de'
    )
    plan = make_plan(load_study(folder / "s.yaml"))
    assert [p.name for p in plan.problems] == ["a-x.csv", "two-p", "two-q", "b-x.csv"]
    assert {p.cells_in_series for p in plan.problems} == {2} and len(plan.sources) == 3
    with pytest.raises(InputError, match="no file matches"):
        plan_of(problems=[{"files": f"{tmp_path}/*.csv"}])


def test_a_sweep_shares_the_runs_of_equal_settings():
    swept = {"name": "de", "sweep": {"F": [0.3, "0.7"], "population": [20, 50]}}
    plan = plan_of(optimizers=[swept])
    assert titles(plan)[:2] == ["de (f=0.3 population=20)", "de (f=0.3 population=50)"]
    last = plan.configurations[-1]
    assert (last.series, last.sweep) == ("de", {"f": 0.7, "population": 50})
    assert last.id == plan_of().configurations[0].id
    assert len(narrow(plan, optimizers=["de"]).configurations) == 4


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"sweep": {"f": [0.3, 7]}}, "f of de must be a number from 0 to 2"),
        ({"sweep": {"scale": [1]}}, "unknown setting"),
        ({"sweep": {"f": [0.3]}, "settings": {"F": 1}}, "both under settings and under sweep"),
        ({"sweep": {"population": [2]}}, "needs a population from"),
        ({"sweep": {"f": []}}, "at least one value"),
        ({"space": "logg"}, "Did you mean 'log'"),
        ({"call": "f(x)"}, "only to a MATLAB file"),
    ],
)
def test_a_bad_entry_is_explained(entry, cause):
    with pytest.raises(ValueError, match=cause):
        plan_of(optimizers=[{"name": "de"} | entry])


def test_a_quoted_number_is_a_number():
    quoted, plain = ({"name": "de", "settings": {"f": f}} for f in ("0.6", 0.6))
    assert plan_of(optimizers=[quoted]).configurations[0].settings["f"] == 0.6
    assert plan_of(optimizers=[quoted]).distinct[0].id == plan_of(optimizers=[plain]).distinct[0].id


def test_the_control_is_one_title():
    plan = plan_of(optimizers=["de", {"name": "pso", "population": [10, 20]}], control="DE")
    assert (plan.control, with_control(plan, "pso (N=20)").control) == ("de", "pso (N=20)")
    with pytest.raises(InputError, match=r"could be 'pso \(N=10\)' or"):
        with_control(plan, "pso")
    with pytest.raises(InputError, match="unknown control 'jaya'"):
        plan_of(control="jaya")
