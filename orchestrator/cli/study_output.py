"""A study's results on standard output."""

import sys
import textwrap
from collections.abc import Sequence

from experiments.report import formatting
from experiments.report.document import Table
from experiments.report.sections import findings, leaderboard, quoted
from experiments.report.view import View
from experiments.statistics.results import Results
from experiments.tuning.history import Tuning
from orchestrator.terminal import print_json, print_table, say
from pvcore.text import plural

_LEADERS = 15  # The rows of a large study's leaderboard that the terminal shows.


def print_results(results: Results, *, as_json: bool) -> None:
    """Print the ranked tables and then the findings, or the summary as JSON."""
    if as_json:
        print_json(results.summary.to_dict("records"))
        _say_cautions(results)
        return
    view = View(results, journal_names=False)
    _print_ranks(view)
    if results.plan.paper is not None:
        _print_published(view, results.plan.paper)
    for table in quoted.tables(view):
        _print_with_notes(table.caption, table)
    _print_findings(findings.sentences(view))
    _say_cautions(results)


def print_tuning(results: Results, tuning: Tuning, *, as_json: bool) -> None:
    """Print the ranks, the chosen settings and default against tuned, or the last as JSON."""
    from experiments.report.sections import tuning as section
    from experiments.tuning.comparison import compare, outcome, transfer

    if as_json:
        print_json(outcome(results, tuning))
        _say_cautions(results)
        return
    _print_ranks(View(results, journal_names=False))
    rows, gains = compare(results, tuning.histories), transfer(results, tuning)
    tables = [section.settings_table(tuning.histories)]
    if not formatting.is_large(results.plan):
        tables.append(section.comparison_table(results, rows))
    for table in [*tables, *([section.transfer_table(gains)] if gains else [])]:
        _print_with_notes(table.caption, table)
    summarized = gains and formatting.is_large(results.plan)
    by_problem = () if summarized else section.conclusions(rows, tuning.histories)
    _print_findings([*by_problem, *section.transfer_conclusions(gains)])
    _say_cautions(results)


def _print_findings(sentences: Sequence[str]) -> None:
    if sentences:
        print("Findings")
    for sentence in sentences:
        print(
            textwrap.fill(
                sentence, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
        )
    sys.stdout.flush()  # Before the messages that follow on standard error.


def _say_cautions(results: Results) -> None:
    for caution in formatting.cautions(results):
        say(f"note: {caution}")


def _print_with_notes(title: str, table: Table) -> None:
    left = [column for column, numeric in enumerate(table.numeric) if not numeric]
    print_table(title, table.header, table.rows, left=left)
    for note in table.notes:
        _print_wrapped(note)
    if table.notes:
        print()


def _print_ranks(view: View) -> None:
    """Print a table for each problem, or for a large study the top of its leaderboard."""
    results, plan = view.results, view.plan
    if formatting.is_large(plan) and view.problems:
        table = leaderboard.table(view)
        top = f", the first {_LEADERS} of {len(table.rows)}" if len(table.rows) > _LEADERS else ""
        title = f"Leaderboard over {plural(len(plan.problems), 'problem')}{top}"
        print_table(title, table.header, table.rows[:_LEADERS], left=(1,))
        rule = "The mean rank is over problems and seeds. The report and --json give each problem."
    else:
        names, summary = formatting.optimizer_names(plan), results.summary
        for problem in plan.problems:
            rows = summary[summary.problem == problem.name].to_dict("records")
            print_table(
                f"{formatting.problem_name(problem)}: {formatting.setting(results, problem)}",
                formatting.RANKED_HEADER,
                [formatting.ranked_cells(row, names) for row in rows],
                left=(1,),
            )
            if remarks := view.optima.remarks(problem):
                _print_wrapped(f"The optimum of {problem.name} has {remarks}.")
                print()
        rule = formatting.RANKING_RULE
    print(rule, *formatting.legend(plan), sep="\n", end="\n\n")


def _print_published(view: View, name: str) -> None:
    from experiments import papers
    from experiments.report.sections.published import comparisons

    paper = papers.paper(name)
    _print_wrapped(f"Published by {paper.citation} (doi:{paper.doi}). {paper.note}")
    print()
    for title, table in comparisons(view.results, ("min", "mean")).items():
        _print_with_notes(title, table)
    for claim in view.claims:
        if claim.verdict != "not tested":
            _print_wrapped(f"{claim.verdict.capitalize()}: {claim.text}")
    print("The report gives the rule, the evidence and any known cause of each verdict.\n")


def _print_wrapped(text: str) -> None:
    print(textwrap.fill(text, 100, break_on_hyphens=False))
