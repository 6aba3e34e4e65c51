import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from experiments.study.study import Study, load_study
from pvcore import InputError
from pvcore.io import yaml_file

LEAST = "problems: [rtc-sdm]\noptimizers: [de]\n"
FULL = """\
name: Études 2024
description: Zellen bei 41 °C
objective: current
evaluations: 2000
seeds: [3, 1]
problems:
  - rtc-sdm
  - {name: rtc-sdm, label: "<b>&_%$", bounds: {saturation_current: [0, 1e-5]}}
  - {name: roof, file: data/roof.csv, curve: 007, temperature: 41, current_unit: mA, dark: no}
optimizers:
  - {name: ico, population: [20, 40]}
  - {name: de, label: =1+1, population: 30, settings: {f: 0.6}, tune: {cr: [0.5, 1]}}
  - {name: mine, source: "my.py:search", settings: {name: 5, code: "5e4", flag: true}}
"""
reuses_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def load(tmp_path):
    def load(content, name="s.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study(path)

    return load


def test_every_kind_of_entry(load, tmp_path):
    study = load(FULL)
    assert (study.name, study.objective, study.seeds) == ("Études 2024", "current", [3, 1])
    _, wide, roof = study.problems
    assert (wide.name_for("rtc-sdm"), wide.bounds) == ("<b>&_%$", {"saturation_current": [0, 1e-5]})
    assert (roof.file, roof.curve) == (tmp_path / "data/roof.csv", "007")
    assert roof.model_extra == {"current_unit": "mA", "dark": False}
    ico, de, mine = study.optimizers
    assert (ico.population, de.population, de.label) == ([20, 40], [30], "=1+1")
    assert de.tune == {"cr": [0.5, 1]}
    assert mine.source == f"{tmp_path}/my.py:search"
    assert mine.settings == {"name": 5, "code": "5e4", "flag": True}


def test_defaults(load):
    study = load(LEAST, "trial.yml")
    assert (study.name, study.evaluations, study.seeds) == ("trial", 50_000, 30)
    assert (study.objective, study.tolerance, study.diversity) == ("residual", 1e-6, False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_usual_encoding(load, encoding, newline):
    assert load(FULL.replace("\n", newline).encode(encoding)) == load(FULL)


@pytest.mark.parametrize(
    "typed", ["5e4", "5E+04", "50_000", "50,000", "50 000", "'50000'", "050000"]
)
def test_numbers_as_people_type_them(load, typed):
    study = load(
        f"evaluations: {typed}\ntolerance: 1e-9\noptimizers: de\n"
        f"problems: [{{name: stm6, evaluations: {typed}, label: a}}]"
    )
    assert study.evaluations == study.problems[0].evaluations == 50_000
    assert study.tolerance == 1e-9


@pytest.mark.parametrize(
    "typed",
    ["evaluations: 50.000", "population: 50.000", "tune_on: [{name: stm6, evaluations: 50.000}]"],
)
def test_a_point_between_thousands_is_not_read_as_decimals(load, typed):
    with pytest.raises(InputError, match=r"line 1: .*may mark thousands\. Write 50000"):
        load(f"{typed}\nproblems: rtc-sdm\noptimizers: de")


def test_a_study_that_was_saved_as_json(load):
    study = {"description": "\N{ROCKET}", "problems": "rtc-sdm", "optimizers": "de"}
    assert load(json.dumps(study)).description == "\N{ROCKET}"


def test_a_study_that_was_copied_with_its_code_fence(load):
    with pytest.raises(InputError, match=r"line 1: .*Remove the lines with ```"):
        load("```yaml\nproblems: rtc-sdm\noptimizers: de\n```")


def test_millions_inside_braces_but_not_inside_a_list(load):
    study = load(
        "problems: rtc-sdm\noptimizers: [{name: de, population: [20,100], evaluations: 1,500,000}]"
    )
    assert (study.optimizers[0].population, study.optimizers[0].evaluations) == ([20, 100], 1.5e6)


@pytest.mark.parametrize("label", ["1e5", "010", "no", "True", "1.50", "12:30", "2024-01-01"])
def test_a_label_stays_as_typed(load, label):
    study = load(f"problems: rtc-sdm\noptimizers:\n- name: de\n  label: {label}")
    assert study.optimizers[0].label == label


def test_letter_case_and_empty_values(load):
    study = load(
        "Objective: Current\nTime-Limit: 5\nseeds:\nProblems: RTC-SDM, stm6\nOPTIMIZERS: DE"
    )
    assert (study.objective, study.time_limit, study.seeds) == ("current", 5, 30)
    assert [entry.name.lower() for entry in study.problems] == ["rtc-sdm", "stm6"]


def test_text_pasted_from_a_web_page(load):
    pasted = load("problems:\n\xa0\xa0-\xa0rtc-sdm\noptimizers:\xa0[de]")
    assert pasted.model_dump() == load(LEAST).model_dump()


def test_a_population_among_the_settings(load):
    (de,) = load("problems: stm6\noptimizers: {name: de, settings: {population: 9}}").optimizers
    assert (de.population, de.settings) == ([9], {})


def test_anchors_and_merges(load):
    study = load(
        "problems: stm6\noptimizers:\n- &a {name: de, population: 9}\n- {<<: *a, name: ga}"
    )
    assert [(e.name, e.population) for e in study.optimizers] == [("de", [9]), ("ga", [9])]


@pytest.mark.parametrize(
    ("third_line", "cause"),
    [
        ("evalutions: 5", "Did you mean 'evaluations'"),
        ("runs: 5", "Did you mean 'seeds'"),
        ("objective: residuals", "Did you mean 'residual'"),
        ("paper: apl", "Did you mean 'aplo'"),
        ("problems: [stm6]", "given twice, first on line 1"),
        ("PROBLEMS: [stm6]", "given twice"),
        ("seeds: [1, 2, 1]", "seed 1 is given more than once"),
        ("seeds: []", "at least one seed"),
        ("seeds: 0", "a count from 1"),
        ("seeds: [-1]", "from 0 to"),
        ("seeds: 1e12", "limit of 5,000,000"),
        ("seeds: true", "not True"),
        ("evaluations: 2.5", "a whole number"),
        ("evaluations: 1e999", "not inf"),
        (f"evaluations: {'9' * 5000}", "a whole number"),
        ("tolerance: 0,001", "Write decimals with a point"),
        ("tolerance: .nan", "a number from 0 to 1"),
        ("diversity: perhaps", "true or false"),
        ("description: [a]", "valid string"),
        ("name: ../up", "cannot name the folder"),
        ("name: ..", "cannot name the folder"),
        ("name: a\\b", "cannot name the folder"),
        ("name: MLflow.db", "reserved"),
        (f"name: {'é' * 100}", "longer than"),
        ('name: "a\\0b"', "one line"),
        ("name: a: b", "not valid YAML"),
        ("\tname: a", "not tabs"),
        ("name: a\x01", "is not text"),
        ("name: *a", "no anchor"),
        ("name: &a [*a]", "no anchor"),
        ("name: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("[a]: b", "a key must be plain text"),
        ("--- {}", "a second document"),
        (f"name: {'[' * 100}", "limit of 20 levels"),
    ],
    ids=lambda text: text[:24],
)
def test_an_error_names_file_line_and_cause(load, third_line, cause):
    with pytest.raises(InputError, match=r"s\.yaml, line 3: ") as caught:
        load(f"{LEAST}{third_line}\n")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("key", "entry", "cause"),
    [
        ("optimizers", "{name: de, populaton: 5}", "Did you mean 'population'"),
        ("optimizers", "{name: de, f: 0.5}", "under 'settings:'"),
        ("optimizers", "{name: de, population: [5, 5]}", "more than once"),
        ("optimizers", "{name: de, population: 5, settings: {population: 6}}", "given twice"),
        ("optimizers", "{name: de, settings: 5}", "a mapping such as"),
        ("optimizers", "{name: de, evaluations: 5, budget_factor: 2}", "either"),
        ("optimizers", "{name: all, label: x}", "one optimizer"),
        ("optimizers", "{label: x}", "a name, a source or results"),
        ("optimizers", "{source: my.py}", "a file and a function"),
        ("optimizers", "[de]", "a name, or a mapping"),
        ("problems", "{file: a.csv, cells: 60}", "Did you mean 'cells_in_series'"),
        ("problems", "{file: a.csv, curent_unit: mA}", "Did you mean 'current_unit'"),
        ("problems", "{file: a.csv, current_unit: V}", "unknown current unit"),
        ("problems", "{file: a.csv, skip_lines: many}", "valid integer"),
        ("problems", "{file: a.csv, temperature: 41,5}", "Write decimals with a point"),
        ("problems", "{file: a.csv, module: m}", "either file or module"),
        ("problems", "{file: a.csv, irradiance: 800}", "only to a datasheet"),
        ("problems", "{name: stm6, curve: 1}", "only to a file"),
        ("problems", "{name: stm6, bounds: {ideality: 2}}", "[lower, upper]"),
    ],
)
def test_an_error_in_an_entry(load, key, entry, cause):
    other = "problems: stm6" if key == "optimizers" else "optimizers: de"
    with pytest.raises(InputError, match=r"s\.yaml, line 4: ") as caught:
        load(f"{other}\n{key}:\n  - first\n  - {entry}\n")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# nothing\n", "is empty"),
        ("- de", "expected a study"),
        ("problems: [stm6]", "optimizers: a study needs this key"),
        ("problems: []\noptimizers: de", "at least one entry"),
        (bytes(range(256)), "binary"),
        (LEAST + "#" * yaml_file.MAX_BYTES, "larger than the limit"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_study(load, content, cause):
    with pytest.raises(InputError, match=rf"s\.yaml.*{cause}"):
        load(content)


@pytest.mark.parametrize("shape", ["[{0}, {0}, {0}]", "{{<<: [{0}, {0}, {0}]}}"])
def test_an_alias_bomb_is_refused(load, shape):
    levels = [f"a{i + 1}: &a{i + 1} {shape.format(f'*a{i}')}" for i in range(40)]
    with pytest.raises(InputError, match="passes the limit"):
        load("\n".join(["a0: &a0 {x: 1}", *levels]))


def test_finding_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text(LEAST)
    Path("aplo").mkdir()
    assert load_study("APLO").paper == "aplo"
    assert load_study("mine").origin == "mine.yaml"
    for name, cause in [("apol", "Did you mean 'aplo'"), ("x.yaml", "no such"), (".", "folder")]:
        with pytest.raises(InputError, match=cause):
            load_study(name)


def test_written_back_it_loads_the_same_from_another_folder(load, tmp_path):
    study = load(FULL)
    (tmp_path / "far").mkdir()
    assert load(study.to_yaml(), "far/t.yaml").model_dump() == study.model_dump()


@reuses_folder
@given(st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1).filter(str.strip))
def test_any_label_survives_being_written_back(load, label):
    study = Study(problems=["stm6"], optimizers=[{"name": "de", "label": label}])
    assert load(study.to_yaml()).optimizers[0].label == label.strip()


@reuses_folder
@given(
    st.integers(0, len(FULL)), st.integers(0, 9), st.text("[]{}:,-&*!|>'\"#?\n\t 0e.~", max_size=4)
)
def test_a_damaged_file_never_gives_a_traceback(load, start, cut, noise):
    try:
        assert load(FULL[:start] + noise + FULL[start + cut :]).problems
    except InputError as error:
        assert "s.yaml" in str(error)


def search(objective, lower, upper, rng):
    objective(lower)


def test_built_in_python():
    study = Study(
        problems=("rtc-sdm",),
        optimizers=["de", search, {"source": search, "settings": {"k": np.int64(2)}}],
        seeds=np.arange(2),
        evaluations=5e4,
    )
    assert (study.seeds, study.evaluations, study.origin) == ([0, 1], 50_000, None)
    assert [entry.source for entry in study.optimizers] == [None, search, search]
    assert f"{__file__}:search" in study.text and "k: 2" in study.text


def test_a_changed_copy_is_checked_and_has_its_own_text(load):
    study = load(LEAST)
    assert "seeds: 7" in study.model_copy(update={"seeds": 7}).text
    with pytest.raises(ValueError, match="a count from 1"):
        study.model_copy(update={"seeds": 0})
