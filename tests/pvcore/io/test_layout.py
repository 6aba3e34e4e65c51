import numpy as np
import pytest
from pvlib.pvsystem import v_from_i

from pvcore import InputError
from tests.pvcore.io.samples import CELL, MODULE, assert_are, noted, rows, sweep

V, AMPS = FIRST = sweep()
_, DIM = SHARING = sweep(light=0.7)
SECOND = sweep(start=-0.1, stop=1.1, light=0.5)
COUNT = np.arange(len(V))
NOISE = np.random.default_rng(0).normal(size=len(V))
STEADY = 1 + 1e-3 * NOISE


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("I,V", (AMPS, V)),
        ("Time (s),Voltage,Current,Power,Irradiance", (COUNT / 9, V, AMPS, V * AMPS, STEADY)),
        (",V,I", (COUNT, V, AMPS)),
        ("Sample,V,I", (COUNT, V, AMPS)),
        ("Set voltage (V),Voltage (V),Current (A)", (V + 0.01, V, AMPS)),
        ("Vset,I,Vmeas", (V + 0.01, AMPS, V)),
        ("V source,V measured,I", (V + 0.01, V, AMPS)),
        ("V,I,I_ref", (V, AMPS, STEADY)),
        ("V,I,V_ref,I_ref", (V, AMPS, STEADY, STEADY)),
        ("Ref cell (mV),V,I", (STEADY, V, AMPS)),
        ("V,I,Intensity (A)", (V, AMPS, STEADY)),
        ("V,I,I std,I fit,|I|", (V, AMPS, NOISE, DIM, abs(AMPS))),
        ("V,I,dI (A),dV (V)", (V, AMPS, abs(NOISE), abs(NOISE))),
        ("V,I,Isc (A),Voc (V),Current limit (A)", (V, AMPS, STEADY, STEADY, STEADY)),
        ("V (V),V (mV),I (A),I (mA)", (V, V * 1e3, AMPS, AMPS * 1e3)),
        ("V,J (mA/cm2),I (mA)", (V, AMPS * 500, AMPS * 1e3)),
        ("V,J (mA/cm2),I (mA)", (V, AMPS * -500, AMPS * 1e3)),
        ("Area: 2\nV,J,I", (V, AMPS * 500, AMPS)),
        ("V,I,T", (V, AMPS, 25 + 0.1 * (NOISE > 0))),
        ("V,I,Range", (V, AMPS, ["high"] * 33 + ["low"] * 8)),
        ("V,I,Status", (V, AMPS, ["ok" if x > 0 else "slow" for x in NOISE])),
        ("Time,V,I", ([f"10:00:{n // 10:02}" for n in COUNT], V, AMPS)),
        ("V,cell,n", (V, AMPS, COUNT)),
        ("V,cell,product", (V, AMPS, V * AMPS)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_columns_are_not_curves(read, header, columns):
    assert_are(read(f"{header}\n{rows(*columns)}"), FIRST)


@pytest.mark.parametrize(
    ("header", "columns", "names"),
    [
        ("V1,I1,V2,I2", (*FIRST, *SECOND), ["1", "2"]),
        ("V,I,V,I", (*FIRST, *SECOND), ["1", "2"]),
        ("V,I,V.1,I.1", (*FIRST, *SECOND), ["1", "2"]),
        ("I,V,I,V", (*FIRST[::-1], *SECOND[::-1]), ["1", "2"]),
        ("V_a,V_b,I_b,I_a", (V, *SECOND, AMPS), ["b", "a"]),
        ("V_ref,I_ref,V_fit1,I_fit1", (*FIRST, *SECOND), None),
        ("Top,,,Bottom,\nV,I,,V,I", (*FIRST, [""] * 41, *SECOND), ["Top", "Bottom"]),
        ("V ref,I ref,V new,I new", (*FIRST, *SECOND), ["ref", "new"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_pairs_side_by_side(read, header, columns, names):
    curves = read(f"{header}\n{rows(*columns)}")
    if names is None:
        assert_are(curves, FIRST)
    else:
        assert_are(curves, *([SECOND, FIRST] if names[0] == "b" else [FIRST, SECOND]))
        assert len({curve.name for curve in curves}) == 2
        assert "." in header or [curve.name for curve in curves] == names


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("V,I_fwd,I_rev", ["fwd", "rev"]),
        ("Voltage,north,south", ["north", "south"]),
        ("Voltage,Cell 1,Cell 2", ["Cell 1", "Cell 2"]),
        ("Voltage,A,B", ["A", "B"]),
        ("Voltage,P1,P2", ["P1", "P2"]),
        ("Voltage,T1,T2", ["T1", "T2"]),
        ("Voltage,1000,700", ["1000", "700"]),
        ("Voltage,1000 W/m2,700 W/m2", ["1000 W/m2", "700 W/m2"]),
        ("Voltage,25 °C,50 °C", ["25 °C", "50 °C"]),
        ("Voltage,I (25 °C),I (50 °C)", ["(25 °C)", "(50 °C)"]),
        ("Voltage,a,b\n[V],[A],[A]", ["a", "b"]),
        ("Voltage,Current,Current\nV,A,A\n,old,new", ["old", "new"]),
    ],
)
def test_currents_that_share_a_voltage(read, header, names):
    curves = read(f"{header}\n{rows(V, AMPS, DIM)}")
    assert_are(curves, FIRST, SHARING)
    assert [curve.name for curve in curves] == names


def test_a_dead_pixel_among_others_is_still_a_curve(read):
    assert len(read("Voltage,a1,a2,a3\n" + rows(V, AMPS, 1e-9 * NOISE, DIM))) == 3


def test_curves_of_different_lengths(read):
    short = [[*column[:30], *[""] * 11] for column in FIRST]
    curves = read("V1,I1,V2,I2\n" + rows(*short, *SECOND))
    assert_are(curves, (V[:30], AMPS[:30]), SECOND)
    assert not curves[0].warnings


@pytest.mark.parametrize(
    ("header", "keys"),
    [("curve", (7, 3)), ("Module", ("east", "west")), ("irradiance", (1000, 500)), ("x", "ab")],
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_long_tables(read, header, keys, shuffled):
    lines = (rows([keys[0]] * 41, *FIRST) + rows([keys[1]] * 41, *SECOND)).splitlines(True)
    if shuffled:
        lines[1:] = np.random.default_rng(1).permutation(lines[1:])
    curves = read(f"{header},V,I\n" + "".join(lines))
    assert_are(curves, FIRST, SECOND)
    assert [curve.name for curve in curves] == list(map(str, keys))


def test_long_table_with_two_keys_names_given_once_and_a_short_curve(read):
    once = [""] * 40
    text = "device,scan,V,I\n" + "".join(
        rows([device, *once], [scan] * 41, *curve)
        for device in "ab"
        for scan, curve in (("up", FIRST), ("down", SECOND))
    )
    curves = read(text + "c,up,0,1\nc,up,0.5,0.2\n")
    assert [curve.name for curve in curves] == ["a up", "a down", "b up", "b down", "c up"]
    assert_are(curves[:4], FIRST, SECOND, FIRST, SECOND)


def test_tables_one_under_another_keep_their_own_units_names_and_temperatures(read):
    text = f"North\nV,I (A)\n{rows(*FIRST)}\nSouth\nV,I (mA)\n{rows(SECOND[0], SECOND[1] * 1e3)}"
    assert_are(read(text), FIRST, SECOND)
    curves = read(f"North\nV,I\n{rows(*FIRST)}\nSouth\nV,I\n{rows(*SECOND)}")
    assert [curve.name for curve in curves] == ["North", "South"]
    block = "Temperature: {} °C\nV,I\n" + rows(*FIRST)
    assert [curve.temperature for curve in read(block.format(25) + block.format(60))] == [25, 60]


@pytest.mark.parametrize("device", [CELL, MODULE, (0.02, 1e-12, 0.5, 90.0, 0.04)])
@pytest.mark.parametrize("stepped", ["voltage", "current"])
def test_without_a_header_the_shape_tells_voltage_from_current(read, device, stepped):
    voltage, current = sweep(device)
    if stepped == "current":
        current = np.linspace(current[0], 0, 41)
        voltage = v_from_i(current, *device)
    assert_are(read(rows(voltage, current)), (voltage, current))
    assert_are(read(rows(-current, voltage)), (voltage, current))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ((COUNT, V, AMPS), [FIRST]),
        ((COUNT / 7, V, AMPS), None),
        ((V, AMPS, V * AMPS, STEADY), [FIRST]),
        ((V, AMPS, DIM), [FIRST, SHARING]),
        ((*FIRST, *SECOND), [FIRST, SECOND]),
        (([1] * 41 + [2] * 41, *np.hstack([FIRST, SECOND])), [FIRST, SECOND]),
        ((V, AMPS, AMPS * 6250), None),
    ],
)
def test_several_columns_without_a_header(read, columns, expected):
    if expected:
        assert_are(read(rows(*columns)), *expected)
    else:
        with pytest.raises(InputError, match="--voltage-column and --current-column"):
            read(rows(*columns))


@pytest.mark.parametrize("heading", ["0,1\n", "41,25,1000\n", "x,y\n", "IV data\n", "Area,0.5\n"])
def test_a_first_line_that_is_no_point(read, heading):
    assert_are(read(heading + rows(*FIRST)), FIRST)


def test_two_voltages_for_one_current_are_refused(read):
    text = "V front,V back,I\n" + rows(V, SECOND[0], AMPS)
    with pytest.raises(InputError, match=r"could each be the voltage.*--voltage-column"):
        read(text)
    assert_are(read(text, voltage_column="v FRONT"), FIRST)


def test_columns_can_be_chosen(read):
    text = "a,b,c,d\n" + rows(DIM, AMPS, V, NOISE)
    assert_are(read(text, voltage_column=3, current_column="1,b"), SHARING, FIRST)
    assert noted(read(text, voltage_column="c", current_column="b")[0], "column 4 'd'")
    long = "id,V,I\n" + rows([1] * 41, *FIRST) + rows([2] * 41, *FIRST)
    assert len(read(long, curve_column="none", join_sweeps=True)) == 1
    assert len(read(long, curve_column="id", join_sweeps=True)) == 2
