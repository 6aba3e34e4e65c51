"""What tuning tried, what it chose, and whether that helped."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Chart, Line, Mark, Panel, Points, Style
from experiments.report.document import Appended, Block, Cell, Figure, Folded, Section, Table, Text
from experiments.report.sections.method import repeating
from experiments.report.styles import style
from experiments.report.view import chunks, grid_figures, journal_titles, numbered
from experiments.statistics.results import Results
from experiments.statistics.significance import ALPHA
from experiments.study.tuning_ranges import POPULATION
from experiments.tuning.comparison import compare, on_tuned_seeds, transfer
from experiments.tuning.history import History, Trial, Tuning
from pvcore.text import plural

Row = Mapping[str, Any]

_BARS_IN_A_FIGURE = 45
_MOST_OPEN_ROWS = 30
_SCORE = "Score (lower is better)"
_TRIAL, _PRUNED = Style(style(0).colour, "."), Style("#999999", ".")
_DEFAULT, _CHOSEN = Style(marker="s"), Style(style(1).colour, "D")


def section(results: Results, tuning: Tuning) -> Section:
    results = on_tuned_seeds(results, tuning.histories)
    rows, gains = compare(results, tuning.histories), transfer(results, tuning)
    where = "every problem"
    if tuning.tuned_on:
        names = formatting.listing(tuning.tuned_on, 4)
        where = f"{plural(len(tuning.tuned_on), 'other problem')} ({names})"
    seeds = plural(len(tuning.seeds), "seed")
    method = (
        f"Optuna's TPE tried {plural(len(tuning.histories[0].trials), 'set')} of values "
        f"for each optimizer, the defaults first, with {seeds} on {where}. None of these "
        "seeds is the study's. A run's score is the mean, over its budget, of log10 of its gap to "
        "the best known value divided by the gap that counts as success. "
        "A trial is pruned if its first seeds score worse than those of most before it."
    )
    comparison = [comparison_table(results, rows, journal_titles(results.plan))] if rows else []
    sentences = transfer_conclusions(gains) if gains else conclusions(rows, tuning.histories)
    blocks: list[Block] = [
        *(Text(sentence, "item") for sentence in sentences),
        *([transfer_table(gains)] if gains else []),
        *([Folded("On each problem", comparison)] if len(rows) > _MOST_OPEN_ROWS else comparison),
        Text(method),
        *(repeating(results.plan, "the tuning", tuning.command) if tuning.command else []),
        settings_table(tuning.histories),
        *_panels("tuning-history", "Tuning history.", tuning.histories, _history),
        *_importance(tuning.histories),
        *_panels(
            "tuning-population",
            "The effect of population size. The other settings differ between trials too.",
            [history for history in tuning.histories if POPULATION in history.ranges],
            _population,
        ),
    ]
    return Section("Tuning", blocks, "What was tried, what was chosen, and whether it helped")


def conclusions(rows: Sequence[Row], histories: Sequence[History]) -> Iterator[str]:
    """A sentence for each optimizer, which says so where tuning did not help."""
    for history in histories:
        places: dict[str, list[str]] = {}
        own = [row for row in rows if row["label"] == history.label]
        for row in own:
            verdict = "unknown" if _is_undecidable(row, len(own)) else row["verdict"]
            places.setdefault(verdict, []).append(row["problem"])
        phrases = {
            "better": "helped on {}",
            "no difference": "did not help on {} (no significant difference)",
            "worse": "did not help on {} (it made results worse)",
            "unknown": "cannot be judged on {} (too few seeds for the test)",
        }
        if history.best == 0:
            yield f"Tuning {history.label} did not help: no trial beat its defaults."
        elif parts := [
            t.format(formatting.listing(places[v])) for v, t in phrases.items() if v in places
        ]:
            yield f"Tuning {history.label} {', and '.join(parts)}."


def transfer_conclusions(gains: Sequence[Row]) -> Iterator[str]:
    """A sentence for each optimizer that was tuned on other problems than the study's."""
    judged = {
        "better": "significantly better than",
        "no difference": "not significantly different from",
        "worse": "significantly worse than",
    }
    for row in gains:
        if (share := row["carried_over"]) is None:
            yield f"Tuning {row['label']} gained nothing, so there is nothing to carry over."
            continue
        yield (
            f"Of the gain from tuning {row['label']}, {f'{share:.0%}' if share > 0 else 'none'} "
            "carries over to the study's problems, which tuning never saw. There the tuned "
            f"settings are {judged[row['verdict']]} the defaults "
            f"({formatting.p_phrase(row['p_value'])})."
        )


def transfer_table(gains: Sequence[Row]) -> Table:
    return Table(
        "tuning-transfer",
        "How much of the gain from tuning carries over to unseen problems.",
        ["Optimizer", "Gain in tuning", "Gain on unseen", "Carried over [%]", "p", "Tuned is"],
        [
            [
                row["label"],
                *(formatting.number(row[key], ".3g") for key in ("training_gain", "held_out_gain")),
                formatting.number(row["carried_over"] and 100 * row["carried_over"], ".0f"),
                *(formatting.p_value(row["p_value"]), row["verdict"]),
            ]
            for row in gains
        ],
        [
            "A gain is the fall of the score from the default to the tuned settings. The test is "
            "over all the study's problems."
        ],
    )


