import numpy as np
import pytest
from pvlib.pvsystem import calcparams_desoto, i_from_v

from pvcore import InputError
from pvcore.fitting.bounded import solve
from pvcore.fitting.datasheet import fit_datasheet
from pvcore.io.datasheets import Datasheet
from pvcore.suites.datasheet import datasheet_problem
from tests.pvcore.fitting.oracles import for_pvlib
from tests.pvcore.io.modules import sheet


def generating(datasheet, irradiance=1000, temperature=25):
    light, saturation, series, shunt, a = for_pvlib(fit_datasheet(datasheet))
    return calcparams_desoto(
        irradiance, temperature, datasheet.alpha_sc, a, light, saturation, shunt, series
    )


@pytest.mark.parametrize("module", ["KC200GT", "SM55", "ST40"])
@pytest.mark.parametrize(("irradiance", "temperature"), [(200, 25), (1000, 25), (1000, 75)])
def test_points_are_de_sotos_with_noise_in_the_papers_bounds(module, irradiance, temperature):
    datasheet = sheet(module)
    problem = datasheet_problem("m", datasheet, irradiance=irradiance, temperature=temperature)
    moved = generating(datasheet, irradiance, temperature)
    noise = (problem.current - i_from_v(problem.voltage, *moved)) / moved[0]
    assert np.sqrt(np.mean(noise**2)) == pytest.approx(0.002, rel=0.3)

    i_sc = datasheet.i_sc * irradiance / 1000 + datasheet.alpha_sc * (temperature - 25)
    assert problem.lower.tolist() == [0, 0, 0, 0, 1]
    assert problem.upper == pytest.approx([2 * i_sc, 1e-4, 2, 5000, 4])
    assert problem.synthetic
    assert f"{irradiance} W/m² and {temperature} °C" in problem.source
    assert solve(problem)[1] < 0.01 * i_sc


def test_the_points_never_change_since_stored_runs_are_keyed_by_them():
    problem = datasheet_problem("m", sheet("KC200GT"), model="ddm", objective="current")
    assert (problem.voltage[40], problem.current[40]) == (26.8571, 7.4084)
    assert (len(problem.lower), problem.objective) == (7, "current")


@pytest.mark.parametrize(
    ("datasheet", "conditions"),
    [
        (lambda: Datasheet.from_cec("First Solar Inc. FS-6420"), {"irradiance": 100}),
        (lambda: sheet(cells_in_series=144), {}),
        (lambda: sheet(cells_in_series=1), {}),
        (lambda: sheet("KC200GT"), {"irradiance": 10, "temperature": -20}),
        (lambda: sheet("KC200GT"), {"irradiance": 5e5}),
    ],
    ids=["thin film", "half cells", "lumped", "dim and cold", "500 suns"],
)
def test_bounds_widen_for_a_module_outside_them(datasheet, conditions):
    problem = datasheet_problem("m", datasheet(), objective="current", **conditions)
    x = np.array(generating(datasheet(), **conditions)) / [1, 1, 1, 1, problem.thermal_voltage]
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert solve(problem)[1] <= problem(x)


@pytest.mark.parametrize(
    "conditions", [{"irradiance": 0}, {"irradiance": np.nan}, {"temperature": 298.15}]
)
def test_impossible_conditions_are_refused(conditions):
    with pytest.raises(InputError, match=f"roof: the {next(iter(conditions))} must be from"):
        datasheet_problem("roof", sheet(), **conditions)
