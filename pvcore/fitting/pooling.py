"""Joins repeated sweeps of one device into one curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvcore.errors import InputError
from pvcore.fitting.measured import measure_curve
from pvcore.io.curves import Curve
from pvcore.io.notes import Note
from pvcore.text import plural

_ALIKE = 0.05  # Repeated sweeps agree in Isc and Voc within this share.


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledCurve(Curve):
    """The points of several sweeps. ``sweeps`` numbers the sweep that each came from."""

    sweeps: NDArray[np.intp]


def pool_curves(curves: Sequence[Curve]) -> Curve:
    """Join repeated sweeps of one device, so that `fit_curve` gives one model for all.

    The standard errors of that fit count each sweep as one observation, since the points of a
    sweep share its drift.

    Parameters
    ----------
    curves : sequence of Curve
        The sweeps, from `read_curves`.

    Returns
    -------
    Curve
        A curve named ``pooled``. It carries a warning if the sweeps differ by more than 5%.

    Raises
    ------
    InputError
        If dark and lit curves are mixed, or currents and current densities.

    Examples
    --------
    >>> import pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> sweep = pvbench.Curve(name="a", voltage=cell.voltage, current=cell.current)
    >>> pvbench.fit_curve(pvbench.pool_curves([sweep, sweep])).points
    52
    """
    if not curves:
        raise InputError("there are no curves to pool")
    if len({curve.current_unit for curve in curves}) > 1:
        raise InputError("--pool cannot join currents in A with densities in A/cm²")
    notes = [note for curve in curves for note in curve.notes]
    notes += [f"pooled {plural(len(curves), 'sweep')}", *_differences(curves)]
    voltage = np.concatenate([curve.voltage for curve in curves])
    current = np.concatenate([curve.current for curve in curves])
    order = np.argsort(voltage, kind="stable")
    order = order[np.isfinite(voltage + current)[order]]
    return PooledCurve(
        name="pooled",
        voltage=voltage[order],
        current=current[order],
        current_unit=curves[0].current_unit,
        sweeps=np.repeat(range(len(curves)), [len(curve.voltage) for curve in curves])[order],
        temperature=_mean([curve.temperature for curve in curves]),
        irradiance=_mean([curve.irradiance for curve in curves]),
        area=_mean([curve.area for curve in curves]),
        lit=all(curve.lit for curve in curves),
        dark=any(curve.dark for curve in curves),
        notes=tuple(dict.fromkeys(notes)),
    )


def _mean(values: list[float | None]) -> float | None:
    return None if None in values else float(np.mean(np.array(values)))


def _differences(curves: Sequence[Curve]) -> list[str]:
    sweeps = [measure_curve(curve) for curve in curves]
    if len({sweep.dark for sweep in sweeps}) > 1:
        raise InputError("--pool cannot join dark and lit curves. Choose with --curve")
    doubts: list[str] = []
    for name, figure in (("Isc", "i_sc"), ("Voc", "v_oc")):
        values = [value for sweep in sweeps if (value := getattr(sweep.figures, figure))]
        if values and (spread := np.ptp(values) / np.abs(values).max()) > _ALIKE:
            text = f"the pooled sweeps differ by {spread:.0%} in {name}: they are not repeats"
            doubts.append(Note(text, code="pooled-sweeps-differ"))
    return doubts
