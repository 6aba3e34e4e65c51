import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pvcore

CALLER = """
from pvcore.compiled.jit import compiled
from pvcore.inner import value

@compiled
def outer():
    return value()
"""
CALLEE = "from pvcore.compiled.jit import inlined\n\n@inlined\ndef value():\n    return {}\n"
PROGRAM = "from pvcore.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_compiled_code_is_reused_until_a_file_that_it_calls_changes_or_its_own_is_damaged(tmp_path):
    package = tmp_path / "pvcore"
    package.mkdir()
    (package / "compiled").mkdir()
    for name in ("__init__.py", "errors.py", "compiled/cache.py", "compiled/jit.py"):
        shutil.copy(Path(pvcore.__file__).parent / name, package / name)
    (package / "outer.py").write_text(CALLER)
    (package / "inner.py").write_text(CALLEE.format(1))
    environment = os.environ | {"PVBENCH_CACHE_DIR": str(tmp_path / "cache")}

    def start():
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=-1, text=True)

    together = [start(), start()]
    assert sorted(process.communicate()[0] for process in together) == ["1 0\n", "1 1\n"]
    (package / "inner.py").write_text(CALLEE.format(2))
    assert start().communicate()[0] == "2 0\n"
    for damaged in ("*outer*.nbc", "*.nb[ic]"):
        for file in (tmp_path / "cache").rglob(damaged):
            file.write_bytes(file.read_bytes()[:100])
        assert start().communicate()[0] == "2 0\n"
    assert start().communicate()[0] == "2 1\n"


FORKING = """
import multiprocessing, pvbench

def run(seed):
    return pvbench.minimize(problem, "random", evaluations=100, seed=seed).rmse

problem = pvbench.problem("rtc-sdm")
problem(problem.upper)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(run, [0, 1]) == [run(0), run(1)]
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_forked_process_loads_what_its_parent_has_not():
    subprocess.run([sys.executable, "-c", FORKING], check=True, timeout=120)
