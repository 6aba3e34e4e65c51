"""A study's results on standard output."""

import textwrap

from experiments.report import formatting
from experiments.report.document import Table
from experiments.statistics.results import Results
from experiments.tuning.history import Tuning
from orchestrator.terminal import print_json, print_table, say


def print_results(results: Results, *, as_json: bool) -> None:
    """Print a ranked table for each problem, or the summary as JSON. Cautions go to stderr."""
    if as_json:
        print_json(results.summary.to_dict("records"))
    else:
        _print_ranks(results)
        if results.plan.paper is not None:
            _print_published(results, results.plan.paper)
    _say_cautions(results)


def print_tuning(results: Results, tuning: Tuning, *, as_json: bool) -> None:
    """Print the ranks, the chosen settings and default against tuned, or the last as JSON."""
    from experiments.report.sections import tuning as section
    from experiments.tuning.comparison import compare

    rows = compare(results, tuning.histories)
    if as_json:
        print_json(rows)
    else:
        _print_ranks(results)
        tables = section.settings_table(tuning.histories), section.comparison_table(results, rows)
        for table in tables:
            _print_with_notes(table.caption, table)
        for sentence in section.conclusions(rows, tuning.histories):
            _print_wrapped(sentence)
    _say_cautions(results)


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


def _print_ranks(results: Results) -> None:
    names = formatting.optimizer_names(results.plan)
    summary = results.summary
    for problem in results.plan.problems:
        rows = summary[summary.problem == problem.name].to_dict("records")
        print_table(
            f"{formatting.problem_name(problem)}: {formatting.setting(results, problem)}",
            formatting.RANKED_HEADER,
            [formatting.ranked_cells(row, names) for row in rows],
            left=(1,),
        )
    print(formatting.RANKING_RULE, *formatting.legend(results.plan), sep="\n", end="\n\n")


def _print_published(results: Results, name: str) -> None:
    from experiments import papers
    from experiments.report.sections.published import comparisons

    paper = papers.paper(name)
    _print_wrapped(f"Published by {paper.citation} (doi:{paper.doi}). {paper.note}")
    print()
    for title, table in comparisons(results, ("min", "mean")).items():
        _print_with_notes(title, table)
    claims = papers.claims(results)
    tested = [claim for claim in claims if claim.verdict != "not tested"]
    for claim in tested:
        _print_wrapped(f"{claim.verdict.capitalize()}: {claim.text}")
        details = {"Rule": claim.rule, "Evidence": claim.evidence, "Known cause": claim.cause}
        for heading, text in details.items():
            if text:
                _print_wrapped(f"{heading}: {text}", indent="  ")
        print()
    if untested := len(claims) - len(tested):
        print(
            f"Not tested: {formatting.plural(untested, 'claim')}. The report says what each needs.\n"
        )


def _print_wrapped(text: str, indent: str = "") -> None:
    print(textwrap.TextWrapper(100, indent, indent * 2, break_on_hyphens=False).fill(text))
