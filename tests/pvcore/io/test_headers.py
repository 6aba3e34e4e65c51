import numpy as np
import pytest

from pvcore import InputError
from tests.pvcore.io.samples import MODULE, assert_are, noted, rows, sweep

V, AMPS = sweep()

# The header, and what one volt and one ampere (per cm², with a third value) are written as.
HEADERS = [
    ("V,I", 1, 1),
    ("voltage,current", 1, 1),
    ("VOLTAGE (MV),CURRENT (MA)", 1e3, 1e3),
    ("voltage (mv),current (ma)", 1e3, 1e3),
    ("voltage_mV,current_mA", 1e3, 1e3),
    ("voltage_mv,current_ua", 1e3, 1e6),
    ("voltageMv,currentMa", 1e3, 1e3),
    ("VoltagemV,CurrentmA", 1e3, 1e3),
    ("U / mV,I / µA", 1e3, 1e6),
    ("U in V,I in mA", 1, 1e3),
    ("Ewe/V,<I>/mA", 1, 1e3),
    ("WE(1).Potential (V),WE(1).Current (A)", 1, 1),
    ("Potential applied (V),Current (nA)", 1, 1e9),
    ('"Voltage, V","Current, mA"', 1, 1e3),
    ("Volts,Amps", 1, 1),
    ("millivolts,milliamps", 1e3, 1e3),
    ("Voltage (Volts),Current (milli-amps)", 1, 1e3),
    ("V,mA", 1, 1e3),
    ("[mV],[uA]", 1e3, 1e6),
    ("V(V),I(mA)", 1, 1e3),
    ("V,I(V)", 1, 1),
    ("VmV,ImA", 1e3, 1e3),
    ("Vmeas,Imeas", 1, 1),
    ("V_PV,I_PV", 1, 1),
    ("SMU1 V,SMU1 I", 1, 1),
    ("AnodeV,AnodeI", 1, 1),
    ("Bias (V),Photocurrent (mA)", 1, 1e3),
    ("Bias,Current", 1, 1),
    ("Bias voltage,Bias current", 1, 1),
    ("Voltage (V),Current (Î¼A)", 1, 1e6),
    ("Spannung [V],Stromstärke [mA]", 1, 1e3),
    ("Tension (V),Intensité (mA)", 1, 1e3),
    ("Tensão,Corrente", 1, 1),
    ("Voltaje,Corriente (mA)", 1, 1e3),
    ('"Напряжение, В","Ток, мА"', 1, 1e3),
    ("电压（V）,电流（mA）", 1, 1e3),
    ("电压/mV,电流/mA", 1e3, 1e3),
    ("電圧,電流", 1, 1),
    ("Gerilim,Akım", 1, 1),
    ("x (mV),y (mA)", 1e3, 1e3),
    ("# V,I (mA)", 1, 1e3),
    ("Voltage,Current\nmV,mA", 1e3, 1e3),
    ("Voltage,Current\n(V),(mA)\nsample 3,sample 3", 1, 1e3),
    ("V,I\nV,mA\n---,---", 1, 1e3),
    ("mV,mA\nVoltage,Current", 1e3, 1e3),
    ("Units: mV, mA\nVoltage,Current", 1e3, 1e3),
    ("Isc (mA): 34.97\nVoc = 625 mV\nVoltage,Current", 1e3, 1e3),
    ("Label1: Voltage [mV]\nLabel2: Current [mA]\n**Data**", 1e3, 1e3),
    ("Source,Voltage\nPoints,41\nVoltage,cell", 1, 1),
    ("SC1_MPP__V,SC1_MPP__I", 1, 1),
    ("V (V),I (M A)", 1, 1e3),
    ("VOLTAGE (V),CURRENT (ΜA)", 1, 1e6),
    ("V,J (mA/cm²)", 1, 1e3, "A/cm2"),
    ("V,J (mA cm⁻²)", 1, 1e3, "A/cm2"),
    ("V,J [mA·cm^-2]", 1, 1e3, "A/cm2"),
    ("V,J (mA.cm-2)", 1, 1e3, "A/cm2"),
    ("V,J (mA/cm**2)", 1, 1e3, "A/cm2"),
    ("V,J (mA/cm^(2))", 1, 1e3, "A/cm2"),
    ("V,J (mA/cm\\+(2))", 1, 1e3, "A/cm2"),
    ("V,$J$ (mA cm$^{-2}$)", 1, 1e3, "A/cm2"),
    ("V,J (mA/cmÂ²)", 1, 1e3, "A/cm2"),
    ("V,J (mA/cm?)", 1, 1e3, "A/cm2"),
    ("V,J (mA/sq cm)", 1, 1e3, "A/cm2"),
    ("V,J (mA/sq.cm.)", 1, 1e3, "A/cm2"),
    ("V,j_mA_cm2", 1, 1e3, "A/cm2"),
    ("V,j_mA_per_cm2", 1, 1e3, "A/cm2"),
    ("V,J/mAcm-2", 1, 1e3, "A/cm2"),
    ("V,J / (A/m2)", 1, 1e4, "A/cm2"),
    ("V,Current (A/cm2)", 1, 1, "A/cm2"),
    ("U,Stromdichte", 1, 1e3, "A/cm2"),
    ("V,J", 1, 1e3, "A/cm2"),
    ("V,J", 1, 1, "A/cm2"),
    ("V,J_A", 1, 1e3, "A/cm2"),
    ("V,J", 1e3, 1e3, "A/cm2"),
]


