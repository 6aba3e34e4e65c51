from functools import cache

import numpy as np
import pandas as pd
import pytest

from experiments.papers import claims, paper
from experiments.plan.builder import make_plan, narrow
from experiments.statistics.results import Results
from experiments.study.study import PAPERS, load_study
from orchestrator import run_study
from tests.experiments import made_up


@cache
def bundled(name):
    return make_plan(load_study(name))


def judge(plan, winner, seeds=10):
    """The claims, if the configurations that ``winner`` picks succeed and the others do not."""
    plan = narrow(plan, seeds=seeds)
    rows = [
        made_up.row(
            c,
            seed,
            c.problem.best_known * (1 + 1e-15 * seed if winner(c) else 2 + seed / 100),
            cpu_seconds=1 if winner(c) else 2,
            diversity=np.array([1, 1, 0.9] if winner(c) else [1, 0.1, 0]),
        )
        for c in plan.configurations
        for seed in plan.seeds
    ]
    return claims(Results(plan, pd.DataFrame(rows)))


def named(*names):
    return lambda configuration: configuration.optimizer.name in names


def claim(found, words):
    return next(each for each in found if words in each.text)


@pytest.mark.parametrize("name", PAPERS)
def test_each_claim_is_tested_by_the_study_that_it_names(name):
    statements = paper(name).statements
    for study in {statement.study for statement in statements}:
        found = judge(bundled(study), named(name))
        for statement, judged in zip(statements, found, strict=True):
            assert statement.study != study or judged.verdict != "not tested", judged


@pytest.mark.parametrize(
    ("study", "words", "right", "wrong"),
    [
        ("aplo", "reaches the optimum of both", named("aplo"), named("de")),
        ("aplo", "better than DE", named("aplo"), named("de")),
        ("aplo", "ranks first of the nine", named("aplo"), named("aplo", "de")),
        ("aplo-population", "40 ranks first", lambda c: c.population == 40, named("aplo")),
        ("aplo-diversity", "explore more", named("gwo", "salp"), named("gwo")),
        ("aplo-diversity", "exploit more", named("gwo"), named("de")),
        (
            "issaedo",
            "At equal budgets, none",
            named("issaedo", "made"),
            lambda c: "3x" in c.label or c.label == "made",
        ),
        ("dpgsk", "converges faster", named("dpgsk"), named("dpgsk", "gsk")),
        ("ico", "less CPU time", named("ico"), named("co")),
        ("bfpa-datasheets", "fits modules", named("bfpa"), lambda c: c.problem.temperature < 70),
    ],
)
def test_the_runs_decide_the_verdict(study, words, right, wrong):
    holds, fails = (claim(judge(bundled(study), winner), words) for winner in (right, wrong))
    assert (holds.verdict, holds.cause) == ("reproduced", "")
    assert fails.verdict == "not reproduced" and fails.cause and fails.evidence.startswith("Fails")


@pytest.mark.parametrize("name", ["ico", "issaedo", "bfpa", "dpgsk"])
@pytest.mark.parametrize("form", ["adjusted", "printed"])
def test_an_adjusted_algorithm_is_judged_in_both_forms(name, form):
    winner = named(name if form == "adjusted" else f"{name}-printed")
    pairs = zip(paper(name).statements, judge(bundled(name), winner), strict=True)
    own = [(s, c) for s, c in pairs if s.study == name and s.optimizers[0].startswith(name)]
    assert len(own) >= 8
    assert {c.text.split(": ", 1)[1] for _, c in own[::2]} == {
        c.text.removeprefix("As printed: ") for _, c in own[1::2]
    }
    for _, found in own:
        if "90%" in found.rule:
            assert (found.verdict == "reproduced") == found.text.startswith(f"As {form}: ")


def test_rounding_makes_no_winner():
    found = claim(judge(bundled("aplo"), named("aplo", "de")), "better than DE")
    assert found.verdict == "not reproduced"
    assert "both reach the optimum in every run" in found.evidence


@pytest.mark.parametrize(("factor", "verdict"), [(0.6, "reproduced"), (0.4, "not reproduced")])
def test_rivals_are_held_to_their_published_means(factor, verdict):
    plan = bundled("aplo")
    means = {(f.problem, f.optimizer): float(f.printed["mean"]) for f in paper("aplo").figures}
    runs = {c: [factor * means[c.problem.name, c.label]] * 10 for c in plan.configurations}
    assert claim(claims(made_up.study(runs, paper="aplo")), "as weak as").verdict == verdict


@pytest.mark.parametrize(
    "changes",
    [
        {"evaluations": 500},
        {"population": 51},
        {"objective": "current"},
        {"problems": ["stm6"]},
        {"space": "log"},
        {"loss": "mae", "problems": ["rtc-sdm"], "optimizers": ["aplo", "de"]},
    ],
)
def test_other_runs_than_the_papers_test_nothing(changes):
    plan = make_plan(load_study("aplo").model_copy(update=changes))
    assert {each.verdict for each in judge(plan, named("aplo"))} == {"not tested"}


def test_too_few_runs_test_nothing():
    found = judge(bundled("aplo"), named("aplo"), seeds=9)
    assert {each.verdict for each in found} == {"not tested"}
    assert "pvbench run aplo`, with 10 seeds" in found[0].evidence


def test_part_of_the_runs_can_refute_a_claim_but_not_confirm_it():
    plan = narrow(bundled("aplo"), optimizers=["aplo", "pso"])
    assert claim(judge(plan, named("aplo")), "seven other").verdict == "not tested"
    assert claim(judge(plan, named("pso")), "seven other").verdict == "not reproduced"


def test_a_further_study_judges_only_its_own_claims():
    found = judge(bundled("aplo-diversity"), named("de"))
    assert [each.verdict != "not tested" for each in found] == [
        statement.study == "aplo-diversity" for statement in paper("aplo").statements
    ]
    renamed = make_plan(load_study("aplo-diversity").model_copy(update={"name": "mine"}))
    assert claim(judge(renamed, named("de")), "better than DE").verdict == "not reproduced"


def test_the_evidence_names_every_rival_that_is_not_beaten():
    found = claim(judge(bundled("aplo"), named("aplo", "gwo", "cbo")), "seven other")
    assert found.evidence.startswith("Fails in 6 of 21 cases (gwo, cbo): aplo vs gwo on rtc-sdm")


@pytest.mark.slow
def test_real_runs_confirm_aplo_and_refute_its_weak_de(tmp_path):
    plan = narrow(bundled("aplo"), seeds=10, optimizers=["aplo", "de"])
    runs = run_study(
        "aplo", seeds=10, optimizers="aplo,de", workers=0, workdir=tmp_path, report=False
    )
    found = claims(Results(plan, runs))
    assert claim(found, "reaches the optimum of both").verdict == "reproduced"
    assert claim(found, "better than DE").verdict == "not reproduced"
    assert "de on rtc-sdm, mean 9.86e-04 vs the paper's 6.92e-03" in claim(found, "weak").evidence


def test_no_paper_no_claims():
    assert claims(made_up.study({"de": [0.1]})) == []
