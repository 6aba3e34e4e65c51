"""Reading YAML as people type it, within limits, and remembering the line of every value.

PyYAML's loaders keep the last of two equal keys, read ``5e4`` as text, ``010`` as 8 and ``no``
as false, and expand aliases without limit. So the data is built here, from the parser's events.
"""

import json
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from pvcore.errors import InputError
from pvcore.io.encoding import decode
from pvcore.io.files import errors_in, read_limited

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # With aliases expanded.
MAX_DEPTH = 20

Where = tuple[str | int, ...]  # Keys and list indices, from the top of the file.

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '\u00a0\u202f]\d{3})+(\.\d*)?")
_NUMBER = re.compile(r"[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ESCAPED_PAIR = re.compile(r"\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}", re.ASCII)
_MAX_DIGITS = 100
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "seq", "map")


def number(text: str) -> int | float | None:
    """The value of ``50000``, ``5e4``, ``50_000``, ``50,000`` or ``1e-6``; None for other text."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > _MAX_DIGITS or not (_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text)):
        return None
    text = re.sub(r"[_,'\s]", "", text)
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def normal_key(key: object) -> str:
    """A key whatever its letter case, with hyphens and spaces as underscores."""
    return re.sub(r"[- ]", "_", str(key).strip().lower())


def read_yaml(path: Path) -> Any:
    """Return the plain data of a YAML file."""
    return YamlFile.read(path, str(path)).data()


@dataclass(frozen=True)
class YamlFile:
    """A file's text and data. ``name`` is what messages call it."""

    name: str
    text: str = field(repr=False)
    root: "_Node" = field(repr=False, compare=False)

    @classmethod
    def read(cls, path: Path, name: str) -> "YamlFile":
        """Read a file in any usual encoding. Raises InputError with the line of a mistake."""
        return cls.parse(_read_text(path, name), name)

    @classmethod
    def parse(cls, text: str, name: str) -> "YamlFile":
        """Parse text that is already decoded."""
        text = _normalized(text, name)
        try:
            return cls(name, text, _Composer(text).document())
        except _LineError as error:
            raise InputError(f"{name}, line {error.line}: {error.cause}") from None
        except yaml.MarkedYAMLError as error:
            raise InputError(f"{name}, {_syntax_error(error, text)}") from None

    def data(self, is_text: Callable[[Where, str], bool] = lambda *_: False) -> Any:
        """Return plain data. A value such as ``1e5`` stays as typed if ``is_text(where, text)``."""
        return self.root.data((), is_text)

    def place(self, where: Where) -> str:
        """The file and line of the value at ``where``, or of the nearest one that holds it."""
        node = self.root
        line = node.line
        for step in where:
            if (found := node.child(step)) is None:
                break
            line, node = found
        return f"{self.name}, line {line}"


@dataclass
class _Node:
    line: int
    text: str | None = None
    quoted: bool = False
    items: list["_Node"] | None = None
    pairs: dict[str, tuple[int, "_Node"]] = field(default_factory=dict)  # With each key's line.
    size: int = 1
    depth: int = 1

    def data(self, where: Where, is_text: Callable[[Where, str], bool]) -> Any:
        if self.items is not None:
            return [item.data((*where, i), is_text) for i, item in enumerate(self.items)]
        if self.text is None:
            return {
                key: node.data((*where, normal_key(key)), is_text)
                for key, (_, node) in self.pairs.items()
            }
        if self.quoted or (self.text not in ("", "~", "null") and is_text(where, self.text)):
            return self.text
        value = number(self.text)
        return _WORDS.get(self.text.lower(), self.text) if value is None else value

    def child(self, step: str | int) -> tuple[int, "_Node"] | None:
        if isinstance(step, int):
            items = self.items or []
            return (items[step].line, items[step]) if step < len(items) else None
        keys = [key for key in self.pairs if normal_key(key) == normal_key(step)]
        return self.pairs[keys[-1]] if keys else None


class _LineError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


