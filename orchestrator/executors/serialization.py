"""Pickling jobs so that workers need none of the user's files."""

import sys
from typing import Any

import cloudpickle

from pvcore.user_code.revision import is_loose


def pickle_jobs(jobs: list[Any]) -> bytes:
    """Pickle jobs, with the code that they use from modules that are not installed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in sys.modules.copy().items()
        if "." not in name and name not in registered and is_loose(module)
        if module.__name__ == name
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(jobs)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
