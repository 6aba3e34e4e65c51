"""An entry of a study's ``problems``, as the file states it."""

import dataclasses
import glob
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from experiments.study import values
from experiments.study.mapping import (
    Evaluations,
    File,
    Label,
    NestedInputError,
    StudyMapping,
    absolute,
    function_in_file,
    located,
)
from pvcore.errors import InputError, unknown
from pvcore.models.loss import LOSSES
from pvcore.models.model import DIODES, Model
from pvcore.problems.names import objective_name
from pvcore.problems.problem import Problem

MAX_PROBLEMS = 10_000
CELLS = ("cells_in_series", "cells_in_parallel")

_KINDS = ("file", "files", "datasheet", "module", "suite", "problem")


def _name_or_code(kind: str, names: Collection[str]) -> Callable[[Any, ValidationInfo], Any]:
    """The check of a model or a loss: a built-in name, ``file.py:function``, or an object."""

    def check(value: Any, info: ValidationInfo) -> Any:
        if callable(value) or isinstance(value, Model):
            return value
        if str(value).strip().lower() in names:
            return str(value).strip().lower()
        example = f"my_{kind}.py:function"
        if ":" in str(value) or ".py" in str(value):
            return function_in_file(value, info, example)
        raise InputError(f'{unknown(kind, value, names)} Give one of your own as "{example}".')

    return check


def _patterns(value: object, info: ValidationInfo) -> list[str]:
    """Absolute patterns, in which the name of the study's folder is no pattern."""
    folder = glob.escape(str(absolute(".", info)))
    return [str(Path(folder, _pattern(item))) for item in values.listed(value)]


def _pattern(value: object) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise values.expected('a pattern such as "curves/*.csv"', value)
    return Path(value).expanduser() if Path(value).parts[:1] == ("~",) else Path(value)


def _problem(value: object) -> Problem:
    if not isinstance(value, Problem):
        raise values.expected("a Problem object. A built-in problem goes under 'name'", value)
    return value


def _bounds(value: object) -> dict[str, list[float]]:
    bounds = {}
    for name, pair in values.mapping("{saturation_current: [0, 1e-6]}")(value).items():
        with located(name):
            bounds[name] = values.interval(pair)
    return bounds


def _datasheet(value: object, info: ValidationInfo) -> dict[str, Any] | Path:
    return values.plain(value) if isinstance(value, Mapping) else absolute(value, info)


def _reading_options(given: dict[str, Any]) -> dict[str, Any]:
    from pvcore.io.curves import ReadOptions

    checked = {}
    for key, value in given.items():
        try:
            checked[key] = getattr(TypeAdapter(ReadOptions).validate_python({key: value}), key)
        except ValidationError as error:
            first = error.errors()[0]
            raise NestedInputError(
                (key,), first.get("ctx", {}).get("error", first["msg"])
            ) from None
    return checked


Objective = Annotated[str, BeforeValidator(objective_name)]
Loss = Annotated[Any, BeforeValidator(_name_or_code("loss", LOSSES))]
Cells = Annotated[int, BeforeValidator(values.whole(1, 100_000))]


class ProblemEntry(StudyMapping):
    """A built-in problem, curves in files, a datasheet, a module of the CEC library, or a suite.

    Further keys are the options of ``pvbench.read_curves``.
    """

    model_config = ConfigDict(extra="allow")

    name: Label | None = None
    label: Label | None = None
    file: File | None = None
    files: Annotated[list[str], BeforeValidator(_patterns)] | None = None
    curve: Label | None = None
    datasheet: Annotated[dict[str, Any] | Path, BeforeValidator(_datasheet)] | None = None
    module: Label | None = None
    suite: Label | None = None
    size: Annotated[int, BeforeValidator(values.whole(1, MAX_PROBLEMS))] | None = None
    seed: Annotated[int, BeforeValidator(values.whole(0, 2**32 - 1))] | None = None
    problem: Annotated[Any, BeforeValidator(_problem)] = None  # Only from Python.
    model: Annotated[Any, BeforeValidator(_name_or_code("model", DIODES))] = None
    objective: Objective | None = None
    loss: Loss = None
    cells_in_series: Cells | None = None
    cells_in_parallel: Cells | None = None
    temperature: Annotated[float, BeforeValidator(values.real(-273, 1000))] | None = None  # [°C]
    irradiance: Annotated[float, BeforeValidator(values.real(1e-3, 1e7))] | None = None  # [W/m²]
    bounds: Annotated[dict[str, list[float]], BeforeValidator(_bounds)] = Field(default={})
    evaluations: Evaluations | None = None

    @classmethod
    def _as_mapping(cls, given: Any) -> Mapping[str, Any]:
        return {"problem": given} if isinstance(given, Problem) else super()._as_mapping(given)

    @classmethod
    def _other_keys(cls) -> list[str]:
        from pvcore.io.curves import ReadOptions

        return [field.name for field in dataclasses.fields(ReadOptions)]

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        kinds = [key for key in _KINDS if key in self.model_fields_set]
        if len(kinds) > 1:
            raise NestedInputError((kinds[1],), f"a problem has either {kinds[0]} or {kinds[1]}")
        if not kinds and self.name is None:
            raise InputError("a problem needs a name, a file, a datasheet, a module or a suite")
        if self.file is None:
            options = () if self.files else self.model_extra or ()
            self._refuse({"curve", *options}, "this applies only to a file")
        if self.suite is None:
            self._refuse({"size", "seed"}, "this applies only to a suite")
        else:
            self._refuse({"temperature", *CELLS}, "the suite gives this")
        if self.kind in ("datasheet", "module"):
            self._refuse({*CELLS}, "the datasheet gives the cells")
        else:
            self._refuse({"irradiance"}, "this applies only to a datasheet or a module")
        if self.model_extra:
            self.model_extra.update(_reading_options(self.model_extra))
        return self

    @property
    def kind(self) -> str:
        """The key that says where the curves come from; "name" for a built-in problem."""
        return next((key for key in _KINDS if getattr(self, key) is not None), "name")

    def name_for(self, own_name: str) -> str:
        """What results call one of the entry's problems. Of many, a label is only a prefix."""
        if self.kind == "name":
            return self.label or own_name
        chosen = self.label or self.name
        if chosen and self.kind in ("files", "suite"):
            return f"{chosen}-{own_name}"
        return chosen or own_name
