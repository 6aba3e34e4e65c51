"""Study problems on curves generated from a datasheet."""

import math

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.bounded import round_up
from pvcore.fitting.datasheet import Diode, reference_diode
from pvcore.fitting.result import Fit, thermal_voltage
from pvcore.io.datasheets.sheet import Datasheet
from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE
from pvcore.problems.names import parameter_names
from pvcore.problems.problem import Floats, Problem
from pvcore.suites.synthetic import rounded

_POINTS = 50
_NOISE = 0.002  # The standard deviation of the current, as a share of the photocurrent.
_IRRADIANCES = (1e-3, 1e7)  # [W/m²]
_TEMPERATURES = (-150.0, 200.0)  # [°C]


def datasheet_problem(
    name: str,
    datasheet: Datasheet,
    *,
    irradiance: float = STC_IRRADIANCE,
    temperature: float = STC_TEMPERATURE,
    model: str = "sdm",
    objective: str = "residual",
) -> Problem:
    """A synthetic problem: De Soto's curve at an irradiance [W/m²] and a cell temperature [°C].

    Rs and Rsh are the whole module's, and the ideality is a cell's.
    """
    try:
        _check_range("irradiance", irradiance, _IRRADIANCES, "W/m²")
        _check_range("temperature", temperature, _TEMPERATURES, "°C")
        reference, compromise = reference_diode(datasheet)
        diode = reference.at(irradiance, temperature, datasheet.alpha_sc)
        if diode.photocurrent <= 0:
            raise InputError(f"alpha_sc leaves no current at {temperature:g} °C; check its unit")
        voltage, current = _noisy_curve(diode, irradiance, temperature)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    box = _bounds(datasheet, diode, irradiance, temperature)
    lower, upper = np.array([box[each.rstrip("_23")] for each in parameter_names(model)]).T
    module = datasheet.name or (
        f"a datasheet (Isc {datasheet.i_sc:g} A, Voc {datasheet.v_oc:g} V, "
        f"Imp {datasheet.i_mp:g} A, Vmp {datasheet.v_mp:g} V)"
    )
    origin = (
        f"Synthetic: De Soto model of {module} at {irradiance:g} W/m² "
        f"and {temperature:g} °C, with {_NOISE:.1%} noise"
    )
    return Problem(
        name=name,
        voltage=voltage,
        current=current,
        lower=lower,
        upper=upper,
        model=model,
        objective=objective,
        temperature=temperature,
        cells_in_series=datasheet.cells_in_series,
        whole_module=True,
        synthetic=True,
        irradiance=irradiance,
        tags={"module": module},
        source="; ".join([origin, *datasheet.warnings, *filter(None, [compromise])]),
    )


def _check_range(name: str, value: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= value <= high:
        raise InputError(f"the {name} must be from {low:g} to {high:g} {unit}, not {value:g}")


def _noisy_curve(diode: Diode, irradiance: float, temperature: float) -> tuple[Floats, Floats]:
    from pvlib.pvsystem import v_from_i

    v_oc = float(v_from_i(0.0, *diode))
    if not v_oc > 0:
        raise InputError(f"the module has no voltage at {irradiance:g} W/m² and {temperature:g} °C")
    voltage = rounded(np.linspace(0, v_oc, _POINTS))
    current = Fit(**diode._asdict()).simulate(voltage)  # pvlib's overflows in concentrated light.
    # numpy promises that RandomState's stream never changes, and the points are in a run's key.
    seed = [round(irradiance * 10), round((temperature - _TEMPERATURES[0]) * 10)]
    noise = np.random.RandomState(seed).normal(0, _NOISE * diode.photocurrent, _POINTS)
    return voltage, rounded(current + noise)


def _bounds(
    sheet: Datasheet, diode: Diode, irradiance: float, temperature: float
) -> dict[str, tuple[float, float]]:
    """The bounds of the BFPA paper, widened for a module that lies outside them."""

    def holding(value: float, bound: float) -> float:
        return round_up(2 * value) if bound < value < math.inf else bound

    # The paper's equation 26, which goes wrong in dim light since α is not scaled with it.
    i_sc = sheet.i_sc * irradiance / STC_IRRADIANCE + sheet.alpha_sc * (
        temperature - STC_TEMPERATURE
    )
    ideality = diode.nNsVth / thermal_voltage(sheet.cells_in_series, temperature)
    return {
        "photocurrent": (0, holding(diode.photocurrent, 2 * i_sc)),
        "saturation_current": (0, holding(diode.saturation_current, 1e-4)),
        "resistance_series": (0, holding(diode.resistance_series, 2)),
        "resistance_shunt": (0, holding(diode.resistance_shunt, 5000)),
        "ideality": (1 if ideality > 0.9 else 1 / round_up(1.2 / ideality), holding(ideality, 4)),
    }
