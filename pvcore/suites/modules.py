"""The ``modules`` suite: single-diode curves of commercial modules from the CEC library."""

import csv
from functools import cache
from typing import Any

import numpy as np

from pvcore.io.datasheets.cec import library_file
from pvcore.problems.problem import Problem
from pvcore.suites.synthetic import Device, measure, thermal_voltage, well_inside

# Taken in turn, since 97% of the library is crystalline silicon.
_TECHNOLOGIES = (
    *("Mono-c-Si", "Multi-c-Si", "Thin Film", "CdTe", "CIGS"),
    *("Mono-c-Si", "Multi-c-Si", "Thin Film", "Mono-c-Si", "Multi-c-Si"),
)
_NOISES = (0.0005, 0.002, 0.005)  # Shares of Isc: a laboratory, a factory and a field tracer.
_LEAST_IDEALITY = 0.85  # Entries below this count cells in parallel as being in series.
_COLUMNS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")


def draw(name: str, index: int, rng: np.random.RandomState) -> Problem:
    """A random module at random conditions. ``index`` chooses the technology and the noise."""
    from pvlib.pvsystem import calcparams_cec

    technology = _TECHNOLOGIES[index % len(_TECHNOLOGIES)]
    modules = _library()[technology]
    while True:
        module, cells, *reference = modules[rng.randint(len(modules))]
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
        problem = measure(name, device, rng.randint(20, 201), _NOISES[index % len(_NOISES)], rng)
        if well_inside(problem, device.parameters):
            return problem


@cache
def _library() -> dict[str, list[tuple[Any, ...]]]:
    """For each technology, its modules' names, cells and arguments of ``calcparams_cec``."""
    modules: dict[str, list[tuple[Any, ...]]] = {}
    # pvlib's own reader takes seconds, since it makes each module a column.
    with library_file().open(encoding="utf-8", newline="") as stream:
        for row in list(csv.DictReader(stream))[2:]:  # Units and SAM's names follow the header.
            cells = int(row["N_s"])
            if float(row["a_ref"]) >= _LEAST_IDEALITY * thermal_voltage(cells, 25.0):
                entry = (row["Name"], cells, *(float(row[column]) for column in _COLUMNS))
                modules.setdefault(row["Technology"], []).append(entry)
    return modules
