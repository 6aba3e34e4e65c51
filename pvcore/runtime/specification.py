"""What an optimizer declares about itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from inspect import Parameter
from typing import TYPE_CHECKING, Any, Protocol

from pvcore.errors import InputError, unknown
from pvcore.runtime.settings import Setting, Value, setting_from_dict, setting_to_dict

if TYPE_CHECKING:
    from pvcore.runtime.state import RunState

MAX_POPULATION = 10_000

FIDELITIES = {
    "original": "follows its paper, its authors' code or a well-kept implementation",
    "secondary": "follows a third party's code or account",
    "adjusted": "departs from the printed text in a named way",
    "approximate": "a stand-in, not the published algorithm",
    "user": "supplied by the user",
    "external": "runs made elsewhere; pvbench computed their values again from the parameters",
}


class Engine(Protocol):
    """An optimizer's code. It can be pickled, so that it reaches workers on other machines."""

    def warm(self, name: str) -> None:
        """Import and compile all that ``run`` needs. It is called before every run."""

    def run(self, state: "RunState", population: int | None, settings: Mapping[str, Any]) -> float:
        """Search until the budget of ``state`` is spent, and return the CPU time [s]."""


@dataclass(frozen=True, kw_only=True)
class Optimizer:
    """An optimizer's description, with its code unless it was read back from stored results."""

    name: str
    title: str
    reference: str = ""
    fidelity: str = "user"
    language: str = "numba"  # Or "python", "octave" or "external".
    revision: int | str = 1  # Part of a run's key. A hash of the code for a user's optimizer.
    population: int | None = None  # The default size; None if it has no population.
    population_per_dimension: bool = False  # The default is `population` times the dimensions.
    min_population: int = 1
    settings: Mapping[str, Setting] = field(default_factory=dict)
    free_settings: bool = False  # Undeclared settings pass unchecked: a plain Python function.
    readings: tuple[str, ...] = ()  # What its source leaves open, and what was chosen.
    # The arguments of a plain function after its first four.
    keywords: Mapping[str, Parameter] | None = field(default=None, compare=False, repr=False)
    engine: Engine | None = field(default=None, compare=False, repr=False)

    def checked_population(self, size: int | None, dimensions: int) -> int | None:
        """``size`` if it is allowed, or the default for None."""
        if size is None:
            if "population" in self._required():
                raise InputError(f"{self.reference} needs a population")
            if self.population is None or not self.population_per_dimension:
                return self.population
            return max(self.population * dimensions, self.min_population)
        if self.population is None and not self._takes("population"):
            raise InputError(f"{self.name} has no argument called population")
        if size not in range(self.min_population, MAX_POPULATION + 1):
            raise InputError(
                f"{self.name} needs a population from {self.min_population} "
                f"to {MAX_POPULATION:,}, not {size!r}"
            )
        return int(size)

    def checked_settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every setting: those ``given``, checked, and the defaults of the rest."""
        values = {
            name: setting.checked(
                f"setting {name} of {self.name}", given.get(name, setting.default)
            )
            for name, setting in self.settings.items()
        }
        for name in given:
            if name not in values and not self._takes(name):
                raise unknown(f"setting of {self.name}", name, self.keywords or self.settings)
        if missing := [name for name in self._required() if name not in (*given, "population")]:
            raise InputError(
                f"{self.reference} has no default for {', '.join(missing)}: give it under settings"
            )
        defaults = {
            name: argument.default
            for name, argument in (self.keywords or {}).items()
            if isinstance(argument.default, Value) and name != "population"
        }
        return defaults | dict(given) | values

    def _takes(self, keyword: str) -> bool:
        arguments = (self.keywords or {}).values()
        return any(a.name == keyword or a.kind is a.VAR_KEYWORD for a in arguments)

    def _required(self) -> list[str]:
        return [
            argument.name
            for argument in (self.keywords or {}).values()
            if argument.default is Parameter.empty
            and argument.kind not in (Parameter.VAR_KEYWORD, Parameter.VAR_POSITIONAL)
        ]

    def to_dict(self) -> dict[str, Any]:
        data = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        settings = {name: setting_to_dict(setting) for name, setting in self.settings.items()}
        return data | {"settings": settings, "readings": list(self.readings)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Optimizer":
        settings = {name: setting_from_dict(item) for name, item in data["settings"].items()}
        converted: dict[str, Any] = {"settings": settings, "readings": tuple(data["readings"])}
        if "language" not in data:  # Format 1, in which only Python had free settings.
            converted["language"] = "python" if data["free_settings"] else "numba"
        return cls(**data | converted)
