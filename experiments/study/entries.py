"""The problems and optimizers of a study, as its file states them."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from experiments.study import values
from pvcore.errors import InputError, unknown
from pvcore.io.yaml_file import Where, normal_key
from pvcore.problems.problem import DIODES
from pvcore.runtime.specification import MAX_POPULATION, Optimizer
from pvcore.runtime.task import MAX_EVALUATIONS

EVERY_OPTIMIZER = "all"

# Words that people use for a key, too far from it for a guess by spelling.
_SYNONYMS = {
    "algorithms": "optimizers",
    "budget": "evaluations",
    "cells": "cells_in_series",
    "iterations": "evaluations",
    "options": "settings",
    "parameters": "settings",
    "params": "settings",
    "path": "file",
    "pop_size": "population",
    "repeats": "seeds",
    "runs": "seeds",
}


class NestedInputError(InputError):
    """An error in a value that is nested in the one being checked, at the keys ``where``."""

    def __init__(self, where: Where, cause: object) -> None:
        super().__init__(str(cause))
        self.where = where


@contextmanager
def located(*where: str | int) -> Iterator[None]:
    """Attribute any InputError that is raised inside to the value at ``where``."""
    try:
        yield
    except InputError as error:
        raise NestedInputError((*where, *getattr(error, "where", ())), error) from None


def _absolute(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise values.expected("the path of a file", value)
    path = Path(value)
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    return Path((info.context or {}).get("folder", "."), path).absolute()


def _source(value: Any, info: ValidationInfo) -> Any:
    if callable(value) or isinstance(value, Optimizer):
        return value
    file, _, function = str(value).rpartition(":")
    if not file or not function.strip().isidentifier():
        raise values.expected('a file and a function, such as "my_optimizer.py:search"', value)
    return f"{_absolute(file.strip(), info)}:{function.strip()}"


def _bounds(value: object) -> dict[str, list[float]]:
    bounds = {}
    for name, pair in values.mapping("{saturation_current: [0, 1e-6]}")(value).items():
        with located(name):
            bounds[normal_key(name)] = values.interval(pair)
    return bounds


def _populations(value: object) -> list[int]:
    return values.distinct("population", values.whole(1, MAX_POPULATION), value)


def _datasheet(value: object, info: ValidationInfo) -> dict[str, Any] | Path:
    return values.plain(value) if isinstance(value, Mapping) else _absolute(value, info)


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


Label = Annotated[str, BeforeValidator(values.label)]
Evaluations = Annotated[int, BeforeValidator(values.whole(1, MAX_EVALUATIONS))]
Populations = Annotated[list[int], BeforeValidator(_populations)]
Cells = Annotated[int, BeforeValidator(values.whole(1, 100_000))]


class StudyMapping(BaseModel):
    """A mapping of the file. Keys may be in any letter case, and an empty value is no value."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        data: dict[str, Any] = {}
        for typed, value in cls._as_mapping(given).items():
            key = normal_key(typed)
            if key in data:
                raise NestedInputError((key,), "this key is given twice")
            if key not in cls.model_fields:
                cls._check_other_key(key)
            data[key] = value
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def _as_mapping(cls, given: Any) -> Mapping[str, Any]:
        if not isinstance(given, Mapping | str):
            raise values.expected("a name, or a mapping such as {name: ...}", given)
        return {"name": given} if isinstance(given, str) else given

    @classmethod
    def _other_keys(cls) -> list[str]:
        return []

    @classmethod
    def _check_other_key(cls, key: str) -> None:
        known = [*cls.model_fields, *cls._other_keys()]
        if _SYNONYMS.get(key) in known:
            raise NestedInputError((key,), f"unknown key {key!r}. Did you mean {_SYNONYMS[key]!r}?")
        if key not in known:
            raise NestedInputError((key,), unknown("key", key, known))

    def _refuse(self, keys: set[str], cause: str) -> None:
        if given := sorted(keys & self.model_fields_set):
            raise NestedInputError((given[0],), cause)


def stated_keys(section: StudyMapping) -> dict[str, Any]:
    """The keys that were given, with their values, and none of the defaults."""
    return {key: value for key, value in section if key in section.model_fields_set}


