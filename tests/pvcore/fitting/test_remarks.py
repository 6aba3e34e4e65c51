from dataclasses import replace

import pytest

import pvcore
from pvcore.fitting.bounded import solve
from pvcore.fitting.remarks import optimum_remarks
from pvcore.problems.builtin import problem_names


def remarks(problem):
    return optimum_remarks(problem, solve(problem)[0])


@pytest.mark.parametrize("name", [n for n in problem_names() if pvcore.problem(n).model == "sdm"])
def test_the_single_diode_benchmarks_have_none(name):
    assert remarks(pvcore.problem(name)) == []


def test_a_bound_that_holds_the_optimum_is_named():
    assert [text[0] + text[-19:] for text in remarks(pvcore.problem("rtc-ddm"))] == [
        "n on its upper bound"
    ]
    narrow = pvcore.problem("rtc-sdm").with_bounds({"resistance_series": (0.04, 0.5)})
    assert remarks(narrow) == ["Rs on its lower bound"]


def test_two_diodes_on_the_lumped_module_are_unphysical():
    lumped = pvcore.problem("pwp201-lumped")
    box = [0, 1, 2, 3, 4, 1, 4]
    two = replace(lumped, model="ddm", lower=lumped.lower[box], upper=lumped.upper[box])
    assert any(text.startswith("unphysical") for text in remarks(two))


def test_a_diode_without_current_is_named_once():
    x = [0.76, 3e-7, 0.036, 53, 1.48, 0, 1]
    assert optimum_remarks(pvcore.problem("rtc-ddm"), x) == [
        "unphysical: diode 2 carries no current"
    ]
