from dataclasses import replace

import numpy as np
import pytest

import pvcore
from pvcore import InputError
from pvcore.audit import audit
from pvcore.audit.recomputation import explain_difference
from tests.pvcore.proof.oracle import one_diode

RTC = pvcore.problem("rtc-sdm")
OPTIMUM = ["0.76077553", "3.2302081e-7", "0.036377093", "53.718524", "1.4811836"]
PWP_CELL = "1.030514 3.482264e-6 0.03336864 27.27731 1.351190"
PWP_MODULE = "1.030514 3.482263e-6 1.201271 981.9822 48.64284"


@pytest.mark.parametrize(
    ("name", "rmse", "status", "words"),
    [
        ("rtc-sdm", "9.8602e-4", "possible", "to its digits, it is the proven optimum"),
        ("rtc-sdm", "9.86e-4", "possible", "to its digits"),
        ("rtc-sdm", "9.86021877891317e-4", "possible", "to its digits"),
        ("rtc-sdm", "9.8603e-4", "possible", "above the proven optimum"),
        ("rtc-sdm", "9.8600e-4", "impossible", "less than 9.8602187"),
        ("rtc-sdm", "9.8601e-4", "impossible", "proven"),
        ("rtc-sdm", "9.84e-4", "impossible", "current objective goes down to 7.73006e-04"),
        ("rtc-ddm", "9.84e-4", "possible", "above"),
        ("rtc-tdm", "9.8247e-4", "impossible", "proven"),
        ("pwp201", "2.4250e-3", "possible", "only if cut off"),
    ],
)
def test_a_claim_against_the_proven_optimum(name, rmse, status, words):
    verdict = audit(pvcore.problem(name), rmse)
    assert (verdict.status, verdict.possible) == (status, status == "possible")
    assert words in verdict.summary


def test_the_other_objective_is_suggested_only_where_it_reaches():
    assert audit(RTC, "7.7301e-4").causes == ("objective",)
    assert audit(RTC, "7.0e-4").causes == ()


@pytest.mark.parametrize(
    ("name", "rmse", "status"),
    [
        ("rtc-sdm", "7.7301e-4", "possible"),
        ("rtc-sdm", "7.7298e-4", "impossible"),
        ("rtc-sdm", "1e-5", "impossible"),
        ("rtc-ddm", "7.4194e-4", "possible"),
        ("rtc-ddm", "7.4180e-4", "undecided"),
        ("rtc-ddm", "7.30e-4", "impossible"),
    ],
)
def test_a_claim_on_the_current_objective(name, rmse, status):
    verdict = audit(pvcore.problem(name, objective="current"), rmse)
    assert (verdict.status, verdict.possible) == (status, status != "impossible")
    assert ("proven optimum" in verdict.summary) == (rmse == "7.7301e-4")


def test_the_distance_from_each_optimum_is_given():
    verdict = audit(RTC, "7.7298e-4")
    distances = {name: each.distance for name, each in verdict.optima.items()}
    assert distances == pytest.approx({"residual": -0.21606, "current": -3.398e-5}, rel=1e-3)
    assert "22% below the residual optimum" in verdict.summary
    assert "0.0034% below the current optimum" in verdict.summary
    assert "at the residual optimum (9.86022e-04) and 28% above" in audit(RTC, "9.86e-4").summary


@pytest.mark.parametrize("problem", [replace(RTC, loss="mae"), RTC.with_model(one_diode)])
def test_other_models_and_losses_are_refused(problem):
    with pytest.raises(InputError, match="a bound can be proven for the"):
        audit(problem, "1e-3")


X = np.array([0.76077553123, 3.2302081123e-7, 0.036377093123, 53.718524123, 1.4811836123])
VOLTAGE = RTC.voltage + RTC.current * X[2]


def residuals(thermal=1.3806503e-23 * 306.15 / 1.60217646e-19):
    return X[0] - X[1] * np.expm1(VOLTAGE / (X[4] * thermal)) - VOLTAGE / X[3] - RTC.current


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("problem", [RTC, replace(RTC, loss="mae"), RTC.with_model(one_diode)])
@pytest.mark.parametrize(
    ("rmse", "words"),
    [
        (rms(residuals()), None),
        ("9.8602e-4", None),
        ("0.0", "too few digits"),
        ("7.75391e-4", "by the current objective"),
        (np.mean(residuals() ** 2), "mean squared error"),
        (np.abs(residuals()).mean(), "mean absolute error"),
        (rms(residuals(1.38e-23 * 306.15 / 1.6e-19)), "q = 1.6e-19"),
        (rms(residuals(1.3806503e-23 * 306 / 1.60217646e-19)), "273 K"),
        (5.4321e-4, "do not give 0.00054321"),
    ],
)
def test_an_outside_rmse_that_differs_is_explained(problem, rmse, words):
    explanation = explain_difference(problem, X, rmse)
    assert explanation is None if words is None else words in explanation


