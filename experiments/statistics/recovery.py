"""How well runs recover the parameters from which a synthetic curve was generated."""

import numpy as np
import pandas as pd

from experiments.statistics.results import Results


def parameter_errors(results: Results) -> pd.DataFrame:
    """The median over the runs of |found − true| / |true|, by problem, title and parameter.

    Noise moves the optimum away from the true parameters, so even a successful run has an error.
    """
    problems = [p for p in results.plan.problems if p.true_parameters is not None]
    rows: list[tuple[str, str, str, float]] = []
    if problems:
        points = np.empty(len(results.runs), dtype=object)
        for positions, batch in results.batches():
            points[positions] = batch.parameters.to_numpy()
        for problem in problems:
            for c in results.on(problem):
                errors = problem.parameter_errors(np.stack(list(points[results.span(c)])))
                medians = zip(problem.parameter_names, np.median(errors, axis=0), strict=True)
                rows += [(problem.name, c.title, name, error) for name, error in medians]
    return pd.DataFrame(rows, columns=["problem", "title", "parameter", "error"])
