import io
import zipfile

import numpy as np
import openpyxl
import pytest

from pvcore import InputError
from pvcore.io.curves import read_curves
from pvcore.io.encoding import decode
from pvcore.io.formats import MAX_BYTES
from tests.pvcore.io.samples import MODULE, assert_are, noted, rows, sweep

V, AMPS = sweep()
BODY = rows(V, AMPS)
LINES = BODY.splitlines(keepends=True)
RESULTS = "".join(f"{name},{k}.5,{k}.7\n" for k, name in enumerate("abcdefgh"))


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        *[
            (name, "I (µA),Température\n1,2\n")
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
        ],
        ("cp850", "I (µA),T (°C)"),
        ("mac_roman", "I (µA),T (°C)"),
        ("cp1252", "Müller – 5 €"),
        ("cp1251", "Напряжение;Ток"),
        ("gbk", "电压,电流"),
        ("shift_jis", "電圧,電流"),
    ],
)
def test_decode(encoding, text):
    assert decode(text.encode(encoding)) == text


def test_a_stray_byte_leaves_the_rest_of_utf_8_alone():
    assert decode("Mégé, Niçrübé ".encode() + b"Da\xeb") == "Mégé, Niçrübé Daë"


@pytest.mark.parametrize(
    "text",
    [
        "V,I\r" + BODY.replace("\n", "\r"),
        "V,I\r\r\n" + BODY.replace("\n", "\r\r\n"),
        "sep=;\nV;I\n" + BODY.replace(",", ";").replace(".", ","),
        "V|I\n" + BODY.replace(",", " | "),
        "V I\n" + BODY.replace(",", " ").replace(".", ","),
        "V, I\n" + BODY.replace(".", "#").replace(",", ", ").replace("#", ","),
        "V,I\n" + rows(V, AMPS, form='"{:.9g}"'),
        "V,I\n" + rows(V, AMPS, form='"{:.9g}"').replace(".", ","),
        '"V,I"\n' + "".join(f'"{line.strip()}"\n' for line in LINES),
        "V,I\n" + rows(V, AMPS, form="{:+.8E}").replace("-", "−"),
        "V,I\n" + rows(V, AMPS, form="{:.8E}").replace("E", "D"),
        "V,I\n" + rows(V, AMPS, form='="{:.9g}"'),
        ",,\n,V,I,\n" + "".join(f",{line.strip()},\n" for line in LINES),
        "Title of 2 cells, 3 days\nArea,0.16,0.16\n41,25\n\nV,I\n" + BODY + "End of data\n",
        "Pixel,Voc,Isc\n" + RESULTS + "V,I\n" + BODY + "\nPixel,Voc,Isc\n" + RESULTS,
        "V,I\n" + BODY + "Voc,0.62,0.61\nIsc,0.035\nMean,0.3\n",
        "V,I\n" + BODY + "\nVoc,Isc\n0.62,0.035\n",
        'Comment,"two\nlines, 1, 2"\nV,I\n' + BODY + "\x1a",
        "V,I\n" + "".join(LINES[:2]) + "# lamp, 1, 2\n,\n\n" + "".join(LINES[2:]),
        "V,I\n" + "".join(LINES[:20]) + "Page 2\nV,I\n" + "".join(LINES[20:]),
        "V,I\n" + "".join(LINES[:20]) + "lamp checked\n" + "".join(LINES[20:]),
        "n,V,I\n" + rows(range(41), V, AMPS) + "Mean,0.3,0.02\n",
        '"V" "I"\n' + rows([f'"{n + 1}"' for n in range(41)], V, AMPS, separator=" "),
        "Time V I\n"
        + rows([f"2024-05-01 10:00:{s:02}" for s in range(41)], V, AMPS, separator=" "),
        "Reading,Unit,Digits,Value,Unit\n"
        + rows(AMPS, ["Amp DC"] * 41, [5.5] * 41, V, ["Volt DC"] * 41),
        "V,I,Remark\n" + rows([f"{v:.9g} V" for v in V], AMPS, [f"try {n}" for n in range(41)]),
        "V,I\n" + BODY.replace("0.", "０．"),
        "DataName, V1, I1\n" + rows(["DataValue"] * 41, V, AMPS, separator=", "),
        "Point,V,I\n" + rows(["Isc", *[""] * 39, "last"], V, AMPS),
        "V,I,Note\n" + rows(V, AMPS, ['"cloud, then\nsun"', *["ok"] * 40]),
        "Voltage," + ",".join(map(str, V)) + "\nCurrent," + ",".join(map(str, AMPS)),
        "| V | I |\n|---|---|\n"
        + "".join(f"| {v} | {i} |\n" for v, i in zip(V, AMPS, strict=True)),
    ],
    ids=lambda text: text[:40],
)
def test_forms_of_one_table(read, text):
    assert_are(read(text), (V, AMPS))


