"""The product as users get it: from a wheel or a git URL, away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.conftest import require

ROOT = Path(__file__).parent.parent
PACKAGES = ("pvbench", "pvcore", "experiments", "tracking", "orchestrator")
pytestmark = pytest.mark.slow


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """The working tree as a repository of its own."""
    require(shutil.which("git"), "git")
    folder = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for words in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "all"]):
        run("git", *words, cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_product_needs_no_checkout(origin, source, tmp_path):
    wanted = f"git+{source.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, cwd=source)
        (wanted,) = tmp_path.glob("*.whl")
    home = tmp_path / "an environment"
    venv.create(home, symlinks=True)
    # It borrows the libraries of this one, so nothing is downloaded. Their .pth files are not read.
    (site,) = home.glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python, pvbench = home / "bin/python", home / "bin/pvbench"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, wanted, cwd=tmp_path)
    shutil.rmtree(source)

    for package in PACKAGES:
        ours, theirs = (
            {p.relative_to(top) for p in (top / package).rglob("*.*") if p.suffix != ".pyc"}
            for top in (ROOT, site)
        )
        assert ours == theirs
    work = tmp_path / "work"
    work.mkdir()
    assert str(site) in run(python, "-c", "import pvcore; print(pvcore.__file__)", cwd=work)
    few = ("--seeds", "2", "--optimizers", "aplo,de", "--json")
    rows = json.loads(run(pvbench, "run", "aplo", *few, cwd=work))
    assert [row["runs"] for row in rows] == [2] * 6
    assert (work / "pvbench-results/aplo/report/index.html").is_file()
    assert json.loads(run(pvbench, "fit", "rtc-sdm", "--json", cwd=work))[0]["status"] == "ok"
