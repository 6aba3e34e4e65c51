"""The opening: what the study found, in a few sentences and a leaderboard."""

import math
from collections import Counter
from collections.abc import Iterator

from experiments.report import formatting
from experiments.report.document import Block, Folded, Section, Text
from experiments.report.sections import leaderboard, winners
from experiments.report.view import View
from experiments.statistics.results import MOST_CURVES
from experiments.statistics.significance import ALPHA
from pvcore.text import plural

_VERDICTS = ("reproduced", "not reproduced", "not tested")
_MOST_PROBLEMS_TOLD = 8
_LEAST_UNITS = 6  # Of fewer, no outcome of the signed-rank test is significant.


def section(view: View) -> Section:
    blocks: list[Block] = [Text(note, "caution") for note in _cautions(view)]
    if not view.problems:
        return Section("Findings", [*blocks, Text("No run has finished yet.")], open=True)
    first, *items = sentences(view)
    blocks += [Text(first), *(Text(item, "item") for item in items)]
    if len(view.titles) > 1:
        control = view.control
        how = "" if view.plan.control else " The key control or the option --control sets it."
        blocks.append(Text(f"The control is {view.names[control.title]}, {control.reason}.{how}"))
    if len(view.problems) > _MOST_PROBLEMS_TOLD and not view.large:
        told = [Text(winners.sentence(view, problem), "item") for problem in view.problems]
        blocks.append(Folded("The findings on each problem", told))
    return Section("Findings", [*blocks, *leaderboard.blocks(view)], open=True)


def sentences(view: View) -> list[str]:
    """The few sentences that matter: who leads overall, and then on each problem."""
    if not view.problems:
        return []
    if len(view.problems) <= _MOST_PROBLEMS_TOLD:
        by_problem = [winners.sentence(view, problem) for problem in view.problems]
    else:
        by_problem = list(_over_many_problems(view))
    overall = f"{_overall(view)} {_by_value_alone(view)}".strip()
    return [overall, *by_problem, *_claims(view)]


def _cautions(view: View) -> Iterator[str]:
    yield from formatting.cautions(view.results)
    if len(view.drawn) < len(view.titles):
        yield f"Figures show only the first {len(view.drawn)} places."
    if view.results.summary.runs.max() > MOST_CURVES:
        sampled = "Convergence, ECDFs, diversity and the ERT to gaps short of success"
        yield f"{sampled} use the first {MOST_CURVES:,} seeds."


def _overall(view: View) -> str:
    size, least = len(view.titles), view.standings.mean_ranks[view.titles[0]]
    if view.results.summary["min"].min() == math.inf:
        return f"No run found a finite {view.loss}, so there is no winner."
    if size == 1:
        return f"Only {view.names[view.titles[0]]} has run, so nothing is compared."
    if math.isnan(least):
        return "No problem has a seed that every optimizer has run, so there is no overall rank."
    leaders = _leaders(view.standings.mean_ranks)
    if len(leaders) == size:
        everyone = "Both" if size == 2 else f"All {size}"
        return f"{everyone} optimizers have the same mean rank, so there is no winner."
    verb = "has" if len(leaders) == 1 else "share"
    lead = f"Of {size} optimizers, {_named(view, leaders)} {verb} the best mean rank, {least:.2f}."
    blocks = len(view.standings.blocks)
    if blocks < (planned := len(view.plan.problems) * len(view.plan.seeds)):
        lead += f" It covers {blocks:,} of {planned:,} pairs of a problem and a seed."
    return f"{lead} {_tests_of(view, leaders)}"


