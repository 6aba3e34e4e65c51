import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem

from pvcore import InputError
from pvcore.fitting.module.fit import fit_module
from pvcore.io.datasheets import Datasheet
from pvcore.io.datasheets.cec import library_file
from pvcore.models.module import key_points
from tests.pvcore.io.modules import sheet

SHARED = {"I_L_ref": 9.1, "I_o_ref": 4e-10, "R_s": 0.31, "R_sh_ref": 350.0, "alpha_sc": 0.0042}
TRUTH = {
    "desoto": SHARED | {"a_ref": 1.62, "EgRef": 1.05},
    "pvsyst": SHARED
    | {"gamma_ref": 1.05, "mu_gamma": -4e-4, "R_sh_0": 2000.0, "R_sh_exp": 4.0, "EgRef": 1.1}
    | {"cells_in_series": 60},
}
GRID = list(itertools.product([100, 200, 400, 700, 1000], [15, 40, 65]))


def five(model, parameters, irradiance, temperature):
    return getattr(pvsystem, f"calcparams_{model}")(irradiance, temperature, **parameters)


def pvlib_points(model, parameters, irradiance, temperature):
    return pvsystem.singlediode(*five(model, parameters, irradiance, temperature), method="newton")


def matrix(model="pvsyst", conditions=GRID, noise=0.0):
    irradiance, temperature = np.array(conditions, dtype=float).T
    points = pd.DataFrame(pvlib_points(model, TRUTH[model], irradiance, temperature))
    points = points[["i_sc", "v_oc", "i_mp", "v_mp"]]
    points *= 1 + np.random.default_rng(0).normal(0, noise, points.shape)
    return points.assign(irradiance=irradiance, temperature=temperature)


def curves(model="pvsyst", conditions=GRID, noise=0.0):
    rng, parts = np.random.default_rng(0), []
    for number, (irradiance, temperature) in enumerate(conditions):
        diode = five(model, TRUTH[model], irradiance, temperature)
        voltage = np.linspace(0, pvsystem.v_from_i(0.0, *diode), 40)
        current = pvsystem.i_from_v(voltage, *diode) + rng.normal(0, noise * diode[0], 40)
        own = {"curve": number, "irradiance": irradiance, "temperature": temperature}
        parts.append(pd.DataFrame(own | {"voltage": voltage, "current": current}))
    return pd.concat(parts, ignore_index=True)


def test_key_points_are_pvlibs_from_good_cells_to_all_but_resistors():
    rng = np.random.default_rng(0)
    light, a = 10 ** rng.uniform(-3, 1, 300), 10 ** rng.uniform(-1.6, 0.5, 300)
    b = rng.uniform(5, 60, 300)
    ohm = a * b / light
    series, shunt = ohm * 10 ** rng.uniform(-4, 0, 300), ohm * 10 ** rng.uniform(-0.3, 3, 300)
    parameters = light, light * np.exp(-b), series, shunt, a
    expected = pvsystem.singlediode(*parameters, method="brentq")
    for name, found in key_points(*parameters)._asdict().items():
        assert found == pytest.approx(expected[name], rel=1e-7)


@pytest.mark.parametrize("model", TRUTH)
@pytest.mark.parametrize("data", [matrix, curves])
def test_exact_data_gives_the_parameters_back(model, data):
    found = fit_module(data(model), model=model, cells=60)
    for name, value in TRUTH[model].items():
        assert found.parameters[name] == pytest.approx(value, rel=2e-3, abs=0), name
    assert found.warnings == []
    assert found.left_out["p_mp"] < 1e-3
    assert found.left_out["folds"] == len(GRID)


@pytest.mark.parametrize("model", TRUTH)
def test_standard_values_and_predictions_are_what_pvlib_makes_of_the_parameters(model):
    found = pickle.loads(pickle.dumps(fit_module(curves(noise=2e-3), model=model, cells=60)))
    parameters = json.loads(json.dumps(found.to_dict(), allow_nan=False))["parameters"]
    cold, stc, warm = (pvlib_points(model, parameters, 1000, t) for t in (24, 25, 26))
    for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        assert found.stc[name] == pytest.approx(stc[name], rel=1e-6)
        assert found.predict([0, 1000], 25)[name] == pytest.approx([0, stc[name]], rel=1e-6)
    assert found.stc["beta_voc"] == pytest.approx((warm["v_oc"] - cold["v_oc"]) / 2, rel=1e-3)
    gamma = 50 * (warm["p_mp"] - cold["p_mp"]) / stc["p_mp"]
    assert found.stc["gamma_pmp"] == pytest.approx(gamma, rel=1e-3)


def test_the_errors_left_out_are_those_of_fits_that_never_saw_the_condition():
    table = matrix(conditions=GRID[3:], noise=4e-3)
    errors = [
        fit_module(table.drop(index)).predict(row.irradiance, row.temperature)["p_mp"]
        / (row.i_mp * row.v_mp)
        - 1
        for index, row in table.iterrows()
    ]
    expected = np.sqrt(np.mean(np.square(errors)))
    assert fit_module(table).left_out["p_mp"] == pytest.approx(expected, rel=0.02)


