"""A study made concrete: its configurations and seeds, with one key for each run."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pvcore.problems.problem import Problem
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import Task

if TYPE_CHECKING:
    from experiments.study.entries import OptimizerEntry


@dataclass(frozen=True, eq=False, kw_only=True)
class Configuration(Task):
    """A task with the names that its study gives it. It runs once for each seed."""

    label: str
    title: str  # The label, plus the population where the study has several: "ico (N=40)".
    # The entry of the study that it came from. A stored plan has none.
    entry: "OptimizerEntry | None" = field(default=None, repr=False)

    @cached_property
    def id(self) -> str:
        """A hash of all that results depend on. Labels are left out, so equal entries share runs."""
        identity = {
            "problem": self.problem.identity(),
            "optimizer": [self.optimizer.name, self.optimizer.revision],
            "population": self.population,
            "settings": dict(self.settings),
            "evaluations": self.evaluations,
            "diversity": self.diversity,
        }
        return _hash(json.dumps(identity, sort_keys=True))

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

    @property
    def problems(self) -> list[Problem]:
        return list({c.problem.name: c.problem for c in self.configurations}.values())

    @property
    def distinct(self) -> list[Configuration]:
        """One configuration for each id: the first, whose label the stored runs get."""
        first: dict[str, Configuration] = {}
        for configuration in self.configurations:
            first.setdefault(configuration.id, configuration)
        return list(first.values())

    @property
    def runs(self) -> int:
        return len(self.distinct) * len(self.seeds)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. It holds the curves, so results open without the study's files."""
        optimizers = {c.label: c.optimizer.to_dict() for c in self.configurations}
        seeds = self.seeds
        return _shallow(self) | {
            "seeds": len(seeds) if seeds == range(len(seeds)) else list(seeds),
            "problems": [problem.to_dict() for problem in self.problems],
            "optimizers": optimizers,
            "configurations": [
                _shallow(c)
                | {"problem": c.problem.name, "optimizer": c.label, "settings": dict(c.settings)}
                for c in self.configurations
            ],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        problems = {item["name"]: Problem(**item) for item in data["problems"]}
        optimizers = {key: Optimizer.from_dict(item) for key, item in data["optimizers"].items()}
        configurations = [
            Configuration(
                **item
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


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _shallow(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record) if each.repr}
