"""The ``residual`` objective of the diode models. ``Problem`` states the equation."""

from typing import Any

from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.simd import exp2, fma, load, scratch, spread, store
from pvcore.models.diode_layout import (
    BLOCK,
    CURRENT,
    DIODES,
    END,
    POINTS,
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


@inlined
def _mismatch(data: Any, x: Any, block: int, conductance: float, diodes: int) -> Any:
    i = load(data, block + CURRENT)
    u = fma(i, x[2], load(data, block + VOLTAGE))
    mismatch = fma(u, -conductance, x[0] - i)
    for k in range(diodes):
        saturation, rate = diode_at(data, x, k)
        mismatch = fma(exp2(u * rate) - 1.0, -saturation, mismatch)
    return mismatch


@inlined
def _residual_rmse(data: Any, x: Any, diodes: int) -> float:
    conductance = 1 / x[3]
    squares = spread(0.0)
    for block in range(WIDTH, int(data[END]), BLOCK):
        mismatch = _mismatch(data, x, block, conductance, diodes)
        squares = fma(mismatch * load(data, block + WEIGHT), mismatch, squares)
    return rmse_of(data, squares)


@compiled
def residual_rmse(data: Any, x: Any) -> float:
    """The RMSE [A] of the equation's mismatch at the measured points."""
    # With a constant count of diodes, LLVM unrolls their loop and divides once for all points.
    if data[DIODES] == 1:
        return _residual_rmse(data, x, 1)
    if data[DIODES] == 2:
        return _residual_rmse(data, x, 2)
    return _residual_rmse(data, x, 3)


@inlined
def _residual_rmse_of_eight(data: Any, x: Any, diodes: int) -> Any:
    photocurrent, series = parameter(x, 0, True), parameter(x, 2, True)
    leak = -1.0 / parameter(x, 3, True)
    first = diode_in_lanes(data, x, 0, True)
    second = diode_in_lanes(data, x, min(1, diodes - 1), True)
    third = diode_in_lanes(data, x, diodes - 1, True)
    sums = scratch()
    clear_sums(sums)
    for point in range(int(data[POINTS])):
        place = place_of(point)
        i = data[place + CURRENT]
        u = fma(i, series, data[place + VOLTAGE])
        mismatch = fma(u, leak, photocurrent - i)
        for k in range(diodes):
            factor, rate = first if k == 0 else second if k == 1 else third
            mismatch = fma(exp2(u * rate) - 1.0, factor, mismatch)
        add_square(sums, point, mismatch)
    return rmse_of_eight(data, sums)


@compiled
def residual_rmse_of_eight(data: Any, x: Any, values: Any) -> float:
    """Write ``residual_rmse`` of eight points, each in a lane: none is spent on padding."""
    if data[DIODES] == 1:
        store(values, 0, _residual_rmse_of_eight(data, x, 1))
    elif data[DIODES] == 2:
        store(values, 0, _residual_rmse_of_eight(data, x, 2))
    else:
        store(values, 0, _residual_rmse_of_eight(data, x, 3))
    return 0.0


@compiled
def residual_errors(data: Any, x: Any, errors: Any) -> float:
    """Like ``residual_rmse``, and write the mismatch [A] at each point."""
    conductance, squares = 1 / x[3], spread(0.0)
    for block in range(WIDTH, int(data[END]), BLOCK):
        mismatch = _mismatch(data, x, block, conductance, int(data[DIODES]))
        squares = fma(mismatch * load(data, block + WEIGHT), mismatch, squares)
        write_errors(data, block, mismatch, errors)
    return rmse_of(data, squares)
