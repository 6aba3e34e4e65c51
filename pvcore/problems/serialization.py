"""A problem's fields as plain data: all of them for storing, and those that join a run's key."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pvcore.models.loss import Loss
from pvcore.models.model import Model
from pvcore.problems.checks import takes_irradiance

# The fields in a run's key. A later one joins only where it differs from its default.
_IDENTITY = (
    "voltage",
    "current",
    "lower",
    "upper",
    "model",
    "objective",
    "temperature",
    "cells_in_series",
    "cells_in_parallel",
    "whole_module",
)
# These are stored only when set, so that a problem of format 1 is written as it was.
_LATER_FIELDS: dict[str, Any] = {
    "loss": "rmse",
    "irradiance": None,
    "conditions": {},
    "true_parameters": None,
    "tags": {},
}


def to_plain(fields: Mapping[str, Any]) -> dict[str, Any]:
    data = {name: _plain(value) for name, value in fields.items()}
    unset = [name for name, default in _LATER_FIELDS.items() if data[name] == default]
    return {name: value for name, value in data.items() if name not in unset}


def from_plain(data: Mapping[str, Any]) -> dict[str, Any]:
    fields = dict(data)
    for name, kind in (("model", Model), ("loss", Loss)):
        if isinstance(fields.get(name), dict):
            fields[name] = kind.from_dict(fields[name])
    return fields


def identity_of(fields: Mapping[str, Any]) -> dict[str, Any]:
    identity = {name: _plain(fields[name]) for name in _IDENTITY}
    model, loss, conditions = fields["model"], fields["loss"], fields["conditions"]
    if isinstance(model, Model):
        identity["model"] = model.identity()
    if loss != "rmse":
        identity["loss"] = loss if isinstance(loss, str) else [loss.code.revision]
    if conditions:
        identity["conditions"] = _plain(conditions)
    if takes_irradiance(model) and "irradiance" not in conditions:
        identity["irradiance"] = fields["irradiance"]
    return identity


def _plain(value: Any) -> Any:
    if isinstance(value, Model | Loss):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
