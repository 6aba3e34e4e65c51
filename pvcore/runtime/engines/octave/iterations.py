"""Choosing the ``Max_iter`` with which a function spends a budget of evaluations."""

import math
from collections.abc import Callable

_SHORT = (5, 11, 20)  # Unevenly spaced, so that work in every few iterations shows.
_LONGEST_TRIAL = 20_000  # Evaluations.


def iterations_for(budget: int, population: int, count: Callable[[int, int], int]) -> int:
    """Return the least number of iterations that make ``budget`` evaluations.

    ``count(iterations, limit)`` runs the function, and returns how many evaluations it made before
    it ended or reached the limit. Where that is a matter of chance, the result has a margin, so
    that the budget ends the run shortly before its last iteration.
    """
    limit = max(_LONGEST_TRIAL, 500 * population)
    counts = []
    for iterations in _SHORT:
        counts.append(count(iterations, limit))
        if counts[-1] >= limit:  # Something else ends the loop, such as a count of evaluations.
            return math.ceil(budget * iterations / limit if counts[1:] else budget / population)
    (first, middle, last), (few, more, most) = _SHORT, counts
    rate = (most - few) / (last - first)
    at_start = max(0, few - rate * first)
    if rate > 0 and (more - few) * (last - first) == (most - few) * (middle - first):
        return max(1, first + math.ceil((budget - few) / rate))

    target = min(budget, _LONGEST_TRIAL)
    trial = max(last, math.ceil((target - at_start) / rate)) if few < more < most else target
    made = count(trial, 10 * max(target, most))
    if made <= max(counts) and trial > last:
        return budget  # The argument has no effect.
    if trial == target and abs(made - trial) <= 2 * population:
        return budget  # It counts evaluations, whatever its name.
    margin = 0.03 + 1.5 / math.sqrt(target)
    return max(1, math.ceil(trial * (budget * (1 + margin) - at_start) / max(1, made - at_start)))
