"""A MATLAB file under pvbench, beside the same file in bare Octave with its objective there."""

import subprocess
import tempfile
import time
from pathlib import Path

from harness import Row, duration, show_rows

import pvbench
from experiments.study.templates.matlab_files import matlab_files
from pvcore.runtime.engines.octave import load
from pvcore.runtime.engines.octave.call import literal
from pvcore.runtime.engines.octave.interpreter import Interpreter

PROBLEM = pvbench.problem("rtc-sdm")
POPULATION, ITERATIONS, ROUNDS = 30, 199, 3
EVALUATIONS = POPULATION * (ITERATIONS + 1)

# It does next to nothing but call the objective, so it shows the overhead at its largest.
SAMPLING = """function sampling(N, Max_iter, lb, ub, dim, fobj)
for iteration = 0:Max_iter
    X = lb + rand(N, dim) .* (ub - lb);
    for k = 1:N
        fobj(X(k, :));
    end
end
"""
# As authors write it: no counting, no check of the bounds and no log.
OBJECTIVE = """function f = rmse(x, v, i, vt)
u = v + i * x(3);
f = sqrt(sum((x(1) - x(2) * (exp(u / (x(5) * vt)) - 1) - u / x(4) - i) .^ 2) / numel(i));
"""


def bare(function, folder):
    """Return the CPU time and the wall time [s] of one run, without Octave's start."""
    data = [PROBLEM.voltage, PROBLEM.current, PROBLEM.thermal_voltage, PROBLEM.lower, PROBLEM.upper]
    code = (
        "v = {}; i = {}; vt = {}; lb = {}; ub = {};".format(*map(literal, data))
        + f"started = cputime(); tic; {function}({POPULATION}, {ITERATIONS}, lb, ub, 5, "
        + "@(x) rmse(x, v, i, vt)); fprintf('%g %g', cputime() - started, toc);"
    )
    command = Interpreter.find(None).command(code)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return tuple(map(float, done.stdout.split()))


def under_pvbench(optimizer):
    """Return the CPU time [s] of Octave and Python together, and the wall time."""
    started = time.perf_counter()
    result = pvbench.minimize(PROBLEM, optimizer, evaluations=EVALUATIONS, population=POPULATION)
    return result.cpu_seconds, time.perf_counter() - started


def rows():
    files = {
        "example_optimizer.m": matlab_files("example")[1]["example_optimizer.m"],
        "sampling.m": SAMPLING,
        "rmse.m": OBJECTIVE,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        for title, function in (
            ("The example's DE", "example_optimizer"),
            ("Sampling", "sampling"),
        ):
            optimizer = load(f"{function}.m", Path(folder), function)
            times = [(*under_pvbench(optimizer), *bare(function, folder)) for _ in range(ROUNDS)]
            least = [min(column) for column in zip(*times, strict=True)]
            for clock, ours, theirs in zip(("CPU", "wall"), least[:2], least[2:], strict=True):
                measure = f"{title}, {EVALUATIONS:,} evaluations, {clock} time"
                yield Row(measure, duration(ours), duration(theirs), ours / theirs, at_most=1.5)


if __name__ == "__main__":
    show_rows(rows())
