"""The process that makes sure that nothing of a local Ray outlives the scheduler. It needs POSIX.

It forks the Ray driver and then only watches. When either the scheduler or the driver ends, for
whatever reason, it kills all that the driver started and removes Ray's files.
"""

import ctypes
import os
import shutil
import signal
import sys
import time
from contextlib import suppress

import psutil

from orchestrator.executors.ray import startup, temp_folder
from pvcore.processes import Channel

_POLL_SECONDS = 0.05
_PR_SET_CHILD_SUBREAPER = 36


def main(channel: Channel) -> None:
    """Run a local Ray. The first message gives the scheduler's process id and the CPUs."""
    if (settings := channel.receive()) is None:
        return
    scheduler, cpus = settings
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # Orphans come to us.
    signals = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    received: list[int] = []
    for number in signals:
        signal.signal(number, lambda number, _: received.append(number))
    folder = temp_folder.create()
    try:
        if (driver := os.fork()) == 0:
            for number in signals:
                signal.signal(number, signal.SIG_DFL)
            startup.serve_local(channel, cpus, folder)
        while not received and os.getppid() == scheduler and not os.waitpid(driver, os.WNOHANG)[0]:
            time.sleep(_POLL_SECONDS)
    finally:
        _kill_session()
        shutil.rmtree(folder, ignore_errors=True)


def _kill_session() -> None:
    """Kill every other process of the session that this one leads, until none is left."""
    while members := [pid for pid in psutil.pids() if _is_member(pid)]:
        for pid in members:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.005)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _is_member(pid: int) -> bool:
    try:
        return pid not in (0, os.getpid()) and os.getsid(pid) == os.getpid()
    except OSError:
        return False
