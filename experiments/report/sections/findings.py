"""The opening: what the study found, in a few sentences and a leaderboard."""

import math
from collections import Counter
from collections.abc import Iterator

from experiments.report import formatting
from experiments.report.document import Section, Table, Text
from experiments.report.sections.critical_difference import Overall
from experiments.report.sections.method import is_proven_optimum
from experiments.report.view import View
from experiments.statistics.descriptive import places
from experiments.statistics.results import MOST_CURVES
from pvcore.problems.problem import Problem

_VERDICTS = ("reproduced", "not reproduced", "not tested")
_MOST_PROBLEMS_TOLD, _MOST_PROBLEM_COLUMNS = 5, 8


def section(view: View) -> Section:
    cautions = [Text(note, "caution") for note in formatting.cautions(view.results)]
    if not view.problems:
        return Section("Findings", [*cautions, Text("No run has finished yet.")])
    if len(view.drawn) < len(view.titles):
        cautions.append(Text(f"Figures show only the first {len(view.drawn)} places.", "caution"))
    if view.results.summary.runs.max() > MOST_CURVES:
        sampled = "Convergence, ECDFs, diversity and the ERT to gaps short of success"
        cautions.append(Text(f"{sampled} use the first {MOST_CURVES:,} seeds.", "caution"))
    items = [Text(sentence, "item") for sentence in (*_by_problem(view), _claims(view)) if sentence]
    return Section(
        "Findings",
        [
            *cautions,
            Text(f"{_overall(view)} {_by_rmse_alone(view)}".strip()),
            *items,
            _leaderboard(view),
        ],
    )


def _overall(view: View) -> str:
    ranks, size = view.standings.mean_ranks, len(view.titles)
    least = ranks[view.titles[0]]
    if view.results.summary["min"].min() == math.inf:
        return "No run found a finite RMSE, so there is no winner."
    if size == 1:
        return f"Only {view.names[view.titles[0]]} has run, so nothing is compared."
    if math.isnan(least):
        return "No problem has a seed that every optimizer has run, so there is no overall rank."
    leaders = [view.names[title] for title in _leaders(view)]
    if len(leaders) == size:
        return f"All {size} optimizers have the same mean rank, so there is no winner."
    verb = "has" if len(leaders) == 1 else "share"
    who = formatting.listing(leaders)
    lead = f"Of {size} optimizers, {who} {verb} the best mean rank, {least:.2f}."
    blocks = len(view.standings.blocks)
    if blocks < (planned := len(view.plan.problems) * len(view.plan.seeds)):
        lead += f" It covers {blocks:,} of {planned:,} pairs of a problem and a seed."
    if (overall := Overall.of(view)) is None:
        return f"{lead} There are too few runs to tell that from chance."
    if math.isinf(overall.separating):
        return f"{lead} That may be chance: Friedman's test finds no difference ({overall})."
    close = [view.names[t] for t, rank in ranks.items() if 0 < rank - least < overall.difference]
    if not close:
        return f"{lead} That is significantly better than all the rest (Nemenyi's test at 0.05)."
    apart = size - len(leaders) - len(close)
    return (
        f"{lead} Nemenyi's test at 0.05 does not separate that from {formatting.listing(close)}"
        + (f", but does from {formatting.plural(apart, 'other')}." if apart else ".")
    )


def _by_rmse_alone(view: View) -> str:
    """A sentence, if it is speed that decides who leads."""
    ranks = view.rmse_standings.mean_ranks
    least = next(iter(ranks.values()))
    leaders = [title for title, rank in ranks.items() if rank == least]
    if not leaders or set(leaders) == set(_leaders(view)):
        return ""
    who = (
        "all" if len(leaders) == len(ranks) else formatting.listing(view.names[t] for t in leaders)
    )
    verb = "leads" if len(leaders) == 1 else "tie for the lead"
    return f"The rank counts evaluations to success; by final RMSE alone, {who} {verb}."


def _leaders(view: View) -> list[str]:
    ranks = view.standings.mean_ranks
    return [title for title, rank in ranks.items() if rank == ranks[view.titles[0]]]


