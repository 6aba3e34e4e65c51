"""What the arguments of ``pvbench fit`` stand for: files, folders and built-in problems."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestrator.terminal import say
from pvcore.errors import InputError
from pvcore.fitting.batch import path_text
from pvcore.fitting.export import is_export
from pvcore.fitting.result import Fit
from pvcore.io.notes import short_list
from pvcore.io.units import SQUARE_CM
from pvcore.text import plural

# Curves come with any extension or none, so only what cannot be one is passed over.
_NOT_CURVES = re.compile(
    r"\.(png|jpe?g|gif|bmp|tiff?|svg|pdf|html|md|rst|docx?|pptx|pyc?|ipynb|ya?ml|toml|ini|db|pan"
    r"|exe)",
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
            others.append(path_text(path.relative_to(folder)))
        else:
            files.append(path)
    if others:
        count = plural(len(others), "other file")
        say(f"{path_text(folder)}: passed over {count}: {short_list(others, 3)}")
    if not files:
        raise InputError(f"{path_text(folder)}: the folder holds no file of curves")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")):  # hidden, or Excel's lock
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _walk(path)
        elif path.is_file() or not path.exists():  # A broken link is worth a message.
            yield path


def fit_datasheet_file(path: Path, area: float | None) -> Fit:
    """The fit of a datasheet file, or of the module of that name in the CEC library."""
    from pvcore.fitting.datasheet import fit_datasheet
    from pvcore.io.datasheets import Datasheet

    sheet = Datasheet.load(path)
    return replace(fit_datasheet(sheet, area), file=path_text(path))


def area_in_cm2(text: str) -> float:
    """The value of ``--area``: a number in cm², or one with a unit such as ``1.6m2``."""
    found = re.fullmatch(r"(.*?)\s*(?:([cm]?m)\^?[2²])?", text.strip(), re.IGNORECASE)
    try:
        assert found
        return float(found[1]) * SQUARE_CM[(found[2] or "cm").lower()]
    except (ValueError, AssertionError):
        raise InputError(f"--area is in cm², or has a unit as in 1.6m2, unlike {text!r}") from None


def number_range(text: str, option: str) -> tuple[float, float]:
    """``LOW:HIGH`` as two numbers. An end that is left empty is open."""
    try:
        low, high = text.split(":")
        return float(low.strip() or "-inf"), float(high.strip() or "inf")
    except ValueError:
        raise InputError(f"{option} takes a range LOW:HIGH, such as 0:0.7, not {text!r}") from None


def assignments(texts: Sequence[str], option: str) -> dict[str, Any]:
    """The ``NAME=VALUE`` of ``--fix``, or the ``NAME=LOW:HIGH`` of ``--bounds``, by name."""
    values: dict[str, Any] = {}
    for text in (part for each in texts for part in each.split(",")):
        name, equals, value = (part.strip() for part in text.partition("="))
        if name in values:
            raise InputError(f"{option} gives {name} twice")
        if equals and option == "--bounds":
            values[name] = number_range(value, f"--bounds {name}=")
            continue
        try:
            values[name] = float(value)
        except ValueError:
            form = "NAME=LOW:HIGH, as in n=1:2" if option == "--bounds" else "NAME=VALUE, as in n=1"
            raise InputError(f"{option} takes {form}, not {text!r}") from None
    return values
