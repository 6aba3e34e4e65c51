"""An optimizer in NumPy: DE/rand/1/bin with a fresh scale for each member."""

import numpy as np


def search(objective, lower, upper, rng, population=30, scale=0.7):
    x = rng.uniform(lower, upper, (population, len(lower)))
    f = objective(x)  # A matrix is scored row by row, at compiled speed.
    while True:  # pvbench ends the run when the budget is spent.
        a, b, c = rng.integers(population, size=(3, population))
        step = scale * rng.uniform(0.7, 1.3, (population, 1))
        trial = np.where(rng.random(x.shape) < 0.9, x[a] + step * (x[b] - x[c]), x)
        outside = (trial < lower) | (trial > upper)
        trial[outside] = rng.uniform(lower, upper, x.shape)[outside]
        value = objective(trial)
        better = value <= f
        x[better], f[better] = trial[better], value[better]
