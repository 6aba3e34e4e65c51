"""Runs the leaderboard, and writes its result into docs/leaderboard.md.

python benchmarks/leaderboard.py [--workdir DIR] [--write] [MEASURED_FILE ...]

Runs that are stored in the work folder are not done again. The files are measured curves, on which
the same optimizers run too.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd
from harness import markdown, write_between_marks
from scipy import stats

import pvbench
from experiments.report.formatting import optimizer_names
from experiments.statistics.pairwise import pairwise
from experiments.statistics.ranking import Standings
from experiments.statistics.results import Results
from experiments.study.study import load_study
from orchestrator.stored import open_results
from pvcore.fitting.bounded import curve_problem
from pvcore.problems.spaces import SPACES
from pvcore.text import listing

PAGE = Path(__file__).parent.parent / "docs" / "leaderboard.md"
GENERATED = ("modules", "two-diode")
FAMILIAR = ("aplo", "ico", "issaedo", "bfpa", "dpgsk", "de", "pso", "woa", "hho", "least-squares")
LEADERS = 12
CURVES_OF_A_FILE = 3  # So that no one device outweighs the rest.


def results_of(study, workdir):
    pvbench.run_study(study, workdir=workdir, report=False, track="summaries")
    return open_results(study.name, workdir)[1]


def measured_problems(files):
    for file in files:
        lit = [curve for curve in pvbench.read_curves(file) if not curve.dark]
        for curve in lit[:: max(1, len(lit) // CURVES_OF_A_FILE)][:CURVES_OF_A_FILE]:
            yield curve_problem(f"{file.stem} {curve.name}", curve.voltage, curve.current)


def part(results, *suites):
    kept = [c for c in results.plan.configurations if c.problem.tags.get("suite") in suites]
    runs = pd.concat(rows for _, rows in results.batches())
    return Results(replace(results.plan, configurations=kept), runs)


def success(results, by):
    totals = results.summary.groupby(by)[["successes", "runs"]].sum()
    return totals.successes / totals.runs


def percent(share):
    return "–" if pd.isna(share) else f"{share:.0%}"


def who_wins(generated, parts, ranks):
    names, order = optimizer_names(generated.plan), list(ranks.index)
    rates = {name: success(results, "title") for name, results in parts.items()}
    seconds = generated.summary.groupby("title").cpu_seconds.mean()
    table = pairwise(generated, titles=order)
    close = table[(table.optimizer == order[0]) & (table.verdict != "win")].rival
    rows = [
        [
            *(place, names[title], f"{ranks[title]:.1f}"),
            *(percent(rate.get(title)) for rate in rates.values()),
            f"{1000 * seconds[title]:.0f}",
        ]
        for place, title in enumerate(order[:LEADERS], 1)
    ]
    rest = f"all others but {listing(close)}" if len(close) else "every other entry"
    return (
        f"**{order[0]}** has the best mean rank of {len(order)} entries on the "
        f"{len(generated.plan.problems)} problems of `modules` and `two-diode`. It is "
        f"significantly better than {rest}. The percentages are of runs that succeed.",
        markdown(["Place", "Entry", "Mean rank", *rates, "CPU [ms]"], rows),
    )


def space_against_optimizer(generated, parts, ranks):
    rates = success(generated, ["optimizer", "space"]).unstack()[list(SPACES)]
    total = rates.stack().var(ddof=0)
    by_space, by_optimizer = (rates.mean(axis=axis).var(ddof=0) / total for axis in (0, 1))
    spaces = {name: success(results, "space") for name, results in parts.items()}
    best = generated.summary.groupby("title").space.first()[ranks.index]
    rows = [
        [space, *(percent(rate.get(space)) for rate in spaces.values()), (best == space).idxmax()]
        for space in SPACES
    ]
    familiar = [[name, *map(percent, rates.loc[name])] for name in FAMILIAR]
    return (
        f"The choice of space explains {by_space:.0%} of the variance in success between entries, "
        f"and the choice of optimizer {by_optimizer:.0%}. The rest belongs to particular pairs of "
        "the two. This is the share of all optimizers' runs that succeed:",
        markdown(["Space", *spaces, "Best entry"], rows),
        "And this is the success of the papers' five algorithms and some familiar rivals, on "
        "`modules` and `two-diode`:",
        markdown(["Optimizer", *SPACES], familiar),
    )


def agreement(generated, parts, ranks):
    space_of = generated.summary.groupby("title").space.first()
    groups = [ranks.index, *(space_of.index[space_of == space] for space in SPACES)]
    rows = []
    for name in [name for name in ("classic", "measured") if name in parts]:
        other = pd.Series(Standings(parts[name]).mean_ranks)
        taus = [stats.kendalltau(ranks[group], other[group]).statistic for group in groups]
        shared = len({*ranks.index[:10]} & {*other.index[:10]})
        problems = len(parts[name].plan.problems)
        rows.append([name, problems, *(f"{tau:.2f}" for tau in taus), other.index[0], shared])
    header = ["Problems", "Count", "τ, all entries", *(f"τ, {space}" for space in SPACES)]
    return (markdown([*header, "Its winner", "Shared of the first ten"], rows),)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measured", nargs="*", type=Path)
    parser.add_argument("--workdir", type=Path, default=Path("pvbench-results"))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    study = load_study("leaderboard")
    results = results_of(study, options.workdir)
    parts = {name: part(results, name) for name in (*GENERATED, "joint", "classic")}
    if problems := list(measured_problems(options.measured)):
        measured = study.model_copy(update={"name": "leaderboard-measured", "problems": problems})
        parts["measured"] = results_of(measured, options.workdir)
    generated = part(results, *GENERATED)
    ranks = pd.Series(Standings(generated).mean_ranks)
    for section in (who_wins, space_against_optimizer, agreement):
        text = "\n\n".join(section(generated, parts, ranks)) + "\n\n"
        print(text)
        if options.write:
            write_between_marks(PAGE, text, section.__name__)


if __name__ == "__main__":
    main()
