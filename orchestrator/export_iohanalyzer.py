"""Runs in the format of IOHexperimenter, which IOHanalyzer and IOHinspector read.

Each optimizer has a folder. In it, each problem has a JSON file that lists the runs, and a text
file with their curves.
"""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.plan.plan import Configuration
from experiments.statistics.results import Results
from orchestrator.terminal import say

_FORMAT_VERSION = "0.3.22"


def iohanalyzer_files(results: Results) -> Iterator[tuple[str, str]]:
    """Yield each file's name and text. Problems are numbered from 1 in the study's order."""
    titles = list(dict.fromkeys(c.title for c in results.plan.configurations))
    without_curves: dict[str, None] = {}
    for number, problem in enumerate(results.plan.problems, 1):
        for c in results.on(problem):
            if not results.has_curves(c):
                without_curves[c.title] = None
                continue
            folder = f"{titles.index(c.title) + 1}_{_plain(c.title)}"
            function = f"f{number}_{_plain(problem.name)}"
            path = f"data_{function}/IOHprofiler_f{number}_DIM{len(problem.lower)}.dat"
            runs = list(results.of(c).itertuples())
            index = _index(c, results.plan.name, number, path, runs)
            yield f"{folder}/IOHprofiler_{function}.json", json.dumps(index, indent=1)
            yield f"{folder}/{path}", "".join(map(_curve, runs))
    if without_curves:
        say(f"warning: left out, since their runs have no curves: {', '.join(without_curves)}")


def _index(c: Configuration, study: str, number: int, path: str, runs: list[Any]) -> dict[str, Any]:
    listed = [
        {
            "instance": 1,
            "evals": int(run.evaluations),
            "best": {
                "evals": int(run.curve_evaluations[np.argmin(run.curve_rmse)]),
                "y": _finite(run.value),
                "x": [float(value) for value in run.parameters],
            },
        }
        for run in runs
    ]
    return {
        "version": _FORMAT_VERSION,
        "suite": study,
        "function_id": number,
        "function_name": c.problem.name,
        "maximization": False,
        "algorithm": {"name": c.title, "info": f"{c.optimizer.title}, {c.space} space"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": len(c.problem.lower), "path": path, "runs": listed}],
    }


def _curve(run: Any) -> str:
    steps = list(zip(run.curve_evaluations, run.curve_rmse, strict=True))
    if steps[0][0] != 1:  # Readers find the start of a run by its first evaluation.
        steps.insert(0, (1, math.inf))
    return "evaluations raw_y\n" + "".join(f"{used} {_finite(best)!r}\n" for used, best in steps)


def _finite(value: float) -> float:
    """JSON has no infinity."""
    return min(float(value), 1e100)


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9.=-]+", "-", name).strip("-.")[:60]
