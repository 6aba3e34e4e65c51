"""Models of a whole module at any irradiance and temperature."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pvcore.io.numbers import Floats
from pvcore.models.model import model

STC_IRRADIANCE, STC_TEMPERATURE = 1000.0, 25.0  # Standard test conditions [W/m², °C]
SILICON_GAP, GAP_SLOPE = 1.121, -0.0002677  # [eV, 1/K], as in pvlib.
_BOLTZMANN = 8.617333262e-5  # [eV/K]
_STEPS = 60


class KeyPoints(NamedTuple):
    """Short circuit, open circuit and the maximum-power point [A, V, V, W]."""

    i_sc: Floats
    v_oc: Floats
    v_mp: Floats
    p_mp: Floats


def key_points(*parameters: ArrayLike) -> KeyPoints:
    """The key points of single-diode models, given as for pvlib's ``singlediode``.

    A fit calls this hundreds of times, for which pvlib's own search is too slow. The current is
    explicit in the junction voltage u, so each point is a root in u, found by Newton's method.
    """
    light, saturation, series, shunt, a = (np.asarray(each, dtype=float) for each in parameters)

    def at(u: Floats) -> tuple[Floats, Floats, Floats]:
        """The current, and minus its first and second derivatives by u."""
        diode = saturation * np.exp(u / a)
        return light + saturation - diode - u / shunt, diode / a + 1 / shunt, diode / a**2

    # Each equation is convex from its start to its root, so the steps never overshoot.
    v_oc = a * np.log1p(light / saturation)
    for _ in range(_STEPS):
        current, slope, _bend = at(v_oc)
        v_oc = v_oc + (step := current / slope)
        if _settled(step, a):
            break
    short = np.minimum(light * series, v_oc)
    for _ in range(_STEPS):
        current, slope, _bend = at(short)
        short = short + (step := (series * current - short) / (1 + series * slope))
        if _settled(step, a):
            break
    peak = v_oc
    for _ in range(_STEPS):
        current, slope, bend = at(peak)
        lever = peak - 2 * current * series
        curvature = 2 * slope * (1 + slope * series) + bend * np.maximum(lever, 0)
        peak = peak + (step := (current - slope * lever) / curvature)
        if _settled(step, a):
            break
    i_mp = at(peak)[0]
    v_mp = peak - i_mp * series
    return KeyPoints(at(short)[0], v_oc, v_mp, v_mp * i_mp)


def _settled(step: Floats, a: Floats) -> bool:
    return not (abs(step) > 1e-8 * a).any()


@model(
    bounds={
        "photocurrent": (0, 20),
        "saturation_current": (0, 1e-6),
        "resistance_series": (0, 1),
        "resistance_shunt": (0, 1000),
        "ideality": (0.8, 2),
        "alpha_sc": (-0.01, 0.02),
        "band_gap": (0.6, 1.8),
    }
)
def desoto(
    v: float,
    i: float,
    vt: float,
    irradiance: float,
    temperature: float,
    photocurrent: float,
    saturation_current: float,
    resistance_series: float,
    resistance_shunt: float,
    ideality: float,
    alpha_sc: float,
    band_gap: float,
) -> float:
    """The mismatch [A] of De Soto's model, for curves at several conditions.

    The parameters are those at standard conditions, with ``alpha_sc`` in A/K and the band gap
    in eV. De Soto, Klein and Beckman 2006, doi:10.1016/j.solener.2005.06.010.
    """
    suns, warming = irradiance / STC_IRRADIANCE, temperature - STC_TEMPERATURE
    kelvin = temperature + 273.15
    ratio = kelvin / (STC_TEMPERATURE + 273.15)
    gap_term = band_gap * (ratio - 1 - GAP_SLOPE * warming) / (_BOLTZMANN * kelvin)
    saturation = saturation_current * ratio * ratio * ratio * math.exp(gap_term)
    u = v + i * resistance_series
    diode = saturation * (math.exp(u / (ideality * vt)) - 1)
    return suns * (photocurrent + alpha_sc * warming - u / resistance_shunt) - diode - i
