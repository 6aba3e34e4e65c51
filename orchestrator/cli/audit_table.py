"""``pvbench audit --table``: a verdict for each row of a manuscript's table."""

import sys
from collections import Counter
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from orchestrator.cli.problem_options import ProblemOptions
from orchestrator.terminal import print_json, print_table, say
from pvcore.errors import InputError
from pvcore.text import plural

if TYPE_CHECKING:
    from pvcore.audit.table import RowVerdict, TableRow
    from pvcore.problems.problem import Problem

_MAX_PASTED = 10_000_000  # [bytes]


class _Judged(NamedTuple):
    row: "TableRow"
    problem: "Problem"
    verdict: "RowVerdict"


def audit_table(
    path: Path,
    options: ProblemOptions,
    problem: str | None,
    objective: str,
    runs: int | None,
    *,
    as_json: bool,
) -> None:
    """Print the verdicts. ``problem`` is that of all rows, whatever the table calls it."""
    from pvcore.audit.table import judge_row, read_rows, usual_name
    from pvcore.io.files import errors_in

    pasted = str(path) == "-"
    rows = read_rows(_pasted() if pasted else path)
    if problem and len({row.problem for row in rows}) > 1:
        raise InputError(f"the table names several problems, so leave out {problem}")

    @cache
    def named(written: str, objective: str) -> "Problem":
        if not (name := problem or usual_name(written)):
            raise InputError(
                "the table names no problem. Add a column problem, or name it, as in "
                "pvbench audit rtc-sdm --table FILE"
            )
        if written and name.lower() != written.lower():
            say(f"note: {written} is taken to be {name}")
        elif not problem and Path(name).suffix:  # A curve file is named from the table's folder.
            name = str(path.parent / name)
        return options.problem(name, objective)

    judged = []
    for row in rows:
        with errors_in(row.place if pasted else f"{path}: {row.place}"):
            chosen = named(row.problem, row.objective or objective)
            judged.append(_Judged(row, chosen, judge_row(chosen, row, runs)))
    if as_json:
        print_json([_as_json(*each) for each in judged])
    else:
        _print_text(judged)


def _pasted() -> bytes:
    if sys.stdin.isatty():
        say("Paste the table, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
    if len(content := sys.stdin.buffer.read(_MAX_PASTED + 1)) > _MAX_PASTED:
        raise InputError(f"a pasted table has at most {_MAX_PASTED // 10**6} MB")
    return content


def _as_json(row: "TableRow", problem: "Problem", verdict: "RowVerdict") -> dict[str, Any]:
    from pvcore.audit.consistency import STATISTICS

    return {
        "line": row.line,
        "problem": problem.name,
        "optimizer": row.optimizer,
        "objective": problem.objective,
        **{name: row.printed.get(name) for name in STATISTICS},
        "possible": verdict.possible,
        "status": verdict.status,
        "faults": verdict.faults,
        "causes": verdict.causes,
        "figures": {name: asdict(figure) for name, figure in verdict.figures.items()},
    }


def _print_text(judged: list[_Judged]) -> None:
    from pvcore.problems.names import OBJECTIVES

    def cells(row: "TableRow", problem: "Problem", verdict: "RowVerdict") -> list[str]:
        name, least = next(iter(verdict.figures.items()), ("", None))
        figure = f"{name} {row.printed[name]}" if least else ""
        distances = [str(least.optima[each]) if least else "" for each in OBJECTIVES]
        labels = [str(row.line), problem.name, row.optimizer, problem.objective]
        return [*labels, verdict.status, figure, *distances]

    header = ["line", "problem", "optimizer", "objective", "verdict", "lowest RMSE"]
    header += [f"{objective} optimum" for objective in OBJECTIVES]
    print_table("", header, (cells(*each) for each in judged), left=range(1, 6))
    for row, problem, verdict in judged:
        subject = f"{row.place}, {row.optimizer or 'the row'} on {problem.name}"
        if verdict.faults:
            hint = " It may be an RMSE of the other objective." * ("objective" in verdict.causes)
            print(f"{subject}: {'; '.join(verdict.faults)}.{hint}")
        elif verdict.status == "undecided":
            print(f"{subject}: below the best known value, but not below the proven bound.")
    counts = Counter(each.verdict.status for each in judged)
    totals = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
    print(f"{plural(len(judged), 'row')}: {totals}. Verdicts hold inside each problem's bounds.")
