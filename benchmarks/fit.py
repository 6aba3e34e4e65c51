"""The time of ``pvbench.fit`` beside SciPy and pvlib, and of the command on one file."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, duration, show, show_rows, side_by_side
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import calcparams_cec, i_from_v, retrieve_sam, v_from_i
from scipy.optimize import least_squares

import pvbench
from pvcore.problems.problem import Floats

Curve = tuple[Floats, Floats]
CURVES = 20
NOISE = 1e-3  # Of the photocurrent.
COLUMNS = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]


def cec_curves(modules: Floats, points: int) -> list[Curve]:
    rng = np.random.default_rng(points)
    curves = []
    for module in modules:
        parameters = calcparams_cec(rng.uniform(200, 1100), rng.uniform(15, 65), *module)
        voltage = np.linspace(0, v_from_i(0.0, *parameters), points)
        noise = rng.normal(0, NOISE * parameters[0], points)
        curves.append((voltage, i_from_v(voltage, *parameters) + noise))
    return curves


def fit_scipy(voltage: Floats, current: Floats) -> tuple[float, ...]:
    """One bounded descent from a good start, with variables that suit it."""

    def parameters(x: Floats) -> tuple[float, ...]:
        return x[0], np.exp(x[1]), x[2], 1 / x[3], 1 / x[4]

    ampere, volt = current[0], voltage[-1]
    start = [ampere, np.log(ampere) - 20, 0.05 * volt / ampere, 0.01 * ampere / volt, 20 / volt]
    found = least_squares(
        lambda x: i_from_v(voltage, *parameters(x)) - current,
        start,
        bounds=([0, -np.inf, 0, 0, 0], np.inf),
        x_scale="jac",
    )
    return parameters(found.x)


def fit_all(method: Callable[..., object], curves: list[Curve]) -> None:
    for curve in curves:
        method(*curve)


def relative_rmse(method: Callable[..., tuple[float, ...]], curves: list[Curve]) -> float:
    """The median of a method's RMSE over ours, on the curves where its model has a value."""
    with np.errstate(all="ignore"):
        theirs = [np.sqrt(np.mean((i_from_v(v, *method(v, i)) - i) ** 2)) for v, i in curves]
    return float(np.nanmedian(np.array(theirs) / [pvbench.fit(*curve).rmse for curve in curves]))


def process_seconds(*arguments: object, cache: str) -> float:
    """The CPU time of Python with these arguments and this folder for compiled code."""
    before = os.times()
    subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PVBENCH_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    after = os.times()
    return (after.children_user + after.children_system) - (
        before.children_user + before.children_system
    )


def command_rows() -> list[Row]:
    fit = ("-m", "pvbench", "fit", Path(__file__).parents[1] / "examples" / "curve.csv")
    with tempfile.TemporaryDirectory() as cache:
        first = process_seconds(*fit, cache=cache)
        pairs = [
            (process_seconds(*fit, cache=cache), process_seconds("-c", "import numba", cache=cache))
            for _ in range(3)
        ]
    later, numba = map(min, zip(*pairs, strict=True))
    return [
        Row(
            "`pvbench fit` on one file, first time over later",
            duration(first),
            duration(later),
            first / later,
            at_most=3,
        ),
        Row(
            "The same later, over `import numba`",
            duration(later),
            duration(numba),
            later / numba,
            at_most=2.5,
        ),
    ]


def main() -> None:
    modules = retrieve_sam("CECMod").loc[COLUMNS].T.sample(CURVES, random_state=0).to_numpy(float)
    rivals = {"least_squares": fit_scipy, "fit_sandia_simple": fit_sandia_simple}
    rows = []
    for points in (25, 55, 100, 250, 1000):
        curves = cec_curves(modules, points)
        cases = {name: partial(fit_all, method, curves) for name, method in rivals.items()}
        seconds = side_by_side({"pvbench": partial(fit_all, pvbench.fit, curves), **cases})
        rows.append(
            [
                points,
                f"{seconds['pvbench'] / CURVES * 1e6:.0f} µs",
                *(f"{seconds[name] / seconds['pvbench']:.2f}" for name in rivals),
                *(f"{relative_rmse(method, curves):.3f}" for method in rivals.values()),
            ]
        )
    ratios = [f"{what} of `{name}` / ours" for what in ("Time", "RMSE") for name in rivals]
    show(["Points", "`pvbench.fit`", *ratios], rows)
    show_rows(command_rows())


if __name__ == "__main__":
    main()
