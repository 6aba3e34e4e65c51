import contextlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvcore import InputError
from pvcore.io.curves import ReadOptions, parse_curves
from tests.pvcore.io.samples import CELL, MODULE, assert_are, rows, sweep

PREAMBLES = ["", "Sample:{s}A 1\nArea{s}0.16\n\n", "# 3 sweeps\nVoc (V){s}0.6{s}0.61\n****\n"]
FOOTERS = ["", "\n\n", "End\n", "Pmax{s}1.5\nFF{s}0.7{s}%\n"]
NAMES = [("V", "I"), ("Voltage", "Current"), ("Spannung", "Strom"), ("U_meas", "I_meas")]
UNIT_STYLES = ["{} ({})", "{} [{}]", "{}/{}", "{}_{}", "row"]


@st.composite
def files(draw):
    """A file in a mix of forms, its curves, and their unit."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    span = {"start": pick(-0.3, 0, 0.05), "stop": pick(0.98, 1, 1.15), "points": pick(14, 37, 120)}
    device = pick(CELL, MODULE)
    curves = [sweep(device, light=1 - 0.1 * k, **span) for k in range(pick(1, 2, 3))]
    layout = pick("long", "pairs", "shared", "sweeps")
    order = np.arange(span["points"])[:: pick(1, -1)]
    if layout != "sweeps" and pick(False, True):
        order = np.random.default_rng(draw(st.integers(0, 999))).permutation(order)

    volt, per_volt = pick(("V", 1), ("mV", 1e3))
    ampere, per_ampere = pick(("A", 1), ("mA", 1e3), ("µA", 1e6), ("mA/cm²", 1e3))
    per_volt, per_ampere = per_volt * pick(1, -1), per_ampere * pick(1, -1)
    names = pick(*NAMES)
    voltages = [(names[0], volt, v[order] * per_volt) for v, _ in curves]
    currents = [(names[1], ampere, i[order] * per_ampere) for _, i in curves]
    step = pick(1, -1)
    if layout == "pairs":
        columns = [c for pair in zip(voltages, currents, strict=True) for c in pair[::step]]
    elif layout == "shared":
        columns = [voltages[0], *currents]
    else:
        joined = [(*c[0][:2], np.hstack([x[2] for x in c])) for c in (voltages, currents)]
        columns = joined[::step]
    if layout == "long":
        columns.insert(
            pick(0, 2), ("curve", "", [f"c{k}" for k in range(len(curves)) for _ in order])
        )
    if pick(False, True):
        columns.insert(0, ("Time", "s", np.arange(len(columns[0][2])) / 8))

    separator, style = pick(",", ";", "\t", "   "), pick(*UNIT_STYLES)
    if style == "row":
        header = rows(*[[name, unit or "-"] for name, unit, _ in columns], separator=separator)
    else:
        cells = [[style.format(name, unit) if unit else name] for name, unit, _ in columns]
        header = rows(*cells, separator=separator)
    form = pick("{:.10g}", "{:+.9E}", "{:.9f}", '"{:.10g}"')
    body = rows(*[values for *_, values in columns], separator=separator, form=form)
    if (separator != "," or '"' in form) and pick(False, True):
        body = body.replace(".", ",")
    text = (pick(*PREAMBLES) + header + body + pick(*FOOTERS)).format(s=separator)
    text = text.replace("\n", pick("\n", "\r\n", "\r", "\n\n"))
    data = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"))
    return data, curves, "A/cm2" if "cm" in ampere else "A"


@settings(max_examples=300)
@given(files())
def test_a_curve_in_any_mix_of_forms_reads_back_the_same(file):
    data, curves, unit = file
    assert_are(parse_curves(data, ReadOptions()), *curves, unit=unit)


@st.composite
def tracer_files(draw):
    """A file with one curve in each row, its curves, and their times."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    device, points = pick(CELL, MODULE), pick(12, 40)
    curves = [sweep(device, light=1 - 0.2 * k, points=points) for k in range(pick(1, 2, 5))]
    separator, sign = pick(",", ";", "\t"), pick(1, -1)
    ampere, scale = pick(("A", 1), ("mA", 1e3))
    inner = pick(*(mark for mark in (", ", ";", " ", "|") if mark != separator))
    wrap = pick('"[{}]"', "[{}]", '"{}"') if inner == ", " else pick("{}", "[{}]")
    layout = pick("lists", "header")

    def cells(values):
        texts = [f"{value:.9g}" for value in values]
        return [wrap.format(inner.join(texts))] if layout == "lists" else texts

    if layout == "lists":
        header = ["Time", "G", "Voltage (V)", f"Current ({ampere})"]
        body = [cells(voltage) + cells(sign * scale * current) for voltage, current in curves]
    else:
        header = ["Time", f"G / I in {ampere}", *cells(curves[0][0])]
        body = [cells(sign * scale * current) for _, current in curves]
    times = [f"2030-06-01 1{k}:00" for k in range(len(curves))]
    night = [["2030-06-01 03:00", "0"]] * pick(0, 3)
    lines = [header, *night, *([t, "800", *row] for t, row in zip(times, body, strict=True))]
    text = pick(*PREAMBLES).format(s=separator) + "".join(separator.join(x) + "\n" for x in lines)
    return text.encode(pick("utf-8", "utf-16")), curves, times


