"""The README and the manual: their links lead somewhere, and their examples run."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pvbench
from experiments.study.study import bundled_names
from tests.conftest import require

ROOT = Path(__file__).parent.parent
MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
WITH_PYTHON = ["modules", "problem", "proofs", "python", "reading-files", "search-spaces"]
WITH_PYTHON += ["solver", "studies", "suites"]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found
    return found


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1200
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_site_lists_every_page():
    listed = (ROOT / "mkdocs.yml").read_text("utf-8")
    assert [page.name for page in MANUAL if f"- {page.name}" not in listed] == []


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_no_table_has_a_bar_in_code(page):
    # GitHub needs it escaped there, and the site then shows the backslash.
    assert not re.search(r"`[^`\n]*\\\|[^`\n]*`", page.read_text("utf-8"))


def test_the_versions_agree():
    assert f"version: {pvbench.__version__}" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f'version = "{pvbench.__version__}"' in (ROOT / "pyproject.toml").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [n for n in pvbench.__all__ if inspect.isfunction(getattr(pvbench, n))]
)
def test_every_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder(recurse=False).find(getattr(pvbench, name), name)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_manual_lists_every_bundled_study():
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    assert [name for name in bundled_names() if f"| `{name}` |" not in page] == []


@pytest.mark.slow
def test_the_tutorial_ends_with_a_table_in_a_pdf(tmp_path):
    require(shutil.which("pdflatex") and shutil.which("pdftotext"), "pdflatex and pdftotext")
    output = run(["bash", "-euc", "\n".join(blocks("tutorial.md", "sh"))], tmp_path)
    assert "240 runs" in output
    assert "pull-tuned" in run(["pdftotext", "results.pdf", "-"], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_PYTHON)
def test_the_python_examples_run(name, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text("\n".join(blocks(f"{name}.md", "python")), "utf-8")
    run([sys.executable, "page.py"], tmp_path)


@pytest.mark.slow
def test_the_optimizers_of_the_guide_run(tmp_path, pvbench):
    (tmp_path / "s.yaml").write_text(blocks("own-optimizer.md", "yaml")[0])
    for code in blocks("own-optimizer.md", "python"):
        (tmp_path / "my_optimizer.py").write_text(code)
        done = pvbench("run", "s.yaml", "--seeds", 2, "--workers", 0, "--no-report")
        assert "Finished" in done.stderr and "rejected" not in done.stderr
