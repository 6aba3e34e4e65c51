"""Splitting a run of points where the voltage turns round or starts again."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.numbers import Floats

_TURN = 0.15  # Of the range. A smaller step back is noise, such as the cluster around Voc.


def split_sweeps(voltage: Floats, headings: Sequence[int] = ()) -> list[slice]:
    """Return the sweeps in the order measured.

    Points in no order are one sweep, or one for each of the points that follow ``headings``.
    """
    whole = [slice(*ends) for ends in pairwise([0, *headings, len(voltage)])]
    if any(part.stop - part.start < MIN_POINTS for part in whole) or not all(
        _overlap(voltage[first], voltage[second]) for first, second in pairwise(whole)
    ):
        whole = [slice(0, len(voltage))]
    if len(voltage) < 2 * MIN_POINTS:
        return whole
    cuts = _cuts(voltage)
    if not cuts:
        return whole
    pieces = [slice(*ends) for ends in pairwise([0, *cuts, len(voltage)])]
    proper = [piece for piece in pieces if _is_sweep(voltage[piece])]
    if sum(piece.stop - piece.start for piece in proper) < 0.8 * len(voltage):
        return whole
    # Stray points join the sweep before them, and so does a piece that covers other voltages.
    starts = [0]
    for piece in proper[1:]:
        before = voltage[starts[-1] : piece.start]
        if _overlap(before[:: 1 + len(before) // 1000], voltage[piece]):
            starts.append(piece.start)
    return [slice(*ends) for ends in pairwise([*starts, len(voltage)])]


def _cuts(voltage: Floats) -> list[int]:
    """Return the index at which each piece after the first begins."""
    turns = _turns(voltage)
    if not turns:
        return []
    steps = np.abs(np.diff(voltage))
    jumps = [_jump(steps, voltage, *leg) for leg in pairwise([0, *turns, len(steps)])]
    cuts = set(filter(None, jumps))
    legs = pairwise([*turns, len(steps)])
    for (turn, end), (before, after) in zip(legs, pairwise(jumps), strict=True):
        if not before and not after:
            # A turning point that was read several times is shared out between the directions.
            repeats = int((steps[turn:end] > 0).argmax())
            cuts.add(turn + repeats // 2 + 1)
    return sorted(cuts)


def _jump(steps: Floats, voltage: Floats, start: int, stop: int) -> int:
    """Return the point after a single step that covers most of ``start`` to ``stop``, or 0."""
    longest = start + int(steps[start:stop].argmax())
    return longest + 1 if steps[longest] > 0.85 * abs(voltage[stop] - voltage[start]) else 0


def _turns(voltage: Floats) -> list[int]:
    """Return the extremes after which the voltage goes back by more than noise would."""
    least = _TURN * float(np.ptp(voltage))
    values = voltage.tolist()
    turns, direction, extreme = [], 0, 0
    for at, value in enumerate(values):
        change = value - values[extreme]
        if direction * change > 0:
            extreme = at
        elif abs(change) > least:
            if direction:
                turns.append(extreme)
            direction, extreme = (1 if change > 0 else -1), at
    return turns


def _is_sweep(voltage: Floats) -> bool:
    if len(voltage) < MIN_POINTS or len(np.unique(voltage)) < MIN_POINTS:
        return False
    steps = np.abs(np.diff(voltage)) / np.ptp(voltage)
    # Noise adds to the way travelled with every point.
    return bool(steps.sum() < 1.05 + len(voltage) / 100 and steps.max() < 0.8)


def _overlap(first: Floats, second: Floats) -> bool:
    (low, high), (other_low, other_high) = map(_deciles, (first, second))
    shared = min(high, other_high) - max(low, other_low)
    return bool(shared > 0.2 * min(high - low, other_high - other_low))


def _deciles(values: Floats) -> Floats:
    """Return the first and last decile, as ``np.quantile`` does in ten times the time."""
    last = len(values) - 1
    return np.interp((0.1 * last, 0.9 * last), np.arange(len(values)), np.sort(values))
