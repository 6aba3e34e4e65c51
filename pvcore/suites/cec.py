"""Drawing commercial modules from the CEC library, for the ``modules`` and ``joint`` suites."""

import csv
from functools import cache
from typing import Any

import numpy as np

from pvcore.io.datasheets.cec import library_file
from pvcore.problems.problem import thermal_voltage

# Taken in turn, since 97% of the library is crystalline silicon.
_TECHNOLOGIES = (
    *("Mono-c-Si", "Multi-c-Si", "Thin Film", "CdTe", "CIGS"),
    *("Mono-c-Si", "Multi-c-Si", "Thin Film", "Mono-c-Si", "Multi-c-Si"),
)
_NOISES = (0.0005, 0.002, 0.005)  # Shares of Isc: a laboratory, a factory and a field tracer.
_LEAST_IDEALITY = 0.85  # Entries below this count cells in parallel as being in series.
_COLUMNS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")


def technology_and_noise(index: int) -> tuple[str, float]:
    """Those of a suite's problem with this index. The noise is a share of Isc."""
    return _TECHNOLOGIES[index % len(_TECHNOLOGIES)], _NOISES[index % len(_NOISES)]


def random_module(technology: str, rng: np.random.RandomState) -> tuple[Any, ...]:
    """A module's name, its cells, and its arguments of ``calcparams_cec``."""
    modules = _library()[technology]
    return modules[rng.randint(len(modules))]


@cache
def _library() -> dict[str, list[tuple[Any, ...]]]:
    modules: dict[str, list[tuple[Any, ...]]] = {}
    # pvlib's own reader takes seconds, since it makes each module a column.
    with library_file().open(encoding="utf-8", newline="") as stream:
        for row in list(csv.DictReader(stream))[2:]:  # Units and SAM's names follow the header.
            cells = int(row["N_s"])
            if float(row["a_ref"]) >= _LEAST_IDEALITY * thermal_voltage(cells, 25.0):
                entry = (row["Name"], cells, *(float(row[column]) for column in _COLUMNS))
                modules.setdefault(row["Technology"], []).append(entry)
    return modules
