"""A study made concrete: its configurations and seeds, with one key for each run."""

import hashlib
import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvcore.problems.problem import Problem
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import Task

if TYPE_CHECKING:
    from experiments.study.optimizer_entry import OptimizerEntry


@dataclass(frozen=True, eq=False, kw_only=True)
class Configuration(Task):
    """A task with the names that its study gives it. It runs once for each seed."""

    label: str
    title: str  # The label, plus the population where the study has several: "ico (N=40)".
    series: str = ""  # The label before a sweep or a list of spaces made several of it.
    sweep: Mapping[str, Any] = field(default_factory=dict)  # The swept settings' values here.
    seeds: Sequence[int] | None = None  # Those of outside runs. Others use the plan's.
    # The entry of the study that it came from. A stored plan has none.
    entry: "OptimizerEntry | None" = field(default=None, repr=False)

    @cached_property
    def id(self) -> str:
        """A hash of all that results depend on. It has no labels, so equal entries share runs."""
        identity = self.identity() | {"problem": None}
        # A problem's points are most of the text, and many configurations share them.
        text = json.dumps(identity, sort_keys=True)
        before, after = text.split('"problem": null', 1)
        return _hash(f'{before}"problem": {_identity_text(self.problem)}{after}')

    def key(self, seed: int) -> str:
        return run_key(self.id, seed)

    def task(self) -> Task:
        """What a worker needs, which does not import this package."""
        return Task(**{each.name: getattr(self, each.name) for each in fields(Task)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Every configuration with every seed. Runs are never listed, so size costs no memory."""

    name: str
    configurations: Sequence[Configuration]  # By problem, then in the study's order.
    seeds: Sequence[int]  # A range where the study gives a count.
    tolerance: float = 1e-6  # Relative: of success against the best known value, and of ties.
    description: str = ""
    paper: str | None = None  # The paper whose published figures stand beside the results.
    study_text: str = ""  # The study as YAML.
    command: str = ""  # The command that repeats it.
    origin: str = ""  # The bundled name, or the absolute path of the study's file.
    sources: Sequence[str] = ()  # The absolute paths of the curves, code and tables that it names.
    control: str | None = None  # The title that the others are tested against.
    quoted: Sequence[Mapping[str, Any]] = ()  # The rows of a manuscript's table, with verdicts.

    @cached_property
    def problems(self) -> list[Problem]:
        return list({c.problem.name: c.problem for c in self.configurations}.values())

    @cached_property
    def distinct(self) -> list[Configuration]:
        """One configuration for each id: the first, whose label the stored runs get."""
        first: dict[str, Configuration] = {}
        for configuration in self.configurations:
            first.setdefault(configuration.id, configuration)
        return list(first.values())

    @property
    def runs(self) -> int:
        return sum(len(self.seeds_of(c)) for c in self.distinct)

    def seeds_of(self, configuration: Configuration) -> Sequence[int]:
        return self.seeds if configuration.seeds is None else configuration.seeds

    def command_for_copy(self, command: str = "") -> str:
        """A command, by default the plan's, to be run in the results folder on the study's copy."""
        words = shlex.split(command or self.command)
        if words and Path(self.origin).name != self.origin:
            words[2] = f"source/{self.name}.yaml"
        return shlex.join(words)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. It holds the curves, so results open without the study's files."""
        optimizers = {c.label: c.optimizer for c in self.configurations}
        seeds = self.seeds
        return _shallow(self) | {
            "seeds": len(seeds) if seeds == range(len(seeds)) else list(seeds),
            "problems": [problem.to_dict() for problem in self.problems],
            "optimizers": {label: optimizer.to_dict() for label, optimizer in optimizers.items()},
            "configurations": [
                _shallow(c)
                | {"problem": c.problem.name, "optimizer": c.label, "settings": dict(c.settings)}
                for c in self.configurations
            ],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        problems = {item["name"]: Problem.from_dict(item) for item in data["problems"]}
        optimizers = {key: Optimizer.from_dict(item) for key, item in data["optimizers"].items()}
        configurations = [
            Configuration(
                **{"kernel_revisions": {}}  # Format 1 has none.
                | item
                | {"problem": problems[item["problem"]], "optimizer": optimizers[item["optimizer"]]}
            )
            for item in data["configurations"]
        ]
        seeds = range(data["seeds"]) if isinstance(data["seeds"], int) else data["seeds"]
        own = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        own |= {"configurations": configurations, "seeds": seeds}
        return cls(**own)


def run_key(configuration_id: str, seed: int) -> str:
    return _hash(f"{configuration_id}:{seed}")


@lru_cache(16)
def _identity_text(problem: Problem) -> str:
    return json.dumps(problem.identity(), sort_keys=True)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _shallow(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record) if each.repr}
