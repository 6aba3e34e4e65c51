"""The record of a tuning: every trial of every optimizer."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

from pvcore.runtime.settings import Setting, setting_from_dict, setting_to_dict


@dataclass(frozen=True, kw_only=True)
class Trial:
    number: int
    point: Mapping[str, Any]  # The searched and fixed settings, the population among them.
    state: Literal["complete", "pruned", "failed"]
    score: float  # The mean over its runs; the worst possible if one failed.
    early_score: float  # The same over its first seeds, which decides on pruning.
    runs: int
    cpu_seconds: float  # Of all its runs.
    ended: int  # [ms since 1970]


@dataclass(frozen=True, kw_only=True)
class History:
    """The search for one optimizer's settings."""

    name: str  # Of its study in Optuna.
    optimizer: str
    label: str
    default_title: str
    tuned_label: str
    ranges: Mapping[str, Setting]
    trials: Sequence[Trial]
    best: int  # The number of the trial that is taken.
    importance: Mapping[str, float] = field(default_factory=dict)  # Shares that sum to 1.

    @property
    def best_trial(self) -> Trial:
        return self.trials[self.best]


@dataclass(frozen=True, kw_only=True)
class Tuning:
    histories: Sequence[History]
    seeds: Sequence[int]  # Of each trial's runs.
    command: str = ""
    tuned_on: Sequence[str] = ()  # The problems of the trials, if they are not the study's.

    def to_dict(self) -> dict[str, Any]:
        data = asdict(self)
        for item, history in zip(data["histories"], self.histories, strict=True):
            item["ranges"] = {name: setting_to_dict(s) for name, s in history.ranges.items()}
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        histories = [
            History(
                **item
                | {
                    "ranges": {name: setting_from_dict(s) for name, s in item["ranges"].items()},
                    "trials": [Trial(**trial) for trial in item["trials"]],
                }
            )
            for item in data["histories"]
        ]
        return cls(
            histories=histories,
            seeds=data["seeds"],
            command=data["command"],
            tuned_on=tuple(data.get("tuned_on", ())),
        )
