"""Where a run happened. Results are bit-identical on one kind of processor, so it is recorded."""

import os
import platform
import socket
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pvcore import __version__


@dataclass(frozen=True)
class Host:
    name: str
    processor: str
    versions: dict[str, str]


@cache
def describe() -> Host:
    versions = {"pvbench": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numba", "numpy", "ray")}
    return Host(socket.gethostname(), _processor(), versions)


def _processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    model = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        lines = listing.read_text().splitlines()
        model = next((line.split(":")[1] for line in lines if line.startswith("model name")), model)
    return f"{model.strip()} ({os.environ.get('NUMBA_CPU_NAME') or get_host_cpu_name()})"
