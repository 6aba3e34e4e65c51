"""The files of potentiostats and simulators, and numbers that are no curve."""

import io

import numpy as np
import openpyxl
import pytest

from pvcore import InputError
from pvcore.io.notes import AmbiguousFileError
from tests.pvcore.io.samples import CELL, MODULE, assert_are, rows, sweep

V, AMPS = LIT = sweep(start=-0.1)
DARK = sweep(start=-0.1, light=0)[1]
COUNT = np.arange(len(V))
NOISE = np.random.default_rng(0).normal(size=(3, len(V)))
SET = V + 2e-3 * NOISE[0]
GENERATED = np.full(len(V), 35.0)
LOST = GENERATED - 1e3 * AMPS


def table(header, *columns, form="{:.9g}"):
    return header.replace(",", "\t") + "\n" + rows(*columns, separator="\t", form=form)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("dE/dt unit   mV/s\n\ntime/s,control/V,Ewe/V,<I>/mA", (COUNT, SET, V, 1e3 * AMPS)),
        ("Units: mV, uA\nU/V,I/A", LIT),
        ("Step unit: mV\nVoltage,I/mA", (V, 1e3 * AMPS)),
        ("Units: mV\nsig/V,cell/V,cell/mA", (SET, V, 1e3 * AMPS)),
        (
            "mode,control/V/mA,Ewe/V,I/mA,Q/mA.h,Ece/V,Ewe-Ece/V,P/W,I Range,cycle number",
            (0 * V, SET, V, 1e3 * AMPS, AMPS.cumsum(), -V / 3, 1.3 * V, V * AMPS, 0 * V, 0 * V),
        ),
        ("Potential applied (V),WE(1).Current (A),WE(1).Potential (V)", (SET, AMPS, V)),
        ("Voltage (V),Measured voltage (V),Current (A)", (SET, V, AMPS)),
        ("E vs. Ag/AgCl /V,I/uA", (V, 1e6 * AMPS)),
        (
            ",Pt,T,Vf,Im,Vu,Sig,Ach,Over\n,#,s,V vs. Ref.,A,V,V,V,bits",
            ([""] * 41, COUNT, COUNT, V, AMPS, 0 * V, SET, 1e-4 * NOISE[1], ["..a"] * 41),
        ),
        ("U_raw[V],I_raw[A],P_raw[A]", (V, AMPS, V * AMPS)),
        ("U[V],X[mA],I[A]", (V, -1e3 * V * AMPS, AMPS)),
        ("V,I (A),a (A),b (A)", (V, AMPS, GENERATED / 1e3, LOST / 1e3)),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_one_curve_among_an_instruments_columns(read, header, columns):
    curves = read(table(header, *columns))
    assert_are(curves, LIT)
    assert not curves[0].warnings


def test_a_measured_voltage_is_told_from_a_set_one_by_its_scatter(read):
    assert_are(read(table("V1,V2,I", V, SET, AMPS)), (SET, AMPS))


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        (
            "v(V),jtot(mA/cm2),j_total_rec(mA/cm2),j_total_gen(mA/cm2),jbulk(mA/cm2),jifr(mA/cm2)",
            (LOST, GENERATED, 0.9 * LOST, 0.1 * LOST),
        ),
        ("V,J,J_SRH,J_Auger,J_ph", (0.7 * LOST, 0.3 * LOST, GENERATED)),
        ("Vext,Jext,Jphoto,Jdir,JBulkSRH,errJ", (GENERATED, LOST / 4, LOST * 0.75, 0 * V)),
        ("V,J,Jn,Jp", (-(600 + 99 * V) * AMPS, -(400 - 99 * V) * AMPS)),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("form", ["{:.9g}", "{:.3E}"])
def test_the_parts_of_a_simulated_current_are_not_curves(read, header, parts, form):
    curves = read(table(header, V, -1e3 * AMPS, *parts, form=form))
    assert_are(curves, LIT, unit="A/cm2", tolerance=1e-3)
    # Currents of electrons and holes each look like a whole curve.
    assert ("column-left-out" in [note.code for note in curves[0].warnings]) == ("Jn" in header)


