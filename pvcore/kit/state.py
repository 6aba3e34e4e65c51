"""To be deleted: use ``Task.start``."""

from typing import Any


def RunState(task: Any, seed: int) -> Any:
    return task.start(seed)
