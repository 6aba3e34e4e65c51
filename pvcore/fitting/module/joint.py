"""The least-squares fit of one module model to measurements at many conditions.

Its variables are all near 1 for any module. With A the photocurrent and V the Voc that the
measurements suggest at standard conditions, they are:

    I_L_ref/A, 1000·alpha_sc/A, b = ln(A/I_o_ref), a_ref·b/V, R_s·A/V, ln(R_sh_ref·A/V), EgRef

and for PVsyst's model also 1000·mu_gamma, ln(R_sh_0/R_sh_ref) and ln √(R_sh_exp² − L²), where L
is the one before. That keeps R_sh_exp out of the range where the model ignores R_sh_ref.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.descent import linearize_curves
from pvcore.fitting.module.measurements import Measurement
from pvcore.fitting.module.parameters import SHUNT_EXPONENT, SHUNT_RATIO, diode_parameters, predict
from pvcore.fitting.result import thermal_voltage
from pvcore.io.numbers import Floats
from pvcore.models.module import GAP_SLOPE, SILICON_GAP, STC_IRRADIANCE, STC_TEMPERATURE

# For each variable: the parameter that it sets, its lower bound, its typical value, its upper
# bound, and its spread among modules, which holds it where the measurements do not.
_VARIABLES = (
    ("I_L_ref", 0.1, 1.0, 5.0, math.inf),
    ("alpha_sc", -5.0, 0.5, 5.0, 2.0),
    ("I_o_ref", 3.0, 20.0, 80.0, 20.0),
    ("the ideality", 0.3, 1.0, 3.0, math.inf),
    ("R_s", 0.0, 0.04, 1.0, math.inf),
    ("R_sh_ref", 0.0, 4.0, 12.0, 10.0),
    ("EgRef", 0.1, SILICON_GAP, 6.0, 3.0),
    ("mu_gamma", -20.0, 0.0, 20.0, 1.0),
    ("R_sh_0", -2.0, math.log(SHUNT_RATIO), 5.0, 1.0),
    ("R_sh_exp", -3.0, math.log(SHUNT_EXPONENT**2 - math.log(SHUNT_RATIO) ** 2) / 2, 4.0, 1.0),
)
_SIZES = {"desoto": 7, "pvsyst": 10}
_POWER_WEIGHT = 3.0  # Of an error in Pmp, beside those in Isc, Voc and Vmp or the rest of a curve.
_DIM = 600.0  # [W/m²] Relative errors grow in dim light, as 1 + _DIM/irradiance.
_NEAR_PEAK = 0.97  # A curve's points with this share of Pmp stand for it.
_STEP = 1e-7

Mask = NDArray[np.bool_]


class JointFit:
    """The fit's objective, for any choice of the measurements."""

    def __init__(self, model: str, cells: int | None, measurements: Sequence[Measurement]) -> None:
        self.model, self.cells = model, cells
        table = np.array([each[1:7] for each in measurements]).T
        self.irradiance, self.temperature, self.measured = table[0], table[1], table[2:]
        self.is_curve = np.array([each.points is not None for each in measurements])
        variables = list(zip(*_VARIABLES[: _SIZES[model]], strict=True))
        self.names = variables[0]
        self.lower, self.start, self.upper, self._spread = np.array(variables[1:])

        _, _, v_mp, p_mp = self.measured
        suns = self.irradiance / STC_IRRADIANCE
        self._ampere = float(np.median(p_mp / v_mp / suns)) / 0.92
        drift = 1 + 0.045 * np.log(suns) - 0.0033 * (self.temperature - STC_TEMPERATURE)
        self._volt = float(np.median(v_mp / drift)) / 0.8
        self._weight = 1 / (1 + _DIM / self.irradiance)
        self._gather_points([np.array(each.points) for each in measurements if each.points])

    def _gather_points(self, curves: Sequence[Floats]) -> None:
        """Join the curves' points, weighted so that a curve counts as much as a matrix's row."""
        counts = np.array([curve.shape[1] for curve in curves], dtype=np.intp)
        self._starts = np.append(0, counts.cumsum())
        voltage, current = np.hstack([np.empty((2, 0)), *curves])
        owner = np.flatnonzero(self.is_curve).repeat(counts)
        near = voltage * current > _NEAR_PEAK * self.measured[3, owner]
        share = 3 / counts.repeat(counts) + _POWER_WEIGHT**2 * near / np.maximum(
            np.bincount(owner, near)[owner], 1
        )
        weights = np.sqrt(share) * (self._weight * STC_IRRADIANCE / self.irradiance)[owner]
        self._points = voltage / self._volt, current / self._ampere, weights
        self._residual = np.zeros(len(voltage))

    def parameters(self, x: Floats) -> dict[str, Any]:
        """pvlib's parameters for a point, or for several along further axes."""
        ampere, ohm = self._ampere, self._volt / self._ampere
        a_ref = self._volt * x[3] / x[2]
        shared = {
            "I_L_ref": x[0] * ampere,
            "I_o_ref": np.exp(-x[2]) * ampere,
            "R_s": x[4] * ohm,
            "R_sh_ref": np.exp(x[5]) * ohm,
            "alpha_sc": 1e-3 * x[1] * ampere,
            "EgRef": x[6],
        }
        if self.model == "desoto":
            return shared | {"dEgdT": GAP_SLOPE, "a_ref": a_ref}
        assert self.cells
        return shared | {
            "gamma_ref": a_ref / thermal_voltage(self.cells, STC_TEMPERATURE),
            "mu_gamma": 1e-3 * x[7],
            "R_sh_0": np.exp(x[5] + x[8]) * ohm,
            "R_sh_exp": np.hypot(np.exp(x[9]), x[8]),
            "cells_in_series": self.cells,
        }

    def solve(self, x: Floats, used: Mask, noise: float, tolerance: float = 1e-8) -> Floats:
        """The optimum from the start ``x``. ``noise`` is the size of a weighted error."""
        from scipy.optimize import least_squares

        prior = np.diag(noise / self._spread)
        latest: dict[bytes, Floats] = {}

        def rows(x: Floats) -> Floats:
            """A square [J r] with the normal equations of the whole, which is far longer."""
            if x.tobytes() not in latest:
                latest.clear()
                typical = np.column_stack([prior, prior @ (x - self.start)])
                with np.errstate(all="ignore"):
                    normal = self._normals(x, used).sum(axis=0) + typical.T @ typical
                latest[x.tobytes()] = _square_root(normal)
            return latest[x.tobytes()]

        found = least_squares(
            lambda x: rows(x)[:, -1],
            x,
            lambda x: rows(x)[:, :-1],
            bounds=(self.lower, self.upper),
            x_scale="jac",
            ftol=tolerance,
            gtol=1e-14,
            max_nfev=300,
        )
        return found.x

    def errors(self, x: Floats) -> Floats:
        """The weighted RMS error of each measurement, counted as four values."""
        with np.errstate(all="ignore"):
            return np.sqrt(self._normals(x, np.ones(len(self.is_curve), bool))[:, -1, -1] / 4)

    def current_errors(self, x: Floats, used: Mask) -> Floats:
        """The mean squared error of each used curve's current [A²], and NaN for a matrix's row."""
        squares = np.full(len(self.is_curve), np.nan)
        if (used & self.is_curve).any():
            self._normals(x, used)
            sums = np.add.reduceat(self._residual**2, self._starts[:-1])
            squares[self.is_curve] = sums / np.diff(self._starts) * self._ampere**2
        return squares[used]

    def _normals(self, x: Floats, used: Mask) -> Floats:
        """[J r]ᵀ[J r] of each measurement, with derivatives by forward differences."""
        size = len(x)
        moved = self.parameters((x[:, None] + _STEP * np.eye(size, size + 1, 1))[..., None])
        normals = np.zeros((len(used), size + 1, size + 1))
        if (rows := used & ~self.is_curve).any():
            found = np.array(
                predict(self.model, moved, self.irradiance[rows], self.temperature[rows])
            )
            errors = (found / self.measured[:, None, rows] - 1) * self._weight[rows]
            errors[3] *= _POWER_WEIGHT
            table = np.concatenate([(errors[:, 1:] - errors[:, :1]) / _STEP, errors[:, :1]], axis=1)
            normals[rows] = table.transpose(2, 1, 0) @ table.transpose(2, 0, 1)
        if (curves := used & self.is_curve).any():
            normals[curves] = self._curve_normals(moved, curves)
        return normals

    def _curve_normals(self, moved: dict[str, Any], curves: Mask) -> Floats:
        """Each curve's normal equations in its five parameters, carried over by the chain rule."""
        light, saturation, series, shunt, a = diode_parameters(
            self.model, moved, self.irradiance[curves], self.temperature[curves]
        )
        ampere, ohm = self._ampere, self._volt / self._ampere
        five = np.array(
            [light / ampere, series / ohm, ohm / shunt, np.log(saturation / ampere), self._volt / a]
        ).transpose(2, 0, 1)
        own = np.empty((len(five), 6, 6))
        numbers = np.flatnonzero(curves[self.is_curve])
        kernel(linearize_curves)(
            *self._points, self._starts, numbers, five[:, :, 0].copy(), self._residual, own
        )
        chain = np.zeros((len(five), 6, five.shape[2]))
        chain[:, :5, :-1], chain[:, 5, -1] = (five[:, :, 1:] - five[:, :, :1]) / _STEP, 1.0
        return chain.transpose(0, 2, 1) @ own @ chain


def _square_root(normal: Floats) -> Floats:
    """A matrix R with RᵀR = ``normal``, or one of infinities where the model overflows."""
    if not np.isfinite(normal).all():
        return np.full(normal.shape, np.inf)
    norms = np.sqrt(np.diag(normal)) + 1e-150
    values, vectors = np.linalg.eigh(normal / np.outer(norms, norms))
    return np.sqrt(values.clip(0))[:, None] * vectors.T * norms
