"""Pairs the forward and reverse sweeps of a device, and compares their power."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pvcore.fitting.result import Fit

_DIRECTION = re.compile(
    r"(?:(?<![a-z])|(?<=\b[ij])|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(?:(?P<forward>forwards?|fwd|for|fw|fs)|reversed?|rev|rv|rs|backwards?|bwd|bw)"
    r"(?:(?![a-z])|(?-i:(?<=[a-z])(?=[A-Z])))",
    re.IGNORECASE,
)
# The reader numbers the sweeps in one column, and the curves that share a name.
_NUMBERING = re.compile(r"sweep \d+| #\d+$")


def with_hysteresis(fits: Sequence[Fit]) -> list[Fit]:
    """Give each pair of a forward and a reverse sweep its ``hysteresis_index``.

    The index is (Pmp of the reverse sweep − Pmp of the forward one) / Pmp of the reverse one.
    Two sweeps are a pair if their files and names differ only in a word for the direction, such
    as ``fwd`` and ``rev``. The reader names a sweep that turns back in this way.

    Parameters
    ----------
    fits : sequence of Fit
        Fits from `fit_curve`, in the order in which the curves were measured.

    Returns
    -------
    list of Fit
        The same fits, with the index set on both sweeps of each pair.

    Examples
    --------
    >>> import pvbench
    >>> pair = [pvbench.Fit(curve="a_fwd", p_mp=0.018), pvbench.Fit(curve="a_rev", p_mp=0.020)]
    >>> round(pvbench.with_hysteresis(pair)[0].hysteresis_index, 3)
    0.1
    """
    paired = list(fits)
    waiting: dict[tuple[str, bool], int] = {}
    for index, fit in enumerate(fits):
        name = f"{fit.file or ''}\n{_NUMBERING.sub('', fit.curve or '')}"
        if not fit.p_mp or not (words := list(_DIRECTION.finditer(name))):
            continue
        device, forward = name[: words[-1].start()] + name[words[-1].end() :], words[-1]["forward"]
        if (other := waiting.pop((device, not forward), None)) is None:
            waiting[device, bool(forward)] = index
            continue
        ratio = fit.p_mp / (fits[other].p_mp or fit.p_mp)
        for member in (index, other):
            paired[member] = replace(
                fits[member], hysteresis_index=1 - (ratio if forward else 1 / ratio)
            )
    return paired
