"""``bound``, ``verify`` and ``audit``, as a user runs them."""

import json
import re

import pytest
from typer.testing import CliRunner

import pvcore
from orchestrator.cli.audit import _split
from orchestrator.cli.main import app
from orchestrator.cli.problem_options import ProblemOptions
from pvcore import InputError
from pvcore.io.curves import ReadOptions

STM6 = pvcore.problem("stm6")


@pytest.fixture
def curve_file(tmp_path):
    rows = (f"{v};{i * -1000:g}" for v, i in zip(STM6.voltage, STM6.current, strict=True))
    path = tmp_path / "my módulo.csv"
    path.write_text("\n".join(["U [V];I [mA]", *rows]).replace(".", ","), encoding="utf-16")
    return path


def posed(name, **options):
    unset = dict.fromkeys(["model", "cells", "temperature", "curve", "bounds"])
    return ProblemOptions(**{"reading": ReadOptions()} | unset | options).problem(
        str(name), "residual"
    )


def test_a_bound_is_saved_verified_and_rejected_once_altered(pvbench, tmp_path):
    found = json.loads(pvbench("bound", "STM6", "--json", "--certificate", "proof.json").stdout)
    assert found["lower_bound"] < found["best"] == pytest.approx(STM6.best_known, rel=1e-10)
    assert 0 < found["gap"] <= 1e-6
    assert "for the built-in problem stm6" in pvbench("verify", "proof.json").stdout

    # The boxes would prove this too, but it is no longer the problem that it names.
    data = json.loads((tmp_path / "proof.json").read_text())
    data["problem"]["upper"][3] = 20
    (tmp_path / "proof.json").write_text(json.dumps(data))
    done = pvbench("verify", "proof.json", "--json", status=1)
    assert json.loads(done.stdout)["verified"] is False
    assert "rejected: its data or bounds are not those of stm6" in done.stderr


def test_a_users_curve_has_the_benchmarks_optimum(curve_file):
    shown = invoke("bound", curve_file, "--cells", 36, "--temperature", 51).stdout
    assert "best         1.729813710e-03" in shown
    assert "lower bound  1.72981" in shown
    assert re.search(r"resistance_series .* Ω\s", shown)
    assert "resistances are one cell's: multiply them by 36" in shown


def test_the_readers_options_apply(tmp_path):
    path = tmp_path / "bare.txt"
    path.write_text(
        "".join(f"7 {i} {v}\n" for v, i in zip(STM6.voltage, STM6.current, strict=True))
    )
    reading = ReadOptions(voltage_column="3", current_column="2", current_unit="mA")
    assert posed(path, reading=reading).current == pytest.approx(STM6.current / 1000)


def test_a_certificate_never_replaces_the_curve(pvbench, curve_file):
    before = curve_file.read_bytes()
    done = pvbench("bound", curve_file, "--certificate", curve_file.name, status=2)
    assert "would overwrite the curve" in done.stderr
    assert curve_file.read_bytes() == before


def invoke(*arguments, **options):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)


def test_the_current_objective_is_proven_and_verified(tmp_path):
    path = tmp_path / "proof.json"
    done = invoke("bound", "modules-001", "--objective", "current", "--json", "--certificate", path)
    found = json.loads(done.stdout)
    assert found["gap"] <= 1e-6
    assert (found["units"]["resistance_shunt"], found["resistances_of"]) == ("Ω", "device")
    assert "has a current RMSE below" in invoke("verify", path).stdout


TABLE = """Problem\tAlgorithm\tMin\tMean\tMax\tSD
RTC France SDM\tGood\t9.8602e-4\t9.8602e-4\t9.8602e-4\t2.1e-17
\tLow\t7.7301e-4\t9.9e-4\t1.2e-3\t1e-4
stm6\tMuddled\t1.9e-3\t1.8e-3\t1.7299e-3\t1e-5
"""


