"""The ``joint`` suite: one De Soto model for a module's curves at several conditions."""

import numpy as np

from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE, desoto
from pvcore.problems.problem import Problem, thermal_voltage
from pvcore.suites.cec import random_module, technology_and_noise
from pvcore.suites.synthetic import Device, bounds, measure, significant, well_inside

# Irradiance [W/m²] and cell temperature [°C]: a series in each, as datasheets plot them.
_CONDITIONS = ((1000, 25), (600, 25), (200, 25), (1000, 50), (1000, 75), (400, 60))
_POINTS = 20  # Of each curve.


def draw(name: str, index: int, rng: np.random.RandomState) -> Problem:
    """A random module with a random band gap. ``index`` chooses the technology and the noise."""
    from pvlib.pvsystem import calcparams_desoto

    technology, noise = technology_and_noise(index)
    while True:
        module, cells, alpha, a, light, saturation, shunt, series, _ = random_module(
            technology, rng
        )
        gap = rng.randint(100, 131) / 100
        ideality = significant(a / thermal_voltage(cells, STC_TEMPERATURE), 7)
        curves = []
        for irradiance, temperature in _CONDITIONS:
            moved = calcparams_desoto(
                irradiance, temperature, alpha, a, light, saturation, shunt, series, gap
            )
            device = Device(
                description=module,
                technology=technology,
                parameters=np.array([*moved[:4], ideality]),
                cells=cells,
                irradiance=irradiance,
                temperature=temperature,
            )
            curves.append(measure(name, device, _POINTS, noise, rng))
        truth = np.array([light, saturation, series, shunt, ideality, alpha, gap])
        problem = _joined(curves, truth, module)
        if well_inside(problem, truth):
            return problem


def _joined(curves: list[Problem], truth: np.ndarray, module: str) -> Problem:
    """One problem on all curves. Its bounds come from the first, at standard conditions."""
    first = curves[0]
    assert (first.irradiance, first.temperature) == (STC_IRRADIANCE, STC_TEMPERATURE)
    i_sc = first.current[0]
    most_alpha = significant(0.002 * i_sc, 3)
    box = [*bounds(i_sc, first.voltage[-1], first.cells_in_series).values()]
    lower, upper = np.array([*box, (-most_alpha, most_alpha), (0.5, 2.0)]).T
    irradiance, temperature = np.repeat(_CONDITIONS, _POINTS, axis=0).T
    return Problem(
        name=first.name,
        voltage=np.concatenate([curve.voltage for curve in curves]),
        current=np.concatenate([curve.current for curve in curves]),
        lower=lower,
        upper=upper,
        model=desoto,
        conditions={"irradiance": irradiance, "temperature": temperature},
        cells_in_series=first.cells_in_series,
        whole_module=True,
        synthetic=True,
        source=f"Synthetic: De Soto model of {module} at {len(curves)} conditions, "
        f"with {first.tags['noise']} noise",
        true_parameters=truth,
        tags=first.tags,
    )
