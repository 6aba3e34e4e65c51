import re
from dataclasses import replace
from math import inf

import numpy as np
import pvlib
import pytest

from experiments.plan.builder import make_plan
from experiments.report.charts import Bars, Line, Points
from experiments.report.view import MOST_LINES
from experiments.study.study import load_study
from pvcore.io.datasheets import Datasheet
from pvcore.suites.datasheet import datasheet_problem
from tests.experiments.made_up import BEST, LABELS, OPTIMUM, SDM, configuration, study
from tests.experiments.report.reading import Read, assert_legible


@pytest.mark.parametrize(
    ("outcomes", "finding"),
    [
        ({"a": [BEST + 1e-17] * 9, "b": [BEST] * 9, "c": [BEST] * 9}, "there is no winner"),
        ({"a": [inf] * 9, "b": [inf] * 9}, "No run found a finite RMSE"),
        ({"a": [BEST], "b": [2e-3]}, "too few runs"),
        ({"a": [BEST, 2e-3]}, "Only a has run"),
        ({"a": [2e-3, 4e-3] * 4 + [2e-3], "b": [3e-3] * 9}, "That may be chance"),
        ({"a": [BEST, inf], "b": [inf], "c": []}, "incomplete: 3 of 6 runs"),
    ],
)
def test_thin_evidence_gives_no_winner_and_no_nan(outcomes, finding):
    report = Read(study(outcomes))
    assert finding in report.findings
    assert "significantly" not in report.findings
    assert not {"win", "loss"} & set(report.cells())
    assert not re.search(r"\bnan\b", " ".join([report.findings, *report.cells()]), re.IGNORECASE)


def test_speed_ranks_those_that_tie_and_the_report_says_that_it_does():
    report = Read(study({"slow": [(BEST - 1e-17, 900)] * 9, "quick": [(BEST, 100)] * 9}))
    assert "quick has the best mean rank, 1.00. That is significantly better" in report.findings
    assert "by final RMSE alone, all tie" in report.findings
    tie, win = "0W 1T 0L", "1W 0T 0L"
    assert report.tables["wins-ties-losses"].rows == [["slow", tie, tie, win, win]]
    assert report.column("success-rtc-sdm", "ERT to success") == ["100", "900"]


def test_the_users_optimizer_is_tested_against_the_rest_with_holms_correction():
    mine = configuration("mine", fidelity="user")
    report = Read(study({"a": [BEST] * 6, mine: [2e-3] * 6, "b": [3e-3] * 6}))
    table = "wilcoxon-rmse-rtc-sdm"
    assert report.column(table, "Result") == ["loss", "win"]
    assert [cell.value for cell in report.column(table, "Signed-rank p")] == [2 / 64] * 2
    assert report.column(table, "Signed result") == ["tie", "tie"]


def test_optimal_is_said_only_where_it_is_proven():
    proven = Read(study({"a": [BEST]}))
    assert "proven optimal residual RMSE" in proven.findings
    (bound,) = proven.column("problems", "Lower bound")
    assert BEST * (1 - 1e-6) < float(bound) <= bound.value <= BEST
    for problem in (replace(SDM, loss="mae"), replace(SDM, best_known=2e-3)):
        report = Read(study({configuration("a", problem): [problem.best_known]}))
        assert "optimal" not in report.findings
        assert report.column("problems", "Optimum") == ["not proven"]


def test_a_run_below_the_proven_bound_is_our_error_but_rounding_is_not():
    assert "Error in pvbench: on rtc-sdm, b scored" in Read(study({"b": [9.86e-4]})).findings
    assert "Error" not in Read(study({"b": [BEST - 1e-15]})).findings


def test_marks_follow_an_optimizer_into_every_table():
    rough = configuration("rough", fidelity="approximate", evaluations=3000)
    bent = configuration("bent", fidelity="adjusted")
    report = Read(study({"a": [BEST] * 2, rough: [2e-3] * 2, bent: [3e-3] * 2}))
    named = {cell for cell in report.cells() if re.match("rough|bent", cell)}
    assert named == {"rough [approximate, 3× budget]", "bent [adjusted]"}
    assert "Budgets are unequal on rtc-sdm" in report.findings


def test_errors_at_each_point_are_pvlibs():
    report = Read(study({"a": [BEST]}))
    *circuit, ideality = OPTIMUM
    model = pvlib.pvsystem.i_from_v(SDM.voltage, *circuit, ideality * SDM.thermal_voltage)
    error = np.abs(model - SDM.current)
    for heading, expected in {
        "AE of I [A]": error,
        "RE of I [%]": 100 * error / np.abs(SDM.current),
        "AE of P [W]": error * np.abs(SDM.voltage),
    }.items():
        found = [cell.value for cell in report.column("errors-rtc-sdm", heading)]
        assert found == pytest.approx(expected, rel=1e-6)