def test_curves_that_add_up_by_chance_are_all_read(read):
    assert len(read(table("V,I1,I2,I3,I dark", V, 0.4 * AMPS, 0.6 * AMPS, AMPS, DARK))) == 4


def test_a_steeper_dark_curve_is_no_power(read):
    voltage = np.linspace(0, 0.65, 41)
    currents = [1e-9 * np.expm1(voltage / thermal) for thermal in (0.034, 0.03225)]
    assert len(read(table("V,I_hot,I_cold", voltage, *currents))) == 2


@pytest.mark.parametrize(
    "name",
    ["P3HT", "PCE10", "MAPbI3", "V2O5", "CuI", "J71", "R2", "Area 1", "Time 0h", "IV_P_3.dat"],
)
def test_a_sample_may_have_any_name(read, name):
    curves = read(table(f"voltage,{name},PM6", V, AMPS, 0.8 * AMPS))
    assert_are(curves, LIT, (V, 0.8 * AMPS))
    assert [curve.name for curve in curves] == [name, "PM6"]


def test_a_column_that_is_left_out_and_looks_like_a_curve_draws_a_warning(read):
    other = sweep(start=-0.1, light=0.6)[1]
    for name in ("second", "I std", "Power"):
        (curve,) = read(table(f"V,I (A),{name}", V, AMPS, other))
        assert [(w.code, w.option) for w in curve.warnings] == [
            ("column-left-out", "current_column")
        ]
    assert not read(table("V,I (A),I fit,P,R", V, AMPS, 1.001 * AMPS, V * AMPS, V / AMPS))[
        0
    ].warnings


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Voltage,j_sc", 1e3),
        ("V,Jsc (mA/cm2)", 1e3),
        ("Voc (V),Jsc (A/m2)", 1e4),
        ("V,J", 1e4),
        ("# voltage  V_sweep_power__3.dat,P3HT_light__5.dat", 1e3),
    ],
)
def test_densities_under_odd_headers(read, header, scale):
    assert_are(read(table(header, V, -scale * AMPS)), LIT, unit="A/cm2")


def test_blocks_whose_keys_stand_only_at_the_left(read):
    header = "Temperature: 40 °C\nDevice,A1,,B2\nCurve,up,,up\nV,I,V,I\n"
    curves = read(header + rows(*LIT, *LIT))
    assert [(c.name, c.temperature) for c in curves] == [("A1 up", 40), ("B2 up", 40)]


def test_exponents_of_four_digits(read):
    text = table("V,I", *LIT, form="{:.8E}").replace("E-", "E-00").replace("E+", "E+00")
    assert_are(read(text), LIT)


@pytest.mark.parametrize("cell", ["{},{},", "{}:,{},", "{}: {},,"])
def test_blocks_side_by_side_keep_their_own_names_and_conditions(read, cell):
    settings = {"Device": ("A1", "B2"), "Curve": ("Light 1", "Dark 1"), "Corrected": ("no", "no")}
    settings |= {"Size [mm2]": (10, 20), "Temperature [C]": (25, 60), "Irradiance [sun]": (1, 0)}
    settings |= {f"Option {letter}": (1, 2) for letter in "abcde"}
    lines = [",".join(cell.format(key, x) for x in values) for key, values in settings.items()]
    header = "\n".join([*lines, "V [V],I [A],P [W],V [V],I [A],P [W]\n"])
    curves = read(header + rows(V, AMPS, V * AMPS, V, DARK, V * DARK))
    assert_are(curves, LIT, (V, DARK))
    assert [(c.name, c.dark, c.area, c.temperature, c.irradiance) for c in curves] == [
        ("A1 Light 1", False, 0.1, 25, 1000),
        ("B2 Dark 1", True, 0.2, 60, 0),
    ]


