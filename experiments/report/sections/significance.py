"""Whether the differences are more than chance: Friedman, Nemenyi and Wilcoxon."""

from collections.abc import Iterator

import numpy as np

from experiments.report import formatting
from experiments.report.document import Block, Folded, Number, Section, Table, Text
from experiments.report.sections.critical_difference import Overall, diagram
from experiments.report.view import View
from experiments.statistics import significance
from experiments.statistics.ranking import Standings
from experiments.statistics.significance import ALPHA, Comparison
from pvcore.problems.problem import Problem

_BASES = {"rmse": "final RMSE", "speed": "final RMSE, then evaluations to success"}


def section(view: View) -> Section:
    if len(view.titles) < 2:
        return Section("Significance", [])
    overall = Overall.of(view)
    opening = diagram(view, overall) if overall else Text("Too few runs for Friedman's test.")
    ranks = Folded("Friedman ranks on each problem", [_friedman_table(view, b) for b in _BASES])
    return Section("Significance", [opening, ranks, *_wilcoxon(view)])


def _p(value: float | None) -> Number:
    return Number("<1e-300", 0.0) if value == 0 else formatting.number(value, ".2g")


def _standings(view: View, basis: str) -> Standings:
    return view.rmse_standings if basis == "rmse" else view.standings


def _friedman_table(view: View, basis: str) -> Table:
    standings = _standings(view, basis)
    ranks = {formatting.problem_name(p): standings.ranks[p.name] for p in view.problems}
    columns = [*ranks.values(), standings.blocks]
    means = [column.mean() for column in columns]
    rows = [
        [view.names[title], *(formatting.number(mean.get(title), ".2f") for mean in means)]
        for title in standings.mean_ranks
    ]
    rows.append(["Friedman p", *(_p(significance.friedman_p(c.to_numpy())) for c in columns)])
    caption = (
        f"Mean Friedman ranks by {_BASES[basis]} ({view.objective} objective), with seeds as "
        "blocks. Lower is better."
    )
    return Table(f"friedman-{basis}", caption, ["Optimizer", *ranks, "All"], rows)


def _control(view: View) -> tuple[str, str]:
    """The optimizer that the others are tested against, and why it is that one."""
    started = [c for c in view.plan.configurations if c.title in view.standings.mean_ranks]
    if own := [c for c in started if c.optimizer.fidelity == "user"]:
        return own[0].title, "the study's own optimizer"
    if proposed := [c for c in started if c.optimizer.name == view.plan.paper]:
        return proposed[0].title, "which the paper proposes"
    return view.titles[0], "which heads the leaderboard (a choice after the fact, in its favour)"


def _wilcoxon(view: View) -> Iterator[Block]:
    control, reason = _control(view)
    name = view.names[control]
    yield Text(
        f"Wilcoxon's tests set {name}, {reason}, against each rival on the seeds that both have "
        f"run. They are two-sided, at {ALPHA:g} after Holm's correction over a problem's rivals. "
        "By final RMSE, runs that both succeed tie; with speed, the quicker of them is better."
    )
    # For each rival and basis: its verdicts by the rank-sum and signed-rank tests on each problem.
    verdicts: dict[str, dict[str, list[tuple[str, str]]]] = {title: {} for title in view.titles}
    details = []
    for problem in view.problems:
        for basis in _BASES:
            if comparisons := _comparisons(view, problem, control, basis):
                table, judged = _comparison_table(view, problem, name, basis, comparisons)
                details.append(table)
                for title, pair in zip(comparisons, judged, strict=True):
                    verdicts[title].setdefault(basis, []).append(pair)
    rows = [
        [view.names[title], *(_tally(test) for b in _BASES for test in zip(*by[b], strict=True))]
        for title, by in verdicts.items()
        if by
    ]
    if rows:
        yield Table(
            "wins-ties-losses",
            f"Problems on which {name} wins (W), ties (T) and loses (L), by {view.objective} RMSE.",
            ["Rival", "Rank-sum", "Signed-rank", "Rank-sum, with speed", "Signed-rank, with speed"],
            rows,
        )
        yield Folded("Wilcoxon's tests and effect sizes on each problem", details)


def _tally(verdicts: tuple[str, ...]) -> str:
    return " ".join(f"{verdicts.count(kind)}{kind[0].upper()}" for kind in ("win", "tie", "loss"))


def _comparisons(view: View, problem: Problem, control: str, basis: str) -> dict[str, Comparison]:
    field = _standings(view, basis).outcomes[problem.name]
    rivals = [title for title in view.titles if title in field and title != control]
    return {
        t: significance.compare_runs(field[control], field[t]) for t in rivals if control in field
    }


def _comparison_table(
    view: View, problem: Problem, name: str, basis: str, comparisons: dict[str, Comparison]
) -> tuple[Table, list[tuple[str, str]]]:
    raw = np.array(
        [(comparison.rank_sum_p, comparison.signed_rank_p) for comparison in comparisons.values()]
    )
    adjusted = np.apply_along_axis(significance.holm, 0, raw).tolist()
    rows, judged = [], []
    for (title, comparison), (by_sum, by_sign) in zip(comparisons.items(), adjusted, strict=True):
        first = significance.verdict(by_sum, comparison.a12 - 0.5)
        second = significance.verdict(by_sign, comparison.r_plus - comparison.r_minus)
        judged.append((first, second))
        rows.append(
            [
                *(
                    view.names[title],
                    formatting.count(comparison.seeds),
                    formatting.number(comparison.a12, ".2f"),
                ),
                *(_p(comparison.rank_sum_p), _p(by_sum), first),
                *(
                    formatting.number(total, ".10g")
                    for total in (comparison.r_plus, comparison.r_minus)
                ),
                *(_p(comparison.signed_rank_p), _p(by_sign), second),
            ]
        )
    table = Table(
        f"wilcoxon-{basis}-{problem.name}",
        f"{formatting.problem_name(problem)}, {problem.objective} objective: {name} against each "
        f"rival by {_BASES[basis]}. A12 is the chance that its run is the better one, and R+ "
        "sums the ranks of the seeds on which it is.",
        [
            *("Rival", "Seeds", "A12", "Rank-sum p", "Holm p", "Result"),
            *("R+", "R−", "Signed-rank p", "Signed Holm p", "Signed result"),
        ],
        rows,
        context=formatting.about(problem),
    )
    return table, judged
