"""The diode equation on eight measured points at a time. ``Problem`` states the equation.

``DiodeEquation`` lays out ``data``, and ``x`` is a point: Iph, I0, Rs, Rsh, n, then I0 and n of
further diodes.
"""

import math
from typing import Any

import numpy as np

from pvcore.compiled.jit import address, compiled, inlined
from pvcore.compiled.pointers import DOUBLES, advanced
from pvcore.compiled.simd import (
    WIDTH,
    any_above,
    at_most,
    column,
    exp2,
    fma,
    if_less,
    load,
    magnitude,
    root,
    scratch,
    spread,
    store,
    total,
    unless_zero,
)
from pvcore.io.numbers import Floats
from pvcore.models.objective import Objective, aligned_zeros, call_writing

# Places in the header, and in each block of eight points after it.
_END, _DIODES, _RATE, _SCALE, _TOP_VOLTAGE, _POINTS, _STRINGS = range(7)
_VOLTAGE, _CURRENT, _WEIGHT, _BLOCK = 0, WIDTH, 2 * WIDTH, 3 * WIDTH
_LN2 = math.log(2)
_MAX_NEWTON_STEPS = 100
_SMALL_EXPONENT = 1 / 32  # Up to this b·δ, two Halley steps leave an error below 1e-16·δ.


class DiodeEquation:
    """Points (v [V], i [A]) laid out for the kernels, whose errors are multiplied by ``scale``."""

    def __init__(
        self, v: Floats, i: Floats, diodes: int, thermal_voltage: float, scale: int
    ) -> None:
        # The last point fills up the last block, with no weight.
        taken = np.arange(len(v) + -len(v) % WIDTH)
        columns = np.array([v.take(taken, mode="clip"), i.take(taken, mode="clip"), taken < len(v)])
        size = WIDTH + columns.size
        self._data = data = aligned_zeros(size)
        data[WIDTH:] = columns.reshape(3, -1, WIDTH).transpose(1, 0, 2).ravel()
        data[_END] = size
        data[_POINTS] = len(v)
        data[_DIODES] = diodes
        data[_STRINGS] = scale
        data[_RATE] = 1 / (thermal_voltage * _LN2)
        data[_SCALE] = scale / math.sqrt(len(v))
        data[_TOP_VOLTAGE] = max(v.max(), 0.0)

    def objective(self, name: str) -> Objective:
        """Return the ``residual`` or ``current`` objective."""
        data, implicit = self._data, name == "current"
        errors = current_errors if implicit else residual_errors
        of_eight = current_rmse_of_eight if implicit else residual_rmse_of_eight
        return Objective(
            address(current_rmse if implicit else residual_rmse, DOUBLES, DOUBLES),
            data,
            3 + 2 * int(data[_DIODES]),
            address(of_eight, DOUBLES, DOUBLES, DOUBLES),
            points=int(data[_POINTS]),
            with_errors=lambda: address(errors, DOUBLES, DOUBLES, DOUBLES),
        )

    def currents(self, x: Floats) -> Floats:
        """Return the i [A] that solves the equation at each point."""
        data, found = self._data, np.empty(len(self._data))
        call_writing(address(solve_currents, DOUBLES, DOUBLES, DOUBLES), data, x, found)
        return found[: int(data[_POINTS])]


@inlined
def _diode(data: Any, x: Any, k: int) -> tuple[float, float]:
    """I0 [A] and a [1/V] of diode ``k``, whose current is I0·(2^(a·u) − 1)."""
    saturation, ideality = (x[1], x[4]) if k == 0 else (x[3 + 2 * k], x[4 + 2 * k])
    # A diode without current must not turn its own overflow into NaN.
    return saturation, data[_RATE] / ideality if saturation != 0 else 0.0


@inlined
def _rmse(data: Any, squares: Any) -> float:
    value = math.sqrt(total(squares)) * data[_SCALE]
    return value if value < math.inf else math.inf


@inlined
def _mismatch(data: Any, x: Any, block: int, conductance: float, diodes: int) -> Any:
    i = load(data, block + _CURRENT)
    u = fma(i, x[2], load(data, block + _VOLTAGE))
    mismatch = fma(u, -conductance, x[0] - i)
    for k in range(diodes):
        saturation, rate = _diode(data, x, k)
        mismatch = fma(exp2(u * rate) - 1.0, -saturation, mismatch)
    return mismatch


