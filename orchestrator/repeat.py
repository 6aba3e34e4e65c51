"""Answering a repeated ``pvbench run`` with its last output, if nothing has changed since.

Planning and ranking the same runs again would take only milliseconds, but importing numba, pandas
and SciPy for it takes longer than all the rest of the command.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

from experiments.plan.inputs import is_only_data, source_files
from experiments.plan.problems import matched_files
from experiments.study.study import Study
from pvcore.errors import PvbenchError
from pvcore.io.files import write_atomically
from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import Location

_INSTALLATION = Path(__file__).parents[1]
_PACKAGES = ("pvcore", "experiments", "tracking", "orchestrator")
_LIBRARIES = ("mlflow", "numba", "numpy", "scipy")


def plan_inputs(study: Study, added: Sequence[str]) -> list[object] | None:
    """Return the state of all that a study file's plan is made from, or None if that is unknown.

    ``added`` are the names of further optimizers.
    """
    with suppress(OSError, ValueError, PvbenchError):  # Making the plan then gives the cause.
        if study.path and is_only_data(study, added):
            files = source_files(study, matched_files(study))
            return [study.text, study.origin, study.path, [[f, *_statuses(f)] for f in files]]
    return None


class LastOutput:
    """What a command printed about a finished study, and the state of all that it came from.

    That state is the ``request`` (the plans or their inputs, and the options, as data for JSON),
    and the size and times of pvbench's code, of the study's results and of MLflow's files. So the
    store must be an SQLite file.
    """

    def __init__(self, folder: StudyFolder, location: Location, request: object) -> None:
        assert location.file
        self._file, self._request = folder.path / ".last-output.json", _digest(request)
        self._places = [
            *(_INSTALLATION / package for package in _PACKAGES),
            folder.path,
            location.file,
            location.file.parent / "mlartifacts" / folder.name,
        ]
        self._pieces: list[tuple[str, str]] = []  # Each with the name of its stream.

    def load(self) -> bool:
        """Return whether the stored output still holds, and can be printed with ``replay``."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(self._file.read_bytes())
            if stored["state"] == self._state():
                self._pieces = stored["pieces"]
                return True
        return False

    def replay(self) -> None:
        for stream, text in self._pieces:
            print(text, end="", file=sys.stdout if stream == "out" else sys.stderr, flush=True)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep a copy of what is printed inside."""
        out: Any = _Recorder(sys.stdout, "out", self._pieces)
        err: Any = _Recorder(sys.stderr, "err", self._pieces)
        with redirect_stdout(out), redirect_stderr(err):
            yield

    def add_message(self, message: str) -> None:
        """Add a line that only the repeat prints."""
        self._pieces.append(("err", f"{message}\n"))

    def save(self) -> None:
        with suppress(OSError, PvbenchError):  # A repeat is then only slower.
            content = json.dumps({"state": self._state(), "pieces": self._pieces})
            write_atomically(self._file, content.encode(), durable=False)

    def _state(self) -> str:
        terminal = [(stream.isatty(), stream.encoding) for stream in (sys.stdout, sys.stderr)]
        files = [status for place in self._places for status in _statuses(place)]
        return _digest([self._request, terminal, files, list(map(version, _LIBRARIES))])


class _Recorder:
    """A stream that passes all on to another, and keeps a copy of the text."""

    def __init__(self, stream: TextIO, name: str, pieces: list[tuple[str, str]]) -> None:
        self._stream, self._name, self._pieces = stream, name, pieces

    def write(self, text: str) -> int:
        self._pieces.append((self._name, text))
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, default=str).encode()).hexdigest()


def _statuses(path: Path) -> Iterator[tuple[str, int, int, int]]:
    """Yield the name, size and times of a file, or of each in a folder but locks and caches."""
    if path.is_dir():
        for name in sorted(os.listdir(path)):  # noqa: PTH208 (names sort faster than paths)
            if not name.startswith(".") and name != "__pycache__":
                yield from _statuses(path / name)
    elif path.exists():
        status = path.stat()
        # A copy may keep the time of the last edit, but not that of the last change of status.
        yield str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
