"""The ``two-diode`` suite: silicon cells and modules whose curves need a second diode."""

import math

import numpy as np

from pvcore.problems.problem import Floats, Problem, thermal_voltage
from pvcore.suites.synthetic import Device, measure, well_inside

_NOISES = (0.0001, 0.0002, 0.0004)  # Shares of Isc. More noise would hide the second diode.
_LARGEST_RATIO = 0.9  # Of the optimum's RMSE to that of the best single diode.


def draw(name: str, index: int, rng: np.random.RandomState) -> Problem:
    """A random device whose optimum is physical and clearly better than one diode's.

    ``index`` chooses between a cell and a module, and the noise.
    """
    while True:
        device = _device(index % 2 == 1, rng)
        problem = measure(name, device, rng.randint(30, 81), _NOISES[index % len(_NOISES)], rng)
        x, rmse = _local_fit(problem, device.parameters)
        _, one_diode = _local_fit(problem, device.parameters[:5])
        if well_inside(problem, device.parameters) and qualifies(problem, x, rmse, one_diode):
            return problem


def qualifies(problem: Problem, x: Floats, rmse: float, one_diode: float) -> bool:
    """Whether an optimum ``x`` is physical, and its RMSE 10% below a single diode's [A]."""
    first, second = sorted(x[4::2])
    physical = 1 <= first <= 1.3 and 1.6 <= second <= 2
    return physical and well_inside(problem, x) and rmse <= _LARGEST_RATIO * one_diode


def _device(module: bool, rng: np.random.RandomState) -> Device:
    """A silicon device with a diffusion diode (n near 1) and a recombination diode (n near 2)."""
    cells = int(rng.choice([36, 60, 72])) if module else 1
    irradiance, temperature = 10.0 * rng.randint(40, 111), float(rng.randint(15, 61))
    thermal = thermal_voltage(cells, temperature)
    light = rng.uniform(2, 10) * irradiance / 1000
    v_oc = cells * (rng.uniform(0.59, 0.68) - 0.0021 * (temperature - 25))
    v_oc += thermal * math.log(irradiance / 1000)
    first, second = rng.uniform(1.02, 1.15), rng.uniform(1.8, 1.98)
    share = rng.uniform(0.15, 0.5)  # Of the photocurrent, that the second diode takes at Voc.
    parameters = [
        light,
        (1 - share) * light / math.expm1(v_oc / (first * thermal)),
        rng.uniform(0.02, 0.08) * v_oc / light,
        10 ** rng.uniform(1.5, 2.7) * v_oc / light,
        first,
        share * light / math.expm1(v_oc / (second * thermal)),
        second,
    ]
    return Device(
        description="two-diode model of a silicon "
        + (f"module of {cells} cells" if module else "cell"),
        technology="c-Si module" if module else "c-Si cell",
        parameters=np.array(parameters),
        cells=cells,
        irradiance=irradiance,
        temperature=temperature,
    )


@np.errstate(all="ignore")
def _local_fit(problem: Problem, start: Floats) -> tuple[Floats, float]:
    """The ``residual`` optimum near ``start``, with as many diodes as it has, and its RMSE [A].

    The reference solver would find the same, but its global search is too slow for large suites.
    """
    from scipy.optimize import leastsq

    v, i, thermal = problem.model_voltage, problem.model_current, problem.thermal_voltage

    # The variables are Iph, Rs and 1/Rsh, then ln I0 and 1/(n·Vt) of each diode.
    def residual(y: Floats) -> Floats:
        u = v + i * y[1]
        return y[0] - np.exp(y[3::2]) @ np.expm1(y[4::2, None] * u) - y[2] * u - i

    def derivatives(y: Floats) -> Floats:
        u, saturations = v + i * y[1], np.exp(y[3::2, None])
        diodes = saturations * np.exp(y[4::2, None] * u)
        rows = np.ones((len(y), len(u)))
        rows[1], rows[2] = -(y[4::2] @ diodes + y[2]) * i, -u
        rows[3::2], rows[4::2] = saturations - diodes, -diodes * u
        return rows

    places = [0, 2, 3, 1, 4, 5, 6][: len(start)]
    y = start[places]
    y[2], y[3::2], y[4::2] = 1 / y[2], np.log(y[3::2]), 1 / (y[4::2] * thermal)
    y = leastsq(residual, y, Dfun=derivatives, col_deriv=True, full_output=True)[0]
    rmse = float(np.sqrt(np.mean(residual(y) ** 2)))
    y[2], y[3::2], y[4::2] = 1 / y[2], np.exp(y[3::2]), 1 / (y[4::2] * thermal)
    return y[np.argsort(places)], rmse
