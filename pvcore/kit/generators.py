"""A run's sources of random bits.

Single draws come from SplitMix64 (Steele, Lea and Flood 2014, doi:10.1145/2660193.2660195). Those
for a group come from eight xoshiro256++ generators side by side (Blackman and Vigna 2021,
doi:10.1145/3460772), since few processors can multiply lanes of 64 bits.
"""

from typing import Any

import numpy as np

from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import never_inline
from pvcore.compiled.simd import load, load_halves, store
from pvcore.runtime.record import Run

_GAMMA, _MIX_1, _MIX_2 = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


@inlined
def bits(run: Run) -> Any:
    """64 random bits."""
    z = run.random_state + _GAMMA
    run.random_state = z
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@inlined
def bits_for_each(run: Run) -> Any:
    """32 random bits in each lane, as signed integers."""
    if run.draws_left == 0:
        _draw_ahead(run)
        run.draws_left = 2 * len(run.words)
    run.draws_left -= WIDTH
    return load_halves(run.words, run.draws_left)


@compiled
def _draw_ahead(run: Run) -> None:
    """Draw many words at a time, so that the generators' states stay in registers."""
    never_inline()
    states, words = run.lane_states, run.words
    a, b = load(states, 0), load(states, WIDTH)
    c, d = load(states, 2 * WIDTH), load(states, 3 * WIDTH)
    for place in range(0, len(words), WIDTH):
        total, c, d = a + d, c ^ a, d ^ b
        store(words, place, (total << 23 | total >> 41) + a)
        a, b, c, d = a ^ d, b ^ c, c ^ (b << 17), d << 45 | d >> 19
    store(states, 0, a)
    store(states, WIDTH, b)
    store(states, 2 * WIDTH, c)
    store(states, 3 * WIDTH, d)
