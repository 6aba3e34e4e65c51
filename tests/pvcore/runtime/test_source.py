import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pvcore
from pvcore.runtime import registry
from pvcore.runtime.task import Task

PROBLEM = pvcore.problem("rtc-sdm")
EXAMPLES = Path(__file__).parents[3] / "examples"
SEARCH = """
{imports}
def search(objective, lower, upper, rng):
    {inner}
    objective(lower + share * (upper - lower))
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def load(folder, source="mine.py:search"):
    return registry.from_source(source, folder, "mine")


def share_used(optimizer):
    return pvcore.minimize(PROBLEM, optimizer, evaluations=5).x[0]


@pytest.mark.parametrize(
    ("imports", "inner", "helper"),
    [
        ("from helper import share", "pass", "helper.py"),
        ("", "from helper import share", "helper.py"),
        ("from tracking import share", "pass", "tracking.py"),
        ("from experiments.steps import share", "pass", "experiments/steps.py"),
        ("from lib import share", "pass", "lib/__init__.py"),
        ("import importlib", "share = importlib.import_module('helper').share", "helper.py"),
        ("share = __import__('hel' + 'per').share", "pass", "helper.py"),
    ],
)
def test_modules_beside_the_file_are_in_the_key_and_travel(tmp_path, imports, inner, helper):
    folder = tmp_path / "own code"
    main = SEARCH.format(imports=imports, inner=inner)
    write(folder, {"mine.py": main, helper: "share = 0.5", "unused.py": ""})
    modules = {name: sys.modules.get(name) for name in ("helper", "tracking", "experiments", "lib")}
    first = load(folder)
    write(folder, {"unused.py": "edited = True"})
    assert load(folder).revision == first.revision
    write(folder, {helper: "share = 0.7"})
    second = load(folder)
    shutil.rmtree(folder)
    assert second.revision != first.revision
    assert (share_used(first), share_used(second)) == (0.5, 0.7)
    assert modules == {name: sys.modules.get(name) for name in modules}


def test_a_file_in_a_package_runs_in_a_process_that_cannot_see_it(tmp_path):
    main = SEARCH.format(imports="from .steps import share", inner="pass")
    files = {"lab/__init__.py": "", "lab/mine.py": main, "lab/values.py": "share = 0.25"}
    write(tmp_path, files | {"lab/steps.py": "from lab.values import share"})
    optimizer = load(tmp_path, "lab/mine.py:search")
    task = Task(problem=PROBLEM, optimizer=optimizer, population=None, settings={}, evaluations=5)
    shutil.rmtree(tmp_path / "lab")
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).run(0).x[0])"
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(task), stdout=-1)
    assert done.stdout.strip() == b"0.25"


def test_a_file_named_like_a_library_can_import_that_library(tmp_path):
    main = SEARCH.format(imports="import statistics", inner="share = statistics.mean([0, 1])")
    write(tmp_path, {"statistics.py": main})
    assert share_used(load(tmp_path, "statistics.py:search")) == 0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
def test_any_usual_encoding_is_read(tmp_path, encoding):
    text = SEARCH.format(imports="# 25 °C", inner="share = 0.5")
    (tmp_path / "mine.py").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert share_used(load(tmp_path)) == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such file"),
        ("def serch(objective, lower, upper, rng): pass", "Did you mean 'serch'"),
        ("def search(objective): pass", "must be an ordinary function"),
        ("search = 3", "not a function"),
        ("def search(:", r"(?s)line 1.*SyntaxError"),
        ("\nimport not_installed", r'(?s)mine.py", line 2.*not_installed'),
        ("raise SystemExit", "SystemExit"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(tmp_path, text, message):
    if text is not None:
        write(tmp_path, {"mine.py": text})
    with pytest.raises(pvcore.InputError, match=message):
        load(tmp_path)


def test_a_compiled_optimizer_follows_edits_of_its_helper(tmp_path):
    main = """
from pvbench import kit
from helper import share

@kit.optimizer(name="one-point")
def search(run):
    y = kit.vector(run, run.dimensions)
    for j in range(run.dimensions):
        y[j] = run.lower[j] + share() * (run.upper[j] - run.lower[j])
    kit.evaluate(run, y)
"""
    helper = "import pvbench\n@pvbench.kit.inlined\ndef share(): return {}"
    for share in (0.5, 0.75):
        write(tmp_path, {"mine.py": main, "helper.py": helper.format(share)})
        assert share_used(load(tmp_path)) == share
    write(tmp_path, {"helper.py": helper.format("open('file')")})
    with pytest.raises(pvcore.PvbenchError, match="mine does not compile"):
        share_used(load(tmp_path))


@pytest.mark.parametrize(
    "file",
    [
        "numpy_optimizer",
        "compiled_optimizer",
        "scipy_de",
        pytest.param("pycma", marks=pytest.mark.slow),
    ],
)
def test_the_examples_find_the_optimum(file):
    result = pvcore.minimize(PROBLEM, load(EXAMPLES, f"{file}.py:search"), evaluations=20_000)
    assert (result.evaluations, result.rejected) == (20_000, 0)
    assert result.rmse == pytest.approx(PROBLEM.best_known, rel=1e-6)
