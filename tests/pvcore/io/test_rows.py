"""Files with one curve in each row."""

import json

import numpy as np
import pandas as pd
import pytest

from pvcore import InputError
from tests.pvcore.io.samples import MODULE, assert_are, noted, sweep
from tests.pvcore.io.test_formats import workbook

LIGHTS = (0.2, 0.55, 0.9, 1.0, 0.7, 0.4, 0.3)
TIMES = [f"2030-06-01 {hour:02}:30:00" for hour in range(8, 15)]
SHARED = [sweep(MODULE, light=light, stop=0.93) for light in LIGHTS]
CURVES = [sweep(MODULE, light=x, stop=0.93 + 0.05 * x, points=30 + int(9 * x)) for x in LIGHTS]
FRAME = pd.DataFrame(
    {
        "timestamp": TIMES,
        "POA (W/m2)": [1000 * light for light in LIGHTS],
        "T_module": [20 + 30 * light for light in LIGHTS],
        "voltages": [voltage.tolist() for voltage, _ in CURVES],
        "currents": [current.tolist() for _, current in CURVES],
    }
)
RECORDS = FRAME.to_dict("records")


def listed(write, separator=",", frame=FRAME, **options):
    written = {name: frame[name].map(write) for name in ("voltages", "currents")}
    return frame.assign(**written).to_csv(sep=separator, index=False, **options)


def between(mark):
    return lambda values: mark.join(map(str, values))


def as_points(record, write):
    points = [*map(write, record["voltages"], record["currents"])]
    return {key: record[key] for key in FRAME.columns[:3]} | {"points": points}


