"""A verdict on each of a paper's claims, from the runs of a study."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from experiments.papers.evidence import LEAST_RUNS, Evidence
from experiments.papers.papers import Statement, paper
from experiments.papers.rules import RULES, Finding
from experiments.statistics.results import Results

Verdict = Literal["reproduced", "not reproduced", "not tested"]

_EXAMPLES = 3


@dataclass(frozen=True, kw_only=True)
class Claim:
    text: str
    rule: str
    verdict: Verdict
    evidence: str
    cause: str  # Empty unless it is not reproduced.


def claims(results: Results) -> list[Claim]:
    """The main claims of the study's paper; none if it has no paper.

    A claim is reproduced when its rule holds in every case that it covers, and not reproduced
    when it fails in one. Only runs with the paper's problem, population, budget and settings count.
    A paper's further studies judge only their own claims, which repeated verdicts would bury.
    """
    if results.plan.paper is None:
        return []
    source = paper(results.plan.paper)
    evidence = Evidence(results, source)
    name = results.plan.name
    further = name != results.plan.paper and any(s.study == name for s in source.statements)
    return [
        _judged(s, [None] if further and s.study != name else RULES[s.rule].apply(s, evidence))
        for s in source.statements
    ]


def _judged(statement: Statement, findings: Iterable[Finding | None]) -> Claim:
    rule, cases = RULES[statement.rule], list(findings)
    found = [finding for finding in cases if finding]
    failed = [finding for finding in found if not finding.holds]
    verdict: Verdict
    if failed:
        verdict, text = "not reproduced", _summary(failed, len(found))
    elif len(found) == len(cases):
        verdict, text = "reproduced", _summary(found, len(found))
    else:
        verdict = "not tested"
        text = f"Holds in {len(found)} of {len(cases)} cases; the rest lack runs. " if found else ""
        text += f"It needs `pvbench run {statement.study}`, with {LEAST_RUNS} seeds or more."
    return Claim(
        text=statement.text,
        rule=rule.text,
        verdict=verdict,
        evidence=text,
        cause=statement.cause if failed else "",
    )


def _summary(findings: list[Finding], cases: int) -> str:
    """How many of the cases hold or fail, whom the failures concern, and the first few."""
    text = "Holds" if findings[0].holds else "Fails"
    if cases > 1:
        text += f" in {len(findings)} of {cases} cases"
    shown = [finding.text for finding in findings[:_EXAMPLES]]
    if len(findings) > _EXAMPLES:
        shown.append(f"and {len(findings) - _EXAMPLES} more")
        labels = dict.fromkeys(f.about.configuration.label for f in findings if f.about)
        if len(labels) > 1 and not findings[0].holds:
            text += f" ({', '.join(labels)})"
    return f"{text}: {'; '.join(shown)}."
