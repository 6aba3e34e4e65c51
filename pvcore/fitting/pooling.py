"""Joins repeated sweeps of one device into one curve."""

from collections.abc import Sequence

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.measured import measure
from pvcore.io.curves import Curve
from pvcore.io.notes import Note
from pvcore.text import plural

_ALIKE = 0.05  # Repeated sweeps agree in Isc and Voc within this share.


def pool_curves(curves: Sequence[Curve]) -> Curve:
    """One curve, named ``pooled``, with the points of all."""
    if len({curve.current_unit for curve in curves}) > 1:
        raise InputError("--pool cannot join currents in A with densities in A/cm²")
    notes = [note for curve in curves for note in curve.notes]
    notes += [f"pooled {plural(len(curves), 'sweep')}", *_differences(curves)]
    temperatures = [curve.temperature for curve in curves if curve.temperature is not None]
    voltage = np.concatenate([curve.voltage for curve in curves])
    order = np.argsort(voltage, kind="stable")
    return Curve(
        name="pooled",
        voltage=voltage[order],
        current=np.concatenate([curve.current for curve in curves])[order],
        current_unit=curves[0].current_unit,
        temperature=float(np.mean(temperatures)) if len(temperatures) == len(curves) else None,
        dark=any(curve.dark for curve in curves),
        notes=tuple(dict.fromkeys(notes)),
    )


def _differences(curves: list[Curve]) -> list[str]:
    sweeps = [measure(c.voltage, c.current) for c in curves]
    if len({sweep.dark for sweep in sweeps}) > 1:
        raise InputError("--pool cannot join dark and lit curves. Choose with --curve")
    doubts: list[str] = []
    for name, figure in (("Isc", "i_sc"), ("Voc", "v_oc")):
        values = [value for sweep in sweeps if (value := getattr(sweep, figure))]
        if values and (spread := np.ptp(values) / np.abs(values).max()) > _ALIKE:
            text = f"the pooled sweeps differ by {spread:.0%} in {name}: they are not repeats"
            doubts.append(Note(text, code="pooled-sweeps-differ"))
    return doubts
