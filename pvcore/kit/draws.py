"""Random draws from a run's own generators.

With ``for_each(run)`` in place of ``run``, a draw has a value for each member of a group. Normal
draws use the ziggurat (Marsaglia and Tsang 2000, doi:10.18637/jss.v005.i08).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from pvcore.compiled.jit import FLAGS, inlined
from pvcore.compiled.lanes import WIDTH, any_of, where
from pvcore.compiled.pointers import retyped
from pvcore.compiled.simd import free_index, high_product, load, scratch, store
from pvcore.kit.generators import bits, bits_for_each
from pvcore.runtime.record import EACH_TYPE, RUN_TYPE, Array, Run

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
def for_each(run: Run) -> Run:
    """The same run, with which every draw gives each member of a group a value of its own."""
    return retyped(run, EACH_TYPE)


def _by_run(single: Callable[..., Any], each: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code that is ``each`` for ``for_each(run)``, and else ``single``."""

    def chosen(run: Run, *arguments: Any) -> Any:
        return single(run, *arguments)

    @overload(chosen, jit_options=FLAGS | {"forceinline": True}, strict=False)
    def choose(run: Run, *arguments: Any) -> Any:
        return each if run == EACH_TYPE else single

    return chosen


_uniform = _by_run(
    lambda run: (bits(run) >> np.uint64(11)) * 2.0**-53,
    lambda run: bits_for_each(run) * 2.0**-32 + 0.5,
)
_below = _by_run(
    lambda run, count: np.int64(bits(run) >> np.uint64(32)) * count >> 32,
    lambda run, count: high_product(bits_for_each(run), count),
)


@inlined
def uniform(run: Run) -> float:
    """A draw from [0, 1)."""
    return _uniform(run)


@inlined
def between(run: Run, low: float, high: float) -> float:
    """A uniform draw from ``low`` to ``high``."""
    return min(low + uniform(run) * (high - low), max(low, high))


@inlined
def below(run: Run, count: int) -> int:
    """One of 0 to count − 1, for a count under 2^31."""
    return _below(run, count)


def _single_other(run: Run, count: int, taken: tuple[int, ...]) -> int:
    while True:
        index, free = below(run, count), True
        for earlier in taken:
            free &= index != earlier
        if free:
            return index


def _each_other(run: Run, count: int, taken: tuple[int, ...]) -> int:
    # Some lane would often have to draw again, so this draws among the free members alone.
    return free_index(below(run, count - len(taken)), taken)


_other = _by_run(_single_other, _each_other)


@inlined
def other(run: Run, count: int, taken: tuple[int, ...]) -> int:
    """One of 0 to count − 1 that is not in the tuple ``taken``.

    For a group, the entries of ``taken`` must differ from each other and lie in that range.
    """
    if count <= len(taken):
        raise ValueError("the population is too small to draw distinct members")
    return _other(run, count, taken)


@inlined
def shuffle(run: Run, order: Array, count: int) -> None:
    """Make the first ``count`` entries of ``order`` a random choice of all, in random order."""
    for place in range(min(count, len(order) - 1)):
        source = place + below(run, len(order) - place)
        order[place], order[source] = order[source], order[place]


@inlined
def _in_a_layer(run: Run) -> tuple[float, Any]:
    word = np.int64(bits(run))
    layer = word & 255
    return (word >> 10) * 2.0**-53 * _EDGES[layer], layer


@inlined
def _accepted(run: Run, z: float, layer: int) -> float:
    """``z`` if it lies under the density, and else another normal draw."""
    while abs(z) >= _EDGES[layer + 1]:
        if layer == 0:
            return math.copysign(_tail(run), z)
        height = _HEIGHTS[layer] + uniform(run) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-z * z / 2):
            break
        z, layer = _in_a_layer(run)
    return z


def _single_normal(run: Run) -> Any:
    z, layer = _in_a_layer(run)
    return _accepted(run, z, layer)


def _each_normal(run: Run) -> Any:
    layer = bits_for_each(run) & 255
    z = (2 * uniform(run) - 1) * _EDGES[layer]
    if not any_of(abs(z) >= _EDGES[layer + 1]):
        return z
    room = scratch()
    store(room, 0, z)
    store(room, WIDTH, layer)
    for lane in range(WIDTH):
        room[lane] = _accepted(retyped(run, RUN_TYPE), room[lane], int(room[WIDTH + lane]))
    return load(room, 0)


_normal = _by_run(_single_normal, _each_normal)


@inlined
def normal(run: Run) -> float:
    """A draw from the standard normal distribution."""
    return _normal(run)


@inlined
def _tail(run: Run) -> float:
    while True:
        excess = -math.log(1 - uniform(run)) / _TAIL
        if -2 * math.log(1 - uniform(run)) > excess * excess:
            return _TAIL + excess


@inlined
def cauchy(run: Run) -> float:
    """A draw from the standard Cauchy distribution: the slope to a random point of a half disc."""
    across, up = 1 - uniform(run), 2 * uniform(run) - 1
    while True:
        missed = across * across + up * up > 1
        if not any_of(missed):
            return up / across
        across = where(missed, 1 - uniform(run), across)
        up = where(missed, 2 * uniform(run) - 1, up)
