"""Hansen's CMA-ES as a pvbench optimizer. It needs `pip install cma`."""

import cma
import numpy as np


def search(objective, lower, upper, rng, sigma=0.3):
    while True:  # Start again whenever it has converged.
        options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(rng.random(len(lower)), sigma, options)
        while not strategy.stop():
            unit = strategy.ask()  # It searches the unit cube, since the scales differ by 1e8.
            points = np.clip(lower + np.array(unit) * (upper - lower), lower, upper)
            strategy.tell(unit, objective(points).tolist())
