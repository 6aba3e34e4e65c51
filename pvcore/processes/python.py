"""Running a function in a new Python process, and exchanging pickled messages with it.

The messages travel over the child's standard input and output. Unlike ``multiprocessing``, this
neither forks a process that has threads nor imports the user's script a second time.
"""

import os
import pickle
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread
from types import ModuleType
from typing import IO, Any

from pvcore.processes.child import ChildProcess

_INSTALLATION = Path(__file__).parents[2]
_BOOTSTRAP = (
    "import sys; sys.argv[1] in sys.path or sys.path.insert(0, sys.argv[1]); "
    "from pvcore.processes.python import _main; _main(*sys.argv[2:])"
)
# The messages begin after this line. Anything before it was printed while Python started.
_GREETING = b"pvbench messages\n"


class Channel:
    """One end of a two-way connection. Iterating waits for messages, until the other end closes."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer
        self._writing = Lock()

    def __iter__(self) -> Iterator[Any]:
        while (message := self.receive()) is not None:
            yield message

    def receive(self) -> Any:
        """Wait for the next message. Return None if the other end has closed or died."""
        try:
            return pickle.load(self._reader)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None

    def send(self, message: object) -> None:
        """Send a message, from any thread. If the other end has gone, it is dropped."""
        data = pickle.dumps(message)
        with self._writing, suppress(OSError, ValueError):
            self._writer.write(data)
            self._writer.flush()

    def close(self) -> None:
        """Tell the other end that no more messages follow."""
        with self._writing, suppress(OSError):
            self._writer.close()


class PythonProcess:
    """Calls ``function(channel)`` in a new Python process, without waiting for it to start.

    The child does not receive the terminal's Ctrl-C, and the current folder is not on its import
    path. Its standard input is empty, and what it prints goes to its standard error.

    Parameters
    ----------
    function
        The function, as ``"package.module:name"``. It is given the child's ``Channel``.
    on_message
        Called from a thread with each message from the child, and with None when it has ended.
    stderr
        Where the child's output goes, as for ``subprocess.Popen``. By default it is discarded.
    environment
        Variables to add to the child's environment.
    namespaces
        Namespace packages that the child takes from this installation, even if the user has a
        module of the same name on ``PYTHONPATH``.
    detached
        By default the child is killed when this process ends. A detached child is not, so that
        it can clean up, and it must end by itself when its channel closes.
    """

    def __init__(
        self,
        function: str,
        on_message: Callable[[Any], object],
        *,
        stderr: int | IO[bytes] | None = subprocess.DEVNULL,
        environment: Mapping[str, str] | None = None,
        namespaces: Sequence[str] = (),
        detached: bool = False,
    ) -> None:
        command = [sys.executable, "-P", "-c", _BOOTSTRAP, str(_INSTALLATION), function]
        self.process = (_start_detached if detached else ChildProcess)(
            [*command, *namespaces],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, **_absolute_python_path(), **(environment or {})},
        )
        assert self.process.stdin and self.process.stdout
        self._channel = Channel(self.process.stdout, self.process.stdin)
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._reader = Thread(target=self._read, args=(on_message,), daemon=True)
        self._reader.start()
        Thread(target=self._write, daemon=True).start()

    def send(self, message: object) -> None:
        """Queue a message for the child. This never blocks, even if the child is busy or dead."""
        self._outbox.put(message)

    def close(self) -> None:
        """Close the child's channel, after the messages that are queued."""
        self._outbox.put(None)

    def stop(self, timeout: float = 0.0) -> None:
        """Close the child's channel, give it ``timeout`` [s] to end, and then kill it."""
        self.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(timeout)
        finally:
            self.process.kill()
            self.process.wait()
        self._reader.join(1.0)  # A process that the child has forked may hold the pipe open.

    def _read(self, on_message: Callable[[Any], object]) -> None:
        assert self.process.stdout
        try:
            with self.process.stdout as stream:
                if any(line.endswith(_GREETING) for line in stream):
                    for message in self._channel:
                        on_message(message)
        finally:
            on_message(None)

    def _write(self) -> None:
        try:
            while (message := self._outbox.get()) is not None:
                self._channel.send(message)
        finally:
            self._channel.close()


def _start_detached(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(command, start_new_session=True, **options)


def _absolute_python_path() -> dict[str, str]:
    """Return ``PYTHONPATH`` in a form that still holds after the child changes its folder."""
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    absolute = os.pathsep.join(str(Path(path).absolute()) for path in paths)
    return {"PYTHONPATH": absolute} if absolute else {}


def _main(function: str, *namespaces: str) -> None:
    """Take the standard streams for the channel, and call the function. This runs in the child."""
    sys.stdout.flush()
    reader, writer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    writer.write(_GREETING)
    writer.flush()
    for name in namespaces:
        package = sys.modules[name] = ModuleType(name)
        package.__path__ = [str(_INSTALLATION / name)]
    pkgutil.resolve_name(function)(Channel(reader, writer))
