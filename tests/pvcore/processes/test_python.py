import os
import subprocess
import sys
import time
from queue import SimpleQueue

import psutil
import pytest

from pvcore.processes import ChildProcess, PythonProcess

FUNCTIONS = """
import os, sys, time

def echo(channel):
    for message in channel:
        print("noise"), os.write(1, b"more noise"), sys.stdin.read()
        channel.send(message)

def sleep(channel):
    time.sleep(600)

def locate(channel):
    import tracking
    channel.send(list(tracking.__path__))
"""
SLEEP = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "functions.py").write_text(FUNCTIONS)
    (tmp_path / "sitecustomize.py").write_text("print('starting', end='')")
    (tmp_path / "tracking.py").write_text("raise SystemExit")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    def start(name, **options):
        inbox = SimpleQueue()
        return PythonProcess(f"functions:{name}", inbox.put, **options), inbox

    return start


def has_ended(process):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize("detached", [False, True])
def test_messages_arrive_whole_and_in_order_whatever_the_child_prints(start, detached):
    child, inbox = start("echo", detached=detached)
    messages = [0, "é\r\n\x1a", os.urandom(10**6), {"a": 1}]
    for message in messages:
        child.send(message)
    child.stop(60)
    assert [inbox.get(timeout=60) for _ in range(5)] == [*messages, None]
    assert child.process.returncode == 0


def test_a_child_that_does_not_read_blocks_nothing(start):
    child, inbox = start("sleep")
    child.send(bytes(10**7))
    child.stop()
    assert inbox.get(timeout=60) is None


def test_our_namespace_package_is_preferred_to_the_users_module(start):
    import tracking

    child, inbox = start("locate", namespaces=["tracking"])
    assert set(inbox.get(timeout=60)) <= set(tracking.__path__)
    child.stop()


@pytest.mark.parametrize("victim", ["parent", "child"])
def test_killing_a_child_or_its_parent_ends_its_descendants(victim):
    script = f"import subprocess as s; p = s.Popen({SLEEP!r}); print(p.pid, flush=True); p.wait()"
    command = [sys.executable, "-c", script]
    if victim == "parent":
        script = f"from pvcore.processes import ChildProcess; ChildProcess({command!r}).wait()"
        process = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE)
    else:
        process = ChildProcess(command, stdout=subprocess.PIPE)
    with process:
        descendant = psutil.Process(int(process.stdout.readline()))
        process.kill()
    assert has_ended(descendant)


def test_a_missing_program_leaves_nothing_running(tmp_path):
    before = psutil.Process().children()
    with pytest.raises(FileNotFoundError):
        ChildProcess([tmp_path / "missing"])
    assert psutil.Process().children() == before
