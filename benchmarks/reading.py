"""The time to read files of many shapes, at one and at ten times the size."""

import io
import json
from contextlib import suppress
from functools import partial

import numpy as np
import openpyxl
from harness import Row, duration, show_rows, side_by_side

from pvbench import InputError
from pvcore.io.curves import ReadOptions, parse_curves


def curve(points, number=0):
    """Return the voltages and currents of a module, as text."""
    voltage = np.linspace(0, 38, points)
    current = (5 + number % 7 / 2) * (1 - np.exp((voltage - 38) / 2))
    return [f"{v:.5f}" for v in voltage], [f"{i:.5f}" for i in current]


def csv(rows):
    return "\n".join(",".join(row) for row in rows).encode()


def side_by_side_columns(names, columns):
    depth = max(map(len, columns))
    padded = [column + [""] * (depth - len(column)) for column in columns]
    return csv([names, *zip(*padded, strict=True)]).replace(b",\n", b"\n")


def one_curve(n):
    return side_by_side_columns(["V", "I"], curve(50 * n))


def sweeps(n):
    return side_by_side_columns(["V", "I"], [column * n for column in curve(50)])


def named_curves(n):
    rows = [(f"c{k}", *point) for k in range(n) for point in zip(*curve(50, k), strict=True)]
    return csv([("curve", "V", "I"), *rows])


def shared_voltage(n):
    currents = [curve(50, k)[1] for k in range(n)]
    return side_by_side_columns(["V", *(f"cell {k}" for k in range(n))], [curve(50)[0], *currents])


def blocks(n):
    names = [f"{name} {k}" for k in range(n) for name in ("V", "I (A)", "J (mA/cm2)", "T (°C)")]
    columns = [(*curve(50, k), curve(50, k)[1], ["25"] * 50) for k in range(n)]
    return side_by_side_columns(names, [column for block in columns for column in block])


def unequal_curves(n):
    columns = [column for k in range(n) for column in curve(100 - 90 * k // n, k)]
    return side_by_side_columns(["V", "I"] * n, columns)


def one_long_row(n):
    return one_curve(n) + b",1" * 50 * n


def lists(n):
    rows = [(str(k), *(";".join(column) for column in curve(50, k))) for k in range(n)]
    return csv([("time", "voltages", "currents"), *rows])


def long_lists(n):
    return csv([("V", "I"), *[[f'"[{", ".join(column)}]"' for column in curve(10 * n)]] * 5])


def voltages_in_header(n):
    return csv([("time", *curve(50)[0]), *((f"t{k}", *curve(50, k)[1]) for k in range(n))])


def json_lines(n):
    records = [dict(zip("VI", curve(50, k), strict=True)) for k in range(n)]
    return "\n".join(map(json.dumps, records)).encode()


def noise(n):
    return csv(np.random.default_rng(0).random((50, n)).round(5).astype(str))


def far_cells(n):
    book = openpyxl.Workbook()
    for row in range(1, 1 + n):
        book.active.cell(row, 16384, row)
    book.save(file := io.BytesIO())
    return file.getvalue()


SHAPES = {
    "Long: one curve": one_curve,
    "Long: sweeps that follow each other": sweeps,
    "Long: a column names the curves": named_curves,
    "Wide: currents that share a voltage": shared_voltage,
    "Wide: blocks of four columns": blocks,
    "Ragged: curves of many lengths": unequal_curves,
    "Ragged: one very long row": one_long_row,
    "A curve in each row: lists": lists,
    "A curve in each row: very long lists": long_lists,
    "A curve in each row: voltages in the header": voltages_in_header,
    "JSON Lines": json_lines,
    "Refused: wide noise": noise,
    "Refused: a workbook with cells in column XFD": far_cells,
}


def read(data, refused):
    with suppress(*[InputError] * refused):
        parse_curves(data, ReadOptions())


def rows():
    for name, write in SHAPES.items():
        files = {size: write(size) for size in (150, 1500)}
        cases = {size: partial(read, data, "Refused" in name) for size, data in files.items()}
        small, large = side_by_side(cases, rounds=1).values()
        yield Row(
            name,
            f"{duration(large)} for {len(files[1500]) / 1e3:,.0f} kB",
            f"{duration(small)} for {len(files[150]) / 1e3:,.0f} kB",
            large / small,
            at_most=15,
        )


if __name__ == "__main__":
    show_rows(rows())
