"""Whether a row of printed figures can be right."""

import math
from collections.abc import Iterator

from experiments.papers.papers import PublishedRow
from pvcore.audit import audit
from pvcore.audit.printed import Printed, rounded_down
from pvcore.problems import builtin

RUNS = 30  # In all five papers.
# An RMSE carries rounding errors of this size [A], which show in a spread but not in its digits.
_NOISE = 1e-15


def impossibility(figure: PublishedRow) -> str:
    """Why the row cannot be right, however its last digits were rounded or cut; else empty."""
    faults = "; ".join([*_below_the_bound(figure), *_contradictions(figure)])
    return faults and f"the paper has {faults}"


def _below_the_bound(figure: PublishedRow) -> Iterator[str]:
    problem = builtin.problem(figure.problem)
    verdicts = {name: audit(problem, figure.printed[name]) for name in ("min", "mean", "max")}
    if below := [name for name, verdict in verdicts.items() if not verdict.possible]:
        bound = rounded_down(verdicts[below[0]].lower_bound or 0.0, 7)
        yield f"{', '.join(below)} below the proven least RMSE, {bound}"


def _contradictions(figure: PublishedRow) -> Iterator[str]:
    least, most = {}, {}
    for name, text in figure.printed.items():
        number = Printed.read(text, name)
        least[name], most[name] = number.low, number.high
    if least["min"] > most["max"]:
        yield "min above max"
    elif least["min"] > most["mean"] or least["mean"] > most["max"]:
        yield "mean outside min and max"
    else:
        # Bhatia and Davis: the variance is at most (max - mean)·(mean - min).
        widest = (most["max"] - least["mean"]) * (most["mean"] - least["min"])
        if least["std"] > math.sqrt(widest * RUNS / (RUNS - 1)) + _NOISE:
            yield "std too large for its min, mean and max"