FORMS = {
    "brackets": listed(str),
    "bare brackets": listed(str).replace('"', ""),
    "tabs": listed(str, "\t"),
    "tuples": listed(lambda values: str(tuple(values)), ";"),
    "braces": listed(lambda values: "{" + between(",")(values) + "}"),
    "numpy": listed(lambda values: np.array2string(np.array(values), precision=9)),
    "numpy items": listed(lambda values: str(list(np.array(values)))),
    "semicolons": listed(between(";")),
    "bars": listed(between("|"), ";"),
    "spaces": listed(between(" ")),
    "commas between semicolons": listed(between(","), ";"),
    "quoted commas": listed(between(",")),
    "decimal commas": listed(lambda v: between(" ")(v).replace(".", ","), ";", decimal=","),
    "under a title": "Tracer 7\nSite,roof\n\n" + listed(between(";")) + "End of file\n",
    "beside a spectrum": listed(between(";"), frame=FRAME.assign(spectrum="1;5;9;4;2;1")),
    "pairs": pd.DataFrame([as_points(r, lambda *pair: pair) for r in RECORDS]).to_csv(),
    "xlsx": workbook(Day=[FRAME.columns, *FRAME.astype(str).to_numpy()]),
    "parquet": FRAME.assign(timestamp=pd.to_datetime(TIMES)).set_index("timestamp").to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True),
    **{f"json {o}": FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split")},
    "json lists": json.dumps(FRAME.to_dict("list")),
    "json nested": json.dumps(
        {"site": "roof", "sweeps": [as_points(r, lambda v, i: {"v": v, "i": i}) for r in RECORDS]}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_lists_in_cells_keep_their_time_irradiance_and_temperature(read, form):
    curves = read(FORMS[form])
    assert_are(curves, *CURVES)
    assert [curve.time for curve in curves] == [curve.name for curve in curves] == TIMES
    assert [curve.irradiance for curve in curves] == pytest.approx(FRAME["POA (W/m2)"])
    assert [curve.temperature for curve in curves] == pytest.approx(FRAME["T_module"])
    assert not any(curve.warnings for curve in curves)


@pytest.mark.parametrize("header", ["t_mod", "t_cell", "t module"])
def test_a_temperature_may_be_headed_in_lower_case(read, header):
    curves = read(FRAME.rename(columns={"T_module": header}).to_json(orient="records"))
    assert [curve.temperature for curve in curves] == pytest.approx(FRAME["T_module"])


def under_header(name=str, corner="time", currents=None):
    currents = [current for _, current in SHARED] if currents is None else currents
    frame = pd.DataFrame(currents, index=TIMES, columns=[name(float(v)) for v in SHARED[0][0]])
    return frame.rename_axis(corner)


def numbered(order):
    cells = {
        f"{name}{point + 1}": [curve[side][point] for curve in SHARED]
        for point, side, name in order([(p, *s) for s in enumerate("VI") for p in range(41)])
    }
    return pd.DataFrame(cells, index=TIMES).to_csv()


WIDE = {
    "plain": under_header().to_csv(),
    "no corner": under_header(corner=None).to_csv(),
    "voltage in the corner": under_header(corner="Time \\ Voltage (V)").to_csv(sep="\t"),
    "units": under_header(lambda v: f"{1e3 * v} mV").to_csv(),
    "prefixes": under_header(lambda v: f"I_{v}V").to_csv(),
    "milliamperes": (under_header(corner="I (mA)") * -1e3).rename_axis("t / mA").to_csv(),
    "falling": under_header().iloc[:, ::-1].to_csv(),
    "conditions": under_header().assign(G=800.0, Tmod=40.0).to_csv(),
    "above a total": under_header().to_csv() + "Total" + ",9.5" * 41,
    "parquet": under_header().to_parquet(),
    "numbered": numbered(list),
    "numbered in turn": numbered(sorted),
}


@pytest.mark.parametrize("form", WIDE)
def test_a_column_for_each_point(read, form):
    curves = read(WIDE[form])
    assert_are(curves, *SHARED)
    assert [curve.time for curve in curves] == TIMES
    assert curves[0].irradiance == (800 if form == "conditions" else None)


def test_numbered_devices_side_by_side_are_not_points(read):
    columns = {f"{x}{n}": c[side] for n, c in enumerate(SHARED) for side, x in enumerate("VI")}
    assert_are(read(pd.DataFrame(columns).to_csv(index=False)), *SHARED)


def test_numbers_that_name_curves_are_not_voltages(read):
    columns = {"Voltage": SHARED[0][0]} | {str(200 * n): c[1] for n, c in enumerate(SHARED, 1)}
    assert_are(read(pd.DataFrame(columns).to_csv(index=False)), *SHARED)


def test_rows_of_voltage_and_current_in_turn(read):
    lines = [[name, *curve[side]] for curve in SHARED for side, name in enumerate(("U", "I"))]
    assert_are(read("".join(",".join(map(str, line)) + "\n" for line in lines)), *SHARED)


NOISE = np.random.default_rng(0).normal(size=(2, 41))


@pytest.mark.parametrize("night", [np.nan, 0.0, 1e-3, 2e-3 * NOISE[0]], ids=str)
def test_night_rows_are_counted_in_one_note(read, night):
    currents = np.array([current for _, current in SHARED])
    currents[[0, 6]] = night
    text = under_header(currents=currents).to_csv()
    curves = read(text)
    assert_are(curves, *SHARED[1:6])
    assert noted(curves[0], "left out 2 night rows without a curve, on line 2, 8")
    assert not curves[0].warnings
    assert len(read(text, keep_night=True)) == 7


@pytest.mark.parametrize(
    "night", [([], []), ([0] * 9, [0] * 9), (0.02 * NOISE).tolist()], ids=["empty", "0", "noise"]
)
def test_lists_of_the_night(read, night):
    first = RECORDS[0] | {"voltages": night[0], "currents": night[1]}
    curves = read(listed(str, frame=pd.DataFrame([first] * 300 + RECORDS)))
    assert_are(curves, *CURVES)
    assert noted(curves[0], "300 night rows")
    with pytest.raises(InputError):
        read(listed(str, frame=pd.DataFrame([first] * 3)))


def test_a_row_with_lists_of_two_lengths_fails_alone(read):
    broken = RECORDS[0] | {"currents": RECORDS[0]["currents"][:-3]}
    first, *rest = read(listed(str, frame=pd.DataFrame([broken, *RECORDS[1:]])))
    assert (len(first.voltage), first.warnings[0].code) == (0, "rows-left-out")
    assert_are(rest, *CURVES[1:])


@pytest.mark.parametrize("write", [str, between(";")])
def test_lists_without_a_header(read, write):
    text = listed(write, frame=FRAME[["timestamp", "currents", "voltages"]], header=False)
    assert_are(read(text), *CURVES)


def test_lists_can_be_chosen(read):
    frame = FRAME.assign(other=FRAME["currents"].map(lambda c: [2 * i for i in c]))
    text = frame.rename(columns={"voltages": "a", "currents": "b"}).to_csv(index=False)
    doubled = [(voltage, 2 * current) for voltage, current in CURVES]
    assert_are(read(text, voltage_column="a", current_column=6), *doubled)


@pytest.mark.parametrize(
    "value",
    [
        {"voltage": SHARED[0][0].tolist(), "current": SHARED[0][1].tolist(), "Temp (°C)": 31},
        {"meta": {"temperature [C]": 31}, "data": {"V": [*SHARED[0][0]], "I": [*SHARED[0][1]]}},
        [{"v": v, "i": i, "temp_C": 31} for v, i in zip(*SHARED[0], strict=True)],
        {"temperature": "31 °C", "points": np.transpose(SHARED[0]).tolist()},
    ],
)
def test_one_curve_in_json(read, value):
    curves = read(json.dumps(value))
    assert_are(curves, SHARED[0])
    assert curves[0].temperature == 31


@pytest.mark.parametrize(
    "curves",
    [
        {"times": TIMES, "currents": [[*current] for _, current in SHARED]},
        {"sweeps": [{"time": t, "i": [*i]} for t, (_, i) in zip(TIMES, SHARED, strict=True)]},
        {"currents": {t: [*i] for t, (_, i) in zip(TIMES, SHARED, strict=True)}},
    ],
)
def test_voltages_that_all_curves_share_in_json(read, curves):
    text = json.dumps({"voltages": [*SHARED[0][0]]} | curves)
    found = read(f"```json\n{text}\n```")
    assert_are(found, *SHARED)
    assert [curve.name for curve in found] == TIMES


def test_conditions_that_are_logged_with_every_point(read):
    frame = FRAME[["voltages", "currents"]].assign(irradiance=[[700] * len(v) for v, _ in CURVES])
    assert [curve.irradiance for curve in read(listed(str, frame=frame))] == [700] * 7


def test_curves_by_name_in_json(read):
    value = {name: {"V": [*v], "I": [*i]} for name, (v, i) in zip("ab", CURVES, strict=False)}
    curves = read(json.dumps(value))
    assert_are(curves, *CURVES[:2])
    assert [curve.name for curve in curves] == ["a", "b"]
