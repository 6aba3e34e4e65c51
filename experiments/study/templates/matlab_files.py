"""The files that ``pvbench new --matlab`` writes."""

import json
import re
import textwrap
from pathlib import Path
from string import Template

from pvcore.problems.builtin import problem, problem_names
from pvcore.problems.names import parameter_names
from pvcore.problems.problem import Floats

_TEMPLATES = Path(__file__).with_name("matlab")
_LONGEST_PREFIX = 50  # MATLAB's names have at most 63 characters.


def matlab_files(name: str) -> tuple[str, dict[str, str]]:
    """Return the text of a study called ``name``, and the MATLAB files beside it by their names."""
    prefix = re.sub(r"\W", "_", name, flags=re.ASCII)[:_LONGEST_PREFIX]
    prefix = prefix if prefix[:1].isalpha() else f"study_{prefix}"
    values = {
        "name": json.dumps(name, ensure_ascii=False),
        "prefix": prefix,
        "problems": "\n".join(map(_case, problem_names())),
        "parameters": ",".join(parameter_names("tdm")),
    }

    def filled(file: str) -> str:
        return Template((_TEMPLATES / file).read_text(encoding="utf-8")).substitute(values)

    files = {f"{prefix}_{file}": filled(file) for file in ("optimizer.m", "objective.m", "runs.m")}
    return filled("study.yaml"), files


def _case(name: str) -> str:
    """Return the branch of a MATLAB ``switch`` that holds the data of a built-in problem."""
    built_in = problem(name)
    lines = [
        *(f"% {line}" for line in textwrap.wrap(built_in.source, 88)),
        f"cells = {built_in.cells_in_series};",
        f"vt = {built_in.thermal_voltage!r};  % kT/q [V] at {built_in.temperature:g} Celsius",
        *_assignment("v", built_in.voltage),
        *_assignment("i", built_in.current),
        *_assignment("lb", built_in.lower),
        *_assignment("ub", built_in.upper),
    ]
    return "\n".join([f"    case '{name}'", *(f"        {line}" for line in lines)])


def _assignment(name: str, values: Floats) -> list[str]:
    text = f"{name} = [{', '.join(map(repr, values.tolist()))}];"
    lines = textwrap.wrap(text, 86, subsequent_indent="    ", break_on_hyphens=False)
    return [f"{line} ..." for line in lines[:-1]] + lines[-1:]
