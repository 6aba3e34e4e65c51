"""The study: what to run, read from a YAML file or built in Python."""

import inspect
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import BeforeValidator, PrivateAttr, ValidationError

from experiments.study import values
from experiments.study.mapping import (
    Evaluations,
    File,
    Label,
    NestedInputError,
    StudyMapping,
    stated_keys,
)
from experiments.study.optimizer_entry import OptimizerEntry, Populations, Spaces
from experiments.study.problem_entry import Loss, Objective, ProblemEntry
from pvcore.errors import InputError, unknown
from pvcore.io.yaml_file import Where, YamlFile, normal_key, number
from pvcore.runtime.task import MAX_SEED

MAX_RUNS = 5_000_000
MAX_ENTRIES = 2_000  # Of problems, and of optimizers.
PAPERS = ("aplo", "ico", "issaedo", "bfpa", "dpgsk")
BUNDLED = Path(__file__).with_name("bundled")

_TEXT_KEYS = (
    *("name", "label", "description", "control", "curve", "module"),
    *("file", "files", "source", "results", "quote", "call", "interpreter"),
)
_COUNT_KEYS = ("evaluations", "population", "seeds")
_ERRORS_SHOWN = 10


def _seeds(value: Any) -> int | list[int]:
    if isinstance(value, str) or not hasattr(value, "__len__"):
        try:
            return values.whole(1, MAX_RUNS)(value)
        except InputError:
            kind = f"a count from 1 to the limit of {MAX_RUNS:,}, or a list such as [0, 1, 2]"
            raise values.expected(kind, value) from None
    if len(value) > MAX_RUNS:
        raise InputError(f"{len(value):,} seeds pass the limit of {MAX_RUNS:,} runs")
    return values.distinct("seed", values.whole(0, MAX_SEED), value)


def _entries(value: object) -> list[Any]:
    entries = value.split(",") if isinstance(value, str) else values.listed(value)
    if not entries:
        raise InputError("expected at least one entry")
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"{len(entries):,} entries pass the limit of {MAX_ENTRIES:,}")
    return entries


