"""The objective and one run, beside their peers, in CPU time. ``speed.py`` includes these rows."""

import io
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import peers
from harness import Row, duration, show_rows, side_by_side

import pvcore
from pvcore.runtime.engines.python import CountedObjective
from pvcore.runtime.state import RunState

PROBLEM = peers.PROBLEM
ROOT = Path(__file__).parent.parent
RELEASE = "d21a230"


def one_run():
    runs = {
        "pvbench": lambda: pvcore.minimize(PROBLEM, "de", evaluations=peers.EVALUATIONS).rmse,
        "pygmo's DE with a numba objective": lambda: peers.pygmo_de(0),
        "SciPy's DE, vectorized": lambda: peers.scipy_de(0, vectorized=True),
        "SciPy's DE, plain": lambda: peers.scipy_de(0, vectorized=False),
    }
    seconds = side_by_side(runs, rounds=25)
    reached = {name: f"{duration(seconds[name])}, RMSE {run():.6e}" for name, run in runs.items()}
    for name in list(runs)[1:]:
        yield Row(
            f"DE, 50,000 evaluations, against {name}",
            reached["pvbench"],
            reached[name],
            seconds[name] / seconds["pvbench"],
            at_least=35 if "pygmo" in name else None,
        )


def against_release():
    """DE on the ``current`` objective, against the same in a checkout of release 0.1.0."""
    program = (
        "import sys; sys.path.insert(0, sys.argv[1]); import pvcore\n"
        "problem = pvcore.problem('rtc-sdm', objective='current')\n"
        "for _ in sys.stdin: print(pvcore.minimize(problem, 'de').cpu_seconds, flush=True)"
    )
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE, "pvcore"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        both = [subprocess.Popen([sys.executable, "-c", program, f], **pipes) for f in (ROOT, old)]

        def one_run(process):
            process.stdin.write("\n")
            return float(process.stdout.readline())

        now, then = np.min([list(map(one_run, both)) for _ in range(20)], axis=0)
        for process in both:
            process.communicate()
    name = "DE on the `current` objective, against release 0.1.0"
    yield Row(name, duration(now), duration(then), then / now, at_least=2)


def objectives():
    points = _visited_by_de(PROBLEM)
    yield _per_point(
        "`residual` objective, against a numba loop with scalar `exp`",
        PROBLEM,
        peers.scalar_rmse_of_rows,
        [points],
        at_least=6,
    )
    current = pvcore.problem("rtc-sdm", objective="current")
    points = _visited_by_de(current)[::25].copy()
    name = "`current` objective against pvlib's `i_from_v`"
    yield _per_point(f"{name}, a point a call", current, peers.pvlib_rmse, points, at_least=100)
    matrices = points.reshape(-1, 50, 5)
    yield _per_point(f"{name}, 50 points a call", current, peers.pvlib_rmse, matrices, at_least=100)


def calls_from_python():
    objective = CountedObjective(RunState(PROBLEM, 10**9, 0, None))
    points = _visited_by_de(PROBLEM)
    name = "A Python optimizer's `objective` on"
    yield _per_point(
        f"{name} one point, against NumPy", objective, peers.numpy_rmse, points[::10], at_least=5
    )
    matrices = list(points.reshape(-1, 50, 5))
    seconds = side_by_side(
        {"python": lambda: [objective(x) for x in matrices], "compiled": lambda: PROBLEM(points)}
    )
    yield Row(
        f"{name} 50 points, over the compiled time",
        *(duration(seconds[case] / len(points)) for case in ("python", "compiled")),
        seconds["python"] / seconds["compiled"],
        at_most=2,
    )


def scaling():
    def resampled(count):
        voltage = np.linspace(PROBLEM.voltage[0], PROBLEM.voltage[-1], count)
        current = np.interp(voltage, PROBLEM.voltage, PROBLEM.current)
        return partial(pvcore.minimize, replace(PROBLEM, voltage=voltage, current=current), "de")

    run = partial(pvcore.minimize, PROBLEM, "de")
    pairs = {
        "500,000 evaluations over 50,000": (partial(run, evaluations=500_000), run),
        "2,600 points over 260": (resampled(2600), resampled(260)),
    }
    for name, (large, small) in pairs.items():
        more, less = side_by_side({"large": large, "small": small}).values()
        yield Row(name, duration(more), duration(less), more / less, at_most=11)


def _visited_by_de(problem):
    """The points of a DE run, since the cost of an objective depends on where it is asked."""
    from scipy.optimize import differential_evolution

    visited = []

    def noting(x):
        visited.append(x.T.copy())
        return problem(x.T)

    box = list(zip(problem.lower, problem.upper, strict=True))
    options = {"mutation": peers.F, "recombination": peers.CR, "vectorized": True, "rng": 0}
    options |= {"updating": "deferred", "tol": 0, "atol": -1, "polish": False}
    differential_evolution(noting, box, strategy="rand1bin", maxiter=999, popsize=10, **options)
    return np.concatenate(visited)


def _per_point(name, ours, theirs, arguments, *, at_least):
    arguments = list(arguments)
    np.testing.assert_allclose(ours(arguments[-1]), theirs(arguments[-1]), rtol=1e-9)
    count = len(arguments) * len(np.atleast_2d(arguments[0]))
    mine, peer = side_by_side(
        {"ours": lambda: list(map(ours, arguments)), "peer": lambda: list(map(theirs, arguments))}
    ).values()
    return Row(name, duration(mine / count), duration(peer / count), peer / mine, at_least=at_least)


def rows():
    return [*one_run(), *against_release(), *objectives(), *calls_from_python(), *scaling()]


if __name__ == "__main__":
    show_rows(rows())
