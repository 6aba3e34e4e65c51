"""Runs that were made elsewhere, read from the table that a study names under ``results``."""

import hashlib
import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.plan.optimizers import Budgets, evaluations_of, label_of
from experiments.plan.plan import Configuration, Plan
from experiments.study.mapping import located
from experiments.study.optimizer_entry import OptimizerEntry
from experiments.study.values import point_between_thousands
from pvcore.audit.recomputation import explain_difference, spellings
from pvcore.errors import InputError
from pvcore.io.files import errors_in
from pvcore.io.table import TextTable, read_table
from pvcore.problems.problem import Floats, Problem
from pvcore.runtime.result import Result
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import MAX_SEED
from pvcore.text import plural

Rows = NDArray[np.intp]

_HEADERS = {
    "problem": ("problem",),
    "seed": ("seed", "run"),
    "evaluations": ("evaluations", "evaluation", "evals", "nfev", "nfe", "fes"),
}
_PREFIXED_UNIT = re.compile(r"[(\[]\s*([MKkmµμunp])(?:A|s|Ω|Ω|[oO]hms?)\s*[)\]]")
_PREFIXES = {"M": 1e6, "K": 1e3, "k": 1e3, "m": 1e-3, "n": 1e-9, "p": 1e-12}
_PREFIXES |= dict.fromkeys("µμu", 1e-6)
_ROWS_NAMED = 10
_CURVE_STEP = 1.02  # As in our own runs, improvements within 2% of the evaluations are merged.

_log = logging.getLogger("pvbench")


@dataclass
class ExternalRuns:
    """It stands where an optimizer's engine would: the runs exist, and only need storing."""

    runs: dict[str, dict[int, Result]] = field(default_factory=dict)  # By problem and seed.
    refusals: list[tuple[int, str]] = field(default_factory=list)  # A seed and the cause.
    first_problem: str = ""

    def results(self, configuration: Configuration) -> Iterator[tuple[int, Result]]:
        return iter(self.runs[configuration.problem.name].items())

    def refused(self, configuration: Configuration) -> list[tuple[int, str]]:
        """The file's refused rows. They are given once, with its first configuration."""
        return self.refusals if configuration.problem.name == self.first_problem else []


def external_configurations(entry: OptimizerEntry, budgets: Budgets) -> list[Configuration]:
    """A configuration for each of the study's problems on which the file has runs."""
    assert entry.results is not None
    label, limits = label_of(entry), {p: evaluations_of(entry, budget) for p, budget in budgets}
    with located("results"):
        table = read_table(entry.results, expect=[*_HEADERS, "rmse", "photocurrent"])
        with errors_in(entry.results):
            found = _Reader(table, entry.results).read(limits, entry.name or label)
    content = repr([table.names, table.rows]).encode()
    optimizer = Optimizer(
        name=entry.name or label,
        title=label,
        reference=f"runs in {entry.results.name}",
        fidelity="external",
        language="external",
        revision=hashlib.sha256(content).hexdigest()[:16],
        engine=found,  # type: ignore[arg-type]
    )
    return [
        Configuration(
            problem=problem,
            optimizer=optimizer,
            population=None,
            settings={},
            evaluations=limit,
            label=label,
            title=label,
            series=label,
            seeds=sorted(found.runs[problem.name]),
            entry=entry,
        )
        for problem, limit in limits.items()
        if problem.name in found.runs
    ]


def refusals(plan: Plan) -> list[str]:
    """A message for each file of outside runs in which rows were refused."""
    engines: dict[str, object] = {c.label: c.optimizer.engine for c in plan.configurations}
    files = (engine for engine in engines.values() if isinstance(engine, ExternalRuns))
    return [message for file in files for _, message in file.refusals]


