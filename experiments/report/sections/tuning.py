"""What tuning tried, what it chose, and whether that helped."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Chart, Line, Mark, Panel, Points, Style
from experiments.report.document import Block, Figure, Section, Table, Text
from experiments.report.view import chunks, numbered, style
from experiments.statistics.results import Results
from experiments.statistics.significance import ALPHA
from experiments.study.tuning_ranges import POPULATION
from experiments.tuning.comparison import compare, on_tuned_seeds
from experiments.tuning.history import History, Trial, Tuning

Row = Mapping[str, Any]

_PANELS_IN_A_FIGURE, _BARS_IN_A_FIGURE = 9, 45
_SCORE = "Score (lower is better)"
_TRIAL, _PRUNED = Style(style(0).colour, "."), Style("#999999", ".")
_DEFAULT, _CHOSEN = Style(marker="s"), Style(style(1).colour, "D")


def section(results: Results, tuning: Tuning) -> Section:
    results = on_tuned_seeds(results, tuning.histories)
    rows = compare(results, tuning.histories)
    seeds = formatting.plural(len(tuning.seeds), "seed")
    method = (
        f"Optuna's TPE tried {formatting.plural(len(tuning.histories[0].trials), 'set')} of values "
        f"for each optimizer, the defaults first, with {seeds} on every problem. None of these "
        "seeds is the study's. A run's score is the mean, over its budget, of log10 of its gap to "
        "the best known value divided by the gap that counts as success. "
        "A trial is pruned if its first seeds score worse than those of most before it."
    )
    blocks: list[Block] = [
        *(Text(sentence, "item") for sentence in conclusions(rows, tuning.histories)),
        *([comparison_table(results, rows)] if rows else []),
        Text(method),
        *([Text(tuning.command, "code")] if tuning.command else []),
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
    return Section("Tuning", blocks)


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


def _is_undecidable(row: Row, tests: int) -> bool:
    """Whether the test would find nothing even if every tuned run beat every default one."""
    runs = min(row["default_runs"], row["tuned_runs"], 30)
    return row["verdict"] == "no difference" and 2 * tests > ALPHA * math.comb(2 * runs, runs)


def comparison_table(results: Results, rows: Sequence[Row]) -> Table:
    problems = {problem.name: formatting.problem_name(problem) for problem in results.plan.problems}
    names = _names(results)
    forms: dict[str, Callable[[Any], str]] = {
        "successes": formatting.count,
        "median": formatting.scientific,
        "ert": formatting.count,
    }
    seeds = formatting.plural(len(results.plan.seeds), "seed")
    return Table(
        "default-against-tuned",
        f"Default against tuned, on the study's {seeds}.",
        [
            *("Optimizer", "Problem", "Successes", "Tuned successes", "Median RMSE"),
            *("Tuned median", "ERT", "Tuned ERT", "Holm p", "Tuned is"),
        ],
        [
            [
                *(names[row["label"]], problems[row["problem"]]),
                *(form(row[f"{s}_{k}"]) for k, form in forms.items() for s in ("default", "tuned")),
                *(formatting.number(row["p_value"], ".2g"), row["verdict"]),
            ]
            for row in rows
        ],
        [
            "Wilcoxon's rank-sum test on final RMSE, then on evaluations to success, at "
            f"{ALPHA:g} after Holm's correction over an optimizer's problems."
        ],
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


def _names(results: Results) -> dict[str, str]:
    """Each label with the marks of its optimizer, such as [approximate]."""
    marked = formatting.optimizer_names(results.plan)
    return {c.label: marked[c.title] for c in reversed(results.plan.configurations)}


def _shown(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return formatting.number(value, ".3g" if isinstance(value, float) else "d")
    return formatting.MISSING if value is None else str(value)


def _panels(
    name: str, caption: str, histories: Sequence[History], panel: Callable[[History], Panel]
) -> Iterator[Figure]:
    for page_name, page in numbered(name, chunks(histories, _PANELS_IN_A_FIGURE)):
        columns = 2 if len(page) in (2, 4) else 3
        yield Figure(page_name, caption, Chart([panel(h) for h in page], columns, height=1.6))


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