def _by_problem(view: View) -> Iterator[str]:
    if len(view.problems) <= _MOST_PROBLEMS_TOLD:
        yield from (_on_problem(view, problem) for problem in view.problems)
        return
    summary = view.results.summary[view.results.summary.runs > 0]
    solved = summary.problem[summary.successes > 0].nunique()
    yield (
        f"On {solved} of {len(view.problems)} problems some run reaches the best known "
        f"{view.objective} RMSE, within a relative {view.plan.tolerance:g}."
    )
    totals = summary.groupby("title")[["successes", "runs"]].sum().loc[view.titles]
    rates = totals.successes / totals.runs
    if rates.max() > 0 and len(rates) > 1:
        best = [view.names[title] for title in rates.index[rates == rates.max()]]
        share = (
            "every run" if rates.max() == 1 else f"{math.floor(1000 * rates.max()) / 10}% of runs"
        )
        yield f"The most reliable: {formatting.listing(best)}, with success in {share}."


def _on_problem(view: View, problem: Problem) -> str:
    summary = view.results.summary
    rows = summary[(summary.problem == problem.name) & (summary.runs > 0)]
    start = f"On {formatting.problem_name(problem)},"
    kind = "best known" if problem.best_known is not None else "best found"
    goal = (
        f"within a relative {view.plan.tolerance:g} of the "
        f"{'proven optimal' if is_proven_optimum(view, problem) else kind} "
        f"{problem.objective} RMSE, {formatting.scientific(view.results.best(problem))} A"
    )
    if (least := rows["min"].min()) == math.inf:
        return f"{start} no run finds a finite RMSE."
    if not rows.successes.any():
        return f"{start} no run comes {goal}. The least is {formatting.scientific(least)} A."
    most = rows[rows.success_rate == rows.success_rate.max()]
    who = formatting.listing([view.names[title] for title in most.title], 4)
    first = most.iloc[0]
    often = "every run" if first.success_rate == 1 else f"{first.successes} of {first.runs} runs"
    if first.success_rate < 1 and len(rows) > 1:
        often += ", and no other as often"
    sentence = f"{start} {who} {'comes' if len(most) == 1 else 'come'} {goal}, in {often}."
    quickest = most[most.ert == most.ert.min()]
    if len(most) == 1 or len(quickest) > 1:
        return sentence
    return (
        f"{sentence} Of these, {view.names[quickest.title.iloc[0]]} is the quickest, with "
        f"{formatting.count(most.ert.min())} expected evaluations."
    )


def _claims(view: View) -> str:
    tally: Counter[str] = Counter(claim.verdict for claim in view.claims)
    if not tally:
        return ""
    counts = formatting.listing(
        f"{tally[verdict]} {verdict}" for verdict in _VERDICTS if tally[verdict]
    )
    return f"The paper's main claims, each judged by a stated rule: {counts}."


def _leaderboard(view: View) -> Table:
    summary = view.results.summary[view.results.summary.runs > 0]
    sums = summary.assign(cpu=summary.cpu_seconds * summary.runs).groupby("title")
    totals = sums[["runs", "successes", "cpu"]].sum().to_dict("index")
    shown = view.problems if len(view.problems) <= _MOST_PROBLEM_COLUMNS else []
    on_problem = {
        (row["title"], row["problem"]): formatting.place(row["rank"], row["tied"])
        for row in summary.to_dict("records")
    }
    ranks = view.standings.mean_ranks
    order = places(list(ranks.values())).tolist()
    sharing = Counter(order)
    rows = [
        [
            formatting.place(None if math.isnan(rank) else place, sharing[place] > 1),
            view.names[title],
            formatting.number(rank, ".2f"),
            formatting.number(view.rmse_standings.mean_ranks[title], ".2f"),
            *(on_problem.get((title, problem.name), formatting.MISSING) for problem in shown),
            formatting.count(totals[title]["runs"]),
            formatting.count(totals[title]["successes"]),
            formatting.milliseconds(totals[title]["cpu"] / totals[title]["runs"]),
        ]
        for place, (title, rank) in zip(order, ranks.items(), strict=True)
    ]
    caption = [
        "Leaderboard. The mean rank is Friedman's, over each problem and seed that all have run: "
        f"runs are ranked by {view.objective} RMSE, and those that succeed by their evaluations "
        "to success. By RMSE alone, runs that succeed tie.",
        *(["A problem's column gives the rank in that problem's table."] if shown else []),
        *(f"Marked {note}" for note in formatting.legend(view.plan)),
    ]
    header = [
        "Place",
        "Optimizer",
        "Mean rank",
        "By RMSE alone",
        *map(formatting.problem_name, shown),
    ]
    return Table("leaderboard", " ".join(caption), [*header, "Runs", "Successes", "CPU [ms]"], rows)
