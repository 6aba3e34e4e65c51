"""An optimizer in NumPy: DE/current-to-best/1 with a fresh scale for each member."""



def search(objective, lower, upper, rng, population=30, scale=0.8):
    x = rng.uniform(lower, upper, (population, len(lower)))
    f = objective(x)  # A matrix is scored row by row, at compiled speed.
    while True:  # pvbench ends the run when the budget is spent.
        a, b = rng.integers(population, size=(2, population))
        step = scale * rng.uniform(0.5, 1.2, (population, 1))
        trial = x + step * (x[f.argmin()] - x + x[a] - x[b])
        outside = (trial < lower) | (trial > upper)
        trial[outside] = rng.uniform(lower, upper, x.shape)[outside]
        value = objective(trial)
        better = value <= f
        x[better], f[better] = trial[better], value[better]
