"""Curves from pvlib's model, and ways to write them down."""

import numpy as np
from pvlib.pvsystem import i_from_v, v_from_i

CELL = (0.035, 2e-10, 0.8, 900.0, 0.033)
MODULE = (8.2, 4e-9, 0.3, 250.0, 1.7)


def sweep(device=CELL, *, start=0.0, stop=1.03, points=41, light=1.0):
    """Voltages [V] from ``start`` to ``stop`` times Voc, and their currents [A]."""
    voltage = np.linspace(start, stop, points) * v_from_i(0.0, *device)
    return voltage, i_from_v(voltage, light * device[0], *device[1:])


def rows(*columns, separator=",", form="{:.9g}"):
    cells = [[x if isinstance(x, str) else form.format(x) for x in column] for column in columns]
    return "".join(separator.join(row) + "\n" for row in zip(*cells, strict=True))


def assert_is(curve, voltage, current, unit="A", tolerance=1e-6):
    order = np.lexsort((-current, voltage))
    assert curve.current_unit == unit
    for found, written in ((curve.voltage, voltage), (curve.current, current)):
        np.testing.assert_allclose(found, written[order], atol=tolerance * np.abs(written).max())


def assert_are(curves, *expected, **options):
    assert len(curves) == len(expected)
    for curve, (voltage, current) in zip(curves, expected, strict=True):
        assert_is(curve, voltage, current, **options)


def noted(curve, text):
    return any(text in note for note in curve.notes)
