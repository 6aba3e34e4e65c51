from dataclasses import replace

import pytest

from experiments.papers import comparison, paper
from experiments.papers.comparison import impossibility
from experiments.papers.papers import DATA
from experiments.plan.builder import make_plan
from experiments.study.study import PAPERS, Study, bundled_names, load_study
from tests.experiments import made_up


def beside(study):
    """The comparison for made-up runs that all end at 0.01."""
    plan = make_plan(study)
    runs = {c: [0.01, 0.01] for c in plan.configurations}
    return comparison(made_up.study(runs, paper=plan.paper))


def aplo_study(problem="rtc-sdm", optimizer="de", **more):
    return Study(**{"paper": "aplo", "problems": [problem], "optimizers": [optimizer]} | more)


def test_every_paper_has_its_data():
    assert sorted(path.stem for path in DATA.glob("*.yaml")) == sorted(PAPERS)
    assert [len(paper(name).figures) for name in PAPERS] == [81, 90, 52, 0, 70]


@pytest.mark.parametrize("name", PAPERS)
def test_the_bundled_studies_run_every_figure_as_published(name):
    studies = [load_study(study) for study in bundled_names() if study.startswith(name)]
    shown = {
        (row.table, row.problem, row.method, row.published_mean, row.published_std)
        for study in studies
        if study.name != "bfpa-datasheets"
        for row in beside(study).itertuples()
        if ", not " not in row.difference and "=" not in row.difference
    }
    figures = paper(name).figures
    assert shown >= {
        (f.table, f.problem, f.method, f.printed["mean"], f.printed["std"]) for f in figures
    }


def test_a_row_holds_the_printed_text_and_the_measured_values():
    de, mssa, hars = beside(aplo_study()).itertuples()
    assert (de.method, de.table, de.published_mean) == ("DE", "4", "6.915313985034e-3")
    assert (de.runs, de.mean, de.std, de.difference, de.impossible) == (2, 0.01, 0, "", "")
    assert de.ratio == pytest.approx(1.446, abs=1e-3)
    assert (mssa.quoted, mssa.runs, mssa.impossible) == (True, 0, "")
    assert hars.impossible == "the paper has min, mean below the proven least RMSE, 9.860218e-04"


@pytest.mark.parametrize(
    ("study", "shown"), [("issaedo", True), ("issaedo-quoted", True), ("issaedo-ablation", False)]
)
def test_quoted_methods_stand_beside_the_main_table_and_their_own(study, shown):
    assert beside(load_study(study)).quoted.any() == shown


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"population": 30}, "population 30, not 50"),
        ({"evaluations": 100}, "100 evaluations, not 50,000"),
        ({"optimizer": {"name": "de", "settings": {"f": 0.5}}}, "run here with f=0.5"),
        ({"optimizer": "ga"}, "our version is approximate"),
        (
            {"problem": {"name": "rtc-sdm", "bounds": {"ideality": [1, 3]}}},
            "run here with ideality in [1, 3]",
        ),
        ({"problem": {"name": "rtc-sdm", "label": "pwp201"}}, ""),
    ],
)
def test_a_departure_from_the_paper_is_shown(changes, difference):
    row = beside(aplo_study(**changes)).iloc[0]
    assert (row.table, row.difference) == ("4", difference)


@pytest.mark.parametrize(
    "changes",
    [
        {"paper": None},
        {"objective": "current"},
        {"space": "reduced"},
        {"loss": "mae"},
        {"problem": "pwp201-lumped"},
        {"problem": {"name": "stm6", "label": "rtc-sdm"}},
        {"problem": {"name": "rtc-sdm", "temperature": 25}},
        {"optimizer": {"name": "de", "source": lambda objective, lower, upper, rng: None}},
    ],
)
def test_what_only_shares_a_name_is_not_compared(changes):
    assert beside(aplo_study(**changes)).empty


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("9.86e-4 9.86e-4 9.87e-4 3e-7", ""),  # Below the optimum, but only by rounding.
        ("9.8e-4 1e-3 2e-3 3e-4", ""),
        ("9.84e-4 9.99e-4 2e-3 1e-6", "min below the proven"),
        ("3.00e-3 2.00e-3 1.00e-3 1e-6", "min above max"),
        ("1.00e-3 3.00e-3 2.00e-3 1e-6", "mean outside"),
        ("1.000e-3 1.500e-3 2.000e-3 5.08e-4", ""),  # 15 runs at each end.
        ("1.000e-3 1.500e-3 2.000e-3 5.20e-4", "std too large"),
    ],
)
def test_impossible_figures(printed, cause):
    texts = dict(zip(("min", "mean", "max", "std"), printed.split(), strict=True))
    found = impossibility(replace(paper("aplo").figures[0], printed=texts))
    assert found.removeprefix("the paper has ").startswith(cause) and bool(found) == bool(cause)