class ProblemEntry(StudyMapping):
    """A built-in problem, a curve in a file, a datasheet, or a module of the CEC library.

    Further keys are the options of ``pvbench.read_curves``.
    """

    model_config = ConfigDict(extra="allow")

    name: Label | None = None
    label: Label | None = None
    file: Annotated[Path, BeforeValidator(_absolute)] | None = None
    curve: Label | None = None
    datasheet: Annotated[dict[str, Any] | Path, BeforeValidator(_datasheet)] | None = None
    module: Label | None = None
    model: Annotated[str, BeforeValidator(values.one_of("model", DIODES))] | None = None
    cells_in_series: Cells | None = None
    cells_in_parallel: Cells | None = None
    temperature: Annotated[float, BeforeValidator(values.real(-273, 1000))] | None = None  # [°C]
    irradiance: Annotated[float, BeforeValidator(values.real(1e-3, 1e7))] | None = None  # [W/m²]
    bounds: Annotated[dict[str, list[float]], BeforeValidator(_bounds)] = {}
    evaluations: Evaluations | None = None

    @classmethod
    def _other_keys(cls) -> list[str]:
        from pvcore.io.curves import ReadOptions

        return [field.name for field in dataclasses.fields(ReadOptions)]

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        kinds = [key for key in ("file", "datasheet", "module") if key in self.model_fields_set]
        if len(kinds) > 1:
            raise NestedInputError((kinds[1],), f"a problem has either {kinds[0]} or {kinds[1]}")
        if not kinds and self.name is None:
            raise InputError("a problem needs a name, a file, a datasheet or a module")
        if self.file is None:
            self._refuse({"curve", *(self.model_extra or ())}, "this applies only to a file")
        if self.synthetic:
            self._refuse({"cells_in_series", "cells_in_parallel"}, "the datasheet gives the cells")
        else:
            self._refuse({"irradiance"}, "this applies only to a datasheet or a module")
        if self.model_extra:
            self.model_extra.update(_reading_options(self.model_extra))
        return self

    @property
    def synthetic(self) -> bool:
        return self.datasheet is not None or self.module is not None

    @property
    def built_in(self) -> bool:
        return self.file is None and not self.synthetic

    @property
    def title(self) -> str:
        """What results call the problem."""
        if self.built_in:
            return self.label or str(self.name).lower()
        path = self.file or self.datasheet
        stem = path.stem if isinstance(path, Path) else "datasheet"
        return self.label or self.name or self.module or stem


class OptimizerEntry(StudyMapping):
    """A built-in optimizer, or with ``source`` the user's own: a file's function, or a function."""

    name: Label | None = None
    label: Label | None = None
    source: Annotated[Any, BeforeValidator(_source)] = None
    population: Populations | None = None
    settings: Annotated[dict[str, Any], BeforeValidator(values.mapping("{f: 0.6}"))] = {}
    evaluations: Evaluations | None = None
    budget_factor: Annotated[float, BeforeValidator(values.real(1e-6, 1e6))] | None = None
    tune: Annotated[dict[str, Any], BeforeValidator(values.mapping("{f: [0.3, 0.9]}"))] = {}

    @classmethod
    def _as_mapping(cls, given: Any) -> Mapping[str, Any]:
        if callable(given) or isinstance(given, Optimizer):
            return {"source": given}
        if isinstance(given, str) and ".py:" in given:
            return {"source": given}
        data = super()._as_mapping(given)
        if isinstance(data.get("settings"), Mapping) and "population" in data["settings"]:
            # To a user's function it is one more keyword, so people put it there.
            if data.get("population") is not None:
                raise NestedInputError(("settings", "population"), "this key is given twice")
            settings = dict(data["settings"])
            return {**data, "population": settings.pop("population"), "settings": settings}
        return data

    @classmethod
    def _check_other_key(cls, key: str) -> None:
        try:
            super()._check_other_key(key)
        except NestedInputError as error:
            advice = f"{error} The optimizer's own settings go under 'settings:'."
            raise NestedInputError(error.where, advice) from None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.name is None and self.source is None:
            raise InputError("an optimizer needs a name or a source")
        if self.evaluations is not None:
            self._refuse({"budget_factor"}, "give either evaluations or budget_factor")
        if self.is_every:
            own = {"label", "settings", "tune"}
            self._refuse(own, f"this applies to one optimizer, not to {EVERY_OPTIMIZER!r}")
        return self

    @property
    def is_every(self) -> bool:
        """Whether the entry stands for every built-in optimizer that has no entry of its own."""
        return self.source is None and str(self.name).lower() == EVERY_OPTIMIZER
