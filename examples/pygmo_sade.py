"""An optimizer of pygmo as a pvbench optimizer. It needs `pip install pygmo`."""

import pygmo


def search(objective, lower, upper, rng, population=30, algorithm="sade"):
    class Problem:  # pygmo copies this object, so it must not hold the objective itself.
        def fitness(self, x):
            return [objective(x)]

        def get_bounds(self):
            return lower, upper

    while True:  # Start again whenever it has converged.
        first, second = rng.integers(2**31, size=2).tolist()
        method = getattr(pygmo, algorithm)(gen=objective.budget // population, seed=first)
        pygmo.algorithm(method).evolve(pygmo.population(Problem(), population, seed=second))
