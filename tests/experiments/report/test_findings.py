"""What the report says of winners, of the control, and of runs that are not like the rest."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pvbench
from experiments.plan.plan import Plan
from experiments.report import formatting
from experiments.report.charts import Heatmap, Line
from experiments.report.sections import tuning
from experiments.report.styles import styles
from experiments.statistics.results import Results
from pvcore.runtime import registry
from pvcore.suites import joint
from tests.experiments.made_up import BEST, OPTIMUM, SDM, configuration, study
from tests.experiments.report.reading import Read, assert_legible


def written_in(name, language, **changes):
    c = configuration(name, fidelity="user", **changes)
    return replace(c, optimizer=replace(c.optimizer, language=language))


def built_in(name):
    return replace(configuration(name), optimizer=registry.optimizer(name))


def changed(results, c, **columns):
    """The results with other entries in the rows of one configuration."""
    rows = results.runs.to_dict("records")
    rows = [row | columns if row["configuration"] == c.id else row for row in rows]
    return Results(results.plan, type(results.runs)(rows))


def test_the_findings_name_the_tables_first_two_and_test_them():
    # The most successes are those of "lucky", whose median is the worst.
    lucky = [BEST] * 3 + [9e-3] * 7
    report = Read(study({"lucky": lucky, "first": [1e-3] * 10, "second": [2e-3] * 10}))
    assert report.column("rmse-rtc-sdm", "Optimizer") == ["first", "second", "lucky"]
    assert (
        "On rtc-sdm, first is first and second second; the difference is significant (p < 0.001)"
    ) in report.findings
    assert report.column("winners", "Runner-up") == ["second"]
    close = Read(study({"a": [1e-3, 3e-3] * 3, "b": [2e-3, 4e-3] * 3}))
    assert "a is first and b second; the difference is not significant (p = 0." in close.findings


def test_the_diagram_and_the_findings_follow_the_pairwise_tests():
    outcomes = {"a": [1e-3, 2e-3] * 6, "b": [2e-3, 1e-3] * 5 + [2e-3] * 2, "c": [3e-3] * 12}
    report = Read(study(outcomes))
    assert "a is significantly better than c, and cannot be told apart from b" in report.findings
    table = report.tables["pairwise"]
    columns = [heading.value for heading in table.header[:5]]
    assert columns == ["optimizer", "rival", "p_value", "p_holm", "verdict"]
    assert report.column("pairwise", "Verdict") == ["tie", "win", "win"]
    ((ends, _),) = report.charts["critical-difference"].panels[0].marks[-1].lines
    assert 1 < ends[0] < 1.5 < ends[1] < 2
    assert len(report.tables["wilcoxon-pairs-rtc-sdm"].rows) == 3


def test_the_fits_are_the_controls_although_a_rival_is_better():
    mine, worse = configuration("mine"), np.multiply(OPTIMUM, [1.01, 1, 1, 1, 1])
    results = study({"rival": [BEST], mine: [8e-3]}, control="mine")
    report = Read(changed(results, mine, parameters=worse))
    model = SDM.simulate(worse)
    assert "The control is mine, which was chosen" in report.findings
    for name in ("fits", "power-errors"):
        assert "best runs of the control, mine." in report.figures[name].caption
        assert report.charts[name].panels[0].curves[0].model == pytest.approx(model)
    assert "the control, mine" in report.tables["errors-rtc-sdm"].caption
    for table, heading in (("errors", "Model I [A]"), ("currents", "mine")):
        assert [c.value for c in report.column(f"{table}-rtc-sdm", heading)] == pytest.approx(model)
    error = model - SDM.current
    r2 = 1 - (error**2).sum() / ((SDM.current - SDM.current.mean()) ** 2).sum()
    found = [cell.value for cell in report.tables["fit-statistics-rtc-sdm"].rows[1][3:]]
    assert found == pytest.approx([abs(error).mean(), error.mean(), r2], rel=1e-12)


def test_an_early_stop_and_python_code_are_marked():
    mine = written_in("mine", "python")
    report = Read(changed(study({"a": [BEST] * 3, mine: [2e-3] * 3}), mine, evaluations=330))
    assert "mine in 3 of 3 runs (after 330 of 1,000 evaluations on average)" in report.findings
    assert "after at most 1,000 evaluations" in report.tables["rmse-rtc-sdm"].caption
    assert "The CPU time of mine (marked *) is that of Python code" in report.findings
    for table in ("leaderboard", "rmse-rtc-sdm"):
        assert report.column(table, "CPU [ms]") == ["10.0", "10.0*"]
    assert report.charts["cpu-time"].rows == ["a", "mine*"]


def test_outside_runs_get_no_curve_or_cpu_time_that_they_lack():
    theirs = written_in("theirs", "external", seeds=[0, 1, 2])
    bare = {"curve_evaluations": np.empty(0, int), "curve_rmse": np.empty(0)}
    results = study({"a": [2e-3] * 3, theirs: [BEST] * 3})
    report = Read(changed(results, theirs, cpu_seconds=math.nan, **bare))
    for table in ("leaderboard", "rmse-rtc-sdm"):
        assert report.column(table, "Optimizer") == ["theirs [external]", "a"]
        assert report.column(table, "CPU [ms]") == ["–", "10.0"]
    assert report.tables["success-rtc-sdm"].rows[0][4:] == ["–"] * 6
    assert report.charts["cpu-time"].rows == ["a"]
    for name in ("convergence", "convergence-mean", "ecdf"):
        assert [m.label for m in report.charts[name].panels[0].marks if isinstance(m, Line)] == [
            "a"
        ]
        assert "for want of curves: theirs [external]" in report.figures[name].caption
    assert report.column("machines", "Runs") == ["3"]


def test_outside_runs_without_curves_change_no_verdict_on_two_others():
    theirs = written_in("theirs", "external", seeds=range(8))
    bare = {"curve_evaluations": np.empty(0, int), "curve_rmse": np.empty(0)}
    runs = {"a": [(BEST, 100)] * 8, "b": [(BEST, 900)] * 8, theirs: [2e-3] * 8}
    results = changed(study(runs, control="a"), theirs, cpu_seconds=math.nan, **bare)
    assert Read(results).column("wilcoxon-speed-rtc-sdm", "Result") == ["win", "win"]
    assert "ranked by the success rate" in formatting.cautions(results)[0]


def test_journal_names_microamperes_and_bold_leave_the_values_for_csv():
    own = configuration("lshade", fidelity="user", evaluations=1000, population=7)
    report = Read(study({built_in("de"): [BEST] * 2, own: [2e-3, 3e-3]}))
    names = report.column("parameters-rtc-sdm", "Optimizer")
    assert (names, [name.value for name in names]) == (["DE", "lshade"], ["de", "lshade"])
    i0 = report.column("parameters-rtc-sdm", "I0 [µA]")[0]
    assert (i0, i0.value) == ("0.3230209", OPTIMUM[1])
    assert [cell.bold for cell in report.column("rmse-rtc-sdm", "Mean")] == [True, False]
    assert "@article{storn1997de" in report.tables["references"].bibtex


def test_a_tuned_optimizer_keeps_its_journal_name():
    plain = built_in("lshade")
    tuned = replace(plain, label="lshade-tuned", title="lshade-tuned", population=7)
    report = Read(study({tuned: [BEST] * 2, plain: [2e-3, 3e-3]}))
    names = report.column("rmse-rtc-sdm", "Optimizer")
    assert (names, names[0].value) == (["L-SHADE-tuned", "L-SHADE"], "lshade-tuned")


def test_colours_depend_on_the_label_alone():
    def colours(*members):
        plan = Plan(name="x", configurations=members, seeds=range(1))
        return {title: (look.colour, look.marker) for title, look in styles(plan).items()}

    field = [*map(configuration, ("de", "pso", "aplo", "de-log")), written_in("mine", "python")]
    every = colours(*field)
    assert len({colour for colour, _ in every.values()}) == 5
    assert colours(*field[:0:-1]).items() <= every.items()


@pytest.mark.slow
def test_each_problem_has_its_own_measure_and_each_optimizer_its_space():
    @pvbench.model(bounds={"offset": (0, 1), "slope": (-2, 0)}, log=["offset"])
    def line(v, i, vt, offset, slope):
        return offset + slope * v - i

    own = replace(SDM.with_model(line), name="own", loss="mae", best_known=0.1)
    c = configuration("b", own, space="log")
    outcomes = {configuration("b", space="log"): [BEST], configuration("a"): [BEST], c: [0.1]}
    report = Read(changed(study(outcomes), c, parameters=np.array([1.0, -0.5])))
    assert report.tables["rmse-own"].caption.startswith("own: residual MAE [A] after")
    axes = [panel.y.label for panel in report.charts["convergence-rmse"].panels]
    assert axes == ["residual RMSE [A]", "residual MAE [A]"]
    assert (
        "the residual RMSE on rtc-sdm; the residual MAE on own"
        in report.tables["leaderboard"].notes[0]
    )
    assert sorted(report.column("leaderboard", "Optimizer")) == ["a", "b [log]"]
    assert report.tables["parameters-own"].header[2:4] == ["offset", "slope"]
    assert report.column("bounds", "offset") == ["", "0 to 1"]
    assert report.column("winners", "Optimum") == [
        "proven",
        "not proven; offset on its upper bound",
    ]
    assert "the best known residual MAE" in report.findings


def test_an_optimum_on_a_bound_is_named_under_its_table():
    problem = pvbench.problem("rtc-ddm")
    c = configuration("a", problem)
    report = Read(changed(study({c: [0.1]}), c, parameters=problem.upper / 2))
    assert "on its upper bound" in report.tables["rmse-rtc-ddm"].notes[0]


def swept(**values):
    label = f"de ({', '.join(f'{name}={value}' for name, value in values.items())})"
    return configuration(label, series="de", sweep=values, settings=values)


def test_a_sweep_gives_lines_and_two_settings_give_a_map():
    report = Read(study({swept(f=f): [BEST, BEST * (1 + f)] for f in (0.9, 0.0, 0.5)}))
    gap, success, _ = (panel.marks[0] for panel in report.charts["sweep-de"].panels)
    assert (gap.x, list(success.y)) == ([0.0, 0.5, 0.9], [100, 50, 50])
    assert gap.y == pytest.approx([1e-6, 0.25, 0.45], abs=1e-6)

    grid = {swept(f=f, rule=rule): [BEST * (1 + f)] for f in (0, 2, 5) for rule in ("rand", "best")}
    chart = Read(study(grid)).charts["sweep-map-de"]
    (heatmap,) = chart.panels[0].marks
    assert isinstance(heatmap, Heatmap)
    assert heatmap.values == pytest.approx(np.array([[1e-6, 2, 5]] * 2))
    assert list(chart.panels[0].y.ticks.values()) == ["rand", "best"]
    assert_legible(chart)


def test_one_optimizer_may_have_a_sweep_for_each_of_its_settings():
    entries = [swept(f=0.3), swept(f=0.7), swept(cr=0.1), swept(cr=0.9)]
    report = Read(study({c: [BEST] for c in entries}))
    assert report.charts["sweep-de-f"].panels[0].marks[0].x == [0.3, 0.7]
    assert report.column("sweep-de-cr", "cr") == ["0.1", "0.9"]


def test_a_manuscripts_figures_stand_beside_the_studys_and_are_not_ranked():
    figures = {"min": "9.8e-4", "mean": "9.90e-4", "max": "", "std": "1e-6"}
    row = {"problem": "rtc-sdm", "optimizer": "XYZ", "possible": False, "reason": "Too low."}
    report = Read(study({"a": [BEST]}, quoted=[row | figures]))
    table = report.tables["quoted-rtc-sdm"]
    assert table.rows[0] == ["XYZ [impossible]", "quoted", "9.8e-04", "9.90e-04", "–", "1e-06"]
    assert (table.rows[1][:2], table.notes) == (["a", "run here"], ["XYZ: Too low."])
    assert report.column("leaderboard", "Optimizer") == ["a"]


@pytest.mark.slow
def test_a_joint_fit_is_drawn_as_one_curve_for_each_condition():
    problem = joint.draw("joint", 0, np.random.RandomState(0))
    c = configuration("a", problem)
    report = Read(changed(study({c: [0.1]}), c, parameters=problem.true_parameters))
    curves = report.charts["fits"].panels[0].curves
    assert len(curves) == len(set(zip(*problem.conditions.values(), strict=True))) > 1
    assert max(abs(curve.model - curve.current).max() for curve in curves) < 0.05
    assert report.tables["parameters-joint"].header[2:-1] == list(problem.parameter_names)
    assert {cell.value for cell in report.tables["recovery"].rows[0][1:]} == {0}


@pytest.mark.parametrize(
    ("share", "words"), [(0.79, "79% carries"), (-0.2, "none carries"), (None, "gained nothing")]
)
def test_the_transfer_of_a_tuning_is_told_as_it_is(share, words):
    row = {"label": "de", "training_gain": 1, "held_out_gain": 0, "carried_over": share}
    row |= {"p_value": 0.0501, "verdict": "no difference"}
    (sentence,) = tuning.transfer_conclusions([row])
    assert words in sentence
    assert tuning.transfer_table([row]).rows[0][3:5] == [
        f"{100 * share:.0f}" if share else "–",
        "0.0501",
    ]