def test_a_shaded_curve_and_a_dark_one_are_left_out_and_named():
    table = curves(noise=1e-3)
    table.loc[table.curve == 7, "current"] *= 0.6
    table.loc[table.curve == 0, "irradiance"] = 0
    found = fit_module(table, model="pvsyst", cells=60)
    assert found.codes == ["curves-left-out", "outliers"]
    assert "curve 7" in found.warnings[1]
    true = pvlib_points("pvsyst", TRUTH["pvsyst"], 1000, 25)["p_mp"]
    assert found.stc["p_mp"] == pytest.approx(true, rel=1e-3)


def test_files_frames_and_a_mix_of_curves_and_a_matrix_agree(tmp_path):
    table = curves(conditions=GRID[6:])
    expected = fit_module(table).stc
    other = table.assign(current=-1000 * table.current, temperature=table.temperature + 273.15)
    other.columns = ["id", "G [W/m2]", "Tmod [K]", "U [V]", "I [mA]"]
    other.to_csv(tmp_path / "a.txt", sep=";", decimal=",", index=False, encoding="utf-16")
    lists = table.groupby(["irradiance", "temperature"])[["voltage", "current"]].agg(list)
    unnamed = table.drop(columns="curve")
    flickering = unnamed.assign(irradiance=table.irradiance + 1e-3 * np.sin(np.arange(len(table))))
    for data in (tmp_path / "a.txt", other, unnamed, flickering, lists):
        assert fit_module(data).stc == pytest.approx(expected, rel=1e-4)
    assert fit_module([table, matrix()]).conditions["measurements"] == 9 + 15


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (lambda: matrix(conditions=GRID[::3]), {}, "temperature coefficients .* cannot be"),
        (lambda: curves(conditions=GRID[:1]), {}, "temperature coefficients .* cannot be"),
        (lambda: matrix(conditions=GRID[:2]), {}, "too few"),
        (lambda: matrix().drop(columns="temperature"), {}, "no column temperature, so the temp"),
        (lambda: matrix().drop(columns="v_mp"), {}, "no column v_mp or p_mp, so the series"),
        (lambda: curves().drop(columns="irradiance"), {}, "no irradiance, so how the module"),
        (matrix, {"model": "pvsyst"}, "without the number of cells"),
        (matrix, {"model": "sapm"}, "unknown module model"),
        (matrix, {"cell": 60}, "Did you mean 'cells'"),
        (matrix, {"datasheet": "kc200gt"}, "either"),
        (lambda: 3, {}, "must be a path"),
    ],
)
def test_what_cannot_be_determined_is_said(data, options, message):
    with pytest.raises(InputError, match=message):
        fit_module(data(), **options)


@pytest.mark.parametrize(
    ("conditions", "code"),
    [
        (GRID[-3:], "narrow-irradiance"),
        ([(200, 25), (600, 25), (1000, 25), (200, 33), (1000, 33)], "narrow-temperature"),
        ([(200, 26), (500, 35), (800, 44), (1100, 53)], "narrow-temperature"),
        ([(200, 25), (600, 25), (1000, 25), (1000, 50)], "narrow-temperature"),
    ],
)
def test_a_narrow_range_is_warned_of(conditions, code):
    assert fit_module(curves(conditions=conditions), model="pvsyst", cells=60).codes == [code]


def assert_keeps_to(datasheet, model):
    found = fit_module(datasheet=datasheet, model=model)
    assert found.parameters["R_s"] >= 0 < found.parameters["R_sh_ref"] < np.inf
    stc, warm, hot = (pvlib_points(model, found.parameters, 1000, t) for t in (25, 27, 65))
    for name in ("i_sc", "v_oc", "i_mp", "v_mp"):
        assert stc[name] == pytest.approx(getattr(datasheet, name), rel=1e-5)
    if "beta-voc-missed" not in found.codes:
        assert (warm["v_oc"] - stc["v_oc"]) / 2 == pytest.approx(datasheet.beta_voc, rel=0.051)
    return found, hot["p_mp"] / stc["p_mp"] / (1 + 0.4 * (datasheet.gamma_pmp or 0)) - 1


@pytest.mark.parametrize("model", TRUTH)
@pytest.mark.parametrize("count", [8, pytest.param(300, marks=pytest.mark.slow)])
def test_cec_modules_have_their_datasheets_power_when_hot(model, count):
    library = pd.read_csv(library_file(), skiprows=[1, 2]).sample(count, random_state=count)
    for _, row in library.iterrows():
        _, error = assert_keeps_to(Datasheet.load(row), model)
        assert abs(error) < 0.0151, row.Name


def test_a_module_that_silicons_band_gap_cannot_describe():
    found, error = assert_keeps_to(Datasheet.from_cec("Recom RCM-340-6MA"), "desoto")
    assert found.stc["beta_voc"] == pytest.approx(-0.148, rel=0.05)
    assert abs(error) < 0.02


def test_without_gamma_pmp_the_band_gap_is_silicons_where_it_can_be():
    found, _ = assert_keeps_to(sheet(), "desoto")
    assert found.parameters["EgRef"] == pytest.approx(1.121)
    assert found.codes == ["no-gamma-pmp"]


@pytest.mark.parametrize("model", TRUTH)
def test_a_gamma_pmp_out_of_reach_is_warned_of(model):
    assert "gamma-pmp-missed" in fit_module(datasheet=sheet(gamma_pmp=-1.9), model=model).codes