def _is_undecidable(row: Row, tests: int) -> bool:
    """Whether the test would find nothing even if every tuned run beat every default one."""
    runs = min(row["default_runs"], row["tuned_runs"], 30)
    return row["verdict"] == "no difference" and 2 * tests > ALPHA * math.comb(2 * runs, runs)


def comparison_table(
    results: Results, rows: Sequence[Row], titles: Mapping[str, str] | None = None
) -> Table:
    problems = {problem.name: formatting.problem_name(problem) for problem in results.plan.problems}
    titles = titles or formatting.optimizer_names(results.plan)
    names = {c.label: titles[c.title] for c in reversed(results.plan.configurations)}
    measures = {problem.name: formatting.measure(problem) for problem in results.plan.problems}
    all_rmse = all(problem.loss_name == "rmse" for problem in results.plan.problems)
    median = Cell("Median RMSE" if all_rmse else "Median", "Median RMSE")
    forms: dict[str, Callable[[Any], str]] = {
        "successes": formatting.count,
        "median": formatting.scientific,
        "ert": formatting.count,
    }
    seeds = plural(len(results.plan.seeds), "seed")
    return Table(
        "default-against-tuned",
        f"Default against tuned, on the study's {seeds}.",
        [
            *("Optimizer", "Problem", "Successes", "Tuned successes", median),
            *("Tuned median", "ERT", "Tuned ERT", "Holm p", "Tuned is"),
        ],
        [
            [
                *(names[row["label"]], problems[row["problem"]]),
                *(form(row[f"{s}_{k}"]) for k, form in forms.items() for s in ("default", "tuned")),
                *(formatting.p_value(row["p_value"]), row["verdict"]),
            ]
            for row in rows
        ],
        [
            f"Wilcoxon's rank-sum test on the final {' or '.join(dict.fromkeys(measures.values()))}"
            f", then on evaluations to success, at {ALPHA:g} after Holm's correction over an "
            "optimizer's problems."
        ],
        context={Appended("Minimized"): [measures[row["problem"]] for row in rows]},
    )


def settings_table(histories: Sequence[History]) -> Table:
    return Table(
        "tuned-settings",
        "The settings that tuning chose.",
        ["Optimizer", "Setting", "Default", "Tuned", "Importance", "Searched"],
        [
            [
                *(history.label, name),
                *(_shown(t.point.get(name)) for t in (history.trials[0], history.best_trial)),
                formatting.number(history.importance.get(name), ".2f"),
                history.ranges[name].span if name in history.ranges else "fixed",
            ]
            for history in histories
            for name in dict.fromkeys([*history.ranges, *history.best_trial.point])
        ],
    )


def _shown(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return formatting.number(value, ".3g" if isinstance(value, float) else "d")
    return formatting.MISSING if value is None else str(value)


def _panels(
    name: str, caption: str, histories: Sequence[History], panel: Callable[[History], Panel]
) -> Iterator[Figure]:
    return grid_figures(name, caption, list(map(panel, histories)), height=1.6)


def _history(history: History) -> Panel:
    complete = [trial for trial in history.trials if trial.state == "complete"]
    lowest = np.minimum.accumulate([trial.score for trial in complete])
    numbers = [*(trial.number for trial in complete), history.trials[-1].number]
    steps = Line(np.repeat(numbers, 2)[1:-1], np.repeat(lowest, 2), label="best so far")
    marks = [steps, *_trials(history, lambda trial: trial.number)]
    return Panel(history.label, Axis("Trial"), Axis(_SCORE), marks)


def _population(history: History) -> Panel:
    marks = _trials(history, lambda trial: trial.point.get(POPULATION, np.nan))
    return Panel(history.label, Axis("Population", log=True), Axis(_SCORE), marks)


def _trials(history: History, place: Callable[[Trial], float]) -> list[Mark]:
    groups = {
        "pruned trial": (_PRUNED, [t for t in history.trials if t.state == "pruned"]),
        "trial": (_TRIAL, [t for t in history.trials if t.state == "complete"]),
        "default": (_DEFAULT, [history.trials[0]]),
        "chosen": (_CHOSEN, [history.best_trial]),
    }
    return [
        Points([place(t) for t in trials], [t.score for t in trials], look, label)
        for label, (look, trials) in groups.items()
        if trials
    ]


def _importance(histories: Sequence[History]) -> Iterator[Figure]:
    bars = [
        (f"{history.label}: {name}", share, style(index % 2).colour)
        for index, history in enumerate(h for h in histories if h.importance)
        for name, share in history.importance.items()
    ]
    caption = (
        "The importance of each setting for reaching the best tenth of the trials (PED-ANOVA), as "
        "a share within its optimizer."
    )
    for name, page in numbered("tuning-importance", chunks(bars, _BARS_IN_A_FIGURE)):
        names, shares, colours = zip(*page, strict=True)
        marks = [Bars(range(len(page)), [0.0] * len(page), shares, colours)]
        panel = Panel("", Axis("Importance", limits=(0, 1)), Axis(), marks)
        yield Figure(name, caption, Chart([panel], 1, 0.15 * len(page) + 0.1, names))
