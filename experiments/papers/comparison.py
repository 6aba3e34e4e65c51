"""Published figures beside measured ones."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.papers import matching
from experiments.papers.papers import Paper, PublishedRow, paper
from experiments.plan.plan import Configuration
from experiments.statistics.descriptive import describe
from experiments.statistics.results import Results
from pvcore.audit.consistency import STATISTICS, faults
from pvcore.problems import builtin
from pvcore.problems.problem import Problem

RUNS = 30  # In all five papers.
COLUMNS = (
    *("problem", "method", "title", "configuration", "table"),
    *(f"published_{name}" for name in STATISTICS),
    *("runs", *STATISTICS, "ratio", "difference", "quoted", "impossible"),
)


def comparison(results: Results) -> pd.DataFrame:
    """A row for each configuration that the study's paper has figures for, by problem.

    The ``published_`` columns are text, as printed, and ``ratio`` is the measured mean over the
    published one. ``difference`` says how the configuration departs from the paper's, and
    ``impossible`` why the printed figures cannot be right. Methods that the paper quotes and
    pvbench cannot run follow as ``quoted``. Another curve, model or objective gets no row.
    """
    plan = results.plan
    if plan.paper is None:
        return pd.DataFrame(columns=list(COLUMNS))
    rows = [row for problem in plan.problems for row in _rows(results, problem, paper(plan.paper))]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def impossibility(figure: PublishedRow) -> str:
    """Say why the row cannot be right, however its last digits were rounded; else return ""."""
    found = "; ".join(faults(builtin.problem(figure.problem), figure.printed, runs=RUNS))
    return found and f"the paper has {found}"


def _rows(results: Results, problem: Problem, source: Paper) -> Iterator[dict[str, Any]]:
    name = matching.benchmark_of(problem)
    figures = [figure for figure in source.figures if figure.problem == name]
    pairs = _pairs([c for c in results.on(problem) if matching.is_comparable(c)], figures, source)
    for configuration, figure in pairs:
        measured = describe(results.column(configuration, "rmse"))
        yield _published(problem, figure) | {
            "title": configuration.title,
            "configuration": configuration.id,
            "runs": len(results.column(configuration, "rmse")),
            **{name: measured[name] for name in STATISTICS},
            "ratio": measured["mean"] / float(figure.printed["mean"]),
            "difference": "; ".join(_differences(configuration, figure, source)),
        }
    if pairs and not matching.other_bounds(problem, builtin.problem(str(name))):
        # They belong beside the paper's main table and their own, not beside an ablation.
        tables = {figure.table for _, figure in pairs}
        for figure in figures:
            if not figure.optimizer and tables & {figures[0].table, figure.table}:
                yield _published(problem, figure)


def _pairs(
    configurations: list[Configuration], figures: list[PublishedRow], source: Paper
) -> list[tuple[Configuration, PublishedRow]]:
    """Each configuration with its nearest figure.

    A paper prints its own method in several tables. The one that most of the study matches wins.
    """
    nearest = {}
    for c in configurations:
        method = source.readings.get(c.optimizer.name, c.optimizer.name)
        if own := [figure for figure in figures if figure.optimizer == method]:
            gaps = [abs((figure.population or 0) - (c.population or 0)) for figure in own]
            nearest[c] = [f for f, gap in zip(own, gaps, strict=True) if gap == min(gaps)]
    matches = Counter(figure.table for own in nearest.values() for figure in own)
    return [(c, max(own, key=lambda figure: matches[figure.table])) for c, own in nearest.items()]


def _published(problem: Problem, figure: PublishedRow) -> dict[str, Any]:
    return {
        "problem": problem.name,
        "method": figure.method,
        "title": "",
        "configuration": "",
        "table": figure.table,
        **{f"published_{name}": text for name, text in figure.printed.items()},
        "runs": 0,
        **dict.fromkeys((*STATISTICS, "ratio"), math.nan),
        "difference": "",
        "quoted": not figure.optimizer,
        "impossible": impossibility(figure),
    }


def _differences(
    configuration: Configuration, figure: PublishedRow, source: Paper
) -> Iterator[str]:
    if figure.population is None or figure.evaluations is None:
        yield "the paper states no population or budget"
    else:
        if configuration.population != figure.population:
            yield f"population {configuration.population}, not {figure.population}"
        if configuration.evaluations != figure.evaluations:
            yield f"{configuration.evaluations:,} evaluations, not {figure.evaluations:,}"
    changes = matching.other_bounds(configuration.problem, builtin.problem(figure.problem))
    if changes := changes + matching.other_settings(configuration, source):
        yield f"run here with {' and '.join(changes)}"
    if configuration.optimizer.fidelity in ("adjusted", "approximate"):
        yield f"our version is {configuration.optimizer.fidelity}"