@inlined
def _residual_rmse(data: Any, x: Any, diodes: int) -> float:
    conductance = 1 / x[3]
    squares = spread(0.0)
    for block in range(WIDTH, int(data[_END]), _BLOCK):
        mismatch = _mismatch(data, x, block, conductance, diodes)
        squares = fma(mismatch * load(data, block + _WEIGHT), mismatch, squares)
    return _rmse(data, squares)


@compiled
def residual_rmse(data: Any, x: Any) -> float:
    """The RMSE [A] of the equation's mismatch at the measured points."""
    # With a constant count of diodes, LLVM unrolls their loop and divides once for all points.
    if data[_DIODES] == 1:
        return _residual_rmse(data, x, 1)
    if data[_DIODES] == 2:
        return _residual_rmse(data, x, 2)
    return _residual_rmse(data, x, 3)


@inlined
def _diode_of_eight(data: Any, x: Any, k: int, stride: int) -> tuple[Any, Any]:
    """Like ``_diode``, but with −I0."""
    saturation = column(x, 1 if k == 0 else 3 + 2 * k, stride)
    return saturation * -1.0, unless_zero(data[_RATE] / column(x, 4 + 2 * k, stride), saturation)


@inlined
def _place_of(point: int) -> int:
    lane = point & (WIDTH - 1)
    return WIDTH + (point - lane) * (_BLOCK // WIDTH) + lane


@inlined
def _clear(sums: Any) -> None:
    for lane in range(WIDTH):
        store(sums, lane * WIDTH, spread(0.0))


@inlined
def _add_square(sums: Any, point: int, error: Any) -> None:
    """Eight rows sum their squares in the order that one row does, so they get the same bits."""
    place = (point & (WIDTH - 1)) * WIDTH
    store(sums, place, fma(error, error, load(sums, place)))


@inlined
def _rmse_of_eight(data: Any, sums: Any) -> Any:
    even = (load(sums, 0) + load(sums, 32)) + (load(sums, 16) + load(sums, 48))
    odd = (load(sums, 8) + load(sums, 40)) + (load(sums, 24) + load(sums, 56))
    return root(even + odd) * data[_SCALE]


@inlined
def _residual_rmse_of_eight(data: Any, x: Any, diodes: int) -> Any:
    stride = 3 + 2 * diodes
    photocurrent, series = column(x, 0, stride), column(x, 2, stride)
    leak = -1.0 / column(x, 3, stride)
    first = _diode_of_eight(data, x, 0, stride)
    second = _diode_of_eight(data, x, min(1, diodes - 1), stride)
    third = _diode_of_eight(data, x, diodes - 1, stride)
    sums = scratch()
    _clear(sums)
    for point in range(int(data[_POINTS])):
        place = _place_of(point)
        i = data[place + _CURRENT]
        u = fma(i, series, data[place + _VOLTAGE])
        mismatch = fma(u, leak, photocurrent - i)
        for k in range(diodes):
            factor, rate = first if k == 0 else second if k == 1 else third
            mismatch = fma(exp2(u * rate) - 1.0, factor, mismatch)
        _add_square(sums, point, mismatch)
    return _rmse_of_eight(data, sums)


@compiled
def residual_rmse_of_eight(data: Any, x: Any, values: Any) -> float:
    """Write ``residual_rmse`` of eight adjacent rows, each in a lane: none is spent on padding."""
    if data[_DIODES] == 1:
        store(values, 0, _residual_rmse_of_eight(data, x, 1))
    elif data[_DIODES] == 2:
        store(values, 0, _residual_rmse_of_eight(data, x, 2))
    else:
        store(values, 0, _residual_rmse_of_eight(data, x, 3))
    return 0.0


@inlined
def _junction_limit(data: Any, x: Any) -> float:
    """A u [V] that no solution exceeds, since no diode carries more than Iph + v/Rs."""
    limit = math.inf
    for k in range(int(data[_DIODES])):
        saturation, rate = _diode(data, x, k)
        own = math.log2(1 + (x[0] + data[_TOP_VOLTAGE] / x[2]) / saturation) / rate
        limit = own if own < limit else limit
    return limit


@inlined
def _solve(data: Any, x: Any, block: int, limit: float, diodes: int) -> Any:
    """The currents [A] that solve the equation in a block, by Newton from the measured ones.

    The mismatch is concave and falls with i, so Newton converges from any start. Holding u
    under ``limit`` keeps an overshoot from overflowing.
    """
    v, conductance = load(data, block + _VOLTAGE), 1 / x[3]
    ceiling = (limit - v) * (1 / x[2])
    i = load(data, block + _CURRENT)
    for _ in range(_MAX_NEWTON_STEPS):
        i = at_most(i, ceiling)
        u = fma(i, x[2], v)
        mismatch, slope = fma(u, -conductance, x[0] - i), spread(conductance)
        steepest, size = 0.0, x[0]
        for k in range(diodes):
            saturation, rate = _diode(data, x, k)
            power = exp2(u * rate)
            mismatch = fma(power - 1.0, -saturation, mismatch)
            slope = fma(power, saturation * rate * _LN2, slope)
            steepest, size = max(steepest, rate), size + saturation
        step = mismatch / fma(slope, x[2], 1.0)
        i = i + step
        # The error left after a Newton step is below a·Rs·step²/2.
        if not any_above(step * step * (steepest * x[2]), (magnitude(i) + size) * 1e-16):
            return i
    return spread(math.nan)


@inlined
def _small_expm1(t: Any) -> Any:
    """e^t − 1 by its Taylor series, to full precision up to ``_SMALL_EXPONENT``."""
    square = t * t
    even = fma(fma(fma(square, 1 / 40320, 1 / 720), square, 1 / 24), square, 1 / 2)
    odd = fma(fma(square, 1 / 5040, 1 / 120), square, 1 / 6)
    return fma(fma(odd, t, even), square, t)


@inlined
def _halley_step(mismatch: Any, slope: Any, curvature: Any) -> Any:
    """The step to the root, from a value, its derivative and half of its second derivative."""
    return mismatch * slope / fma(curvature, mismatch, slope * slope * -1.0)


@inlined
def _coefficients(data: Any, x: Any, stride: int, diodes: int) -> Any:
    """What ``_small_error`` needs of eight rows. A ``stride`` of 0 repeats one point."""
    series, leak = column(x, 2, stride), -1.0 / column(x, 3, stride)
    each = (
        _diode_of_eight(data, x, 0, stride),
        _diode_of_eight(data, x, min(1, diodes - 1), stride),
        _diode_of_eight(data, x, diodes - 1, stride),
    )
    rate = series * _LN2
    b = each[0][1] * rate, each[1][1] * rate, each[2][1] * rate
    steepest = if_less(b[0], b[1], b[1], b[0])
    reach = if_less(steepest, b[2], b[2], steepest) * (1 / _SMALL_EXPONENT)
    return column(x, 0, stride), series, leak, fma(series, leak, -1.0), reach, each, b


@inlined
def _small_error(coefficients: Any, v: Any, i: Any, diodes: int) -> tuple[Any, Any]:
    """The model's current minus the measured one, δ [A], and a number above 0 if it is not small.

    With a diode's term D = I0·2^(a·u) at the measured point, and b = a·Rs·ln 2, δ solves

        mismatch − (1 + Rs/Rsh)·δ − Σ D·(e^(b·δ) − 1) = 0

    Near a fit b·δ is small, so two steps of Halley's method need no further exponential.
    """
    photocurrent, series, leak, linear, reach, each, b = coefficients
    u = fma(i, series, v)
    mismatch, slope, curvature, terms = (
        fma(u, leak, photocurrent - i),
        linear,
        spread(0.0),
        scratch(),
    )
    for k in range(diodes):
        power = exp2(u * each[k][1])
        mismatch, term = fma(power - 1.0, each[k][0], mismatch), power * each[k][0]
        slope, curvature = fma(term, b[k], slope), fma(term, b[k] * b[k] * 0.5, curvature)
        store(terms, k * WIDTH, term)
    # The cap on the slope makes an overflow count as large too.
    excess = fma(magnitude(mismatch), reach, if_less(slope, -1e100, -1e100, slope))
    error = _halley_step(mismatch, slope, curvature)
    mismatch = fma(error, linear, mismatch)
    for k in range(diodes):
        term, growth = load(terms, k * WIDTH), _small_expm1(error * b[k])
        mismatch, slope = fma(term, growth, mismatch), fma(term * b[k], growth, slope)
        curvature = fma(term * (b[k] * b[k] * 0.5), growth, curvature)
    return error + _halley_step(mismatch, slope, curvature), excess


@compiled
def _current_rmse_by_newton(data: Any, x: Any, errors: Any, writing: bool) -> float:
    limit, squares, diodes = _junction_limit(data, x), spread(0.0), int(data[_DIODES])
    for block in range(WIDTH, int(data[_END]), _BLOCK):
        solved = (
            _solve(data, x, block, limit, 1)
            if diodes == 1
            else _solve(data, x, block, limit, diodes)
        )
        error = solved - load(data, block + _CURRENT)
        squares = fma(error * load(data, block + _WEIGHT), error, squares)
        if writing:
            _write_errors(data, block, error, errors)
    return _rmse(data, squares)


@inlined
def _current_rmse(data: Any, x: Any, diodes: int, errors: Any, writing: bool) -> float:
    coefficients, squares = _coefficients(data, x, 0, diodes), spread(0.0)
    for block in range(WIDTH, int(data[_END]), _BLOCK):
        v, i = load(data, block + _VOLTAGE), load(data, block + _CURRENT)
        error, excess = _small_error(coefficients, v, i, diodes)
        if any_above(excess, 0.0):
            return _current_rmse_by_newton(data, x, errors, writing)
        squares = fma(error * load(data, block + _WEIGHT), error, squares)
        if writing:
            _write_errors(data, block, error, errors)
    return _rmse(data, squares)


@compiled
def current_rmse(data: Any, x: Any) -> float:
    """The RMSE [A] of the measured currents against those that solve the equation."""
    if data[_DIODES] == 1:
        return _current_rmse(data, x, 1, x, False)
    return _current_rmse(data, x, int(data[_DIODES]), x, False)


@inlined
def _current_rmse_of_eight(data: Any, x: Any, diodes: int, values: Any) -> None:
    stride = 3 + 2 * diodes
    coefficients, sums, worst = _coefficients(data, x, stride, diodes), scratch(), spread(0.0)
    _clear(sums)
    for point in range(int(data[_POINTS])):
        place = _place_of(point)
        v, i = spread(data[place + _VOLTAGE]), spread(data[place + _CURRENT])
        error, excess = _small_error(coefficients, v, i, diodes)
        worst = if_less(worst, excess, excess, worst)
        _add_square(sums, point, error)
    store(values, 0, _rmse_of_eight(data, sums))
    if any_above(worst, 0.0):
        store(sums, 0, worst)
        for row in range(WIDTH):
            if sums[row] > 0:
                values[row] = _current_rmse_by_newton(data, advanced(x, row * stride), x, False)


@compiled
def current_rmse_of_eight(data: Any, x: Any, values: Any) -> float:
    """Write ``current_rmse`` of eight adjacent rows, each in a lane."""
    if data[_DIODES] == 1:
        _current_rmse_of_eight(data, x, 1, values)
    elif data[_DIODES] == 2:
        _current_rmse_of_eight(data, x, 2, values)
    else:
        _current_rmse_of_eight(data, x, 3, values)
    return 0.0


@compiled
def solve_currents(data: Any, x: Any, currents: Any) -> float:
    """Write the i [A] that solves the equation at each point, padding included."""
    limit = _junction_limit(data, x)
    for block in range(WIDTH, int(data[_END]), _BLOCK):
        store(currents, block // _BLOCK * WIDTH, _solve(data, x, block, limit, int(data[_DIODES])))
    return 0.0


@inlined
def _write_errors(data: Any, block: int, error: Any, errors: Any) -> None:
    """Write the device's errors [A] at the points of a block, but none for its padding."""
    start, last = block // _BLOCK * WIDTH, scratch()
    if start + WIDTH <= data[_POINTS]:
        store(errors, start, error * data[_STRINGS])
    else:
        store(last, 0, error * data[_STRINGS])
        for k in range(start, int(data[_POINTS])):
            errors[k] = last[k - start]


@compiled
def residual_errors(data: Any, x: Any, errors: Any) -> float:
    """Like ``residual_rmse``, and write the mismatch [A] at each point."""
    conductance, squares = 1 / x[3], spread(0.0)
    for block in range(WIDTH, int(data[_END]), _BLOCK):
        mismatch = _mismatch(data, x, block, conductance, int(data[_DIODES]))
        squares = fma(mismatch * load(data, block + _WEIGHT), mismatch, squares)
        _write_errors(data, block, mismatch, errors)
    return _rmse(data, squares)


@compiled
def current_errors(data: Any, x: Any, errors: Any) -> float:
    """Like ``current_rmse``, and write the model's current minus the measured one [A]."""
    return _current_rmse(data, x, int(data[_DIODES]), errors, True)
