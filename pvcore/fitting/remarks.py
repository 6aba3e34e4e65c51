"""Says where a problem's optimum lies on a bound or is one that no device has."""

import numpy as np
from numpy.typing import ArrayLike

from pvcore.fitting.result import SYMBOLS
from pvcore.problems.problem import Problem

IDEALITY_RANGE = (0.8, 5.0)  # Of one junction. Thin films reach well beyond the textbook's 2.
_ON_BOUND = 1e-7  # A share of the bounds' width.
_IDLE = 1e-6  # The share of the largest current below which a diode carries nothing.


def optimum_remarks(problem: Problem, x: ArrayLike) -> list[str]:
    """Short phrases for a table, such as ``n2 on its upper bound``. A sound optimum has none.

    A user's model is checked against its bounds only.
    """
    point = dict(zip(problem.parameter_names, np.asarray(x, dtype=float).tolist(), strict=True))
    diodes = problem.diodes
    remarks, skipped = [], set()
    for suffix in ("", "_2", "_3")[:diodes]:
        saturation, ideality = f"saturation_current{suffix}", f"ideality{suffix}"
        if _diode_share(problem, point, suffix) < _IDLE:
            remarks.append(f"unphysical: diode {suffix[1:] or 1} carries no current")
            skipped |= {saturation, ideality}
        elif remark := _odd_ideality(problem, SYMBOLS[ideality], point[ideality]):
            remarks.append(remark)

    on_bounds = []
    for (name, value), low, high in zip(point.items(), problem.lower, problem.upper, strict=True):
        if name in skipped or low == high:
            continue
        margin = _ON_BOUND * (high - low)
        # A saturation current may rightly lie many decades under its upper bound.
        lowest = low * (1 + _ON_BOUND) if "saturation" in name or low > 0 else low + margin
        if value <= lowest or value >= high - margin:
            side = "lower" if value <= lowest else "upper"
            on_bounds.append(f"{SYMBOLS[name] if diodes else name} on its {side} bound")
    return on_bounds + remarks


def _diode_share(problem: Problem, point: dict[str, float], suffix: str) -> float:
    """A diode's largest current, as a share of the largest measured one."""
    current = problem.model_current
    junction = (problem.model_voltage + current * point["resistance_series"]).max()
    with np.errstate(all="ignore"):
        exponent = junction / (point[f"ideality{suffix}"] * problem.thermal_voltage)
        return float(point[f"saturation_current{suffix}"] * np.expm1(exponent) / abs(current).max())


def _odd_ideality(problem: Problem, symbol: str, ideality: float) -> str | None:
    """A module that is posed as one cell has the sum of its cells' idealities."""
    cells = 1
    if problem.cells_in_series == 1 and problem.voltage.max() > 3:
        # No cell gives more than about 1.2 V, and none that is made into modules less than 0.3 V.
        cells = max(int(problem.voltage.max() / 1.2), 1)
        if IDEALITY_RANGE[0] * cells <= ideality <= IDEALITY_RANGE[1] * 4 * cells:
            return None
    elif IDEALITY_RANGE[0] <= ideality <= IDEALITY_RANGE[1]:
        return None
    return f"unphysical: {symbol} = {ideality:.3g}" + " for a whole module" * (cells > 1)
