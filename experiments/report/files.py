"""The report's folder, and the record of what each file in it was made from."""

import hashlib
import io
import json
import pickle
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from experiments.statistics.results import Results
from pvcore import InputError, __version__
from pvcore.io.files import write_atomically

PAGE = "index.html"
_RECORD = ".contents.json"
_ADVICE = "The runs are intact; once that is put right, `pvbench report` writes the report."
_OURS = re.compile(r"index\.html|figures/[a-z0-9-]+\.(svg|pdf)|tables/[a-z0-9-]+\.(csv|tex|bib)")


def file_stem(name: str) -> str:
    """A stem that is safe on any file system, and differs for different names."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-")
    return stem if stem == name else f"{stem}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def digest(*things: object) -> str:
    """A hash of picklable things, and of the code that turns them into a report."""
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # Equal things give equal bytes, whichever parts they share.
    pickler.dump(things)
    return hashlib.sha256(_code() + stream.getvalue()).hexdigest()


def fingerprint(results: Results, *options: object) -> str:
    """A hash of all that a report is made from. A run's key stands for its curve."""
    runs = [results.runs[name].tolist() for name in ("configuration", "seed", "cpu_seconds")]
    plan = json.dumps(results.plan.to_dict(), sort_keys=True, default=str)
    return digest(plan, runs, results.runs.value.tolist(), options)


@cache
def _code() -> bytes:
    code = hashlib.sha256(__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.*")):
        if path.suffix in (".py", ".jinja", ".css", ".js", ".bib", ".yaml", ".csv"):
            code.update(path.read_bytes())
    return code.digest()


class ReportFolder:
    """Only files in the record are ever removed, so a user's own are safe beside them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.page = path / PAGE

    def lock_file(self) -> Path:
        """Make the folder, and return the file that its writers lock."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            (self.path / ".lock").touch()
        except OSError as error:
            raise InputError(f"cannot write a report in {self.path}: {error.strerror}") from None
        return self.path / ".lock"

    def record(self) -> dict[str, str]:
        """The digest of what each file was made from; "" for one that may be half written."""
        try:
            stored = json.loads((self.path / _RECORD).read_bytes())
            return {name: made for name, made in stored.items() if _OURS.fullmatch(name)}
        except (OSError, ValueError, AttributeError):
            return {}

    def is_current(self, wanted: str) -> bool:
        record = self.record()
        return record.get(PAGE) == wanted and all((self.path / name).exists() for name in record)

    def update(self, sources: Mapping[str, str], contents: Mapping[str, bytes]) -> None:
        """Write ``contents``, and remove our files that are not among ``sources``.

        The record changes first, so that an interruption leaves nothing stale or unaccounted for.
        """
        old = self.record()
        stale = [name for name in old if name not in sources]
        self._write(_RECORD, json.dumps(old | dict.fromkeys([*contents, *stale], "")).encode())
        for name, content in contents.items():
            self._write(name, content)
        for name in stale:
            (self.path / name).unlink(missing_ok=True)
        self._write(_RECORD, json.dumps(sources, indent=0).encode())

    def _write(self, name: str, content: bytes) -> None:
        path = self.path / name
        with suppress(OSError):  # The write reports it.
            path.parent.mkdir(exist_ok=True)
        write_atomically(path, content, durable=False, advice=_ADVICE)
