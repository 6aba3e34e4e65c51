"""Imported by every Python on a simulated instance, so that Ray uses that instance's address.

Ray would find its address by looking up the route to a public server.
"""

import os
import sys
from importlib.machinery import PathFinder


class _Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != "ray._common.network_utils":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_replace(module):
            execute(module)
            module.node_ip_address_from_perspective = lambda *_: os.environ["INSTANCE_ADDRESS"]

        spec.loader.exec_module = execute_and_replace
        return spec


sys.meta_path.insert(0, _Finder)