def test_convergence_shows_the_median_and_quartiles_of_the_gap():
    report = Read(study({"a": [BEST, BEST, 2 * BEST, 3 * BEST, 9 * BEST]}))
    line = report.charts["convergence"].panels[0].marks[-1]
    assert [line.band[0][-1], line.y[-1], line.band[1][-1]] == pytest.approx([1e-6, 1, 2])


def test_convergence_reaches_down_to_success_only_if_a_line_comes_near_it():
    for rmse, bottom in ((BEST, 5e-7), (2 * BEST, 0.2)):
        (panel,) = Read(study({"a": [rmse] * 3})).charts["convergence"].panels
        low, high = panel.y.limits
        assert low == pytest.approx(min(bottom, high / 1000))


def test_runs_that_are_all_equal_are_a_marker_and_not_a_box():
    report = Read(study({"a": [BEST] * 3, "b": [2 * BEST, 3 * BEST, 4 * BEST]}))
    marks = {type(mark): mark for mark in report.charts["box-plots"].panels[0].marks}
    assert (list(marks[Points].x), marks[Points].y) == ([1e-6], [0])
    assert (marks[Bars].y, *marks[Bars].left, *marks[Bars].right) == (
        [1],
        *map(pytest.approx, (1.5, 2.5)),
    )


def test_a_steady_fall_in_diversity_is_half_exploration(results):
    assert Read(results).column("exploration", "Exploration [%]") == ["50.0"] * len(LABELS)


def test_synthetic_curves_form_families_and_are_always_labelled():
    sheet = Datasheet.from_mapping(
        {"i_sc": 8.21, "v_oc": 32.9, "i_mp": 7.61, "v_mp": 26.3, "cells_in_series": 54}
        | {"alpha_sc": 3.18e-3, "beta_voc": -0.123}
    )
    problems = [
        datasheet_problem(f"kc-{g}-{t}", sheet, irradiance=g, temperature=t, objective="current")
        for g, t in ((1000, 25), (200, 25), (1000, 50))
    ]
    report = Read(study({configuration("a", problem): [0.1] for problem in problems}))
    rows = report.charts["families"].panels[::3]
    assert {panel.title: [curve.label for curve in panel.curves] for panel in rows} == {
        "kc, 25 °C [synthetic]": ["1000 W/m²", "200 W/m²"],
        "kc, 1000 W/m² [synthetic]": ["25 °C", "50 °C"],
    }
    texts = [report.findings, *report.cells(), *(t.caption for t in report.tables.values())]
    texts += [panel.title for chart in report.charts.values() for panel in chart.panels]
    assert not re.search(r"kc-\d+-\d\d(?! \[synthetic\])", " ".join(texts))
    assert_legible(report.charts["families"])


def test_published_figures_stand_beside_ours_and_impossible_ones_are_marked():
    plan = make_plan(load_study("aplo"))
    ours = {c: [BEST] * 10 for c in plan.configurations if c.problem.name == "rtc-sdm"}
    report = Read(study(ours, paper="aplo"))
    table = report.tables["published-rtc-sdm"]
    rows = {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}
    assert (rows["APLO"]["Our mean"], rows["APLO"]["Ratio"]) == ("9.8602e-04", "1.00")
    (quoted,) = [row for name, row in rows.items() if name.startswith("hARS-PS [impossible]")]
    assert (quoted["Run here as"], quoted["Paper's min"]) == ("quoted only", "9.84e-04")
    assert any("below the proven" in note for note in table.notes)
    assert "not reproduced" in report.column("claims", "Verdict")


@pytest.mark.slow
def test_figures_are_legible(results):
    for chart in Read(results).charts.values():
        assert_legible(chart)


@pytest.mark.slow
def test_a_large_field_is_drawn_in_groups_with_one_style_each():
    names = [f"optimizer-{number}" for number in range(56)] + ["a very long name " * 9]
    report = Read(study({name: [BEST * (1 + rank)] * 6 for rank, name in enumerate(names)}))
    styles = {}
    for name, chart in report.charts.items():
        if re.fullmatch(r"(convergence|ecdf)-\d", name):
            lines = [mark for mark in chart.panels[0].marks if isinstance(mark, Line)]
            assert len({line.style for line in lines}) == len(lines) <= MOST_LINES
            assert all(styles.setdefault(line.label, line.style) == line.style for line in lines)
    assert list(styles) == names
    for name in ("convergence-6", "critical-difference"):
        assert_legible(report.charts[name])
