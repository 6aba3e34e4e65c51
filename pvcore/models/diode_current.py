"""The ``current`` objective of the diode models, which solves the equation at each point."""

import math
from typing import Any

from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.lanes import WIDTH, any_of
from pvcore.compiled.simd import exp2, fma, load, scratch, spread, store
from pvcore.models.diode_layout import (
    BLOCK,
    CURRENT,
    DIODES,
    END,
    POINTS,
    TOP_VOLTAGE,
    VOLTAGE,
    WEIGHT,
    add_square,
    clear_sums,
    diode_at,
    diode_in_lanes,
    parameter,
    place_of,
    rmse_of,
    rmse_of_eight,
    write_errors,
)

_LN2 = math.log(2)
_MAX_NEWTON_STEPS = 100
_SMALL_EXPONENT = 1 / 32  # Up to this b·δ, two Halley steps leave an error below 1e-16·δ.


@inlined
def _junction_limit(data: Any, x: Any) -> float:
    """A u [V] that no solution exceeds, since no diode carries more than Iph + v/Rs."""
    limit = math.inf
    for k in range(int(data[DIODES])):
        saturation, rate = diode_at(data, x, k)
        own = math.log2(1 + (x[0] + data[TOP_VOLTAGE] / x[2]) / saturation) / rate
        limit = own if own < limit else limit
    return limit


@inlined
def _solve(data: Any, x: Any, block: int, limit: float, diodes: int) -> Any:
    """The currents [A] that solve the equation in a block, by Newton from the measured ones.

    The mismatch is concave and falls with i, so Newton converges from any start. Holding u
    under ``limit`` keeps an overshoot from overflowing.
    """
    v, conductance = load(data, block + VOLTAGE), 1 / x[3]
    ceiling = (limit - v) * (1 / x[2])
    i = load(data, block + CURRENT)
    for _ in range(_MAX_NEWTON_STEPS):
        i = min(i, ceiling)
        u = fma(i, x[2], v)
        mismatch, slope = fma(u, -conductance, x[0] - i), spread(conductance)
        steepest, size = 0.0, x[0]
        for k in range(diodes):
            saturation, rate = diode_at(data, x, k)
            power = exp2(u * rate)
            mismatch = fma(power - 1.0, -saturation, mismatch)
            slope = fma(power, saturation * rate * _LN2, slope)
            steepest, size = max(steepest, rate), size + saturation
        step = mismatch / fma(slope, x[2], 1.0)
        i = i + step
        # The error left after a Newton step is below a·Rs·step²/2.
        if not any_of(step * step * (steepest * x[2]) > (abs(i) + size) * 1e-16):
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
def _coefficients(data: Any, x: Any, eight: bool, diodes: int) -> Any:
    """What ``_small_error`` needs of eight points, or of eight copies of one."""
    series, leak = parameter(x, 2, eight), -1.0 / parameter(x, 3, eight)
    each = (
        diode_in_lanes(data, x, 0, eight),
        diode_in_lanes(data, x, min(1, diodes - 1), eight),
        diode_in_lanes(data, x, diodes - 1, eight),
    )
    rate = series * _LN2
    b = each[0][1] * rate, each[1][1] * rate, each[2][1] * rate
    reach = max(max(b[0], b[1]), b[2]) * (1 / _SMALL_EXPONENT)
    return parameter(x, 0, eight), series, leak, fma(series, leak, -1.0), reach, each, b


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
    excess = fma(abs(mismatch), reach, max(slope, -1e100))
    error = _halley_step(mismatch, slope, curvature)
    mismatch = fma(error, linear, mismatch)
    for k in range(diodes):
        term, growth = load(terms, k * WIDTH), _small_expm1(error * b[k])
        mismatch, slope = fma(term, growth, mismatch), fma(term * b[k], growth, slope)
        curvature = fma(term * (b[k] * b[k] * 0.5), growth, curvature)
    return error + _halley_step(mismatch, slope, curvature), excess


@compiled
def _current_rmse_by_newton(data: Any, x: Any, errors: Any, writing: bool) -> float:
    limit, squares, diodes = _junction_limit(data, x), spread(0.0), int(data[DIODES])
    for block in range(WIDTH, int(data[END]), BLOCK):
        solved = (
            _solve(data, x, block, limit, 1)
            if diodes == 1
            else _solve(data, x, block, limit, diodes)
        )
        error = solved - load(data, block + CURRENT)
        squares = fma(error * load(data, block + WEIGHT), error, squares)
        if writing:
            write_errors(data, block, error, errors)
    return rmse_of(data, squares)


@inlined
def _current_rmse(data: Any, x: Any, diodes: int, errors: Any, writing: bool) -> float:
    coefficients, squares = _coefficients(data, x, False, diodes), spread(0.0)
    for block in range(WIDTH, int(data[END]), BLOCK):
        v, i = load(data, block + VOLTAGE), load(data, block + CURRENT)
        error, excess = _small_error(coefficients, v, i, diodes)
        if any_of(excess > 0.0):
            return _current_rmse_by_newton(data, x, errors, writing)
        squares = fma(error * load(data, block + WEIGHT), error, squares)
        if writing:
            write_errors(data, block, error, errors)
    return rmse_of(data, squares)


@compiled
def current_rmse(data: Any, x: Any) -> float:
    """The RMSE [A] of the measured currents against those that solve the equation."""
    if data[DIODES] == 1:
        return _current_rmse(data, x, 1, x, False)
    return _current_rmse(data, x, int(data[DIODES]), x, False)


@inlined
def _current_rmse_of_eight(data: Any, x: Any, diodes: int, values: Any) -> None:
    coefficients, sums, worst = _coefficients(data, x, True, diodes), scratch(), spread(0.0)
    clear_sums(sums)
    for point in range(int(data[POINTS])):
        place = place_of(point)
        v, i = spread(data[place + VOLTAGE]), spread(data[place + CURRENT])
        error, excess = _small_error(coefficients, v, i, diodes)
        worst = max(worst, excess)
        add_square(sums, point, error)
    store(values, 0, rmse_of_eight(data, sums))
    if any_of(worst > 0.0):
        store(sums, 0, worst)
        alone = scratch()
        for lane in range(WIDTH):
            if sums[lane] > 0:
                for j in range(3 + 2 * diodes):
                    alone[j] = x[j * WIDTH + lane]
                values[lane] = _current_rmse_by_newton(data, alone, x, False)


@compiled
def current_rmse_of_eight(data: Any, x: Any, values: Any) -> float:
    """Write ``current_rmse`` of eight points, each in a lane."""
    if data[DIODES] == 1:
        _current_rmse_of_eight(data, x, 1, values)
    elif data[DIODES] == 2:
        _current_rmse_of_eight(data, x, 2, values)
    else:
        _current_rmse_of_eight(data, x, 3, values)
    return 0.0


@compiled
def solve_currents(data: Any, x: Any, currents: Any) -> float:
    """Write the i [A] that solves the equation at each point, padding included."""
    limit = _junction_limit(data, x)
    for block in range(WIDTH, int(data[END]), BLOCK):
        store(currents, block // BLOCK * WIDTH, _solve(data, x, block, limit, int(data[DIODES])))
    return 0.0


@compiled
def current_errors(data: Any, x: Any, errors: Any) -> float:
    """Like ``current_rmse``, and write the model's current minus the measured one [A]."""
    return _current_rmse(data, x, int(data[DIODES]), errors, True)
