"""The ``modules`` suite: single-diode curves of commercial modules from the CEC library."""

import numpy as np

from pvcore.problems.problem import Problem, thermal_voltage
from pvcore.suites.cec import random_module, technology_and_noise
from pvcore.suites.synthetic import Device, measure, well_inside


def draw(name: str, index: int, rng: np.random.RandomState) -> Problem:
    """A random module at random conditions. ``index`` chooses the technology and the noise."""
    from pvlib.pvsystem import calcparams_cec

    technology, noise = technology_and_noise(index)
    while True:
        module, cells, *reference = random_module(technology, rng)
        irradiance, temperature = 10.0 * rng.randint(10, 111), float(rng.randint(15, 76))
        *parameters, n_ns_vth = calcparams_cec(irradiance, temperature, *reference)
        device = Device(
            description=f"CEC model of {module}",
            technology=technology,
            parameters=np.array([*parameters, n_ns_vth / thermal_voltage(cells, temperature)]),
            cells=cells,
            irradiance=irradiance,
            temperature=temperature,
        )
        problem = measure(name, device, rng.randint(20, 201), noise, rng)
        if well_inside(problem, device.parameters):
            return problem
