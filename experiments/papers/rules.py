"""The rules by which claims are judged.

A rule yields one finding for each case that the claim covers, or None where the runs are lacking.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from experiments.papers.evidence import TOLERANCE, Evidence, Sample
from experiments.papers.papers import Statement
from experiments.statistics.descriptive import merge_ties, quantile
from experiments.statistics.ranking import seed_ranks
from experiments.statistics.significance import ALPHA, compare_runs, verdict
from pvcore.problems.problem import Floats

SUCCESS_RATE = 0.9
FACTOR = 2
CLOSE = 0.01


@dataclass(frozen=True)
class Finding:
    holds: bool
    text: str
    about: Sample | None = None  # The optimizer, or in a comparison the rival.


Findings = Iterator[Finding | None]


@dataclass(frozen=True)
class Rule:
    text: str
    apply: Callable[[Statement, Evidence], Findings]


def _cases(claim: Statement, evidence: Evidence) -> Iterator[tuple[str, str, int]]:
    return product(
        claim.problems, claim.optimizers, claim.populations or evidence.source.populations
    )


def _with_rivals(
    claim: Statement, evidence: Evidence, problem: str, optimizer: str, size: int
) -> list[Sample | None]:
    """The claim's optimizer, and then its rivals."""
    rivals_size = None if claim.own_populations else size
    rivals = [evidence.find(claim, problem, rival, rivals_size) for rival in claim.rivals]
    return [evidence.find(claim, problem, optimizer, size), *rivals]


def _each(test: Callable[[Sample], Finding | None]) -> Callable[[Statement, Evidence], Findings]:
    def apply(claim: Statement, evidence: Evidence) -> Findings:
        for case in _cases(claim, evidence):
            sample = evidence.find(claim, *case)
            yield test(sample) if sample else None

    return apply


def _against(
    test: Callable[[Sample, Sample], tuple[bool, str]],
) -> Callable[[Statement, Evidence], Findings]:
    def apply(claim: Statement, evidence: Evidence) -> Findings:
        for case in _cases(claim, evidence):
            own, *rivals = _with_rivals(claim, evidence, *case)
            for rival in rivals:
                if own and rival:
                    holds, figures = test(own, rival)
                    yield Finding(holds, f"{own.name} vs {rival.place}, {figures}", rival)
                else:
                    yield None

    return apply


def _reaches(sample: Sample) -> Finding:
    successes, runs = sample.successes, len(sample.rmse)
    return Finding(
        successes >= SUCCESS_RATE * runs, f"{sample.place}, {successes} of {runs} runs", sample
    )


def _beats(own: Sample, rival: Sample) -> tuple[bool, str]:
    first, second = _tied([own, rival])
    if own.successes == len(first) and rival.successes == len(second):
        speeds = " vs ".join(f"{np.median(sample.needed):,.0f}" for sample in (own, rival))
        return False, f"both reach the optimum in every run (median {speeds} evaluations)"
    return _lower(own, rival, first, second, "median {:.4e} vs {:.4e}")


def _no_worse(own: Sample, rival: Sample) -> tuple[bool, str]:
    first, second = (values.mean() for values in _tied([own, rival]))
    return first <= second * (1 + TOLERANCE), f"mean {first:.5e} vs {second:.5e}"


def _faster(own: Sample, rival: Sample) -> tuple[bool, str]:
    return _lower(own, rival, own.needed, rival.needed, "median {:,.0f} vs {:,.0f} evaluations")


def _cheaper(own: Sample, rival: Sample) -> tuple[bool, str]:
    first, second = (1000 * sample.rows.cpu_seconds.to_numpy() for sample in (own, rival))
    return _lower(own, rival, first, second, "median {:.1f} vs {:.1f} ms")


def _lower(
    own: Sample, rival: Sample, first: Floats, second: Floats, medians: str
) -> tuple[bool, str]:
    """Whether Wilcoxon's rank-sum test finds the first values to be the lower ones."""
    test = compare_runs(own.outcomes(first), rival.outcomes(second))
    text = medians.format(float(quantile(first, 0.5)), float(quantile(second, 0.5)))
    won = verdict(test.rank_sum_p, test.a12 - 0.5) == "win"
    return won, f"{text} (p = {test.rank_sum_p:.3g})"


def _tied(samples: Sequence[Sample]) -> list[Floats]:
    """Each sample's RMSEs, with those that differ only within the tolerance made equal."""
    merged = merge_ties(np.concatenate([s.rmse for s in samples]), TOLERANCE, samples[0].best)
    return np.split(merged, np.cumsum([len(s.rmse) for s in samples])[:-1])


