"""Running a user's code: repeatable random draws, and tracebacks that show only their lines."""

import importlib
import os
import random
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np


def users_traceback(error: BaseException) -> str:
    """Format the traceback of ``error`` without pvcore's frames and the import machinery's."""
    report = traceback.TracebackException.from_exception(error)
    ours = (f"{Path(__file__).parents[1]}{os.sep}", "<frozen importlib", importlib.__file__)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    return "".join(report.format()).rstrip()


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators that research code uses, and put the caller's back afterwards."""
    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence([seed, 1]).generate_state(4))
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])
