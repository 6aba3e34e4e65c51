import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import calcparams_cec, i_from_v, retrieve_sam
from scipy import constants
from scipy.optimize import curve_fit

import pvcore
from pvcore import InputError, PvbenchError, fit
from tests.pvcore.fitting.oracles import MODULE, NAMES, curve, for_pvlib, pvlib_rmse, scipy_rmse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:pvcore")


def assert_optimal(voltage, current):
    found = fit(voltage, current)
    assert found.status == "ok"
    assert min(for_pvlib(found)) >= 0
    assert pvlib_rmse(voltage, current, for_pvlib(found)) == pytest.approx(found.rmse, rel=1e-8)
    assert found.rmse <= scipy_rmse(voltage, current) * (1 + 1e-8)
    return found


@pytest.mark.parametrize("name", ["rtc-sdm", "pwp201", "stm6", "stp6"])
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_reaches_the_benchmark_optima_without_bounds(name, objective):
    problem = pvcore.problem(name, objective=objective)
    found = fit(problem.voltage, problem.current, objective=objective)
    assert found.rmse == pytest.approx(problem.best_known, rel=1e-8)
    assert found.objective == objective


@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_cec_modules_fit_no_worse_than_scipy_or_pvlib(count):
    columns = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
    modules = retrieve_sam("CECMod").loc[columns].T.sample(count, random_state=count)
    rng = np.random.default_rng(count)
    for seed, module in enumerate(modules.to_numpy(float)):
        parameters = calcparams_cec(rng.uniform(100, 1100), rng.uniform(0, 70), *module)
        voltage, current = curve(parameters, noise=10 ** rng.uniform(-4, -2.3), seed=seed)
        found = assert_optimal(voltage, current)
        with np.errstate(all="ignore"):
            sandia = fit_sandia_simple(voltage, current)
        assert min(sandia) < 0 or not found.rmse > pvlib_rmse(voltage, current, sandia)


@pytest.mark.parametrize(
    "shape",
    [
        {"points": 7},
        {"span": (0, 0.9)},
        {"span": (0.6, 1)},
        {"span": (-0.5, 1.4)},
        {"span": (-15, 1.02), "points": 600},
    ],
    ids=["few points", "no Voc", "no Isc", "three quadrants", "far into reverse"],
)
def test_sweeps_of_any_extent_reach_the_optimum(shape):
    assert_optimal(*curve(noise=1e-3, **shape))


@given(
    st.floats(-7, 1.7), st.floats(-0.5, 3.2), st.floats(8, 50), st.floats(-3, -0.6), st.floats(1, 4)
)
def test_exact_points_give_the_parameters_back_at_any_scale(amperes, volts, b, series, shunt):
    ampere, volt = 10**amperes, 10**volts
    ohm = volt / ampere
    parameters = (ampere, ampere * np.exp(-b), 10**series * ohm, 10**shunt * ohm, volt / b)
    assert for_pvlib(fit(*curve(parameters))) == pytest.approx(parameters, rel=1e-6, abs=0)


def test_no_series_resistance_and_no_shunt_come_out_exactly():
    found = fit(*curve((8.2, 4e-10, 0.0, np.inf, 1.39)))
    assert (found.resistance_series, found.resistance_shunt) == (0, None)
    assert found.standard_errors["resistance_series"] is None
    assert found.rmse < 1e-12
    assert [text.split(":")[0] for text in found.warnings] == [
        "resistance_series is on its lower bound of 0",
        "resistance_shunt is on its upper bound",
    ]


def test_a_long_curve_fits_all_of_its_points():
    voltage, current = curve(points=50_000, noise=2e-3)
    found = fit(voltage, current)
    assert found.points == 50_000
    assert found.rmse == pytest.approx(pvlib_rmse(voltage, current, for_pvlib(found)), rel=1e-9)
    assert found.rmse < pvlib_rmse(voltage, current, MODULE)


def test_pooled_sweeps_narrow_the_standard_errors():
    sweeps = [curve(noise=2e-3, seed=seed) for seed in range(9)]
    pooled = assert_optimal(*np.hstack(sweeps))
    single = fit(*sweeps[0])
    assert 2 < single.standard_errors["nNsVth"] / pooled.standard_errors["nNsVth"] < 4
    assert pooled.warnings == []


