import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from orchestrator import terminal

SCRIPT = """
import pathlib, sys
from orchestrator.terminal import *
prepare_streams()
sys.stdin.read()
for _ in range(3):
    print("Ω" * 10_000), say("Ω"), print_json({"a": 1}), print_table("Ω", ["a"], [["Ω"]])
print("left in the buffer")
pathlib.Path("finished").touch()
"""


@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_a_closed_pipe_or_a_narrow_encoding_does_not_end_the_command(tmp_path, closed):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-c", SCRIPT]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes) as process:
        for name in (*closed, "stdin"):
            getattr(process, name).close()
        if "stderr" not in closed:
            assert process.stderr.read().split() == [rb"\u03a9"] * 3
    assert process.returncode == 0
    assert (tmp_path / "finished").exists()


def test_the_time_left_follows_the_recent_rate(monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with terminal.progress(2100, "runs") as advance:
        for count in [5] * 20 + [50] * 20:  # Ten times the workers arrive.
            clock.now += 5
            advance(count)
    assert capsys.readouterr().err.splitlines()[-1] == "1,100/2,100 runs, about 0:01:40 left"
