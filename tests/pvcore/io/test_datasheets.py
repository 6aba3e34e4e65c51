import json

import pytest
import yaml
from pvlib.pvsystem import retrieve_sam

from pvcore import InputError
from pvcore.io.datasheets import Datasheet
from tests.pvcore.io.modules import sheet, values

TEXT = yaml.safe_dump(values(beta_voc="-0.282 %/°C"), allow_unicode=True)


@pytest.mark.parametrize(
    "text",
    ["-0.282 %/K", "−0,282%/°C", "-0.282 % / ℃", "-139.59 mV/K", "-1.3959e-1", "-2820 ppm/degC"],
)
def test_a_coefficient_reads_in_any_usual_unit(text):
    assert sheet(beta_voc=text).beta_voc == pytest.approx(-0.13959)


def test_keys_and_values_read_as_datasheets_print_them():
    printed = {"Isc": "13847 mA", "VOC": "49,5 V", "I_mp": "12.965A", "Vmp": 41.65}
    printed |= {"Cells in series": "72", "alpha_sc": "+5.262 mA/°C", "beta_voc": -0.13959}
    assert vars(Datasheet.from_mapping(printed)) == pytest.approx(vars(sheet()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"i_mp": 14}, r"i_mp \(14\) must be below i_sc"),
        ({"v_mp": 20}, "above half"),
        ({"v_oc": -49.5}, "v_oc must be above 0"),
        ({"v_oc": float("nan")}, "v_oc must be a number"),
        ({"i_sc": True}, "i_sc must be a number"),
        ({"i_sc": "13 V"}, r"with a unit \(A, mA\)"),
        ({"alpha_sc": "0.038 %"}, "%/K"),
        ({"beta_voc": 0.14}, "must be negative"),
        ({"cells_in_series": 7.2}, "whole number"),
        ({"beta_oc": -0.1}, "beta_voc is given twice"),
        ({"gamma_pmp": 0.35}, "gamma_pmp must be negative"),
        ({"Isc": 13}, "i_sc is given twice"),
    ],
)
def test_bad_values_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        sheet(**changes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [TEXT, TEXT.replace(": ", ":\t"), json.dumps(values())])
def test_files_read_in_any_usual_encoding(tmp_path, text, encoding):
    (tmp_path / "m.yaml").write_text(text, encoding=encoding, newline="\r\n")
    assert vars(Datasheet.read(tmp_path / "m.yaml")) == pytest.approx(vars(sheet()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "needs lines of 'key: value'"),
        ("i_sc: 3", "lacks v_oc, i_mp"),
        ("i_sc: 3\nv_oc: a: b", "line 2: this is not valid YAML"),
        (TEXT.replace("13.847", "[3]"), "i_sc must be a number"),
        (TEXT + "i_sc: 3", "line 8: 'i_sc' is given twice"),
        ("a:\n" + "- " * 5000, "nesting"),
        ("#" * 1_100_000, "1 MB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_refused_with_name_and_place(tmp_path, text, message):
    if text is not None:
        (tmp_path / "m.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"m.yaml.*{message}"):
        Datasheet.read(tmp_path / "m.yaml")


def test_cec_modules_are_those_that_pvlib_lists():
    for name, module in retrieve_sam("CECMod").sample(200, axis=1, random_state=0).items():
        found = Datasheet.from_cec(name)
        assert (found.i_sc, found.v_mp) == (module.I_sc_ref, module.V_mp_ref)
        assert (found.cells_in_series, found.beta_voc) == (module.N_s, module.beta_oc)
        assert vars(Datasheet.load(module)) == vars(found) | {"name": name}


def test_a_cec_module_is_found_by_its_model_alone():
    assert Datasheet.from_cec("kc200gt").name == "Kyocera Solar KC200GT"


@pytest.mark.parametrize("name", ["Kyocera Solar KC200GX", "KC200"])
def test_an_unknown_cec_module_gets_suggestions(name):
    with pytest.raises(InputError, match=r"Did you mean .*KC200GT"):
        Datasheet.from_cec(name)


def test_all_unknown_keys_are_named_at_once():
    with pytest.raises(InputError, match=r"keys 'colour', 'beta_vo' \(did you mean 'beta_voc'"):
        sheet(colour="blue", beta_vo=1)


def test_a_module_that_the_library_lacks_can_be_given_in_yaml():
    with pytest.raises(InputError, match="YAML file with its i_sc"):
        Datasheet.load("Nobody's 999")


@pytest.mark.parametrize("text", [-0.35, "-0.35 %/°C", "-3500 ppm/K", "-1.89 W/K"])
def test_the_coefficient_of_power_is_in_percent(text):
    assert sheet(gamma_pmp=text).gamma_pmp == pytest.approx(-0.35, rel=1e-4)


PAN = """PVObject_=pvModule
  Version=7.2
  PVObject_Commercial=pvCommercial
    Manufacturer=Soleil Générique
    Model=540
  End of PVObject pvCommercial
  NCelS=72
  GRef=1000
  TRef=25.0
  Isc=13.847
  Voc=49.50
  Imp=12.965
  Vmp=41.65
  muISC=5.262
  muVocSpec=-139.59
  muPmpReq=-0.350
  RSerie=0.2
End of PVObject pvModule
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_pan_file_gives_its_datasheet(tmp_path, encoding):
    (tmp_path / "m.PAN").write_text(PAN, encoding=encoding, newline="\r\n")
    expected = sheet(gamma_pmp=-0.35, name="Soleil Générique 540")
    assert vars(Datasheet.load(tmp_path / "m.PAN")) == pytest.approx(vars(expected))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAN.replace("muISC", "other").encode(), "lacks muISC"),
        (PAN.replace("TRef=25.0", "TRef=45").encode(), "TRef is 45"),
        (b"\x01\0\0\0\x80;PVsyst", "binary"),
    ],
    ids=["incomplete", "not standard", "binary"],
)
def test_a_pan_file_that_is_no_datasheet_is_refused(tmp_path, content, message):
    (tmp_path / "m.pan").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Datasheet.load(tmp_path / "m.pan")