class Study(StudyMapping):
    """Optimizers, problems, a budget and seeds. The arguments are the keys of the study file.

    In Python, a problem may also be a ``Problem``, and an optimizer, a model or a loss may be a
    function. Paths are relative to the current folder.

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or has a bad value. It is a ``ValueError``.

    Examples
    --------
    >>> import pvbench
    >>> study = pvbench.Study(problems=["rtc-sdm"], optimizers=["de", "aplo"], seeds=10)
    >>> study.evaluations
    50000
    """

    name: Annotated[str, BeforeValidator(values.folder_name)] = "study"
    description: str = ""
    paper: Annotated[str, BeforeValidator(values.one_of("paper", PAPERS))] | None = None
    objective: Objective = "residual"
    evaluations: Evaluations = 50_000
    seeds: Annotated[int | list[int], BeforeValidator(_seeds)] = 30
    population: Populations | None = None
    tolerance: Annotated[float, BeforeValidator(values.real(0, 1))] = 1e-6
    diversity: Annotated[bool, BeforeValidator(values.flag)] = False
    time_limit: Annotated[float, BeforeValidator(values.real(1e-3))] | None = None  # [s] a run
    problems: Annotated[list[ProblemEntry], BeforeValidator(_entries)]
    optimizers: Annotated[list[OptimizerEntry], BeforeValidator(_entries)]
    control: Label | None = None
    space: Spaces = "linear"
    loss: Loss = "rmse"
    tune_on: Annotated[list[ProblemEntry], BeforeValidator(_entries)] | None = None
    quote: File | None = None  # A manuscript's table, to be shown beside the results.

    _file: YamlFile | None = PrivateAttr(default=None)
    _path: Path | None = PrivateAttr(default=None)

    @classmethod
    def _as_mapping(cls, given: Any) -> Mapping[str, Any]:
        if not isinstance(given, Mapping):
            raise values.expected("a study, with keys such as 'problems:' and 'optimizers:'", given)
        return given

    @property
    def origin(self) -> str | None:
        """The bundled name or the path from which the study was loaded."""
        return self._file.name if self._file else None

    @property
    def path(self) -> Path | None:
        """The absolute path of the study's file."""
        return self._path

    @property
    def text(self) -> str:
        """The study's file, or for one built in Python the equivalent."""
        return self._file.text if self._file else self.to_yaml()

    def to_yaml(self) -> str:
        """The study as a file that works from any folder, since its paths are absolute."""
        data: dict[str, Any] = {"name": self.name} | stated_keys(self)
        lists = [key for key in ("problems", "tune_on", "optimizers") if key in data]
        data |= {key: [_brief(stated_keys(entry)) for entry in data.pop(key)] for key in lists}
        return yaml.dump(
            _brief(data),
            Dumper=_Dumper,
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
            width=100,
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. One with changes is checked, and no longer stands for the file."""
        if not update:
            return super().model_copy(deep=deep)
        return self.model_validate(stated_keys(self) | dict(update))

    @contextmanager
    def at(self, *where: str | int) -> Iterator[None]:
        """Put the file and line of the value at ``where`` before any InputError raised inside."""
        try:
            yield
        except InputError as error:
            where = (*where, *getattr(error, "where", ()))
            place = self._file.place(where) if self._file else f"study {self.name!r}"
            raise InputError(f"{place}: {error}") from None


def bundled_names() -> list[str]:
    """The bundled studies: each paper's, with its further experiments, then the rest."""
    order = {paper: index for index, paper in enumerate(PAPERS)}
    names = [path.stem for path in BUNDLED.glob("*.yaml")]
    return sorted(names, key=lambda name: (order.get(name.split("-")[0], len(order)), name))


def load_study(name_or_path: str | os.PathLike[str]) -> Study:
    """A bundled study by name, or the study in a YAML file."""
    path, name = _find(os.fspath(name_or_path))
    file = YamlFile.read(path, name)
    data = file.data(_is_text)
    if data is None:
        raise InputError(f"{name}: the file is empty. `pvbench new NAME` writes one to start from")
    if isinstance(data, dict):
        named = any(normal_key(key) == "name" and data[key] is not None for key in data)
        data = data if named else data | {"name": path.stem}
    try:
        study = Study.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(_explain(error, file)) from None
    study._file, study._path = file, path.resolve()
    return study


def _find(given: str) -> tuple[Path, str]:
    """The study's file, and what messages call it."""
    # Unlike Path's, these tests answer False for a name that no file can have.
    exists, is_folder = os.path.exists, os.path.isdir
    if given.lower() in bundled_names():
        return BUNDLED / f"{given.lower()}.yaml", given.lower()
    for name in (given, f"{given}.yaml", f"{given}.yml"):
        if exists(name) and not is_folder(name):
            return Path(name), name
    if is_folder(given):
        raise InputError(f"{given}: this is a folder, not a study file")
    if Path(given).suffix or os.sep in given:
        raise InputError(f"{given}: no such file")
    raise unknown("study", given, [*bundled_names(), *map(str, Path().glob("*.yaml"))])


def _is_text(where: Where, text: str) -> bool:
    """Names and labels stay as typed, but not a setting that happens to have such a key."""
    if len(where) not in (1, 3):
        return False
    if where[-1] in _COUNT_KEYS:  # As a number, 50.000 would pass for 50.
        return bool(values.point_between_thousands(text))
    return where[-1] in _TEXT_KEYS


def _explain(error: ValidationError, file: YamlFile) -> str:
    lines = []
    for found in error.errors()[:_ERRORS_SHOWN]:
        raised = found.get("ctx", {}).get("error")
        where = (*found["loc"], *(raised.where if isinstance(raised, NestedInputError) else ()))
        cause = str(raised or found["msg"])
        if found["type"] == "missing":
            cause = "a study needs this key, with at least one entry"
        keys = [step for step in where if isinstance(step, str)]
        about = f"{keys[-1]}: " if keys and not cause.startswith("unknown") else ""
        lines.append(f"{file.place(where)}: {about}{cause}")
    if error.error_count() > _ERRORS_SHOWN:
        lines.append(f"and {error.error_count() - _ERRORS_SHOWN:,} more")
    return "\n".join(lines)


def _brief(data: dict[str, Any]) -> Any:
    """A mapping as people write it: a bare name, one population, paths as text."""
    brief = {key: str(value) if isinstance(value, Path) else value for key, value in data.items()}
    if len(brief.get("population") or ()) == 1:
        brief["population"] = brief["population"][0]
    for key in brief.keys() & {"source", "model", "loss", "problem"}:
        if not isinstance(brief[key], str):
            brief[key] = _place_of(brief[key])
    return brief["name"] if list(brief) == ["name"] else brief


def _place_of(value: Any) -> str:
    """``file.py:name`` for an object of this process, as far as it tells."""
    function = inspect.unwrap(getattr(value, "function", value))
    code = getattr(function, "__code__", None)
    name = getattr(function, "__name__", getattr(value, "name", type(value).__name__))
    return f"{Path(code.co_filename).absolute() if code else '<python>'}:{name}"


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # PyYAML would leave 5e4 bare, which it takes for text and a study for a number.
        style = None if number(data) is None else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
