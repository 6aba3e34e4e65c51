"""Calling a user's code so that it can be stopped, and cannot move or end the process."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import FrameType
from typing import Any, NoReturn

# [s] Code that has been told to stop gets this long to clean up, and is then told again and again.
_CLEANUP_SECONDS = 1.0
_REPEAT_SECONDS = 0.05


class RunStopped(BaseException):
    """Ends a run. It is not an ``Exception``, so that ``except Exception`` lets it through."""


def timeout_message(time_limit: float) -> str:
    return f"the run passed the time limit of {time_limit:g} s"


def can_interrupt() -> bool:
    """Whether a timer can interrupt Python code here: in the main thread, and not on Windows."""
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


class RunGuard:
    """A context in which ``call`` enforces a time limit and restores the current folder.

    With ``in_process``, Ctrl-C also gets through a bare ``except:``, and ``os._exit`` fails the
    call instead of ending the process. Compiled code can be stopped only by killing its worker.
    """

    def __init__(self, *, in_process: bool) -> None:
        self._in_process = in_process
        self._restore = ExitStack()
        self._frame: FrameType | None = None  # That of ``call``, while the user's code runs.
        self._error: BaseException | None = None  # Why the present call must end.
        self._time_limit = 0.0
        self._timer_running = False
        self._attempts = 0

    def __enter__(self) -> None:
        self._folder = _current_folder()
        self._owner = os.getpid(), threading.get_ident()
        self._handles_alarm = False
        if self._in_process and can_interrupt():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    self._handle(number, self._on_interrupt)
        if self._in_process:
            self._real_exit = os._exit
            self._restore.callback(setattr, os, "_exit", os._exit)
            os._exit = self._on_exit

    def __exit__(self, *exception: object) -> None:
        self._restore.close()

    def call(
        self, function: Callable[..., Any], *arguments: Any, time_limit: float | None = None
    ) -> Any:
        """Call a function. Raise ``RunStopped`` if it takes longer than ``time_limit`` [s]."""
        self._error, self._attempts = None, 0
        tracer, started = sys.gettrace(), time.monotonic()
        try:
            self._frame = sys._getframe()
            if time_limit is not None:
                self._time_limit = time_limit
                self._start_timer(time_limit, _CLEANUP_SECONDS)
            result = function(*arguments)
        finally:
            self._frame = None
            if self._timer_running:
                signal.setitimer(signal.ITIMER_REAL, 0)
                self._timer_running = False
            if self._attempts:
                sys.settrace(tracer)
            if self._folder is not None and _current_folder() != self._folder:
                with suppress(OSError):
                    os.chdir(self._folder)
            if self._error is not None:  # Even if the function caught it, and returned.
                raise self._error
        if time_limit is not None and time.monotonic() - started > time_limit:
            raise RunStopped(timeout_message(time_limit))
        return result

    def _handle(self, number: int, handler: Callable[[int, FrameType | None], None]) -> None:
        previous = signal.signal(number, handler)
        self._restore.callback(signal.signal, number, previous or signal.SIG_DFL)

    def _start_timer(self, seconds: float, interval: float) -> None:
        if not can_interrupt():
            return
        if not self._handles_alarm:
            self._handle(signal.SIGALRM, self._on_alarm)
            self._handles_alarm = True
        self._timer_running = True
        signal.setitimer(signal.ITIMER_REAL, seconds, interval)

    def _stop(self, error: BaseException) -> NoReturn:
        if self._frame is not None:
            if self._error is None:
                self._start_timer(_CLEANUP_SECONDS, _REPEAT_SECONDS)
            if not isinstance(self._error, KeyboardInterrupt):
                self._error = error
        raise error

    def _on_interrupt(self, number: int, frame: FrameType | None) -> None:
        self._stop(KeyboardInterrupt())

    def _on_exit(self, status: int) -> NoReturn:
        if self._frame is None or (os.getpid(), threading.get_ident()) != self._owner:
            self._real_exit(status)
        self._stop(RunStopped(f"the run called os._exit({status}), which would end the command"))

    def _on_alarm(self, number: int, frame: FrameType | None) -> None:
        if self._frame is None or not self._timer_running:
            return
        if self._error is None:
            self._error = RunStopped(timeout_message(self._time_limit))
        else:
            self._start_timer(_REPEAT_SECONDS, _REPEAT_SECONDS)
            self._raise_again_later(frame, self._error)
        raise self._error.with_traceback(None)

    def _raise_again_later(self, frame: FrameType | None, error: BaseException) -> None:
        """Raise the error once more, a few lines after a bare ``except:`` has caught it.

        A signal nearly always lands inside the ``try``. A trace function can raise on any line,
        and each attempt waits one line longer, so that one of them lands outside every ``try``.
        """
        self._attempts += 1
        lines_left = self._attempts

        def trace(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal lines_left
            lines_left -= event == "line"
            if lines_left <= 0 and event == "line":
                raise error
            return trace

        while frame is not None and frame is not self._frame:
            frame.f_trace, frame = trace, frame.f_back
        sys.settrace(lambda *_: None)  # This turns tracing on, but not for new calls.


def _current_folder() -> str | None:
    try:
        return os.getcwd()  # noqa: PTH109
    except OSError:  # It has been deleted.
        return None
