"""Watching the processes that a test started."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.conftest import require

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def isolated():
    """The start of a command that has loopback alone, so that even a failure reaches nothing."""
    require(shutil.which("unshare") and shutil.which("ip"), "unshare and ip")
    words = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && "$@"', "sh"]
    require(subprocess.run([*words, "true"]).returncode == 0, "network namespaces")
    return words


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


@contextmanager
def default_interrupt():
    """Undo a shell's ignoring of SIGINT in a background job, which subprocesses would inherit."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def started(command, **options):
    """A process in a session of its own, which is ended with all its members afterwards."""
    with default_interrupt():
        process = subprocess.Popen(
            [*map(str, command)], start_new_session=True, text=True, **options
        )
    try:
        yield process
    finally:
        kill_session(process.pid)
        process.communicate()


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def members(*sessions):
    """The living processes of these sessions."""
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) in sessions and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def kill_session(session):
    # Oldest first: a raylet goes before it can report its workers' deaths, as on a lost machine.
    while processes := sorted(members(session), key=lambda process: process.create_time()):
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.05)


def descendants(pid, name=""):
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            if process.name().startswith(name) and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def signal_and_wait(process, number):
    """Signal a process, and wait until it and all that it had started are gone."""
    process.send_signal(signal.SIGSTOP)  # So that it starts nothing after the look.
    sessions = {process.pid}
    for child in descendants(process.pid):
        with suppress(OSError):
            sessions.add(os.getsid(child.pid))
    if number == signal.SIGINT:
        os.killpg(process.pid, number)  # As a terminal sends it.
    else:
        process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    process.wait(120)
    wait_until(lambda: not members(*sessions), 60)
