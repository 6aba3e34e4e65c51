"""The built-in problems, on the four measured curves that the field compares by."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pvcore.errors import unknown
from pvcore.io.yaml_file import read_yaml
from pvcore.problems.names import objective_name, parameter_names
from pvcore.problems.problem import Problem


@cache
def _data() -> dict[str, Any]:
    return read_yaml(Path(__file__).with_name("builtin.yaml"))


def problem_names() -> list[str]:
    return list(_data()["problems"])


def problem(
    name: str, *, objective: str = "residual", model: Any = None, loss: Any = "rmse"
) -> Problem:
    """Return a built-in problem: a measured curve with the literature's model and bounds.

    Parameters
    ----------
    name
        A name from ``pvbench list problems``, such as ``"rtc-sdm"``.
    objective
        ``"residual"`` for the mismatch of the equation at the measured points, or ``"current"``
        for the error of the current that solves it. ``"lambertw"`` and ``"newton"`` mean that too.
    model
        Another model for the same curve: see ``Problem.with_model``.
    loss
        What turns the errors into one number: see ``Problem.with_loss``.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import pvbench
    >>> problem = pvbench.problem("rtc-sdm")
    >>> f"{problem([0.7607755, 3.230209e-7, 0.03637709, 53.71853, 1.481184]):.4e}"  # [A]
    '9.8602e-04'
    """
    known = str(name).lower()
    if known not in _data()["problems"]:
        raise unknown("problem", name, problem_names())
    objective = objective_name(objective)
    entry = _data()["problems"][known]
    names = parameter_names(entry["model"])
    upper = dict(zip(names, entry["upper"], strict=False))
    published = Problem(
        name=known,
        model=entry["model"],
        objective=objective,
        cells_in_series=entry["cells"],
        lower=np.array([name.startswith("ideality") for name in names], dtype=np.float64),
        upper=np.array([upper[name.rstrip("_23")] for name in names]),
        best_known=entry[objective],
        **_data()["curves"][entry["curve"]],
    )
    return published.with_model(model or published.model).with_loss(loss)
