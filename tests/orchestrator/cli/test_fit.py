import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pvlib.pvsystem import calcparams_pvsyst, i_from_v, singlediode

from orchestrator import batch_fit
from orchestrator.cli import main
from tests.pvcore.io.samples import CELL, MODULE, rows, sweep

EXAMPLES = Path(__file__).parents[3] / "examples"
PVLIB = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth")
PROMISED = {"file", "curve", "status", "message", "warnings", "points", "current_unit", "rmse"}
PROMISED |= {"i_sc", "v_oc", "p_mp", "ideality", *PVLIB}


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """The command in this process, which saves loading the solver for each test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(main.signal, "signal", lambda *_: None)

    def run(*arguments, status=0, command="fit"):
        monkeypatch.setattr(sys, "argv", ["pvbench", command, *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main.main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        fits = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(out=out, err=err, fits=fits)

    return run


def save(name, voltage, current, header="V,I"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"{header}\n{rows(voltage, current)}", encoding="utf-8")
    return name


def noisy(seed, device=MODULE):
    voltage, current = sweep(device)
    return voltage, current + np.random.default_rng(seed).normal(0, 1e-3 * device[0], len(voltage))


def pvlib_rmse(found, voltage, current):
    model = i_from_v(voltage, *(np.inf if found[name] is None else found[name] for name in PVLIB))
    return np.sqrt(np.mean((model - current) ** 2))


def test_the_example_works_at_once_and_says_what_it_understood(pvbench):
    done = pvbench("fit", EXAMPLES / "curve.csv", "--cells", 1)
    assert "0.000773006" in done.stdout  # the known optimum of this curve
    assert "1.477" in done.stdout  # its ideality, at the temperature in the file
    assert "column 2 'Current (A)' in A" in done.stderr


def test_a_built_in_name_needs_no_file_but_a_file_comes_first(fit):
    (found,) = fit("rtc-sdm", "--objective", "residual", "--json").fits
    assert found["rmse"] == pytest.approx(9.8602188e-4)
    assert found["ideality"] == pytest.approx(1.48118, rel=1e-4)
    assert fit("rtc-ddm", "--json").fits[0]["nNsVth_2"] > 0
    assert fit(save("rtc-sdm", *sweep()), "--json").fits[0]["points"] == 41
    assert "rtc-sdm" in fit("rtc", status=2).err


def test_pvlib_gives_the_reported_rmse_back(fit):
    voltage, current = noisy(0, CELL)
    name = save("a.csv", voltage * 1e3, -current * 1e3, "U [mV],J [mA/cm²]")
    (found,) = fit(name, "--json").fits
    assert found["current_unit"] == "A/cm2"
    assert found["rmse"] == pytest.approx(pvlib_rmse(found, voltage, current), rel=1e-5)


def test_a_sweep_that_stops_before_the_knee(fit):
    Path("a.csv").write_text("voltage,current\n" + rows(range(0, 30, 5), 8 - np.arange(6) / 100))
    (found,) = fit("a.csv", "--json", status=1).fits
    assert "knee" in found["message"]
    assert "500 Ω" in found["message"]
    assert found["i_sc"] == pytest.approx(8)
    assert [found[name] for name in ("v_oc", "p_mp", *PVLIB)] == [None] * 7


def test_few_noisy_points_in_millivolts_that_reach_neither_axis(fit):
    voltage, current = sweep((2.7e-3, 1e-9, 1.0, 4e3, 0.027), start=0.16, stop=0.99, points=22)
    voltage, current = (np.delete(values, range(13, 19)) for values in (voltage, current))
    current = (current / 4e-5).round() * 4e-5
    current[0] *= 1.08
    (found,) = fit(save("a.csv", voltage * 1e3, -current * 1e3, "U (mV),I (mA)"), "--json").fits
    assert found["photocurrent"] == pytest.approx(2.7e-3, rel=0.05)
    assert found["p_mp"] == pytest.approx(max(voltage * current))
    assert found["rmse"] < 6e-5
    assert sum("extrapolated" in warning for warning in found["warnings"]) == 2


def test_a_datasheet_in_percent_and_in_the_wrong_unit(fit):
    (found,) = fit("--datasheet", EXAMPLES / "datasheet.yaml", "--json", "--plot", "a.svg").fits
    assert [found[name] for name in PVLIB] == pytest.approx(
        [13.863, 2.18e-11, 0.1640, 139.7, 1.8229], rel=3e-3
    )
    text = (EXAMPLES / "datasheet.yaml").read_text(encoding="utf-8")
    Path("slip.yaml").write_text(text.replace(" %/K", ""), encoding="utf-8")
    assert "%/K was probably meant" in fit("--datasheet", "slip.yaml").err
    assert "measured curves" in fit("--datasheet", "slip.yaml", "--model", "ddm", status=2).err


def test_a_dark_curve_with_an_offset_has_no_figures(fit):
    voltage, current = sweep(start=-0.3, stop=1.1, light=0.03)
    (found,) = fit(save("a.csv", voltage, -current, "V,I dark"), "--json").fits
    assert [found[name] for name in ("status", "i_sc", "v_oc", "p_mp")] == ["ok", None, None, None]
    assert fit("a.csv", "--light", "--json").fits[0]["i_sc"] == pytest.approx(1.05e-3, rel=0.01)


def test_signs_that_were_given_are_not_turned_back(fit):
    name = save("a.csv", *sweep())
    done = fit(name, "--current-sign", "negative", "--voltage-sign", "positive", "--json", status=1)
    assert done.fits[0]["p_mp"] is None


def test_one_bad_file_does_not_stop_a_folder(fit):
    save("in/a", *noisy(0))
    save("in/deep/c.txt", *noisy(1))
    Path("in/b.csv").write_text("no numbers")
    for other in ("in/.hidden", "in/photo.PNG"):
        Path(other).write_bytes(b"\0\1")
    done = fit("in", "in/a", "missing.csv", "--json", status=1)
    assert [(Path(found["file"]).name, found["status"]) for found in done.fits] == [
        ("a", "ok"),
        ("b.csv", "failed"),
        ("c.txt", "ok"),
        ("missing.csv", "failed"),
    ]
    assert all(found.keys() == done.fits[0].keys() >= PROMISED for found in done.fits)
    assert "b.csv: found no table of numbers" in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give a file"),
        (["missing.csv"], "missing.csv: No such file"),
        (["empty"], "no file of curves"),
        (["a.csv", "--model", "sdn"], "Did you mean 'sdm'"),
        (["a.csv", "--cells", "0"], "cells"),
        (["a.csv", "--temperature", "nan"], "temperature"),
        (["a.csv", "--current-unit", "furlong"], "current unit"),
        (["a.csv", "--curve", "x"], "unknown curve"),
        (["a.csv", "--workers", "-1"], "workers"),
        (["a.csv", "--fix", "n"], "NAME=VALUE"),
        (["a.csv", "--fix", "n=1"], "--cells and --temperature"),
        (["a.csv", "--bounds", "n=1"], "LOW:HIGH"),
        (["a.csv", "--voltage-window", "1:0"], "lower one first"),
        (["a.csv", "--area", "1 acre"], "cm²"),
        (["a.csv", "--model", "missing.py:f"], "missing.py"),
        (["a.csv", "--output", "out.xyz"], ".csv or .parquet"),
        (["a.csv", "--plot", "nowhere/a.png"], "folder"),
    ],
)
def test_bad_input_exits_with_2(fit, arguments, cause):
    save("a.csv", *sweep())
    Path("empty").mkdir()
    assert cause in fit(*arguments, status=2).err


def test_output_holds_the_json_and_no_formula(fit):
    names = ["=1+1", "@x", "[bold]\x1b[2J$a^$"]
    text = "".join(rows([name] * 41, *noisy(seed)) for seed, name in enumerate(names))
    Path("+a.csv").write_text("curve,V,I\n" + text)
    fits = fit("+a.csv", "--json", "--output", "out.parquet").fits
    stored = pd.read_parquet("out.parquet")
    assert list(stored.curve) == names
    assert list(stored.rmse) == [found["rmse"] for found in fits]
    assert list(stored.nNsVth_error) == [found["standard_errors"]["nNsVth"] for found in fits]

    done = fit("+a.csv", "--output", "out.CSV", "--plot", "out.svg")
    table = pd.read_csv("out.CSV")
    assert list(table.curve[:2]) + list(table.file[:1]) == ["'=1+1", "'@x", "'+a.csv"]
    assert list(table.rmse) == pytest.approx(list(stored.rmse), rel=1e-12, abs=0)
    for shown in (done.out, Path("out.svg").read_text(encoding="utf-8")):
        assert "[bold]?[2J$a^$" in shown


def test_measurements_are_never_overwritten_but_earlier_output_is(fit):
    before = Path(save("in/a.csv", *noisy(0))).read_bytes()
    shutil.copy("in/a.csv", "b.csv")
    os.link("in/a.csv", "link.png")
    for arguments in (
        ["in/a.csv", "--output", "in/../in/a.csv"],
        ["in", "--output", "in/a.csv"],
        ["in", "--plot", "link.png"],
        ["--output", "in/a.csv", "b.csv"],
    ):
        assert "will not be overwritten" in fit(*arguments, status=2).err
    assert Path("in/a.csv").read_bytes() == before
    for _ in range(2):
        fit("in", "--output", "in/fits.csv")
    fit("typo.csv", "--output", "in/fits.csv", status=2)
    assert list(pd.read_csv("in/fits.csv").status) == ["ok"]


def test_pool_fits_repeated_sweeps_as_one(fit):
    sweeps = [noisy(seed) for seed in range(4)]
    names = [save(f"{number}.csv", *points) for number, points in enumerate(sweeps)]
    (found,) = fit(*names, "--pool", "--json").fits
    assert found["points"] == 4 * 41
    assert found["rmse"] == pytest.approx(pvlib_rmse(found, *np.hstack(sweeps)), rel=1e-5)
    assert found["rmse"] <= pvlib_rmse(dict(zip(PVLIB, MODULE, strict=True)), *np.hstack(sweeps))

    assert "not repeats" in fit(names[0], save("dim.csv", *sweep(MODULE, light=0.8)), "--pool").err
    assert "dark and lit" in fit(names[0], save("d.csv", *sweep(light=0)), "--pool", status=2).err
    assert "densities" in fit(names[0], save("j.csv", *sweep(), "V,J"), "--pool", status=2).err


def test_curves_can_be_chosen_and_the_given_temperature_wins(fit):
    names = ["a_fwd", "a_rev", "b_fwd"]
    text = "".join(rows([name] * 41, *sweep(MODULE), [45] * 41) for name in names)
    Path("a.csv").write_text("id,V,I,Temperature\n" + text)
    fits = fit("a.csv", "--curve", "A_*", "--cells", 60, "--json").fits
    assert [found["curve"] for found in fits] == names[:2]
    assert fits[0]["ideality"] == pytest.approx(1.7 / (60 * 8.617333e-5 * 318.15), rel=1e-5)
    assert fit("a.csv", "--temperature", 0, "--json").fits[0]["temperature"] == 0


def test_one_file_is_fitted_without_loading_numba():
    script = (
        "import atexit, sys; from orchestrator.cli.main import main;"
        "atexit.register(lambda: print({'numba', 'pandas', 'scipy'} & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", script, "fit", EXAMPLES / "curve.csv"]
    assert subprocess.check_output(command).split()[-1] == b"set()"


def test_a_window_fixed_values_the_efficiency_and_the_hysteresis(fit):
    voltage, current = sweep(MODULE)
    back = sweep(MODULE, light=1.05)
    save("a.csv", np.append(voltage, back[0][::-1]), np.append(current, back[1][::-1]))
    options = ["--area", "1.6 m²", "--irradiance", 1000, "--voltage-window", ":35"]
    done = fit("a.csv", *options, "--fix", "Rs=0.3", "--bounds", "rsh=10:", "--json")
    forward, reverse = done.fits
    assert forward["efficiency"] == pytest.approx(forward["p_mp"] / 1600)
    assert forward["hysteresis_index"] == pytest.approx(1 - forward["p_mp"] / reverse["p_mp"])
    assert (forward["resistance_series"], forward["points"]) == (0.3, sum(voltage <= 35))


def test_curves_in_rows_keep_their_conditions_and_night_is_no_failure(fit):
    lit = [sweep(MODULE, light=light) for light in (0.5, 0.9)]
    night = np.zeros(41), np.zeros(41)
    records = [
        {"time": f"2030-06-01 {hour}:00", "irradiance": light, "module temperature": 20 + hour}
        | {"voltage": voltage.tolist(), "current": current.tolist()}
        for hour, light, (voltage, current) in zip(
            (11, 12, 22, 23), (500, 900, 0, 0), [*lit, night, night], strict=True
        )
    ]
    Path("in").mkdir()
    Path("in/day.json").write_text(json.dumps(records))
    Path("in/earlier.json").write_text(fit("in", "--json", "--output", "in/fits.parquet").out)
    done = fit("in", "--output", "out.csv")
    table = pd.read_csv("out.csv")
    assert table[["time", "irradiance", "temperature"]].to_numpy().tolist() == [
        ["2030-06-01 11:00", 500, 31],
        ["2030-06-01 12:00", 900, 32],
    ]
    assert done.err.count("night row") == 1
    assert "2030-06-01 12:00" in done.out


def test_a_users_model_keeps_its_parameters_names(fit):
    Path("mine.py").write_text(
        "import math, pvbench\n"
        "@pvbench.model(bounds={'photocurrent': (0, 1), 'i0': (0, 1e-4), 'n': (1, 3)})\n"
        "def ideal(v, i, vt, photocurrent, i0, n):\n"
        "    return photocurrent - i0 * (math.exp(v / (n * vt)) - 1) - i\n"
    )
    done = fit("rtc-sdm", "--model", "mine.py:ideal", "--output", "out.csv", "--plot", "a.svg")
    (row,) = pd.read_csv("out.csv").itertuples()
    assert (row.model, row.parameter_photocurrent) == ("ideal", pytest.approx(0.76, rel=0.01))
    assert f"{row.n:.6g}" in done.out
    assert 0 < row.n_error < 0.2 * row.n


def test_a_module_from_the_example_matrix_and_from_a_datasheet(fit):
    matrix = EXAMPLES / "matrix.csv"
    options = ["--model", "pvsyst", "--cells", 60]
    found = fit(matrix, *options, "--json", "--plot", "a.svg", command="module").fits
    table = pd.read_csv(matrix, comment="#")
    moved = calcparams_pvsyst(table.irradiance, table.temperature, **found["parameters"])
    assert list(singlediode(*moved)["p_mp"]) == pytest.approx(list(table.p_mp), rel=0.01)
    drawing = Path("a.svg").read_text(encoding="utf-8")
    assert "left out" in drawing
    assert re.findall(r">(\d+) °C<", drawing) == ["15", "25", "50", "75"]
    assert "Pmp, RMS" in fit(matrix, command="module").out
    done = fit("--datasheet", EXAMPLES / "datasheet.yaml", "--plot", "b.png", command="module")
    assert "gamma_pmp" in done.out
    assert "no irradiance" in fit(EXAMPLES / "curve.csv", command="module", status=2).err
    assert "pvbench module" in fit(matrix, status=2).err


def many_files(count):
    voltage, current = sweep(MODULE)
    for number in range(count):
        save(f"in/{number:03}.csv", voltage, current * (1 + number))
    return pytest.approx([current[0] * (1 + number) for number in range(count)])


def test_many_files_show_progress_and_keep_their_order(fit, monkeypatch):
    monkeypatch.setattr(batch_fit, "_WAVE", 7)
    expected = many_files(120)
    done = fit("in", "--json", "--workers", 0)
    assert [found["i_sc"] for found in done.fits] == expected
    assert "120/120 files" in done.err
    assert len(done.err.splitlines()) < 20


@pytest.mark.slow
def test_a_long_batch_moves_to_workers_midway(fit, monkeypatch):
    monkeypatch.setattr(batch_fit, "_WAVE", 7)
    expected = many_files(60)
    alone = fit("in", "--json").fits
    monkeypatch.setattr(batch_fit, "_is_worth_sharing", lambda *_: True)
    done = fit("in", "--json")
    assert "among all cores" in done.err
    assert [found["i_sc"] for found in done.fits] == expected
    assert done.fits == alone


@pytest.mark.slow
def test_the_curves_of_one_file_on_workers(pvbench, tmp_path):
    text = "".join(rows([seed] * 41, *noisy(seed)) for seed in range(200))
    (tmp_path / "a.csv").write_text("curve,V,I\n" + text + "short,0,1\nshort,1,0\n")
    outputs = [pvbench("fit", "a.csv", "--json", "--workers", n, status=1).stdout for n in (0, 2)]
    assert outputs[0] == outputs[1]
    assert [found["status"] for found in json.loads(outputs[1])] == ["ok"] * 200 + ["failed"]
