"""Isc, Voc and the maximum-power point from polynomials through the points around them.

This is the method of ASTM E1036, with windows that adapt to the noise. Each starts wide, and is
narrowed until its polynomial agrees with the nearest readings within the noise. So a noisy curve
is averaged, and a clean one is not biased by a polynomial that cannot follow it.

Points are sorted by voltage, and NaN stands for a figure that is unknown.
"""

import math

import numpy as np

from pvcore.fitting.kernels.linear import eliminate
from pvcore.io.numbers import Floats

_AGREEMENT = 4.0  # Standard deviations by which a polynomial may miss a reading.
_WIDEST_GAP = 0.2  # Of Vmp. A polynomial does not bridge a wider gap beside the maximum.
_BINS = 16  # The stretch from 0 V to Vmp is averaged in this many bins to look for a step.


def refine_figures(
    voltage: Floats, current: Floats, i_sc: float, v_oc: float, peak: int
) -> tuple[float, float, float, float, float, float]:
    """Isc, Voc, Vmp and Pmp, and the depth and voltage of a step, if there is one.

    ``i_sc`` and ``v_oc`` are interpolated, and ``peak`` is the point of the largest V·I.
    """
    top = voltage[peak]
    noise = _noise(voltage, current, 0.8 * top)
    if voltage[0] <= 0.0:
        i_sc = _short_circuit(voltage, current, i_sc, 0.25 * top, noise)
    if v_oc <= voltage[-1]:
        v_oc = _open_circuit(voltage, current, v_oc, 0.2 * (v_oc - top), noise)
    v_mp, p_mp = _maximum_power(voltage, current, peak, noise)
    depth, place = _step(voltage, current, v_mp, noise)
    return i_sc, v_oc, v_mp, p_mp, depth, place


def _noise(voltage: Floats, current: Floats, end: float) -> float:
    """The scatter of the current from 0 V to ``end``, about the line through its neighbours."""
    total, count = 0.0, 0
    for k in range(1, len(voltage) - 1):
        if voltage[k + 1] > end:
            break
        if voltage[k] >= 0.0:
            span = voltage[k + 1] - voltage[k - 1]
            part = (voltage[k] - voltage[k - 1]) / span if span > 0.0 else 0.5
            total += abs(current[k] - current[k - 1] - part * (current[k + 1] - current[k - 1]))
            count += 1
    return total / count if count >= 4 else 0.0  # The mean is 0.98 σ for white noise.


def _polynomial(
    voltage: Floats, current: Floats, centre: float, reach: float, power: bool, terms: Floats
) -> bool:
    """Fit I, or V·I, within ``reach`` of ``centre``, in powers of (V − centre)/reach.

    Fills ``terms``, and returns whether there were enough different voltages for them.
    """
    size = len(terms)
    moments, tableau = np.zeros(2 * size), np.zeros((size, size + 1))
    different, previous = 0, math.inf
    for k in range(len(voltage)):
        if voltage[k] > centre + reach:
            break
        if voltage[k] >= centre - reach:
            different, previous = different + (voltage[k] != previous), voltage[k]
            t, y = (voltage[k] - centre) / reach, current[k] * (voltage[k] if power else 1.0)
            raised = 1.0
            for degree in range(2 * size - 1):
                moments[degree] += raised
                if degree < size:
                    tableau[degree, size] += raised * y
                raised *= t
    if different < size:
        return False
    normal = np.empty((size, size))
    for a in range(size):
        terms[a] = 0.0  # For `eliminate`, no unknown is held.
        for b in range(size):
            normal[a, b] = moments[a + b]
    eliminate(normal, terms, tableau)
    for a in range(size):
        terms[a] = tableau[a, size]
    return True


def _short_circuit(
    voltage: Floats, current: Floats, i_sc: float, reach: float, noise: float
) -> float:
    line = np.empty(2)
    for _ in range(4):
        if not (reach > 0.0 and _polynomial(voltage, current, 0.0, reach, False, line)):
            break
        if abs(line[0] - i_sc) <= _AGREEMENT * noise:
            return line[0]
        reach *= 0.5
    return i_sc