@pytest.mark.parametrize(
    ("text", "irradiance", "area", "moment"),
    [
        ("Irradiance: 80 mW/cm2\nCell area (m2): 0.01\n" + table("V,I", *LIT), 800, 100, None),
        ("Intensity: 100\nArea: 1.6\n" + table("V,I", *LIT), None, None, None),
        ("Date,1.6.2030\nTime,12:05\n" + table("V,I", *LIT), None, None, "1.6.2030 12:05"),
        (table("V,I,GHI,POA", *LIT, GENERATED, 20 * GENERATED), 700, None, None),
        (table("V,I (mA),J (mA/cm2)", V, 1e3 * AMPS, 500 * AMPS), None, 2, None),
        (table("V,I (600 W/m2)", *LIT), 600, None, None),
        (table("V,I,P (mW/cm2)", *LIT, V * AMPS), None, None, None),
    ],
)
def test_irradiance_area_and_time(read, text, irradiance, area, moment):
    (curve,) = read(text)
    assert (curve.irradiance, curve.area, curve.time) == (irradiance, area, moment)


BELL = np.sin(COUNT / 13)


@pytest.mark.parametrize(
    "text",
    [
        table("V,I", V, NOISE[1]),
        table("V,I", V, V * AMPS * (V > 0) * (AMPS > 0)),
        table("time,V,I", COUNT, 30 + NOISE[0] / 9, 8 * BELL),
        table("Voc,Isc", 0.6 + NOISE[0] / 99, 0.035 + NOISE[1] / 999),
        rows(300 + 20 * COUNT, BELL),
        rows(COUNT, np.exp(-COUNT / 6)),
        rows(COUNT, 25 + NOISE[0] / 9),
        rows(COUNT, 3 * COUNT),
        rows(*np.random.default_rng(1).random((30, 40))),
    ],
    ids=["noise", "power", "log", "results", "spectrum", "decay", "level", "line", "matrix"],
)
def test_numbers_that_are_no_curve_are_refused_with_the_option_that_settles_it(read, text):
    with pytest.raises(AmbiguousFileError) as refusal:
        read(text)
    assert refusal.value.options == ("voltage_column", "current_column")


@pytest.mark.parametrize("header", ["irradiance,temperature,i_sc,v_oc,i_mp,v_mp,p_mp\n", ""])
def test_a_table_of_results_is_not_read_across(read, header):
    light, celsius = np.meshgrid([100, 200, 400, 600, 800, 1000], [15, 25, 50])
    isc, voc = light / 200, 20 + np.log(light) - celsius / 12
    figures = [light, celsius, isc, voc, 0.9 * isc, 0.8 * voc, 0.72 * isc * voc]
    with pytest.raises(InputError):
        read(header + rows(*map(np.ravel, figures)))


def test_the_user_can_insist_on_a_layout(read):
    (curve,) = read(table("V,I", V, NOISE[1]), layout="columns")
    assert "not-a-curve" in [warning.code for warning in curve.warnings]
    with pytest.raises(InputError, match="along a row"):
        read(table("V,I", *LIT), layout="rows")


@pytest.mark.parametrize("points", [5, 9, 60, 2000])
@pytest.mark.parametrize("device", [CELL, MODULE])
def test_poor_curves_still_look_like_curves(read, device, points):
    voltage, current = sweep(device, points=points, stop=1)
    noise = np.random.default_rng(points).normal(size=points) * 0.03 * current[0]
    shaded = np.where(voltage > 0.4 * voltage[-1], np.minimum(current, current[0] / 3), current)
    spiked = np.where(np.arange(points) == 30, 0, current)
    for poor in (current + noise, shaded, spiked, current[0] - voltage / voltage[-1] * current[0]):
        assert "not-a-curve" not in [w.code for w in read(table("V,I", voltage, poor))[0].warnings]


def test_a_workbook_with_cells_far_to_the_right_is_refused_while_it_is_read(read):
    book = openpyxl.Workbook()
    for row in range(1, 3000):
        book.active.cell(row, 16384, row)
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="nearly all of them empty"):
        read(file.getvalue())
