"""How busy the workers are during tuning, and what pruning saves. It takes a few minutes."""

import tempfile
import time
from pathlib import Path

from harness import Row, duration, show_rows

from experiments.study.study import load_study
from experiments.tuning.comparison import compare
from orchestrator.defaults import DEFAULT_TRIAL_SEEDS, DEFAULT_TRIALS
from orchestrator.run import Options
from orchestrator.tuning.session import TuningBudget, tune

WORKERS = 2


def tuned(*, prune, trials=DEFAULT_TRIALS):
    """The wall time [s], the trials, and the comparison of a tuning in an empty folder."""
    budget = TuningBudget(
        trials=trials, trial_seeds=DEFAULT_TRIAL_SEEDS, tuning_seed=0, prune=prune
    )
    with tempfile.TemporaryDirectory() as folder:
        options = Options(Path(folder), WORKERS, report=False)
        started = time.time()
        results, tuning, _ = tune(load_study("tuned-baselines"), options, budget)
    done = [trial for history in tuning.histories for trial in history.trials]
    wall = max(trial.ended for trial in done) / 1000 - started
    return wall, done, compare(results, tuning.histories)


def rows():
    tuned(prune=True, trials=1)  # Fills the caches.
    wall, trials, pruned = tuned(prune=True)
    # CPU time, so a worker that waits for a core which the driver holds does not count as busy.
    busy = sum(trial.cpu_seconds for trial in trials) / WORKERS
    name = "CPU time in runs per worker, over the wall time to the last trial, start-up included"
    yield Row(name, duration(busy), duration(wall), busy / wall, at_least=0.85)

    unpruned_wall, _, unpruned = tuned(prune=False)
    yield Row(
        "Wall time without pruning", *map(duration, (wall, unpruned_wall)), unpruned_wall / wall
    )
    ours, other = (sum(row["tuned_successes"] for row in rows) for rows in (pruned, unpruned))
    name = "Tuned runs that reach the optimum, with pruning over without"
    yield Row(name, str(ours), str(other), ours / other)


if __name__ == "__main__":
    show_rows(list(rows()))
