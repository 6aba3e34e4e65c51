"""Leaving out the parts of Ray that a private pool does not need.

Ray has no switches for these, so this module reaches into its private API.
Without the first, Ray contacts the network; the others are most of its start-up.
"""

import os
import re
from typing import Any

import ray

# The API server asks the metadata addresses of three clouds where it is, whatever the settings.
_UNWANTED_SERVICES = ("start_api_server", "start_monitor", "start_log_monitor")
_AGENT_PORTS = (
    ray._raylet.METRICS_AGENT_PORT_NAME,
    ray._raylet.METRICS_EXPORT_PORT_NAME,
    ray._raylet.DASHBOARD_AGENT_LISTEN_PORT_NAME,
    ray._raylet.RUNTIME_ENV_AGENT_PORT_NAME,
)
_NO_PORT = -1
# The raylet lives only as long as its two agents. This one waits for the raylet's pipe to close.
_IDLE_AGENT = '/bin/sh -c "read line"'
_SETUP_SCRIPT = re.compile(r' (?:"[^"]*setup_worker\.py"|\S*setup_worker\.py)')


def trim_ray() -> None:
    """Change Ray, in this process, for the next ``ray.init``."""
    os.environ["RAY_enable_pipe_based_agent_to_parent_health_check"] = "1"  # noqa: SIM112
    node, services = ray._private.node.Node, ray._private.services
    for service in _UNWANTED_SERVICES:
        getattr(node, service)  # If Ray renames one, stop here and do not let it start.
        setattr(node, service, lambda *_, **__: None)
    # Ray imports the dashboard's libraries only to see whether they are there.
    ray._private.utils.get_dashboard_dependency_error = lambda: ImportError("not wanted")
    skip_serializers()
    start_process = services.start_ray_process

    def start_trimmed(command: list[str], kind: str, **options: Any) -> Any:
        return start_process(
            _trim_raylet(command) if kind == "raylet" else command, kind, **options
        )

    services.start_ray_process = start_trimmed


def skip_serializers() -> None:
    """Keep Ray from importing pyarrow, pydantic and starlette, for types that we never send."""
    ray.util.serialization_addons.apply = lambda _: None


def _trim_raylet(command: list[str]) -> list[str]:
    flags = dict(argument.partition("=")[::2] for argument in command)
    # The agents serve the dashboard and runtime environments. The raylet waits for their ports.
    for name in _AGENT_PORTS:
        ray._raylet.persist_port(flags["--session_dir"], flags["--node_id"], name, _NO_PORT)
    entry = " -P -m orchestrator.executors.ray.worker_entry"
    worker = _SETUP_SCRIPT.sub(entry, flags["--python_worker_command"], count=1)
    # The last value of a flag counts.
    return [
        *command,
        f"--python_worker_command={worker}",
        f"--dashboard_agent_command={_IDLE_AGENT}",
        f"--runtime_env_agent_command={_IDLE_AGENT}",
    ]
