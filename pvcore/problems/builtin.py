"""The built-in problems, on the four measured curves that the field compares by."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pvcore.errors import unknown
from pvcore.io.yaml_file import read_yaml
from pvcore.problems.problem import OBJECTIVES, Problem, parameter_names


@cache
def _data() -> dict[str, Any]:
    return read_yaml(Path(__file__).with_name("builtin.yaml"))


def problem_names() -> list[str]:
    return list(_data()["problems"])


def problem(name: str, *, objective: str = "residual") -> Problem:
    """A built-in problem, such as ``rtc-sdm``, with the ``residual`` or ``current`` objective."""
    known = str(name).lower()
    if known not in _data()["problems"]:
        raise unknown("problem", name, problem_names())
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    entry = _data()["problems"][known]
    names = parameter_names(entry["model"])
    upper = dict(zip(names, entry["upper"], strict=False))
    return Problem(
        name=known,
        model=entry["model"],
        objective=objective,
        cells_in_series=entry["cells"],
        lower=np.array([name.startswith("ideality") for name in names], dtype=np.float64),
        upper=np.array([upper[name.rstrip("_23")] for name in names]),
        best_known=entry[objective],
        **_data()["curves"][entry["curve"]],
    )
