"""The names, numbers and cautions that the terminal and the report share."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from experiments.plan.plan import Configuration, Plan
from experiments.report.document import Appended, Cell, Number
from experiments.statistics.results import Results
from experiments.statistics.success import rounding
from pvcore.problems.problem import Problem
from pvcore.runtime.specification import FIDELITIES
from pvcore.text import listing as listing
from pvcore.text import plural

MISSING = Number("–")
MARKED_FIDELITIES = ("approximate", "adjusted")
RANKING_RULE = (
    "Ranked by the median; medians within the tolerance tie, and are ranked by ERT, "
    "the expected evaluations to success."
)
RANKED_HEADER = (
    *("Rank", "Optimizer", "Runs", "Successes", "Min", "Median", "Mean", "Max", "Std"),
    *("ERT", "CPU [ms]"),
)
MOST_PROBLEMS_IN_DETAIL = 24
_LOSSES = {"rmse": "RMSE", "mae": "MAE"}
_INTERPRETED = {"python": "Python", "octave": "Octave or MATLAB"}
_SPACES = {
    "log": "log: searches saturation currents by their logarithm.",
    "reduced": "reduced: searches Rs and the idealities, and solves for the other parameters.",
}


def is_large(plan: Plan) -> bool:
    """Whether a study has too many problems for a table and figures of each."""
    return len(plan.problems) > MOST_PROBLEMS_IN_DETAIL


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


def milliseconds(seconds: float, language: str = "") -> Number:
    """A CPU time, which has an asterisk if it is that of interpreted code."""
    if not math.isfinite(seconds):
        return Number(MISSING, seconds)
    text = format(seconds * 1000, f",.{0 if seconds >= 0.1 else 1 if seconds >= 0.01 else 2}f")
    return Number(text + cpu_mark(language), seconds * 1000)


def cpu_mark(language: str) -> str:
    return "*" if language in _INTERPRETED else ""


def p_value(value: float | None) -> Number:
    """A p-value to two digits, or to as many as show on which side of 0.05 it lies."""
    if value == 0:
        return Number("<1e-300", 0.0)
    digits = 2
    while value != 0.05 and (text := number(value, f".{digits}g")) == "0.05":
        digits += 1
    return number(value, ".2g") if value == 0.05 else text


def p_phrase(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def place(rank: int | None, tied: bool) -> Number:
    return MISSING if rank is None else Number(f"{'=' if tied else ''}{rank}", rank)


def best_in_bold(
    rows: Sequence[Sequence[str]], best: Mapping[int, Callable[[list[float]], float]]
) -> list[list[str]]:
    """The rows with the best number of some columns in bold, and any that is printed the same.

    ``best`` gives ``min`` or ``max`` for each of those columns.
    """
    marked = [list(row) for row in rows]
    for column, choose in best.items() if len(rows) > 1 else ():
        cells = {i: cell for i, row in enumerate(rows) if isinstance(cell := row[column], Number)}
        texts = {c.value: c for c in cells.values() if c.value is not None and c.value < math.inf}
        # Where nobody has a success, nobody has the most.
        if texts and ((value := choose(list(texts))) or choose is min):
            for index, cell in cells.items():
                marked[index][column] = cell.in_bold() if cell == texts[value] else cell
    return marked


def problem_name(problem: Problem) -> str:
    return f"{problem.name} [synthetic]" if problem.synthetic else problem.name


def loss_name(problem: Problem) -> str:
    return _LOSSES.get(problem.loss_name) or f"loss '{problem.loss_name}'"


def measure(problem: Problem) -> str:
    """What is minimized on a problem: its objective and loss, such as "residual RMSE"."""
    return f"{problem.objective} {loss_name(problem)}"


def measure_with_unit(problem: Problem) -> str:
    """The unit of a user's loss is not known."""
    return measure(problem) + " [A]" * (problem.loss_name in _LOSSES)


def amount(problem: Problem, value: float) -> str:
    return scientific(value) + " A" * (problem.loss_name in _LOSSES)


def about(problem: Problem) -> dict[str, str]:
    """The ``context`` of a table on one problem."""
    return {
        "Problem": problem_name(problem),
        "Objective": problem.objective,
        Appended("Loss"): problem.loss_name,
    }


def optimizer_names(
    plan: Plan, shown: Callable[[Configuration], str] = lambda c: c.title
) -> dict[str, Cell]:
    """Each title as it is ``shown``, with marks for all that sets its runs apart from the rest."""
    budgets: dict[str, Counter[int]] = {}
    for c in plan.configurations:
        budgets.setdefault(c.problem.name, Counter())[c.evaluations] += 1
    usual = {name: max(sorted(tally), key=tally.__getitem__) for name, tally in budgets.items()}
    ratios: dict[str, set[str]] = {}
    for c in plan.configurations:
        ratio = c.evaluations / usual[c.problem.name]
        ratios.setdefault(c.title, set()).add("" if ratio == 1 else f"{ratio:.3g}× budget")
    names = {}
    for title, c in {c.title: c for c in plan.configurations}.items():
        marks = [m for m in MARKED_FIDELITIES if m == c.optimizer.fidelity and m not in title]
        marks += ["external"] * (c.optimizer.language == "external")
        marks += filter(None, ratios[title] if len(ratios[title]) == 1 else ["other budget"])
        named = title.endswith((f"-{c.space}", f"({c.space})", f" {c.space})"))
        space = [] if c.space == "linear" or named else [c.space]  # CSV has a column for it.
        names[title] = Cell(_marked(shown(c), space + marks), _marked(title, marks))
    return names


