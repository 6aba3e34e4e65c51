"""What the arguments of ``pvbench fit`` stand for: files, folders and built-in problems."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchestrator.terminal import say
from pvcore.errors import InputError
from pvcore.fitting.batch import FitInput, Fitted
from pvcore.fitting.export import is_export
from pvcore.io.curves import Curve, load
from pvcore.io.curves.curve import some
from pvcore.problems.builtin import problem, problem_names
from pvcore.text import plural

# Curves come with any extension or none, so only what cannot be one is passed over.
_NOT_CURVES = re.compile(
    r"\.(png|jpe?g|gif|bmp|tiff?|svg|pdf|html|md|rst|docx?|pptx|pyc?|ipynb|json|ya?ml|toml|ini|db"
    r"|parquet|exe)",
    re.IGNORECASE,
)


def find_files(arguments: Sequence[Path]) -> list[Path]:
    """The files that were named and those in the folders, each once, in order."""
    files: dict[str, Path] = {}
    for argument in arguments:
        for path in _in_folder(argument) if argument.is_dir() else [argument]:
            files.setdefault(os.path.realpath(path), path)
    return list(files.values())


def _in_folder(folder: Path) -> list[Path]:
    files, others = [], []
    for path in _walk(folder):
        if _NOT_CURVES.fullmatch(path.suffix) or is_export(path):
            others.append(shown(path.relative_to(folder)))
        else:
            files.append(path)
    if others:
        say(f"{shown(folder)}: passed over {plural(len(others), 'other file')}: {some(others, 3)}")
    if not files:
        raise InputError(f"{shown(folder)}: the folder holds no file of curves")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")):  # hidden, or Excel's lock
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _walk(path)
        elif path.is_file() or not path.exists():  # A broken link is worth a message.
            yield path


def shown(path: Path) -> str:
    """A path as valid text, whatever bytes it is made of."""
    return os.fsencode(path).decode(errors="backslashreplace")


def open_source(path: Path) -> FitInput:
    """A file with its bytes, or the built-in problem of that name if there is no such file."""
    name = shown(path)
    if not os.path.lexists(path) and name.lower() in problem_names():
        built_in = problem(name)
        curve = Curve(
            name="1",
            voltage=built_in.voltage,
            current=built_in.current,
            temperature=built_in.temperature,
            notes=(f"built-in curve in V and A: {built_in.source}",),
        )
        return FitInput(name, curve, built_in.model, built_in.cells_in_series)
    try:
        return FitInput(name, load(path))
    except InputError as error:
        if path.name == name and not path.suffix and not os.path.lexists(path):
            error = InputError(f"{error}. Built-in curves: {', '.join(problem_names())}")
        return FitInput(name, error)


def fit_datasheet_file(path: Path) -> Fitted:
    """The fit of a YAML datasheet, or of the module of that name in the CEC library."""
    from pvcore.fitting.datasheet import fit_datasheet
    from pvcore.io.datasheets import Datasheet

    is_file = os.path.lexists(path) or path.suffix.lower() in (".yaml", ".yml", ".json")
    sheet = Datasheet.read(path) if is_file else Datasheet.from_cec(str(path))
    points = Curve(
        name="",
        voltage=np.array([0, sheet.v_mp, sheet.v_oc]),
        current=np.array([sheet.i_sc, sheet.i_mp, 0]),
    )
    note = "from datasheet values, not a measured curve; for 25 °C and 1000 W/m²"
    return Fitted(replace(fit_datasheet(sheet), file=shown(path)), (note,), 25.0, points)
