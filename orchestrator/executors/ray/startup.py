"""Starting a private Ray that keeps to loopback, or joining a cluster.

Both change the environment and Ray itself, so they belong in the gateway's own process.
"""

import logging
import os
import secrets
from pathlib import Path

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the current folder and build its environment again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
}
_PRIVATE = {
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
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def start_private(cpus: int, folder: Path) -> None:
    """Start a Ray of ``cpus`` CPUs with its files in ``folder``."""
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]  # Meant for the user's clusters.
    # With a token of its own, other users of the machine are kept out and no file is written.
    os.environ.update(_ALWAYS | _PRIVATE, RAY_AUTH_TOKEN=secrets.token_hex(32))
    for name in _THREAD_COUNTS:
        os.environ.setdefault(name, "1")
    import ray

    from orchestrator.executors.ray.patches import trim_ray

    trim_ray()
    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=(80 + 4 * cpus) * 2**20,
        log_to_driver=False,
        logging_level=logging.ERROR,
        _temp_dir=str(folder),
    )


def join(address: str) -> None:
    os.environ.update(_ALWAYS)
    if os.environ.get("RAY_ADDRESS", "").startswith("http"):
        del os.environ["RAY_ADDRESS"]  # The dashboard, for `ray job`; it would replace "auto".
    import ray

    ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
