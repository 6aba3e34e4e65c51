"""The public surface: names, arguments, defaults, methods, attributes and command-line options.

After adding to it: python -m tests.orchestrator.public_surface
"""

import dataclasses
import inspect
import json
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path

import typer

from orchestrator.cli.main import app

FILE = Path(__file__).with_name("public_names.json")
COMMAND = "python -m tests.orchestrator.public_surface"
MODULES = ("pvcore", "pvcore.kit", "orchestrator")
# Members that other modules of pvbench use, and that the manual does not offer to users.
INTERNAL = {"kernel", "at", "origin", "text", "failure", "path", "is_standard", "parameter_errors"}
INTERNAL |= {"refuse_own_call", "kernel_names", "has_own_draws"}


def surface():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            found |= describe(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in typer.main.get_command(app).commands.items():
        options = [p for p in command.params if p.opts[0].startswith("-")]
        words = (word for option in options for word in (*option.opts, *option.secondary_opts))
        found[f"pvbench {name}"] = list(words)
        found[f"defaults of pvbench {name}"] = {p.opts[0]: str(p.default) for p in options}
    return {name: value for name, value in found.items() if value != {}}


def describe(name, value):
    value = getattr(value, "py_func", value)
    if inspect.isfunction(value):
        arguments = [a for a in inspect.signature(value).parameters.values() if a.name != "self"]
        defaults = {a.name: str(a.default) for a in arguments if a.default is not a.empty}
        names = ["*" * (a.kind is a.KEYWORD_ONLY) + a.name for a in arguments]
        return {name: names, f"defaults of {name}": defaults}
    fields = field_defaults(value)
    defaults = {key: str(default) for key, default in fields.items() if default is not ...}
    found = {name: list(fields), f"defaults of {name}": defaults}
    for key, member in members(value):
        found |= describe(f"{name}.{key}", getattr(member, "__func__", member))
    return found


def field_defaults(value):
    """The public fields of a record, with ``...`` for no default."""
    if dataclasses.is_dataclass(value):
        fields = {f.name: f.default for f in dataclasses.fields(value) if f.name[0] != "_"}
        return {k: ... if v is dataclasses.MISSING else v for k, v in fields.items()}
    fields = getattr(value, "__dict__", {}).get("__pydantic_fields__", {})
    return {name: ... if field.is_required() else field.default for name, field in fields.items()}


def members(value):
    kinds = (property, cached_property, classmethod, staticmethod)
    for key, member in vars(value).items() if inspect.isclass(value) else ():
        hidden = (
            key in INTERNAL or key == "model_post_init" or (key[0] == "_" and key != "__call__")
        )
        if not hidden and (inspect.isfunction(member) or isinstance(member, kinds)):
            yield key, member


def broken_promises(promised, found):
    """What a program written against ``promised`` could no longer do."""
    for name, old in promised.items():
        new = found.get(name)
        if new is None:
            yield f"{name} is gone"
        elif isinstance(old, dict):
            yield from (f"{name}: {key} was {old[key]}" for key in old if new.get(key) != old[key])
        elif [member for member in new if member in old] != old:
            yield f"{name} had {old}"


if __name__ == "__main__":
    now = surface()
    if broken := list(broken_promises(json.loads(FILE.read_text()), now)):
        sys.exit("\n".join(broken))
    lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in now.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
