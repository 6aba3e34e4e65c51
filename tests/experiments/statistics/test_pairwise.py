from dataclasses import replace
from itertools import product
from math import inf, isnan

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import pvbench
from experiments.plan.plan import Plan
from experiments.statistics.pairwise import groups, pairwise, top_two
from experiments.statistics.ranking import Standings
from experiments.statistics.results import Results
from experiments.statistics.significance import signed_rank
from tests.experiments.made_up import BEST, SDM, configuration, row, study


def results_of(values, problems=None, **plan):
    """Results from ``{name: values by problem and seed}``."""
    count, seeds = np.shape(next(iter(values.values())))
    problems = problems or [replace(SDM, name=f"p{k}", temperature=20 + k) for k in range(count)]
    made = {(name, k): configuration(name, problems[k]) for k in range(count) for name in values}
    rows = [
        row(c, seed, float(values[name][k][seed]))
        for (name, k), c in made.items()
        for seed in range(seeds)
    ]
    plan = Plan(name="made-up", configurations=list(made.values()), seeds=range(seeds), **plan)
    return Results(plan, pd.DataFrame(rows))


def false_alarms(values, problems=None):
    """The share of differing pairs among 0 and 1, 2 and 3, ..., which are one optimizer."""
    results = results_of({str(k): sample for k, sample in enumerate(values)}, problems)
    pairs = [(str(k), str(k + 1)) for k in range(0, len(values), 2)]
    table = pairwise(results).set_index(["optimizer", "rival"])
    return (table.p_value.loc[pairs] < 0.05).mean(), (table.p_value < 0.05).mean()


def test_signed_ranks_with_ties_are_exact():
    differences = np.array([1, 1, -1, 2, 2, 2, 0, 3, -3, 5, 5.0])
    oracle = stats.wilcoxon(differences, method=stats.PermutationMethod(n_resamples=inf))
    assert signed_rank(differences)[0] == pytest.approx(oracle.pvalue)
    many = np.random.default_rng(0).integers(-3, 5, 200).astype(float)
    assert signed_rank(many)[0] == pytest.approx(stats.wilcoxon(many, method="asymptotic").pvalue)
    assert signed_rank(np.zeros(4)) == (1, 0)


@pytest.mark.parametrize(
    ("problems", "seeds", "shared"), [(5, 30, 0.8), (40, 3, 0.0), (12, 10, 0.8), (60, 1, 0.0)]
)
def test_an_optimizer_differs_from_itself_in_about_one_trial_of_twenty(problems, seeds, shared):
    """``shared`` is the share of a run's luck that its seed carries to every problem."""
    rng, copies = np.random.default_rng(problems), 60
    luck = shared**0.5 * rng.normal(size=(copies, 1, seeds))
    luck = luck + (1 - shared) ** 0.5 * rng.normal(size=(copies, problems, seeds))
    assert 0.015 < false_alarms(BEST * (2 + np.exp(luck)))[1] < 0.08


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["related curves", "suite"])
def test_real_runs_differ_from_themselves_as_seldom(kind):
    noise = np.random.default_rng(0).normal(0, 2e-4, (5, len(SDM.current)))
    related = [replace(SDM, name=f"p{k}", current=SDM.current + noise[k]) for k in range(5)]
    problems, seeds = (pvbench.suite("modules")[:30], 3) if kind == "suite" else (related, 20)
    problems = [replace(problem, best_known=0.0) for problem in problems]
    values = [
        pvbench.minimize(problem, "de", evaluations=500, seed=copy * seeds + seed).value
        for copy, problem, seed in product(range(80), problems, range(seeds))
    ]
    assert 0.02 < false_alarms(np.reshape(values, (80, -1, seeds)), problems)[1] < 0.08


def test_more_seeds_do_not_make_half_of_the_problems_a_majority():
    first = np.tile(np.where(np.arange(12) < 7, 2e-3, 4e-3)[:, None], 50)
    (pair,) = pairwise(results_of({"a": first, "b": np.full_like(first, 3e-3)})).itertuples()
    assert (pair.unit, pair.wins, pair.losses, pair.verdict) == ("problem", 7, 5, "tie")
    assert pair.p_value == pytest.approx(stats.binomtest(7, 12).pvalue)


def test_a_pair_is_judged_alone_and_the_control_comes_first():
    rng = np.random.default_rng(1)
    values = {
        name: 2e-3 + rng.random((6, 30)) * 1e-4 + k * 3e-5 for k, name in enumerate("abcdefg")
    }
    alone = pairwise(results_of({name: values[name] for name in "ab"})).iloc[0]
    among = pairwise(results_of(values, control="b")).iloc[0]
    assert (alone.optimizer, alone.verdict, alone.unit) == ("a", "win", "seed")
    assert (among.optimizer, among.rival, among.verdict) == ("b", "a", "loss")
    assert among.p_value == alone.p_value
    table = pairwise(results_of(values))
    assert table.p_holm.tolist() == pytest.approx(multipletests(table.p_value, method="holm")[1])
    assert Standings(results_of(values)).unit_ranks.shape == (30, 7)


def test_successful_runs_differ_by_speed_alone():
    results = study({"a": [(BEST + 1e-15, 100)] * 8, "b": [(BEST, 900)] * 8})
    assert pairwise(results).verdict.tolist() == ["win"]
    assert pairwise(results, speed=False).p_value.tolist() == [1]


def test_groups_are_the_longest_stretches_without_a_difference():
    apart = [("a", "c"), ("d", "a"), *((name, "e") for name in "abcd")]
    table = pd.DataFrame(apart, columns=["optimizer", "rival"]).assign(verdict="win")
    assert groups("abcde", table) == [(0, 1), (1, 3)]
    assert groups("abc", table.assign(verdict="tie")) == [(0, 2)]


def test_the_winner_is_the_first_of_the_table_and_is_tested_against_the_second():
    lucky = [BEST, *[5e-3] * 9]
    results = study({"lucky": lucky, "second": [3e-3] * 10, "first": [2e-3] * 10})
    found = top_two(results, SDM)
    assert (found.winner, found.runner_up, found.verdict) == ("first", "second", "win")
    assert found.p_value == pytest.approx(stats.mannwhitneyu([2] * 10, [3] * 10).pvalue)
    assert top_two(study({"a": [2e-3] * 3, "b": [3e-3] * 3}), SDM).p_value is None
    assert top_two(study({"a": [2e-3]}), SDM) is None


def test_outside_runs_without_curves_get_no_speed_and_lose_nothing_by_it():
    ours, theirs = configuration("ours"), configuration("theirs", seeds=list(range(101, 109)))
    bare = {"curve_evaluations": np.empty(0, int), "curve_rmse": np.empty(0), "cpu_seconds": np.nan}
    rows = [row(ours, seed, BEST) for seed in range(8)]
    rows += [row(theirs, seed, BEST, **bare) for seed in theirs.seeds]
    results = Results(
        Plan(name="s", configurations=[ours, theirs], seeds=range(8)), pd.DataFrame(rows)
    )
    outside = results.summary.set_index("title").loc["theirs"]
    assert (outside.runs, outside.successes, outside["rank"], outside.tied) == (8, 8, 1, True)
    assert isnan(outside.ert) and isnan(outside.cpu_seconds) and results.complete
    assert pairwise(results)[["ties", "verdict"]].values.tolist() == [[8, "tie"]]
    assert Standings(results).mean_ranks == {"ours": 1.5, "theirs": 1.5}
