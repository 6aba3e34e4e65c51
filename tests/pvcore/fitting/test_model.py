import mpmath
import numpy as np
import pytest

from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.descent import linearize_curves
from pvcore.fitting.kernels.model import linearize

X = np.array([1.0, 0.06, 0.03, -21.0, 20.0, -11.0, 9.0])


def exact_residual(x, voltage, current, implicit):
    def mismatch(through):
        u = voltage + through * x[1]
        diodes = sum(mpmath.exp(x[k]) * mpmath.expm1(x[k + 1] * u) for k in (3, 5))
        return x[0] - diodes - x[2] * u - through

    if not implicit:
        return mismatch(current)
    return mpmath.findroot(mismatch, (-5, 2), solver="bisect") - current


@pytest.mark.parametrize("implicit", [False, True])
def test_residuals_and_derivatives_match_forty_digits(implicit):
    voltage, current = np.linspace(-0.2, 1.2, 9), np.linspace(1, -1, 9)
    rows = []
    with mpmath.workdps(40):
        x, step = mpmath.matrix(X), mpmath.mpf("1e-15")
        for point in zip(voltage.tolist(), current.tolist(), strict=True):
            here = exact_residual(x, *point, implicit)
            moved = [x + step * mpmath.matrix(unit) for unit in np.eye(len(X))]
            rows.append([(exact_residual(y, *point, implicit) - here) / step for y in moved])
            rows[-1].append(here)
    table = np.array(rows, dtype=float)
    weights = np.linspace(0.5, 3, 9)
    expected = (table.T * weights**2) @ table
    residual, normal = np.full(9, np.nan), np.empty((1, 8, 8))
    linearize(voltage, current, weights, implicit, X, residual, normal[0])
    assert residual == pytest.approx(table[:, -1], rel=1e-12)
    assert normal[0] == pytest.approx(expected, rel=1e-6)

    if implicit:  # The compiled form, on eight points at a time.
        residual[:], normal[:] = np.nan, np.nan
        places = np.array([0, 9]), np.array([0])
        kernel(linearize_curves)(voltage, current, weights, *places, X[None], residual, normal)
        assert residual == pytest.approx(table[:, -1], rel=1e-12)
        assert normal[0] == pytest.approx(expected, rel=1e-6)
