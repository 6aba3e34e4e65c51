"""Default against tuned, on the study's seeds, which tuning never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from experiments.statistics import significance
from experiments.statistics.ranking import outcomes
from experiments.statistics.results import Results
from experiments.tuning.history import History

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

    The test is Wilcoxon's rank-sum on final RMSE and then on evaluations to success, with Holm's
    correction over an optimizer's problems.
    """
    summary = {(row["problem"], row["title"]): row for row in results.summary.to_dict("records")}
    fields = {problem.name: outcomes(results, problem) for problem in results.plan.problems}

    def rows(history: History) -> Iterator[dict[str, Any]]:
        titles = {"default": history.default_title, "tuned": history.tuned_label}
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