def _tests_of(view: View, leaders: list[str]) -> str:
    """What the pairwise tests say of the first optimizer against the rest."""
    first, table = leaders[0], view.pairwise
    own, reversed_ = table[table.optimizer == first], table[table.rival == first]
    verdicts = dict(zip(own.rival, own.verdict, strict=True))
    opposite = {"win": "loss", "tie": "tie", "loss": "win"}
    verdicts.update(zip(reversed_.optimizer, reversed_.verdict.map(opposite), strict=True))
    largest = table.loc[table.units.idxmax()]
    if largest.units < _LEAST_UNITS:
        return "There are too few runs to tell that from chance."
    wins, ties, losses = ([t for t in view.titles if verdicts.get(t) == v] for v in opposite)
    tests = (
        f"pairwise tests over {plural(int(largest.units), largest.unit)}, at {ALPHA:g} after "
        "Holm's correction"
    )
    who = "That" if len(leaders) == 1 else view.names[first]
    if not wins and not losses:
        return f"That may be chance: no rival differs from it ({tests})."
    if not ties and not losses:
        return f"{who} is significantly better than all the rest ({tests})."
    parts = [f"is significantly better than {_named(view, wins, 4)}"] * bool(wins)
    parts += [f"cannot be told apart from {_named(view, ties)}"] * bool(ties)
    parts += [f"loses to {_named(view, losses)} when the two alone are compared"] * bool(losses)
    return f"{view.names[first]} {', and '.join(parts)} ({tests})."


def _by_value_alone(view: View) -> str:
    """A sentence, if it is speed that decides who leads."""
    ranks = view.value_standings.mean_ranks
    leaders = _leaders(ranks)
    if not leaders or set(leaders) == set(_leaders(view.standings.mean_ranks)):
        return ""
    who = "all" if len(leaders) == len(ranks) else _named(view, leaders)
    verb = "leads" if len(leaders) == 1 else "tie for the lead"
    return f"The rank counts evaluations to success; by final {view.loss} alone, {who} {verb}."


def _leaders(ranks: dict[str, float]) -> list[str]:
    least = next(iter(ranks.values()))
    return [title for title, rank in ranks.items() if rank == least]


def _named(view: View, titles: list[str], most: int = 6) -> str:
    return formatting.listing((view.names[title] for title in titles), most)


def _over_many_problems(view: View) -> Iterator[str]:
    summary = view.results.summary[view.results.summary.runs > 0]
    solved = summary.problem[summary.successes > 0].nunique()
    synthetic = sum(problem.synthetic for problem in view.problems)
    size = f"{len(view.problems):,} problems" + f" ({synthetic:,} synthetic)" * bool(synthetic)
    yield (
        f"On {solved:,} of {size} some run reaches the best known {view.measure}, within a "
        f"relative {view.plan.tolerance:g}."
    )
    if len(view.titles) == 1:
        return
    totals = summary.groupby("title")[["successes", "runs"]].sum().loc[view.titles]
    rates = totals.successes / totals.runs
    if rates.max() > 0:
        best = _named(view, list(rates.index[rates == rates.max()]))
        yield f"The most reliable: {best}, with success in {_share(rates.max())}."
    firsts = summary.title[(summary["rank"] == 1) & ~summary.tied].value_counts()
    if len(firsts):
        tally = [f"{view.names[title]} on {times}" for title, times in firsts.head(3).items()]
        yield f"Most often first on a problem: {formatting.listing(tally)}."
    spaces = summary.groupby("space", sort=False)[["successes", "runs"]].sum()
    if len(spaces) > 1:
        shares = (spaces.successes / spaces.runs).items()
        parts = [f"{_share(rate)} in the {space} space" for space, rate in shares]
        yield f"Success by search space: {formatting.listing(parts)}."


def _share(rate: float) -> str:
    return "every run" if rate == 1 else f"{math.floor(1000 * rate) / 10}% of runs"


def _claims(view: View) -> Iterator[str]:
    if tally := Counter[str](claim.verdict for claim in view.claims):
        counts = formatting.listing(f"{tally[kind]} {kind}" for kind in _VERDICTS if tally[kind])
        yield f"The paper's main claims, each judged by a stated rule: {counts}."
