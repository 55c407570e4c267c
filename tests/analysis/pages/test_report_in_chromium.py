import json
import shutil

import pytest

import analysis
import campaign
from analysis.figures import marks

# For each plot: its axis labels, and how many pixels of its canvas have a mark's colour.
PLOTS = """() => Bokeh.documents[0].roots().map(plot => {
    const view = Bokeh.index.get_one(plot)
    const canvas = view.export("png").canvas
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    let marked = 0
    for (let i = 0; i < data.length; i += 4) {
        const [r, g, b] = [data[i], data[i + 1], data[i + 2]]
        marked += Math.max(r, g, b) - Math.min(r, g, b) > 40 || (r == 201 && g == 207 && b == 214)
    }
    return {marked, width: view.el.offsetWidth, ylabel: view.model.left[0].axis_label}
})"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH; Debian's package is chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def replayed(flown, stores):
    return campaign.replay(flown.encoding["source"], 30, stores / "replayed.zarr")


@pytest.mark.parametrize(
    ("store", "figures"), [("flown", 10), ("swept", 5), ("replayed", 7), ("optimized", 5)]
)
def test_every_plot_is_drawn_with_no_error_and_no_request(
    browser, request, tmp_path, store, figures
):
    marks.holoviews()  # As in a notebook. It loads Panel, whose scripts must stay off the page.
    dataset = request.getfixturevalue(store)
    address = analysis.report(dataset, tmp_path / "report.html").as_uri()
    page, problems = browser.new_page(offline=True), []
    page.on(
        "console", lambda line: line.type in ("error", "warning") and problems.append(line.text)
    )
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url == address or problems.append(asked.url))
    page.goto(address)
    page.wait_for_function("Bokeh.documents[0]?.is_idle", timeout=120_000)

    plots = page.evaluate(PLOTS)
    assert problems == []
    assert page.locator("figure").count() == figures
    assert len(plots) == page.locator(".plot").count()
    assert [p for p in plots if p["marked"] < 20 or p["width"] < 250 or not p["ylabel"]] == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    name = json.loads(dataset.attrs["settings"])["name"]
    verdict = analysis.format_summary(analysis.summary(dataset)).splitlines()[0]
    assert (page.title(), page.inner_text("h1")) == (name, name)
    assert page.locator(".verdict").first.inner_text() == verdict
    assert page.locator("h2").last.inner_text() == "Settings and versions"

    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function(
        "[...document.querySelectorAll('.plot')].every(p => p.scrollWidth < 400)"
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
