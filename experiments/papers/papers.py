"""The papers as data: protocol and claims in ``data/*.yaml``, printed figures in ``data/*.csv``."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pvcore.io.yaml_file import YamlFile

DATA = Path(__file__).with_name("data")
STATISTICS = ("min", "mean", "max", "std")


@dataclass(frozen=True, kw_only=True)
class PublishedRow:
    """One row of a paper's table: statistics of the ``residual`` RMSE [A] over 30 runs."""

    table: str
    problem: str
    method: str  # What the paper calls it.
    optimizer: str  # What pvbench calls it; empty if no description was found to implement.
    population: int | None  # None where the paper does not say.
    evaluations: int | None
    printed: Mapping[str, str]  # Text, since the digits tell the precision.


@dataclass(frozen=True, kw_only=True)
class Statement:
    """A claim, and the runs and the rule by which it is judged."""

    text: str
    study: str  # The bundled study that has those runs.
    rule: str
    problems: Sequence[str] = ()
    populations: Sequence[int] = ()  # By default the paper's.
    optimizers: Sequence[str]  # Whom the claim is about.
    rivals: Sequence[str] = ()
    own_populations: bool = False  # The rivals have their default population.
    budget_factors: Mapping[str, int] = field(default_factory=dict)
    bounds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    cause: str = "None."


@dataclass(frozen=True, kw_only=True)
class Paper:
    citation: str
    doi: str
    note: str  # What a reader of its figures should know.
    populations: Sequence[int]
    evaluations: Mapping[str, int]  # By problem.
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # Beyond the defaults.
    readings: Mapping[str, str] = field(default_factory=dict)  # Our second reading of a method.
    figures: Sequence[PublishedRow]
    statements: Sequence[Statement]


@cache
def paper(name: str) -> Paper:
    """A paper, by the name of the algorithm that it proposes."""
    data = YamlFile.read(DATA / f"{name}.yaml", name).data(is_text=lambda where: False)
    statements = [Statement(**claim) for claim in data.pop("claims")]
    return Paper(**data, statements=statements, figures=_figures(DATA / f"{name}.csv"))


def _figures(path: Path) -> list[PublishedRow]:
    if not path.exists():
        return []
    return [
        PublishedRow(
            table=row["table"],
            problem=row["problem"],
            method=row["method"],
            optimizer=row["optimizer"],
            population=int(row["population"]) if row["population"] else None,
            evaluations=int(row["evaluations"]) if row["evaluations"] else None,
            printed={name: row[name] for name in STATISTICS},
        )
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    ]
