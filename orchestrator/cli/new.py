"""``pvbench new``: write a commented study to start from."""

import json
import os
import re
import shlex
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Annotated

from typer import Argument, Option

from orchestrator.terminal import say
from pvcore import InputError


def command(
    name: Annotated[str, Argument(metavar="NAME", help="The study's name. Writes NAME.yaml.")],
    optimizer: Annotated[
        bool, Option("--optimizer", help="Also write a working optimizer for you to edit.")
    ] = False,
    matlab: Annotated[
        bool, Option("--matlab", help="Also write an optimizer and an objective in MATLAB.")
    ] = False,
) -> None:
    """Write a commented study to start from. No file is ever overwritten."""
    from experiments.study.templates.matlab_files import matlab_files
    from experiments.study.values import folder_name

    study = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    title = folder_name(study.stem)
    if optimizer and matlab:
        raise InputError("give either --optimizer or --matlab")
    text, beside = matlab_files(title) if matlab else _python_files(title, optimizer)
    contents = {study: text} | {study.with_name(file): code for file, code in beside.items()}
    for path in contents:
        if os.path.lexists(path):
            raise InputError(f"{path} already exists. Choose another name, or remove it")
    study.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(content)
        print(path)
    argument = shlex.quote(str(study))
    say(f"Edit as you like, then: pvbench check {argument} && pvbench run {argument}")


def _python_files(title: str, optimizer: bool) -> tuple[str, dict[str, str]]:
    """The text of the study, and of the files beside it by their names."""
    code = re.sub(r"\W", "_", title) + "_optimizer.py"
    own = f"- {{name: mine, source: {_quoted(f'{code}:search')}, settings: {{scale: 0.7}}}}"
    text = Template(_template("study.yaml")).substitute(
        name=_quoted(title), own=own if optimizer else f"# {own}"
    )
    return text, {code: _template("optimizer.py.txt")} if optimizer else {}


def _template(name: str) -> str:
    return files("experiments.study").joinpath("templates", name).read_text(encoding="utf-8")


def _quoted(text: str) -> str:
    """Text for YAML, in quotes unless it is a plain word."""
    plain = re.fullmatch(r"\w[\w.-]*", text) and text != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)
