import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import require
from tests.experiments.made_up import LABELS

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def opened(report, tmp_path_factory):
    """The page in Chromium, away from its folder, with all that it asked for or complained of."""
    browser_path = require(shutil.which("chromium"), "chromium")
    alone = tmp_path_factory.mktemp("alone") / "index.html"
    shutil.copy(report / "index.html", alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=QUIET)
        page = browser.new_page(viewport={"width": 1100, "height": 800})
        page.set_default_timeout(120_000)
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.goto(alone.as_uri())
        yield page, [event for event in events if not event.startswith("data:")]
        browser.close()


def test_the_page_asks_for_nothing_and_draws_every_figure(opened, report):
    page, events = opened
    assert events == [page.url]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list(report.glob("figures/*.svg"))) == 8
    assert min(widths) > 400
    assert page.evaluate("document.documentElement.scrollWidth") <= 1100


def test_it_opens_with_findings_and_a_leaderboard_in_which_labels_are_text(opened):
    page, _ = opened
    first = page.locator("section").first
    assert first.locator("h2").inner_text() == "Findings"
    assert f"{LABELS[0]} has the best mean rank" in first.locator("p").first.inner_text()
    names = first.locator("tbody td:nth-child(2)").all_inner_texts()
    assert names == [*LABELS, "ga (N=10) [approximate]", "ga (N=30) [approximate]"]
    assert page.locator("h1").inner_text() == "<script>x</script>"
    assert page.locator("script, i, td b, p b, pre b").count() == 0


def test_every_link_leads_to_a_file_and_every_file_has_a_link(opened, report):
    page, _ = opened
    links = page.evaluate(
        "[...document.querySelectorAll('.files a')].map(a => a.getAttribute('href'))"
    )
    assert sorted(links) == sorted(f.relative_to(report).as_posix() for f in report.glob("*/*"))


def test_a_folded_table_opens_on_a_click(opened):
    page, _ = opened
    table = page.locator("#table-friedman-rmse")
    assert not table.is_visible()
    page.get_by_text("Friedman ranks on each problem").click()
    assert table.is_visible()
