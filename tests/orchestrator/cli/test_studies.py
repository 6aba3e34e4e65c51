"""``pvbench list``, ``new`` and ``check``."""

import json
import re
import shutil

import pytest

import pvcore
from experiments.plan.builder import make_plan
from experiments.study.study import load_study
from orchestrator.cli import check, new
from orchestrator.cli import list as listing
from pvcore import InputError
from pvcore.runtime import registry


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kind", "name", "shown"),
    [
        ("studies", "aplo-population", "Table 3"),
        ("problems", "rtc-sdm", "9.86021878e-04"),
        ("suites", "two-diode", "30"),
        ("optimizers", "de", "f = 0.7 (0 to 2)"),
    ],
)
def test_list(kind, name, shown, capsys):
    listing.command(listing.Kind(kind), as_json=True)
    names = [item["name"] for item in json.loads(capsys.readouterr().out)]
    listing.command(listing.Kind(kind))
    text = capsys.readouterr().out
    assert name in names and shown in text
    assert all(re.search(rf"^{each}[ :]", text, re.MULTILINE) for each in names)


def test_optimizers_are_listed_with_all_that_they_declare(pvbench):
    found = {
        item["name"]: item for item in json.loads(pvbench("list", "optimizers", "--json").stdout)
    }
    assert list(found) == registry.optimizer_names()
    assert found["ga"]["fidelity"] == "approximate" and "Storn" in found["de"]["reference"]
    assert found["de"]["settings"]["cr"].items() >= {"default": 0.9, "low": 0, "high": 1}.items()
    assert found["aplo"]["readings"] and found["aplo"]["min_population"] > 1


def test_new_then_check(pvbench, tmp_path):
    assert pvbench("new", "my trial").stdout == "my trial.yaml\n"
    assert "120 runs" in pvbench("check", "my trial.yaml").stdout
    assert [path.name for path in tmp_path.iterdir()] == ["my trial.yaml"]


def test_the_new_optimizer_works_and_so_does_every_commented_line(tmp_path):
    new.command("sub/1e3.yaml", optimizer=True)
    path, rtc = tmp_path / "sub/1e3.yaml", pvcore.problem("rtc-sdm")
    path.write_text(re.sub(r"(?m)^( *)# (- |\w+: )", r"\1\2", path.read_text()))
    rows = [f"{60 * v},{i}" for v, i in zip(rtc.voltage, rtc.current, strict=True)]
    (tmp_path / "sub/roof.csv").write_text("\n".join(["V,I", *rows]))
    (tmp_path / "sub/curves").mkdir()
    shutil.copy("sub/roof.csv", "sub/curves/a.csv")
    header = ",".join(["problem,seed,evaluations", *rtc.parameter_names])
    (tmp_path / "sub/runs.csv").write_text(f"{header}\nrtc-sdm,0,9,0.76,3e-7,0.03,50,1.5")
    path.write_text(path.read_text().replace("loss: mae", "loss: rmse"))
    plan = make_plan(load_study(path))
    assert (plan.name, len(plan.problems), plan.control) == ("1e3", 107, "aplo")
    result = next(c for c in plan.configurations if c.label == "mine").task().run(0)
    assert result.rmse == pytest.approx(rtc.best_known, rel=1e-6) and result.rejected == 0


@pytest.mark.parametrize("existing", ["a.yaml", "a_optimizer.py"])
def test_new_never_overwrites(existing, tmp_path):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        new.command("a", optimizer=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {existing: "mine"}


@pytest.mark.parametrize("name", ["", "..", "a?b", "a\nb", "x" * 300])
def test_new_refuses_a_bad_name(name, tmp_path):
    with pytest.raises(InputError):
        new.command(name)
    assert not list(tmp_path.iterdir())


def test_check_shows_a_narrowed_plan(capsys):
    check.command("aplo", seeds=2, optimizers="de,aplo", as_json=True)
    plan = json.loads(capsys.readouterr().out)
    assert (plan["runs"], plan["configurations"][1]["settings"]["f"]) == (12, 0.7)


def test_check_prints_labels_as_they_are(tmp_path, capsys):
    (tmp_path / "s.yaml").write_text("problems: stm6\noptimizers: [{name: de, label: '[/b]:x:'}]")
    check.command("s.yaml")
    assert "[/b]:x:" in capsys.readouterr().out


def test_check_tries_the_users_own_code(tmp_path):
    code = "import os\ndef search(objective, lower, upper, rng):\n"
    code += "    objective(lower + (upper - lower) * int.from_bytes(os.urandom(4)) / 2**32)\n"
    (tmp_path / "own.py").write_text(code)
    (tmp_path / "s.yaml").write_text("problems: stm6\noptimizers: [de, 'own.py:search']")
    with pytest.raises(InputError, match="seed"):
        check.command("s.yaml")


def test_a_bad_study_exits_with_2_and_one_line(pvbench, tmp_path):
    (tmp_path / "s.yaml").write_text("problems: [stm6]\noptimizers: [apol]")
    done = pvbench("check", "s.yaml", status=2)
    assert done.stderr.startswith("error: s.yaml, line 2: unknown optimizer 'apol'. Did you mean")
    assert not done.stdout and done.stderr.count("\n") == 1
