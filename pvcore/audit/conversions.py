"""Other units and conventions that printed parameters may be in."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from pvcore.problems import builtin
from pvcore.problems.problem import Floats, Problem


@dataclass(frozen=True, eq=False)
class Conversion:
    """Multiplies the printed parameters by ``factors``, to give the problem's own."""

    cause: str
    text: str
    factors: Floats


def interpretations(problem: Problem) -> Iterator[list[Conversion]]:
    """Every combination of conversions, starting with none."""

    def scaling(cause: str, text: str, **factors: float) -> Conversion:
        by_parameter = [factors.get(name.rstrip("_23"), 1.0) for name in problem.parameter_names]
        return Conversion(cause, text, np.array(by_parameter))

    def resistances(text: str, factor: float) -> Conversion:
        return scaling("cells", text, resistance_series=factor, resistance_shunt=factor)

    choices = [
        [
            scaling("units", "I0 in µA", saturation_current=1e-6),
            scaling("units", "I0 in nA", saturation_current=1e-9),
        ],
        [scaling("units", "Rs in mΩ", resistance_series=1e-3)],
    ]
    if (cells := _device_cells(problem)) > 1:
        module, cell = f"for the whole module of {cells} cells", f"for one of {cells} cells"
        lumped = problem.cells_in_series == 1
        if lumped or problem.whole_module:
            choices.append([resistances(f"Rs and Rsh {cell}", cells)])
        else:
            choices.append([resistances(f"Rs and Rsh {module}", 1 / cells)])
        text, factor = (cell, cells) if lumped else (module, 1 / cells)
        choices.append([scaling("cells", f"n {text}", ideality=factor)])
    if (strings := problem.cells_in_parallel) > 1:
        currents = dict.fromkeys(["photocurrent", "saturation_current"], 1 / strings)
        ohms = dict.fromkeys(["resistance_series", "resistance_shunt"], strings)
        choices.append([scaling("cells", f"values for all {strings} strings", **currents, **ohms)])
    for chosen in product(*([None, *options] for options in choices)):
        yield [conversion for conversion in chosen if conversion]


def _device_cells(problem: Problem) -> int:
    """The cells in series, also where a benchmark module is modelled as one cell."""
    posed = (builtin.problem(name) for name in builtin.problem_names())
    same = (other for other in posed if np.array_equal(other.voltage, problem.voltage))
    return max([problem.cells_in_series, *(other.cells_in_series for other in same)])
