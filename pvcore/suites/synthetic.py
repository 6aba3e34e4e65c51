"""Turns a known device into a problem: its curve with noise, and bounds by the suites' one rule."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvcore.problems.problem import DIODES, Floats, Problem, thermal_voltage

_NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Device:
    """A cell or a module at the conditions of its measurement."""

    description: str
    technology: str
    parameters: Floats  # Those of a problem, with Rs and Rsh of the whole device [A, Ω].
    cells: int
    irradiance: float  # [W/m²]
    temperature: float  # [°C]


def bounds(i_sc: float, v_oc: float, cells: int) -> dict[str, tuple[float, float]]:
    """The search box for a curve's Isc [A] and Voc [V], with the whole device's resistances.

    The ideality scales with the voltage of a cell, as it does from silicon to tandem cells.
    """
    ohms, cell_voltage = v_oc / i_sc, v_oc / cells
    box = {
        "photocurrent": (0, 2 * i_sc),
        "saturation_current": (0, 1e-4 * i_sc),
        "resistance_series": (0, ohms),
        "resistance_shunt": (0, 1e4 * ohms),
        "ideality": (cell_voltage, 5 * cell_voltage),
    }
    return {name: (significant(low, 3), significant(high, 3)) for name, (low, high) in box.items()}


def measure(
    name: str, device: Device, points: int, noise: float, rng: np.random.RandomState
) -> Problem:
    """A sweep in even steps from 0 V to Voc, with normal ``noise`` as a share of Isc."""
    truth = np.array([significant(value, 7) for value in device.parameters])
    voltage, current = _exact_curve(
        truth, thermal_voltage(device.cells, device.temperature), points
    )
    current = rounded(current + rng.normal(0, noise * current[0], points))
    # Isc and Voc are read off the measured curve, as a user would read them.
    box = bounds(current[0], voltage[-1], device.cells)
    diodes = (len(truth) - 3) // 2
    lower, upper = np.array(
        [*box.values(), *[box["saturation_current"], box["ideality"]] * (diodes - 1)]
    ).T
    tags: Mapping[str, str] = {"technology": device.technology, "noise": f"{100 * noise:g}%"}
    return Problem(
        name=name,
        voltage=voltage,
        current=current,
        lower=lower,
        upper=upper,
        model=list(DIODES)[diodes - 1],
        temperature=device.temperature,
        cells_in_series=device.cells,
        whole_module=True,
        synthetic=True,
        source=f"Synthetic: {device.description} at {device.irradiance:g} W/m² and "
        f"{device.temperature:g} °C, with {tags['noise']} noise",
        true_parameters=truth,
        irradiance=device.irradiance,
        tags=tags,
    )


def well_inside(problem: Problem, x: Floats) -> bool:
    """Whether a point is off every bound, by at least 2% of the bound's value."""
    return bool((x > 1.02 * problem.lower).all() and (x < 0.98 * problem.upper).all())


def _exact_curve(x: Floats, thermal: float, points: int) -> tuple[Floats, Floats]:
    """Solves the model by Newton's method, which needs no compilation.

    Both equations are concave and falling, so from a start above the root it cannot overshoot.
    """
    light, series, shunt = x[0], x[2], x[3]
    saturations, a = np.append(x[1], x[5::2]), 1 / (x[4::2] * thermal)

    def junction(u: Floats) -> tuple[Floats, Floats]:
        """The current [A] and the conductance [S] behind the series resistance."""
        rises = np.expm1(u[:, None] * a)
        return light - rises @ saturations - u / shunt, (rises + 1) @ (saturations * a) + 1 / shunt

    def solve(start: Floats, voltage: Floats | float, conductance: float) -> Floats:
        """The u at which the junction's current flows on through ``conductance`` to ``voltage``."""
        u = start
        for _ in range(_NEWTON_STEPS):
            current, slope = junction(u)
            step = (current - (u - voltage) * conductance) / (slope + conductance)
            u = u + step
            if abs(step).max() < 1e-9 * thermal:
                break
        return u

    v_oc = solve((np.log1p(light / saturations) / a).min(keepdims=True), 0.0, 0.0)[0]
    voltage = rounded(np.linspace(0, v_oc, points))
    start = np.minimum(voltage + light * series, max(v_oc, voltage[-1]))
    return voltage, junction(solve(start, voltage, 1 / series))[0]


def significant(value: float, count: int) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{count - 1}e}")


def rounded(values: Floats) -> Floats:
    """To six digits of the largest, which hides the last bits that differ between machines."""
    return values.round(5 - math.floor(math.log10(abs(values).max())))
