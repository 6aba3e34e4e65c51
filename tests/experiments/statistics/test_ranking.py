from dataclasses import replace
from math import inf, isnan

from experiments.statistics.ranking import Standings
from tests.experiments.made_up import BEST, SDM, configuration, study


def test_mean_ranks_of_a_worked_example():
    results = study(
        {
            "slow": [(BEST - 1e-17, 900), (BEST, 900)],
            "quick": [(BEST + 1e-17, 100), inf],
            "stuck": [2e-3, 2e-3],
            "stuck too": [2e-3 + 1e-15, 2e-3 - 1e-15],
        }
    )
    expected = {"slow": 1.5, "quick": 2.5, "stuck": 3.0, "stuck too": 3.0}
    assert list(Standings(results).mean_ranks.items()) == list(expected.items())
    by_rmse = Standings(results, speed=False).mean_ranks
    assert (by_rmse["slow"], by_rmse["quick"]) == (1.25, 2.75)


def test_only_blocks_that_everyone_has_run_count():
    other = replace(SDM, name="other", temperature=30)
    results = study({"a": [3e-3, 1e-3], "b": [2e-3], "c": [], configuration("a", other): [1e-3]})
    assert Standings(results).mean_ranks == {"b": 1, "a": 2}


def test_optimizers_that_never_met_have_no_mean_rank():
    other = replace(SDM, name="other", temperature=30)
    ranks = Standings(study({"a": [2e-3], configuration("b", other): [1e-3]})).mean_ranks
    assert [isnan(rank) for rank in ranks.values()] == [True, True]
