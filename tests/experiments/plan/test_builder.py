import json
from itertools import product

import numpy as np
import pytest

import pvcore
from experiments.plan.builder import make_plan, narrow
from experiments.plan.plan import Plan
from experiments.study.study import Study, bundled_names, load_study
from pvcore import InputError
from pvcore.runtime import registry

RTC = pvcore.problem("rtc-sdm")
KC200GT = (
    "{i_sc: 8.21, v_oc: 32.9, i_mp: 7.61, v_mp: 26.3, cells_in_series: 54, "
    "alpha_sc: 3.18e-3, beta_voc: -0.374 %/K}"
)


@pytest.fixture
def plan_of(tmp_path):
    def plan_of(problems="rtc-sdm", optimizers="de", more=""):
        path = tmp_path / "my study.yaml"
        path.write_text(f"problems: [{problems}]\noptimizers: [{optimizers}]\n{more}")
        return make_plan(load_study(path))

    return plan_of


def shape(plan):
    return [(c.problem.name, c.title, c.population, c.evaluations) for c in plan.configurations]


def test_the_aplo_study_is_the_papers():
    plan = make_plan(load_study("aplo"))
    names = ["aplo", "de", "ga", "pso", "gwo", "tlbo", "jaya", "salp", "cbo"]
    assert shape(plan) == list(product(["rtc-sdm", "rtc-ddm", "pwp201"], names, [50], [50_000]))
    assert len({c.key(seed) for c in plan.configurations for seed in plan.seeds}) == 810
    assert (plan.runs, plan.paper, plan.command) == (810, "aplo", "pvbench run aplo")


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_study_plans_and_can_be_stored(name):
    plan = make_plan(load_study(name))
    facts = plan.name, bool(plan.description), len(plan.seeds)
    assert facts == (name, True, 1 if name == "leaderboard" else 30)
    stored = Plan.from_dict(json.loads(json.dumps(plan.to_dict())))
    assert [c.id for c in stored.configurations] == [c.id for c in plan.distinct]


def test_all_is_every_optimizer_on_every_problem_at_one_budget():
    plan = make_plan(load_study("all"))
    assert len(plan.configurations) == 7 * len(registry.builtin_names())
    assert {c.evaluations for c in plan.configurations} == {50_000}


def test_all_leaves_out_what_has_its_own_entry(plan_of):
    plan = plan_of(optimizers="ALL, {name: DE, population: 9}")
    assert sorted(c.label for c in plan.configurations) == registry.builtin_names()
    assert shape(plan)[-1] == ("rtc-sdm", "de", 9, 50_000)


def test_which_budget_and_population_win(plan_of):
    plan = plan_of(
        "rtc-sdm, {name: stm6, evaluations: 200}",
        "random, {name: de, budget_factor: 3}, {name: aplo, evaluations: 7, population: [8, 9]}",
        "evaluations: 100\npopulation: 20",
    )
    assert shape(plan) == [
        (problem, *rest)
        for problem, budget in [("rtc-sdm", 100), ("stm6", 200)]
        for rest in [
            ("random", None, budget),
            ("de", 20, 3 * budget),
            ("aplo (N=8)", 8, 7),
            ("aplo (N=9)", 9, 7),
        ]
    ]


def test_spelling_out_defaults_changes_no_key(plan_of):
    plan = plan_of(optimizers="de, {name: DE, label: same, population: 50, settings: {F: 0.7}}")
    assert (len(plan.configurations), plan.runs) == (2, 30)


@pytest.mark.parametrize(
    ("problems", "optimizers", "line", "cause"),
    [
        ("rtc_sdm", "de", 1, "Did you mean 'rtc-sdm'"),
        ("stm6, STM6", "de", 1, "two problems are called 'stm6'"),
        ("{name: stm6, bounds: {idealty: [1, 2]}}", "de", 1, "Did you mean 'ideality'"),
        ("{name: stm6, bounds: {ideality: [2, 1]}}", "de", 1, "the lower one first"),
        ("{name: stm6, bounds: {resistance_shunt: [0, 0]}}", "de", 1, "inside these bounds"),
        ("{file: none.csv}", "de", 1, "none.csv: No such file"),
        ("{datasheet: {i_sc: 8}}", "de", 1, "v_oc"),
        ("stm6", "apol", 2, "Did you mean 'aplo'"),
        ("stm6", "ssa", 2, "'sparrow'"),
        ("stm6", "de, DE", 2, "two optimizers are called 'de'"),
        ("stm6", "{name: de, population: 2}", 2, "needs a population from"),
        ("stm6", "{name: de, settings: {ff: 1}}", 2, "Did you mean 'f'"),
        ("stm6", "{name: de, settings: {f: 1, F: 1}}", 2, "given twice"),
        ("stm6", "{name: de, settings: {cr: 9}}", 2, "from 0 to 1"),
        ("stm6", "{name: de, budget_factor: 1e6}", 2, "evaluations are not from"),
        ("stm6", "'none.py:search'", 2, "none.py"),
    ],
)
def test_an_error_names_file_line_and_cause(plan_of, problems, optimizers, line, cause):
    with pytest.raises(InputError, match=rf"my study\.yaml, line {line}: ") as caught:
        plan_of(problems, optimizers)
    assert cause in str(caught.value)


