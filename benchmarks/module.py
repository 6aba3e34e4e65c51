"""The time of ``pvbench.fit_module`` on many curves, beside pvlib's ``fit_pvsyst_sandia``."""

import io
import time
import warnings
from contextlib import redirect_stdout
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, duration, show_rows, side_by_side
from pvlib.ivtools.sdm import fit_pvsyst_sandia
from pvlib.pvsystem import calcparams_pvsyst, i_from_v, singlediode

import pvbench

CURVES, POINTS, CELLS = 600, 56, 36
NOISE = 0.002  # Of each current, and of each curve's irradiance.
MODULE = {
    "alpha_sc": 0.0054,
    "gamma_ref": 1.08,
    "mu_gamma": -0.0003,
    "I_L_ref": 7.66,
    "I_o_ref": 3e-9,
    "R_sh_ref": 200,
    "R_sh_0": 900,
    "R_s": 0.25,
    "cells_in_series": CELLS,
}


def outdoor_curves(count: int) -> tuple[pd.DataFrame, dict[str, object]]:
    """The same curves as a table, and as pvlib's fitter takes them."""
    rng = np.random.default_rng(0)
    irradiance = rng.uniform(100, 1200, count)
    temperature = 20 + 0.025 * irradiance + rng.uniform(0, 15, count)
    five = calcparams_pvsyst(irradiance * rng.normal(1, NOISE, count), temperature, **MODULE)
    points = singlediode(*five)
    voltage = np.linspace(0, points["v_oc"], POINTS)
    current = (i_from_v(voltage, *five) * rng.normal(1, NOISE, voltage.shape)).T
    table = pd.DataFrame(
        {
            "curve": np.arange(count).repeat(POINTS),
            "irradiance": irradiance.repeat(POINTS),
            "temperature": temperature.repeat(POINTS),
            "voltage": voltage.T.ravel(),
            "current": current.ravel(),
        }
    )
    theirs = {name: np.asarray(points[name]) for name in ("i_sc", "v_oc", "i_mp", "v_mp")}
    return table, theirs | {"v": voltage.T, "i": current, "ee": irradiance, "tc": temperature}


def main() -> None:
    table, curves = outdoor_curves(CURVES)
    fit = partial(pvbench.fit_module, model="pvsyst", cells=CELLS)
    ours = side_by_side(
        {"some": partial(fit, table), "many": partial(fit, outdoor_curves(10 * CURVES)[0])}, 2
    )
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        fit_pvsyst_sandia(curves, {"cells_in_series": CELLS, "alpha_sc": MODULE["alpha_sc"]})
    theirs = time.process_time() - started
    some, many = ours.values()
    show_rows(
        [
            Row(
                f"Speed on {CURVES} curves, against `fit_pvsyst_sandia`",
                duration(some),
                duration(theirs),
                theirs / some,
                at_least=30,
            ),
            Row(
                "Time for ten times the curves",
                duration(many),
                duration(some),
                many / some,
                at_most=12,
            ),
        ]
    )


if __name__ == "__main__":
    main()