def test_both_objectives_are_recomputed():
    verdict = audit(RTC, "9.8602e-4", OPTIMUM)
    assert verdict.parameters.reproduced
    assert verdict.causes == ()
    expected = {"residual": 9.860219e-4, "current": 7.75391e-4}
    assert verdict.parameters.as_printed == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "rmse", "parameters", "causes"),
    [
        ("rtc-sdm", "7.7539e-4", " ".join(OPTIMUM), {"objective"}),
        ("rtc-sdm", "9.8602e-4", "0.7608 3.230e-7 0.0364 53.7185 1.4812", {"rounding"}),
        ("rtc-sdm", "9.8602e-4", "0.7607755 0.3230209 0.03637709 53.71853 1.481184", {"units"}),
        ("rtc-sdm", "9.8602e-4", "0.76 0.32 0.036 54 1.5", {"units", "rounding"}),
        ("rtc-sdm", "7.7301e-4", "0.7608 3.107e-7 0.0365 52.89 1.477", {"rounding", "objective"}),
        ("pwp201", "2.4251e-3", PWP_MODULE, {"cells"}),
        ("pwp201", "2.4251e-3", "1.030514 3.482263e-6 1.201271 981.9822 1.351190", {"cells"}),
        ("pwp201-lumped", "2.4251e-3", PWP_CELL, {"cells"}),
        ("stm6", "1.7298e-3", "1.663905 1.738657 4.273772 15.92829 1.520303", {"units"}),
    ],
)  # fmt: skip
def test_the_cause_of_a_mismatch_is_named(name, rmse, parameters, causes):
    verdict = audit(pvcore.problem(name), rmse, parameters.split())
    assert set(verdict.causes) == causes
    assert verdict.parameters.reproduced


def test_values_for_all_strings_are_recognised():
    problem = replace(RTC, cells_in_parallel=2, upper=RTC.upper * [1, 1, 1, 2, 1])
    verdict = audit(replace(problem, objective="current"), "7.7539e-4", OPTIMUM)
    assert verdict.causes == ("cells",)


def test_parameters_that_miss_get_no_excuse():
    verdict = audit(RTC, "9.8602e-4", ["0.7608", "3.230e-7", "0.0464", "53.7185", "1.4812"])
    assert (verdict.possible, verdict.parameters.reproduced, verdict.causes) == (True, False, ())


def test_a_figure_from_outside_the_bounds_is_traced_to_them():
    problem = pvcore.problem("rtc-ddm")
    outside = pvcore.lower_bound(
        problem.with_bounds({"ideality": [1, 3], "saturation_current": [0, 1]})
    )
    verdict = audit(problem, f"{outside.best:.4e}", [f"{value:.9e}" for value in outside.x])
    assert (verdict.status, verdict.causes) == ("impossible", ("bounds",))
    assert len(verdict.parameters.outside_bounds) == 2


def test_parameters_by_name_come_in_any_order():
    named = dict(reversed(list(zip(["Iph", "Isd", "Rs", "Rp", "ideality"], OPTIMUM, strict=True))))
    assert audit(RTC, "9.8602e-4", named) == audit(RTC, "9.8602e-4", OPTIMUM)


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize("value", ["0", "-1", "1e299"])
def test_senseless_parameters_get_a_verdict(place, value):
    parameters = [value if k == place else text for k, text in enumerate(OPTIMUM)]
    verdict = audit(RTC, "1e-9", parameters)
    assert (verdict.possible, verdict.parameters.reproduced) == (False, False)


@pytest.mark.parametrize(
    ("rmse", "parameters", "message"),
    [
        ("-1e-3", None, "negative"),
        ("1e-3", OPTIMUM[:4], "has 5 parameters .*, not 4"),
        ("1e-3", [*OPTIMUM[:4], "x"], "ideality must be a number"),
        ("1e-3", {"Iph": "1"}, "missing: saturation_current"),
        ("1e-3", {"n": "1", "a": "1"}, "ideality is given twice"),
        ("1e-3", {"n2": "1"}, "unknown parameter of sdm"),
    ],
)
def test_bad_claims(rmse, parameters, message):
    with pytest.raises(InputError, match=message):
        audit(RTC, rmse, parameters)
