"""A MATLAB file and the helper files that it uses, in a form that can be sent to workers."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from pvcore.errors import InputError
from pvcore.io.encoding import decode
from pvcore.io.files import errors_in, read_limited

MAX_BYTES = 20_000_000  # Of all files together.
_MOST_ENTRIES = 20_000  # Of the folders that are searched for helpers.

IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
# After a value, a quote transposes it. Anywhere else it begins a text.
_TEXT_OR_COMMENT = re.compile(
    r"(?P<block>^[ \t]*[%#]\{[ \t]*$(?s:.*?)^[ \t]*[%#]\}[ \t]*$)"
    r"|(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*'|\"(?:[^\"\n]|\"\")*\")"
    r"|(?P<continued>\.\.\..*\n?)|[%#].*",
    re.MULTILINE,
)


def without_comments(code: str) -> str:
    """Remove the comments of MATLAB code, and join its continued lines."""
    return _TEXT_OR_COMMENT.sub(lambda found: found["text"] or " ", code)


def without_texts(code: str) -> str:
    """Remove both the comments and the quoted texts of MATLAB code."""
    return _TEXT_OR_COMMENT.sub(" ", code)


def files_of(path: Path) -> list[Path]:
    """Return a MATLAB file, followed by the helper and data files that go along with it."""
    return [path.parent / name for name in MatlabFiles.read(path).contents]


@dataclass(frozen=True)
class MatlabFiles:
    """A function's file and its helpers, by their paths relative to its folder."""

    folder: str  # Where the user has them. Workers only show it in errors.
    contents: dict[str, bytes]  # The function's own file is first. Code is in UTF-8.

    @classmethod
    def read(cls, path: Path) -> "MatlabFiles":
        """Read a file, and each file of its folder whose name the code mentions."""
        contents = {path.name: _read(path)}
        unread: dict[Path, bool] = {}
        searched: set[Path] = set()
        mentions, new = _Mentions(), [path.name]
        while new:
            for name in filter(is_code, new):
                mentions.add(contents[name].decode())
            for found in _entries(path.parent, mentions, searched):
                unread[found] = found != path
            used = [file for file, wanted in unread.items() if wanted and mentions.of_file(file)]
            new = [file.relative_to(path.parent).as_posix() for file in sorted(used)]
            unread |= dict.fromkeys(used, False)
            for name in new:
                contents[name] = _read(path.parent / name)
                if sum(map(len, contents.values())) > MAX_BYTES:
                    limit = f"the limit of {MAX_BYTES // 10**6} MB"
                    raise InputError(f"{path} and the files that it uses pass {limit}")
        return cls(str(path.parent), contents)

    @property
    def name(self) -> str:
        return next(iter(self.contents))

    @property
    def function(self) -> str:
        """The name by which the function is called, which is its file's if that is a valid one."""
        stem = PurePosixPath(self.name).stem
        return stem if IDENTIFIER.fullmatch(stem) else "pvbench_optimizer"

    @property
    def code(self) -> str:
        return self.contents[self.name].decode()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.contents.items())).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def original(self, staged_name: str) -> str | None:
        """Return the name that the user gave to a staged file, or None if it is not the user's."""
        return next((n for n in self.contents if self.staged_name(n) == staged_name), None)

    def staged_name(self, name: str) -> str:
        return f"{self.function}.m" if name == self.name else name


class _Mentions:
    """The names and the quoted texts in some code."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.words: set[str] = set()  # Of the texts, and of commands such as `load data.mat`.

    def add(self, code: str) -> None:
        code = without_comments(code)
        self.names |= set(IDENTIFIER.findall(code))
        texts = [found["text"][1:-1] for found in _TEXT_OR_COMMENT.finditer(code) if found["text"]]
        texts += re.findall(r"(?m)^\s*(?:load|addpath)[ \t]+([^(=\s].*)", code)
        for text in texts:
            self.words |= {*re.split(r"[/\\]", text), *re.split(r"[/\\\s;]", text)}

    def of_file(self, file: Path) -> bool:
        if is_code(file.name):
            # feval(['step' num2str(k)]) names step1.m and step2.m.
            built = (
                stem := file.stem.rstrip("0123456789")
            ) in self.words or f"{stem}%d" in self.words
            return file.stem in self.names or built or file.parent.name.startswith("@")
        return file.name in self.words or (file.suffix == ".mat" and file.stem in self.words)

    def of_folder(self, folder: Path) -> bool:
        if (folder / "plan.json").is_file():  # A study's results hold a copy of these very files.
            return False
        if folder.name[0] in "+@":
            return folder.name[1:] in self.names
        everything = "genpath" in self.names and not folder.name.startswith(".")
        return folder.name == "private" or folder.name in self.words or everything


def _entries(root: Path, mentions: _Mentions, searched: set[Path]) -> Iterator[Path]:
    """Yield the files of the folders that the code can reach, but not of those ``searched``."""
    folders, count = [root], 0
    for folder in folders:
        for entry in sorted(folder.iterdir()):
            if (count := count + 1) > _MOST_ENTRIES:
                raise InputError(
                    f"{root} holds more than {_MOST_ENTRIES:,} files. "
                    "Move the optimizer and its helpers into a folder of their own"
                )
            if entry.is_dir():
                folders += [entry] if mentions.of_folder(entry) else []
            elif folder not in searched and entry.is_file():
                yield entry
        searched.add(folder)


def is_code(name: str) -> bool:
    return name.lower().endswith(".m")


def _read(path: Path) -> bytes:
    with errors_in(path):
        content = read_limited(path, MAX_BYTES)
        return re.sub(r"\r\n?", "\n", decode(content)).encode() if is_code(path.name) else content
