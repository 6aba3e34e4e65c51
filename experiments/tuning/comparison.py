"""Default against tuned, on the study's seeds, which tuning never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.plan.plan import Configuration
from experiments.statistics import significance
from experiments.statistics.pairwise import pairwise
from experiments.statistics.ranking import outcomes
from experiments.statistics.results import Results
from experiments.tuning.history import History, Tuning
from pvcore.runtime.scoring import score

_VERDICTS = {"win": "better", "tie": "no difference", "loss": "worse"}
_COMPARED = ("population", "runs", "successes", "median", "ert")


def on_tuned_seeds(results: Results, histories: Sequence[History]) -> Results:
    """The results without the seeds that ``run`` added later, which the tuned side lacks."""
    plan, labels = results.plan, {history.tuned_label for history in histories}
    untuned = {c.id for c in plan.configurations if c.label not in labels}
    seeds = sorted(set(results.runs.seed[~results.runs.configuration.isin(untuned)].tolist()))
    if len(seeds) in (0, len(plan.seeds)):
        return results
    return Results(replace(plan, seeds=seeds), results.runs)


def compare(results: Results, histories: Sequence[History]) -> list[dict[str, Any]]:
    """One row for each optimizer and problem on which both configurations have runs.

    The test is Wilcoxon's rank-sum on the final value and then on evaluations to success, with
    Holm's correction over an optimizer's problems.
    """
    summary = {(row["problem"], row["title"]): row for row in results.summary.to_dict("records")}

    def rows(history: History) -> Iterator[dict[str, Any]]:
        titles = {"default": history.default_title, "tuned": history.tuned_label}
        fields = {
            p.name: outcomes(results, p, titles=titles.values()) for p in results.plan.problems
        }
        comparisons = {
            problem: significance.compare_runs(field[titles["tuned"]], field[titles["default"]])
            for problem, field in fields.items()
            if field.keys() >= set(titles.values())
        }
        adjusted = significance.holm(
            [comparison.rank_sum_p for comparison in comparisons.values()]
        ).tolist()
        for (problem, comparison), p_value in zip(comparisons.items(), adjusted, strict=True):
            yield {
                "problem": problem,
                "optimizer": history.optimizer,
                "label": history.label,
                **{
                    f"{side}_{name}": summary[problem, title][name]
                    for side, title in titles.items()
                    for name in _COMPARED
                },
                "a12": comparison.a12,
                "p_value": p_value,
                "verdict": _VERDICTS[significance.verdict(p_value, comparison.a12 - 0.5)],
                "settings": dict(history.best_trial.point),
            }

    return [row for history in histories for row in rows(history)]


def transfer(results: Results, tuning: Tuning) -> list[dict[str, Any]]:
    """With ``tune_on``, how much of each optimizer's gain carries over to the study's problems.

    A gain is the fall of the tuning score from the default to the tuned settings. ``carried_over``
    is the gain on the study's problems over that on the problems of ``tune_on``, or None if there
    was none. ``p_value`` and ``verdict`` compare tuned with default over all the study's problems.
    """
    if not tuning.tuned_on:
        return []
    results, rows = on_tuned_seeds(results, tuning.histories), []
    started = [c for problem in results.plan.problems for c in results.on(problem)]
    for history in tuning.histories:
        default, tuned = (
            {c.problem.name: c for c in started if c.title == title}
            for title in (history.default_title, history.tuned_label)
        )
        gains = [
            _score(results, default[p]) - _score(results, tuned[p]) for p in tuned if p in default
        ]
        if not gains:
            continue
        training, held_out = history.trials[0].score - history.best_trial.score, np.mean(gains)
        test = pairwise(results, titles=(history.tuned_label, history.default_title)).iloc[0]
        rows.append(
            {
                "label": history.label,
                "training_gain": training,
                "held_out_gain": float(held_out),
                "carried_over": float(held_out / training) if training > 0 else None,
                "p_value": float(test.p_value),
                "verdict": _VERDICTS[test.verdict],
            }
        )
    return rows


def _score(results: Results, c: Configuration) -> float:
    goal = results.best(c.problem), results.target(c.problem)
    return float(
        np.mean([score(run, c.evaluations, *goal) for run in results.curves(c).itertuples()])
    )


def outcome(results: Results, tuning: Tuning) -> list[dict[str, Any]]:
    """The rows of ``compare``, each with its optimizer's gains if the study has ``tune_on``."""
    gains = {
        row["label"]: {key: row[key] for key in ("training_gain", "held_out_gain", "carried_over")}
        for row in transfer(results, tuning)
    }
    return [row | gains.get(row["label"], {}) for row in compare(results, tuning.histories)]
