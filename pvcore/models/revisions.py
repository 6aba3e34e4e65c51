"""The revision of each kernel, which is the compiled code that computes an objective.

A change in a kernel's last bit sends an optimizer down another path. Raise the kernel's revision
with any such change, so that stored runs are done again. ``tests/pvcore/models/recorded.py``
records results that show when this is needed.
"""

KERNEL_REVISIONS = {
    # The diode models, and models that are given as a function, on each objective.
    "residual": 1,
    "current": 2,
    "function-residual": 1,
    "function-current": 1,
    # Any other loss than the RMSE, and the search spaces.
    "loss": 1,
    "log": 1,
    "reduced": 1,
}
# Of the kit and the way it is compiled, for users' optimizers. Built-in ones raise their own.
KIT_REVISION = 2


def raised_revisions() -> dict[str, int]:
    """Return the revisions above 1. Only these enter a run's key, so the first keys stay valid."""
    revisions = KERNEL_REVISIONS | {"kit": KIT_REVISION}
    return {name: revision for name, revision in revisions.items() if revision != 1}
