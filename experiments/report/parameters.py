"""The symbols and units under which tables print a model's parameters."""

from experiments.report import formatting
from experiments.report.document import Cell, Number
from pvcore.problems.problem import Problem

_DIODE_MODELS = {
    "photocurrent": ("Iph", "A"),
    "saturation_current": ("I0", "µA"),
    "resistance_series": ("Rs", "Ω"),
    "resistance_shunt": ("Rsh", "Ω"),
    "ideality": ("n", ""),
    "saturation_current_2": ("I02", "µA"),
    "ideality_2": ("n2", ""),
    "saturation_current_3": ("I03", "µA"),
    "ideality_3": ("n3", ""),
}


def _symbol_and_unit(problem: Problem, name: str) -> tuple[str, str]:
    """The parameters of any other model keep their own names, and have no known unit."""
    return _DIODE_MODELS.get(name, (name, "")) if problem.diodes else (name, "")


def symbol(problem: Problem, name: str) -> str:
    return _symbol_and_unit(problem, name)[0]


def heading(problem: Problem, name: str) -> Cell:
    """A column's heading. CSV has amperes where the page has microamperes."""
    text, unit = _symbol_and_unit(problem, name)
    if not unit:
        return Cell(text, text)
    return Cell(f"{text} [{unit}]", f"{text} [{unit.removeprefix('µ')}]")


def value(problem: Problem, name: str, amount: float, form: str) -> Number:
    """A parameter's value, under its ``heading``."""
    scale = 1e6 if _symbol_and_unit(problem, name)[1] == "µA" else 1
    return Number(formatting.number(scale * amount, form), amount)
