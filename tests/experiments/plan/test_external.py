from dataclasses import replace
from math import isnan

import pandas as pd
import pytest

import pvbench
from experiments.plan.builder import make_plan
from pvbench import InputError, Study
from tests.experiments.made_up import OPTIMUM, SDM

POOR = [0.76, 3e-7, 0.03, 50, 1.5]
HEADER = ["problem", "seed", "evaluations", *SDM.parameter_names]


def imported(tmp_path, rows, header=HEADER, file="runs.csv", problem="rtc-sdm", **saving):
    frame = pd.DataFrame(rows, columns=header)
    (frame.to_excel if file.endswith("xlsx") else frame.to_csv)(
        tmp_path / file, index=False, **saving
    )
    entry = {"name": "theirs", "results": tmp_path / file}
    (c,) = make_plan(Study(problems=problem, optimizers=[entry], evaluations=1000)).configurations
    return dict(c.optimizer.engine.results(c)), c.optimizer.engine.refused(c)


@pytest.mark.parametrize(
    "form",
    [{}, {"file": "runs.xlsx"}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}],
    ids=["csv", "workbook", "european"],
)
def test_final_points_get_their_values_and_nothing_else(tmp_path, form):
    runs, refused = imported(
        tmp_path, [["RTC-SDM", 7, 900, *OPTIMUM], ["rtc-sdm", 1, 1000, *POOR]], **form
    )
    assert {seed: run.value for seed, run in runs.items()} == pytest.approx(
        {1: SDM(POOR), 7: SDM(OPTIMUM)}
    )
    assert (runs[7].evaluations, len(runs[7].curve_rmse), refused) == (900, 0, [])
    assert isnan(runs[7].cpu_seconds)


def test_a_point_between_thousands_is_read_only_beside_decimal_commas(tmp_path):
    rows = [["rtc-sdm", 0, "1.000", *POOR]]
    assert imported(tmp_path, rows, sep=";", decimal=",")[0][0].evaluations == 1000
    with pytest.raises(InputError, match=r"line 2: evaluations: .* Write 1000 "):
        imported(tmp_path, rows)


@pytest.mark.parametrize(("unit", "ohms"), [("kΩ", 1e3), ("KOhm", 1e3), ("MΩ", 1e6), ("mΩ", 1e-3)])
def test_a_resistance_may_have_any_usual_prefix(tmp_path, unit, ohms):
    header = [*HEADER[:6], f"Rsh ({unit})", "n"]
    runs, _ = imported(tmp_path, [["rtc-sdm", 0, 5, *POOR[:3], 50 / ohms, 1.5]], header)
    assert runs[0].x == pytest.approx(POOR)


def test_improvements_give_a_curve_and_symbols_and_units_are_understood(tmp_path):
    header = ["Problem", "Run", "NFE", "Iph", "I0 [µA]", "Rs", "Rsh", "n", "CPU time [ms]"]
    points = [(400, OPTIMUM), (5, POOR), (600, POOR)]
    rows = [["rtc-sdm", 0, k, x[0], x[1] * 1e6, *x[2:], k * 10] for k, x in points]
    (run,) = imported(tmp_path, rows, header)[0].values()
    assert run.curve_evaluations.tolist() == [5, 400, 1000]
    assert run.curve_rmse == pytest.approx([SDM(POOR), SDM(OPTIMUM), SDM(OPTIMUM)])
    assert (run.x, run.cpu_seconds) == (pytest.approx(OPTIMUM), 6)


def test_parameters_that_differ_only_in_letter_case_keep_their_columns(tmp_path):
    @pvbench.model(bounds={"a": (0, 1), "A": (0, 1)})
    def line(v, i, vt, a, A):
        return a - A * v - i

    problem = replace(SDM.with_model(line), best_known=0.0)
    rows = [["rtc-sdm", 0, 5, 0.75, 0.25]]
    runs, _ = imported(tmp_path, rows, [*HEADER[:3], "a", "A"], problem=problem)
    assert runs[0].x.tolist() == [0.75, 0.25]
    with pytest.raises(InputError, match="a and A each need a column"):
        imported(tmp_path, rows, [*HEADER[:3], "a", "b"], problem=problem)


def test_bad_rows_are_refused_by_their_lines(tmp_path):
    wide = [*OPTIMUM[:3], 101, 1.5]
    rows = [["rtc-sdm", 0, 1000, *POOR], ["rtc-sdm", 1, 1001, *OPTIMUM], ["rtc-sdm", 2, 10, *wide]]
    runs, ((_, message),) = imported(tmp_path, rows)
    assert list(runs) == [0]
    assert "line 3: 1,001 evaluations are past the budget of 1,000" in message
    assert "line 4: resistance_shunt is 101, outside its bounds" in message


def test_a_given_rmse_is_checked_and_never_used(tmp_path, caplog):
    other = pvbench.problem("rtc-sdm", objective="current")(OPTIMUM)
    rows = [["rtc-sdm", k, 1000, *OPTIMUM, rmse] for k, rmse in enumerate([9.8602e-4, other])]
    runs, _ = imported(tmp_path, rows, [*HEADER, "RMSE"])
    assert runs[1].value == pytest.approx(SDM(OPTIMUM))
    (warning,) = caplog.messages
    assert "line 3" in warning and "current" in warning


@pytest.mark.parametrize(
    ("rows", "header", "cause"),
    [
        ([["rtc-sdm", 0, 5, *POOR[:4]]], HEADER[:-1], "no column for ideality"),
        ([["stm6", 0, 5, *POOR]], HEADER, "none of the study's"),
        ([["rtc-sdm", 0.5, 5, *POOR]], HEADER, "line 2: the seed must be a whole number"),
        ([["rtc-sdm", 0, 5, *POOR], ["rtc-sdm", 0, 5, *OPTIMUM]], HEADER, "line 2 and line 3"),
        ([["rtc-sdm", 0, 5000, *POOR]], HEADER, "every row was refused"),
    ],
)
def test_an_unusable_file_is_explained(tmp_path, rows, header, cause):
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, rows, header)
