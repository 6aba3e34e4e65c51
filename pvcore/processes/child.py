"""A subprocess that never outlives its parent, even if the parent is killed."""

import ctypes
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from typing import Any

# When its input closes, as it does when the parent ends, this kills its own process group.
_WATCHDOG = ("/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0")

# From the Windows API: winnt.h and processthreadsapi.h.
_CREATE_SUSPENDED = 0x4
_JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9
_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000


class ChildProcess(subprocess.Popen[Any]):
    """A ``Popen`` that is killed, with all that it has started, when its parent ends.

    This needs no help from either process, so it also works when one hangs in compiled code.
    The child does not receive the terminal's Ctrl-C. Call ``kill`` when it is no longer needed,
    even if it has ended by itself.
    """

    def __init__(self, command: Sequence[str | PathLike[str]], **options: Any) -> None:
        if sys.platform == "win32":
            import psutil

            # It starts suspended, so that it can start nothing before it is in the job.
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | _CREATE_SUSPENDED
            super().__init__(command, creationflags=flags, **options)
            try:
                self._job = _job_object(self._handle)
            finally:
                psutil.Process(self.pid).resume()
        else:
            self._watchdog = subprocess.Popen(
                _WATCHDOG,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            try:
                super().__init__(command, process_group=self._watchdog.pid, **options)
            except BaseException:
                self._kill_group()
                raise

    def kill(self) -> None:
        """Kill the process and its descendants, and wait for it."""
        self._kill_group()
        super().kill()
        self.wait()

    def wait(self, timeout: float | None = None) -> int:
        """Wait for the process to end, in a way that Ctrl-C can interrupt on Windows too."""
        while timeout is None and sys.platform == "win32":
            with suppress(subprocess.TimeoutExpired):
                return super().wait(0.2)
        return super().wait(timeout)

    def _kill_group(self) -> None:
        if sys.platform == "win32":
            self._job.Close()
        elif self._watchdog.returncode is None:
            # A line works even while a fork of this process holds the pipe open.
            self._watchdog.communicate(b"\n")


if sys.platform == "win32":
    from ctypes import wintypes

    def _job_object(process: int) -> subprocess.Handle:
        """Put a process in a job object, which kills its members when its last handle closes."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = wintypes.HANDLE
        job = wintypes.HANDLE(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION has 144 bytes, with LimitFlags at byte 16.
        limits = (wintypes.DWORD * 36)(0, 0, 0, 0, _JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE)
        if not (
            job.value
            and kernel.SetInformationJobObject(
                job, _JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, limits, ctypes.sizeof(limits)
            )
            and kernel.AssignProcessToJobObject(job, wintypes.HANDLE(process))
        ):
            raise ctypes.WinError(ctypes.get_last_error())
        return subprocess.Handle(job.value)
