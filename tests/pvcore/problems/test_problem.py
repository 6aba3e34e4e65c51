import json
from dataclasses import replace

import numpy as np
import pytest

import pvcore
from pvcore.problems.problem import Problem
from tests.pvcore.models.own import one_diode

RTC = pvcore.problem("rtc-sdm")


@pytest.mark.parametrize("alias", ["lambertw", "Lambert-W", "newton", "CURRENT"])
def test_the_solvers_names_mean_the_current_objective(alias):
    current = pvcore.problem("rtc-sdm", objective="current")
    assert pvcore.problem("rtc-sdm", objective=alias).to_dict() == current.to_dict()
    assert replace(RTC, objective=alias).identity() == current.identity()


def test_descriptions_are_stored_but_stay_out_of_the_key():
    described = replace(
        RTC, irradiance=800, tags={"noise": np.float64(1)}, true_parameters=RTC.upper
    )
    again = Problem.from_dict(json.loads(json.dumps(described.to_dict())))
    assert (again.irradiance, again.tags) == (800, {"noise": 1})
    assert again.true_parameters.tolist() == RTC.upper.tolist()
    assert again.identity() == RTC.identity()


def test_another_model_brings_or_inherits_its_bounds():
    assert RTC.with_model("SDM") is RTC
    assert RTC.with_model("tdm").identity() == pvcore.problem("rtc-tdm").identity()
    own = pvcore.problem("stp6").with_model(one_diode).with_bounds({"iph": (-1, 8)})
    assert (own.model_name, own.best_known, own.lower[0]) == ("one_diode", None, -1)
    assert own.upper.tolist() == [8, 1e-6, 0.5, 100, 2]
    with pytest.raises(pvcore.InputError, match="no bounds for sdm"):
        own.with_model("sdm")


def test_diodes_are_matched_before_parameters_are_compared():
    true = np.array([1, 2e-7, 0.1, 50, 1.5, 3e-7, 2.0, 4e-7, 1.0])
    problem = replace(pvcore.problem("rtc-tdm"), true_parameters=true)
    rows = np.array([true[[0, 5, 2, 3, 6, 7, 8, 1, 4]], true[[0, 7, 2, 3, 8, 5, 6, 1, 4]] * 1.1])
    np.testing.assert_allclose(problem.parameter_errors(rows), [[0] * 9, [0.1] * 9])
    assert problem.parameter_errors(rows[0]).tolist() == [0] * 9


def test_a_subclass_with_its_own_call_is_refused():
    class Weighted(Problem):
        def __call__(self, x):
            return 2 * super().__call__(x)

    weighted = Weighted(**RTC.to_dict())
    assert (weighted(RTC.upper), weighted.is_standard) == (2 * RTC(RTC.upper), False)
    with pytest.raises(pvcore.InputError, match=r"Weighted overrides __call__.*loss="):
        pvcore.minimize(weighted, "de")
