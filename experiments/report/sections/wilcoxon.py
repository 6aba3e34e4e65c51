"""Wilcoxon's tests on each problem: of the control against its rivals, and of every pair."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from experiments.report import formatting
from experiments.report.document import Appended, Block, Folded, Table, Text
from experiments.report.view import View
from experiments.statistics import significance
from experiments.statistics.ranking import Standings, outcomes
from experiments.statistics.significance import ALPHA, Comparison
from pvcore.problems.problem import Problem

# By the word in the tables' file names.
BASES = {"rmse": "final {}", "speed": "final {}, then evaluations to success"}
_MOST_PAIRED = 30  # Optimizers in a table of all pairs.
_HEADER = (
    *("Seeds", "A12", "Rank-sum p", "Holm p", "Result"),
    *("R+", "R−", "Signed-rank p", "Signed Holm p", "Signed result"),
)
_RESULTS = _HEADER.index("Result"), _HEADER.index("Signed result")


def standings(view: View, basis: str) -> Standings:
    return view.value_standings if basis == "rmse" else view.standings


def blocks(view: View) -> Iterator[Block]:
    if not view.detailed:
        return
    control, name = view.control.title, view.names[view.control.title]
    yield Text(
        f"Wilcoxon's tests set {name}, {view.control.reason}, against each rival on the seeds that "
        f"both have run. They are two-sided, at {ALPHA:g} after Holm's correction over a problem's "
        f"rivals. By final {view.loss}, runs that both succeed tie; with speed, the quicker of "
        "them is better."
    )
    # For each rival and basis: its verdicts by the rank-sum and signed-rank tests on each problem.
    verdicts: dict[str, dict[str, list[list[str]]]] = {title: {} for title in view.titles}
    details = []
    for problem in view.detailed:
        for basis in BASES:
            field = standings(view, basis).outcomes[problem.name]
            rivals = [title for title in view.titles if title in field and title != control]
            if control in field and rivals:
                cells = _cells([_compared(view, problem, basis, control, t) for t in rivals])
                details.append(_control_table(view, problem, basis, rivals, cells))
                for title, row in zip(rivals, cells, strict=True):
                    verdicts[title].setdefault(basis, []).append([row[i] for i in _RESULTS])
    rows = [
        [view.names[title], *(_tally(test) for b in BASES for test in zip(*by[b], strict=True))]
        for title, by in verdicts.items()
        if by
    ]
    if rows and not view.large:
        yield Table(
            "wins-ties-losses",
            f"Problems on which {name} wins (W), ties (T) and loses (L), by {view.measure}.",
            ["Rival", "Rank-sum", "Signed-rank", "Rank-sum, with speed", "Signed-rank, with speed"],
            rows,
            view.measures,
        )
    yield Folded(f"Wilcoxon's tests of {name} on each problem", details)
    pairs = [_pairs_table(view, p) for p in view.detailed if len(view.results.on(p)) > 1]
    yield Folded("Wilcoxon's tests of all pairs on each problem", pairs)


def _compared(view: View, problem: Problem, basis: str, first: str, second: str) -> Comparison:
    field = standings(view, basis).outcomes[problem.name]
    if basis == "speed" and not view.results.ranks_speed(problem):
        # A third optimizer's lack of curves must not change the verdict on these two.
        field = outcomes(view.results, problem, titles=(first, second))
    return significance.compare_runs(field[first], field[second])


def _tally(verdicts: tuple[str, ...]) -> str:
    return " ".join(f"{verdicts.count(kind)}{kind[0].upper()}" for kind in ("win", "tie", "loss"))


def _cells(comparisons: Sequence[Comparison]) -> list[list[str]]:
    """The rows under ``_HEADER``, with Holm's correction over them."""
    by_sum = significance.holm([each.rank_sum_p for each in comparisons]).tolist()
    by_sign = significance.holm([each.signed_rank_p for each in comparisons]).tolist()
    return [
        [
            *(formatting.count(each.seeds), formatting.number(each.a12, ".2f")),
            *(formatting.p_value(each.rank_sum_p), formatting.p_value(sum_p)),
            significance.verdict(sum_p, each.a12 - 0.5),
            *(formatting.number(each.r_plus, ".10g"), formatting.number(each.r_minus, ".10g")),
            *(formatting.p_value(each.signed_rank_p), formatting.p_value(sign_p)),
            significance.verdict(sign_p, each.r_plus - each.r_minus),
        ]
        for each, sum_p, sign_p in zip(comparisons, by_sum, by_sign, strict=True)
    ]


def _control_table(
    view: View, problem: Problem, basis: str, rivals: Sequence[str], cells: Sequence[list[str]]
) -> Table:
    name = view.names[view.control.title]
    return Table(
        f"wilcoxon-{basis}-{problem.name}",
        f"{formatting.problem_name(problem)}: {name} against each rival by "
        f"{BASES[basis].format(formatting.measure(problem))}. A12 is the chance that its run is "
        "the better one, and R+ sums the ranks of the seeds on which it is.",
        ["Rival", *_HEADER],
        [[view.names[title], *row] for title, row in zip(rivals, cells, strict=True)],
        context=formatting.about(problem) | {Appended("Control"): name},
    )


def _pairs_table(view: View, problem: Problem) -> Table:
    field = view.value_standings.outcomes[problem.name]
    titles = [
        title for title in dict.fromkeys([view.control.title, *view.titles]) if title in field
    ]
    pairs = list(combinations(titles[:_MOST_PAIRED], 2))
    cells = _cells([significance.compare_runs(field[a], field[b]) for a, b in pairs])
    some = f" of the control and the first {_MOST_PAIRED - 1} places" * (len(titles) > _MOST_PAIRED)
    return Table(
        f"wilcoxon-pairs-{problem.name}",
        f"{formatting.problem_name(problem)}: every pair{some} by final "
        f"{formatting.measure(problem)}. A12, R+ and the results are the first optimizer's, and "
        "Holm's correction is over all these pairs.",
        ["Optimizer", "Rival", *_HEADER],
        [[view.names[a], view.names[b], *row] for (a, b), row in zip(pairs, cells, strict=True)],
        context=formatting.about(problem),
    )
