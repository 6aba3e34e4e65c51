"""The operators of JADE and its descendants: adaptive F and CR, the pbest mutation, the archive."""

from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves


class Trials(NamedTuple):
    """A generation's trial points, their RMSEs, and the F and CR that made each."""

    u: Array
    values: Array
    scales: Array
    rates: Array


class SuccessMeans(NamedTuple):
    """The means of F and CR over the trials that beat their parents, valid if ``any`` did."""

    any: bool
    lehmer_f: float
    mean_cr: float
    lehmer_cr: float


@kit.inlined
def make_trials(run: Run, u: Array, values: Array) -> Trials:
    return Trials(u, values, kit.vector(run, len(u)), kit.vector(run, len(u)))


@kit.inlined
def draw_f_and_cr(run: Run, trials: Trials, i: int, mean_f: float, mean_cr: float) -> None:
    """Draw F in (0, 1] from a Cauchy distribution, and CR in [0, 1] from a normal one."""
    scale = mean_f + 0.1 * kit.cauchy(run)
    while kit.any_of(scale <= 0):
        scale = kit.where(scale <= 0, mean_f + 0.1 * kit.cauchy(run), scale)
    trials.scales[i] = min(scale, 1.0)
    trials.rates[i] = min(max(mean_cr + 0.1 * kit.normal(run), 0.0), 1.0)


@kit.inlined
def current_to_pbest(
    run: Run,
    trials: Trials,
    x: Array,
    i: int,
    order: Array,
    elite: int,
    archive: Array,
    stored: int,
) -> None:
    """Cross x_i with x_i + F·(x_p − x_i) + F·(x_a − y).

    p is one of the first ``elite`` indices in ``order``, and y is another member or one of the
    ``stored`` points of the ``archive``.
    """
    u, scale = trials.u[i], trials.scales[i]
    a = kit.other(run, len(x), (i,))
    b = kit.other(run, len(x) + stored, (i, a))
    moves.move(u, x[i], scale, x[order[kit.below(run, elite)]], x[i])
    # Both candidates for y are read, since the members of a group differ in their choice.
    first, member, archived = x[a], x[min(b, len(x) - 1)], archive[max(b - len(x), 0)]
    for j in range(len(u)):
        u[j] += scale * (first[j] - kit.where(b < len(x), member[j], archived[j]))
    differential.crossover(run, u, x[i], trials.rates[i])


@kit.inlined
def success_means(trials: Trials, f: Array, weighted: bool) -> SuccessMeans:
    """Average F and CR over the trials that beat ``f``, by their gain if ``weighted``."""
    total = sum_f = squares_f = sum_cr = squares_cr = 0.0
    for i in range(len(f)):
        gain, scale, rate = f[i] - trials.values[i], trials.scales[i], trials.rates[i]
        weight = (gain if weighted else 1.0) if gain > 0 else 0.0
        total += weight
        sum_f, squares_f = sum_f + weight * scale, squares_f + weight * scale**2
        sum_cr, squares_cr = sum_cr + weight * rate, squares_cr + weight * rate**2
    lehmer_cr = squares_cr / sum_cr if sum_cr > 0 else 0.0
    return SuccessMeans(sum_f > 0, squares_f / sum_f, sum_cr / total, lehmer_cr)


@kit.inlined
def archive_beaten(archive: Array, stored: int, x: Array, f: Array, values: Array) -> int:
    """Add the members that their trials beat to the ``stored`` points, and return the count."""
    for i in range(len(x)):
        if values[i] < f[i]:
            kit.copy(archive[stored], x[i])
            stored += 1
    return stored


@kit.inlined
def trim(run: Run, archive: Array, stored: int, capacity: int) -> int:
    """Drop random points until they fit ``capacity``, and return the count."""
    while stored > capacity:
        kit.copy(archive[kit.below(run, stored)], archive[stored - 1])
        stored -= 1
    return stored


@kit.inlined
def select(
    run: Run, x: Array, f: Array, trials: Trials, archive: Array, stored: int, capacity: int
) -> int:
    """Accept the trials that are no worse, archive beaten parents, and return the new count."""
    stored = archive_beaten(archive, stored, x, f, trials.values)
    members.keep_no_worse(x, f, trials.u, trials.values)
    return trim(run, archive, stored, capacity)


@kit.inlined
def make_memory(run: Run, slots: int) -> Array:
    """Allocate rows of a mean F and a mean CR, which both start at 0.5."""
    memory = kit.matrix(run, slots, 2)
    for slot in range(slots):
        memory[slot, 0] = memory[slot, 1] = 0.5
    return memory


@kit.inlined
def adapt(means: Array, trials: Trials, f: Array, c: float) -> None:
    """Move one row of a memory by the share ``c`` towards the successful F and CR, as in JADE."""
    successes = success_means(trials, f, False)
    if successes.any:
        means[0] += c * (successes.lehmer_f - means[0])
        means[1] += c * (successes.mean_cr - means[1])
