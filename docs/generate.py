"""A hook of MkDocs that fills the two reference pages from the code."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import pvbench
from orchestrator.cli.main import app

PUBLIC_NAMES = Path(__file__).parents[1] / "tests/orchestrator/public_names.json"


def on_page_markdown(markdown: str, **_: Any) -> str:
    for mark, parts in (("<!-- commands -->", _commands), ("<!-- api -->", _api)):
        if mark in markdown:
            return markdown.replace(mark, "\n\n".join(parts()))
    return markdown


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"pvbench {name}", terminal_width=92)
        yield f"## pvbench {name}\n\n```text\n{command.get_help(context)}\n```"


def _api() -> Iterator[str]:
    for module, heading in ((pvbench, "pvbench"), (pvbench.kit, "pvbench.kit")):
        yield f"## {heading}"
        for name in sorted(set(module.__all__) - {"kit"}, key=str.lower):
            value = getattr(module, name)
            value = getattr(value, "py_func", value)
            if getattr(value, "__module__", "").startswith(
                ("pvcore", "experiments", "orchestrator")
            ):
                title = f"{heading}.{name}"
                options = {"heading": title, "toc_label": title, "members": _members(name)}
                yield f"::: {value.__module__}.{value.__name__}\n    options: {json.dumps(options)}"


def _members(name: str) -> list[str]:
    """The members of a class that later releases keep. The others are for pvbench's own use."""
    paths = (key.split(".") for key in json.loads(PUBLIC_NAMES.read_text("utf-8")))
    return [path[-1] for path in paths if path[-2:-1] == [name] and " " not in path[0]]
