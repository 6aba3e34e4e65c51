from math import inf

import pytest

from experiments.plan.builder import make_plan, narrow
from experiments.study.study import Study, load_study
from experiments.tuning.tunable import tunables_of, tuned_study, tuning_seeds
from pvcore import InputError, kit
from pvcore.runtime.settings import Integer, Real


def walk(objective, lower, upper, rng, step=0.5, tries=3, mode="near", population=8):
    objective(lower)


def tunables(*optimizers, **keys):
    study = Study(**{"problems": ["rtc-sdm"], "optimizers": list(optimizers)} | keys)
    return tunables_of(study, make_plan(study))


def spans(entry):
    return {name: span.span for name, span in tunables(entry)[0].space.ranges.items()}


def test_every_declared_setting_and_the_population_are_searched():
    assert list(spans("de")) == ["f", "cr", "strategy", "repair", "population"]
    assert spans("de")["population"] == "6 to 200"
    assert [list(spans(name)) for name in ("aplo", "jaya", "tlbo")] == [["population"]] * 3


def test_a_study_narrows_and_fixes():
    tune = {"F": [0.3, 0.9], "strategy": ["best1bin", "RAND1BIN"], "population": 30}
    entry = {"name": "de", "settings": {"CR": 0.5}, "tune": tune | {"repair": ["clip"]}}
    assert spans(entry) == {"f": "0.3 to 0.9", "strategy": "best1bin, rand1bin"}
    (tunable,) = tunables(entry)
    assert tunable.space.fixed == {"population": 30, "repair": "clip"}
    (default,) = tunable.initial_points
    assert default == {"f": 0.7, "strategy": "rand1bin", "population": 50, "repair": "redraw"}
    assert not tunable.space.allows(default)
    assert tunable.space.allows(default | tunable.space.fixed)


def test_a_plain_functions_ranges_come_from_the_study():
    tune = {"step": [0, 1], "tries": {"low": 1, "high": 9, "log": True}, "mode": ["near", "far"]}
    ranges = tunables({"source": walk, "tune": tune})[0].space.ranges
    assert isinstance(ranges["step"], Real) and not ranges["step"].log
    assert isinstance(ranges["tries"], Integer) and ranges["tries"].log
    assert ranges["mode"].options == ("near", "far")
    assert ranges["population"].span == "5 to 200"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{name: de, tune: {f: [0.9, 0.3]}}", "range of f is empty"),
        ("{name: de, tune: {f: []}}", "range of f is empty"),
        ("{name: de, tune: {f: [0.5, 7]}}", "f must be a number from 0 to 2"),
        ("{name: de, tune: {f: {low: 0, high: 1, log: true}}}", "must start above 0"),
        ("{name: de, tune: {f: {from: 0, to: 1}}}", "expected .low, high."),
        ("{name: de, tune: {f: [[0, 1]]}}", "expected .low, high."),
        ("{name: de, tune: {f: 1, F: 1}}", "twice"),
        ("{name: de, tune: {stratgy: best1bin}}", "Did you mean 'strategy'"),
        ("{name: de, tune: {strategy: [best1bin, best3bin]}}", "unknown strategy 'best3bin'"),
        ("{name: de, tune: {strategy: {low: 0, high: 1}}}", "has no range"),
        ("{name: de, tune: {population: [2, 20]}}", "whole number from 6"),
        ("{name: random, tune: {population: [5, 20]}}", "no argument called population"),
    ],
)
def test_a_bad_range_names_its_line_and_cause(tmp_path, entry, cause):
    (tmp_path / "s.yaml").write_text(f"problems: [rtc-sdm]\noptimizers:\n  - {entry}")
    with pytest.raises(InputError, match=f"s.yaml.*3.*{cause}"):
        make_plan(load_study(tmp_path / "s.yaml"))


@pytest.mark.parametrize(
    ("optimizers", "cause"),
    [
        (["random"], "random has nothing to tune: it has no settings and no population"),
        ([{"name": "aplo", "tune": {"population": 20}}], "the study fixes all"),
        ([lambda objective, lower, upper, rng: None], "give ranges for its arguments"),
        ([{"source": walk, "tune": {"steps": [0, 1]}}], "Did you mean 'step'"),
        (["de", {"name": "de", "label": "de-tuned"}], "already has 'de-tuned'"),
    ],
)
def test_what_cannot_be_tuned_is_refused(optimizers, cause):
    with pytest.raises(InputError, match=cause):
        tunables(*optimizers)


def test_tuning_seeds_are_never_the_studys():
    usual = tuning_seeds(0, 3, range(30))
    assert min(usual) > 30
    moved = tuning_seeds(0, 3, [1, usual[1]])
    assert len(set(moved)) == 3 and usual[1] not in moved
    assert set(usual).isdisjoint(tuning_seeds(1, 3, range(30)))


def test_the_tuned_study_has_exactly_the_configurations_that_were_compared(tmp_path):
    entries = [
        {
            "name": "de",
            "settings": {"CR": 0.5, "F": 0.6},
            "tune": {"f": [0, 1]},
            "budget_factor": 2,
        },
        {"name": "aplo", "label": "a", "population": [10, 20]},
        "pso",
        "random",
    ]
    study = Study(name="s", problems=["rtc-sdm", "rtc-ddm"], optimizers=entries, population=24)
    plan = make_plan(study)
    found = tunables_of(study, plan)
    best = {"de": {"f": 0.1 + 0.2, "population": 7}, "a": {"population": 9}, "pso": {"c1": 1e-5}}
    (tmp_path / "tuned.yaml").write_text(tuned_study(study, plan, found, best).to_yaml())
    tuned = [c for s in found if s.label in best for c in s.configurations(best[s.label])]
    again = make_plan(load_study(tmp_path / "tuned.yaml"))
    assert again.name == "s-tuned"
    assert {(c.label, c.id) for c in again.configurations} == {
        (c.label, c.id) for c in [*plan.configurations, *tuned]
    }


@pytest.mark.parametrize(
    "entry",
    [
        {"name": "all", "population": 30},
        {"name": "de", "evaluations": 700},
        {"name": "de", "budget_factor": 3},
    ],
)
def test_the_tuned_study_repeats_what_options_picked_or_added(tmp_path, entry):
    study = Study(problems=["rtc-sdm", {"name": "stm6", "evaluations": 900}], optimizers=[entry])
    plan = narrow(make_plan(study), optimizers=["de", "random", "pso"])
    text = tuned_study(study, plan, tunables_of(study, plan), {}).to_yaml()
    (tmp_path / "tuned.yaml").write_text(text)
    again = make_plan(load_study(tmp_path / "tuned.yaml"))
    assert {c.id for c in again.configurations} == {c.id for c in plan.configurations}


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        (Real(1, 0, 9, log=True), "must start above 0"),
        (Integer(1, 0, 9, log=True), "must start above 0"),
        (Real(1, 0, inf), "has no end"),
    ],
)
def test_a_declared_range_that_cannot_be_searched_has_to_be_narrowed(declared, cause):
    mine = kit.optimizer(name="mine", settings={"step": declared})(lambda run, step: None)
    with pytest.raises(InputError, match=f"mine cannot be tuned: the range of step.*{cause}"):
        tunables(mine)
    assert spans({"source": mine, "tune": {"step": [1, 5]}}) == {"step": "1 to 5"}
