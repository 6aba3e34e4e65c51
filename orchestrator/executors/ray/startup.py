"""The Ray driver's process: it starts a local Ray on loopback, or joins a cluster.

Both change the environment and Ray itself, which is why they have a process of their own.
"""

import gc
import logging
import os
import secrets
import shlex
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, NoReturn

from orchestrator.defaults import GC_THRESHOLD
from orchestrator.executors.messages import BackendFailed
from orchestrator.executors.options import thread_limits
from pvcore.processes import Channel

_COMMON_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the current folder and build its environment again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
}
_LOCAL_SETTINGS = {
    # Despite its name, this is what makes Ray bind and advertise loopback, on Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    # It kills workers whenever other programs fill the machine's memory.
    "RAY_memory_monitor_refresh_ms": "0",
    # Nothing here reads metrics or events.
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_ray_event": "0",
    "RAY_task_events_report_interval_ms": "0",
    # The raylet misses its own object store at the first try, and would sleep for a second.
    "RAY_raylet_client_connect_timeout_milliseconds": "10",
    "RAY_raylet_client_num_connect_attempts": "3000",
    "RAY_gcs_rpc_server_reconnect_timeout_s": "20",  # Nothing would restart it.
    "RAY_worker_niceness": "0",  # They do the work that the user is waiting for.
    # gRPC would send even loopback traffic to the user's proxy.
    "RAY_grpc_enable_http_proxy": "0",
}
_DISCONNECT_SECONDS = 3.0  # To give a cluster its CPUs back, once the scheduler has gone.


def serve_local(channel: Channel, cpus: int, folder: Path) -> NoReturn:
    """Start a Ray of ``cpus`` CPUs with its files in ``folder``, and serve the scheduler."""
    users_folder = None
    with suppress(OSError):
        users_folder = str(Path.cwd())
    _serve(channel, lambda: _start_local(cpus, folder), users_folder)


def serve_cluster(channel: Channel) -> NoReturn:
    """Join the cluster whose address is the first message, and serve the scheduler."""
    if (address := channel.receive()) is None:
        sys.exit()
    _serve(channel, lambda: _connect(address), None)


def disable_api_server() -> None:
    """Keep the next ``ray.init`` in this process from starting Ray's API server.

    That server asks the metadata addresses of three clouds where it is, whatever the settings.
    Ray has no switch for it, so this replaces a private method.
    """
    from ray._private.node import Node

    if not hasattr(Node, "start_api_server"):
        raise RuntimeError("this version of Ray cannot be kept off the network")
    Node.start_api_server = lambda *_, **__: None


def _disable_monitors() -> None:
    """Keep ``ray.init`` from starting the autoscaler's monitor and the forwarder of logs.

    Neither has work here, and each takes a second of CPU time. Only `ray start` has switches.
    """
    from ray._private.node import Node

    Node.start_monitor = Node.start_log_monitor = lambda *_, **__: None


def _serve(channel: Channel, connect: Callable[[], None], users_folder: str | None) -> NoReturn:
    gc.set_threshold(GC_THRESHOLD)
    inbox: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_read_commands, args=(channel, inbox), daemon=True).start()
    try:
        # Ray puts the current folder on the workers' import path, where the user's modules
        # could shadow ours. This one holds no modules.
        os.chdir(sys.prefix)
        connect()
        import ray

        from orchestrator.executors.ray.driver import RayDriver

        RayDriver(inbox, channel.send, users_folder).serve()
        ray.shutdown()
    except Exception as error:
        channel.send(BackendFailed(str(error) or repr(error)))
    finally:
        os._exit(0)


def _read_commands(channel: Channel, inbox: SimpleQueue[Any]) -> NoReturn:
    """Pass commands on. After the last, end the process, even if Ray is still connecting."""
    for command in channel:
        inbox.put(command)
    inbox.put(None)
    time.sleep(_DISCONNECT_SECONDS)
    os._exit(0)


def _start_local(cpus: int, folder: Path) -> None:
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]  # Meant for the user's clusters.
    os.environ.update(_COMMON_SETTINGS | _LOCAL_SETTINGS | thread_limits())
    # With a token of its own, other users of the machine are kept out and no file is written.
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    runtime_env = None
    if (python := shlex.quote(sys.executable)) != sys.executable:
        # Ray gives Python's path to a shell unquoted, as it would for workers started ahead.
        runtime_env = {"py_executable": python}
        os.environ.update(RAY_enable_worker_prestart="0", RAY_prestart_worker_first_driver="0")
    import ray

    disable_api_server()
    _disable_monitors()
    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=(80 + 4 * cpus) * 2**20,
        runtime_env=runtime_env,
        log_to_driver=False,
        logging_level=logging.ERROR,
        # Ray opens each of its folders to all users, so they lie inside one that it never sees.
        _temp_dir=str(folder / "r"),
    )


def _connect(address: str) -> None:
    os.environ.update(_COMMON_SETTINGS)
    if os.environ.get("RAY_ADDRESS", "").startswith("http"):
        del os.environ["RAY_ADDRESS"]  # The dashboard, for `ray job`; it would replace "auto".
    import ray

    ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
