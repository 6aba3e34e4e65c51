"""Fast random draws and a fast sine, for loops where the usual ones outweigh the objective."""

import math

import numpy as np

from pvcore import kit
from pvcore.kit import Run
from pvcore.kit.generators import bits

# Taylor's series of sin(x)/x in x², highest power first. Up to π/2 the rest is below 1e-18.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_ROUNDER = 1.5 * 2**52  # A sum with this has no digits left for a fraction.


@kit.inlined
def two_uniforms(run: Run) -> tuple[float, float]:
    """Split one 64-bit random word into two independent draws from [0, 1)."""
    word = np.int64(bits(run))
    return (word >> 32 & 0xFFFFFFFF) * 2.0**-32, (word & 0xFFFFFFFF) * 2.0**-32


@kit.inlined
def sine(turns: float) -> float:
    """Compute sin(2π·turns) without branches, for a number or lanes."""
    part = turns - (turns + _ROUNDER - _ROUNDER)
    size = 2 * math.pi * min(abs(part), 0.5 - abs(part))
    angle = kit.where(part < 0, -size, size)
    total = 0.0
    for coefficient in _SINE:
        total = total * (angle * angle) + coefficient
    return total * angle
