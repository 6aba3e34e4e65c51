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
        ({"beta_oc": -0.1}, "Did you mean 'beta_voc'"),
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


def test_a_cec_module_is_found_by_its_model_alone():
    assert Datasheet.from_cec("kc200gt").name == "Kyocera Solar KC200GT"


@pytest.mark.parametrize("name", ["Kyocera Solar KC200GX", "KC200"])
def test_an_unknown_cec_module_gets_suggestions(name):
    with pytest.raises(InputError, match=r"Did you mean .*KC200GT"):
        Datasheet.from_cec(name)
