"""An optimizer of mealpy as a pvbench optimizer. It needs `pip install mealpy`."""

import mealpy


def search(objective, lower, upper, rng, population=30, algorithm="OriginalWOA"):
    problem = {"obj_func": objective, "bounds": mealpy.FloatVar(lower, upper), "log_to": None}
    # Schedules follow the epochs. These fit the budget if an epoch evaluates each member once.
    epochs = min(max(objective.budget // population, 1), 100_000)
    while True:  # Start again if mealpy stops before the budget is spent.
        model = mealpy.get_optimizer_by_class(algorithm)(epoch=epochs, pop_size=population)
        model.solve(problem, seed=int(rng.integers(2**31)))
