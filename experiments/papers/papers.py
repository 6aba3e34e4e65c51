"""The papers as data: protocol and claims in ``data/*.yaml``, printed figures in ``data/*.csv``."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from pvcore.audit.consistency import STATISTICS
from pvcore.io.yaml_file import read_yaml

DATA = Path(__file__).with_name("data")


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
    readings: Mapping[str, str] = field(default_factory=dict)  # A method, by its other form.
    figures: Sequence[PublishedRow]
    statements: Sequence[Statement]


@cache
def paper(name: str) -> Paper:
    """A paper, by the name of the algorithm that it proposes."""
    data = read_yaml(DATA / f"{name}.yaml")
    statements = [s for claim in data.pop("claims") for s in _statements(claim, name, data)]
    return Paper(**data, statements=statements, figures=_figures(DATA / f"{name}.csv"))


def _statements(claim: dict[str, Any], name: str, data: dict[str, Any]) -> list[Statement]:
    """Return a claim, and its copy about the printed algorithm if it has a ``printed_cause``."""
    printed, cause = f"{name}-printed", claim.pop("printed_cause", None)
    statement = Statement(**claim)
    if printed not in data.get("readings", ()) or list(statement.optimizers) != [name]:
        return [statement]
    adjusted = replace(statement, text=f"As adjusted: {statement.text}")
    if cause is None:
        return [adjusted]
    factors = {printed if key == name else key: n for key, n in statement.budget_factors.items()}
    text = f"As printed: {statement.text}"
    return [
        adjusted,
        replace(statement, text=text, optimizers=[printed], budget_factors=factors, cause=cause),
    ]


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
