"""An optimizer of Nevergrad as a pvbench optimizer. It needs `pip install nevergrad`."""

import nevergrad as ng


def search(objective, lower, upper, rng, algorithm="DE"):
    # It searches the unit cube, since the parameters' scales differ by 1e8.
    cube = ng.p.Array(shape=lower.shape, lower=0, upper=1)
    cube.random_state.seed(rng.integers(2**31))
    optimizer = ng.optimizers.registry[algorithm](cube, budget=objective.budget)
    while True:
        candidate = optimizer.ask()
        x = (lower + candidate.value * (upper - lower)).clip(lower, upper)
        optimizer.tell(candidate, min(objective(x), 1e10))  # Nevergrad warns of inf.