def _marked(name: str, marks: Sequence[str]) -> str:
    return f"{name} [{', '.join(marks)}]" if marks else name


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
        milliseconds(row["cpu_seconds"], row["language"]),
    )


def setting(results: Results, problem: Problem) -> str:
    """What the numbers of a problem mean: objective, budget and the value that counts as best."""
    rows = results.summary[results.summary.problem == problem.name]
    budgets = listing(map(count, sorted(set(rows.evaluations))))
    after = "after at most" if rows.stopped_early.any() else "after"
    spaces = set(rows.space)
    space = f" in the {spaces.pop()} space" if len(spaces) == 1 else ""
    kind = "best known" if problem.best_known is not None else "best found here"
    return (
        f"{measure_with_unit(problem)} {after} {budgets} evaluations{space}; "
        f"success is within a relative {results.plan.tolerance:g} of the {kind}, "
        f"{scientific(results.best(problem) or problem.best_known)}"
    )


def cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the ranks."""
    plan, summary = results.plan, results.summary
    notes = list(_impossible(results))
    if not results.complete:
        notes.append(
            f"This study is incomplete: {len(results.runs):,} of {plural(plan.runs, 'run')} "
            "have finished, so its ranks are provisional."
        )
    budgets = summary.groupby("problem", sort=False).evaluations.nunique()
    if unequal := list(budgets.index[budgets > 1]):
        notes.append(
            f"Budgets are unequal on {listing(unequal)}, so final values are not like for like. "
            "An optimizer with an unusual budget is marked."
        )
    if early := list(_early_stops(results)):
        notes.append(
            f"Some runs stopped early, and so had fewer evaluations than their rivals: "
            f"{listing(early, 4)}."
        )
    if untimed := [p.name for p in plan.problems if not results.ranks_speed(p)]:
        notes.append(
            f"Some outside runs have no curves, so on {listing(untimed)} equal medians are ranked "
            "by the success rate, and not by evaluations to success."
        )
    rejected = summary.groupby("title", sort=False).rejected.sum()
    if wasted := [f"{title} ({total:,})" for title, total in rejected.items() if total]:
        notes.append(
            "Evaluations were spent on points that were rejected as outside the bounds, "
            f"malformed or not numbers, by {listing(wasted)}."
        )
    if infinite := list(summary.title[summary["max"] == math.inf].unique()):
        notes.append(f"Some runs of {listing(infinite)} found no finite value, and score inf.")
    languages = set(summary.language) - {"external"}
    for language, name in _INTERPRETED.items():
        if language in languages and len(languages) > 1:
            who = listing(summary.title[summary.language == language].unique())
            notes.append(
                f"The CPU time of {who} (marked *) is that of {name} code, and cannot be compared "
                "with that of compiled rivals. Compare evaluations instead."
            )
    return notes


def legend(plan: Plan) -> list[str]:
    """What the marks on this study's names and CPU times mean."""
    present = {
        mark
        for c in plan.configurations
        for mark in (c.optimizer.fidelity, c.optimizer.language, c.space)
    }
    notes = [f"{mark}: {FIDELITIES[mark]}." for mark in MARKED_FIDELITIES if mark in present]
    if "external" in present:
        notes.append("external: run elsewhere; its values are computed here from its parameters.")
    notes += [text for space, text in _SPACES.items() if space in present]
    if "linear" in present and present & _SPACES.keys():
        notes.append("An optimizer that is marked with no search space has the linear one.")
    if any(problem.synthetic for problem in plan.problems):
        notes.append("synthetic: the curve was generated from a model, not measured.")
    return notes + cpu_legend(present)


def cpu_legend(languages: Collection[str]) -> list[str]:
    names = [name for language, name in _INTERPRETED.items() if language in languages]
    return [f"*: the CPU time of {listing(names)} code, which is not compiled."] if names else []


def _early_stops(results: Results) -> Iterator[str]:
    started = results.summary[results.summary.runs > 0]
    early = started[started.stopped_early > 0]
    for title, rows in early.groupby("title", sort=False):
        stopped = rows.stopped_early.sum()
        budget = (rows.evaluations * rows.stopped_early).sum() / stopped
        unspent = ((rows.evaluations - rows.spent) * rows.runs).sum() / stopped
        yield (
            f"{title} in {stopped:,} of {plural(started.runs[started.title == title].sum(), 'run')}"
            f" (after {count(budget - unspent)} of {count(budget)} evaluations on average)"
        )


def _impossible(results: Results) -> Iterator[str]:
    """An admission for each problem on which a run scores below the proven bound."""
    summary = results.summary
    least = summary.groupby("problem")["min"].min().to_dict()
    for problem in results.plan.problems:
        slack = rounding(problem)
        # A bound is never above a known value, so only a run below that needs the look-up.
        if not least[problem.name] + slack < (problem.best_known or math.inf):
            continue
        from pvcore.proof.known import proven_bound

        if least[problem.name] + slack < (bound := proven_bound(problem) or 0.0):
            rows = summary[(summary.problem == problem.name) & (summary["min"] + slack < bound)]
            yield (
                f"Error in pvbench: on {problem_name(problem)}, {listing(rows.title)} scored below "
                f"the proven lower bound ({scientific(least[problem.name], 12)} against "
                f"{scientific(bound, 12)}). That is impossible, so our objective or our proof is "
                "wrong. Do not use these results."
            )
