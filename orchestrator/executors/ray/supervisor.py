"""The process that makes sure that nothing of Ray outlives the scheduler.

It forks the gateway and then only watches. When either the scheduler or the gateway ends, for
whatever reason, it kills all that the gateway started and removes Ray's files.
"""

import ctypes
import fcntl
import json
import os
import re
import select
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

import psutil

FOLDER_PREFIX = "pvbench-ray-"
# A socket's path may have 103 bytes, of which Ray takes up to 64 and the folder's own name 21.
_USABLE_PARENT = re.compile(r"/[\w./-]{0,17}", re.ASCII)
_LEAVING_SECONDS = 3.0
_PR_SET_CHILD_SUBREAPER = 36


def main(scheduler: int, channel: int, address: str | None, cpus: int) -> None:
    """``scheduler`` is a process id and ``channel`` a socket to it. It also holds our stdin."""
    stop = [signal.SIGTERM, signal.SIGINT, signal.SIGHUP]
    asked_to_stop: list[int] = []
    for number in stop:
        signal.signal(number, lambda received, _: asked_to_stop.append(received))
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # Orphans come to us.
    folder = _make_folder()
    try:
        if (gateway := os.fork()) == 0:
            for number in stop:
                signal.signal(number, signal.SIG_DFL)
            _be_gateway(Connection(channel), address, cpus, folder)
        os.close(channel)
        while not (asked_to_stop or os.getppid() != scheduler or _has_ended(gateway)):
            if select.select([sys.stdin], [], [], 0.2)[0]:
                break
        if address is not None:
            _wait_for(gateway, _LEAVING_SECONDS)  # It is giving the cluster's actors back.
    finally:
        _kill_session()
        shutil.rmtree(folder, ignore_errors=True)


def _be_gateway(connection: Connection, address: str | None, cpus: int, folder: Path) -> NoReturn:
    from orchestrator.executors.messages import Broken
    from orchestrator.executors.ray import startup

    try:
        os.set_inheritable(connection.fileno(), False)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        users_folder = None
        with suppress(OSError):
            users_folder = str(Path.cwd())
        # Ray puts the current folder on workers' import path, where the user's modules
        # could shadow ours.
        os.chdir(folder)
        if address is None:
            startup.start_private(cpus, folder)
        else:
            startup.join(address)
        import ray

        from orchestrator.executors.ray.driver import Gateway

        Gateway(connection, users_folder if address is None else None).serve()
        ray.shutdown()
    except Exception as error:
        connection.send(Broken(str(error) or repr(error)))
    finally:
        os._exit(0)


def _make_folder() -> Path:
    """A folder for Ray's files, locked for as long as this process lives."""
    choices = (os.environ.get("RAY_TMPDIR", ""), tempfile.gettempdir(), "/tmp", "/var/tmp")
    for parent in choices:
        if _USABLE_PARENT.fullmatch(parent) and os.access(parent, os.W_OK):
            _remove_abandoned(Path(parent))
            folder = tempfile.mkdtemp(prefix=FOLDER_PREFIX, dir=parent)
            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH)
            return Path(folder)
    sys.exit("Ray needs a writable folder with a path of at most 18 characters: set RAY_TMPDIR")


def _remove_abandoned(parent: Path) -> None:
    """Remove the folders of keepers that were themselves killed."""
    for folder in parent.glob(f"{FOLDER_PREFIX}????????"):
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


def _has_ended(child: int) -> bool:
    try:
        return os.waitpid(child, os.WNOHANG)[0] != 0
    except ChildProcessError:
        return True


def _wait_for(child: int, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not _has_ended(child) and time.monotonic() < deadline:
        time.sleep(0.01)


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


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