@pytest.mark.parametrize("case", HEADERS, ids=[case[0] for case in HEADERS])
def test_headers_give_quantity_and_unit(read, case):
    header, volt, ampere, *unit = case
    curves = read(f"{header}\n{rows(V * volt, AMPS * ampere)}")
    assert_are(curves, (V, AMPS), unit=unit[0] if unit else "A")


@pytest.mark.parametrize(
    "header",
    [
        "Current (mA) Voltage (V)",
        "Current [mA]     Voltage [V]",
        "# I(mA) V(V)",
        "# current_mA,voltage_V",
        "% I / mA  U / V",
        "I / mA U / V",
        "Measured current in mA Applied voltage in V",
        '"Current (mA)" "Voltage (V)"',
        "I V\n[mA] [V]",
        "I V\nmA V",
        "# Column 1: current (mA)\n# Column 2: voltage (V)",
        "# Columns: current (mA), voltage (V)",
    ],
)
def test_headers_over_columns_separated_by_spaces(read, header):
    assert_are(read(f"{header}\n{rows(AMPS * 1e3, V, separator='   ')}"), (V, AMPS))


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_units_after_each_value(read, separator):
    voltage, current = [f"{v * 1e3:.9g} mV" for v in V], [f"{i * 1e3:.9g} mA" for i in AMPS]
    assert_are(read(rows(current, voltage, separator=separator)), (V, AMPS))


def test_an_assumed_unit_is_named_and_can_be_overridden(read):
    text = "V,I\n" + rows(V * 100, AMPS * 1e3)
    assert noted(read(text)[0], "states no unit; A assumed")
    assert_are(read(text, voltage_unit="mV", current_unit="mA/cm2"), (V / 10, AMPS), unit="A/cm2")


def test_a_string_of_modules_stays_in_volts(read):
    voltage, current = sweep(MODULE)
    assert_are(read("V,I\n" + rows(voltage * 25, current)), (voltage * 25, current))


@pytest.mark.parametrize("unit", ["10^-3 A", "A x 1000", "?A", "\ufffdA", "1e-6 A", "fA/px"])
def test_an_unclear_unit_is_refused(read, unit):
    text = f"V,I ({unit})\n" + rows(V, AMPS * 1e3)
    with pytest.raises(InputError, match="--current-unit"):
        read(text)
    assert_are(read(text, current_unit="mA"), (V, AMPS))


@pytest.mark.parametrize(
    ("header", "value", "celsius"),
    [
        ("T (K)", 123.15, -150),
        ("Temperature", 41, 41),
        ("temp_K", 300.15, 27),
        ("Module temp (°F)", 104, 40),
        ("Temperature", 123, None),
        ("Ambient temperature (°C)", 20, None),
        ("t (s)", 30, None),
    ],
)
def test_temperature_columns(read, header, value, celsius):
    (curve,) = read(f"V,I,{header}\n" + rows(V, AMPS, np.full(len(V), value)))
    assert curve.temperature == pytest.approx(celsius)
