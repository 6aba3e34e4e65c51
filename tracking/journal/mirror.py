"""A copy of a work folder in object storage, from which another machine can go on.

A journal file with runs never changes, so it is copied to whichever side lacks it or has an empty
or damaged one in its place.
A study's other files are uploaded when they change, and fetched if the mirror's are newer.
"""

import logging
import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath
from typing import Self
from urllib.parse import parse_qsl, urlsplit

import pyarrow as pa
from pyarrow import fs

from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import write_atomically
from tracking.journal.folder import StudyFolder
from tracking.journal.parts import DamagedError, parse_part, part_paths

_RUNS, _SOURCES, _TRIALS = "runs", "source", "optuna.db"
_FILES = ("plan.json", "tuning.json", "tuned.yaml", _TRIALS)
_S3_OPTIONS = ("endpoint_override", "region", "scheme")
_BUCKET_AND_PREFIX = re.compile(r"\w+://[\w.-]+(/(?!\.\.?([/?]|$))[^/?]+)*/*(\?|$)")
_FORMS = "Give s3://BUCKET/PREFIX, gs://BUCKET/PREFIX or a folder."
_TIMEOUT = 10.0  # [s] For the storage to answer.
_INTERVAL, _LONGEST_PAUSE = 1.0, 15.0  # [s] Between uploads, and between failed ones.
_LAST_TRIES = 20.0  # [s] For which failed uploads are repeated once the study has ended.
_DOWNLOADS = 8  # At a time.
_READ_PAUSES = (0.5, 2.0)  # [s] Before a failed download is repeated.

_log = logging.getLogger("pvbench")


class MirrorError(PvbenchError):
    """The storage cannot be reached, or refuses a request."""


class Mirror:
    """The storage at a URI. It has a folder for each study, as a work folder has."""

    def __init__(self, uri: str) -> None:
        # No message repeats the URI, since it may hold a key.
        if re.match(r"(?i)(s3|gs):", uri) and not _BUCKET_AND_PREFIX.match(uri):
            raise InputError(
                f"--mirror takes a bucket's name, no login, and no empty, . or .. folder. {_FORMS}"
            )
        parts = urlsplit(uri)
        is_remote = "://" in uri and parts.scheme != "file"
        if is_remote and ("@" in uri or not parts.netloc):
            raise InputError(f"--mirror takes a bucket, and no login. {_FORMS}")
        if parts.scheme == "s3" and dict(parse_qsl(parts.query)).keys() - set(_S3_OPTIONS):
            raise InputError(f"--mirror takes only these options: {', '.join(_S3_OPTIONS)}")
        self.uri = uri if "://" in uri else str(Path(uri).expanduser().absolute())
        self._opened: tuple[fs.FileSystem, str] | None = None

    def __str__(self) -> str:
        return self.uri.partition("?")[0] if "://" in self.uri else self.uri

    def studies(self) -> list[str]:
        """Return the names of the studies that the mirror has."""
        try:
            system, root = self._open()
            folders = system.get_file_info(fs.FileSelector(root, allow_not_found=True))
            paths = [f"{one.path}/plan.json" for one in folders if not one.is_file]
            plans = [plan for plan in system.get_file_info(paths) if plan.is_file]
        except OSError as error:
            raise self._unreachable(error) from error
        return sorted(PurePosixPath(plan.path).parent.name for plan in plans)

    def fetch(self, folder: StudyFolder) -> int:
        """Copy what the folder lacks, and return how many runs that is. Hold the study's lock."""
        try:
            wanted = [
                (name, file)
                for name, file in self.listing(folder.name).items()
                if _is_outdated(folder.path, name, file)
            ]
            with ThreadPoolExecutor(_DOWNLOADS) as pool:
                return sum(pool.map(lambda pair: self._download(folder, *pair), wanted))
        except OSError as error:
            raise self._unreachable(error) from error

    def listing(self, study: str) -> dict[str, fs.FileInfo]:
        """Return a study's files, by their paths within its folder."""
        system, root = self._open()
        home = f"{root}/{study}"
        found = system.get_file_info(fs.FileSelector(home, allow_not_found=True, recursive=True))
        files = {file.path[len(home) + 1 :]: file for file in found if file.is_file}
        return {name: file for name, file in files.items() if _is_mirrored(name)}

    def read(self, path: str) -> bytes:
        with self._open()[0].open_input_stream(path, compression=None) as stream:
            return stream.read()

    def upload(self, study: str, name: str, content: bytes) -> None:
        """Write a file of a study, so that the mirror never has a part of it."""
        system, root = self._open()
        path = f"{root}/{study}/{name}"
        if isinstance(system, fs.LocalFileSystem):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(Path(path), content, advice="")
        else:  # An object appears only once it is whole.
            with system.open_output_stream(path, compression=None) as stream:
                stream.write(content)

    def _download(self, folder: StudyFolder, name: str, file: fs.FileInfo) -> int:
        path, content, runs = folder.path / name, self._read_with_retries(file.path), 0
        if name.startswith(f"{_RUNS}/"):
            try:
                runs = len(parse_part(content, path))
            except DamagedError as error:
                _log.warning("warning: %s in %s is damaged (%s), and left out.", name, self, error)
                return 0
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
        os.utime(path, ns=(file.mtime_ns, file.mtime_ns))
        return runs

    def _read_with_retries(self, path: str) -> bytes:
        """S3 answers a small share of requests with status 500 or 503, and expects them again."""
        for pause in _READ_PAUSES:
            with suppress(OSError):
                return self.read(path)
            time.sleep(pause)
        return self.read(path)

    def _open(self) -> tuple[fs.FileSystem, str]:
        if self._opened is None:
            try:
                system, root = _s3(self.uri) or fs.FileSystem.from_uri(self.uri)
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                raise InputError(f"--mirror {self} cannot be used: {error}. {_FORMS}") from None
            self._opened = system, root.rstrip("/")
        return self._opened

    def _unreachable(self, error: OSError) -> MirrorError:
        return MirrorError(f"cannot read the mirror {self}: {_cause(error)}")


