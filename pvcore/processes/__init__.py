"""Counting CPUs, and starting subprocesses in the same way on Linux, macOS and Windows."""

from pvcore.processes.child import ChildProcess
from pvcore.processes.cpus import usable_cpus
from pvcore.processes.python import Channel, PythonProcess

__all__ = ["Channel", "ChildProcess", "PythonProcess", "usable_cpus"]