class _Reader:
    def __init__(self, table: TextTable, file: Path) -> None:
        self._table, self._file = table, file
        columns = {name: table.find(*spelt) for name, spelt in _HEADERS.items()}
        if missing := [name for name, column in columns.items() if column is None]:
            raise self._lacks(missing)
        self._columns = {name: column or 0 for name, column in columns.items()}
        self._numbers: dict[int, Floats] = {}
        self._refused: dict[int, tuple[int, str]] = {}  # By row: its seed and the cause.

    def read(self, limits: dict[Problem, int], name: str) -> ExternalRuns:
        found = ExternalRuns()
        for problem, rows in self._rows_by_problem(list(limits), name).items():
            if runs := self._runs(problem, rows, limits[problem]):
                found.runs[problem.name] = runs
        causes = [
            (seed, f"{self._table.place(row)}: {cause}")
            for row, (seed, cause) in sorted(self._refused.items())
        ]
        listed = "\n".join(cause for _, cause in causes[:_ROWS_NAMED])
        listed += f"\nand {len(causes) - _ROWS_NAMED:,} more" if len(causes) > _ROWS_NAMED else ""
        if not found.runs:
            raise InputError(f"every row was refused:\n{listed}")
        if causes:
            heading = f"{self._file}: refused {plural(len(causes), 'row')}, and kept the rest"
            found.refusals = [(causes[0][0], f"{heading}:\n{listed}")]
        found.first_problem = next(p.name for p in limits if p.name in found.runs)
        return found

    def _rows_by_problem(self, problems: Sequence[Problem], name: str) -> dict[Problem, Rows]:
        known = {p.name.casefold(): p for p in problems} | {p.name: p for p in problems}
        texts = self._table.texts(self._columns["problem"])
        rows: dict[Problem, list[int]] = {}
        others = []
        for row in self._rows_of_optimizer(name):
            if problem := known.get(texts[row]) or known.get(texts[row].casefold()):
                rows.setdefault(problem, []).append(row)
            else:
                others.append(texts[row])
        named = ", ".join(map(repr, list(dict.fromkeys(others))[:_ROWS_NAMED]))
        if not rows:
            wanted = ", ".join(p.name for p in problems[:_ROWS_NAMED])
            raise InputError(f"its problems ({named}) are none of the study's ({wanted})")
        if others:
            self._warn(f"left out {plural(len(others), 'row')} of other problems: {named}")
        if absent := [p.name for p in problems if p not in rows]:
            self._warn(f"it has no runs on {plural(len(absent), 'problem')}, such as {absent[0]}")
        return {problem: np.array(found) for problem, found in rows.items()}

    def _rows_of_optimizer(self, name: str) -> Sequence[int]:
        """All rows, unless a column shows that the file holds the runs of several optimizers."""
        column = self._table.find("optimizer", "algorithm")
        names = [] if column is None else [text.casefold() for text in self._table.texts(column)]
        if len(set(names)) < 2:
            return range(len(self._table.rows))
        if name.casefold() not in names:
            held = ", ".join(list(dict.fromkeys(names))[:_ROWS_NAMED])
            raise InputError(f"it holds several optimizers ({held}). Choose one with 'name:'")
        return [row for row, text in enumerate(names) if text == name.casefold()]

    def _runs(self, problem: Problem, rows: Rows, budget: int) -> dict[int, Result]:
        columns = self._parameter_columns(problem)
        seeds = self._seeds(rows)
        x = np.column_stack([self._column(column)[rows] for column in columns])
        spent = self._evaluations(rows)
        valid = ((problem.lower <= x) & (x <= problem.upper)).all(axis=1)
        valid &= (spent >= 1) & (spent <= budget) & (spent == np.round(spent))
        for k in np.flatnonzero(~valid):
            self._refused[rows[k]] = int(seeds[k]), _fault(problem, x[k], spent[k], budget)
        with_curves = len(set(seeds.tolist())) < len(seeds)
        order = np.flatnonzero(valid)[np.lexsort((spent[valid], seeds[valid]))]
        if not len(order):
            return {}
        rows, seeds, x, spent = rows[order], seeds[order], x[order], spent[order].astype(np.int64)
        values = problem(x)
        self._compare(problem, rows, x, values)
        seconds = self._column(self._table.find("cpu_seconds", "cpu_time"))[rows]
        runs = {}
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(seeds)) + 1):
            if len(run) > 1 and spent[run[0]] == spent[run[-1]]:
                places = " and ".join(self._table.place(row) for row in rows[run[:2]])
                raise InputError(f"{places} have the same problem, seed and evaluations")
            best = run[np.argmin(values[run])]
            steps, curve = _curve(spent[run], values[run], budget) if with_curves else ([], [])
            runs[int(seeds[best])] = Result(
                x=x[best],
                value=float(values[best]),
                rmse=float(problem.rmse(x[best])),
                evaluations=budget if with_curves else int(spent[best]),
                cpu_seconds=float(np.fmax.reduce(seconds[run])),
                curve_evaluations=np.array(steps, dtype=np.int64),
                curve_rmse=np.array(curve, dtype=np.float64),
            )
        return runs

    def _parameter_columns(self, problem: Problem) -> list[int]:
        """An exact header comes first, since a user's model may have both a and A."""
        headers = self._table.names
        found = {
            name: headers.index(name) if name in headers else self._table.find(*spellings(name))
            for name in problem.parameter_names
        }
        if missing := [name for name, column in found.items() if column is None]:
            raise self._lacks(missing, problem)
        columns = [column or 0 for column in found.values()]
        if alike := [name for name, column in found.items() if columns.count(column or 0) > 1]:
            raise InputError(f"{' and '.join(alike)} each need a column with exactly that name")
        return columns

    def _seeds(self, rows: Rows) -> NDArray[np.int64]:
        texts, seeds = self._table.texts(self._columns["seed"]), []
        for row, number in zip(rows, self._column(self._columns["seed"])[rows], strict=True):
            if not (0 <= number < MAX_SEED and number % 1 == 0):
                cause = f"the seed must be a whole number from 0, not {texts[row]!r}"
                raise InputError(f"{self._table.place(row)}: {cause}")
            seeds.append(int(texts[row]) if texts[row].isdecimal() else int(number))
        return np.array(seeds, dtype=np.int64)

    def _evaluations(self, rows: Rows) -> Floats:
        column = self._columns["evaluations"]
        texts, spent = self._table.texts(column), self._column(column)[rows]
        if not (spent >= 1000).any():  # A larger count shows how the column writes thousands.
            for row in rows:
                if cause := point_between_thousands(texts[row]):
                    raise InputError(f"{self._table.place(row)}: evaluations: {cause}")
        return spent

    def _compare(self, problem: Problem, rows: Rows, x: Floats, values: Floats) -> None:
        """Warn where the file's own RMSE is not the one that its parameters give."""
        if (column := self._table.find("rmse", "value", "fitness")) is None:
            return
        given = self._column(column)[rows]
        is_rmse = problem.loss == "rmse" or column == self._table.find("rmse")
        ours = problem.rmse(x) if is_rmse else values
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = np.nan_to_num(np.abs(given / ours - 1), posinf=1e300)
        differing = [k for k in np.argsort(-gaps) if gaps[k] > _printed_precision(given[k])]
        for k in differing[:3]:
            cause = explain_difference(problem, x[k], _shortest(given[k])) if is_rmse else None
            self._warn(
                f"{self._table.place(rows[k])} gives {given[k]:.9g}, but its parameters give "
                f"{ours[k]:.9g} on {problem.name}, which is what is ranked. {cause or ''}".strip()
            )
        if len(differing) > 3:
            self._warn(f"on {problem.name}, {plural(len(differing) - 3, 'more row')} differ")

    def _column(self, column: int | None) -> Floats:
        """A column's numbers in A, Ω and s, or NaN if the file lacks it."""
        if column is None:
            return np.full(len(self._table.rows), np.nan)
        if column not in self._numbers:
            unit = _PREFIXED_UNIT.search(self._table.names[column])
            factor = _PREFIXES[unit[1]] if unit else 1
            self._numbers[column] = self._table.numbers(column) * factor
        return self._numbers[column]

    def _lacks(self, names: Sequence[str], problem: Problem | None = None) -> InputError:
        which = f", which {problem.name} needs" if problem else ""
        found = ", ".join(self._table.names[:30])
        return InputError(f"it has no column for {', '.join(names)}{which}. It has {found}")

    def _warn(self, text: str) -> None:
        _log.warning("warning: %s: %s", self._file.name, text)


