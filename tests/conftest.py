import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")

# Tests that import MLflow or boto3 themselves must stay on this machine too.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# Ray takes long to start, so only the tests that choose it use it.
os.environ.setdefault("PVBENCH_EXECUTOR", "processes")
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS"):
    os.environ.pop(name, None)

PVBENCH = str(Path(sys.executable).with_name("pvbench"))


def require(found, what):
    """Skip a test that needs a missing system package, but fail it in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


def run_pvbench(*arguments, cwd, status=0, env=None, timeout=600):
    """Run the installed command, and check its exit status."""
    done = subprocess.run(
        [PVBENCH, *map(str, arguments)],
        cwd=cwd,
        env=env,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def pvbench(tmp_path):
    """The installed command, run in an empty folder."""
    return lambda *arguments, **options: run_pvbench(*arguments, **{"cwd": tmp_path} | options)
