"""Seeded results that expose a change of behaviour.

After raising an optimizer's revision, or adding one: python -m tests.pvcore.optimizers.recorded
"""

import json
import sys
from pathlib import Path

import numpy as np

from pvcore.runtime import registry
from pvcore.runtime.settings import Choice
from tests.pvcore.optimizers.landscapes import landscape, watched

FILE = Path(__file__).with_suffix(".json")
COMMAND = "python -m tests.pvcore.optimizers.recorded"
# Populations and budgets. PPSO multiplies a rounding error by about ten in each generation, and
# finite differences by 1e8, so those runs are shorter.
RUNS = [(24, 360), (10, 600)]
SHORTER = {"ppso": [(24, 120), (10, 50)], "least-squares": [(None, 7), (None, 25)]}


def fingerprint(name):
    """For a few runs, the sum of every value evaluated.

    One point out of place moves it, yet the runs are too short for last bits to grow.
    """
    optimizer, problem = registry.optimizer(name), landscape("rosenbrock")
    runs = [(size, budget, {}) for size, budget in SHORTER.get(name, RUNS)]
    for key, setting in optimizer.settings.items():
        if isinstance(setting, Choice):
            runs += [(24, 360, {key: o}) for o in setting.options if o != setting.default]
    totals = []
    for size, budget, settings in runs:
        options = {"population": optimizer.population and size, "settings": settings}
        totals.append(float(f"{watched(problem, name, evaluations=budget, **options)[-1]:.12g}"))
    return {"revision": optimizer.revision, "totals": totals}


def agree(new, old):
    same_runs = len(new["totals"]) == len(old["totals"])
    return same_runs and np.allclose(new["totals"], old["totals"], rtol=1e-8, atol=0)


def record(file, names):
    """Write the fingerprints, unless one has changed under a revision that was not raised."""
    old, new = json.loads(file.read_text()), {name: fingerprint(name) for name in names}
    for name in sorted(old.keys() & new.keys()):
        if new[name]["revision"] > old[name]["revision"]:
            continue
        if not agree(new[name], old[name]):
            sys.exit(f"{name} behaves differently: declare revision={old[name]['revision'] + 1}")
        new[name] = old[name]
    lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in new.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(FILE, registry.builtin_names())
