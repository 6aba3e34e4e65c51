"""Writing a file so that a kill, a power cut or a full disk leaves it whole or absent."""

import os
from contextlib import suppress
from pathlib import Path

from pvcore.errors import InputError, PvbenchError


def write_atomically(path: Path, content: bytes) -> None:
    """Replace ``path`` durably. Until then the content has a hidden name, which pandas skips."""
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise PvbenchError(
            f"cannot write {path}: {error.strerror}. What was stored before is intact; "
            "once that is put right, the same command goes on from there."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(path.parent)


def remove_drafts(folder: Path) -> None:
    """Remove what a killed process was writing. Only the holder of the study's lock may."""
    for draft in folder.glob(".*.tmp"):
        draft.unlink(missing_ok=True)


def refuse_newer(path: Path, found: int, known: int) -> None:
    if found > known:
        raise InputError(
            f"{path} has format version {found}, and this pvbench reads up to version {known}. "
            "Upgrade pvbench, or choose another --workdir."
        )


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