class _Composer:
    def __init__(self, text: str) -> None:
        self.events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self.anchors: dict[str, _Node] = {}
        self.values = 0
        self.last_scalar_end = (-1, -1)

    def document(self) -> _Node:
        roots = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 1)
                roots += [node] if node.text != "" else []
                if len(roots) > 1:
                    raise _LineError(
                        _line(event), "a second document begins; a file holds only one"
                    )
        return roots[0] if roots else _Node(1, text="")

    def node(self, event: Any, depth: int) -> _Node:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _LineError(_line(event), f"the alias *{event.anchor} has no anchor before it")
            node = self.anchors[event.anchor]
            self.count(event, node.size, depth + node.depth - 1)
            return node
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
            raise _LineError(
                _line(event), f"the tag {event.tag} is not allowed; put text in quotes"
            )
        before = self.values
        self.count(event, 1, depth)
        node = _Node(_line(event))
        if isinstance(event, yaml.ScalarEvent):
            node.text = event.value
            node.quoted = bool(event.style) or str(event.tag).endswith(":str")
            assert event.end_mark is not None
            self.last_scalar_end = (event.end_mark.line, event.end_mark.column)
        elif isinstance(event, yaml.SequenceStartEvent):
            node.items = [self.node(item, depth + 1) for item in self.until_end()]
        else:
            node.pairs = self.pairs(depth + 1)
        children = node.items or [child for _, child in node.pairs.values()]
        node.size = self.values - before
        node.depth = 1 + max((child.depth for child in children), default=0)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def pairs(self, depth: int) -> dict[str, tuple[int, _Node]]:
        merged: dict[str, tuple[int, _Node]] = {}
        own: dict[str, tuple[int, _Node]] = {}
        last = None
        for event in self.until_end():
            touches = self.last_scalar_end == (event.start_mark.line, event.start_mark.column - 1)
            key, value = self.node(event, depth), self.node(next(self.events), depth)
            if key.text is None:
                raise _LineError(key.line, "a key must be plain text")
            if touches and last and last.text and key.text[:1].isdigit() and value.text == "":
                # Inside braces, YAML cuts 50,000 at its comma and takes 000 for a key.
                last.text += f",{key.text}"
                self.last_scalar_end = (event.end_mark.line, event.end_mark.column)
            elif key.text == "<<" and not key.quoted:
                for base in value.items or [value]:
                    merged = base.pairs | merged
            elif key.text in own:
                first = own[key.text][0]
                raise _LineError(key.line, f"{key.text!r} is given twice, first on line {first}")
            else:
                own[key.text], last = (key.line, value), value
        return merged | own

    def until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            cause = f"the file passes the limit of {MAX_VALUES:,} values, with aliases expanded"
            raise _LineError(_line(event), cause)
        if depth > MAX_DEPTH:
            raise _LineError(_line(event), f"nesting passes the limit of {MAX_DEPTH} levels")


def _read_text(path: Path, name: str) -> str:
    with errors_in(name):
        content = read_limited(path, MAX_BYTES)
    if content.isascii() and b"\0" not in content:
        text = content.decode()
    else:
        with errors_in(name):
            text = decode(content)
        if b"\0" not in content and text.encode() not in content:
            logging.getLogger("pvbench").warning(
                "warning: %s is not in UTF-8, so its encoding was guessed. "
                "If names come out wrong, save it as UTF-8.",
                name,
            )
    return text


def _normalized(text: str, name: str) -> str:
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")  # DOS ended a file with Ctrl-Z.
    # Text pasted from a web page is laid out with no-break spaces.
    text = re.sub(r"(?m)^[ \xa0-]*(\w+:\xa0+)?", lambda lead: lead[0].replace("\xa0", " "), text)
    # JSON escapes a character beyond U+FFFF as two halves, which YAML does not accept.
    text = _ESCAPED_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    if odd := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{name}, line {line}: the character {odd[0]!r} is not text")
    return text


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> str:
    mark, opened = error.problem_mark, error.context_mark
    lines = text.rstrip().split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    message = f"line {index + 1}: this is not valid YAML: {error.problem}"
    if opened and opened.line < index:
        message += f" {error.context} that starts on line {opened.line + 1}"
    if re.match(r" *\t", lines[index]):
        return f"{message}. Indent with spaces, not tabs"
    if lines[index].lstrip().startswith("```"):
        return f"{message}. Remove the lines with ```, which belong to Markdown"
    return f"{message}. Check indentation and brackets, and quote text that holds punctuation"


def _line(event: Any) -> int:
    return event.start_mark.line + 1