def test_a_million_runs_are_not_listed(plan_of):
    plan = plan_of(more="seeds: 1,000,000")
    assert plan.runs == 1_000_000 and plan.seeds == range(1_000_000)


def test_too_large_a_plan_is_refused_before_anything_is_read(plan_of):
    with pytest.raises(InputError, match="line 3: 6,000,000 runs pass the limit of 5,000,000"):
        plan_of("{file: none.csv}", "de, 'none.py:search'", "seeds: 3e6")
    with pytest.raises(InputError, match=r"combinations .* pass the limit"):
        plan_of(", ".join("abcdefghijkl"), more=f"population: {list(range(10, 10_000))}")
    with pytest.raises(InputError, match="pass the limit"):
        narrow(plan_of(), seeds=10**30)


def test_other_bounds_or_model_get_their_own_optimum(plan_of):
    plan = plan_of(
        "{name: rtc-sdm, label: two, model: ddm}, {name: rtc-sdm, bounds: {ideality: [1.6, 2]}}"
    )
    two, narrowed = plan.problems
    assert two.identity() == pvcore.problem("rtc-ddm").identity()
    assert two.best_known == pytest.approx(9.82484851785e-4, rel=1e-8)
    found = pvcore.minimize(narrowed, "de").rmse
    assert narrowed.best_known == pytest.approx(found, rel=1e-6) and found > 2 * RTC.best_known


def test_a_curve_from_a_file_of_several(plan_of, tmp_path):
    rows = [
        f"{name},{v},{1000 * scale * i}"
        for name, scale in [("half", 0.5), ("Full", 1)]
        for v, i in zip(RTC.voltage, RTC.current, strict=True)
    ]
    (tmp_path / "cells.csv").write_text("\n".join(["curve,voltage,current", *rows]))
    entry = "{file: cells.csv, current_unit: mA, cells_in_series: 1, temperature: 33, curve: %s}"
    for curve in ("full", 2):
        (problem,) = plan_of(entry % curve).problems
        assert (problem.name, problem.temperature, problem.synthetic) == ("cells", 33, False)
        np.testing.assert_allclose(problem.current, RTC.current)
        assert problem.best_known == pytest.approx(RTC.best_known, rel=1e-8)
    with pytest.raises(InputError, match=r"holds 2 curves. Choose one with 'curve:' \(1: half"):
        plan_of("{file: cells.csv}")


def test_datasheets_and_modules_are_synthetic(plan_of, tmp_path):
    (tmp_path / "sheet.yaml").write_text(KC200GT)
    inline, dim, module = plan_of(
        f"{{name: a, datasheet: {KC200GT}}}, {{datasheet: sheet.yaml, irradiance: 500}}, "
        "{module: Canadian_Solar_Inc__CS5P_220M, temperature: 45}"
    ).problems
    assert inline.synthetic and dim.synthetic and module.synthetic
    assert [inline.current.max(), dim.current.max()] == pytest.approx([8.21, 4.105], rel=0.02)
    assert (dim.name, module.temperature, module.cells_in_series) == ("sheet", 45, 96)


@pytest.mark.parametrize("irradiance", [1e-3, 1e7])
def test_a_study_takes_the_documented_range_of_irradiance(plan_of, irradiance):
    (problem,) = plan_of(f"{{datasheet: {KC200GT}, irradiance: {irradiance}}}").problems
    assert f"at {irradiance:g} W/m²" in problem.source and problem.best_known > 0


def test_a_function_is_an_optimizer():
    def guess(objective, lower, upper, rng, batch=1):
        while True:
            objective(rng.uniform(lower, upper, (batch, len(lower))))

    entries = [guess, {"name": "many", "source": guess, "settings": {"batch": 7}}]
    plan = make_plan(Study(problems=["stm6"], optimizers=entries, evaluations=20, population=10))
    assert [c.label for c in plan.configurations] == ["guess", "many"]
    assert [c.task().run(0).evaluations for c in plan.configurations] == [20, 20]


def test_narrowing_picks_by_name_or_label_and_keeps_keys(plan_of):
    plan = plan_of("rtc-sdm, stm6", "aplo, de, {name: de, label: Greedy, settings: {f: 0.6}}")
    by_name = narrow(plan, seeds=2, optimizers=["DE"])
    assert [c.label for c in by_name.configurations] == ["de", "Greedy"] * 2
    assert {c.id for c in by_name.configurations} < {c.id for c in plan.configurations}
    assert by_name.runs == 8
    assert by_name.command.endswith("my study.yaml' --seeds 2 --optimizers DE")
    assert {c.label for c in narrow(plan, optimizers=[" greedy", ""]).configurations} == {"Greedy"}
    with pytest.raises(InputError, match="Did you mean 'Greedy'"):
        narrow(plan, optimizers=["gredy"])


def test_narrowing_adds_a_missing_optimizer_at_the_common_budget(plan_of):
    plan = plan_of(
        "rtc-sdm, {name: stm6, evaluations: 200}", "{name: aplo, budget_factor: 3}, de, ga"
    )
    assert shape(narrow(plan, optimizers=["jaya", "de", "JAYA"])) == [
        ("rtc-sdm", "de", 50, 50_000),
        ("rtc-sdm", "jaya", 50, 50_000),
        ("stm6", "de", 50, 200),
        ("stm6", "jaya", 50, 200),
    ]
    assert len(narrow(plan, optimizers=["all"]).configurations) == 2 * len(registry.builtin_names())