def test_a_table_gets_a_verdict_for_each_row(tmp_path):
    (tmp_path / "table.txt").write_text(TABLE, encoding="utf-16")
    rows = json.loads(invoke("audit", "--table", tmp_path / "table.txt", "--json").stdout)
    assert [(row["problem"], row["optimizer"], row["possible"]) for row in rows] == [
        ("rtc-sdm", "Good", True),
        ("rtc-sdm", "Low", False),
        ("stm6", "Muddled", False),
    ]
    assert [row["causes"] for row in rows] == [[], ["objective"], []]
    shown = invoke("audit", "--table", "-", input=TABLE).stdout
    assert "line 4, Muddled on stm6: min above max" in shown
    assert "2 impossible" in shown
    done = invoke("audit", "--table", "-", "--objective", "current", "--json", input=TABLE)
    assert [row["possible"] for row in json.loads(done.stdout)] == [True, True, False]


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["--table", "-"], TABLE.replace("stm6", "stm7"), "line 4: unknown problem .*'stm7'"),
        (["--table", "-"], "method,min\nDE,1e-3\n", "line 2: the table names no problem"),
        (["stm6", "--table", "-"], TABLE, "names several problems"),
        (["--table", "-", "--rmse", "1"], TABLE, "neither --rmse"),
        (["stm6"], "", "give a PROBLEM with --rmse"),
    ],
)
def test_bad_audits(arguments, text, message):
    with pytest.raises(InputError, match=message):
        invoke("audit", *arguments, input=text)


def test_the_time_limit_is_reported():
    done = invoke("bound", "rtc-tdm", "--time-limit", 0, "--json")
    assert json.loads(done.stdout)["stopped_by"] == "time limit"
    assert "The bound holds" in done.stderr


def test_audit():
    verdict = json.loads(invoke("audit", "rtc-sdm", "--rmse", "9.84e-4", "--json").stdout)
    assert (verdict["possible"], verdict["causes"]) == (False, ["objective"])
    parameters = "0.7608,0.3230,0.0364,53.7185,1.4812"
    shown = invoke("audit", "rtc-sdm", "--rmse", "9.8602E-04", "--parameters", parameters).stdout
    assert all(words in shown for words in ("is possible", "I0 in µA", "rounding", "9.916142"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.76, 3.2 × 10-7,", ["0.76", "3.2 × 10-7"]),
        ("[0.76 3.2e-7]", ["0.76", "3.2e-7"]),
        ("0,76; 3,2e-7", ["0,76", "3,2e-7"]),
        ("Iph = 0.76  Rs=0.03", {"Iph": "0.76", "Rs": "0.03"}),
    ],
)
def test_lists_of_parameters(text, expected):
    assert _split(text) == expected


def test_a_changed_built_in_problem_loses_its_name():
    assert posed("rtc-sdm", model="DDM").identity() == pvcore.problem("rtc-ddm").identity()
    assert posed("stm6", cells=36).name == "stm6"
    problem = posed("rtc-ddm", bounds=["ideality=1:3"])
    assert (problem.name, problem.upper[6]) == ("rtc-ddm (modified)", 3)


def test_one_of_several_curves_is_chosen(tmp_path):
    rows = (f"{v},{i},{2 * i}" for v, i in zip(STM6.voltage, STM6.current, strict=True))
    path = tmp_path / "two.csv"
    path.write_text("\n".join(["V [V],I1 [A],I2 [A]", *rows]))
    assert posed(path, curve="2").current[0] == 2 * STM6.current[0]
    with pytest.raises(InputError, match=r"holds 2 curves\. Choose one with --curve"):
        posed(path)
    with pytest.raises(InputError, match="unknown curve"):
        posed(path, curve="3")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rtc-smd", {}, "Did you mean 'rtc-sdm'"),
        ("absent.csv", {}, "absent.csv"),
        ("stm6", {"model": "qdm"}, "unknown model"),
        ("stm6", {"model": "mine.py:f"}, "built-in models only .* not for mine.py:f"),
        ("modules-999", {}, "unknown problem"),
        ("stm6", {"curve": "1"}, "built-in problem"),
        ("stm6", {"reading": ReadOptions(current_unit="mA")}, "--current-unit is for a file"),
        ("stm6", {"bounds": ["ideality=2"]}, "NAME=LOW:HIGH"),
        ("stm6", {"bounds": ["ideality=2:1"]}, "lower one first"),
    ],
)
def test_bad_problems(name, options, message):
    with pytest.raises(InputError, match=message):
        posed(name, **options)
