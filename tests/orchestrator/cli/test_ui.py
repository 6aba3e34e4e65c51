import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.conftest import PVBENCH, require
from tests.experiments.made_up import BEST
from tests.tracking.made_up import has_ended, stored, wait_until
from tracking.journal.folder import StudyFolder
from tracking.mlflow.trials import load_tuning

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def test_an_empty_work_folder_is_explained(pvbench, tmp_path):
    assert "pvbench-results has no results" in pvbench("ui", "--port", 0, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_busy_port_is_explained(pvbench):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"cannot serve on port {port}" in pvbench("ui", "--port", port, status=2).stderr


def test_a_server_has_its_own_ui(pvbench):
    shown = pvbench("ui", "--tracking-uri", "http://me:secret@127.0.0.1:1")
    assert shown.stdout == "http://127.0.0.1:1\n"


@contextmanager
def browser_page(outside):
    from playwright.sync_api import sync_playwright

    def vet(route):
        url = route.request.url
        if not url.startswith("http://127.0.0.1:"):
            outside.append(url)
        # MLflow's Assistant would have the server look for language models on this machine.
        elif "/mlflow/assistant/" not in url:
            return route.continue_()
        return route.abort()

    chromium = require(shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
        page = browser.new_page(viewport={"width": 1800, "height": 1000})
        page.set_default_timeout(180_000)
        page.route("**/*", vet)
        yield page


def browse(page, summaries, _, all_runs):
    page.goto(all_runs)
    page.get_by_role("link", name="de on rtc-sdm, seed 2").wait_for()
    page.get_by_role("columnheader", name="cpu_seconds").first.wait_for()
    page.get_by_role("link", name="demo: report and study file").click()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("study.yaml", exact=True).first.click()
    page.get_by_text("name: demo").wait_for()

    page.goto(summaries)
    page.get_by_role("columnheader", name="success_rate").first.wait_for()
    page.get_by_text("2 matching runs").wait_for()
    page.locator("label:has(input[value=CHART])").click()
    page.locator(".scatterlayer .trace .js-line").nth(1).wait_for(state="attached")
    page.locator(".barlayer .point").nth(1).wait_for(state="attached")
    curves = page.locator(".js-plotly-plot", has=page.locator(".js-line")).first
    ends = "plot => plot.data.map(line => [line.name, line.x.at(-1), line.y.at(-1)])"
    # The UI draws each curve raw and smoothed. With our view both end as the stored median does.
    assert set(map(tuple, curves.evaluate(ends))) == {
        (f"{name} on rtc-sdm", 1000, BEST) for name in ("de", "random")
    }

    page.get_by_test_id("search-box").fill("params.optimizer = 'de' and tags.kind = 'seed'")
    page.keyboard.press("Enter")
    page.get_by_text("3 matching runs").wait_for()
    page.get_by_role("button", name="Group by").click()
    page.get_by_role("menuitemcheckbox", name="problem", exact=True).click()
    page.get_by_text("Group:").first.wait_for()


def browse_trials(page, link, tuning):
    page.goto(link)
    for column in ("score", "best", "f"):
        page.get_by_test_id(f"sort-header-{column}").first.wait_for()
    best = min(tuning.histories, key=lambda history: history.best_trial.score)
    first = page.locator('[role=row][row-index="0"]').get_by_role("link").first
    assert first.inner_text() == f"{best.label}, trial {best.best} [best]"


@pytest.mark.slow
def test_the_ui_lists_runs_draws_curves_and_leaves_no_process(tmp_path):
    workdir = stored(tmp_path / "50% of #1?").workdir  # No mlflow.db yet: `ui` rebuilds it.
    tuned = StudyFolder(workdir, "sample")
    shutil.copytree(Path(__file__).parents[2] / "stored/format-1/sample", tuned.path)
    (workdir / "mlflow.py").write_text("raise SystemExit('a module of the user was imported')")
    command = [PVBENCH, "ui", "--workdir", workdir, "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as ui:
        try:
            lines = [ui.stdout.readline().split() for _ in range(7)]
            start = [line[0] for line in lines].index("demo")
            links = [line[-1] for line in lines[start : start + 3]]
            [trials] = [line[-1] for line in lines if line[0] == "tuning"]
            family = psutil.Process(ui.pid).children(recursive=True)
            sockets = [one for process in family for one in process.net_connections()]
            assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
            with browser_page(outside := []) as page:
                browse_trials(page, trials, load_tuning(tuned))
                browse(page, *links)
            assert not outside
        finally:
            ui.send_signal(signal.SIGTERM)
    assert ui.returncode == 130
    wait_until(lambda: all(map(has_ended, family)), 30)
