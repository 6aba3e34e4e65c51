"""Reading a file up to a limit of size, and writing one so that it is never left incomplete."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pvcore.errors import InputError, PvbenchError

_RETRY_ADVICE = (
    "What was stored before is intact; once that is put right, the same command goes on from there."
)
# Windows refuses to replace a file while another process reads or replaces it.
_REPLACE_DELAYS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0) if os.name == "nt" else ()  # [s]


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Put ``place``, such as a file's name, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def read_limited(path: Path, limit: int, advice: str = "") -> bytes:
    """Return the content of a file or pipe of at most ``limit`` bytes.

    Raises InputError if it cannot be read, or is larger, in which case ``advice`` ends the message.
    The message does not name the file: see ``errors_in``.
    """
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            content = b"" if size > limit else file.read(size or limit + 1)
    except OSError as error:
        # Windows reports a folder as "Permission denied".
        cause = "Is a directory" if os.path.isdir(path) else error.strerror  # noqa: PTH112
        raise InputError(cause or str(error)) from None
    if max(size, len(content)) > limit:
        most = f"{limit:,} bytes" if limit % 10**6 else f"{limit // 10**6:,} MB"
        raise InputError(f"it is larger than the limit of {most}. {advice}".rstrip(". "))
    return content


def write_atomically(
    path: Path, content: bytes, *, durable: bool = True, advice: str = _RETRY_ADVICE
) -> None:
    """Replace ``path``, so that a reader finds the old content or the new, but never a part.

    Several processes may write the same path at once, and the last one wins. With ``durable`` the
    content also survives a power cut, which a cache or a report does not need. Raises PvbenchError,
    whose message ends with ``advice``, if the file cannot be written.
    """
    # pandas and pyarrow skip hidden names when they read a folder.
    draft = path.with_name(f".{path.name[:40]}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        _replace(draft, path)
    except OSError as error:
        raise PvbenchError(f"cannot write {path}: {error.strerror}. {advice}".strip()) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    if durable:
        _sync_folder(path.parent)


def remove_drafts(folder: Path) -> None:
    """Remove what a killed process was writing. No other process may be writing in the folder."""
    for draft in folder.glob(".*.tmp"):
        with suppress(OSError):
            draft.unlink()


def refuse_newer(path: Path, found: int, known: int) -> None:
    """Raise InputError if a stored file's format version is newer than this code reads."""
    if found > known:
        raise InputError(
            f"{path} has format version {found}, and this pvbench reads up to version {known}. "
            "Upgrade pvbench, or choose another --workdir."
        )


def _replace(draft: Path, path: Path) -> None:
    for delay in _REPLACE_DELAYS:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(delay)
    draft.replace(path)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