def _ranks_first(claim: Statement, evidence: Evidence) -> Findings:
    for optimizer, size in product(claim.optimizers, claim.populations):
        yield _has_best_rank(
            [_with_rivals(claim, evidence, p, optimizer, size) for p in claim.problems]
        )


def _best_population(claim: Statement, evidence: Evidence) -> Findings:
    for optimizer in claim.optimizers:
        yield _has_best_rank(
            [
                [evidence.find(claim, problem, optimizer, size) for size in claim.populations]
                for problem in claim.problems
            ]
        )


def _has_best_rank(by_problem: list[list[Sample | None]]) -> Finding | None:
    """Whether the first of each problem's samples has the lowest mean Friedman rank over all."""
    found = [[sample for sample in samples if sample] for samples in by_problem]
    if any(len(some) < len(wanted) for some, wanted in zip(found, by_problem, strict=True)):
        return None
    ranks = np.mean([_mean_ranks(samples) for samples in found], axis=0)
    rival = 1 + int(np.argmin(ranks[1:]))
    text = ", ".join(f"{found[0][i].name} has a mean rank of {ranks[i]:.2f}" for i in (0, rival))
    return Finding(ranks[0] < ranks[rival], text)


def _mean_ranks(samples: list[Sample]) -> Floats:
    pairs = enumerate(zip(samples, _tied(samples), strict=True))
    ranks = seed_ranks({str(i): sample.outcomes(values) for i, (sample, values) in pairs})
    return ranks.mean().to_numpy()


def _as_published(claim: Statement, evidence: Evidence) -> Findings:
    means = {
        (figure.problem, figure.optimizer, figure.population): float(figure.printed["mean"])
        for figure in reversed(evidence.source.figures)  # The first table to print one counts.
    }
    for case in _cases(claim, evidence):
        if sample := evidence.find(claim, *case):
            mean, published = sample.rmse.mean(), means[case]
            text = f"{sample.place}, mean {mean:.2e} vs the paper's {published:.2e}"
            yield Finding(1 / FACTOR <= mean / published <= FACTOR, text, sample)
        else:
            yield None


def _exploration(*, mostly: bool) -> Callable[[Sample], Finding | None]:
    def test(sample: Sample) -> Finding | None:
        if not sample.configuration.diversity:
            return None
        shares = [np.mean(d) / np.max(d) for d in sample.rows.diversity if len(d) and np.max(d)]
        if not shares:
            return None
        share = float(np.mean(shares))
        return Finding((share > 0.5) == mostly, f"{sample.place}, {share:.0%} exploration", sample)

    return test


def _fits_datasheets(claim: Statement, evidence: Evidence) -> Findings:
    for case in product(claim.optimizers, evidence.source.populations):
        samples = evidence.all_of(claim, "synthetic", *case)
        if not samples:
            yield None
        for sample in samples:
            gap = float(quantile(sample.rmse, 0.5)) / sample.best - 1
            yield Finding(
                gap <= CLOSE, f"{sample.place}, median {max(gap, 0):.1%} above the optimum"
            )


_TEST = f"by Wilcoxon's rank-sum test (two-sided, p < {ALPHA})"
_TIES = f"RMSEs within {TOLERANCE:g}, relative, tie"
_RANK = f"The lowest mean Friedman rank of the final RMSE, over runs and problems. {_TIES}."
_EXPLORATION = "Diversity, as a share of a run's greatest, averages {} half."

RULES = {
    "reaches": Rule(
        f"At least {SUCCESS_RATE:.0%} of runs end within {TOLERANCE:g}, relative, of the optimum.",
        _each(_reaches),
    ),
    "beats": Rule(f"A lower final RMSE than each rival {_TEST}. {_TIES}.", _against(_beats)),
    "no worse": Rule(f"No rival has a lower mean RMSE. {_TIES}.", _against(_no_worse)),
    "faster": Rule(f"Fewer evaluations to the optimum than each rival {_TEST}.", _against(_faster)),
    "cheaper": Rule(f"Less CPU time a run, in our code, {_TEST}.", _against(_cheaper)),
    "ranks first": Rule(_RANK, _ranks_first),
    "best population": Rule(_RANK, _best_population),
    "as published": Rule(
        f"Each mean RMSE is within a factor of {FACTOR} of the published one.", _as_published
    ),
    "explores": Rule(_EXPLORATION.format("more than"), _each(_exploration(mostly=True))),
    "exploits": Rule(_EXPLORATION.format("at most"), _each(_exploration(mostly=False))),
    "fits datasheets": Rule(
        f"On each synthetic curve the median RMSE is within {CLOSE:.0%} of the optimum.",
        _fits_datasheets,
    ),
}
