"""The solver's inner loops, which run either compiled or as the plain Python that they are.

Compiling them takes seconds, and loading numba takes longer than Python needs for a few curves.
So they are written without numba, and ``compiled`` hands them to it when they are first needed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_INTERPRETED = ContextVar("interpreted", default=False)


def kernel(function: Kernel) -> Kernel:
    """The compiled form of one of this package's functions, unless inside ``interpreted()``."""
    return function if _INTERPRETED.get() else _compiled()[function]


@contextmanager
def interpreted() -> Iterator[None]:
    """Run the kernels as plain Python. Their results then differ by rounding only."""
    token = _INTERPRETED.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _INTERPRETED.reset(token)


@cache
def _compiled() -> dict[Any, Any]:
    from pvcore.fitting.kernels.compiled import KERNELS

    return KERNELS