def test_standard_errors_are_those_of_curve_fit():
    voltage, current = curve(noise=1e-3)
    found = fit(voltage, current)
    best = np.array(for_pvlib(found))
    _, covariance = curve_fit(lambda v, *x: i_from_v(v, *x * best), voltage, current, np.ones(5))
    expected = np.sqrt(np.diag(covariance)) * best
    assert [found.standard_errors[name] for name in NAMES] == pytest.approx(expected, 1e-3, abs=0)


def test_cells_and_temperature_only_name_the_ideality():
    points = curve(noise=1e-3)
    found, blind = fit(*points, cells=54, temperature=25), fit(*points, cells=54)
    assert found.ideality == pytest.approx(found.nNsVth / (54 * constants.k * 298.15 / constants.e))
    assert blind.ideality is None
    assert for_pvlib(blind) == for_pvlib(found)


def test_two_diodes_are_told_apart():
    junction = np.linspace(0, 0.66, 80)
    current = 5 - 1e-11 * np.expm1(junction / 0.025) - 2e-6 * np.expm1(junction / 0.05)
    current -= junction / 40
    voltage = junction - 0.005 * current
    found = fit(voltage, current, model="DDM")
    assert for_pvlib(found) == pytest.approx([5, 1e-11, 0.005, 40, 0.025], rel=1e-6, abs=0)
    assert (found.saturation_current_2, found.nNsVth_2) == pytest.approx((2e-6, 0.05))
    assert found.simulate(voltage) == pytest.approx(current, abs=1e-10)


def test_each_further_diode_fits_at_least_as_well_as_the_bounded_benchmark():
    for model in ("ddm", "tdm"):
        problem = pvcore.problem(f"rtc-{model}", objective="current")
        found = fit(problem.voltage, problem.current, model=model)
        errors = found.simulate(problem.voltage) - problem.current
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(found.rmse, rel=1e-9)
        assert found.rmse <= problem.best_known
        assert any("do not determine" in text for text in found.warnings)


def test_a_module_whose_closed_form_overflows():
    found = fit(*curve((5.136695, 1.8739e-9, 1.065, 381.68, 2.68153), points=2000))
    assert (found.i_sc, found.v_oc, found.p_mp) == pytest.approx((5.1224, 58.193, 214.73), rel=2e-5)
    assert found.simulate([0, 45.677, 58.193]) == pytest.approx([5.1224, 4.7010, 0], abs=3e-4)
    assert found.simulate(1e5) == pytest.approx(-1e5 / 1.065, rel=1e-3)


def test_every_result_has_every_field_as_json():
    good, failed = fit(*curve(noise=1e-3)), pvcore.Fit.failure("unreadable", file="a.csv")
    assert json.loads(json.dumps(good.to_dict(), allow_nan=False)).keys() == failed.to_dict().keys()
    with pytest.raises(PvbenchError, match="unreadable"):
        failed.simulate([0.0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sdn"}, "Did you mean 'sdm'"),
        ({"objective": "power"}, "unknown objective"),
        ({"current_unit": "mA"}, "unknown current unit"),
        ({"cells": 0}, "whole number"),
        ({"cells": 1.5}, "whole number"),
        ({"cells": "60"}, "whole number"),
        ({"temperature": -300}, "°C"),
        ({"temperature": np.nan}, "°C"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(*curve(), **options)


numbers = st.one_of(st.floats(), st.floats(-2, 2), st.integers(-3, 3))


@given(st.lists(st.tuples(numbers, numbers), max_size=25), st.sampled_from(["current", "residual"]))
def test_arbitrary_points_fail_or_give_physical_parameters(points, objective):
    found = fit([v for v, _ in points], [i for _, i in points], objective=objective)
    json.dumps(found.to_dict(), allow_nan=False)
    assert found.message if found.status == "failed" else min(for_pvlib(found)) >= 0


def test_a_fit_does_not_wait_for_heavy_libraries():
    script = (
        "import sys, pvcore; p = pvcore.problem('rtc-sdm'); pvcore.fit(p.voltage, p.current);"
        "print(*{'pandas', 'pvlib', 'scipy.optimize'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