def _fault(problem: Problem, x: Floats, spent: float, budget: int) -> str:
    if spent > budget:
        return f"{spent:,.0f} evaluations are past the budget of {budget:,} on {problem.name}"
    for name, value, low, high in zip(
        problem.parameter_names, x, problem.lower, problem.upper, strict=True
    ):
        if math.isnan(value):
            return f"{name} is not a number"
        if not low <= value <= high:
            bounds = f"{low:g} to {high:g} on {problem.name}"
            return f"{name} is {value:.9g}, outside its bounds of {bounds}"
    return "evaluations must be a whole number from 1"


def _curve(spent: NDArray[Any], values: Floats, budget: int) -> tuple[list[int], list[float]]:
    """The improvements of a run, thinned, and ending at the budget."""
    best = np.minimum.accumulate(values)
    better = np.r_[True, best[1:] < best[:-1]]
    spent, best = spent[better], best[better]
    step = np.floor(np.log(spent) / math.log(_CURVE_STEP))
    kept = np.r_[step[1:] != step[:-1], True] & (spent < budget)
    return [*spent[kept].tolist(), budget], [*best[kept].tolist(), float(best[-1])]


def _shortest(number: float) -> str:
    return np.format_float_scientific(number, trim="-")


def _printed_precision(number: float) -> float:
    """The relative difference that the rounding of a printed number explains, and 1e-9 at least."""
    if not math.isfinite(number) or number == 0:
        return 1e-9
    mantissa = _shortest(abs(number)).partition("e")[0]
    decimals = max(len(mantissa) - 2, 2)  # A spreadsheet drops the zeros of 1.00e-3.
    return max(0.5 * 10.0**-decimals / float(mantissa), 1e-9)
