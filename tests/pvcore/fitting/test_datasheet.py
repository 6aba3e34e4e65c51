import numpy as np
import pytest
from pvlib.ivtools.sdm import fit_desoto
from pvlib.pvsystem import retrieve_sam, singlediode

from pvcore.fitting.datasheet import fit_datasheet
from pvcore.io.datasheets import Datasheet
from tests.pvcore.fitting.oracles import for_pvlib
from tests.pvcore.io.modules import MODULES, sheet, values


def assert_reproduces(datasheet):
    found = fit_datasheet(datasheet)
    assert found.status == "ok"
    assert min(for_pvlib(found)) >= 0
    points = singlediode(*for_pvlib(found))
    for name in ("i_sc", "v_oc", "i_mp", "v_mp"):
        assert points[name] == pytest.approx(getattr(datasheet, name), rel=1e-6)
    return found


def test_a_module_on_which_the_textbook_start_stalls():
    found = assert_reproduces(sheet())
    assert for_pvlib(found) == pytest.approx([13.863, 2.18e-11, 0.164, 139.7, 1.8229], 2e-3, abs=0)
    assert found.ideality == pytest.approx(0.985, abs=1e-3)
    assert found.warnings == []
    assert found.simulate([0, 41.65, 49.5]) == pytest.approx([13.847, 12.965, 0], abs=1e-9)


@pytest.mark.parametrize("module", MODULES)
def test_agrees_with_pvlib_started_nearby(module):
    found = for_pvlib(assert_reproduces(sheet(module)))
    start = dict(
        zip(["IL_0", "Io_0", "Rs_0", "Rsh_0", "a_0"], 1.002 * np.array(found), strict=True)
    )
    theirs, _ = fit_desoto(**values(module), init_guess=start)
    expected = [theirs[name] for name in ("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref")]
    assert found == pytest.approx(expected, rel=1e-5, abs=0)


def test_coefficients_in_percent_give_the_same_module():
    found = fit_datasheet(sheet(alpha_sc="+0.038 %/K", beta_voc="-0.282 %/K"))
    assert for_pvlib(found) == pytest.approx(for_pvlib(fit_datasheet(sheet())), rel=1e-4, abs=0)
    assert found.warnings == []


def test_percent_typed_as_amperes_per_kelvin_is_reported():
    found = fit_datasheet(sheet(alpha_sc=0.038, beta_voc=-0.282))
    assert "+0.27 %/K, several times the usual" in found.warnings[0]
    assert all("%/K was probably meant" in text for text in found.warnings)


@pytest.mark.parametrize("module", ["KC200GT", "SM55"])
def test_a_coefficient_that_needs_a_negative_resistance_is_given_up(module):
    found = assert_reproduces(sheet(module, alpha_sc=0.04, beta_voc=-0.37))
    assert found.resistance_shunt is None or found.resistance_series == 0
    assert "no model with positive resistances has beta_voc" in str(found.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"v_mp": 49.4, "i_mp": 13.84}, "check i_mp and v_mp"), ({"alpha_sc": -50}, "their units")],
)
def test_values_that_no_diode_has_fail(changes, message):
    found = fit_datasheet(sheet(**changes))
    assert (found.status, found.photocurrent, found.i_sc) == ("failed", None, 13.847)
    assert message in found.message


@pytest.mark.parametrize("count", [30, pytest.param(600, marks=pytest.mark.slow)])
def test_cec_modules_need_no_start(count):
    for name in retrieve_sam("CECMod").sample(count, axis=1, random_state=count):
        assert_reproduces(Datasheet.from_cec(name))


def test_parameters_that_mislead_when_hot_point_to_the_module_command():
    assert fit_datasheet(sheet(gamma_pmp=-0.35)).warnings == []
    for datasheet in (sheet(gamma_pmp=-0.45), Datasheet.from_cec("Recom RCM-340-6MA")):
        found = fit_datasheet(datasheet)
        assert "pvbench module" in found.warnings[found.codes.index("temperature-mismatch")]