@pytest.mark.parametrize(
    ("thousands", "decimal"), [(",", "."), (".", ","), (" ", ","), ("'", "."), ("\u202f", ",")]
)
@pytest.mark.parametrize("form", ["{:,.3f}", "{:,.0f}"])
def test_thousands_separators(read, thousands, decimal, form):
    voltage, current = sweep(MODULE, stop=1)
    text = rows(voltage * 1e3, current * 1e3, separator=";", form=form)
    text = text.translate(str.maketrans(",.", thousands + decimal))
    assert_are(read("mV;mA\n" + text), (voltage, current), tolerance=1e-4)


def test_a_comma_that_may_mean_either_is_refused(read):
    voltage, current = sweep(MODULE, start=0.1, stop=0.9)
    text = "V\tI\n" + rows(voltage, current, separator="\t", form="{:.3f}").replace(".", ",")
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert_are(read(text, decimal=","), (voltage, current), tolerance=1e-3)


def test_commas_for_both_decimals_and_columns_are_refused(read):
    with pytest.raises(InputError, match="both decimals and columns"):
        read("V,I\n" + rows(V, AMPS, form="{:.4f}").replace(".", ","))


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "overload", "9.91E37", "-9999", "inf"])
@pytest.mark.parametrize("at", [0, 7])
def test_missing_readings_are_left_out_and_named(read, gap, at):
    current = list(AMPS)
    current[at] = gap
    (curve,) = read("V,I\n" + rows(V, current))
    assert_are([curve], (np.delete(V, at), np.delete(AMPS, at)))
    assert any(f"line {at + 2}" in warning for warning in curve.warnings)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_workbook_with_numbers_texts_and_other_sheets(read):
    as_text = [line.replace(",", ";").replace(".", ",").split(";") for line in LINES]
    data = workbook(
        About=[["Operator", "x"]],
        First=[["Cell 1"], [], [None, "U [V]", "I [A]"], *zip([None] * 41, V, AMPS, strict=True)],
        Second=[["V", "I"], *as_text],
        Pasted=[["V,I"], *([line] for line in LINES)],
    )
    curves = read(data)
    assert_are(curves, *[(V, AMPS)] * 3)
    assert [curve.name for curve in curves] == ["First", "Second", "Pasted"]
    assert noted(curves[0], "skipped sheet 'About'")
    assert_are(read(data, sheet="second"), (V, AMPS))
    with pytest.raises(InputError, match="Did you mean 'First'"):
        read(data, sheet="first1")


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        zipped.writestr("a.csv", BODY)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("V,I\n", "no table of numbers"),
        ("Dear reader,\nthere is nothing here.\n", "no table of numbers"),
        ("1\n2\n3\n4\n5\n6\n", "no table of numbers"),
        ("V,I\n" + "".join(LINES[:4]), "too few points"),
        ("time,power\n" + BODY, "--voltage-column"),
        (bytes(range(256)) * 4, "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
        (archive(), "not a sound xlsx"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"curve\.dat: .*{cause}"):
        read(content)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_curves(tmp_path / "huge.csv")


def test_overrides_of_the_text(read):
    text = "1:2\n3:4\nV:I\n" + BODY.replace(",", ":")
    assert_are(read(text.encode("cp037"), separator=":", encoding="cp037", skip_lines=2), (V, AMPS))


@pytest.mark.parametrize(
    "wrong",
    [
        {"curent_unit": "A"},
        {"current_unit": "mV"},
        {"current_sign": "up"},
        {"encoding": "hex"},
        {"separator": ""},
        {"decimal": ";"},
        {"voltage_column": "3"},
    ],
)
def test_wrong_overrides_are_refused(read, wrong):
    with pytest.raises(InputError):
        read("V,I\n" + BODY, **wrong)


@pytest.mark.parametrize("negative", ["({:.9f})", "{:.9f}-"])
def test_negatives_in_accounting_formats(read, negative):
    cells = [negative.format(-value) if value < 0 else value for value in AMPS]
    assert_are(read("V,I\n" + rows(V, cells)), (V, AMPS))


@pytest.mark.parametrize("names", [("1", "2", "ref"), ("ref", "1", "2"), ("1", "2b", "3")])
def test_curves_named_by_numbers_and_by_words(read, names):
    curves = [sweep(light=light) for light in (1, 0.8, 0.6)]
    body = "".join(rows([name] * len(V), *curve) for name, curve in zip(names, curves, strict=True))
    found = read(f"cell,V,I\n{body}Isc,0.1,0.2\nVoc,0.3,0.4\n")
    assert tuple(curve.name for curve in found[:3]) == names
    assert_are(found[:3], *curves)
