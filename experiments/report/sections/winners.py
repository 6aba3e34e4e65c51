"""The winner and the runner-up of each problem, as a sentence and as a table."""

import math
from collections.abc import Mapping
from typing import Any

from experiments.report import formatting
from experiments.report.document import Block, Section, Table, Text
from experiments.report.view import View
from experiments.statistics.pairwise import TopTwo, top_two
from experiments.statistics.significance import ALPHA
from pvcore.problems.problem import Problem

_MOST_ROWS = 2000
_DIFFERENCES = {"win": "significant", "tie": "not significant", "loss": "favours the runner-up"}


def section(view: View) -> Section:
    blocks: list[Block] = [_table(view)] if view.problems else []
    if blocks and view.large:
        hint = "pvbench report --figures-for NAME adds a problem's own figures and tables."
        blocks.insert(0, Text(hint))
    return Section("Problems", blocks, "Each problem's optimum, winner and runner-up")


def sentence(view: View, problem: Problem) -> str:
    rows = [row for row in view.rows[problem.name] if row["runs"]]
    start = f"On {formatting.problem_name(problem)},"
    if min(row["min"] for row in rows) == math.inf:
        return f"{start} no run finds a finite {formatting.loss_name(problem)}."
    successes = _successes(view, problem, rows)
    if (top := top_two(view.results, problem)) is None:
        return f"{start} {successes}."
    if successes.startswith("no run "):
        successes = f"N{successes[1:]}"
    return f"{start} {_comparison(view, problem, top, rows)}. {successes}."


def _comparison(view: View, problem: Problem, top: TopTwo, rows: list[dict[str, Any]]) -> str:
    winner, runner_up = view.names[top.winner], view.names[top.runner_up]
    if top.tied:
        firsts = formatting.listing((view.names[r["title"]] for r in rows if r["rank"] == 1), 4)
        order = f"{firsts} share the first rank"
    else:
        order = f"{winner} is first and {runner_up} second"
        first, second = view.results.merge_ties(problem, [row["median"] for row in rows[:2]])
        quicker = view.results.ranks_speed(problem) and rows[0]["ert"] < rows[1]["ert"]
        if first == second and quicker:
            order += ", by evaluations to success at equal medians"
    if top.p_value is None:
        return f"{order}, with too few runs for a test"
    p = formatting.p_phrase(top.p_value)
    if top.verdict == "loss":
        return f"{order}, but the test of all their runs favours {runner_up} ({p})"
    return f"{order}; the difference is {_DIFFERENCES[top.verdict]} ({p})"


def _successes(view: View, problem: Problem, rows: list[dict[str, Any]]) -> str:
    kind = "best known" if problem.best_known is not None else "best found"
    goal = (
        f"the {'proven optimal' if view.optima.is_proven(problem) else kind} "
        f"{formatting.measure(problem)}, {formatting.amount(problem, view.results.best(problem))}"
    )
    first = rows[0]
    most = max(rows, key=lambda row: row["success_rate"])
    if not most["successes"]:
        least = formatting.amount(problem, min(row["min"] for row in rows))
        return f"no run reaches {goal}; the least is {least}"
    text = f"{view.names[first['title']]} reaches {goal}, in {_how_often(first)}"
    if most is not first:
        text += f", and {view.names[most['title']]} in {_how_often(most)}"
    return text


def _how_often(row: Mapping[str, Any]) -> str:
    return "every run" if row["success_rate"] == 1 else f"{row['successes']} of {row['runs']} runs"


def _table(view: View) -> Table:
    rows = []
    for problem in view.problems:
        started = [row for row in view.rows[problem.name] if row["runs"]]
        top = top_two(view.results, problem)
        rate = sum(row["successes"] for row in started) / sum(row["runs"] for row in started)
        difference = "" if top is None else _DIFFERENCES[top.verdict]
        rows.append(
            [
                *(formatting.problem_name(problem), formatting.measure(problem)),
                formatting.scientific(view.results.best(problem)),
                "; ".join(
                    filter(None, [view.optima.status(problem), view.optima.remarks(problem)])
                ),
                formatting.number(100 * rate, ".1f"),
                view.names[started[0]["title"]],
                view.names[top.runner_up] if top else "",
                formatting.p_value(top.p_value if top else None),
                "too few runs" if top and top.p_value is None else difference,
            ]
        )
    return Table(
        "winners",
        "Each problem with its best known value, the share of all runs that reach it, and the "
        "first two of its ranking. Those two are compared by Wilcoxon's rank-sum test at "
        f"{ALPHA:g}, on final values and then on evaluations to success.",
        [
            *("Problem", "Minimized", "Best known", "Optimum", "Success [%]"),
            *("Winner", "Runner-up", "p", "Difference"),
        ],
        rows,
        context={"Objective": [problem.objective for problem in view.problems]},
        most_rows=_MOST_ROWS,
    )