@settings(max_examples=100)
@given(tracer_files())
def test_curves_in_rows_read_back_the_same(file):
    data, curves, times = file
    found = parse_curves(data, ReadOptions())
    assert_are(found, *curves)
    assert [curve.time for curve in found] == times


@settings(max_examples=60)
@given(
    st.permutations(["set", "power", "parts", "time"]),
    st.integers(1, 4),
    st.sampled_from(["{}/{}", "{} ({})", "{}[{}]"]),
    st.sampled_from(["", "Rate unit\tmV/s\n", "Range: 100 mV, 10 uA\n"]),
    st.sampled_from([CELL, MODULE]),
)
def test_what_an_instrument_adds_to_a_curve_is_no_curve(order, count, style, settings, device):
    voltage, current = sweep(device, start=-0.1)
    generated = np.full(len(voltage), device[0])
    extras = {
        "set": [("control", "V", voltage * 1.001)],
        "power": [("P_raw", "A", voltage * current)],
        "parts": [("a", "A", generated), ("b", "A", generated - current)],
        "time": [("time", "s", np.arange(len(voltage)))],
    }
    columns = [("E", "V", voltage), ("I", "A", current)]
    columns += [column for name in order[:count] for column in extras[name]]
    header = "\t".join(style.format(name, unit) for name, unit, _ in columns)
    text = f"{settings}{header}\n" + rows(*[values for *_, values in columns], separator="\t")
    assert_are(parse_curves(text.encode(), ReadOptions()), (voltage, current))


def assert_read_or_refused(data):
    with contextlib.suppress(InputError):
        for curve in parse_curves(data, ReadOptions()):
            assert np.isfinite([curve.voltage, curve.current]).all()


@given(
    st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"V,I\n", b"PAR1", b'{"V":[']), st.binary()
)
def test_arbitrary_bytes_are_read_or_refused(start, rest):
    assert_read_or_refused(start + rest)


CELLS = ["0", "1", "2", "-1", "0.5", "1,5", "1e30", "1e-320", "", "nan", "x", '"', "V", "I", "mA"]
CELLS += ["[1 2 3 4 5]", "[]", "5|4|3|2|nan|0"]


@settings(max_examples=300)
@given(
    st.sampled_from(["", "V;I", "id;V;I;T (K)", "V;J;I", "Voltage;a;b", "x;I", "t;0;1;2;3;4"]),
    st.lists(st.lists(st.sampled_from(CELLS + CELLS[:5] * 4), min_size=2, max_size=7), min_size=6),
    st.sampled_from(";, "),
)
def test_arbitrary_tables_are_read_or_refused(header, cells, separator):
    text = "\n".join([header, *map(";".join, cells)])
    assert_read_or_refused(text.replace(";", separator).encode())


@settings(max_examples=100)
@given(files() | tracer_files(), st.integers(0, 2000), st.integers(0, 200), st.binary(max_size=4))
def test_damaged_files_are_read_or_refused(file, at, length, junk):
    assert_read_or_refused(file[0][:at] + junk + file[0][at + length :])
