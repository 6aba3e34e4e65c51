"""Studies with made-up runs, whose right answers are known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

import pvcore
from experiments.plan.plan import Configuration, Plan
from experiments.statistics.results import Results
from pvcore.runtime.specification import Optimizer

BUDGET = 1000
SDM = pvcore.problem("rtc-sdm")
BEST = SDM.best_known
OPTIMUM = [0.7607755, 3.230209e-7, 0.03637709, 53.71853, 1.481184]
LABELS = ["<b>&_%$", "=1+1", "_$x^2$"]


def configuration(name, problem=SDM, fidelity="original", **changes):
    optimizer = Optimizer(name=name, title=name.upper(), fidelity=fidelity)
    plain = Configuration(
        problem=problem,
        optimizer=optimizer,
        label=name,
        title=name,
        population=20,
        settings={},
        evaluations=BUDGET,
    )
    return replace(plain, **changes)


def row(configuration, seed, rmse, reached=500, **changes):
    """A run that starts at an RMSE of 1, and has its final one after ``reached`` evaluations."""
    finite = np.isfinite(rmse)
    return {
        "key": configuration.key(seed),
        "configuration": configuration.id,
        "seed": seed,
        "value": rmse,
        "rmse": rmse,
        "parameters": np.array(OPTIMUM),
        "evaluations": configuration.evaluations,
        "cpu_seconds": 0.01,
        "rejected": 0,
        "curve_evaluations": np.array([1, reached] if finite else [1]),
        "curve_rmse": np.array([1.0, rmse] if finite else [rmse]),
        "diversity_evaluations": np.empty(0, np.int64),
        "diversity": np.empty(0),
        "host": "here",
        "processor": "Some CPU",
        "versions": json.dumps({"pvbench": "0.1.0"}),
    } | changes


def study(outcomes, seeds=None, **plan):
    """Results from ``{name or configuration: [rmse or (rmse, reached), ...]}``, one a seed."""
    outcomes = {configuration(c) if isinstance(c, str) else c: v for c, v in outcomes.items()}
    rows = [
        row(c, seed, *np.atleast_1d(outcome).tolist())
        for c, values in outcomes.items()
        for seed, outcome in enumerate(values)
    ]
    seeds = range(seeds or max(map(len, outcomes.values())))
    made = Plan(**{"name": "made-up", "configurations": list(outcomes), "seeds": seeds} | plan)
    return Results(made, pd.DataFrame(rows))
