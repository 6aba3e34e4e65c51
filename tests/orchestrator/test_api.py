import subprocess
import sys
import textwrap

import pandas as pd
import pytest

import orchestrator
import pvbench
import pvcore
from orchestrator import Study, load_results, run_study
from pvcore import kit

SMALL = {"name": "small", "problems": ["rtc-sdm"], "optimizers": ["de"], "evaluations": 500}


def sampler(objective, lower, upper, rng):
    while True:
        objective(rng.uniform(lower, upper))


def script(tmp_path, text):
    (tmp_path / "script.py").write_text(textwrap.dedent(text))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_run_study_gives_the_runs_of_minimize_and_they_load_again(tmp_path):
    options = {"workdir": tmp_path, "workers": 0, "report": False}
    runs = run_study(Study(**SMALL), seeds=[3, 7], optimizers=["de", sampler], **options)
    assert runs[["label", "seed"]].values.tolist() == [
        ["de", 3],
        ["de", 7],
        ["sampler", 3],
        ["sampler", 7],
    ]
    problem = pvcore.problem("rtc-sdm")
    for run, optimizer in zip(runs.itertuples(), ["de", "de", sampler, sampler], strict=True):
        assert run.rmse == pvcore.minimize(problem, optimizer, evaluations=500, seed=run.seed).rmse
    pd.testing.assert_frame_equal(load_results("small", workdir=tmp_path), runs)


def test_failed_runs_raise_and_the_others_are_kept(tmp_path, capsys):
    def broken(objective, lower, upper, rng):
        raise ValueError(f"no luck with {rng.random()}")

    with pytest.raises(pvcore.PvbenchError, match="3 of broken"):
        run_study(
            SMALL | {"optimizers": ["de", broken], "seeds": 3},
            workdir=tmp_path,
            workers=0,
            report=False,
        )
    assert capsys.readouterr().err.count("ValueError: no luck") == 1
    assert load_results("small", workdir=tmp_path).label.tolist() == ["de"] * 3


def test_bad_input_is_an_input_error(tmp_path):
    with pytest.raises(pvcore.InputError, match="Did you mean 'seeds'"):
        run_study(SMALL | {"seedz": 3}, workdir=tmp_path)
    with pytest.raises(pvcore.InputError, match="no results"):
        load_results("aplo", workdir=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("imported_first", [True, False])
def test_a_script_beside_the_users_own_experiments_and_tracking(tmp_path, imported_first):
    (tmp_path / "tracking.py").write_text("SHARE = 0.5\ndef share(): return SHARE")
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "__init__.py").write_text("OWN = True")
    output = script(
        tmp_path,
        f"""
        if {imported_first}:
            import experiments, tracking
        from pvbench import Study, kit, load_results, run_study
        from tracking import share

        def search(objective, lower, upper, rng):
            objective(lower + share() * (upper - lower))

        @kit.optimizer(name="compiled", population=5)
        def compiled(run, size):
            kit.populate(run, size)

        study = Study(name="own", problems=["rtc-sdm"], optimizers=[search, compiled], seeds=2)
        runs = run_study(study)
        import experiments, tracking
        print(runs.parameters[0][0], len(load_results("own")), experiments.OWN, tracking.SHARE)
        """,
    )
    assert output == "0.5 4 True 0.5\n"
    assert (tmp_path / "pvbench-results" / "own" / "report" / "index.html").is_file()


@pytest.mark.parametrize("package", ["experiments", "tracking"])
def test_a_users_folder_without_an_init_file_stays_importable(tmp_path, package):
    (tmp_path / package).mkdir()
    for module in ("mine", "plan", "journal"):  # We have packages of the last two names.
        (tmp_path / package / f"{module}.py").write_text(f"NAME = {module!r}")
    output = script(
        tmp_path,
        f"""
        from {package} import journal, mine, plan
        import pvbench
        study = pvbench.Study(problems=["rtc-sdm"], optimizers=["de"])
        import {package}.plan
        print(mine.NAME, {package}.plan.NAME, journal.NAME, study.seeds)
        """,
    )
    assert output == "mine plan journal 30\n"


def test_pvbench_has_every_public_name():
    for package in (pvcore, orchestrator):
        assert all(getattr(pvbench, name) is getattr(package, name) for name in package.__all__)
    assert all(getattr(pvbench.kit, name) is getattr(kit, name) for name in kit.__all__)
