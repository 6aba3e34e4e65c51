"""Whether the printed minimum, mean, maximum and standard deviation of some runs can be right."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from pvcore.audit.printed import Printed, rounded_down
from pvcore.problems.problem import Problem
from pvcore.proof.known import proven_range

RMSES = ("min", "mean", "max")
STATISTICS = (*RMSES, "std")
# An RMSE carries rounding errors of this size [A], which show in a spread but not in its digits.
_NOISE = 1e-15


def faults(problem: Problem, printed: Mapping[str, str], runs: int | None = None) -> list[str]:
    """Why a row's figures cannot be right, however their last digits were rounded or cut off.

    ``printed`` holds any of min, mean, max and std of the RMSE [A], as text. Without ``runs``,
    a fault is one for every number of runs.
    """
    figures = {name: Printed.read(text, name) for name, text in printed.items()}
    return [*_below_the_bound(problem, figures), *_contradictions(figures, runs)]


def _below_the_bound(problem: Problem, figures: Mapping[str, Printed]) -> Iterator[str]:
    if not (proven := proven_range(problem)):
        return
    bound = proven.lower_bound
    if below := [name for name in RMSES if name in figures and figures[name].high <= bound]:
        yield f"{', '.join(below)} below the proven least RMSE, {rounded_down(bound, 7)}"


def _contradictions(figures: Mapping[str, Printed], runs: int | None) -> Iterator[str]:
    def above(first: str, second: str) -> bool:
        return {first, second} <= figures.keys() and figures[first].low > figures[second].high

    if negative := [name for name, figure in figures.items() if figure.value < 0]:
        yield f"{', '.join(negative)} below 0"
    elif above("min", "max"):
        yield "min above max"
    elif above("min", "mean") or above("mean", "max"):
        yield "mean outside min and max"
    elif {"min", "max", "std"} <= figures.keys():
        excess = figures["std"].low - Fraction(_NOISE)
        if excess > 0 and excess**2 > _largest_variance(figures, runs):
            yield f"std too large for its {'min, mean' if 'mean' in figures else 'min'} and max"


def _largest_variance(figures: Mapping[str, Printed], runs: int | None) -> Fraction:
    """By Bhatia and Davis's inequality, (max − mean)·(mean − min), times n/(n − 1) for a sample."""
    least, most, mean = figures["min"], figures["max"], figures.get("mean")
    if mean is None:
        above = below = (most.high - least.low) / 2
    else:
        above, below = most.high - mean.low, mean.high - least.low
    if runs is None:
        # One of n runs is at each end, so the mean is at least (max − min)/n from both.
        nearest = min(above, below)
        runs = math.ceil((most.low - least.high) / nearest) if nearest else 2
    return above * below * Fraction(max(runs, 2), max(runs, 2) - 1)
