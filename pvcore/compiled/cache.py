"""Where compiled code and other cached results are kept. This does not import numba."""

import os
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

# The global in which a user's module holds the hash of itself and of the modules beside it.
REVISION_GLOBAL = "__pvbench_revision__"


@cache
def cache_root() -> Path:
    """The first folder for compiled code that can be written to."""
    chosen = os.environ.get("PVBENCH_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for folder in filter(None, (chosen, platformdirs.user_cache_dir("pvbench"))):
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return Path(folder).absolute()
    return Path(tempfile.mkdtemp(prefix="pvbench-cache-"))
