"""What every mapping of a study file shares: tolerant keys, relative paths and located errors."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from experiments.study import values
from pvcore.errors import InputError, unknown
from pvcore.io.yaml_file import Where, normal_key
from pvcore.runtime.task import MAX_EVALUATIONS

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


def absolute(value: object, info: ValidationInfo) -> Path:
    """A path of the study, which is relative to its file."""
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise values.expected("the path of a file", value)
    path = Path(value)
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    return Path((info.context or {}).get("folder", "."), path).absolute()


def function_in_file(value: object, info: ValidationInfo, example: str) -> str:
    """``file.py:function``, with the path made absolute."""
    file, _, function = str(value).rpartition(":")
    if not file or not function.strip().isidentifier():
        raise values.expected(f'a file and a function, such as "{example}"', value)
    return f"{absolute(file.strip(), info)}:{function.strip()}"


Label = Annotated[str, BeforeValidator(values.label)]
File = Annotated[Path, BeforeValidator(absolute)]
Evaluations = Annotated[int, BeforeValidator(values.whole(1, MAX_EVALUATIONS))]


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


def stated_keys(mapping: StudyMapping) -> dict[str, Any]:
    """The keys that were given, with their values, and none of the defaults."""
    return {key: value for key, value in mapping if key in mapping.model_fields_set}
