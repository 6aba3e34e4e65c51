"""An entry of a study's ``optimizers``, as the file states it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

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
from pvcore.errors import InputError
from pvcore.problems.spaces import SPACES
from pvcore.runtime.specification import MAX_POPULATION, Optimizer

EVERY_OPTIMIZER = "all"


def is_matlab(source: object) -> bool:
    return isinstance(source, str | Path) and str(source).strip().lower().endswith(".m")


def _source(value: Any, info: ValidationInfo) -> Any:
    if callable(value) or isinstance(value, Optimizer):
        return value
    if is_matlab(value):
        return str(absolute(str(value).strip(), info))
    return function_in_file(value, info, 'my_optimizer.py:search", or "MINE.m')


def _populations(value: object) -> list[int]:
    return values.distinct("population", values.whole(1, MAX_POPULATION), value)


def _spaces(value: object) -> str | list[str]:
    check = values.one_of("space", SPACES)
    return check(value) if isinstance(value, str) else values.distinct("space", check, value)


def _sweep(value: object) -> dict[str, list[Any]]:
    swept = {}
    for name, given in values.mapping("{f: [0.3, 0.5, 0.7]}")(value).items():
        with located(name):
            swept[name] = values.distinct("value", values.scalar, given)
    return swept


Populations = Annotated[list[int], BeforeValidator(_populations)]
# One space must apply to every problem. Each space of a list is used where it applies.
Spaces = Annotated[str | list[str], BeforeValidator(_spaces)]


class OptimizerEntry(StudyMapping):
    """A built-in optimizer, the user's own code (``source``), or outside runs (``results``)."""

    name: Label | None = None
    label: Label | None = None
    source: Annotated[Any, BeforeValidator(_source)] = None
    call: str | None = None  # How a MATLAB function takes its arguments.
    interpreter: str | None = None
    results: File | None = None
    space: Spaces | None = None
    population: Populations | None = None
    settings: Annotated[dict[str, Any], BeforeValidator(values.mapping("{f: 0.6}"))] = Field(
        default={}
    )
    evaluations: Evaluations | None = None
    budget_factor: Annotated[float, BeforeValidator(values.real(1e-6, 1e6))] | None = None
    sweep: Annotated[dict[str, list[Any]], BeforeValidator(_sweep)] = Field(default={})
    tune: Annotated[dict[str, Any], BeforeValidator(values.mapping("{f: [0.3, 0.9]}"))] = Field(
        default={}
    )

    @classmethod
    def _as_mapping(cls, given: Any) -> Mapping[str, Any]:
        if callable(given) or isinstance(given, Optimizer):
            return {"source": given}
        if isinstance(given, str) and (".py:" in given or is_matlab(given)):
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
        if self.name is None and self.source is None and self.results is None:
            raise InputError("an optimizer needs a name, a source or results")
        if not is_matlab(self.source):
            self._refuse({"call", "interpreter"}, "this applies only to a MATLAB file")
        if self.results is not None:
            made_here = {"source", "population", "settings", "space", "sweep", "tune"}
            self._refuse(made_here, "this does not apply to runs that were made elsewhere")
        if self.evaluations is not None:
            self._refuse({"budget_factor"}, "give either evaluations or budget_factor")
        if self.is_every:
            own = {"label", "settings", "sweep", "tune"}
            self._refuse(own, f"this applies to one optimizer, not to {EVERY_OPTIMIZER!r}")
        return self

    @property
    def is_every(self) -> bool:
        """Whether the entry stands for every built-in optimizer that has no entry of its own."""
        return self.built_in and str(self.name).lower() == EVERY_OPTIMIZER

    @property
    def built_in(self) -> bool:
        return self.source is None and self.results is None
