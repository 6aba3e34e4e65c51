"""Random draws from a run's own generator.

The generator is SplitMix64 (Steele, Lea and Flood 2014, doi:10.1145/2660193.2660195). Normal
draws use the ziggurat (Marsaglia and Tsang 2000, doi:10.18637/jss.v005.i08).
"""

import math
from typing import Any

import numpy as np

from pvcore.compiled.jit import inlined
from pvcore.compiled.simd import SPLITMIX_FACTORS, SPLITMIX_GAMMA, if_drawn
from pvcore.runtime.record import Array, Run

_GAMMA, _MIX_1, _MIX_2 = map(np.uint64, (SPLITMIX_GAMMA, *SPLITMIX_FACTORS))
_TAIL = 3.6541528853610088  # Where the tail of a ziggurat with 256 layers starts.


def _ziggurat_edges() -> np.ndarray:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < 256:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.array([math.exp(-(edge**2) / 2) for edge in _EDGES])


@inlined
def bits(run: Run) -> Any:
    """64 random bits."""
    z = run.random_state + _GAMMA
    run.random_state = z
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(run: Run) -> float:
    """A draw from [0, 1)."""
    return float(np.int64(bits(run) >> np.uint64(11))) * 2.0**-53


@inlined
def choose(run: Run, count: int, chance: float, forced: int, then: Any, otherwise: Any) -> Any:
    """For ``count`` SIMD lanes at once: ``then if uniform(run) < chance else otherwise``.

    The lane ``forced`` takes ``then`` whatever its draw.
    """
    state = run.random_state
    run.random_state = state + _GAMMA * np.uint64(count)
    return if_drawn(state, math.ceil(chance * 2.0**53), forced, then, otherwise)


@inlined
def between(run: Run, low: float, high: float) -> float:
    """A uniform draw from ``low`` to ``high``."""
    return min(low + uniform(run) * (high - low), max(low, high))


@inlined
def below(run: Run, count: int) -> int:
    """One of 0 to count − 1, for a count under 2^31."""
    return int(np.int64(bits(run) >> np.uint64(32))) * count >> 32


@inlined
def other(run: Run, count: int, taken: tuple[int, ...]) -> int:
    """One of 0 to count − 1 that is not in the tuple ``taken``."""
    if count <= len(taken):
        raise ValueError("the population is too small to draw distinct members")
    while True:
        index, free = below(run, count), True
        for earlier in taken:
            free &= index != earlier
        if free:
            return index


@inlined
def shuffle(run: Run, order: Array, count: int) -> None:
    """Make the first ``count`` entries of ``order`` a random choice of all, in random order."""
    for place in range(min(count, len(order) - 1)):
        source = place + below(run, len(order) - place)
        order[place], order[source] = order[source], order[place]


@inlined
def normal(run: Run) -> float:
    """A draw from the standard normal distribution."""
    while True:
        word = np.int64(bits(run))
        layer = word & 255
        z = float(word >> 10) * 2.0**-53 * _EDGES[layer]
        if abs(z) < _EDGES[layer + 1]:
            return z
        if layer == 0:
            return math.copysign(_tail(run), z)
        height = _HEIGHTS[layer] + uniform(run) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-z * z / 2):
            return z


@inlined
def _tail(run: Run) -> float:
    while True:
        excess = -math.log(1 - uniform(run)) / _TAIL
        if -2 * math.log(1 - uniform(run)) > excess * excess:
            return _TAIL + excess


@inlined
def cauchy(run: Run) -> float:
    """A draw from the standard Cauchy distribution: the slope to a random point of a half disc."""
    while True:
        across, up = 1 - uniform(run), 2 * uniform(run) - 1
        if across * across + up * up <= 1:
            return up / across
