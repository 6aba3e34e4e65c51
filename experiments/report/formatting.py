"""The names, numbers and cautions that the terminal and the report share."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from experiments.plan.plan import Plan
from experiments.report.document import Number
from experiments.statistics.results import Results
from experiments.statistics.success import rounding
from pvcore.problems.problem import Problem
from pvcore.runtime.specification import FIDELITIES
from pvcore.text import plural

MISSING = Number("–")
MARKED_FIDELITIES = ("approximate", "adjusted")
RANKING_RULE = (
    "Ranked by median RMSE; medians within the tolerance tie, and are ranked by ERT, "
    "the expected evaluations to success."
)
RANKED_HEADER = (
    *("Rank", "Optimizer", "Runs", "Successes", "Min", "Median", "Mean", "Max", "Std"),
    *("ERT", "CPU [ms]"),
)


def number(value: float | None, form: str) -> Number:
    if value is None or math.isnan(value):
        return MISSING
    return Number(format(value, form), value)


def scientific(value: float | None, digits: int = 7) -> Number:
    """A number to ``digits`` significant digits, such as 9.860219e-04."""
    return number(value, "g" if value == 0 else f".{digits - 1}e")


def count(value: float | None) -> Number:
    if value is None or not math.isfinite(value):
        return Number(MISSING, value)
    return Number(f"{round(value):,}", value)


def milliseconds(seconds: float) -> Number:
    if not math.isfinite(seconds):
        return Number(MISSING, seconds)
    return number(seconds * 1000, f",.{0 if seconds >= 0.1 else 1 if seconds >= 0.01 else 2}f")


def place(rank: int | None, tied: bool) -> Number:
    return MISSING if rank is None else Number(f"{'=' if tied else ''}{rank}", rank)


def listing(items: Iterable[str], most: int = 6) -> str:
    """Words in a sentence: "a, b and c", or "a, b and 9 more" past ``most``."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def problem_name(problem: Problem) -> str:
    return f"{problem.name} [synthetic]" if problem.synthetic else problem.name


def about(problem: Problem) -> dict[str, str]:
    """The ``context`` of a table on one problem."""
    return {"Problem": problem_name(problem), "Objective": problem.objective}


def optimizer_names(plan: Plan) -> dict[str, str]:
    """Each title as it is shown: marked if it is not the published algorithm or budget."""
    budgets: dict[str, Counter[int]] = {}
    for c in plan.configurations:
        budgets.setdefault(c.problem.name, Counter())[c.evaluations] += 1
    usual = {name: max(sorted(tally), key=tally.__getitem__) for name, tally in budgets.items()}
    ratios: dict[str, set[str]] = {}
    for c in plan.configurations:
        ratio = c.evaluations / usual[c.problem.name]
        ratios.setdefault(c.title, set()).add("" if ratio == 1 else f"{ratio:.3g}× budget")
    names = {}
    for title, optimizer in {c.title: c.optimizer for c in plan.configurations}.items():
        marks = [m for m in MARKED_FIDELITIES if m == optimizer.fidelity and m not in title]
        marks += filter(None, ratios[title] if len(ratios[title]) == 1 else ["other budget"])
        names[title] = f"{title} [{', '.join(marks)}]" if marks else title
    return names


def ranked_cells(row: Mapping[str, Any], names: Mapping[str, str]) -> Sequence[str]:
    """A row of ``Results.summary`` as text, under ``RANKED_HEADER``."""
    return (
        place(row["rank"], row["tied"]),
        names[row["title"]],
        count(row["runs"]),
        count(row["successes"]),
        *(scientific(row[name]) for name in ("min", "median", "mean", "max")),
        scientific(row["std"], 2) if row["runs"] > 1 else MISSING,
        count(row["ert"]),
        milliseconds(row["cpu_seconds"]),
    )


def setting(results: Results, problem: Problem) -> str:
    """What the numbers of a problem mean: objective, budget and the value that counts as best."""
    budgets = {c.evaluations for c in results.plan.configurations if c.problem.name == problem.name}
    kind = "best known" if problem.best_known is not None else "best found here"
    return (
        f"{problem.objective} RMSE [A] after {listing(map(count, sorted(budgets)))} evaluations; "
        f"success is within a relative {results.plan.tolerance:g} of the {kind}, "
        f"{scientific(results.best(problem) or problem.best_known)}"
    )


def cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the ranks."""
    plan, summary = results.plan, results.summary
    notes = [error for problem in plan.problems if (error := _impossible(results, problem))]
    if not results.complete:
        notes.append(
            f"This study is incomplete: {len(results.runs):,} of {plural(plan.runs, 'run')} "
            "have finished, so its ranks are provisional."
        )
    budgets = summary.groupby("problem", sort=False).evaluations.nunique()
    if unequal := list(budgets.index[budgets > 1]):
        notes.append(
            f"Budgets are unequal on {listing(unequal)}, so final RMSEs are not like for like. "
            "An optimizer with an unusual budget is marked."
        )
    rejected = summary.groupby("title", sort=False).rejected.sum()
    if wasted := [f"{title} ({total:,})" for title, total in rejected.items() if total]:
        notes.append(
            "Evaluations were spent on points that were rejected as outside the bounds, "
            f"malformed or not numbers, by {listing(wasted)}."
        )
    if infinite := list(summary.title[summary["max"] == math.inf].unique()):
        notes.append(f"Some runs of {listing(infinite)} found no finite RMSE, and score inf.")
    return notes


def legend(plan: Plan) -> list[str]:
    """What the marks on this study's names mean."""
    present = {c.optimizer.fidelity for c in plan.configurations}
    notes = [f"{mark}: {FIDELITIES[mark]}." for mark in MARKED_FIDELITIES if mark in present]
    if any(problem.synthetic for problem in plan.problems):
        notes.append("synthetic: the curve was generated from a model, not measured.")
    return notes


def _impossible(results: Results, problem: Problem) -> str:
    """An admission, if a run scores below the problem's proven bound."""
    least = {c.title: results.column(c, "rmse").min() for c in results.on(problem)}
    slack = rounding(problem)
    # A bound is never above a known value, so only a run below that is worth a proof.
    if min(least.values(), default=math.inf) + slack >= (problem.best_known or math.inf):
        return ""
    from pvcore.proof import proven_bound

    bound = proven_bound(problem) or 0.0
    if not (below := [title for title, rmse in least.items() if rmse + slack < bound]):
        return ""
    return (
        f"Error in pvbench: on {problem_name(problem)}, {listing(below)} scored below the proven "
        f"lower bound ({scientific(min(least.values()), 12)} against {scientific(bound, 12)}). "
        "That is impossible, so our objective or our proof is wrong. Do not use these results."
    )
