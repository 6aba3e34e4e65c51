"""One running Octave, which executes calls and asks this process for the objective's values.

All messages are doubles. ``m/pvbench_serve.m`` and ``m/pvbench_evaluate.m`` are the other side.
"""

import atexit
import os
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import IO

import numpy as np

from pvcore.errors import PvbenchError
from pvcore.problems.problem import Floats
from pvcore.processes import ChildProcess
from pvcore.runtime.engines.octave.interpreter import Interpreter
from pvcore.runtime.engines.octave.pipes import NamedPipe
from pvcore.runtime.state import RunState, scoring_functions

_START_LIMIT = 300  # [s] MATLAB may wait for a licence.
_MOST_IGNORED_STOPS = 200
_DOUBLE = struct.Struct("d")
_REPORT = -1  # Begins a message with the CPU time and a text. Any other gives a count of numbers.
_SEND_SHAPE = _DOUBLE.pack(np.nan)  # No value of the objective is NaN.
_STOP, _MALFORMED = -1, -2


@dataclass(frozen=True)
class CallOutcome:
    cpu_seconds: float  # Of Octave alone.
    error: str  # The message, NUL, and a line "file<TAB>line" for each frame. Empty if none.


class Session:
    def __init__(self, interpreter: Interpreter) -> None:
        self._name = interpreter.name
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._ends: list[IO[bytes]] = []
        with tempfile.TemporaryDirectory(prefix="pvbench-") as folder:
            requests, replies = NamedPipe(Path(folder)), NamedPipe(Path(folder))
            environment = os.environ | {
                "PVBENCH_REQUESTS": requests.name,
                "PVBENCH_REPLIES": replies.name,
                "PVBENCH_M_FILES": str(Path(__file__).with_name("m")),
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
            }
            try:
                self._process = ChildProcess(
                    interpreter.command("addpath(getenv('PVBENCH_M_FILES')); pvbench_serve"),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=self._log,
                    cwd=tempfile.gettempdir(),
                    env=environment,
                )
            except OSError as error:
                raise PvbenchError(f"cannot start {interpreter.path}: {error.strerror}") from None
            try:
                self._connect(requests, replies)
            except BaseException:
                self.close()
                raise

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.kill()
        for file in (*self._ends, self._log):
            with suppress(OSError):
                file.close()

    def call(self, folder: str, seed: int, statement: str, state: RunState) -> CallOutcome:
        """Execute a statement in which ``pvbench_fobj`` is the counted objective of ``state``.

        ``folder`` is a MATLAB expression, and ``seed`` is below 2**32.
        """
        try:
            self._log.truncate(0)
            self._log.seek(0)
            code = f"cd({folder}); {statement}".encode()
            self._send([seed, len(code), *code])
            self._receive(1)
            started = self._report().cpu_seconds
            ended = self._serve(state)
            return CallOutcome(ended.cpu_seconds - started, ended.error)
        except (EOFError, OSError):
            raise self._ended() from None
        except BaseException:  # After a time limit or Ctrl-C, Octave is in the middle of a run.
            self.close()
            raise

    def _connect(self, requests: NamedPipe, replies: NamedPipe) -> None:
        def accept() -> None:
            self._ends.append(requests.accept("rb"))
            self._ends.append(replies.accept("wb"))

        waiting, deadline = Thread(target=accept, daemon=True), time.monotonic() + _START_LIMIT
        waiting.start()
        while len(self._ends) < 2:
            waiting.join(0.05)
            if not self.is_alive:
                raise self._ended()
            if time.monotonic() > deadline:
                raise PvbenchError(f"{self._name} did not start within {_START_LIMIT} s")

    def _serve(self, state: RunState) -> CallOutcome:
        """Answer requests for values until the statement has ended."""
        read, descriptor = self._ends[0].read, self._ends[1].fileno()
        score, address, size = scoring_functions()[0], state.address, len(state.space.lower)
        one_point, left, stops = _DOUBLE.pack(size), state.budget, 0
        while True:
            header = read(8)
            if header == one_point and left > 1:  # Nearly every request, so it is kept short.
                value = score(address, _doubles(read, size))
                os.write(descriptor, _DOUBLE.pack(value))
                left -= 1
                continue
            if len(header) < 8:
                raise EOFError
            if (count := int(_DOUBLE.unpack(header)[0])) == _REPORT:
                return self._report()
            numbers = self._receive(count)
            os.write(descriptor, _SEND_SHAPE)
            rows, cpu_seconds = self._receive(2)
            reply = _evaluate_matrix(state, numbers, int(rows)) if left else [_STOP, 0]
            left = state.budget - int(state.run["used"])
            if (stops := stops + (not left)) > _MOST_IGNORED_STOPS:  # The code catches every error.
                self.close()
                return CallOutcome(cpu_seconds, "")
            self._send(reply if left else [_STOP, 0])

    def _report(self) -> CallOutcome:
        cpu_seconds, length = self._receive(2)
        codes = self._receive(int(length)).astype(int).tolist()
        # Octave's characters are bytes of UTF-8, and MATLAB's are code points.
        is_bytes = max(codes, default=0) < 256 and self._name == "Octave"
        text = bytes(codes).decode(errors="replace") if is_bytes else "".join(map(chr, codes))
        return CallOutcome(cpu_seconds, text)

    def _receive(self, count: int) -> Floats:
        return _doubles(self._ends[0].read, count)

    def _send(self, numbers: Floats | list[int]) -> None:
        self._ends[1].write(np.asarray(numbers, np.float64).tobytes())
        self._ends[1].flush()

    def _ended(self) -> PvbenchError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        status = self._process.returncode
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 1000))
        said = self._log.read().decode(errors="replace").strip()
        self.close()
        how = "closed its pipe to pvbench" if status is None else f"ended with status {status}"
        advice = "The code must not call exit, quit or fclose('all')." if self._ends else ""
        return PvbenchError(f"{self._name} {how}. {advice}\n{said}".strip())


def _doubles(read: Callable[[int], bytes], count: int) -> Floats:
    data = read(8 * count)
    if len(data) < 8 * count:
        raise EOFError
    return np.frombuffer(data)


def _evaluate_matrix(state: RunState, numbers: Floats, rows: int) -> Floats | list[int]:
    """Evaluate the rows or columns of a matrix. Return the shape of the result, and its values."""
    lower, upper = state.space.lower, state.space.upper
    if not len(numbers):
        return [0, 0]
    columns = numbers.reshape(-1, rows)  # MATLAB stores a matrix column by column.
    ways = [points for points in (columns.T, columns) if points.shape[1] == len(lower)]
    if not ways:
        return [_MALFORMED, len(lower)]
    # A square matrix holds its points in the direction in which they fit the bounds.
    points = (
        max(ways, key=lambda way: np.sum((lower <= way) & (way <= upper))) if ways[1:] else ways[0]
    )
    values = np.empty(len(points))
    scoring_functions()[1](state.address, np.ascontiguousarray(points), values)
    return np.concatenate(((1, len(values)) if points is columns else (len(values), 1), values))


_sessions: dict[tuple[int, Interpreter], Session] = {}


def session_of(interpreter: Interpreter) -> Session:
    """Return this process's session, which is started again if it has ended."""
    key = os.getpid(), interpreter  # A forked process must not share its parent's.
    if key not in _sessions or not _sessions[key].is_alive:
        if key in _sessions:
            _sessions.pop(key).close()
        _sessions[key] = Session(interpreter)
    return _sessions[key]


@atexit.register
def _close_sessions() -> None:
    for (process, _), session in _sessions.items():
        if process == os.getpid():
            session.close()
