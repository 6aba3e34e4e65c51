"""Whether the differences are more than chance, over all problems: pairwise tests and ranks."""

from collections.abc import Iterator

import pandas as pd

from experiments.report import formatting
from experiments.report.charts import Annotation, Axis, Bars, Mark, Panel
from experiments.report.document import Block, Cell, Figure, Folded, Section, Table, Text
from experiments.report.sections import wilcoxon
from experiments.report.sections.critical_difference import diagram
from experiments.report.view import View, row_figures
from experiments.statistics.significance import ALPHA, friedman_p

_PAIRS_ON_THE_PAGE = 120


def section(view: View) -> Section:
    if len(view.titles) < 2:
        return Section("Significance", [])
    overall = friedman_p(view.standings.unit_ranks.to_numpy())
    ranks: list[Block] = [_friedman_table(view, basis) for basis in wilcoxon.BASES]
    return Section(
        "Significance",
        [
            Text("Too few runs for Friedman's test.")
            if overall is None
            else diagram(view, overall),
            Folded("Each pair of optimizers over all problems", [_pairwise_table(view)]),
            Folded("Friedman's ranks", [*_friedman_figure(view), *ranks]),
            *wilcoxon.blocks(view),
        ],
        "Pairwise tests, Friedman's ranks and Wilcoxon's tests",
    )


def _pairwise_table(view: View) -> Table:
    # Scripts look pairs up by their labels, so CSV has these without marks.
    names = {title: Cell(name, title) for title, name in view.names.items()}
    headings = {
        **{"optimizer": "Optimizer", "rival": "Rival", "p_value": "p", "p_holm": "Holm p"},
        **{"verdict": "Verdict", "unit": "Unit", "units": "Units"},
        **{"wins": "Wins", "ties": "Ties", "losses": "Losses"},
    }
    rows = [
        [
            *(names[optimizer], names[rival], formatting.p_value(p), formatting.p_value(holm)),
            *(verdict, unit, *map(formatting.count, counts)),
        ]
        for optimizer, rival, p, holm, verdict, unit, *counts in view.pairwise[
            list(headings)
        ].itertuples(index=False)
    ]
    return Table(
        "pairwise",
        f"Each pair of optimizers over all problems, by final {view.measure} and then evaluations "
        "to success. The wins and losses of their runs are added up in each unit, a problem or a "
        "seed, and Wilcoxon's signed-rank test is applied to those sums. The verdict is the first "
        f"optimizer's, at {ALPHA:g} after Holm's correction over all pairs.",
        [Cell(text, column) for column, text in headings.items()],
        rows,
        view.measures,
        most_rows=_PAIRS_ON_THE_PAGE,
    )


def _friedman_table(view: View, basis: str) -> Table:
    standings = wilcoxon.standings(view, basis)
    ranks = {formatting.problem_name(p): standings.ranks[p.name] for p in view.detailed}
    means = [column.mean() for column in (*ranks.values(), standings.blocks)]
    rows: list[list[str]] = [
        [view.names[title], *(formatting.number(mean.get(title), ".2f") for mean in means)]
        for title in standings.mean_ranks
    ]
    tested: list[pd.DataFrame] = [*ranks.values(), standings.unit_ranks]
    rows = formatting.best_in_bold(rows, dict.fromkeys(range(1, len(means) + 1), min))
    rows.append(["Friedman p", *(formatting.p_value(friedman_p(t.to_numpy())) for t in tested)])
    caption = (
        f"Mean Friedman ranks by {wilcoxon.BASES[basis].format(view.measure)}, with seeds as "
        f"blocks. Lower is better. The test over all problems has {standings.unit}s as blocks."
    )
    return Table(f"friedman-{basis}", caption, ["Optimizer", *ranks, "All"], rows, view.measures)


def _friedman_figure(view: View) -> Iterator[Figure]:
    def panel(title: str, basis: str) -> Panel:
        ranks = [wilcoxon.standings(view, basis).mean_ranks[each] for each in view.drawn]
        colours = [view.styles[each].colour for each in view.drawn]
        size = len(view.titles)
        marks: list[Mark] = [Bars(range(len(ranks)), [0.0] * len(ranks), ranks, colours)]
        marks += [Annotation(x + size / 80, y, f"{x:.2f}", "left") for y, x in enumerate(ranks)]
        return Panel(
            title, Axis("Mean rank (lower is better)", limits=(0, 1.2 * size)), Axis(), marks
        )

    if len(view.standings.blocks):
        panels = [panel(f"By final {view.measure}", "rmse"), panel("And then by speed", "speed")]
        caption = (
            f"Mean Friedman ranks over all problems and seeds: by final {view.measure}, where runs "
            "that succeed tie, and with those ranked by their evaluations to success."
        )
        yield from row_figures(
            "friedman-ranks", caption, panels, [view.names[t] for t in view.drawn]
        )
