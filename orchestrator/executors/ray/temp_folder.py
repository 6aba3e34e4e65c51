"""The temporary folder for a local Ray's sockets and logs. It needs POSIX."""

import fcntl
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

PREFIX = "pvbench-ray-"
# A socket's path may have 103 bytes on macOS and 107 on Linux. Ray takes up to 62 and 64 of them,
# and this folder 23.
_USABLE_PARENT = re.compile(r"/[\w./-]{0,17}", re.ASCII)


def find_parent() -> Path | None:
    """Return a writable temporary folder whose path is short enough, if there is one."""
    for parent in (os.environ.get("RAY_TMPDIR", ""), tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if _USABLE_PARENT.fullmatch(parent) and os.access(parent, os.W_OK):
            return Path(parent)
    return None


def create() -> Path:
    """Make a folder that only this user can enter, locked for as long as this process lives."""
    if (parent := find_parent()) is None:
        raise SystemExit("Ray needs a writable folder with a short path: set RAY_TMPDIR")
    _remove_abandoned(parent)
    folder = tempfile.mkdtemp(prefix=PREFIX, dir=parent)
    fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH)
    return Path(folder)


def _remove_abandoned(parent: Path) -> None:
    """Remove the folders of supervisors that were themselves killed."""
    for folder in parent.glob(f"{PREFIX}????????"):
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                status = os.fstat(handle)
                # A new one may not be locked yet.
                if status.st_uid == os.getuid() and time.time() - status.st_mtime > 10:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)
            finally:
                os.close(handle)
