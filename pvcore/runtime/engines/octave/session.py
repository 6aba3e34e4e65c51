"""One running Octave, which executes calls and asks this process for the objective's values.

All messages are doubles. The files in ``m/`` are the other side.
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
from pvcore.runtime.engines.octave.call import literal
from pvcore.runtime.engines.octave.interpreter import Interpreter
from pvcore.runtime.engines.octave.pipes import NamedPipe
from pvcore.runtime.state import RunState, scoring_functions

_START_LIMIT = 300  # [s] MATLAB may wait for a licence.
_MOST_IGNORED_STOPS = 200
_M_FILES = Path(__file__).with_name("m")
_DOUBLE = struct.Struct("d")
# A message to us begins with a count of numbers to evaluate, or with one of these.
_REPORT = -1  # The CPU time and a text follow.
_COUNTS = -2  # The evaluations and rejections that Octave counted follow, and the CPU time.
_IMPROVEMENT = -3  # Those counts follow, and then a point, which needs no reply.
# A reply is a value. Or it is NaN, and then the shape of a matrix of values, or one of these.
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
                "PVBENCH_M_FILES": str(_M_FILES),
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
            }
            try:
                self._process = ChildProcess(
                    interpreter.command("addpath(getenv('PVBENCH_M_FILES')); pvbench_serve"),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=self._log,
                    cwd=_M_FILES,  # Elsewhere, a stray .m file could replace one of Octave's own.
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
            problem = _problem_to_screen(state).encode()
            self._send([seed, len(code), len(problem), *code, *problem])
            self._receive(1)  # _REPORT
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
        left, stops, cpu_seconds = state.budget, 0, 0.0
        while True:
            (count,) = _DOUBLE.unpack(_exactly(read, 8))
            if count == size and left > 1:  # Nearly every request, so it is kept short.
                point = np.frombuffer(_exactly(read, 8 + 8 * size), offset=8)
                os.write(descriptor, _DOUBLE.pack(score(address, point)))
                left -= 1
                continue
            if count == _REPORT:
                return self._report()
            if count in (_COUNTS, _IMPROVEMENT):
                screened, rejected = self._receive(2)
                state.finish(state.run["used"] + screened, state.run["rejected"] + rejected)
                if count == _COUNTS:
                    (cpu_seconds,) = self._receive(1)
                else:
                    score(address, self._receive(size))
                left = state.budget - int(state.run["used"])
                continue
            numbers = self._receive(1 + int(count))
            reply = _evaluate_matrix(state, numbers[1:], int(numbers[0])) if left else []
            left = state.budget - int(state.run["used"])
            if (stops := stops + (not left)) > _MOST_IGNORED_STOPS:  # The code catches every error.
                self.close()
                return CallOutcome(cpu_seconds, "")
            self._send([np.nan, *(reply if left else (_STOP, 0))])

    def _report(self) -> CallOutcome:
        cpu_seconds, length = self._receive(2)
        codes = self._receive(int(length)).astype(int).tolist()
        # Octave's characters are bytes of UTF-8, and MATLAB's are code points.
        is_bytes = max(codes, default=0) < 256 and self._name == "Octave"
        text = bytes(codes).decode(errors="replace") if is_bytes else "".join(map(chr, codes))
        return CallOutcome(cpu_seconds, text)

    def _receive(self, count: int) -> Floats:
        return np.frombuffer(_exactly(self._ends[0].read, 8 * count))

    def _send(self, numbers: list[float]) -> None:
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
        advice = "The code must not call exit or quit." if self._ends else ""
        return PvbenchError(f"{self._name} {how}. {advice}\n{said}".strip())


def _exactly(read: Callable[[int], bytes], size: int) -> bytes:
    data = read(size)
    if len(data) < size:
        raise EOFError
    return data


def _problem_to_screen(state: RunState) -> str:
    """Write the problem for ``m/pvbench_screen.m``, or ``[]`` if that cannot compute it."""
    problem, space = state.problem, state.space
    usual = (problem.objective, space.name, problem.cells_in_parallel) == ("residual", "linear", 1)
    if not (usual and problem.is_standard):
        return "[]"
    fields = {
        "v": problem.model_voltage,
        "i": problem.model_current,
        "vt": problem.thermal_voltage,
        "lb": space.lower,
        "ub": space.upper,
        "budget": state.budget,
    }
    return literal(fields)


def _evaluate_matrix(state: RunState, numbers: Floats, rows: int) -> list[float]:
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
    shape = (1, len(values)) if points is columns else (len(values), 1)
    return [*shape, *values.tolist()]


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
