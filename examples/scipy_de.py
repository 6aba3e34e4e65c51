"""SciPy's differential evolution as a pvbench optimizer."""

from scipy.optimize import differential_evolution


def search(objective, lower, upper, rng, popsize=10, strategy="best1bin"):
    while True:  # Start again if SciPy stops before the budget is spent.
        differential_evolution(
            lambda x: objective(x.T.clip(lower, upper)),  # SciPy holds points in columns.
            list(zip(lower, upper, strict=True)),
            strategy=strategy,
            popsize=popsize,
            rng=rng,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
