"""One node of a test cluster: ``python node.py CPUS FOLDER [HEAD]``. It prints the head's address.

``ray start`` refuses to add nodes to a cluster that keeps to loopback.
"""

import signal
import sys

import ray

from orchestrator.executors.ray.startup import disable_api_server

# A dead node is noticed in about 5 s, not 15 to 60.
QUICK_HEALTH_CHECKS = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1000}


def main(cpus, folder, head=None):
    disable_api_server()
    settings = ray._private.parameter.RayParams(
        num_cpus=int(cpus),
        num_gpus=0,
        object_store_memory=100 * 2**20,
        temp_dir=folder,
        gcs_address=head,
        node_manager_port=0,
        no_monitor=True,
        include_log_monitor=False,
        _system_config=None if head else QUICK_HEALTH_CHECKS,
    )
    node = ray._private.node.Node(settings, head=not head, spawn_reaper=True)
    print(node.gcs_address, flush=True)
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
