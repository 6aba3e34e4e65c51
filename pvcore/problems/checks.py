"""Checking the values from which a problem is made. Errors begin with the problem's name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.io.numbers import Floats
from pvcore.io.units import ZERO_CELSIUS
from pvcore.models.loss import as_loss
from pvcore.models.model import CONDITIONS, Model, checked_model
from pvcore.problems.names import objective_name, parameter_names


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a problem's fields in their own types, with a model's bounds where none are given."""
    values, name = dict(given), given["name"]
    if not isinstance(model := given["model"], str):
        model = checked_model(model, f"{name}: {model!r:.60}")
        values["model"] = model.frozen()
        for side, bounds in zip(("lower", "upper"), default_bounds(model), strict=True):
            if not np.size(given[side]):
                values[side] = bounds
    for field in ("voltage", "current", "lower", "upper"):
        values[field] = _numbers(name, field, values[field])
    values.update(
        temperature=float(given["temperature"]),
        irradiance=None if given["irradiance"] is None else float(given["irradiance"]),
        objective=objective_name(given["objective"]),
        loss=as_loss(given["loss"]),
        tags=dict(given["tags"]),
    )
    if not 0 < (points := len(values["voltage"])) == len(values["current"]):
        raise InputError(f"{name}: voltage and current need one value for each point")
    if not -ZERO_CELSIUS < values["temperature"] < np.inf:
        raise InputError(f"{name}: {values['temperature']} °C is not a temperature")
    for field in ("cells_in_series", "cells_in_parallel"):
        if not (cells := given[field]) >= 1 or cells % 1:
            raise InputError(f"{name}: {field} must be a whole number from 1, not {cells}")
        values[field] = int(cells)
    _check_bounds(name, values["model"], values["lower"], values["upper"])
    values["conditions"] = checked_conditions(
        name, values["model"], values["irradiance"], given["conditions"], points
    )
    if given["true_parameters"] is not None:
        values["true_parameters"] = _numbers(name, "true_parameters", given["true_parameters"])
        if len(values["true_parameters"]) != len(values["lower"]):
            raise InputError(f"{name}: true_parameters needs {len(values['lower'])} numbers")
    return values


def checked_conditions(
    name: str, model: str | Model, irradiance: float | None, given: Mapping[str, Any], points: int
) -> dict[str, Floats]:
    """Return each condition with one value for each of so many points."""
    if given and isinstance(model, str):
        raise InputError(f"{name}: {model} describes one curve, so it cannot take conditions")
    checked = {}
    for condition, values in given.items():
        if condition not in CONDITIONS:
            raise unknown("condition", condition, CONDITIONS)
        if np.size(values) not in (1, points):
            raise InputError(f"{name}: {condition} needs one value for each point")
        checked[condition] = _numbers(name, condition, np.broadcast_to(np.ravel(values), points))
    if np.any(checked.get("temperature", 0) <= -ZERO_CELSIUS):
        raise InputError(f"{name}: a temperature is below absolute zero")
    if takes_irradiance(model) and irradiance is None and "irradiance" not in checked:
        raise InputError(f"{name}: the model {model} needs an irradiance")
    return checked


def takes_irradiance(model: str | Model) -> bool:
    return isinstance(model, Model) and "irradiance" in model.conditions


def default_bounds(model: Model) -> Floats:
    """Return a row of the model's own lower bounds, and a row of its upper ones."""
    return np.array(list(model.bounds.values())).T


def _numbers(name: str, field: str, given: Any) -> Floats:
    values = np.array(given, dtype=np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"{name}: {field} must be a list of finite numbers")
    values.flags.writeable = False
    return values


def _check_bounds(name: str, model: str | Model, lower: Floats, upper: Floats) -> None:
    parameters, is_diode_model = parameter_names(model), isinstance(model, str)
    if not len(lower) == len(upper) == len(parameters):
        raise InputError(f"{name}: {model} needs bounds for {', '.join(parameters)}")
    for parameter, low, high in zip(parameters, lower, upper, strict=True):
        if low > high or (is_diode_model and low < 0):
            rule = "they must be 0 or more," if is_diode_model else "they must have"
            raise InputError(
                f"{name}: the bounds of {parameter} are [{low:g}, {high:g}]; "
                f"{rule} the lower one first"
            )
