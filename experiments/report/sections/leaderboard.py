"""The optimizers in the order of their mean ranks over all problems."""

import math
from collections import Counter
from dataclasses import replace

from experiments.report import formatting
from experiments.report.document import Appended, Block, Cell, Folded, Table
from experiments.report.view import View
from experiments.statistics.descriptive import places

_MOST_PROBLEM_COLUMNS = 8
_MOST_OPEN_ROWS, _LEADERS = 30, 15


def blocks(view: View) -> list[Block]:
    whole = table(view)
    if len(whole.rows) <= _MOST_OPEN_ROWS:
        return [whole]
    leaders = replace(
        whole,
        name="leaders",
        caption=f"{whole.caption} These are the first {_LEADERS} of {len(whole.rows)}.",
        rows=whole.rows[:_LEADERS],
        context={heading: cells[:_LEADERS] for heading, cells in whole.context.items()},
    )
    return [leaders, Folded("The whole leaderboard", [whole])]


def table(view: View) -> Table:
    summary = view.results.summary[view.results.summary.runs > 0]
    sums = summary.assign(cpu=summary.cpu_seconds * summary.runs, work=summary.spent * summary.runs)
    # An outside run has no CPU time, and their sum must not become 0.
    totals = sums.groupby("title")[["runs", "successes", "work", "cpu"]].sum(min_count=1)
    shown = view.problems if len(view.problems) <= _MOST_PROBLEM_COLUMNS else []
    on_problem = {
        (row["title"], problem.name): formatting.place(row["rank"], row["tied"])
        for problem in shown
        for row in view.rows[problem.name]
    }
    ranks = view.standings.mean_ranks
    order = places(list(ranks.values())).tolist()
    sharing = Counter(order)
    rows = []
    for place, (title, rank) in zip(order, ranks.items(), strict=True):
        runs, successes, work, cpu = totals.loc[title].tolist()
        rows.append(
            [
                formatting.place(None if math.isnan(rank) else place, sharing[place] > 1),
                view.names[title],
                formatting.number(rank, ".2f"),
                formatting.number(view.value_standings.mean_ranks[title], ".2f"),
                *(on_problem.get((title, problem.name), formatting.MISSING) for problem in shown),
                *(formatting.count(int(runs)), formatting.count(int(successes))),
                formatting.count(work / runs),
                formatting.milliseconds(cpu / runs, view.samples[title].optimizer.language),
            ]
        )
    header = [
        *("Place", "Optimizer", "Mean rank"),
        Cell("By RMSE alone" if view.loss == "RMSE" else "By value alone", "By RMSE alone"),
        *map(formatting.problem_name, shown),
        *("Runs", "Successes", Appended("Evaluations"), "CPU [ms]"),
    ]
    best = dict.fromkeys(range(2, 4 + len(shown)), min) | {len(header) - 3: max}
    caption = (
        "Leaderboard. The mean rank is Friedman's, over each problem and seed that all have run: "
        f"runs are ranked by final {view.measure}, and those that succeed by their evaluations to "
        f"success. By {view.loss} alone, runs that succeed tie. "
        + "A problem's column gives the rank in that problem's table. " * bool(shown)
        + "Evaluations and CPU time are the means of a run."
    )
    return Table(
        "leaderboard",
        caption,
        header,
        formatting.best_in_bold(rows, best),
        notes=[*view.measures, *formatting.legend(view.plan)],
        context={
            Appended("Space"): [view.samples[title].space for title in ranks],
            Appended("Language"): [view.samples[title].optimizer.language for title in ranks],
        },
    )
