"""The user's machine: it runs the commands of docs/cluster.md, as they are written there."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.launcher.cloud import with_installed_versions
from tests.orchestrator.executors.processes import started, wait_until

CHECKOUT = Path(__file__).parents[2]
# The laptop and the head share one loopback, so a tunnel needs an address of its own at this end.
# What answers there has come through SSH.
LOCALHOST = "127.0.0.100"
SSH = """#!/bin/bash
for word; do
    [ "$previous" = -L ] && word={address}:$word
    words+=("$word"); previous=$word
done
exec {ssh} -F /dev/null -o ControlPath={folder}/%C "${{words[@]}}"
"""
TIMEOUT = 600  # [s] For each step.


class Laptop:
    def __init__(self, folder, environment):
        self.folder = folder
        page = (CHECKOUT / "docs" / "cluster.md").read_text("utf-8")
        blocks = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
        self.commands = blocks.replace("\\\n", "").splitlines()
        self.unused = set(self.commands)
        self._started = time.monotonic()
        (folder / "bin").mkdir(parents=True)
        ssh = folder / "bin" / "ssh"
        ssh.write_text(SSH.format(address=LOCALHOST, ssh=shutil.which("ssh"), folder=folder))
        ssh.chmod(0o755)
        path = f"{folder}/bin:{Path(sys.executable).parent}:{os.defpath}"
        self.environment = environment | {"HOME": str(folder), "TMPDIR": str(folder), "PATH": path}
        self._copy_checkout()

    def command(self, start):
        """The one documented command that starts with these words."""
        (command,) = (command for command in self.commands if command.startswith(start))
        self.unused.discard(command)
        print(f"[{time.monotonic() - self._started:3.0f} s] {command}")
        return command

    def export(self, start):
        name, _, value = self.command(f"export {start}").removeprefix("export ").partition("=")
        self.environment[name] = value.replace("127.0.0.1", LOCALHOST)

    def run(self, start):
        """Run a documented command to its end, and return its output."""
        return self.shell(self.command(start))

    def shell(self, command):
        with self._start(command) as (process, output):
            if process.wait(TIMEOUT):
                raise subprocess.CalledProcessError(process.returncode, command, output())
            return output()

    @contextmanager
    def running(self, start):
        """Keep a documented command running. Yield a function that waits for a pattern."""
        with self._start(self.command(start)) as (process, output):

            def wait_for(pattern):
                wait_until(lambda: process.poll() is not None or search(pattern), TIMEOUT)
                assert search(pattern), pattern
                return search(pattern)

            def search(pattern):
                return re.search(pattern, output())

            yield wait_for

    @contextmanager
    def _start(self, command):
        log = self.folder / f"{time.monotonic_ns()}.log"
        options = {"cwd": self.folder, "env": self.environment, "stdin": subprocess.PIPE}
        try:
            with (
                log.open("w") as file,
                started(["bash", "-c", command], stdout=file, stderr=file, **options) as process,
            ):
                yield process, lambda: log.read_text(errors="replace")
        except BaseException:
            print(f"The output of {command}:\n{log.read_text(errors='replace')[-5000:]}")
            raise

    def _copy_checkout(self):
        """Copy what the cluster needs, and shrink the cluster to what one machine can hold."""
        config = yaml.safe_load((CHECKOUT / "ray_cluster.yaml").read_text())
        for name in config["file_mounts"].values():
            copy = shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy
            copy(CHECKOUT / name, self.folder / name)
        worker = config["available_node_types"]["worker"]
        self.worker_cpus = worker["resources"]["CPU"]
        config["head_setup_commands"] = with_installed_versions(config["head_setup_commands"])
        config.update(max_workers=2, idle_timeout_minutes=0.25)
        worker.update(max_workers=2, resources={"CPU": 1})
        (self.folder / "ray_cluster.yaml").write_text(yaml.safe_dump(config))