class Uploader:
    """Copies a study's files to a mirror as they appear, from a thread, and retries failed uploads.

    Use it as a context manager, whose end waits for the last uploads. ``error`` then says why the
    mirror is incomplete, if it is.
    """

    def __init__(self, mirror: Mirror, folder: StudyFolder) -> None:
        self.error = ""
        self._mirror, self._study, self._home = mirror, folder.name, folder.path.absolute()
        self._listing: dict[str, fs.FileInfo] | None = None
        self._copied: dict[str, tuple[int, int]] = {}  # The time and size of each at that moment.
        self._ending, self._deadline = threading.Event(), 0.0
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, interruption: type[BaseException] | None, *_: object) -> None:
        self._deadline = time.monotonic() + (0 if interruption else _LAST_TRIES)
        self._ending.set()
        self._thread.join()

    def _work(self) -> None:
        pause, warned = _INTERVAL, False
        while True:
            ending = self._ending.is_set()
            try:
                self._upload_changes()
                self.error, pause = "", _INTERVAL
            except (OSError, PvbenchError, pa.ArrowException, sqlite3.Error) as error:
                self.error, pause = _cause(error), min(2 * pause, _LONGEST_PAUSE)
                if not warned:
                    message = "warning: cannot write to the mirror %s: %s. Trying again."
                    _log.warning(message, self._mirror, self.error)
                    warned = True
            if not ending:
                self._ending.wait(pause)
            elif self.error and time.monotonic() < self._deadline:
                time.sleep(_INTERVAL)
            else:
                return

    def _upload_changes(self) -> None:
        if self._listing is None:
            self._listing = self._mirror.listing(self._study)
        for path in self._paths():
            name = path.relative_to(self._home).as_posix()
            try:
                status = path.stat()
            except FileNotFoundError:
                continue
            if self._copied.get(name) != (state := (status.st_mtime_ns, status.st_size)):
                if (content := self._new_content(path, self._listing.get(name))) is not None:
                    self._mirror.upload(self._study, name, content)
                    self._listing.pop(name, None)
                self._copied[name] = state

    def _paths(self) -> Iterator[Path]:
        yield from (self._home / name for name in _FILES)
        yield from part_paths(self._home / _RUNS)
        yield from filter(Path.is_file, (self._home / _SOURCES).rglob("[!.]*"))

    def _new_content(self, path: Path, stored: fs.FileInfo | None) -> bytes | None:
        """Return what the mirror should get of a file, given its copy there. None is nothing."""
        if path.parent == self._home / _RUNS:
            if stored and (
                stored.size == path.stat().st_size
                or _has_runs(self._mirror.read(stored.path), path)
            ):
                return None
            return content if _has_runs(content := path.read_bytes(), path) else None
        content = _snapshot(path) if path == self._home / _TRIALS else path.read_bytes()
        if stored and stored.size == len(content) and self._mirror.read(stored.path) == content:
            return None
        return content


def _s3(uri: str) -> tuple[fs.FileSystem, str] | None:
    """Open an S3 URI. ``from_uri`` would wait for minutes on a storage that is away."""
    parts = urlsplit(uri)
    if parts.scheme != "s3":
        return None
    options, variable = dict(parse_qsl(parts.query)), os.environ.get
    if endpoint := variable("AWS_ENDPOINT_URL_S3") or variable("AWS_ENDPOINT_URL"):
        options.setdefault("endpoint_override", endpoint)
    if not options.keys() & {"endpoint_override", "region"}:
        options["region"] = fs.resolve_s3_region(parts.netloc)
    system = fs.S3FileSystem(
        **options,
        connect_timeout=_TIMEOUT,
        request_timeout=_TIMEOUT,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=1),
        allow_delayed_open=True,  # A small file then takes one request, and not three.
    )
    return system, parts.netloc + parts.path


def _is_mirrored(name: str) -> bool:
    """Return whether a path in a study's folder is one that is copied. None leads out of it."""
    first, *rest = name.split("/")
    if any(not step or step.startswith(".") or "\\" in step or ":" in step for step in rest):
        return False
    if first == _RUNS:
        return len(rest) == 1 and name.endswith(".parquet")
    return first == _SOURCES if rest else first in _FILES


def _is_outdated(home: Path, name: str, file: fs.FileInfo) -> bool:
    path = home / name
    if not path.exists():
        return True
    if name.startswith(f"{_RUNS}/"):
        return path.stat().st_size != file.size and not _has_runs(path.read_bytes(), path)
    return path.stat().st_mtime_ns < file.mtime_ns


def _has_runs(content: bytes, path: Path) -> bool:
    """Return whether a journal file is neither damaged, nor empty and yet to be replaced."""
    try:
        return len(parse_part(content, path)) > 0
    except DamagedError:
        return False


def _snapshot(database: Path) -> bytes:
    """Return a consistent copy of an SQLite file that is being written."""
    with (
        closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as original,
        closing(sqlite3.connect(":memory:")) as copy,
    ):
        original.backup(copy)
        return copy.serialize()


def _cause(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
