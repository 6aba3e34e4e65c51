"""What the arguments of ``pvbench fit`` stand for: files, folders and built-in problems."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from orchestrator.terminal import say
from pvcore.errors import InputError
from pvcore.fitting.batch import path_text
from pvcore.fitting.export import is_export
from pvcore.fitting.result import Fit
from pvcore.io.notes import short_list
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


def fit_datasheet_file(path: Path) -> Fit:
    """The fit of a YAML datasheet, or of the module of that name in the CEC library."""
    from pvcore.fitting.datasheet import fit_datasheet
    from pvcore.io.datasheets import Datasheet

    is_file = os.path.lexists(path) or path.suffix.lower() in (".yaml", ".yml", ".json")
    sheet = Datasheet.read(path) if is_file else Datasheet.from_cec(str(path))
    return replace(fit_datasheet(sheet), file=path_text(path))
