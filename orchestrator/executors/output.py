"""Bringing what jobs print from the workers to the user, within limits."""

import io
import os
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import IO

MAX_LINES = 100  # Shown for each optimizer.
_MAX_LINE_LENGTH = 500
_MAX_BYTES = 2**16  # Kept from one call.
_TRUNCATE_SECONDS = 1.0


class OutputCapture:
    """Sends this process's standard output and error, also that of C code, to a bounded file."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        with suppress(ImportError):
            import fcntl

            # Processes that a job starts share the file, and must also write at its end.
            fcntl.fcntl(self._file, fcntl.F_SETFL, os.O_APPEND)
        for descriptor in (1, 2):
            os.dup2(self._file.fileno(), descriptor)
        binary = io.BufferedWriter(io.FileIO(1, "w", closefd=False))
        self._stream = io.TextIOWrapper(binary, "utf-8", "backslashreplace")
        sys.stdout = sys.stderr = self._stream
        threading.Thread(target=self._truncate_regularly, daemon=True).start()

    def take(self) -> str:
        """Return the start of what was printed since the last call, and discard the rest."""
        with suppress(OSError, ValueError):  # The disk is full, or a job closed the stream.
            self._stream.flush()
        with self._lock:
            if not self._file.seek(0, os.SEEK_END):
                return ""
            self._file.seek(0)
            printed = self._file.read(_MAX_BYTES)
            self._file.truncate(0)
            self._file.seek(0)
        return printed.decode(errors="replace")

    def _truncate_regularly(self) -> None:
        """Keep one long run that prints all the time from filling the disk."""
        while True:
            time.sleep(_TRUNCATE_SECONDS)
            with self._lock:
                if os.fstat(self._file.fileno()).st_size > _MAX_BYTES:
                    self._file.truncate(_MAX_BYTES)
                    self._file.seek(_MAX_BYTES)


class OutputPrinter:
    """Shows the first lines that each group of jobs has printed, on standard error."""

    def __init__(self) -> None:
        self._lines: Counter[str] = Counter()

    def show(self, name: str, output: str) -> None:
        from orchestrator.terminal import say  # Workers import this module, and need no terminal.

        name = name or "worker"
        for line in output.splitlines():
            self._lines[name] += 1
            if self._lines[name] > MAX_LINES + 1:
                return
            if self._lines[name] > MAX_LINES:
                say(f"note: the rest of what {name} prints is left out. --workers 0 shows it all.")
            else:
                say(f"[{name}] {line[:_MAX_LINE_LENGTH]}{'...' * (len(line) > _MAX_LINE_LENGTH)}")


def last_lines(log: IO[bytes]) -> str:
    """Return the end of a subprocess's log, which says why it failed."""
    log.seek(0)
    return "\n".join(log.read().decode(errors="replace").strip().splitlines()[-5:])
