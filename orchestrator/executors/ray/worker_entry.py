"""Starts a worker of the private Ray, in place of Ray's own set-up script.

That script imports all of Ray only to start the worker's script through a shell, which doubles
the time, and fails where Python's own path has a space.
"""

import runpy
import sys

from orchestrator.executors.ray.patches import skip_serializers

if __name__ == "__main__":
    skip_serializers()
    sys.argv = [argument for argument in sys.argv[1:] if not argument.startswith("--language=")]
    runpy.run_path(sys.argv[0], run_name="__main__")
