"""Results on the real curves that expose any change of a kernel, down to its last bit.

After raising a kernel's revision, or adding a kernel: python -m tests.pvcore.models.recorded
"""

import hashlib
import json
import os
import platform
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_features

import pvcore
from pvcore.models.revisions import KERNEL_REVISIONS
from pvcore.problems.spaces import SPACES
from pvcore.runtime import registry
from tests.pvcore.models.own import one_diode

FILE = Path(__file__).with_suffix(".json")
COMMAND = "python -m tests.pvcore.models.recorded"
CURVES = ("rtc-sdm", "rtc-ddm", "rtc-tdm", "pwp201", "pwp201-lumped", "stm6", "stp6")
# Rounding depends on which products the compiler fuses, so the bits hold on one kind of processor.
SAME_BITS = (
    platform.machine() == "x86_64"
    and get_host_cpu_features().get("fma")
    and "NUMBA_CPU_NAME" not in os.environ
)


def posed(kernel, curve):
    """A problem on the curve, and a space, that use this kernel."""
    problem = pvcore.problem(curve, objective="current" if "current" in kernel else "residual")
    if kernel.startswith("function"):
        problem = replace(problem, model=one_diode)
    space = kernel if kernel in SPACES else "linear"
    return problem.with_loss("mae" if kernel == "loss" else "rmse"), space


def fingerprint(kernel, curve):
    """The values at fixed points, as a sum of logarithms and as a hash, and APLO's result."""
    problem, space = posed(kernel, curve)
    values = []

    def sample(objective, lower, upper, rng):
        points = lower + rng.random((400, len(lower))) * (upper - lower)
        values.extend(objective(points))
        values.extend(map(objective, points[:100]))

    pvcore.minimize(problem, sample, space=space)
    finite = np.array([value for value in values if value < np.inf])
    return {
        "log_sum": float(f"{np.log(finite).sum():.13g}"),
        "bits": hashlib.sha256(finite.tobytes()).hexdigest()[:12],
        "aplo": pvcore.minimize(problem, "aplo", evaluations=10_000, space=space).rmse,
    }


def fingerprints(kernel):
    curves = CURVES[::3] if kernel.startswith("function") else CURVES
    return {
        "revision": KERNEL_REVISIONS[kernel],
        "aplo_revision": registry.optimizer("aplo").revision,
        "curves": {curve: fingerprint(kernel, curve) for curve in curves},
    }


def changed(new, old):
    """The curves on which a kernel behaves differently."""
    exact = ["bits"] + ["aplo"] * (new["aplo_revision"] == old["aplo_revision"])
    return [
        curve
        for curve, now in new["curves"].items()
        if not np.isclose(now["log_sum"], old["curves"][curve]["log_sum"], rtol=1e-10, atol=0)
        or (SAME_BITS and any(now[key] != old["curves"][curve][key] for key in exact))
    ]


if __name__ == "__main__":
    if not SAME_BITS:
        sys.exit("record on an x86-64 processor with fused multiply-add")
    old = json.loads(FILE.read_text())
    new = {kernel: fingerprints(kernel) for kernel in KERNEL_REVISIONS}
    for kernel in old.keys() & new.keys():
        if new[kernel]["revision"] <= old[kernel]["revision"] and changed(new[kernel], old[kernel]):
            sys.exit(f"the kernel {kernel!r} has changed: raise it in pvcore/models/revisions.py")
    FILE.write_text(json.dumps(new, indent=1) + "\n")
