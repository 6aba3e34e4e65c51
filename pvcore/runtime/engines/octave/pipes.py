"""Named pipes, which both Octave and MATLAB open as ordinary files."""

import os
import sys
import uuid
from pathlib import Path
from typing import IO

if sys.platform == "win32":
    import _winapi
    import msvcrt

    class NamedPipe:
        def __init__(self, folder: Path) -> None:
            self.name = rf"\\.\pipe\pvbench-{uuid.uuid4().hex}"
            self._handle = _winapi.CreateNamedPipe(
                self.name, _winapi.PIPE_ACCESS_DUPLEX, _winapi.PIPE_WAIT, 1, 2**16, 2**16, 0, 0
            )

        def accept(self, mode: str) -> IO[bytes]:
            """Wait until the other process opens the pipe, and return this end."""
            try:
                _winapi.ConnectNamedPipe(self._handle, False)
            except OSError as error:
                if error.winerror != _winapi.ERROR_PIPE_CONNECTED:
                    raise
            return os.fdopen(msvcrt.open_osfhandle(self._handle, 0), mode)

else:

    class NamedPipe:
        def __init__(self, folder: Path) -> None:
            self.name = str(folder / uuid.uuid4().hex)
            os.mkfifo(self.name, 0o600)

        def accept(self, mode: str) -> IO[bytes]:
            """Wait until the other process opens the pipe, and return this end."""
            return Path(self.name).open(mode)
