from dataclasses import replace

import numpy as np
import pytest

import pvcore
from pvcore.models.loss import load_loss
from pvcore.runtime.checks import check_problem
from tests.pvcore.models.own import largest, random_points

RTC = pvcore.problem("rtc-sdm")
X = [0.76, 3e-7, 0.036, 54, 1.48]


@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize("name", ["rtc-ddm", "stp6"])
def test_losses_are_those_of_the_errors(name, objective):
    problem = replace(pvcore.problem(name, objective=objective), cells_in_parallel=3)
    for x in random_points(problem, 10):
        errors = problem.errors(x)
        if objective == "current":
            np.testing.assert_allclose(errors, problem.simulate(x) - problem.current, atol=1e-12)
        assert problem(x) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-14)
        assert problem.with_loss("MAE")(x) == pytest.approx(np.abs(errors).mean(), rel=1e-14)
        assert problem.with_loss(largest)(x) == np.abs(errors).max()


def test_a_run_minimizes_the_loss_and_reports_the_rmse_too():
    problem = pvcore.problem("rtc-sdm", loss="mae")
    result = pvcore.minimize(problem, "de", evaluations=20_000)
    assert result.value == result.curve_rmse[-1] == problem(result.x) < 7.9e-4
    assert result.rmse == RTC(result.x) > RTC.best_known * 1.01
    assert (problem.best_known, problem.identity()) == (None, RTC.identity() | {"loss": "mae"})


def test_a_loss_cannot_hide_a_nan_or_spoil_the_curve():
    def careless(errors, measured, limit=0.2):
        first = errors[0] / measured[0]
        measured[:] = 0
        return -np.inf if first > limit else first

    problem, expected = RTC.with_loss(careless), RTC.errors(X)[0] / RTC.current[0]
    assert problem([X, X]).tolist() == [expected, expected]
    assert problem([0.76, 3e-7, 0.036, 54, 0.01]) == problem([1, 3e-7, 0.036, 54, 1.48]) == np.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def loss(errors): return 0", r"must take \(errors, measured\)"),
        ("def loss(errors, measured): return errors", "one real number"),
        ("def loss(errors, measured):\n return errors[99]", r"(?s)line 2.*IndexError"),
        ("def los(errors, measured): return 0", "Did you mean 'los'"),
    ],
)
def test_a_faulty_loss_is_refused(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(pvcore.InputError, match=message):
        check_problem(RTC.with_loss(load_loss("mine.py:loss", tmp_path)))
