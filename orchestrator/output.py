"""A study's results on standard output."""

from experiments.report import wording
from experiments.results import Results
from orchestrator.terminal import print_json, print_table, say


def print_results(results: Results, *, as_json: bool) -> None:
    """Print a ranked table for each problem, or the summary as JSON. Cautions go to stderr."""
    if as_json:
        print_json(results.summary.to_dict("records"))
    else:
        _print_ranks(results)
    for caution in wording.cautions(results):
        say(f"note: {caution}")


def _print_ranks(results: Results) -> None:
    names = wording.optimizer_names(results.plan)
    summary = results.summary
    for problem in results.plan.problems:
        rows = summary[summary.problem == problem.name].to_dict("records")
        print_table(
            f"{wording.problem_name(problem)}: {wording.setting(results, problem)}",
            wording.RANKED_HEADER,
            [wording.ranked_cells(row, names) for row in rows],
            left=(1,),
        )
    print(wording.RANKING_RULE, *wording.legend(results.plan), sep="\n", end="\n\n")
