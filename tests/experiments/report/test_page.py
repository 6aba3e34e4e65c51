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
CUT_OFF = """[...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth).map(box => '#' + box.parentElement.id)"""
BROKEN_NUMBERS = r"""() => {
    const broken = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let node; node = walker.nextNode();) {
        for (const found of node.data.matchAll(/\b\d[\d.,]*(e[-+]\d+)?\b/g)) {
            const range = new Range();
            range.setStart(node, found.index);
            range.setEnd(node, found.index + found[0].length);
            const lines = new Set([...range.getClientRects()].map(box => box.top));
            if (lines.size > 1) broken.push(found[0]);
        }
    }
    return broken;
}"""
SHOW_AS_MLFLOW_DOES = """html => {
    const frame = Object.assign(document.createElement('iframe'), {width: 900, height: 500});
    frame.sandbox = 'allow-scripts';
    frame.src = URL.createObjectURL(new Blob([html], {type: 'text/html'}));
    document.body.append(frame);
}"""


@pytest.fixture(scope="module")
def opened(report, tmp_path_factory):
    """The page in Chromium, away from its folder, with all that it asked for or complained of."""
    browser_path = require(shutil.which("chromium"), "chromium")
    alone = tmp_path_factory.mktemp("alone") / "index.html"
    shutil.copy(report / "index.html", alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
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
    assert len(widths) == len(list(report.glob("figures/*.svg"))) >= 8
    assert min(widths) > 400
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366


def test_it_opens_with_findings_and_a_leaderboard_in_which_labels_are_text(opened):
    page, _ = opened
    first = page.locator("section").first
    assert first.locator("h2").inner_text() == "Findings"
    assert f"{LABELS[0]} has the best mean rank" in first.locator("p").first.inner_text()
    names = first.locator("tbody td:nth-child(2)").all_inner_texts()
    assert names == [*LABELS, "GA (N=10) [approximate]", "GA (N=30) [approximate]"]
    assert page.locator("h1").inner_text() == "<script>x</script>"
    assert page.locator("script, i, td b, p b, pre b").count() == 0


def test_every_link_leads_to_a_file_and_every_file_has_a_link(opened, report):
    page, _ = opened
    links = page.evaluate(
        "[...document.querySelectorAll('.files a')].map(a => a.getAttribute('href'))"
    )
    assert sorted(links) == sorted(f.relative_to(report).as_posix() for f in report.glob("*/*"))


def test_the_rest_is_folded_and_opens_from_the_menu(opened):
    page, _ = opened
    assert page.locator("table:visible").count() == 1
    assert page.evaluate("document.documentElement.scrollHeight") < 2 * 768
    page.locator("nav").get_by_text("Significance").click()
    page.get_by_text("Friedman's ranks", exact=True).click()
    assert page.locator("#table-friedman-rmse").is_visible()


@pytest.fixture
def unfolded(opened):
    page, _ = opened
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    yield page
    page.set_viewport_size({"width": 1366, "height": 768})
    page.reload()


def test_no_table_is_cut_off_on_a_laptop(unfolded):
    assert unfolded.evaluate(CUT_OFF) == []


@pytest.mark.parametrize("width", [390, 1366])
def test_the_menu_leaves_its_heading_in_sight_and_no_number_breaks(unfolded, width):
    unfolded.set_viewport_size({"width": width, "height": 768})
    unfolded.locator("nav").get_by_text("Fits").click()
    menu, heading = (unfolded.locator(s).bounding_box() for s in ("nav", "h2:text-is('Fits')"))
    assert max(0, menu["y"] + menu["height"]) <= heading["y"] < 200
    assert unfolded.evaluate(BROKEN_NUMBERS) == []


def test_a_phone_keeps_figures_legible_and_names_in_sight(unfolded):
    unfolded.set_viewport_size({"width": 390, "height": 768})
    assert unfolded.evaluate("document.documentElement.scrollWidth") <= 390
    scales = "[...document.images].map(i => i.getBoundingClientRect().width / i.naturalWidth)"
    assert min(unfolded.evaluate(scales)) >= 1  # Text of 7 pt has more than 9 px.
    unfolded.evaluate("document.querySelectorAll('.scroll').forEach(s => s.scrollLeft = 9999)")
    name = unfolded.locator("#table-leaderboard td").nth(1).bounding_box()
    assert 0 <= name["x"] < 30 and "#table-leaderboard" in unfolded.evaluate(CUT_OFF)


@pytest.mark.slow
def test_in_mlflows_sandboxed_frame_the_menu_works_and_no_link_is_dead(opened, report):
    viewer = opened[0].context.browser.new_page()
    viewer.route(
        "http://localhost/", lambda route: route.fulfill(body="", content_type="text/html")
    )
    viewer.goto("http://localhost/")
    with viewer.expect_event("framenavigated"):
        viewer.evaluate(SHOW_AS_MLFLOW_DOES, (report / "index.html").read_text("utf-8"))
    frame = viewer.frame_locator("iframe")
    assert frame.locator(".files code").first.inner_text() == "tables/leaderboard.csv"
    assert frame.locator("a:not(nav a)").count() == 0
    frame.locator("nav").get_by_text("Method").click()
    assert frame.locator("#table-bounds").is_visible()
    assert 0 <= frame.locator("h2:text-is('Method')").bounding_box()["y"] < 200
    viewer.close()