def _open_circuit(
    voltage: Floats, current: Floats, v_oc: float, reach: float, noise: float
) -> float:
    parabola = np.empty(3)
    for _ in range(4):
        if not (reach > 0.0 and _polynomial(voltage, current, v_oc, reach, False, parabola)):
            break
        constant, slope, bend = parabola[0], parabola[1], parabola[2]
        radicand = slope * slope - 4.0 * constant * bend
        if abs(constant) <= _AGREEMENT * noise and slope < 0.0 < radicand:
            root = 2.0 * constant / (math.sqrt(radicand) - slope)
            if abs(root) < 1.0:
                return v_oc + root * reach
        reach *= 0.5
    return v_oc


def _maximum_power(
    voltage: Floats, current: Floats, peak: int, noise: float
) -> tuple[float, float]:
    """The top of a quartic in V·I, or the largest reading where too few lie around it."""
    top, largest = voltage[peak], voltage[peak] * current[peak]
    if not (largest > 0.0 and 0 < peak < len(voltage) - 1):
        return top, largest
    if max(top - voltage[peak - 1], voltage[peak + 1] - top) > _WIDEST_GAP * top:
        return top, largest
    drop = min(max(2.0 * math.sqrt(noise / abs(current[peak])), 0.02), 0.2)
    terms = np.empty(5)
    for _ in range(3):
        first, last = max(peak - 2, 0), min(peak + 2, len(voltage) - 1)
        while first > 0 and voltage[first - 1] * current[first - 1] > (1.0 - drop) * largest:
            first -= 1
        while last + 1 < len(voltage) and voltage[last + 1] * current[last + 1] > (
            (1.0 - drop) * largest
        ):
            last += 1
        low, high = voltage[first], voltage[last]
        centre, reach = 0.5 * (low + high), 0.5000001 * (high - low)
        if not _polynomial(voltage, current, centre, reach, True, terms):
            break
        place, best = _highest(terms)
        # The largest reading is the luckiest one, and between two readings the power rises by
        # no more than the voltage does.
        highest = voltage[peak + 1] * max(current[peak], 0.0) + _AGREEMENT * noise * top
        if abs(place) < 1.0 and largest - 2 * _AGREEMENT * noise * top <= best <= highest:
            return centre + place * reach, best
        drop *= 0.3
    return top, largest


def _highest(terms: Floats) -> tuple[float, float]:
    """Where a quartic is highest from −1 to 1, and its value there, on ever finer grids."""
    place, best, spacing = 0.0, -math.inf, 0.125
    for _ in range(5):
        middle = place
        for k in range(-8, 9):
            t = min(max(middle + k * spacing, -1.0), 1.0)
            value = (((terms[4] * t + terms[3]) * t + terms[2]) * t + terms[1]) * t + terms[0]
            if value > best:
                place, best = t, value
        spacing *= 0.125
    return place, best


def _step(voltage: Floats, current: Floats, end: float, noise: float) -> tuple[float, float]:
    """How far the curve sags under a chord between 0 V and ``end``, and where.

    A diode's curve is concave, so it lies above every chord. A sag within the noise, or within
    the meter's resolution, counts as 0.
    """
    count, v, i = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS)
    resolution, scale = math.inf, _BINS / end if end > 0.0 else 0.0
    for k in range(1, len(voltage)):
        if 0.0 <= voltage[k] * scale < _BINS and voltage[k] < end:
            place = int(voltage[k] * scale)
            count[place] += 1.0
            v[place] += voltage[k]
            i[place] += current[k]
            if current[k] != current[k - 1]:
                resolution = min(resolution, abs(current[k] - current[k - 1]))
    used = 0
    for k in range(_BINS):
        if count[k] > 0.0:
            count[used], v[used], i[used] = count[k], v[k] / count[k], i[k] / count[k]
            used += 1
    depth, where = 0.0, math.nan
    for a in range(used if used > _BINS // 2 else 0):
        for b in range(a + 2, used):
            slope = (i[b] - i[a]) / (v[b] - v[a])
            for k in range(a + 1, b):
                sag = i[a] + slope * (v[k] - v[a]) - i[k]
                if sag > max(depth, resolution) and sag * sag * count[k] > 49.0 * noise * noise:
                    depth, where = sag, v[k]
    return depth, where
