from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd
import pytest

from experiments.statistics.recovery import parameter_errors
from experiments.statistics.results import Results
from tests.experiments.made_up import BEST, OPTIMUM, SDM, configuration, row, study


def ranks(results):
    return dict(zip(results.summary.title, results.summary["rank"], strict=True))


def test_summary_of_a_worked_example():
    summary = study({"a": [(BEST, 100), (BEST, 300), 2e-3, 4e-3]}).summary.iloc[0]
    values = [BEST, BEST, 2e-3, 4e-3]
    assert (summary.runs, summary.successes, summary.objective) == (4, 2, "residual")
    assert [summary[name] for name in ("min", "median", "mean", "max", "std")] == pytest.approx(
        [BEST, np.median(values), np.mean(values), 4e-3, np.std(values, ddof=1)]
    )
    assert summary.ert == (100 + 300 + 1000 + 1000) / 2
    assert summary.ert_seconds == pytest.approx(0.012)


def test_rounding_does_not_rank_but_evaluations_to_success_do():
    results = study(
        {"slow": [(BEST - 1e-17, 900)] * 3, "quick": [(BEST + 1e-12, 200)] * 3, "poor": [2e-3] * 3}
    )
    assert ranks(results) == {"quick": 1, "slow": 2, "poor": 3}
    assert list(results.summary.title) == ["quick", "slow", "poor"]


def test_ties_away_from_the_optimum_share_a_rank():
    results = study({"a": [2e-3], "b": [2e-3 * (1 + 1e-9)], "c": [3e-3]})
    assert ranks(results) == {"a": 1, "b": 1, "c": 3}
    assert list(results.summary.tied) == [True, True, False]


def test_the_tolerance_is_the_studys():
    outcomes = {"a": [BEST * 1.001]}
    assert study(outcomes).summary.successes[0] == 0
    assert study(outcomes, tolerance=0.01).summary.successes[0] == 1


def test_infinite_scores_and_one_seed_give_no_nan():
    results = study({"never": [inf, inf], "once": [inf, BEST], "one": [2e-3], "huge": [1e300, 1]})
    assert not results.summary.drop(columns=["ert_low", "ert_high"]).isna().any(axis=None)
    assert ranks(results) == {"one": 1, "huge": 2, "once": 3, "never": 4}


def test_twins_share_rows_and_strangers_are_ignored():
    first = configuration("a")
    twin = replace(first, label="b", title="b")
    plan = study({first: [BEST], twin: [BEST]}, seeds=2).plan
    rows = [row(first, 1, 3e-3), row(first, 0, 2e-3), row(first, 7, 1), row(first, 0, 2e-3)]
    results = Results(plan, pd.DataFrame([*rows, row(configuration("other"), 0, 1)]))
    assert list(results.of(twin).rmse) == [2e-3, 3e-3]
    assert results.complete


def test_a_configuration_without_runs_is_last_and_unranked():
    results = study({"waiting": [], "a": [2e-3]})
    assert not results.complete
    assert [r["rank"] for r in results.summary.to_dict("records")] == [1, None]
    assert list(study({"a": []}, seeds=3).summary.runs) == [0]


def test_without_a_best_known_value_the_best_run_sets_the_target():
    problem = replace(SDM, best_known=None)
    results = study({configuration("a", problem): [2e-3, 3e-3]})
    assert (results.best(problem), results.summary.successes[0]) == (2e-3, 1)
    assert study({configuration("a", problem): [inf]}).summary.successes[0] == 0


def test_on_a_curve_without_noise_rounding_neither_fails_nor_ranks_a_run():
    problem = replace(SDM, best_known=1e-16)
    lucky, quick = configuration("lucky", problem), configuration("quick", problem)
    results = study({lucky: [(5e-17, 900)], quick: [(4e-16, 100)]})
    assert ranks(results) == {"quick": 1, "lucky": 2}
    assert list(results.summary.successes) == [1, 1]


def test_a_run_below_the_best_known_value_lowers_it():
    results = study({"a": [BEST * 0.9] * 2, "b": [BEST] * 2})
    assert results.summary[["successes", "best_known"]].values.tolist() == [
        [2, BEST * 0.9],
        [0, BEST * 0.9],
    ]
    assert study({"a": [BEST * (1 - 1e-12)]}).best(SDM) == BEST


def test_a_negative_loss_has_the_same_tolerance():
    problem = replace(SDM, best_known=-2.0)
    results = study({configuration("a", problem): [-2 + 1e-6, -2 + 3e-6]})
    assert results.summary.successes.tolist() == [1]


def test_recovery_is_the_median_relative_error():
    problem = replace(SDM, true_parameters=np.array(OPTIMUM) / [1, 2, 1, 0.5, 1])
    errors = parameter_errors(study({configuration("a", problem): [BEST] * 3}))
    assert errors.error.tolist() == pytest.approx([0, 1, 0, 0.5, 0])
    assert errors.parameter.tolist() == list(SDM.parameter_names)
